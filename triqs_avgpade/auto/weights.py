"""The members' weights in the answer, and their shares of the draws."""

import numpy as np

from ..numerics.arrays import Array
from .calibration import probability

_LEAST_WEIGHT = 2e-3


def weights_and_shares(costs: Array, occams: Array, is_sharp: Array) -> tuple[Array, Array]:
    """Along the last axis, which holds the members."""
    best = costs.argmin(axis=-1)[..., None]
    excess, occam = costs - np.take_along_axis(costs, best, -1), np.take_along_axis(occams, best, -1)
    weights, shares = probability(excess, occam), probability(excess, occam, for_draws=True)
    # Lines count only if they are the majority: a few of them would put needles on a continuum.
    counts = ~is_sharp | (
        np.sum(weights * is_sharp, -1, keepdims=True) > np.sum(weights * ~is_sharp, -1, keepdims=True)
    )
    weights = _normalised(weights * counts)
    return _normalised(weights * (weights > _LEAST_WEIGHT)), _normalised(shares * counts)


def _normalised(numbers: Array) -> Array:
    return numbers / numbers.sum(axis=-1, keepdims=True)


def allot(shares: Array, n_draws: int) -> Array:
    """Whole numbers in proportion. Rounding the running sum lets many small shares add up to a draw."""
    return np.diff(np.round(np.cumsum(np.r_[0, shares]) * n_draws)).astype(int)
