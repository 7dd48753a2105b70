"""Small dense least squares: products, Gram–Schmidt, and the solutions that follow from it.

At a few dozen unknowns a call of LAPACK costs more than its work, so the kernels have these subroutines. The
vectors are the rows of C-ordered arrays, padded with zeros to whole lanes. Bounds are not checked.
`leading_directions` and `non_negative_fit` are called from Python, with plain arrays.
"""

from typing import Any

import numpy as np

from .arrays import Array
from .jit import inlined, kernel, subroutine
from .lanes import WIDTH, aligned, lane_sum, load, multiply_add, padded, splat, store

LEAST_DIRECTION = 1e-14  # of the strongest; weaker ones are made of rounding errors

_MOST_STEPS = 100  # of `non_negative_fit`, for each weight
# The NNLS of these versions of SciPy can cycle, in slow steps, so it is given up much sooner.
_CYCLING_VERSIONS, _MOST_CYCLING_STEPS = ("1.12.", "1.13.", "1.14."), 1500


@subroutine
def multiply(left: Array, right: Array, out: Array) -> None:
    """out = left @ right. Four rows at a time keep the processor busy, and fit into the registers of AVX2."""
    for i in range(0, left.shape[0], 4):
        for j in range(0, right.shape[1], WIDTH):
            a = b = c = d = splat(0.0)
            for k in range(right.shape[0]):
                lanes = load(right, (k, j))
                a = multiply_add(lanes, splat(left[i, k]), a)
                b = multiply_add(lanes, splat(left[i + 1, k]), b)
                c = multiply_add(lanes, splat(left[i + 2, k]), c)
                d = multiply_add(lanes, splat(left[i + 3, k]), d)
            store(out, (i, j), a)
            store(out, (i + 1, j), b)
            store(out, (i + 2, j), c)
            store(out, (i + 3, j), d)


@subroutine
def combine(weights: Array, rows: Array, out: Array) -> None:
    """out = weights @ rows, for the first len(out) columns."""
    for j in range(0, len(out), WIDTH):
        a = b = c = d = splat(0.0)
        for k in range(0, len(rows), 4):
            a = multiply_add(load(rows, (k, j)), splat(weights[k]), a)
            b = multiply_add(load(rows, (k + 1, j)), splat(weights[k + 1]), b)
            c = multiply_add(load(rows, (k + 2, j)), splat(weights[k + 2]), c)
            d = multiply_add(load(rows, (k + 3, j)), splat(weights[k + 3]), d)
        store(out, (j,), (a + b) + (c + d))


@inlined
def dot_rows(rows: Array, i: int, j: int, length: int) -> float:
    """rows[i] · rows[j], up to the end of the lanes that hold the first `length` entries."""
    total = splat(0.0)
    for k in range(0, length, WIDTH):
        total = multiply_add(load(rows, (i, k)), load(rows, (j, k)), total)
    return lane_sum(total)


@inlined
def _four_dots(rows: Array, left: Any, right: Any, length: int) -> tuple[float, float, float, float]:
    """`dot_rows` for four pairs of rows. One sum alone would wait for each of its terms."""
    a = b = c = d = splat(0.0)
    for k in range(0, length, WIDTH):
        a = multiply_add(load(rows, (left[0], k)), load(rows, (right[0], k)), a)
        b = multiply_add(load(rows, (left[1], k)), load(rows, (right[1], k)), b)
        c = multiply_add(load(rows, (left[2], k)), load(rows, (right[2], k)), c)
        d = multiply_add(load(rows, (left[3], k)), load(rows, (right[3], k)), d)
    return lane_sum(a), lane_sum(b), lane_sum(c), lane_sum(d)


@inlined
def dot_each(rows: Array, i: int, first: int, stop: int, length: int, out: Array) -> None:
    """out[j] = rows[i] · rows[j] for `first` ≤ j < `stop`, with `length` as in `dot_rows`."""
    for j in range(first, stop, 4):
        k, m, n = min(j + 1, stop - 1), min(j + 2, stop - 1), min(j + 3, stop - 1)
        out[j], out[k], out[m], out[n] = _four_dots(rows, (i, i, i, i), (j, k, m, n), length)


@inlined
def _add_row(rows: Array, source: int, factor: float, target: int, length: int) -> None:
    """rows[target] += factor · rows[source], with `length` as in `dot_rows`."""
    for k in range(0, length, WIDTH):
        store(
            rows, (target, k), multiply_add(splat(factor), load(rows, (source, k)), load(rows, (target, k)))
        )


