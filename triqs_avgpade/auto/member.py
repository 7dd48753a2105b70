"""A member is one fit to the data. The weights and the band know no more of it than this file says."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..numerics.arrays import Array
from ..numerics.lanes import aligned, padded, split
from ..numerics.rational import Rational
from .calibration import calibrated
from .likelihood.compression import Data

POOR_FIT = 2.0  # χ² per number. If no causal function does better, the noise was underrated
_CRUDE_DIGITS, _CRUDE_SPREAD = 2.5, 1.55  # of short runs; their spread is that which CT-HYB's need
_NEEDLE = 0.03  # of the lowest frequency: a narrower peak at ω = 0 counts as a δ


class Function(Protocol):
    """A rational function that falls as 1/z, in the units of `Data`."""

    @property
    def total_weight(self) -> float: ...

    def as_rational(self) -> Rational: ...

    @staticmethod
    def values_of(functions: Sequence[Any], z: Array) -> Array:
        """Evaluate several functions of this class at once, a row for each."""


@dataclass(frozen=True)
class Member:
    """The most probable function under one prior, and the terms of −2 log p(data | that prior).

    Attributes
    ----------
    family
        Its name in `Members` and in the calibration.
    chi2
        The misfit of `function` to the data.
    penalty
        −2 log of the prior density at `function`, relative to the prior's maximum.
    occam
        log det(1 + J Jᵀ), where J is the derivative of the data, in units of the noise, by the parameters,
        in units of their prior spread. It is −2 log of the share of the prior's volume that fits the data.
    draw
        Makes the given number of posterior samples.
    has_delta
        Whether it gives a boson a δ at ω = 0, which lowers its prior odds.
    takes
        For "pade mean", which has no evidence and an infinite penalty: its share of the members' weights.
    """

    family: str
    chi2: float
    penalty: float
    occam: float
    n_parameters: int
    function: Function
    draw: Callable[[int, np.random.Generator], Sequence[Function]]
    has_delta: bool = False
    takes: float = 0.0

    @property
    def cost(self) -> float:
        """−2 log of the evidence p(data | prior), up to a constant that all members share."""
        return self.chi2 + self.penalty + self.occam


@dataclass(frozen=True)
class Task:
    """What a family is asked to fit.

    `z` and `dynamic` are the input point by point, less its static part, in the units of `data`. `sharp`
    and `signed` say that the user expects sharp levels, or a spectrum that changes sign.
    """

    data: Data
    z: Array
    dynamic: Array
    sharp: bool
    signed: bool


def holds_delta(function: Function, data: Data) -> bool:
    """Whether a boson has a peak at ω = 0 too narrow to tell from a δ. iy f(iy) is the weight within ±y."""
    if not data.is_bosonic:
        return False
    z = 1j * data.lowest * np.array([_NEEDLE, 10 * _NEEDLE])
    inner, outer = (z * function.values_of([function], z)[0]).real
    return bool(inner > outer / 2)


def crudeness(data: Data) -> float:
    """1 for a short Monte Carlo run, and 0 for data with a digit more.

    A short run misses slow modes, so both its noise and the evidence that rests on it are less certain.
    """
    return float(np.clip(_CRUDE_DIGITS + 1 - data.digits, 0, 1))


def deviates(data: Data, rng: np.random.Generator, count: int, length: int) -> Array:
    """Normal numbers of shape (count, length), a row for each draw.

    Their standard deviation is the calibrated `spread`, for a fermion or a boson as `data` say.
    """
    spread = calibrated("spread", data.is_bosonic)
    spread += (_CRUDE_SPREAD - spread) * crudeness(data) * (not data.is_bosonic)
    return spread * rng.standard_normal((length, count)).T.copy()


def resampled(data: Data, count: int, rng: np.random.Generator) -> Array:
    """The data with fresh noise added, a row for each draw."""
    return data.target + deviates(data, rng, count, data.size)


class Padded:
    """`Data` as the compiled loops take them: padded to whole SIMD lanes, with zeros that change no χ²."""

    def __init__(self, data: Data) -> None:
        self.nodes = split(data.z)
        self.z = self.nodes[0] + 1j * self.nodes[1]
        self.at_nodes = np.r_[data.at_nodes, np.full(len(self.z) - len(data.z), data.at_nodes[0])]
        self.matrix = aligned(2 * len(self.z), padded(data.size))
        by_part = self.matrix.reshape(2, len(self.z), -1)
        by_part[:, : len(data.z), : data.size] = data.matrix.reshape(2, len(data.z), -1)
        self.target = self.targets(data.target[None])[0]

    def targets(self, rows: Array) -> Array:
        """`rows` of shape (n, data.size), as from `resampled`, padded with zeros to the width of `matrix`."""
        targets = np.zeros((len(rows), self.matrix.shape[1]))
        targets[:, : rows.shape[1]] = rows
        return targets
