"""Minimise |target − w · kernel|² / noise² + 2 Σⱼ (rate · wⱼ − shapeⱼ log wⱼ) over positive weights w.

The problem is convex, so it has one minimum, and Newton's method reaches it. With the multipliers
λ = (target − w · kernel) / noise² and the slacks q = rate − kernel · λ, the minimum has wⱼ qⱼ = shapeⱼ.
A primal–dual interior-point method solves these equations while it keeps w and q positive.
"""

from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Array
from ....numerics.jit import kernel
from ....numerics.lanes import WIDTH, aligned
from ....numerics.least_squares import dot_each, least_norm, orthonormalise, substitute

_MOST_FALL = 0.9  # the share by which one step may lower a weight or a slack


class State(NamedTuple):
    """The unknowns w, q and λ; and the amount by which q falls short of rate − kernel · λ."""

    weights: Array
    slacks: Array
    multipliers: Array
    defects: Array


@kernel
def newton_steps(
    by_row: Array, target: Array, shapes: Array, noise: float, state: State, most_steps: int, tolerance: float
) -> Array:
    """Improve `state`, until a step lowers no weight or slack by more than the share `tolerance`.

    `by_row` is the transposed kernel K, of shape (size, n_cells); `target` has the shape (size,), and
    `shapes` (n_cells,). Return the lower triangular root of noise² + Kᵀ diag(w / q) K.

    Each step is the shortest solution of [Kᵀ √(w / q), noise · 1] · change = residual. That is found by
    Gram–Schmidt, since the normal equations would lose the digits of precise data.
    """
    weights, slacks, multipliers, defects = state
    size, count = by_row.shape
    width = (count + size + WIDTH - 1) // WIDTH * WIDTH
    basis, factor = aligned(size + 1, width), np.zeros((size, size))
    roots, free_step, change = np.empty(count), np.empty(count), basis[size]
    residual, coefficients = np.empty(size), np.empty(size)
    for _ in range(most_steps):
        for j in range(count, width):
            change[j] = 0
        for j in range(count):
            roots[j] = np.sqrt(weights[j] / slacks[j])
            free_step[j] = (shapes[j] - weights[j] * defects[j]) / slacks[j] - weights[j]
            change[j] = (weights[j] + free_step[j]) / roots[j]
        for i in range(size):
            for j in range(count):
                basis[i, j] = by_row[i, j] * roots[j]
            for j in range(count, count + i):
                basis[i, np.uint64(j)] = 0  # an unsigned index needs no test for a negative one
            basis[i, count + i] = noise
        dot_each(basis, size, 0, size, count, residual)
        for i in range(size):
            residual[i] = target[i] - noise**2 * multipliers[i] - residual[i]
        orthonormalise(basis, size, count, factor)
        substitute(factor, size, residual, coefficients)
        least_norm(basis, size, count, coefficients)

        weight_fall = slack_fall = 0.0
        for j in range(count):
            free_step[j] += roots[j] * change[j]
            change[j] = defects[j] - change[j] / roots[j]
            weight_fall = max(weight_fall, -free_step[j] / weights[j])
            slack_fall = max(slack_fall, -change[j] / slacks[j])
        primal, dual = _MOST_FALL / max(weight_fall, _MOST_FALL), _MOST_FALL / max(slack_fall, _MOST_FALL)
        for j in range(count):
            weights[j] += primal * free_step[j]
            slacks[j] += dual * change[j]
            defects[j] *= 1 - dual
        for i in range(size):
            multipliers[i] += dual * change[count + i] / noise
        if max(weight_fall, slack_fall) < tolerance:
            break
    return factor
