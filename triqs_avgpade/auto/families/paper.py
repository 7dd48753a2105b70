"""The paper's ensemble as a member: the mean of the most similar least-squares Padé approximants.

They assume nothing but analyticity, and have the evidence of such a model. So they count where precise data
show more structure than any simpler description holds, as those of an open shell do. They have spurious
poles and dips below 0, so a causal function stands in for them.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...pade.ensemble import Fits, evenly, fit_members, wants_mirroring
from ...pade.selection import summed_distances
from ..calibration import CALIBRATION
from ..likelihood.scale import rounded
from ..resampling import resampled
from .protocol import LEAST_IN_LINES, Function, Member, Task, assuming_nothing, can_compete, in_turn
from .stand_in import Probe

# A thinned ensemble, as good as the paper's at a tenth of the work. Members differ most by their n₀.
_STARTS = {True: tuple(range(-7, 0)), False: tuple(range(-5, 2))}  # with and without mirroring
_POINTS = np.array([48, 62, 76])
_COEFFICIENTS = np.array([44, 58])
_ROUNDING = 2.0**-46  # relative; or the last digits, which a change of unit alters, would decide
_NAMES = ("pade", "pade lines")
_LEAST_POINTS, _LEAST_PHYSICAL = 24, 6
_KEPT = 0.75  # of the physical ones: more than in the paper, since they are fewer
_MOST_DRAWS, _LEAST_DRAWS = 6, 4  # that differ


def fit(task: Task, rivals: Sequence[Member]) -> list[Member]:
    data = task.data
    if (
        task.signed
        or len(task.z) < _LEAST_POINTS
        or not any(can_compete(name, data.size, data.information, rivals, task.sharp) for name in _NAMES)
    ):
        return []
    fits, probe = _ensemble(task), Probe(data)
    values, physical = fits.at(probe.z, physical_only=True)
    rows = np.flatnonzero(physical)
    if len(rows) < _LEAST_PHYSICAL:
        return []
    ranked = rows[np.argsort(summed_distances(values.imag, rows, probe.steps), kind="stable")]
    similar, values = ranked[: math.ceil(_KEPT * len(rows))], values * fits.value_unit
    mean = values[similar].mean(axis=0)
    best = probe.stand_in(mean, fits.rough_poles(similar[0]), data.target)
    lines = best.share_in_lines > LEAST_IN_LINES
    if task.sharp and not lines:
        return []

    def draw(count: int, rng: np.random.Generator) -> list[Function]:
        """Single approximants, from the central to the remote, each with resampled data."""
        distinct = min(count, len(similar), max(round(_MOST_DRAWS * task.effort), _LEAST_DRAWS))
        chosen = similar[evenly(distinct, len(similar))]
        widened = mean + CALIBRATION["spread"] * (values[chosen] - mean)
        starts = zip(
            widened, map(fits.rough_poles, chosen), resampled(data, best.noise, distinct, rng), strict=True
        )
        return in_turn([probe.stand_in(*start, best.noise).function for start in starts], count, rng)

    return assuming_nothing(
        _NAMES[lines], data, 2 * int(fits.degrees[similar[0]]), lines, best.function, draw
    )


def _ensemble(task: Task) -> Fits:
    lowest = abs(task.z[0])  # Matsubara frequencies are whole multiples of it, which rounding keeps
    z = rounded(lowest, _ROUNDING * lowest) * rounded(task.z / lowest, _ROUNDING * abs(task.z) / lowest)
    dynamic = rounded(task.values, _ROUNDING * abs(task.values - task.static).max()) - task.static
    shrink = min(1.0, len(z) / _POINTS[-1])
    points, coefficients = (_POINTS * shrink).astype(int), 2 * (_COEFFICIENTS * shrink / 2).astype(int)
    sizes = np.array([(m, n) for m in np.unique(points) for n in np.unique(coefficients) if n <= m])
    starts = _STARTS[wants_mirroring(dynamic)]
    return fit_members(z, dynamic, starts, sizes[sizes[:, 0] + starts[-1] - 1 <= len(z)], "double-double")
