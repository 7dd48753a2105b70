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
    """The most probable sum of real poles, if any is physical. A boson may have one at exactly 0, a δ."""
    members = _with_ever_more_poles(data, signed, 0.0, 0)
    if data.is_bosonic:
        members += _with_ever_more_poles(data, signed, 0.0, 1)
    return sorted(members, key=lambda member: member.cost)[:1]


def free_poles(data: Data, signed: bool) -> list[Member]:
    """The most probable sum of complex poles, if any is physical."""
    members: list[Member] = []
    for depth in _DEPTHS:
        members += _with_ever_more_poles(data, signed, depth, 0)
        if any(member.chi2 < POOR_FIT * data.size for member in members):
            break
    return sorted(members, key=lambda member: member.cost)[:1]


def _with_ever_more_poles(data: Data, signed: bool, depth: float, n_at_zero: int) -> list[Member]:
    """The physical fits, up to the first that reaches the noise.

    Each new pole starts at this `depth` below the real axis. With the depth 0, all poles are real.
    """
    is_complex = depth > 0
    form = Form(is_complex, data.symmetric and not is_complex, not signed)
    # Complex poles are not tied in pairs. They come out so if they are told that the odd part is 0.
    family = _Family(data.with_odd_part() if is_complex else data, form, signed)
    padded = Padded(data) if is_complex and data.symmetric else family.padded
    name, per_pole = ("free poles", 4) if is_complex else ("level", 2)
    members: list[Member] = []
    poles = np.zeros(n_at_zero, dtype=complex)
    while len(poles) < min(_MOST_POLES, (family.data.size + 1) // per_pole):
        start = INNER / 2 * (-1) ** len(poles) - 1j * depth if is_complex else INNER / (len(poles) + 1.5)
        poles = poles - 1j * _LEAST_WIDTH * is_complex * (poles.imag == 0)  # it may leave the real axis again
        poles, residues = family.relocated(family.padded.target, np.append(poles, start), _FIT_ROUNDS)
        function = family.function(poles, residues)
        if not math.isfinite(chi2 := data.chi2(function(data.z))):
            break
        if family.is_physical(function):
            spreads = np.arcsinh(abs(function.poles) / INNER) / 2
            penalty = _COST_OF_POLE * len(poles) + float(spreads @ spreads)
            penalty /= 2 if is_complex and data.symmetric else 1
            occam = occam_term(padded.z, padded.matrix, form, poles, residues)
            draw = _Refits(family, poles, function)
            size, has_delta = per_pole * len(poles), holds_delta(function, data)
            members.append(Member(name, chi2, penalty, occam, size, function, draw, has_delta))
        if chi2 < data.size + math.sqrt(data.size):
            break
    return members


@dataclass(frozen=True)
class _Family:
    data: Data
    form: Form
    signed: bool

    @cached_property
    def padded(self) -> Padded:
        return Padded(self.data)

    def relocated(self, target: Array, start: Array, rounds: int) -> tuple[Array, Array]:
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
class _Refits:
    """Fits to resampled data, from the poles of the best fit."""

    family: _Family
    poles: Array
    best: Rational

    def __call__(self, count: int, rng: np.random.Generator) -> list[Function]:
        family, targets = self.family, self.family.padded.targets(resampled(self.family.data, count, rng))
        refits = (family.function(*family.relocated(target, self.poles, _DRAW_ROUNDS)) for target in targets)
        return [function if family.is_physical(function) else self.best for function in refits]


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
