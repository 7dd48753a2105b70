"""The Coulomb interaction of one shell, from its Slater integrals."""

from collections.abc import Sequence
from math import factorial, prod, sqrt

import numpy as np

from ..numerics.arrays import Array


def coulomb_tensor(slater: Sequence[float]) -> Array:
    """U_ijkl of ½ Σ U_ijkl c†_i c†_j c_l c_k, for the l + 1 integrals F⁰, F², … of a shell.

    The spin-orbitals are complex harmonics: m = −l … l for spin down, then for spin up.
    """
    ell = len(slater) - 1
    m = np.arange(-ell, ell + 1)
    transfer = m[:, None] - m[None, :]
    conserves_m = transfer[:, None, :, None] == -transfer[None, :, None, :]
    tensor = np.zeros((2 * len(m),) * 4)
    for index, integral in enumerate(slater):
        gaunt = np.array([[_gaunt(ell, 2 * index, a, b) for b in m.tolist()] for a in m.tolist()])
        keeping_spin = np.kron(np.eye(2), gaunt)
        tensor += integral * np.einsum("ik,lj->ijkl", keeping_spin, keeping_spin)
    return tensor * np.tile(conserves_m, (2, 2, 2, 2))


def spin_orbit_matrix(ell: int) -> Array:
    """l·s in the basis of `coulomb_tensor`."""
    m = np.arange(-ell, ell + 1)
    raising = np.diag(np.sqrt(ell * (ell + 1) - m[:-1] * (m[:-1] + 1)), k=-1)
    return np.block([[-np.diag(m), raising], [raising.T, np.diag(m)]]) / 2


def _gaunt(ell: int, k: int, m1: int, m2: int) -> float:
    """Condon and Shortley's c^k(l m₁, l m₂)."""
    sign = -1 if m1 % 2 else 1
    return sign * (2 * ell + 1) * _three_j(ell, k, ell, 0, 0, 0) * _three_j(ell, k, ell, -m1, m1 - m2, m2)


def _three_j(j1: int, j2: int, j3: int, m1: int, m2: int, m3: int) -> float:
    """Racah's formula, for whole j that form a triangle and m₁ + m₂ + m₃ = 0."""
    if abs(m1) > j1 or abs(m2) > j2 or abs(m3) > j3:
        return 0.0
    series = 0.0
    for t in range(j1 + j2 - j3 + 1):
        below = (t, j3 - j2 + t + m1, j3 - j1 + t - m2, j1 + j2 - j3 - t, j1 - t - m1, j2 - t + m2)
        if min(below) >= 0:
            series += (-1) ** t / _factorials(*below)
    triangle = _factorials(j1 + j2 - j3, j1 - j2 + j3, j2 + j3 - j1) / factorial(j1 + j2 + j3 + 1)
    projections = _factorials(j1 + m1, j1 - m1, j2 + m2, j2 - m2, j3 + m3, j3 - m3)
    return (-1 if (j1 - j2 - m3) % 2 else 1) * sqrt(triangle * projections) * series


def _factorials(*numbers: int) -> int:
    return prod(map(factorial, numbers))
