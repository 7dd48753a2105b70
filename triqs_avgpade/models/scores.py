"""The paper's test of a continuation: noise on a known function, and how good the answer is."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Array, as_matrices, spectral_matrix

SMALLEST_PROMINENCE = 0.01  # of the highest peak; a smaller ripple is not seen in a plot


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


def error_measure(values: ArrayLike, exact: ArrayLike) -> float:
    """The paper's E = ∫|ρ − ρ_exact| dω / ∫|ρ_exact| dω.

    Parameters
    ----------
    values, exact
        Complex f(ω + iη) on the same evenly spaced ω, of shape ``(n_w,)`` or ``(n_w, n, n)``. For
        matrices, |·| is the Frobenius norm of the spectral matrix.
    """
    found, known = np.asarray(values), np.asarray(exact)
    if found.shape != known.shape:
        raise InputError(f"The shapes {found.shape} and {known.shape} differ. Use the same frequencies.")
    if not (np.isfinite(found).all() and np.isfinite(known).all()):
        raise InputError("The values hold NaN or infinity, so they have no error. Give finite values.")
    if not (weight := _absolute_weight(known)):
        raise InputError("The exact spectrum is zero. Give the complex f(ω + iη), not ρ.")
    return _absolute_weight(found - known) / weight


def resolves(omega: ArrayLike, values: ArrayLike, energies: ArrayLike, eta: float) -> bool:
    """Whether the spectrum of `values` has a maximum of its own within η of each of the `energies`.

    `values` are the complex f(ω + iη) at `omega`, both of shape ``(n_w,)``.
    """
    from scipy.signal import find_peaks  # slow to import, and most jobs do not need it

    rho = -np.asarray(values).imag
    peaks = find_peaks(rho, prominence=SMALLEST_PROMINENCE * abs(rho).max())[0]
    unused = list(np.asarray(omega)[peaks])
    for energy in np.sort(np.ravel(energies)):
        near = [peak for peak in unused if abs(peak - energy) <= eta]
        if not near:
            return False
        unused.remove(min(near))
    return True


def _absolute_weight(values: Array) -> float:
    return float(np.linalg.norm(spectral_matrix(as_matrices(values)), axis=(1, 2)).sum())
