"""The members' weights: from the evidence for each, and from its distance to the others."""

import math
from collections.abc import Sequence

import numpy as np

from ..numerics.arrays import Array
from ..preparation.channel import N_DRAWS
from .calibration import CALIBRATION, calibrated
from .draws import PROBE_STEPS, are_sound, inspected, remoteness
from .likelihood.compression import Data
from .member import Function, Member, crudeness

_LEAST_WEIGHT = 0.02  # beside the best member; less would not get one of the draws
_LEAST_OCCAM = 0.75  # of that of the best member: all fits of the same data have a similar one
_HIGHEST_COST = 1e3  # T grows no further; only data with about ten digits cost as much
_SPARE_DRAWS = 4  # so many more are made than are kept
_MEDIAN_ROUNDS = 2
_NEAR = 0.3  # of the mean distance: a member that is nearer to the average gains no further weight


def temperature(lowest_cost: float | Array, is_bosonic: bool) -> float | Array:
    """T in the weight exp(−cost / 2T). It tempers the evidence, and is not the physical temperature.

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
    """Weights ∝ exp(odds − cost / 2T) that sum to 1, with the members on the last axis.

    `odds` are logarithms, from `log_odds`. A weight below `_LEAST_WEIGHT` of the largest becomes 0.
    """
    logs = odds - costs / (2 * temperature(costs.min(axis=-1, keepdims=True), is_bosonic))
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    weights *= weights >= _LEAST_WEIGHT
    return weights / weights.sum(axis=-1, keepdims=True)


def _by_evidence(members: Sequence[Member], data: Data) -> Array:
    odds = np.array([0.0 if m.takes else log_odds(m.family, m.has_delta, data.digits) for m in members])
    return posterior(np.array([member.cost for member in members]), odds, data.is_bosonic)


def weights_of(members: Sequence[Member], data: Data) -> Array:
    """The members' probabilities pₘ. "pade mean" gets its `takes`, and the evidence shares out the rest."""
    taken = np.array([member.takes for member in members])
    return (1 - taken.sum()) * _by_evidence(members, data) + taken


def towards_the_median(weights: Array, spectra: Array) -> Array:
    """Divide each weight by the member's distance ∫|ρ − ρ̄| dω from the average ρ̄, and repeat.

    This is Weiszfeld's iteration for the geometric median. It does the work of the paper's test of
    similarity: a member with structure that no other has counts less. `weights` has the shape
    (…, n_members), and `spectra`, which holds ρ dω, (…, n_members, n_omega).
    """
    moved = weights
    for _ in range(_MEDIAN_ROUNDS):
        distances = abs(spectra - moved[..., None, :] @ spectra).sum(axis=-1)
        moved = weights / (distances + _NEAR * np.sum(weights * distances, axis=-1, keepdims=True) + 1e-30)
        moved /= moved.sum(axis=-1, keepdims=True)
    return moved


def bounds_for(family: str, has_delta: bool, rivals: Sequence[Member], data: Data) -> tuple[float, float]:
    """The cost above which a new member of `family` gets no weight, and the least Occam term to expect of it.

    `rivals` are the members so far. With these two bounds, a hopeless fit can stop early.
    """
    if not rivals:
        return np.inf, 0.0
    best = min(rivals, key=lambda member: member.cost)
    twice_t = 2 * temperature(best.cost, data.is_bosonic)
    lowest = min(m.cost - twice_t * log_odds(m.family, m.has_delta, data.digits) for m in rivals)
    margin = twice_t * (log_odds(family, has_delta, data.digits) - math.log(_LEAST_WEIGHT))
    return lowest + margin, _LEAST_OCCAM * best.occam


def shares_of_draws(weights: Array, is_smooth: Array, is_bosonic: bool) -> Array:
    """Each member's share of the draws, ∝ weightᵖ with p < 1: a less likely one shows what the data allow.

    Among sharp levels no prior is near the truth and the evidence says little, so p is smaller there. It
    goes linearly with the weight of the members that count as smooth. The members lie on the last axis.
    """
    powers, smooth = calibrated("draw power", is_bosonic), np.sum(weights * is_smooth, axis=-1, keepdims=True)
    shares = weights ** (powers["sharp"] + smooth * (powers["smooth"] - powers["sharp"]))
    return shares / shares.sum(axis=-1, keepdims=True)


def allot(weights: Array, n_draws: int) -> Array:
    """How many of the draws each member gets. Rounding the running sum keeps the total."""
    return np.diff(np.round(np.cumsum(np.r_[0, weights]) * n_draws)).astype(int)


def weights_and_draws(
    members: list[Member], spectra: Array, data: Data, rng: np.random.Generator
) -> tuple[Array, list[Function]]:
    """The members' weights in the answer, and the draws. `spectra` has a `probed` row for each member.

    A lesser member that is left without a draw gets no weight, or the band would not show its features.
    """
    probabilities = weights_of(members, data)
    is_smooth = np.array([member.family.startswith("smooth") for member in members])
    # A member that has handed its weight over still fits the data, so it keeps its draws.
    shares = shares_of_draws(
        np.maximum(probabilities, _by_evidence(members, data)),
        is_smooth * (1 - crudeness(data)),
        data.is_bosonic,
    )
    is_continuum = bool(probabilities @ (is_smooth | [bool(member.takes) for member in members]) > 0.5)
    draws, owners = _draws_of(members, shares, is_continuum, data, rng)
    weights = towards_the_median(probabilities, spectra * PROBE_STEPS)
    weights *= np.isin(range(len(members)), [*owners, weights.argmax()])
    return weights / weights.sum(), draws


def _draws_of(
    members: list[Member], shares: Array, is_continuum: bool, data: Data, rng: np.random.Generator
) -> tuple[list[Function], Array]:
    """The `N_DRAWS` draws that are kept, and the index of the member that made each.

    In a continuum the remotest are artefacts, as with the paper's approximants, so a few more are made than
    are kept. If too few are sound, the members of the sound ones make more, once. Unsound ones fill any
    places that are still left.
    """

    def made(shares: Array, count: int) -> tuple[list[Function], Array]:
        counts = allot(shares, count)
        draws = [draw for m, n in zip(members, counts, strict=True) if n for draw in m.draw(n, rng)]
        return draws, np.repeat(np.arange(len(members)), counts)

    is_fitted = np.array(
        [not member.takes for member in members]
    )  # "pade mean" is not fitted to the last digits, so the χ² of its draws is not held against them
    draws, owners = made(shares, N_DRAWS + _SPARE_DRAWS * is_continuum)
    chi2, spectra = inspected(draws, data)
    is_sound = are_sound(chi2 * is_fitted[owners], spectra, data, is_continuum)
    if 0 < (count := is_sound.sum()) < N_DRAWS:
        of_sound = np.bincount(owners[is_sound], minlength=len(members)) / count
        more, their_owners = made(of_sound, N_DRAWS + _SPARE_DRAWS - count)
        draws, owners = draws + more, np.r_[owners, their_owners]
        chi2, spectra = map(np.concatenate, zip((chi2, spectra), inspected(more, data), strict=True))
        is_sound = are_sound(chi2 * is_fitted[owners], spectra, data, is_continuum)
    kept = np.sort(np.lexsort((remoteness(spectra), ~is_sound))[:N_DRAWS])
    return [draws[place] for place in kept], owners[kept]
