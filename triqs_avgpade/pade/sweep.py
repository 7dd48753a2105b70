"""Fit all members of one n₀ in a single Givens sweep, in double-double arithmetic.

With the columns in the order 1, −f, z, −fz, z², …, a member with N coefficients is a combination of the
first N columns that best cancels column N + 1. So one triangular factor serves every N; and as the rows
are added one at a time, that factor passes through every M.

The rotations are Gentleman's, without square roots: the factor is √diagonal · (1 + upper).
A member's coefficients come out in the columns' order, a₀, b₀, a₁, b₁, …, with a_r = 0 and b_r = 1.
"""

from typing import Any

import numpy as np

from ..numerics.arrays import Array
from ..numerics.jit import kernel, subroutine
from ..numerics.lanes import WIDTH, aligned, padded, splat
from . import double_double as dd


def fit_members(z: Array, values: Array, n_points: Array, n_coefficients: Array) -> Array:
    """Coefficients, of shape (members, 4, columns), for members that are sorted by M and then by N."""
    pivots = int(n_coefficients.max())
    columns = padded(pivots + 2)
    coefficients = np.zeros((len(n_points), 4, columns))
    upper, diagonal = aligned(4 * pivots, columns).reshape(pivots, 4, -1), np.zeros((pivots, 2))
    row, solutions = aligned(4, columns)[None], aligned(4 * columns, WIDTH).reshape(columns, 4, -1)
    _sweep(z, values, n_points, n_coefficients, upper, diagonal, row, solutions, coefficients)
    return coefficients


@kernel
def _sweep(
    z: Array,
    values: Array,
    n_points: Array,
    n_coefficients: Array,
    upper: Array,
    diagonal: Array,
    row: Array,
    solutions: Array,
    coefficients: Array,
) -> None:
    done: Any = np.int64(0)  # a literal 0 would make Numba compile the subroutines twice
    for point in range(n_points[-1]):
        _fill_row(row, z[point], values[point], len(upper) + 2)
        _rotate_in(upper, diagonal, row)
        while done < len(n_points) and n_points[done] == point + 1:
            stop = done + 1
            while stop < min(done + WIDTH, len(n_points)) and n_points[stop] == point + 1:
                stop += 1
            _back_substitute(upper, n_coefficients, done, stop, solutions, coefficients)
            done = stop


@subroutine
def _fill_row(row: Array, z: complex, value: complex, columns: int) -> None:
    zero, factor = (0.0, 0.0, 0.0, 0.0), (z.real, 0.0, z.imag, 0.0)
    power, weighted_power = (1.0, 0.0, 0.0, 0.0), (-value.real, 0.0, -value.imag, 0.0)
    for column in range(0, columns, 2):
        dd.put(row, 0, column, power)
        dd.put(row, 0, column + 1, weighted_power)
        power = dd.multiply_add(power, factor, zero)
        weighted_power = dd.multiply_add(weighted_power, factor, zero)


@subroutine
def _rotate_in(upper: Array, diagonal: Array, row: Array) -> None:
    weight = (1.0, 0.0)
    for k in range(len(upper)):
        pivot = dd.get(row, 0, k)
        # Zeros left of the diagonal let the loop below start at a multiple of the width.
        dd.put(row, 0, k, (0.0, 0.0, 0.0, 0.0))
        real, imag = (pivot[0], pivot[1]), (pivot[2], pivot[3])
        old = (diagonal[k, 0], diagonal[k, 1])
        new = dd.add(old, dd.times(weight, dd.add(dd.times(real, real), dd.times(imag, imag))))
        if new[0] == 0:  # an exactly rational input has dependent columns; their coefficients stay 0
            continue
        diagonal[k, 0], diagonal[k, 1] = new
        cosine = dd.divide(old, new)
        sine = dd.scaled(dd.divide(weight, new), (pivot[0], pivot[1], -pivot[2], -pivot[3]))
        weight = dd.add(dd.times(weight, cosine), (0.0, 0.0))

        cosines, sines = (splat(cosine[0]), splat(cosine[1])), dd.in_all_lanes(sine)
        minus_pivots = dd.in_all_lanes(dd.negative(pivot))
        for column in range((k + 1) // WIDTH * WIDTH, row.shape[2], WIDTH):
            above, below = dd.get_lanes(upper, k, column), dd.get_lanes(row, 0, column)
            dd.put_lanes(upper, k, column, dd.multiply_add(sines, below, dd.scaled(cosines, above)))
            dd.put_lanes(row, 0, column, dd.multiply_add(minus_pivots, above, below))
        if weight[0] == 0:  # the row has filled an empty row of the factor
            return


@subroutine
def _back_substitute(
    upper: Array, n_coefficients: Array, start: int, stop: int, solutions: Array, coefficients: Array
) -> None:
    """Solve for the members start…stop, one in each lane."""
    zero = (0.0, 0.0, 0.0, 0.0)
    largest = n_coefficients[stop - 1]
    for k in range(largest + 1, -1, -1):
        total = dd.in_all_lanes(zero)
        if k < largest:
            for j in range(largest + 1, k, -1):
                entry = dd.in_all_lanes(dd.get(upper, k, j))
                total = dd.multiply_add(entry, dd.get_lanes(solutions, j, 0), total)
        dd.put_lanes(solutions, k, 0, dd.negative(total))
        for member in range(start, stop):
            if k >= n_coefficients[member]:
                leading = 1.0 if k == n_coefficients[member] + 1 else 0.0
                dd.put(solutions, k, member - start, (leading, 0.0, 0.0, 0.0))
            dd.put(coefficients, member, k, dd.get(solutions, k, member - start))
