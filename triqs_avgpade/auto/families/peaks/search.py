"""Search for the sums of peaks that the data favour: grow one of each line shape, then vary the best.

This is one kernel, so that other threads can run meanwhile. See `descent` for a peak's u and v.
"""

from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Array
from ....numerics.jit import kernel, pasted, subroutine
from ..protocol import misfit_of
from .descent import fit_peaks
from .shapes import ELLIPSE, GAUSSIAN, LEVEL, NARROW, count_parameters

MOST_PEAKS = 20
MIXED = ELLIPSE + 1  # the family of several shapes together; the others are numbered as their shapes

PEAK = np.dtype([("shape", np.int64), ("u", float), ("v", float), ("weight", float)])
SUM = np.dtype(
    [(name, np.int64) for name in ("count", "family", "visits")]
    + [(name, float) for name in ("chi2", "misfit", "occam", "cost")]
)
TALLY = np.dtype([(name, np.int64) for name in ("found", "moves", "work")])

# For each shape: the means of the priors on u and v, and their inverse standard deviations.
PRIORS = np.array(
    [
        [[0.0, 0.0], [0.5, 1.0]],
        [[0.0, -3.0], [0.5, 0.7]],
        [[0.0, -1.05], [0.5, 1.25]],
        [[0.0, -1.05], [0.5, 1.25]],
    ]
)
# −2 log of the prior for one more peak, and for a narrow one among smooth ones.
_COST_OF_PEAK, _COST_OF_NEEDLE = 4.0, 12.0
_COST_OF_VISITS = 10.0  # times their logarithm, so that the search moves on
_MOST_STEPS, _TOLERANCE = 35, 0.15

_SPLIT, _ADD, _REMOVE, _RESHAPE, _SHARPEN, _GO_ON, _ADD_PAIR = range(7)
_VARIATIONS = np.repeat([_SPLIT, _ADD, _REMOVE, _RESHAPE, _SHARPEN, _GO_ON], [4, 4, 4, 6, 2, 1])


class Search(NamedTuple):
    """The fit (see `Data`), and what has been found so far."""

    nodes: Array
    matrix: Array
    target: Array
    size: int
    terms: Array  # for each family: its own cost, and its share of the Occam penalty
    sharp: bool
    least_weight: float  # 0, or −∞ for a signed spectrum
    luck: Array  # for each move: three uniform random numbers and two normal ones
    peaks: Array  # a row of PEAK for each sum
    sums: Array
    tally: Array  # one TALLY


@kernel
def run_search(
    search: Search, shapes: Array, work_on_growth: float, work: float, rival: float, lead: float
) -> None:
    """Grow sums of each of `shapes`. Then vary the best ones, if they are within `lead` of the cost `rival`.

    Work is steps × peaks × rows × (nodes + peaks), as the time is. A clock would make the answer depend on
    the machine's load.
    """
    tally = search.tally[0]
    for shape in shapes:
        _grow(search, shape, tally.work + work_on_growth, rival + lead)
        for k in range(tally.found):
            rival = min(rival, search.sums[k].cost)
    most_work = tally.work + work
    while tally.found and tally.work < most_work and tally.moves < len(search.luck):
        parent = _most_promising(search)
        if search.sums[parent].cost > rival + lead:
            break
        search.sums[parent].visits += 1
        _fit(search, _vary(search, parent, _VARIATIONS[int(search.luck[tally.moves, 2] * len(_VARIATIONS))]))


@pasted
def _grow(search: Search, shape: int, most_work: float, most_cost: float) -> None:
    current, tally, sums = np.int64(-1), search.tally[0], search.sums
    for count in (1, 3):  # a single broad peak may come out with negative weight
        if current < 0:
            peaks, v = search.peaks[tally.found], 0.5 if count == 1 else -1.0
            for k in range(count):
                _put(peaks, k, shape, 2.0 * k + 1 - count, v)
            current = _fit(search, count)
    lowest_cost, lowest_chi2, failures = np.inf, np.inf, 0
    while current >= 0 and tally.work < most_work:
        # A peak that does not pay for itself may still open the way for the next.
        cost, chi2 = sums[current].cost, sums[current].chi2
        failures = 0 if cost < lowest_cost - 0.5 or chi2 < lowest_chi2 / 3 else failures + 1
        if failures >= (1 if chi2 < search.size else 2 if chi2 < 4 * search.size else 4):
            return
        # What its parameters would cost if it fitted the data. More peaks cost more.
        unsettled = count_parameters(shape, sums[current].count) * np.log(max(chi2 / search.size, 1.0))
        least = cost - misfit_of(chi2, search.size) + search.terms[shape, 1] * unsettled
        if least > most_cost:
            return
        lowest_cost, lowest_chi2, best = min(lowest_cost, cost), min(lowest_chi2, chi2), np.int64(-1)
        for move in (_SPLIT, _ADD, _ADD_PAIR if failures else _SPLIT):
            child = _fit(search, _vary(search, current, move))
            if child >= 0 and (best < 0 or sums[child].cost < sums[best].cost):
                best = child
        current = best if best >= 0 else current


@subroutine
def _most_promising(search: Search) -> int:
    best, lowest = 0, np.inf
    for k in range(search.tally[0].found):
        cost = search.sums[k].cost + _COST_OF_VISITS * np.log(search.sums[k].visits)
        if cost < lowest:
            best, lowest = k, cost
    return best


