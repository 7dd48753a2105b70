"""Tell values of G at times τ from averages over bins around them, as CT-HYB measures them.

The first and the last bin have half the width, so they lie off the curve through the others. Some solvers
also adjust those two to the sum rule. They are therefore left out.
"""

from dataclasses import replace

import numpy as np

from ...numerics.arrays import Array, triangular_factor
from ...numerics.pivoting import leading_directions
from ...preparation.series import Basis
from .observations import Observations
from .scale import Scale

_OFF_THE_CURVE = 14.0  # χ² of the two ends, which values at points exceed once in a thousand times
_WIDEST = 30.0  # half a bin times an energy; a pole beyond shows in the end bins alone


def with_bins_recognised(
    observed: Observations, basis: Basis, scale: Scale
) -> tuple[Observations, tuple[str, ...]]:
    if not basis.has_ends or not (
        (not scale.signed and _bends_the_wrong_way(observed)) or _ends_chi2(observed, scale) > _OFF_THE_CURVE
    ):
        return observed, ()
    half_widths = np.clip(abs(observed.energies) * np.pi * basis.points[1] / 2, 1e-9, _WIDEST)
    inner = slice(1, -1)
    binned = replace(
        observed,
        values=observed.values[inner],
        errors=observed.errors[inner],
        correlated=observed.correlated[inner],
        runs=None if observed.runs is None else observed.runs[:, inner],
        counts=observed.counts[inner],
        kernel=observed.kernel[inner] * (np.sinh(half_widths) / half_widths),
        constant=observed.constant[inner],
    )
    return binned, ("the two ends lie off the curve, so the values were taken as averages over bins of τ",)


def _bends_the_wrong_way(observed: Observations) -> bool:
    """A sum of exponentials with one sign has G₀ G₂ ≥ G₁². This shows the half bins even on a coarse grid."""
    ends = np.array([[0, 1, 2], [-1, -2, -3]])
    (first, second, third), errors = observed.values[ends].T, observed.errors[ends].T
    error = np.linalg.norm(errors * [third, 2 * second, first], axis=0)
    return bool(np.any(second**2 - first * third > np.sqrt(_OFF_THE_CURVE) * error))


def _ends_chi2(observed: Observations, scale: Scale) -> float:
    """What the two ends add to the misfit of the best spectrum, of either sign, within the envelope."""
    columns = np.column_stack(
        [observed.kernel * scale.envelope(observed.energies), observed.constant * scale.weight]
    )
    columns, values = columns / observed.errors[:, None], observed.values / observed.errors
    return _misfit(columns, values) - _misfit(columns[1:-1], values[1:-1])


def _misfit(columns: Array, values: Array) -> float:
    directions, reach = leading_directions(columns, 0.1, 0)
    along = directions @ values
    factor = triangular_factor(np.r_[reach.T, np.eye(len(reach))])
    return float(np.sum((values - along @ directions) ** 2) + np.sum(np.linalg.solve(factor.T, along) ** 2))
