"""Small dense least squares: products, Gram–Schmidt, and the solutions that follow from it.

At a few dozen unknowns a call of LAPACK costs more than its work, so the kernels have these subroutines. The
vectors are the rows of C-ordered arrays, padded with zeros to whole lanes. Bounds are not checked.
`leading_directions` and `non_negative_fit` are called from Python, with plain arrays.
"""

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
def dot_rows(rows: Array, i: int, j: int) -> float:
    total = splat(0.0)
    for block in range(rows.shape[1] // WIDTH):
        total = multiply_add(load(rows, (i, block * WIDTH)), load(rows, (j, block * WIDTH)), total)
    return lane_sum(total)


@inlined
def add_row(rows: Array, source: int, factor: float, target: int) -> None:
    """rows[target] += factor * rows[source]."""
    for k in range(0, rows.shape[1], WIDTH):
        store(
            rows, (target, k), multiply_add(splat(factor), load(rows, (source, k)), load(rows, (target, k)))
        )


@subroutine
def project(matrix: Array, at_nodes: Array, columns: Array, count: int) -> None:
    """Apply `matrix` to the first `count` rows of `at_nodes`, three at a time."""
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
    """Fit the column `target` with the first `unknowns` columns by modified Gram–Schmidt; return χ².

    The columns up to `target` are left orthogonal to those, and the diagonal of `factor` holds the
    squared norms of the orthogonalised columns.
    """
    for i in range(unknowns):
        for j in range(i, target + 1):
            factor[i, j] = dot_rows(columns, i, j)
        inverse = 1 / (factor[i, i] + 1e-300)
        for j in range(i + 1, target + 1):
            factor[i, j] *= inverse
            add_row(columns, i, -factor[i, j], j)
    back_substitute(factor, unknowns, target, solution)
    return dot_rows(columns, target, target)


@subroutine
def back_substitute(factor: Array, unknowns: int, target: int, solution: Array) -> None:
    """From the `factor` that `solve` left, the fit with the first `unknowns` columns, which may be fewer."""
    for i in range(unknowns - 1, -1, -1):
        solution[i] = factor[i, target]
        for j in range(i + 1, unknowns):
            solution[i] -= factor[i, j] * solution[j]


@subroutine
def orthonormalise(rows: Array, count: int, factor: Array) -> None:
    """Write the first `count` rows as factor · Q by modified Gram–Schmidt, and leave Q in their place."""
    for first in range(0, count, 4):
        is_whole = first + 4 <= count
        if first and is_whole:
            _reduce_four(rows, first, factor)
        for j in range(first, min(first + 4, count)):
            for i in range(first * is_whole, j):
                factor[j, i] = dot_rows(rows, i, j)
                add_row(rows, i, -factor[j, i], j)
            factor[j, j] = np.sqrt(dot_rows(rows, j, j))
            inverse = splat(1 / factor[j, j])
            for k in range(0, rows.shape[1], WIDTH):
                store(rows, (j, k), load(rows, (j, k)) * inverse)


@inlined
def _reduce_four(rows: Array, j: int, factor: Array) -> None:
    """Take the rows before j out of the four from j on.

    These stay in the cache. One pass subtracts row i − 1 from them, and forms their products with row i.
    """
    p = q = r = s = splat(0.0)
    for i in range(j + 1):
        a = b = c = d = splat(0.0)
        for k in range(0, rows.shape[1], WIDTH):
            done, coming = load(rows, (max(i - 1, 0), k)), load(rows, (min(i, j - 1), k))
            first, second = (
                multiply_add(p, done, load(rows, (j, k))),
                multiply_add(q, done, load(rows, (j + 1, k))),
            )
            third = multiply_add(r, done, load(rows, (j + 2, k)))
            fourth = multiply_add(s, done, load(rows, (j + 3, k)))
            store(rows, (j, k), first)
            store(rows, (j + 1, k), second)
            store(rows, (j + 2, k), third)
            store(rows, (j + 3, k), fourth)
            a, b = multiply_add(first, coming, a), multiply_add(second, coming, b)
            c, d = multiply_add(third, coming, c), multiply_add(fourth, coming, d)
        if i < j:
            factor[j, i], factor[j + 1, i] = lane_sum(a), lane_sum(b)
            factor[j + 2, i], factor[j + 3, i] = lane_sum(c), lane_sum(d)
            p, q = splat(-factor[j, i]), splat(-factor[j + 1, i])
            r, s = splat(-factor[j + 2, i]), splat(-factor[j + 3, i])


@subroutine
def substitute(factor: Array, count: int, right_side: Array, solution: Array) -> None:
    """Solve factor · solution = right_side for the lower triangle that `orthonormalise` made."""
    for i in range(count):
        total = right_side[i]
        for j in range(i):
            total -= factor[i, j] * solution[j]
        solution[i] = total / factor[i, i]


@subroutine
def least_norm(rows: Array, count: int, coefficients: Array) -> None:
    """Set the last row to the shortest vector whose products with the first `count` are `coefficients`.

    Those rows are only nearly orthonormal. Taking them backwards, and correcting for what the vector holds
    already, keeps all digits (Björck's recurrence).
    """
    last = len(rows) - 1
    for k in range(0, rows.shape[1], WIDTH):
        store(rows, (last, k), splat(0.0))
    for i in range(count - 1, -1, -1):
        add_row(rows, i, coefficients[i] - dot_rows(rows, i, last), last)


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
    most, count = factor.shape
    for step in range(most):
        pivot, largest = 0, 0.0
        for j in range(count):
            square = dot_rows(rows, j, j)
            if square > largest:
                pivot, largest = j, square
        spare -= largest < least**2
        if spare < 0 or largest == 0:
            return step
        new = count + step
        add_row(rows, pivot, 1.0, new)
        for _ in range(2):  # what is left of a column is mostly rounding by the end
            for known in range(count, new):
                add_row(rows, known, -dot_rows(rows, known, new), new)
        inverse = 1 / np.sqrt(dot_rows(rows, new, new))
        if not np.isfinite(inverse):
            return step
        for k in range(rows.shape[1]):
            rows[new, k] *= inverse
        for j in range(count):
            factor[step, j] = dot_rows(rows, new, j)
            add_row(rows, new, -factor[step, j], j)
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
