"""The array type of the annotations, and the matrix operations that several steps share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def adjoint(matrices: Array) -> Array:
    """Conjugate transpose over the last two axes."""
    return np.swapaxes(matrices, -1, -2).conj()


def hermitian_part(matrices: Array) -> Array:
    return (matrices + adjoint(matrices)) / 2


def spectral_matrix(matrices: Array) -> Array:
    """ρ = −(f − f†) / 2πi, which is −Im f / π for a symmetric matrix."""
    return hermitian_part(1j * matrices) / np.pi


def as_matrices(values: Array) -> Array:
    """View shape (n_z,) as (n_z, 1, 1), and leave (n_z, n, n) alone."""
    return values[:, None, None] if values.ndim == 1 else values
