"""Spectra as sums of bumps. A bump is a positive peak of weight 1: a rational function with four poles.

With width 1 it is Σₚ RESIDUES[p] / (x − POLES[p]). Its spectrum is proportional to 1 / T(x), where T is the
Taylor polynomial of exp(x²/2) up to x⁸: nearly a Gaussian, with tails that fall as x⁻⁸.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array
from .rational import Rational, sum_poles

_WIDTH = 0.8  # of a bump, over the spacing of its neighbours; their sum then ripples by about 1e-3
_SAMPLING_WIDTH = 0.5  # the same; a line between two cells then loses 3 % of its weight at most
_POINTS_AT_ONCE = 512  # so that the bumps at these points stay in the cache


def _poles_and_residues() -> tuple[Array, Array]:
    taylor = np.polynomial.Polynomial(
        [(1 - k % 2) / math.factorial(k // 2) / 2 ** (k // 2) for k in range(9)]
    )
    poles = taylor.roots()[taylor.roots().imag < 0]
    residues = 1 / taylor.deriv()(poles)
    return poles, residues / residues.sum()


POLES, RESIDUES = _poles_and_residues()


@dataclass(frozen=True, eq=False)
class Bumps:
    """One bump for each cell of a grid. The cells have the centres `energies` and the widths `steps`."""

    energies: Array
    steps: Array

    @staticmethod
    def even_in_asinh(inner: float, reach: float, count: int) -> "Bumps":
        """`count` cells from −reach to reach, evenly spaced in asinh(ω / inner)."""
        edge = np.arcsinh(reach / inner)
        u, step = np.linspace(-edge, edge, count, retstep=True)
        return Bumps(inner * np.sinh(u), inner * np.cosh(u) * step)

    def __getitem__(self, chosen: Array | slice) -> "Bumps":
        return Bumps(self.energies[chosen], self.steps[chosen])

    def __add__(self, other: "Bumps") -> "Bumps":
        return Bumps(
            np.concatenate([self.energies, other.energies]), np.concatenate([self.steps, other.steps])
        )

    @cached_property
    def poles(self) -> Array:
        """Of shape (n_bumps, 4). Every bump has the same `RESIDUES`."""
        return self.energies[:, None] + _WIDTH * self.steps[:, None] * POLES

    def at(self, z: Array) -> Array:
        """The bumps at the points `z`, of shape (n_bumps, 2 n_z): the real, then the imaginary parts."""
        values = self._values(z)
        return np.concatenate([values.real, values.imag], axis=1)

    def sums(self, weights: Array, z: Array) -> Array:
        """Σⱼ weights[k, j] bumpⱼ(z), of shape (n_sums, n_z), for real weights of shape (n_sums, n_bumps)."""
        values = np.empty((len(weights), len(z)), dtype=complex)
        for first in range(0, len(z), _POINTS_AT_ONCE):
            piece = slice(first, first + _POINTS_AT_ONCE)
            np.matmul(weights, self._values(z[piece]).view(float), out=values[:, piece].view(float))
        return values

    def _values(self, z: Array) -> Array:
        return sum_poles(self.poles, RESIDUES[None].repeat(len(self.energies), axis=0), z)

    def sampled(self, function: Callable[[Array], Array]) -> Array:
        """The spectral weight in each cell, of functions that are analytic in the upper half-plane.

        `function` maps points of shape (n_z,) to values of shape (..., n_z), and the weights have the shape
        (..., n_bumps). The spectrum is averaged over a bump, which by the residue theorem takes the
        function's values at the mirror images of the bump's four poles.
        """
        points = self.energies[:, None] - _SAMPLING_WIDTH * self.steps[:, None] * POLES
        values = function(points.ravel())
        return (values.reshape(*values.shape[:-1], *points.shape) @ RESIDUES).imag * self.steps / -np.pi

    def as_rational(self, weights: Array) -> Rational:
        """Σⱼ weights[j] bumpⱼ(z), with four poles for each bump."""
        return Rational(self.poles.ravel(), np.outer(weights, RESIDUES).ravel())


@dataclass(frozen=True)
class BumpSum:
    """Σⱼ weights[j] bumpⱼ(z)."""

    bumps: Bumps
    weights: Array

    @property
    def total_weight(self) -> float:
        return float(self.weights.sum())

    def as_rational(self) -> Rational:
        return self.bumps.as_rational(self.weights)

    @staticmethod
    def values_of(functions: "Sequence[BumpSum]", z: Array) -> Array:
        return functions[0].bumps.sums(np.array([function.weights for function in functions]), z)
