"""What every method returns for a channel or a matrix, before `outcome` makes a `Result` of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .numerics.arrays import Array
from .preparation.channel import Channel
from .result import Members

SIGNED_ADVICE = "for an off-diagonal or anomalous function give the kind 'signed', and else check the solver"

Sampler = Callable[[Array], Array]  # from n_z points to the draws there, of shape (n_draws, n_z, …)


@dataclass(frozen=True)
class Answer:
    """A continued channel or, with two more axes on its numbers, matrix. See `Result` and `Verdict`."""

    values: Array
    uncertainty: Array
    spread: Array
    static: Any
    total_weight: Any
    fit: Array
    noise: Array
    used: Array
    fermi_level: Array  # value and slope
    fermi_level_error: Array
    members: Members
    mean: Sampler  # with one row: the answer at any points
    sampler: Sampler
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    # Per point, and relative to the function, where `fit` and `noise` do not tell them.
    chi2: float | None = None
    misfit: float | None = None
    delta: Array | None = None  # of a boson: the weight of a δ at ω = 0 and its error, of shape (2, n, n)

    @staticmethod
    def constant(
        channel: Channel,
        level: Any,
        n_w: int,
        noise: Array,
        error: float = 0.0,
        doubts: tuple[str, ...] = (),
    ) -> "Answer":
        none = np.zeros(0, dtype=int)
        return Answer(
            values=np.full(n_w, level + 0j),
            uncertainty=np.full(n_w, error),
            spread=np.zeros(n_w),
            static=level,
            total_weight=0.0,
            fit=np.full(len(channel.z), level + 0j),
            noise=noise,
            used=np.full(len(channel.z), error > 0),
            fermi_level=np.array([level, 0j]),
            fermi_level_error=error * np.array([1j, 1 / abs(channel.z[0])]),
            members=Members(none, none.astype(str), none, none, none, none * 1.0, none > 0, none * 1.0),
            mean=Constant(level),
            sampler=Constant(level),
            doubts=doubts,
        )


Fitted = Callable[[Array, float], Answer]  # a channel or a matrix that waits for ω and η


@dataclass(frozen=True)
class Constant:
    """A `Sampler` with one draw, which is `level` everywhere."""

    level: Any

    def __call__(self, z: Array) -> Array:
        return np.full((1, len(z)), self.level + 0j)


def fermi_points(z: Array, eta: float) -> Array:
    """Three points around iη, from which `value_and_slope` takes a central difference."""
    return 1j * eta + 1e-4 * max(eta, 1e-2 * abs(z[0])) * np.array([-1, 0, 1])


def value_and_slope(values: Array, points: Array) -> Array:
    """From values at `fermi_points`, along the last axis."""
    return np.stack([values[..., 1], (values[..., 2] - values[..., 0]) / (points[2] - points[0])], axis=-1)


def complex_spread(values: Array) -> Array:
    """The standard deviation over the first axis, of the real and of the imaginary part."""
    return values.real.std(axis=0) + 1j * values.imag.std(axis=0)


def quadrature_weights(omega: Array) -> Array:
    """The trapezoidal rule's weights, for frequencies in any order."""
    if len(omega) == 1:
        return np.ones(1)
    order = np.argsort(omega)
    gaps = np.diff(omega[order])
    weights = np.empty(len(omega))
    weights[order] = (np.r_[0, gaps] + np.r_[gaps, 0]) / 2
    return weights
