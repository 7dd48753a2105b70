"""Times that do not span 0 to β: half of a symmetric function, or a β that had to be guessed."""

import numpy as np

from ..numerics.arrays import Array
from .samples import Samples
from .series import Series

_SAME_TIME = 1e-6  # of β; files round their times
_MISSING_WEIGHT = (0.004, 0.3)  # of a Green's function. Less may be noise, and more is no Green's function
_CLEARLY = 5.0  # standard errors
_GROUND_STATE = 16.0  # β over the last time


def resolvable_beta(times: Array, beta: float) -> float:
    """Times up to τ resolve energies down to 1/τ. To them, all temperatures far below that are alike."""
    return min(beta, _GROUND_STATE * float(times.max()))


def times_in_use(times: Array, beta: float, samples: Samples) -> tuple[Array, Array, tuple[str, ...]]:
    """The index of each value by rising time; whether it stands at β − τ, as a mirror image; and notes."""
    order = np.argsort(times)
    notes = (f"β was taken to be the last time, {beta:.6g}",) if samples.beta is None else ()
    is_half = abs(times.max() / beta - 0.5) < max(np.diff(times[order]).max() / beta, _SAME_TIME)
    is_symmetric = samples.bosonic if samples.symmetric is None else samples.symmetric
    if not (is_symmetric and (is_half or times.max() < beta / 2)) or samples.covariance is not None:
        return order, np.zeros(len(order), dtype=bool), notes
    images = order[beta - times[order] > times.max() + _SAME_TIME * beta][::-1]
    note = "the times end at β/2 or before, and f(β − τ) = f(τ) was taken for the rest"
    return np.r_[order, images], np.arange(len(order) + len(images)) >= len(order), (*notes, note)


def doubts_about_beta(series: Series, weight: float, is_green: bool) -> list[str]:
    """If the data speak against the last time being β. `weight` is the fitted one of an orbital."""
    basis, orbitals = series.basis, series.values.shape[1]
    sizes = abs(np.trace(basis.binned(series.values), axis1=1, axis2=2)) / orbitals
    errors = np.trace(series.point_errors(), axis1=1, axis2=2) / orbitals
    noise = _CLEARLY * np.linalg.norm(errors[[0, -1]])
    differ = abs(sizes[0] - sizes[-1]) > max(noise, _MISSING_WEIGHT[0] * sizes[0])
    taken = f"β, which was taken to be {series.beta:.6g}"
    if basis.bosonic:
        remedy = "give beta, or symmetric=False if χ is no autocorrelation"
        return [f"χ differs at the first and the last time, so that may not be {taken}; {remedy}"] * bool(
            differ
        )
    if is_green and max(_MISSING_WEIGHT[0], noise) < 1 - weight < _MISSING_WEIGHT[1]:
        return [f"−G(0) − G(β) is {weight:.3g} and not 1, so the times may stop short of {taken}; give beta"]
    if differ and sizes[-1] < sizes.min() + noise and not (is_green and abs(1 - weight) < _MISSING_WEIGHT[1]):
        return [f"f(τ) does not rise again at the end, so the times may stop short of {taken}; give beta"]
    return []
