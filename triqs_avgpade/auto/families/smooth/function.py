"""The function that a smooth member's parameters θ stand for. `descent` gives the formula."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....numerics.arrays import Array
from ....numerics.bump import Bumps
from ....numerics.rational import Rational

MOST_DEPTH = 2
LEVEL_SLOTS = 2 * MOST_DEPTH  # the first entries of θ: log w and e of each level of the continued fraction


@dataclass(frozen=True)
class SmoothFunction:
    """A continued fraction with `depth` levels above R(z) = Σⱼ exp(θⱼ) bumpⱼ(z).

    So it is R at depth 0, w₁ / (z − e₁ − R) at depth 1, and w₁ / (z − e₁ − w₂ / (z − e₂ − R)) at depth 2.
    With `has_delta`, it is w₁ / z + R.
    """

    bumps: Bumps
    depth: int
    has_delta: bool
    theta: Array

    @property
    def total_weight(self) -> float:
        weights = np.exp(self.theta)
        return float(weights[0] if self.depth else weights[0] * self.has_delta + weights[LEVEL_SLOTS:].sum())

    @property
    def levels(self) -> list[tuple[float, float]]:
        """The pairs (w, e), from the top of the fraction down."""
        return [(np.exp(self.theta[2 * level]), self.theta[2 * level + 1]) for level in range(self.depth)]

    @staticmethod
    def values_of(functions: "Sequence[SmoothFunction]", z: Array) -> Array:
        theta = np.array([function.theta for function in functions])
        values = functions[0].bumps.sums(np.exp(theta[:, LEVEL_SLOTS:]), z)
        np.minimum(values.imag, 0, out=values.imag)  # far from a bump, its poles cancel to ±0
        for level in reversed(range(MOST_DEPTH)):
            deep = np.flatnonzero([function.depth > level for function in functions])
            log_weights, energies = theta[deep, 2 * level : 2 * level + 2].T[:, :, None]
            values[deep] = np.exp(log_weights) / (z - energies - values[deep])
        with_delta = np.flatnonzero([function.has_delta for function in functions])
        values[with_delta] += np.exp(theta[with_delta, :1]) / z
        return values

    def as_rational(self) -> Rational:
        function = self.bumps.as_rational(np.exp(self.theta[LEVEL_SLOTS:]))
        if self.has_delta:
            return Rational(np.r_[function.poles, 0], np.r_[function.residues, np.exp(self.theta[0])])
        for weight, energy in reversed(self.levels):
            function = function.under_level(weight, energy)
        return function
