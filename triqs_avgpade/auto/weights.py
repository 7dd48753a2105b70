"""The members' weights: from the evidence for each, and from its distance to the others."""

import math
from collections.abc import Sequence

import numpy as np

from ..numerics.arrays import Array
from ..preparation.channel import N_DRAWS
from .calibration import CALIBRATION, calibrated
from .draws import PROBE_STEPS, most_similar
from .likelihood.compression import Data
from .member import Function, Member

_LEAST_WEIGHT = 0.02  # beside the best member; less would not get one of the draws
_LEAST_OCCAM = 0.75  # of that of the best member: all fits of the same data have a similar one
_HIGHEST_COST = 1e3  # T grows no further; only data with about ten digits cost as much
_SPARE_DRAWS = 4  # so many more are made than are kept
_MEDIAN_ROUNDS = 2
_NEAR = 0.3  # of the mean distance: a member that is nearer to the average gains no further weight


def temperature(lowest_cost: float | Array, is_bosonic: bool) -> float | Array:
    """T in the weight exp(−cost / 2T).

    The plain evidence, T = 1, assumes that one of the priors is right. None is, and precise data, which have
    a high cost under every prior, show that most. So T grows with the lowest cost.
    """
    warming = CALIBRATION["warming"] * np.minimum(lowest_cost, _HIGHEST_COST)
    return calibrated("temperature", is_bosonic) + warming


def log_odds(family: str, has_delta: bool, digits: float) -> float:
    """The logarithm of the family's prior odds.

    Those of free poles, and of the signed member that they shape, grow with the `digits` of the data.
    """
    grows = family in ("free poles", "signed")
    odds = CALIBRATION["log odds"][family] + CALIBRATION["free poles per digit"] * digits * grows
    return odds + CALIBRATION["log odds of a delta"] * has_delta


def posterior(costs: Array, odds: Array, is_bosonic: bool) -> Array:
    """Proportional to exp(odds − cost / 2T), along the last axis."""
    logs = odds - costs / (2 * temperature(costs.min(axis=-1, keepdims=True), is_bosonic))
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    weights *= weights >= _LEAST_WEIGHT
    return weights / weights.sum(axis=-1, keepdims=True)


def weights_of(members: Sequence[Member], data: Data) -> Array:
    costs, odds = np.array([(m.cost, log_odds(m.family, m.has_delta, data.digits)) for m in members]).T
    return posterior(costs, odds, data.is_bosonic)


def towards_the_median(weights: Array, spectra: Array) -> Array:
    """Divide each weight by the member's distance ∫|ρ − ρ̄| dω from the average ρ̄, and repeat.

    This is Weiszfeld's iteration for the geometric median. It does the work of the paper's test of
    similarity: a member with structure that no other has counts less. `spectra` has a row for each member.
    """
    moved = weights
    for _ in range(_MEDIAN_ROUNDS):
        distances = abs(spectra - moved[..., None, :] @ spectra).sum(axis=-1)
        moved = weights / (distances + _NEAR * np.sum(weights * distances, axis=-1, keepdims=True) + 1e-30)
        moved /= moved.sum(axis=-1, keepdims=True)
    return moved


def bounds_for(family: str, has_delta: bool, rivals: Sequence[Member], data: Data) -> tuple[float, float]:
    """The cost above which a new member of `family` gets no weight, and the least Occam term it can have."""
    if not rivals:
        return np.inf, 0.0
    best = min(rivals, key=lambda member: member.cost)
    twice_t = 2 * temperature(best.cost, data.is_bosonic)
    lowest = min(m.cost - twice_t * log_odds(m.family, m.has_delta, data.digits) for m in rivals)
    margin = twice_t * (log_odds(family, has_delta, data.digits) - math.log(_LEAST_WEIGHT))
    return lowest + margin, _LEAST_OCCAM * best.occam


def shares_of_draws(weights: Array, is_bosonic: bool) -> Array:
    """More even than the weights: a member that is less likely still shows what the data allow."""
    shares = weights ** calibrated("draw power", is_bosonic)
    return shares / shares.sum(axis=-1, keepdims=True)


def allot(weights: Array, n_draws: int) -> Array:
    """How many of the draws each member gets. Rounding the running sum keeps the total."""
    return np.diff(np.round(np.cumsum(np.r_[0, weights]) * n_draws)).astype(int)


def weights_and_draws(
    members: list[Member], spectra: Array, data: Data, rng: np.random.Generator
) -> tuple[Array, list[Function]]:
    """A member that is left without a draw gets no weight either, or the band would not show its features."""
    probabilities = weights_of(members, data)
    counts = allot(shares_of_draws(probabilities, data.is_bosonic), N_DRAWS + _SPARE_DRAWS)
    draws = [draw for m, count in zip(members, counts, strict=True) if count for draw in m.draw(count, rng)]
    weights = towards_the_median(probabilities, spectra * PROBE_STEPS)
    kept = most_similar(draws, weights @ spectra, data, N_DRAWS)
    weights = weights * np.isin(np.arange(len(members)), np.repeat(np.arange(len(members)), counts)[kept])
    return weights / weights.sum(), [draws[place] for place in kept]
