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


def missing_weight(matrices: Array) -> Array:
    """For values f of shape (..., n, n), the least W for which f − iπW is causal: the negative part of ρ."""
    levels, vectors = np.linalg.eigh(spectral_matrix(matrices))
    return (vectors * np.maximum(-levels, 0)[..., None, :]) @ adjoint(vectors)


def triangular_factor(matrix: Array) -> Array:
    """R of the QR decomposition of an m × n matrix, of shape (min(m, n), n)."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def thin_svd(matrices: Array) -> tuple[Array, Array, Array]:
    """U, s and V† of a matrix or of a stack of them, with min(m, n) singular values.

    NumPy's divide and conquer fails now and then where these span many decades. QR iteration does not.
    """
    try:
        left, sizes, right = np.linalg.svd(matrices, full_matrices=False)
    except np.linalg.LinAlgError:
        from scipy.linalg import svd

        each = [svd(m, False, lapack_driver="gesvd") for m in matrices.reshape(-1, *matrices.shape[-2:])]
        stack = matrices.shape[:-2]
        left, sizes, right = (np.reshape(parts, stack + parts[0].shape) for parts in zip(*each, strict=True))
    return left, sizes, right


def without_zeros(errors: Array) -> Array:
    """Errors of 0, as empty bins have, are replaced by those of their neighbours along the first axis."""
    if errors.all():
        return errors
    places, filled = np.arange(len(errors)), errors.reshape(len(errors), -1).copy()
    for column in filled.T:
        if column.any():
            column[:] = np.interp(places, places[column > 0], column[column > 0])
    return filled.reshape(errors.shape)
