"""How many of the draws each member makes."""

from collections.abc import Sequence

import numpy as np

from ..numerics.arrays import Array
from .calibration import probability
from .families.protocol import Member


def probabilities(members: Sequence[Member], sharp: bool) -> Array:
    """By evidence, as calibrated."""
    costs = np.array([member.cost(sharp) for member in members])
    weights = probability(costs - costs.min(), members[costs.argmin()].occam)
    # Lines count only if they are the majority: a few of them would put needles on a continuum.
    lines = np.array([member.is_sharp for member in members])
    if weights[lines].sum() < weights[~lines].sum():
        weights[lines] = 0
    return weights / weights.sum()


def allot(probabilities: Array, n_draws: int) -> Array:
    """Whole numbers in proportion. Rounding the running sum lets many small shares add up to a draw."""
    return np.diff(np.round(np.cumsum(np.r_[0, probabilities]) * n_draws)).astype(int)