@subroutine
def _put(peaks: Array, k: int, shape: int, u: float, v: float) -> None:
    peaks[k].shape, peaks[k].u, peaks[k].v = shape, u, v


@subroutine
def _copy(source: Array, target: Array, count: int) -> None:
    for k in range(count):
        target[k] = source[k]


@subroutine
def _vary(search: Search, parent: int, move: int) -> int:
    """Write a variation of a sum into the first free place, and return its number of peaks."""
    tally, count, family = search.tally[0], search.sums[parent].count, search.sums[parent].family
    peaks, luck = search.peaks[tally.found], search.luck[tally.moves % len(search.luck)]
    _copy(search.peaks[parent], peaks, count)
    tally.moves += 1
    k = int(luck[0] * count)
    shape, u, v = peaks[k].shape, peaks[k].u, peaks[k].v
    if move == _SPLIT:
        apart = (0.4 + 0.6 * luck[1]) * (0.3 if shape == LEVEL else np.arcsinh(np.exp(v)))
        _put(peaks, k, shape, u - apart, min(v - 0.35, 0.0))
        _put(peaks, count, shape, u + apart, min(v - 0.35, 0.0))
        return count + 1
    if move in (_ADD, _ADD_PAIR):  # a symmetric spectrum gains nothing from a single peak on one side
        u, v = 1.6 * luck[3], PRIORS[shape, 0, 1] + 0.5 * luck[4]
        _put(peaks, count, shape, u, v)
        _put(peaks, count + 1, shape, -u, v)
        return count + (1 if move == _ADD else 2)
    if move == _REMOVE:
        peaks[k] = peaks[count - 1]
        return count - 1
    if move == _SHARPEN and family > NARROW:  # the narrowest peak may be a pole
        for j in range(count):
            if peaks[j].shape != NARROW and (peaks[k].shape == NARROW or peaks[j].v < peaks[k].v):
                k = j
        peaks[k].shape = NARROW
    if move == _RESHAPE:
        new = (
            NARROW
            if shape == LEVEL
            else LEVEL
            if search.sharp
            else ELLIPSE
            if shape == GAUSSIAN
            else GAUSSIAN
        )
        alone = family > NARROW and luck[1] > 0.3
        for j in range(count):
            if j == k or not alone:
                _put(peaks, j, new, peaks[j].u, PRIORS[new, 0, 1] if shape == LEVEL else peaks[j].v)
    return count


@subroutine
def _fit(search: Search, count: int) -> int:
    """Fit the sum in the first free place, dropping peaks of negative weight. Return its index, or −1."""
    tally = search.tally[0]
    peaks, new = search.peaks[tally.found], search.sums[tally.found]
    while 0 < count <= MOST_PEAKS:
        shapes, prior = np.empty(count, dtype=np.int64), np.empty((2, 2 * count))
        x, weights = np.empty(2 * count), np.empty(count)
        for k in range(count):
            shapes[k] = shape = peaks[k].shape
            x[2 * k], x[2 * k + 1] = peaks[k].u, 0.0 if shape == LEVEL else peaks[k].v
            for i in range(2):
                prior[0, 2 * k + i], prior[1, 2 * k + i] = PRIORS[shape, 0, i], PRIORS[shape, 1, i]
        chi2, misfit, occam, steps = fit_peaks(
            search.nodes,
            search.matrix,
            search.target,
            search.size,
            shapes,
            prior,
            x,
            weights,
            np.int64(_MOST_STEPS),
            _TOLERANCE,
            search.least_weight,
        )
        tally.work += (steps + 1) * count * len(search.target) * (search.nodes.shape[1] + count)
        if not np.isfinite(misfit + occam):
            break
        family, weakest, needles = shapes[0], 0, 0
        for k in range(count):
            peaks[k].u, peaks[k].v, peaks[k].weight = x[2 * k], x[2 * k + 1], weights[k]
            needles += shapes[k] == NARROW
            family = family if shapes[k] == shapes[0] else MIXED
            weakest = k if weights[k] < weights[weakest] else weakest
        if weights[weakest] > search.least_weight:
            new.count, new.family, new.visits, new.chi2, new.occam = count, family, 1, chi2, occam
            new.misfit = (
                misfit + _COST_OF_PEAK * count + (_COST_OF_NEEDLE * needles if family == MIXED else 0)
            )
            new.cost = new.misfit + search.terms[family, 0] + search.terms[family, 1] * occam
            return _remember(search)
        count -= 1
        peaks[weakest] = peaks[count]
    return -1


@subroutine
def _remember(search: Search) -> int:
    """Keep the sum in the first free place; or, if it was known, the better of the two."""
    sums, new = search.sums, search.tally[0].found
    count = sums[new].count
    for known in range(new):
        similar = sums[known].count == count and abs(sums[known].cost - sums[new].cost) < 1
        if similar and _are_alike(search.peaks[known], search.peaks[new], count):
            if sums[new].cost < sums[known].cost:
                sums[new].visits = sums[known].visits
                sums[known] = sums[new]
                _copy(search.peaks[new], search.peaks[known], count)
            return known
    if new + 1 == len(sums):  # the last place stays free to work in
        return -1
    search.tally[0].found += 1
    return new


@subroutine
def _are_alike(first: Array, second: Array, count: int) -> bool:
    for k in range(count):
        matched = False
        for j in range(count):
            matched |= first[k].shape == second[j].shape and abs(first[k].u - second[j].u) < 0.15
        if not matched:
            return False
    return True
