"""A spectrum as a sum of overlapping bumps, on a grid that is even in u = asinh(ω / ω₀)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ....numerics.arrays import Array
from ....numerics.lanes import split
from ....numerics.rational import Rational, sum_poles
from ..bump import POLES, RESIDUES

LEVEL_SLOTS = 4  # the first entries of θ: two for each level of the continued fraction
_REACH = 10.0  # in units of the spectrum's extent
_BUMP_WIDTH = 0.8  # in grid steps; the ripple of their sum is then about 1e-3
_POINTS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Grid:
    energies: Array
    steps: Array
    poles: Array  # a row for each bump

    def bumps(self, z: Array) -> Array:
        """Of weight 1, at z, with rows of zeros for the levels. Shape (n_θ, 2, n_z padded): Re, then Im."""
        points = split(z)
        values = np.zeros((LEVEL_SLOTS + len(self.poles), *points.shape))
        sum_poles(self.poles, np.tile(RESIDUES, (len(self.poles), 1)), points, values[LEVEL_SLOTS:])
        return values


@lru_cache(maxsize=64)
def grid_of(inner: float, size: int) -> Grid:
    """With ω₀ = `inner`, for a θ of this size."""
    u, step = np.linspace(
        -np.arcsinh(_REACH / inner), np.arcsinh(_REACH / inner), size - LEVEL_SLOTS, retstep=True
    )
    energies, steps = inner * np.sinh(u), inner * np.cosh(u) * step
    return Grid(energies, steps, energies[:, None] + _BUMP_WIDTH * steps[:, None] * POLES)


@dataclass(frozen=True)
class SmoothFunction:
    """See `descent` for θ and the depth. The grid is that of `grid_of`."""

    inner: float
    depth: int
    theta: Array

    @property
    def total_weight(self) -> float:
        return float(np.exp(self.theta[0]) if self.depth else np.exp(self.theta[LEVEL_SLOTS:]).sum())

    @staticmethod
    def values_of(functions: "Sequence[SmoothFunction]", z: Array) -> Array:
        grid = grid_of(functions[0].inner, len(functions[0].theta))
        weights = np.exp([function.theta for function in functions])
        values = np.empty((len(functions), len(z)), dtype=complex)
        for first in range(0, len(z), _POINTS_AT_ONCE):
            piece = values[:, first : first + _POINTS_AT_ONCE]
            bumps = grid.bumps(z[first : first + _POINTS_AT_ONCE])
            sums = (weights @ bumps.reshape(len(bumps), -1)).reshape(len(weights), 2, -1)[
                ..., : piece.shape[1]
            ]
            piece.real, piece.imag = sums[:, 0], np.minimum(sums[:, 1], 0)  # far out, the poles cancel to ±0
        for function, row, weight in zip(functions, values, weights, strict=True):
            for level in reversed(range(function.depth)):
                row[:] = weight[2 * level] / (z - function.theta[2 * level + 1] - row)
        return values

    def as_rational(self) -> Rational:
        poles = grid_of(self.inner, len(self.theta)).poles
        function = Rational(poles.ravel(), np.outer(np.exp(self.theta[LEVEL_SLOTS:]), RESIDUES).ravel())
        for level in reversed(range(self.depth)):
            function = function.under_level(np.exp(self.theta[2 * level]), self.theta[2 * level + 1])
        return function
