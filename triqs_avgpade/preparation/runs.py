"""What several runs of one function say about its noise, and about each other."""

from dataclasses import replace
from math import comb

import numpy as np

from ..numerics.arrays import Array
from .channel import Channel
from .noise import noise_of
from .problem import Problem

_SMOOTHING = 60.0  # the degrees of freedom that go into each variance
_DRIFT_CHANCE = 0.002  # that independent runs line up as well
_DRIFT_SHARE = 0.8  # of the variance; a drift no larger than the noise does no harm
_LEAST_RUNS_FOR_ORDER = 4
_LOW_FREQUENCIES = 5
# Slow Monte Carlo noise sets short CT-HYB runs of a Mott insulator 7 % apart in G, and 15 % in Σ.
_APART_IN_G, _APART_IN_SIGMA = 0.1, 0.2
_BEYOND_SCATTER = 4.0  # the factor by which runs that are so far apart must exceed their own scatter
_FAR_BEYOND_SCATTER = 100.0  # no slow noise gets there, so a tenth of that distance will do
_BEYOND_TAIL = 10.0  # the same, beside the scatter between the runs at the highest frequencies
_COMPARED, _ORDER = 10, 6  # the lowest frequencies; and the differences that show the scatter above them
_MIXED = 0.6  # of the squared step between independent runs
_ALIKE = 0.5  # of the scatter that the noise of each run leads one to expect


def smoothed_errors(runs: Array, law: Array) -> Array:
    """The errors of the mean of real `runs`, of shape (n_runs, n). Neighbours pool their ratio to `law`.

    Steps from point to point leave out the slow part of the noise, which is not independent.
    """
    steps = np.diff(runs / law, axis=1).var(axis=0, ddof=1) / len(runs) / 2
    ratios = (np.r_[steps[0], steps] + np.r_[steps, steps[-1]]) / 2
    places, width = np.arange(len(ratios)), _SMOOTHING / (len(runs) - 1) / 2 / np.sqrt(np.pi)
    shares = np.exp(-(((places[:, None] - places) / width) ** 2) / 2)
    return law * np.sqrt(shares @ ratios / shares.sum(axis=1))


def with_doubts_about_runs(problem: Problem, in_order: bool, kind: str) -> Problem:
    """Warn of runs that are different functions, that share their noise or, if `in_order`, that drift.

    A matrix is judged by its trace.
    """
    if problem.series is not None and problem.series.runs is not None:
        basis, runs = problem.series.basis, np.trace(problem.series.runs, axis1=2, axis2=3).real
        scatter = basis.scatter(runs.mean(axis=0)) / np.sqrt(basis.counts)
        rows, leading = basis.binned(runs.T).T, slice(None)
        on_matsubara = basis.transform(runs.T, float(np.median(problem.series.point_errors()))).T
    elif problem.runs is not None:
        on_matsubara = runs = np.trace(problem.runs, axis1=2, axis2=3)
        noise = noise_of(Channel(problem.z, runs.mean(axis=0), np.full(len(problem.z), 1e-300 * (1 + 1j))))
        measured = slice(noise.seam or noise.n_usable)
        rows, scatter = (
            np.ascontiguousarray(part[..., measured]).view(float) for part in (runs, noise.errors)
        )
        leading = slice(2 * _LOW_FREQUENCIES)
    else:
        return problem
    notes = (*problem.notes, f"the scatter of {len(runs)} runs informs the noise")
    doubts = _differ(on_matsubara, kind, problem.bosonic) or _doubts(rows, scatter, leading, in_order)
    return replace(problem, notes=notes, doubts=problem.doubts + doubts)


def _differ(runs: Array, kind: str, bosonic: bool) -> tuple[str, ...]:
    """Whether Matsubara `runs` are different functions: far apart, and in a smooth way, as noise is not."""
    low, order = runs[:, :_COMPARED], min(_ORDER, runs.shape[1] - 4)
    size = abs(low if bosonic or kind == "signed" else low.imag).mean(axis=0).max()
    limit = size * (_APART_IN_SIGMA if kind == "self_energy" else _APART_IN_G)
    spread, steps = low.std(axis=0, ddof=1), np.diff(runs[:, 2 : _COMPARED + _ORDER], order)
    scatter = np.sqrt(steps.var(axis=0, ddof=1).mean() / comb(2 * order, order))
    # An insulator's noise is smooth too. But it does not fall with the frequency, as a difference does.
    tail = runs[:, -runs.shape[1] // 4 :]
    in_tail = np.median((tail.real if bosonic else tail.imag).std(axis=0, ddof=1))
    distance = np.sqrt(np.mean(spread**2))
    is_far = distance > max(limit, _BEYOND_SCATTER * scatter)
    is_precise = np.median(spread) > max(limit / 10, _FAR_BEYOND_SCATTER * scatter, _BEYOND_TAIL * in_tail)
    if not (is_far or is_precise):
        return ()
    return (
        f"the runs differ by {distance / size:.0%}, far beyond the noise within each, so they are different "
        "functions, as in a series in U, or have not converged; continue each on its own, or run longer",
    )


def _doubts(runs: Array, scatter_within: Array, leading: slice, in_order: bool) -> tuple[str, ...]:
    """For real runs, whose mean scatters by `scatter_within` between points. A drift shows in `leading`."""
    deviations, count = runs - runs.mean(axis=0), len(runs)
    spread = runs.std(axis=0, ddof=1)
    varies = np.any(runs != runs[0], axis=0)
    if not varies.any():
        return ("the runs are identical, and say nothing about the noise; give one, or independent ones",)
    remedy = "the band may be too narrow; give independent runs, or iterations that lie farther apart"
    if np.median(spread[varies] / np.sqrt(count) / (scatter_within[varies] + 1e-300)) < _ALIKE:
        return (f"the runs share their noise, as mixing makes them do, so {remedy}",)
    if not in_order or count < _LEAST_RUNS_FOR_ORDER:
        return ()
    if _drifts(deviations[:, leading]):
        return ("the runs drift, so the loop has not converged; leave out the early ones, or iterate on",)
    # Von Neumann's ratio is 1 for independent runs. Smooth noise has too few degrees of freedom for it.
    rough = varies & (scatter_within > _ALIKE * spread / np.sqrt(count))
    steps = np.mean(np.diff(deviations[:, rough], axis=0) ** 2, axis=0) / (2 * spread[rough] ** 2)
    if rough.sum() > _SMOOTHING and steps.mean() < _MIXED:
        return (f"successive runs are alike, as mixing makes them, so {remedy}",)
    return ()


def _drifts(deviations: Array) -> bool:
    """Whether the way in which the runs differ most follows their order, straight or as a loop settles."""
    from scipy.special import stdtr  # slow to import

    count = len(deviations)
    ways, sizes, _ = np.linalg.svd(deviations, full_matrices=False)
    courses = (np.arange(count), 0.5 ** np.arange(count))
    square = min(max(np.corrcoef(ways[:, 0], course)[0, 1] ** 2 for course in courses), 1 - 1e-12)
    chance = 2 * stdtr(count - 2, -np.sqrt(square * (count - 2) / (1 - square)))
    return bool(chance < _DRIFT_CHANCE and square * sizes[0] ** 2 > _DRIFT_SHARE * (sizes @ sizes))
