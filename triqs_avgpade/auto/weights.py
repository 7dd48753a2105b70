"""The members' weights in the answer, and their shares of the draws."""

import numpy as np

from ..numerics.arrays import Array
from ..preparation.channel import N_DRAWS
from .calibration import probability

_LEAST_WEIGHT = 2e-3
_LEAST_SHARE = 0.8 / N_DRAWS  # or chance would decide whether a remote member widens the band
_LEAST_OF_LINES, _LEAST_OF_MISSES = 0.25, 0.1  # the weight that they must have together
_MISSES = 100.0  # times the best χ²
_SIMILARITY_ROUNDS = 3


def weights_and_shares(costs: Array, occams: Array, is_sharp: Array, chi2: Array) -> tuple[Array, Array]:
    """By evidence, along the last axis, which holds the members.

    `occams` are the penalties that they pay, and `chi2` is for each row of the data.
    """
    best = costs.argmin(axis=-1)[..., None]
    excess, occam = costs - np.take_along_axis(costs, best, -1), np.take_along_axis(occams, best, -1)
    weights = _normalised(probability(excess, occam))
    misses = chi2 > _MISSES * np.maximum(chi2.min(axis=-1, keepdims=True), 1)
    # A few lines would put needles on a continuum, and a few members that miss the data would spoil the fit.
    for group, least in ((is_sharp, _LEAST_OF_LINES), (misses, _LEAST_OF_MISSES)):
        weights = _normalised(weights * (~group | (np.sum(weights * group, axis=-1, keepdims=True) > least)))
    shares = _normalised(probability(excess, occam, for_draws=True) * (weights > 0))
    return weights, _normalised(
        shares * (shares >= np.minimum(_LEAST_SHARE, shares.max(axis=-1, keepdims=True)))
    )


def by_similarity(weights: Array, spectra: Array) -> Array:
    """As in the paper, a member counts the less, the farther it lies from the others.

    The mean with these weights is the members' geometric median, by Weiszfeld's iteration.
    """
    current = weights
    for _ in range(_SIMILARITY_ROUNDS):
        distances = np.linalg.norm(spectra - current[..., None, :] @ spectra, axis=-1)
        current = _normalised(weights / (distances + 1e-12))
    return _normalised(current * (current > _LEAST_WEIGHT))


def _normalised(numbers: Array) -> Array:
    return numbers / numbers.sum(axis=-1, keepdims=True)


def allot(shares: Array, n_draws: int) -> Array:
    """Whole numbers in proportion. Rounding the running sum keeps the total."""
    return np.diff(np.round(np.cumsum(np.r_[0, shares]) * n_draws)).astype(int)