@subroutine
def project(matrix: Array, at_nodes: Array, columns: Array, count: int) -> None:
    """columns[:count] = at_nodes[:count] @ matrix, three rows at a time. `matrix` has an even length."""
    half = len(matrix) // 2
    for first in range(0, count, 3):
        second, third = min(first + 1, count - 1), min(first + 2, count - 1)
        for row in range(0, matrix.shape[1], WIDTH):
            # Six independent sums keep the processor busy.
            a = b = c = d = e = f = splat(0.0)
            for node in range(half):
                for_real, for_imag = load(matrix, (node, row)), load(matrix, (half + node, row))
                a = multiply_add(for_real, splat(at_nodes[first, node]), a)
                b = multiply_add(for_real, splat(at_nodes[second, node]), b)
                c = multiply_add(for_real, splat(at_nodes[third, node]), c)
                d = multiply_add(for_imag, splat(at_nodes[first, half + node]), d)
                e = multiply_add(for_imag, splat(at_nodes[second, half + node]), e)
                f = multiply_add(for_imag, splat(at_nodes[third, half + node]), f)
            store(columns, (first, row), a + d)
            store(columns, (second, row), b + e)
            store(columns, (third, row), c + f)


@subroutine
def solve(columns: Array, unknowns: int, target: int, factor: Array, solution: Array) -> float:
    """Minimise χ² = |columns[target] − Σ solution[i] columns[i]|² over i < `unknowns`, and return χ².

    Modified Gram–Schmidt overwrites `columns`. Above its diagonal, `factor` gets their coefficients on the
    orthogonalised columns; and on it, the squared norms of those.
    """
    length = columns.shape[1]
    for i in range(unknowns):
        dot_each(columns, i, i, target + 1, length, factor[i])
        inverse = 1 / (factor[i, i] + 1e-300)
        for j in range(i + 1, target + 1):
            factor[i, j] *= inverse
            _add_row(columns, i, -factor[i, j], j, length)
    back_substitute(factor, unknowns, target, solution)
    return dot_rows(columns, target, target, length)


@subroutine
def back_substitute(factor: Array, unknowns: int, target: int, solution: Array) -> None:
    """From the `factor` that `solve` left, the fit with the first `unknowns` columns, which may be fewer."""
    for i in range(unknowns - 1, -1, -1):
        solution[i] = factor[i, target]
        for j in range(i + 1, unknowns):
            solution[i] -= factor[i, j] * solution[j]


@subroutine
def orthonormalise(rows: Array, count: int, dense: int, factor: Array) -> None:
    """Write the first `count` rows as factor · Q by modified Gram–Schmidt, and leave Q in their place.

    The rows are those of [A, D], where A has `dense` columns and D is diagonal. So row i has only zeros after
    its first dense + i + 1 entries, in Q too, and these are skipped. `factor` is lower triangular.
    """
    first = 0
    for stop in range((count - 1) % 4 + 1, count + 1, 4):  # the short block comes first, where it is cheap
        if first:
            _reduce_four(rows, first, dense, factor)
        for i in range(first, stop):
            later = i, min(i + 1, stop - 1), min(i + 2, stop - 1), min(i + 3, stop - 1)
            products = _four_dots(rows, (i, i, i, i), later, dense + i + 1)
            factor[i, i] = np.sqrt(products[0])
            inverse = 1 / factor[i, i]
            for k in range(0, dense + i + 1, WIDTH):
                store(rows, (i, k), load(rows, (i, k)) * splat(inverse))
            for j in range(i + 1, stop):
                factor[j, i] = products[j - i] * inverse
                _add_row(rows, i, -factor[j, i], j, dense + i + 1)
        first = stop


@inlined
def _reduce_four(rows: Array, j: int, dense: int, factor: Array) -> None:
    """Take the rows before j out of the four from j on.

    These stay in the cache. One pass subtracts row i − 1 from them, and forms their products with row i.
    """
    p = q = r = s = splat(0.0)
    for i in range(j + 1):
        a = b = c = d = splat(0.0)
        for k in range(0, dense + i + 1, WIDTH):
            done, coming = load(rows, (max(i - 1, 0), k)), load(rows, (min(i, j - 1), k))
            # Each row is stored before the next is loaded, or the registers of AVX2 would not suffice.
            a = multiply_add(_added(rows, j, k, p, done), coming, a)
            b = multiply_add(_added(rows, j + 1, k, q, done), coming, b)
            c = multiply_add(_added(rows, j + 2, k, r, done), coming, c)
            d = multiply_add(_added(rows, j + 3, k, s, done), coming, d)
        if i < j:
            sums = lane_sum(a), lane_sum(b), lane_sum(c), lane_sum(d)
            factor[j, i], factor[j + 1, i], factor[j + 2, i], factor[j + 3, i] = sums
            p, q, r, s = splat(-sums[0]), splat(-sums[1]), splat(-sums[2]), splat(-sums[3])


