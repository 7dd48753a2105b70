"""Fit all members of one n₀ in a single Givens sweep, in double-double arithmetic.

With the columns in the order 1, −f, z, −fz, z², …, a member with N coefficients is a combination of the
first N columns that best cancels column N + 1. So one triangular factor serves every N; and as the rows
are added one at a time, that factor passes through every M.

The rotations are Gentleman's, without square roots: the factor is √diagonal · (1 + upper).
A member's coefficients come out in the columns' order, a₀, b₀, a₁, b₁, …, with a_r = 0 and b_r = 1.

The same sweep is also written plainly, for double precision and, through mpmath, for any number of bits.
"""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ..numerics.arrays import Array
from ..numerics.formulas import formula
from ..numerics.jit import kernel, pasted
from ..numerics.lanes import WIDTH, aligned, padded, splat
from ..numerics.threads import advance
from . import double_double as dd

# Complex numbers of each lane: what a rotation starts from, and what comes of it.
_LANE_NUMBERS = 5
_PIVOT, _DIAGONAL_AND_WEIGHT, _SINE, _DIAGONAL_AND_COSINE, _NEW_DIAGONAL_AND_WEIGHT = range(_LANE_NUMBERS)


def fit_members(
    z: Array, values: Array, n_points: Array, n_coefficients: Array, precision: str | int
) -> Array:
    """The coefficients of each member, as double-double numbers of shape (members, 4, columns).

    A member fits the first M = `n_points` of the `values` at `z` with N = `n_coefficients`. Both have the
    shape (members,), and are sorted by M and then by N. `precision` is as in `Settings`.
    """
    if precision != "double-double":
        return _fit_plainly(z, values, n_points, n_coefficients, precision)
    pivots = int(n_coefficients.max())
    columns = padded(pivots + 2)
    data = np.zeros((1, 4, len(z) + WIDTH))
    data[0, :, : len(z)] = z.real, z.imag, values.real, values.imag
    coefficients = np.zeros((len(n_points), 4, columns))
    ends = list(accumulate([0, pivots, WIDTH, _LANE_NUMBERS, int(np.bincount(n_points).max())]))
    memory = aligned(4 * ends[-1], columns).reshape(-1, 4, columns)
    upper, rows, lanes, sums = (memory[start:stop] for start, stop in pairwise(ends))
    _sweep(data, n_points, n_coefficients, upper, np.zeros((pivots, 2)), rows, lanes, sums, coefficients)
    return coefficients


@kernel
def _sweep(
    data: Array,
    n_points: Array,
    n_coefficients: Array,
    upper: Array,
    diagonal: Array,
    rows: Array,
    lanes: Array,
    sums: Array,
    coefficients: Array,
) -> None:
    """`upper` and `rows` end with their last column, so that the padding falls among the zeros in front."""
    point, done = 0, 0
    while done < len(n_points):
        count = min(WIDTH, n_points[done] - point)
        _fill_rows(rows, count, len(upper) + 2, dd.get_lanes(data, 0, point), lanes)
        _rotate_in(upper, diagonal, rows, count, lanes)
        point += count
        start = done
        while done < len(n_points) and n_points[done] == point:
            done += 1
        if done > start:
            _back_substitute(upper, n_coefficients, start, done, rows, sums, coefficients)


@pasted
def _fill_rows(rows: Array, count: int, columns: int, data: Any, lanes: Array) -> None:
    """For the points and values in the first `count` lanes of `data`."""
    zero = splat(0.0)
    factor = (data[0], zero, data[1], zero)
    entry, following = (splat(1.0), zero, zero, zero), (-data[2], zero, -data[3], zero)
    for column in range(rows.shape[2] - columns, rows.shape[2]):
        dd.put_lanes(lanes, 0, 0, entry)
        for row in range(count):
            dd.put(rows, row, column, dd.get(lanes, 0, row))
        entry, following = following, dd.multiply_add(entry, factor, (zero, zero, zero, zero))


