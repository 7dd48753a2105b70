"""How many of the draws each member makes."""

from collections.abc import Sequence

import numpy as np

from ..numerics.arrays import Array
from .calibration import CALIBRATION, cost_of
from .families.protocol import Member


def probabilities(members: Sequence[Member], sharp: bool) -> Array:
    """By evidence, tempered since no family holds the truth; the more so, the more the data have settled."""
    costs = np.array([cost_of(member, sharp) for member in members])
    temperature = CALIBRATION["temperature"] + CALIBRATION["warming"] * members[costs.argmin()].occam
    weights = np.exp((costs.min() - costs) / (2 * temperature))
    # Lines count only if they are the majority: a few of them would put needles on a continuum.
    lines = np.array([member.is_sharp for member in members])
    if weights[lines].sum() < weights[~lines].sum():
        weights[lines] = 0
    return weights / weights.sum()


def allot(probabilities: Array, n_draws: int) -> Array:
    """Whole numbers in proportion. Rounding the running sum lets many small shares add up to a draw."""
    return np.diff(np.round(np.cumsum(np.r_[0, probabilities]) * n_draws)).astype(int)