@inlined
def _added(rows: Array, j: int, k: int, factor: Any, lanes: Any) -> Any:
    """Add factor · lanes to the lanes at rows[j, k], and return the sum."""
    total = multiply_add(factor, lanes, load(rows, (j, k)))
    store(rows, (j, k), total)
    return total


@subroutine
def substitute(factor: Array, count: int, right_side: Array, solution: Array) -> None:
    """Solve factor · solution = right_side for the lower triangle that `orthonormalise` made."""
    for i in range(count):
        total = right_side[i]
        for j in range(i):
            total -= factor[i, j] * solution[j]
        solution[i] = total / factor[i, i]


@subroutine
def least_norm(rows: Array, count: int, dense: int, coefficients: Array) -> None:
    """Set the last row to the shortest vector whose products with the first `count` are `coefficients`.

    Those rows are from `orthonormalise`, and only nearly orthonormal. Taking them backwards, and correcting
    for what the vector holds already, keeps all digits (Björck's recurrence).
    """
    last = len(rows) - 1
    for k in range(0, rows.shape[1], WIDTH):
        store(rows, (last, k), splat(0.0))
    for i in range(count - 1, -1, -1):
        _add_row(rows, i, coefficients[i] - dot_rows(rows, i, last, dense + i + 1), last, dense + i + 1)


def leading_directions(columns: Array, least: float, spare: int) -> tuple[Array, Array]:
    """A QR decomposition with pivoting that stops early: columns ≈ Qᵀ R.

    Parameters
    ----------
    columns
        Real, of shape (m, n).
    least, spare
        Directions are added until no column has a remainder of norm `least`, and then `spare` more.

    Returns
    -------
    Q, R
        Of shapes (k, m) and (k, n). The rows of Q are orthonormal. Those of R fall in size much as singular
        values do.
    """
    length, count = columns.shape
    most = min(length, count)
    rows, factor = aligned(count + most, padded(length)), np.zeros((most, count))
    rows[:count, :length] = columns.T
    found = _gram_schmidt(rows, factor, least, spare)
    return rows[count : count + found, :length], factor[:found]


@kernel
def _gram_schmidt(rows: Array, factor: Array, least: float, spare: int) -> int:
    """The longest remainder first. The directions go into the rows after the input; return their number."""
    (most, count), length = factor.shape, rows.shape[1]
    pivot, largest = 0, 0.0
    for j in range(count):
        square = dot_rows(rows, j, j, length)
        if square > largest:
            pivot, largest = j, square
    for step in range(most):
        spare -= largest < least**2
        if spare < 0 or largest == 0:
            return step
        new = count + step
        _add_row(rows, pivot, 1.0, new, length)
        for _ in range(2):  # what is left of a column is mostly rounding by the end
            for known in range(count, new):
                _add_row(rows, known, -dot_rows(rows, known, new, length), new, length)
        inverse = 1 / np.sqrt(dot_rows(rows, new, new, length))
        if not np.isfinite(inverse):
            return step
        for k in range(length):
            rows[new, k] *= inverse
        largest = 0.0
        for first in range(0, count, 4):  # four rows stay in the cache for all three passes
            four = first, min(first + 1, count - 1), min(first + 2, count - 1), min(first + 3, count - 1)
            products = _four_dots(rows, (new, new, new, new), four, length)
            for j in range(first, four[3] + 1):
                factor[step, j] = products[j - first]
                _add_row(rows, new, -products[j - first], j, length)
            squares = _four_dots(rows, four, four, length)
            for j in range(4):
                if squares[j] > largest:
                    pivot, largest = four[j], squares[j]
    return most


def non_negative_fit(columns: Array, target: Array) -> Array:
    """The weights w ≥ 0, of shape (n,), that minimise |columns · w − target|; `columns` is m × n."""
    from scipy import __version__, optimize  # slow to import

    norms = np.linalg.norm(columns, axis=0)
    steps = _MOST_CYCLING_STEPS if __version__.startswith(_CYCLING_VERSIONS) else _MOST_STEPS * len(norms)
    try:
        return optimize.nnls(columns / norms, target, maxiter=steps)[0] / norms
    except (RuntimeError, np.linalg.LinAlgError):
        return optimize.lsq_linear(columns / norms, target, (0, np.inf), "bvls").x.clip(min=0) / norms