@pasted
def _rotate_in(upper: Array, diagonal: Array, rows: Array, count: int, lanes: Array) -> None:
    """Each row follows one pivot behind the one before, so that their rotations are found together."""
    padding = rows.shape[2] - len(upper) - 2
    weights = lanes[_DIAGONAL_AND_WEIGHT, 2]
    for row in range(count):
        dd.put(lanes, _DIAGONAL_AND_WEIGHT, row, (0.0, 0.0, 1.0, 0.0))
    for front in range(len(upper) + count - 1):
        first, stop = max(0, front + 1 - len(upper)), min(count, front + 1)
        for row in range(first, stop):
            k = front - row
            dd.put(lanes, _PIVOT, row, dd.get(rows, row, padding + k))
            # Zeros left of the diagonal let the loop below start at a multiple of the width.
            dd.put(rows, row, padding + k, (0.0, 0.0, 0.0, 0.0))
            lanes[_DIAGONAL_AND_WEIGHT, 0, row] = diagonal[k, 0]
            lanes[_DIAGONAL_AND_WEIGHT, 1, row] = diagonal[k, 1]
        pivots, given = dd.get_lanes(lanes, _PIVOT, 0), dd.get_lanes(lanes, _DIAGONAL_AND_WEIGHT, 0)
        found = _new_diagonal(pivots, given)
        dd.put_lanes(lanes, _DIAGONAL_AND_COSINE, 0, found)
        dd.put_lanes(lanes, _SINE, 0, _sine(pivots, given, found))
        dd.put_lanes(lanes, _NEW_DIAGONAL_AND_WEIGHT, 0, _weight_left(given, found))
        weight_is_left = stop < count
        for row in range(first, stop):
            k, new = front - row, dd.get(lanes, _NEW_DIAGONAL_AND_WEIGHT, row)
            weight_is_left |= weights[row] != 0
            # A row that has filled an empty row of the factor has no weight left. And an exactly rational
            # input has dependent columns, whose coefficients stay 0.
            if weights[row] == 0 or new[0] == 0:
                continue
            diagonal[k, 0], diagonal[k, 1] = new[0], new[1]
            dd.put(lanes, _DIAGONAL_AND_WEIGHT, row, new)
            cosine = splat(lanes[_DIAGONAL_AND_COSINE, 2, row]), splat(lanes[_DIAGONAL_AND_COSINE, 3, row])
            sine = dd.in_all_lanes(dd.get(lanes, _SINE, row))
            minus_pivot = dd.negative(dd.in_all_lanes(dd.get(lanes, _PIVOT, row)))
            for column in range((padding + k + 1) // WIDTH * WIDTH, rows.shape[2], WIDTH):
                above, below = dd.get_lanes(upper, k, column), dd.get_lanes(rows, row, column)
                dd.put_lanes(upper, k, column, dd.multiply_add(sine, below, dd.scaled(cosine, above)))
                dd.put_lanes(rows, row, column, dd.multiply_add(minus_pivot, above, below))
        if not weight_is_left:
            break


@formula
def _new_diagonal(pivot: dd.Complex, given: dd.Complex) -> dd.Complex:
    """From the old diagonal element and the row's weight: the new element, and the cosine."""
    real, imag, old, weight = pivot[:2], pivot[2:], given[:2], given[2:]
    new = dd.add(old, dd.times(weight, dd.add(dd.times(real, real), dd.times(imag, imag))))
    return *new, *dd.divide(old, new)


@formula
def _sine(pivot: dd.Complex, given: dd.Complex, found: dd.Complex) -> dd.Complex:
    return dd.scaled(dd.divide(given[2:], found[:2]), (pivot[0], pivot[1], -pivot[2], -pivot[3]))


@formula
def _weight_left(given: dd.Complex, found: dd.Complex) -> dd.Complex:
    """Like `given`, after the rotation."""
    zero = given[0].constant(0.0)
    return *found[:2], *dd.add(dd.times(given[2:], found[2:]), (zero, zero))


@pasted
def _back_substitute(
    upper: Array, n_coefficients: Array, start: int, stop: int, spare: Array, sums: Array, coefficients: Array
) -> None:
    """Solve for the members start…stop, from the last column to the first. `spare` takes that column."""
    padding, zero = upper.shape[2] - len(upper) - 2, (0.0, 0.0, 0.0, 0.0)
    first, largest = stop, n_coefficients[stop - 1]
    for j in range(largest + 1, -1, -1):
        height = min(j, largest)
        for k in range(height):
            dd.put(spare, 0, k, dd.get(upper, k, padding + j))
        while first > start and n_coefficients[first - 1] + 1 == j:
            first -= 1
        for member in range(first, stop):
            n, slot = n_coefficients[member], member - start
            solution = dd.negative(dd.get(sums, slot, j))
            if j >= n:
                solution = (1.0 if j > n else 0.0, 0.0, 0.0, 0.0)
            dd.put(coefficients, member, j, solution)
            factor = dd.in_all_lanes(solution)
            for k in range(0, height, WIDTH):
                so_far = dd.get_lanes(sums, slot, k) if j <= n else dd.in_all_lanes(zero)
                dd.put_lanes(sums, slot, k, dd.multiply_add(dd.get_lanes(spare, 0, k), factor, so_far))


def _fit_plainly(
    z: Array, values: Array, n_points: Array, n_coefficients: Array, precision: str | int
) -> Array:
    """`fit_members` in another precision. The coefficients are rounded to double-double for `evaluate`."""
    if precision != "double":
        import mpmath  # slow to import, and rarely needed

        context = mpmath.MPContext()  # of its own, so that threads and the user's mpmath are left alone
        context.prec = precision
        z, values = (np.array([context.mpc(x) for x in array], dtype=object) for array in (z, values))

    pivots = int(n_coefficients.max())
    upper, diagonal = np.zeros((pivots, pivots + 2), dtype=z.dtype), [0.0] * pivots
    coefficients = np.zeros((len(n_points), 4, padded(pivots + 2)))
    for point in range(n_points[-1]):
        advance(1 / (n_points[-1] - point + 1))
        powers = np.array([z[point] ** k for k in range(pivots // 2 + 1)])
        _rotate_in_plainly(upper, diagonal, np.column_stack([powers, powers * -values[point]]).ravel())
        for member in np.flatnonzero(n_points == point + 1):
            solution = _back_substitute_plainly(upper, n_coefficients[member])
            high = solution.astype(complex)
            low = (solution - high).astype(complex)
            coefficients[member, :, : len(high)] = high.real, low.real, high.imag, low.imag
    return coefficients


def _rotate_in_plainly(upper: Array, diagonal: list[Any], row: Array) -> None:
    weight = 1.0
    for k, old in enumerate(diagonal):
        pivot = row[k]
        diagonal[k] = new = old + weight * (pivot.real**2 + pivot.imag**2)
        if new == 0:
            continue
        cosine, sine = old / new, pivot.conjugate() * (weight / new)
        above, below = upper[k, k + 1 :], row[k + 1 :]
        upper[k, k + 1 :], row[k + 1 :] = above * cosine + below * sine, below - above * pivot
        weight *= cosine
        if weight == 0:
            return


def _back_substitute_plainly(upper: Array, n_coefficients: int) -> Array:
    solution = np.zeros(n_coefficients + 2, dtype=upper.dtype)
    solution[-1] = 1
    for k in reversed(range(n_coefficients)):
        solution[k] = -(upper[k, k + 1 : n_coefficients + 2] @ solution[k + 1 :])
    return solution
