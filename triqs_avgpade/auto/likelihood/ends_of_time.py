"""What the two ends of imaginary time mean for the fit: half bins, or times that are missing.

CT-HYB measures averages over bins around each τ. The first and the last bin have half the width, so they
lie off the curve through the others. Some solvers also adjust those two to the sum rule. Ends that lie off
the curve are therefore left out. They come back if `far_weight` finds a band that shows in them alone.
"""

from dataclasses import replace

import numpy as np

from ...preparation.series import Basis
from .compression import Data, signed_misfit
from .observations import Observations, parts
from .scale import Scale

_OFF_THE_CURVE = 14.0  # χ² of the two ends, which values at points exceed once in a thousand times
_LEAST_SEEN = 0.01  # the signal of a pole, over that of its mirror image at the extent of the spectrum
_UNSEEN_WEIGHT = 0.003  # of the total: the error with which it is set to 0
_ROW_ACCURACY = 1e-9  # relative, of the singular values with which that weight is read from the nodes
_WIDEST = 30.0  # half a bin times an energy; a pole beyond shows in the end bins alone


def with_ends_examined(
    observed: Observations, basis: Basis, scale: Scale
) -> tuple[Observations, tuple[str, ...]]:
    """The observations without τ = 0 and β, if those lie off the curve; and then a note that says so.

    If averaging over bins of τ explains the two ends, the other rows get the kernel of such averages.
    """
    if not basis.has_ends:
        return observed, ()
    as_points = _ends_chi2(observed, scale)
    is_bent = not scale.signed and _bends_the_wrong_way(observed)
    if not is_bent and as_points < _OFF_THE_CURVE:
        return observed, ()
    # The mean of exp(−eτ) over a bin is its value at the centre, times sinh(x)/x with x = e · half the bin.
    half_widths = np.clip(abs(observed.energies) * np.pi * basis.points[1] / 2, 1e-9, _WIDEST)
    kernel = observed.kernel * (np.sinh(half_widths) / half_widths)
    # A half bin reaches inwards from its end, where exp(−eτ) either falls or rises.
    inwards = np.outer([-1, 1], np.copysign(half_widths, observed.energies))
    kernel[[0, -1]] = observed.kernel[[0, -1]] * np.expm1(inwards) / inwards
    are_bins = is_bent or _ends_chi2(replace(observed, kernel=kernel), scale) < as_points - _OFF_THE_CURVE
    inner = slice(1, -1)
    without_ends = replace(
        observed,
        values=observed.values[inner],
        errors=observed.errors[inner],
        correlated=observed.correlated[inner],
        runs=None if observed.runs is None else observed.runs[:, inner],
        counts=observed.counts[inner],
        kernel=(kernel if are_bins else observed.kernel)[inner],
        constant=observed.constant[inner],
    )
    remedy = "the values were taken as averages over bins of τ" if are_bins else "they were left out"
    return without_ends, (f"the two ends lie off the curve, so {remedy}",)


def without_unseen_weight(data: Data, observed: Observations, scale: Scale) -> tuple[Data, str]:
    """Times that stop far short of β show only one side of ω = 0. Keep the prior from filling the other.

    Return the fit with the further datum that the weight there is 0, and "below" or "above" for that side.
    """
    signal = np.linalg.norm(observed.kernel / observed.errors[:, None], axis=0) * scale.weight
    energies = observed.energies / scale.extent
    below, above = np.interp([-1, 1], energies, signal)
    if min(below, above) > _LEAST_SEEN * max(below, above):
        return data, ""
    unseen = 1 / (1 + (signal / (_LEAST_SEEN * max(below, above))) ** 2) * (energies * (above - below) < 0)
    envelope = scale.envelope(observed.energies) / scale.weight
    terms = parts(envelope / (data.z[:, None] - energies)).T
    row = np.linalg.lstsq(terms, unseen * envelope, rcond=_ROW_ACCURACY)[0]
    return data.with_rows(row[:, None] / _UNSEEN_WEIGHT, np.zeros(1)), "below" if below < above else "above"


def _bends_the_wrong_way(observed: Observations) -> bool:
    """A sum of exponentials with one sign has G₀ G₂ ≥ G₁². This shows the half bins even on a coarse grid."""
    ends = np.array([[0, 1, 2], [-1, -2, -3]])
    (first, second, third), errors = observed.values[ends].T, observed.errors[ends].T
    error = np.linalg.norm(errors * [third, 2 * second, first], axis=0)
    return bool(np.any(second**2 - first * third > np.sqrt(_OFF_THE_CURVE) * error))


def _ends_chi2(observed: Observations, scale: Scale) -> float:
    """What the two ends add to the misfit of the best spectrum, of either sign, within the envelope."""
    columns = observed.kernel * scale.envelope(observed.energies)
    columns, values = columns / observed.errors[:, None], observed.values / observed.errors
    return signed_misfit(columns, values) - signed_misfit(columns[1:-1], values[1:-1])
