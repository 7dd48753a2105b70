"""Two members, each with the most probable number of poles.

The family "level" has real poles with positive weights. It is exact for a few sharp levels. The family
"free poles" has complex ones. On precise data it finds band edges and long tails, as a Padé approximant does.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....numerics.arrays import Array
from ....numerics.rational import Rational
from ...likelihood.compression import Data
from ...member import POOR_FIT, Function, Member, Padded, holds_delta, resampled
from .vector_fitting import INNER, Form, occam_term, relocate

_MOST_POLES = 24
_COST_OF_POLE = 3.0  # −2 log of the prior odds for one more
_DEPTHS = (0.1, 1.0)  # in units of the extent. Vector fitting can stall, so there is a second start
_FIT_ROUNDS, _DRAW_ROUNDS = 9, 4
FARTHEST = 1e3  # in units of the extent; a spare pole can drift off to infinity
_MOST_NEGATIVE = 2e-3  # of the weight; beyond a band edge the spectrum of complex poles ripples around 0
_AROUND_A_POLE = np.linspace(-1, 1, 32)
_LEAST_WIDTH = 1e-6  # of the extent, for the points on which the negative weight is summed


def levels(data: Data, signed: bool) -> list[Member]:
    """The most probable sum of real poles, if any is physical. A boson may have one at exactly 0, a δ.

    With `signed`, the weights may be negative.
    """
    family = _Family(data, Form(False, data.symmetric, not signed), signed)
    fits = _with_ever_more_poles(family, 0.0, 0)
    return _most_probable(fits + _with_ever_more_poles(family, 0.0, 1) if data.is_bosonic else fits)


def free_poles(data: Data, signed: bool) -> list[Member]:
    """The most probable sum of complex poles, if any is physical. With `signed`, ρ may be negative."""
    family = _Family(data, Form(True, False, not signed), signed)
    fits: list[_Fit] = []
    for depth in _DEPTHS:
        fits += _with_ever_more_poles(family, depth, 0)
        if any(fit.chi2 < POOR_FIT * data.size and fit.is_physical for fit in reversed(fits)):
            break
    return _most_probable(fits)


def _with_ever_more_poles(family: "_Family", depth: float, n_at_zero: int) -> "list[_Fit]":
    """Fits with one more pole each, up to the first that reaches the noise.

    Each new pole starts at this `depth` below the real axis. The first `n_at_zero` poles stay at 0.
    """
    data, is_complex = family.data, family.form.is_complex
    fits: list[_Fit] = []
    poles = np.zeros(n_at_zero, dtype=complex)
    while len(poles) < min(_MOST_POLES, (family.fitted.size + 1) // family.numbers_per_pole):
        start = INNER / 2 * (-1) ** len(poles) - 1j * depth if is_complex else INNER / (len(poles) + 1.5)
        if is_complex:
            poles = poles - 1j * _LEAST_WIDTH * (poles.imag == 0)  # it may leave the real axis again
        poles, residues = family.relocated(
            family.padded.target, np.concatenate([poles, [start]]), _FIT_ROUNDS
        )
        function = family.function(poles, residues)
        if not math.isfinite(chi2 := data.chi2(function(data.z))):
            break
        fits.append(_Fit(family, poles, function, chi2))
        if chi2 < data.size + math.sqrt(data.size):
            break
    return fits


def _most_probable(fits: "list[_Fit]") -> list[Member]:
    """The physical fit of least cost, if any. No cost is below its χ², so most fits need no closer look."""
    best: list[Member] = []
    for fit in sorted(fits, key=lambda fit: fit.chi2):
        if best and fit.chi2 > best[0].cost:
            break
        if fit.is_physical:
            best = [min([*best, fit.as_member()], key=lambda member: member.cost)]
    return best


@dataclass(frozen=True)
class _Family:
    """The sums of poles of one `form`, for these data."""

    data: Data
    form: Form
    signed: bool

    @property
    def numbers_per_pole(self) -> int:
        return 4 if self.form.is_complex else 2

    @cached_property
    def fitted(self) -> Data:
        """Complex poles are not tied in pairs. They come out so if they are told that the odd part is 0."""
        return self.data.with_odd_part() if self.form.is_complex else self.data

    @cached_property
    def padded(self) -> Padded:
        return Padded(self.fitted)

    def relocated(self, target: Array, start: Array, rounds: int) -> tuple[Array, Array]:
        """The poles and residues that fit the padded `target`, from the poles `start`."""
        data, poles, residues = self.padded, start.copy(), np.zeros_like(start)
        relocate(data.z, data.at_nodes, data.matrix, target, self.form, poles, residues, rounds)
        return poles, residues

    def function(self, poles: Array, residues: Array) -> Rational:
        return Rational(np.sqrt(poles) if self.form.in_pairs else poles, residues)

    def is_physical(self, function: Rational) -> bool:
        if not abs(function.poles).max() < FARTHEST:
            return False
        if self.signed or not self.form.is_complex:
            return self.signed or function.residues.real.min() > 0
        return is_nearly_causal(function)


@dataclass(frozen=True)
class _Fit:
    """A fit with one number of poles. `poles` are as `relocate` has them: squared, for a form in pairs."""

    family: _Family
    poles: Array
    function: Rational
    chi2: float

    @cached_property
    def is_physical(self) -> bool:
        return self.family.is_physical(self.function)

    def as_member(self) -> Member:
        family, function = self.family, self.function
        data, is_complex = family.data, family.form.is_complex
        spreads = np.arcsinh(abs(function.poles) / INNER) / 2
        penalty, padded = _COST_OF_POLE * len(self.poles) + float(spreads @ spreads), family.padded
        if is_complex and data.symmetric:  # each pole has its mirror image, and the odd part is no evidence
            penalty, padded = penalty / 2, Padded(data)
        occam = occam_term(padded.z, padded.matrix, family.form, self.poles, function.residues)
        name, size = "free poles" if is_complex else "level", family.numbers_per_pole * len(self.poles)
        return Member(name, self.chi2, penalty, occam, size, function, self.draw, holds_delta(function, data))

    def draw(self, count: int, rng: np.random.Generator) -> list[Function]:
        """Refits to resampled data, from these poles. One that is unphysical is replaced by this fit."""
        family, targets = self.family, self.family.padded.targets(resampled(self.family.fitted, count, rng))
        refits = (family.function(*family.relocated(target, self.poles, _DRAW_ROUNDS)) for target in targets)
        return [function if family.is_physical(function) else self.function for function in refits]


def is_nearly_causal(function: Rational) -> bool:
    """Whether its negative spectral weight is no more than the ripples beyond a band edge."""
    return _negative_weight(function) < _MOST_NEGATIVE * function.total_weight


def _negative_weight(function: Rational) -> float:
    """∫ max(−ρ, 0) dω. ρ varies on the scale of the distance to a pole, so the points thin out from each."""
    widths = np.maximum(-function.poles.imag, _LEAST_WIDTH)[:, None]
    offsets = widths * np.sinh(np.arcsinh(FARTHEST / widths) * _AROUND_A_POLE)
    omega = np.sort(function.poles.real[:, None] + offsets, axis=None)
    negative = np.maximum(function(omega + 1j * _LEAST_WIDTH).imag, 0)
    return float(np.diff(omega) @ (negative[1:] + negative[:-1])) / (2 * np.pi)
