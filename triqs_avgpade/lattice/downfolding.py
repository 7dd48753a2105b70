"""Eliminate the bands that carry no Σ, once for all draws, so that each draw inverts an m × m matrix only.

Split the bands at k into the m states that the projectors span and the rest, and diagonalise H in the rest.
The Schur complement then gives, with S = Σ + levels and without any approximation,

    P G P† = [K(z) − S]⁻¹,    K(z) = z N − h − Σ_r v_r v_r† / (z − e_r),
    Tr G = Tr(P G P† dK/dz) + Σ_r 1 / (z − e_r).

N = (P P†)⁻¹ is the unit matrix for orthonormal projectors.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, adjoint
from .bands import Batch

_LEAST_SINGULAR_VALUE = 1e-4  # N grows as its inverse square, which leaves G eight digits


class Downfolded(NamedTuple):
    """N and h, (n_k, m, m); the energies e_r, (n_k, n_rest); and the couplings v_r, (n_k, n_rest, m)."""

    metric: Array
    h: Array
    energies: Array
    couplings: Array


def spans_orbitals(batch: Batch) -> Array:
    """For each k-point, whether P P† can be inverted. A narrow energy window may hold too few bands."""
    if batch.projectors is None:
        return np.ones(len(batch.h), dtype=bool)
    singular = np.linalg.svd(_distinct(batch.projectors), compute_uv=False)
    return np.resize(
        (singular >= _LEAST_SINGULAR_VALUE).sum(axis=1) == batch.projectors.shape[1], len(batch.h)
    )


def _distinct(projectors: Array) -> Array:
    """All of them; or the first alone if they are equal, as in a basis of Wannier functions."""
    return projectors[:1] if np.all(projectors == projectors[0]) else projectors


def downfolded(batch: Batch) -> Downfolded:
    """The parts of K(z), for k-points at which the bands span the orbitals."""
    count, n_bands = batch.h.shape[:2]
    projectors = batch.projectors
    if projectors is None:
        parts = np.tile(np.eye(n_bands), (count, 1, 1)), batch.h
        return _contiguous(*parts, np.zeros((count, 0)), np.zeros((count, 0, n_bands)))
    size = projectors.shape[1]
    left, singular, right = np.linalg.svd(_distinct(projectors))
    dual, rest = (left / singular[:, None]) @ right[:, :size], right[:, size:]
    energies, states = np.linalg.eigh(rest @ batch.h @ adjoint(rest))
    couplings = dual @ batch.h @ adjoint(rest) @ states
    metric = np.broadcast_to(dual @ adjoint(dual), (count, size, size))
    return _contiguous(metric, dual @ batch.h @ adjoint(dual), energies, couplings.swapaxes(1, 2))


def _contiguous(metric: Array, h: Array, energies: Array, couplings: Array) -> Downfolded:
    """Give the arrays one memory layout and type, so that the kernel is compiled only once."""
    metric, h, couplings = (np.array(each, dtype=complex, order="C") for each in (metric, h, couplings))
    return Downfolded(metric, h, np.array(energies, order="C"), couplings)
