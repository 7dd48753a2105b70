"""What a family of members must offer. The weights and the band know no more than this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numba.extending import register_jitable

from ...numerics.arrays import Array
from ...numerics.rational import Rational
from ..calibration import cost, probability, terms_of
from ..likelihood.compression import Data

LEAST_IN_LINES = 0.25  # of the weight, for a member to be sharp
_LEAST = 0.1  # beside the best member
_MOST_MISFIT = 3e-3  # relative to the function


class Function(Protocol):
    """A rational function that falls as 1/z, in the units of `Data`."""

    @property
    def total_weight(self) -> float: ...

    def as_rational(self) -> Rational: ...

    @staticmethod
    def values_of(functions: Sequence[Any], z: Array) -> Array:
        """A row for each of these functions of one class, which may share work."""


Draw = Callable[[int, np.random.Generator], Sequence[Function]]


@dataclass(frozen=True)
class Member:
    """A fit. `misfit` + `occam` is −2 log of its evidence.

    Attributes
    ----------
    family
        Its name in `Members` and in the calibration.
    chi2
        That of `function`.
    misfit
        `misfit_of` its χ², plus −2 log of the prior at its parameters.
    occam
        −2 log of the share of the prior's volume that the data leave.
    is_sharp
        It consists of lines, which are not mixed into a continuum.
    function
        The best fit, which enters the answer.
    draw
        Makes so many functions that fit the data: refits to resampled data and a resampled prior.
    is_nominal
        Its evidence is not its own; see `assuming_nothing`.
    """

    family: str
    chi2: float
    misfit: float
    occam: float
    n_parameters: int
    is_sharp: bool
    function: Function
    draw: Draw
    is_nominal: bool = False

    def cost(self, sharp: bool) -> float:
        return cost(self.family, self.misfit, self.occam, sharp)

    def penalty(self, sharp: bool) -> float:
        """The Occam penalty that it pays."""
        return terms_of(self.family, sharp)[1] * self.occam


@dataclass(frozen=True)
class Task:
    """What a family is asked to fit.

    `z`, `values` and `errors` are the input point by point, in the units of `data`, and `static` is
    roughly what they tend to. `effort` is that of the channel, and `sharp` and `signed` are the user's
    word on the spectrum.
    """

    data: Data
    z: Array
    values: Array
    errors: Array
    static: float
    effort: float
    sharp: bool
    signed: bool


Family = Callable[[Task, Sequence[Member]], list[Member]]  # it sees the members so far, the best first


def can_compete(family: str, misfit: float, occam: float, rivals: Sequence[Member], sharp: bool) -> bool:
    """Whether a member with this evidence could get a weight worth its fit."""
    if not rivals:
        return True
    excess = cost(family, misfit, occam, sharp) - rivals[0].cost(sharp)
    return bool(probability(excess, rivals[0].penalty(sharp)) > _LEAST)


def assuming_nothing(
    family: str, data: Data, n_parameters: int, is_sharp: bool, function: Rational, draw: Draw
) -> list[Member]:
    """A member with the evidence of a model that allows any spectrum; or none, if it misses the data.

    That evidence knows nothing of the member's own χ².
    """
    at_nodes = function(data.z)
    if not abs(at_nodes - data.at_nodes).max() <= _MOST_MISFIT * abs(data.at_nodes).max():
        return []
    chi2 = data.chi2(at_nodes)
    return [Member(family, chi2, data.size, data.information, n_parameters, is_sharp, function, draw, True)]


def in_turn(functions: Sequence[Function], count: int, rng: np.random.Generator) -> list[Function]:
    """Draws from functions that rest on different frequencies, so that their differences show the noise."""
    return [functions[k % len(functions)] for k in range(count)]


@register_jitable
def misfit_of(chi2: float, size: int) -> float:
    """−2 log likelihood. A χ² above the number of data is put down to larger noise, and counts slowly."""
    return chi2 if chi2 <= size else size * (1 + np.log(chi2 / size))


@register_jitable
def noise_factor(chi2: float, size: int) -> float:
    """How much larger `misfit_of` takes the noise to be."""
    return np.sqrt(max(chi2 / size, 1.0))
