"""The paper's noise."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Array


def add_noise(values: ArrayLike, sigma: float, seed: int, static: ArrayLike = 0.0) -> Array:
    """Multiply each real and each imaginary part by its own factor 1 + ε, with ε ~ N(0, σ²).

    Parameters
    ----------
    values
        Complex, of any shape.
    sigma
        The relative noise σ.
    seed
        The same seed gives the same ε/σ.
    static
        A constant that stays free of noise, so that σ refers to the dynamic part of a self-energy.
    """
    if not 0 <= sigma < np.inf:
        raise InputError(f"The noise level must be finite and at least 0, not {sigma}.")
    clean = np.asarray(values, complex)
    dynamic = clean - np.asarray(static)
    real, imag = sigma * np.random.default_rng(seed).standard_normal((2, *clean.shape))
    return clean + dynamic.real * real + 1j * dynamic.imag * imag
