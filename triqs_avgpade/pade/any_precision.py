"""The sweep of `sweep.py` in plain double or, through mpmath, in any number of bits."""

from typing import Any

import numpy as np

from ..numerics.arrays import Array
from ..numerics.lanes import padded
from ..numerics.progress import advance


def fit_members(
    z: Array, values: Array, n_points: Array, n_coefficients: Array, precision: str | int
) -> Array:
    """As `sweep.fit_members`. The coefficients are rounded to double-double, which evaluation uses."""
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
        _rotate_in(upper, diagonal, np.column_stack([powers, powers * -values[point]]).ravel())
        for member in np.flatnonzero(n_points == point + 1):
            solution = _back_substitute(upper, n_coefficients[member])
            high = solution.astype(complex)
            low = (solution - high).astype(complex)
            coefficients[member, :, : len(high)] = high.real, low.real, high.imag, low.imag
    return coefficients


def _rotate_in(upper: Array, diagonal: list[Any], row: Array) -> None:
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


def _back_substitute(upper: Array, n_coefficients: int) -> Array:
    solution = np.zeros(n_coefficients + 2, dtype=upper.dtype)
    solution[-1] = 1
    for k in reversed(range(n_coefficients)):
        solution[k] = -(upper[k, k + 1 : n_coefficients + 2] @ solution[k + 1 :])
    return solution
