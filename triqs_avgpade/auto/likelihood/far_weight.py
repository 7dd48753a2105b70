"""Find weight that the first guess at the scale has missed, before errors or drifts are blamed for it.

A pole or a narrow peak at ω = 0 makes a function fall as 1/z long before its bands are reached. If the
frequencies end soon after, or the step in τ is long, `scale_of` takes that peak for the whole spectrum. The
bands then lie outside the envelope, and look like a drift, like smooth errors, or like two bad ends of G(τ).

So ask a fit that has no envelope: non-negative least squares on poles within ±R. The least R that fits as
well as any is the `reach` that the data demand: here an energy, unlike the matrix in `compression`.
"""

from dataclasses import replace

import numpy as np

from ...numerics.arrays import Array
from ...numerics.least_squares import non_negative_fit
from .compression import signed_misfit, whitening
from .hidden_errors import orthonormal
from .observations import Observations
from .scale import Scale

_GRID_ERROR = 1e-5  # of the largest value: positive weights on the grid of poles follow a spectrum no better
_POOR_FIT = 3.0  # χ² per observation
_AS_WELL = 16.0  # in χ²: four standard errors
# What counts as far, in units of the first extent; and the least share of the weight above the lowest
# frequency that must lie there. Nearer weight the members can hold, unless it was left out with the ends.
_FAR_AND_SHARE, _FAR_AND_SHARE_OF_ENDS = (10.0, 0.005), (2.5, 0.05)
_STEP = 1.3  # from one reach to the next
_EXTENT_OVER_REACH = 0.7  # as for a semicircle


def wider_scale(observed: Observations, scale: Scale, lost_ends: bool) -> Scale | None:
    """The scale of the narrowest positive spectrum that fits, if that has weight far outside `scale`.

    `observed` have their known errors, and both ends if they are times. `lost_ends` says that those
    were left out on the first `scale`.
    """
    floor = _GRID_ERROR * abs(observed.values).max() / np.sqrt(observed.counts)
    observed = replace(observed, errors=np.maximum(observed.errors, floor))
    whitened = whitening(observed)
    system = whitened(np.column_stack([observed.kernel, observed.values]))
    static = orthonormal(whitened(observed.constant[:, None]))
    system -= static @ (static.T @ system)
    kernel, values, distances = system[:, :-1], system[:, -1], abs(observed.energies)
    factor, least_share = _FAR_AND_SHARE_OF_ENDS if lost_ends else _FAR_AND_SHARE
    reach, is_far = factor * scale.extent, distances > factor * scale.extent

    # Fits of either sign are quicker, and settle most input: no spectrum fits it, or a near one does. The
    # latter says nothing on data that are more precise than the floor, where weights cancel unnoticed.
    anywhere, near = (signed_misfit(kernel[:, k] * scale.weight, values) for k in (slice(None), ~is_far))
    is_noisy = anywhere > len(values) / _POOR_FIT
    if anywhere > _POOR_FIT * len(values) or (is_noisy and near < anywhere + _AS_WELL):
        return None

    def fit(reach: float) -> tuple[float, Array]:
        weights = np.zeros(len(distances))
        weights[distances <= reach] = non_negative_fit(kernel[:, distances <= reach], values)
        return float(np.sum((kernel @ weights - values) ** 2)), weights

    least, _ = fit(np.inf)
    while (found := fit(reach))[0] > least + _AS_WELL * max(least / len(values), 1):
        reach *= _STEP
    slow, fast, far = (found[1][chosen].sum() for chosen in (distances < 1, distances >= 1, is_far))
    if far <= least_share * fast:
        return None
    return Scale.rounded(slow + fast, _EXTENT_OVER_REACH * reach, reach < observed.highest, slow / fast)
