"""Search for the sums of peaks that the data favour: grow one of each line shape, then vary the best.

This is one kernel, so that other threads can run meanwhile. A sum is an array with a row
(shape, u, v, weight) for each peak; see `fit_peaks` for u and v.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array
from ..numerics.jit import kernel, pasted, subroutine
from .evidence import cost_of
from .fit_peaks import fit_peaks
from .shapes import BAND, GAUSSIAN, LEVEL, NARROW

MOST_PEAKS = 20
MIXED = BAND + 1  # the family of several shapes together; the others are numbered as their shapes

# For each shape: the means of the priors on u and v, and their inverse standard deviations.
PRIORS = np.array(
    [
        [[0.0, 0.0], [0.5, 1.0]],
        [[0.0, -3.0], [0.5, 0.7]],
        [[0.0, -1.05], [0.5, 1.25]],
        [[0.0, -1.05], [0.5, 1.25]],
    ]
)

# Work is steps × peaks × rows. A clock would make the answer depend on the machine's load.
_WORK = 2.2e6
_WORK_ON_GROWTH = 2.5e6  # at most, for each shape
_COST_OF_NEEDLE = 12.0  # for a narrow peak among smooth ones
_MOST_VARIATIONS = 200

SHAPE, U, V, WEIGHT = range(4)
COUNT, FAMILY, CHI2, OCCAM, COST, VISITS = range(6)
FOUND, MOVES, WORK = range(3)
_SPLIT, _ADD, _REMOVE, _RESHAPE, _SHARPEN, _GO_ON, _ADD_PAIR = range(7)
_VARIATIONS = np.repeat([_SPLIT, _ADD, _REMOVE, _RESHAPE, _SHARPEN, _GO_ON], [4, 4, 4, 6, 2, 1])


class Search(NamedTuple):
    """The fit (see `Compressed`), the costs (see `evidence`), and what has been found so far."""

    nodes: Array
    matrix: Array
    target: Array
    freedom: float
    terms: Array
    margins: Array
    sharp: bool
    draws: Array  # for each move: three uniform random numbers and two normal ones
    sums: Array
    records: Array  # for each sum: COUNT, FAMILY, …
    tally: Array  # FOUND, MOVES, WORK


@kernel
def run_search(search: Search, effort: float) -> None:
    """An `effort` below 1 shortens it."""
    for shape in range(NARROW + 1 if search.sharp else BAND + 1):
        _grow(search, shape, search.tally[WORK] + effort * _WORK_ON_GROWTH)
    for _ in range(int(effort * _MOST_VARIATIONS)):
        if search.tally[WORK] > effort * _WORK or not search.tally[FOUND]:
            break
        parent = _most_promising(search)
        search.records[parent, VISITS] += 1
        luck = search.draws[search.tally[MOVES] % len(search.draws), 2]
        _fit(search, _vary(search, parent, _VARIATIONS[int(luck * len(_VARIATIONS))]))


@pasted
def _grow(search: Search, shape: int, most_work: float) -> None:
    current = np.int64(-1)
    for count in (1, 3):  # a single broad peak may come out with negative weight
        if current < 0:
            peaks, v = search.sums[search.tally[FOUND]], 0.5 if count == 1 else -1.0
            for k in range(count):
                _put(peaks, k, float(shape), 2.0 * k + 1 - count, v)
            current = _fit(search, count)
    records, lowest_cost, lowest_chi2, failures = search.records, np.inf, np.inf, 0
    while current >= 0 and search.tally[WORK] < most_work:
        # A peak that does not pay for itself may still open the way for the next.
        cost, chi2 = records[current, COST], records[current, CHI2]
        failures = 0 if cost < lowest_cost - 0.5 or chi2 < lowest_chi2 / 3 else failures + 1
        if failures >= (2 if chi2 < 3 * search.freedom else 4):
            return
        lowest_cost, lowest_chi2, best = min(lowest_cost, cost), min(lowest_chi2, chi2), np.int64(-1)
        for move in (_SPLIT, _ADD, _ADD_PAIR if failures else _SPLIT):
            child = _fit(search, _vary(search, current, move))
            if child >= 0 and (best < 0 or records[child, COST] < records[best, COST]):
                best = child
        current = best if best >= 0 else current


@subroutine
def _most_promising(search: Search) -> int:
    """Each visit makes a sum less attractive, so that the search moves on."""
    best, lowest = 0, np.inf
    for k in range(search.tally[FOUND]):
        record = search.records[k]
        cost = (
            record[COST] + search.margins[int(record[FAMILY])] * record[OCCAM] + 10 * np.log(record[VISITS])
        )
        if cost < lowest:
            best, lowest = k, cost
    return best


@subroutine
def _put(peaks: Array, k: int, shape: float, u: float, v: float) -> None:
    peaks[k, SHAPE], peaks[k, U], peaks[k, V] = shape, u, v


@subroutine
def _copy(source: Array, target: Array, count: int) -> None:
    for k in range(count):
        for column in range(source.shape[1]):
            target[k, column] = source[k, column]


@subroutine
def _vary(search: Search, parent: int, move: int) -> int:
    """Write a variation of a sum into the first free place, and return its number of peaks."""
    peaks, count = search.sums[search.tally[FOUND]], int(search.records[parent, COUNT])
    _copy(search.sums[parent], peaks, count)
    draw = search.draws[search.tally[MOVES] % len(search.draws)]
    search.tally[MOVES] += 1
    k = int(draw[0] * count)
    shape, u, v = peaks[k, SHAPE], peaks[k, U], peaks[k, V]
    if move == _SPLIT:
        apart = (0.4 + 0.6 * draw[1]) * (0.3 if shape == LEVEL else np.arcsinh(np.exp(v)))
        _put(peaks, k, shape, u - apart, min(v - 0.35, 0.0))
        _put(peaks, count, shape, u + apart, min(v - 0.35, 0.0))
        return count + 1
    if move in (_ADD, _ADD_PAIR):  # a symmetric spectrum gains nothing from a single peak on one side
        u, v = 1.6 * draw[3], PRIORS[int(shape), 0, 1] + 0.5 * draw[4]
        _put(peaks, count, shape, u, v)
        _put(peaks, count + 1, shape, -u, v)
        return count + (1 if move == _ADD else 2)
    if move == _REMOVE:
        _copy(peaks[count - 1 :], peaks[k:], np.int64(1))
        return count - 1
    if move == _SHARPEN and search.records[parent, FAMILY] > NARROW:  # the narrowest peak may be a pole
        for j in range(count):
            if peaks[j, SHAPE] != NARROW and (peaks[k, SHAPE] == NARROW or peaks[j, V] < peaks[k, V]):
                k = j
        peaks[k, SHAPE] = NARROW
    if move == _RESHAPE:
        new = NARROW if shape == LEVEL else LEVEL if search.sharp else BAND if shape == GAUSSIAN else GAUSSIAN
        alone = search.records[parent, FAMILY] > NARROW and draw[1] > 0.3
        for j in range(count):
            if j == k or not alone:
                _put(peaks, j, float(new), peaks[j, U], PRIORS[new, 0, 1] if shape == LEVEL else peaks[j, V])
    return count


@subroutine
def _fit(search: Search, count: int) -> int:
    """Fit the sum in the first free place, dropping peaks of negative weight. Return its index, or −1."""
    place = search.tally[FOUND]
    peaks = search.sums[place]
    while 0 < count <= MOST_PEAKS:
        shapes, prior = np.empty(count, dtype=np.int64), np.empty((2, 2 * count))
        x, weights = np.empty(2 * count), np.empty(count)
        for i in range(2 * count):
            shapes[i // 2] = shape = int(peaks[i // 2, SHAPE])
            prior[0, i], prior[1, i] = PRIORS[shape, 0, i % 2], PRIORS[shape, 1, i % 2]
            x[i] = 0.0 if shape == LEVEL and i % 2 else peaks[i // 2, U + i % 2]
        chi2, from_prior, occam, steps = fit_peaks(
            search.nodes,
            search.matrix,
            search.target,
            search.freedom,
            shapes,
            prior,
            x,
            weights,
            np.int64(35),
            0.15,
        )
        search.tally[WORK] += steps * count * len(search.target)
        if not np.isfinite(chi2 + from_prior + occam):
            break
        family, weakest, needles = shapes[0], 0, 0
        for k in range(count):
            peaks[k, U], peaks[k, V], peaks[k, WEIGHT] = x[2 * k], x[2 * k + 1], weights[k]
            needles += shapes[k] == NARROW
            family = family if shapes[k] == shapes[0] else MIXED
            weakest = k if weights[k] < weights[weakest] else weakest
        if weights[weakest] > 0:
            record = search.records[place]
            record[COUNT], record[FAMILY], record[CHI2], record[OCCAM] = count, family, chi2, occam
            record[COST] = from_prior + cost_of(search.terms[family], count, chi2, search.freedom, occam)
            record[COST] += _COST_OF_NEEDLE * needles if family == MIXED else 0
            record[VISITS] = 1
            return _remember(search, place)
        count -= 1
        _copy(peaks[count:], peaks[weakest:], np.int64(1))
    return -1


@subroutine
def _remember(search: Search, new: int) -> int:
    """Keep the sum; or, if it was known, the better of the two."""
    records, count = search.records, int(search.records[new, COUNT])
    for known in range(new):
        similar = records[known, COUNT] == count and abs(records[known, COST] - records[new, COST]) < 1
        if similar and _are_alike(search.sums[known], search.sums[new], count):
            if records[new, COST] < records[known, COST]:
                records[new, VISITS] = records[known, VISITS]
                _copy(records[new:], records[known:], np.int64(1))
                _copy(search.sums[new], search.sums[known], count)
            return known
    if new + 1 == len(records):  # the last place stays free to work in
        return -1
    search.tally[FOUND] += 1
    return new


@subroutine
def _are_alike(first: Array, second: Array, count: int) -> bool:
    for k in range(count):
        matched = False
        for j in range(count):
            matched |= first[k, SHAPE] == second[j, SHAPE] and abs(first[k, U] - second[j, U]) < 0.15
        if not matched:
            return False
    return True
