"""Rational functions as poles and residues: values, zeros, and grids of poles for any spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array
from .jit import inlined, kernel
from .lanes import WIDTH, load, multiply_add, splat, split, store_complex

_MOST_ROUNDS, _TOLERANCE = 60, 1e-9  # Aberth's iteration is cubic, so its last step leaves only rounding

# The spacing of a grid of poles, over their distance to the nearest point at which the function is known.
# A pole between two of them is then a combination of the grid's to about 1e-14.
_STEP = 0.125
_REACH = 10.0  # times the farthest point; beyond, a pole only adds a series in z
_MOST_POLES = 4000


@dataclass(frozen=True)
class Rational:
    """Σ residues / (z − poles), both complex and of shape (n_poles,). Call it with z of shape (n_z,)."""

    poles: Array
    residues: Array

    def __call__(self, z: Array) -> Array:
        return sum_poles(np.array([self.poles], dtype=complex), np.array([self.residues], dtype=complex), z)[
            0
        ]

    def symmetrised(self) -> "Rational":
        """The function with the spectrum (ρ(ω) + ρ(−ω)) / 2."""
        return Rational(np.r_[self.poles, -self.poles.conj()], np.r_[self.residues, self.residues.conj()] / 2)

    def under_level(self, weight: float, energy: float) -> "Rational":
        """weight / (z − energy − self): the Green's function of a level that has this self-energy."""
        strengths = self.residues / (energy - self.poles)
        poles = zeros_of(np.r_[self.poles, energy], np.r_[strengths, -strengths.sum()])
        with np.errstate(divide="ignore", invalid="ignore"):  # a pole without weight does not move
            residues = weight / (1 + (poles[:, None] - self.poles) ** -2 @ self.residues)
        return Rational(poles.real + 1j * np.minimum(poles.imag, 0), np.nan_to_num(residues))

    def as_rational(self) -> "Rational":
        return self

    @property
    def total_weight(self) -> float:
        return float(self.residues.sum().real)

    @staticmethod
    def values_of(functions: "Sequence[Rational]", z: Array) -> Array:
        """Their values at the points `z`, of shape (n_functions, n_z)."""
        most = max(len(function.poles) for function in functions)
        # Spare places get a pole without weight, off the axis.
        poles, residues = (
            np.full((len(functions), most), -1j),
            np.zeros((len(functions), most), dtype=complex),
        )
        for row, function in enumerate(functions):
            poles[row, : len(function.poles)], residues[row, : len(function.poles)] = (
                function.poles,
                function.residues,
            )
        return sum_poles(poles, residues, z)


def sum_poles(poles: Array, residues: Array, z: Array) -> Array:
    """Σⱼ residues[k, j] / (z − poles[k, j]), of shape (n_sums, n_z). Both are complex, (n_sums, n_poles)."""
    points = split(z)
    values = np.empty((len(poles), points.shape[1]), dtype=complex)
    _sum_poles(poles, residues, points, values)
    return values[:, : len(z)]


@kernel
def _sum_poles(poles: Array, residues: Array, z: Array, values: Array) -> None:
    for row in range(len(poles)):
        for point in range(0, z.shape[1], WIDTH):
            x, y, total = load(z, (0, point)), load(z, (1, point)), (splat(0.0), splat(0.0))
            for j in range(poles.shape[1]):
                total = _plus_pole(total, x, y, poles[row, j], residues[row, j])
            store_complex(values, (row, point), total[0], total[1])


@inlined
def _plus_pole(total: tuple[Any, Any], x: Any, y: Any, pole: complex, residue: complex) -> tuple[Any, Any]:
    """total + residue / (x + iy − pole), as lanes of real and of imaginary parts."""
    a, b, r_re, r_im = x - splat(pole.real), splat(pole.imag) - y, splat(residue.real), splat(residue.imag)
    norm = splat(1.0) / multiply_add(a, a, b * b)
    real, imag = multiply_add(r_re, a, -(r_im * b)), multiply_add(r_re, b, r_im * a)
    return multiply_add(real, norm, total[0]), multiply_add(imag, norm, total[1])


@kernel
def zeros_of(poles: Array, strengths: Array) -> Array:
    """The zeros of 1 + Σ strengths / (z − poles), by Aberth's iteration from the poles."""
    count = len(poles)
    zeros = np.empty(count, dtype=np.complex128)
    for k in range(count):
        zeros[k] = poles[k] + abs(poles[k]) * (1e-3 + 2e-3j)
    for _ in range(_MOST_ROUNDS + len(poles)):
        moved = 0.0
        for k in range(count):
            value, slope, repulsion = 1 + 0j, 0j, 0j
            own = zeros[k] - poles[k]
            for j in range(count):
                if j != k:
                    inverse = reciprocal(zeros[k] - poles[j])
                    value += strengths[j] * inverse
                    slope -= strengths[j] * inverse * inverse
                    repulsion += inverse - reciprocal(zeros[k] - zeros[j])
            # Multiplied by z − poles[k], which keeps it regular when the fit has converged.
            value, slope = value * own + strengths[k], slope * own + value
            step = value * reciprocal(slope + value * repulsion)
            zeros[k] -= step
            moved = max(moved, _norm(step) / (_norm(zeros[k]) + 1e-6))
        if moved < _TOLERANCE**2:
            break
    return zeros


@inlined
def reciprocal(value: complex) -> complex:
    """1 / value. Numba's own complex division raises at 0."""
    return value.conjugate() * (1 / (_norm(value) + 1e-300))


@inlined
def _norm(value: complex) -> float:
    """|value|², which is much quicker than `abs`."""
    return value.real**2 + value.imag**2


def poles_below(nearest: float, farthest: float) -> Array:
    """`poles_for` the points iy with `nearest` ≤ y ≤ `farthest`."""
    count = int(np.ceil(np.arcsinh(_REACH * farthest / nearest) / _STEP))
    return nearest * np.sinh(_STEP * np.arange(-count, count + 1))


def poles_for(z: Array) -> Array:
    """A rising grid of real poles that can stand for any spectrum, as seen from the points `z`.

    These have the shape (n_z,), and lie in the upper half-plane.
    """
    if not z.real.any():
        return poles_below(z.imag.min(), z.imag.max())
    reach, least_step = _REACH * abs(z).max(), np.ptp(z.real) / _MOST_POLES
    poles = [-reach]
    while poles[-1] < reach:
        poles.append(poles[-1] + max(_STEP * abs(z - poles[-1]).min(), least_step))
    return np.array(poles)
