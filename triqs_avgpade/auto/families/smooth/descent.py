"""Fit a smooth member: Gauss–Newton for |target − model(x)|² + |x − centre|².

The parameters x have a standard normal prior. They give θ = mean + modes · x, and θ gives

    f = w₁ / (z − e₁ − w₂ / (z − e₂ − … R(z))),    R = Σⱼ exp(θⱼ) bumpⱼ(z),

with `depth` levels above R. The first entries of θ are log w₁, e₁, log w₂, …, and have no bump.
"""

from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Array
from ....numerics.jit import kernel, subroutine
from ....numerics.lanes import aligned
from ....numerics.products import add_row, combine, dot_rows, multiply
from ..protocol import misfit_of, noise_factor

_COOLING = 3.0  # the noise starts out as large as the misfit, and falls by this factor in each step
_CORRECTIONS = 4
_LONGEST_STEP = 3.0  # in any θ; the exponential is far from linear beyond
_SHORTEST_SHARE = 0.003  # of a step


class Model(NamedTuple):
    """The fit (see `Data`), the bumps at its nodes, and the prior. Matrices come both ways round."""

    nodes: Array
    matrix: Array
    size: int
    bumps: Array
    bumps_by_node: Array
    mean: Array
    modes: Array
    modes_by_row: Array
    depth: int


class _Work(NamedTuple):
    theta: Array
    weights: Array
    at_nodes: Array
    slopes: Array  # complex: df/dθ for the levels and, last, df/dR
    by_node: Array
    by_theta: Array
    basis: Array  # orthonormal rows that span those of [J, noise · 1]
    factor: Array  # the lower triangle that makes those rows of them
    coefficients: Array


@kernel
def descend(
    model: Model,
    targets: Array,
    centres: Array,
    points: Array,
    noise: float,
    most_steps: int,
    tolerance: float,
) -> Array:
    """Improve each row of `points`, starting with the noise at `noise` times its size.

    Return for each its χ², and its misfit and Occam penalty as in `Member`.
    """
    (n_theta, n_x), (n_parts, rows) = model.modes.shape, model.matrix.shape
    work = _Work(
        np.empty(n_theta),
        np.empty(n_theta),
        np.empty(n_parts),
        np.empty((2 * model.depth + 1, n_parts // 2), dtype=np.complex128),
        aligned(rows, n_parts),
        aligned(rows, n_theta),
        aligned(rows, n_x + rows),
        np.empty((rows, rows)),
        np.empty(rows),
    )
    step, last_step, trial, change = np.empty(n_x), np.zeros(n_x), np.empty(n_x), np.empty(n_x + rows)
    residual, trial_residual, expected = np.empty(rows), np.empty(rows), np.empty(rows)
    outcome = np.empty((len(points), 3))
    for run in range(len(points)):
        x, centre, target = points[run], centres[run], targets[run]
        chi2 = _misfit(model, work, x, target, residual)
        scale, share, settled, steps = noise * _COOLING, 1.0, False, 0
        while True:
            floor = noise_factor(chi2, model.size)
            previous, scale = scale, max(scale / _COOLING, floor) if share > 0.2 else scale
            occam = _linearise(model, work, scale)
            objective = chi2 / scale**2 + _distance(x, centre)
            _newton_step(work, x, centre, residual, scale, change)
            gain = agreement = last_square = 0.0
            for i in range(n_x):
                step[i] = change[i]
                gain += step[i] ** 2
                agreement += step[i] * last_step[i]
                last_square += last_step[i] ** 2
            for i in range(rows):
                gain += (residual[i] / scale - change[n_x + i]) ** 2
            cooled = scale < 1.2 * floor
            if steps == most_steps or (gain < tolerance and cooled and scale > 0.8 * previous):
                break
            steps += 1
            # Gauss–Newton overshoots along the valley; the secant of two steps says by how much.
            if settled and scale > 0.8 * previous:
                share = min(share / max(1 - agreement / last_square, 0.4), 1.0)
            else:
                share = min(2 * share, 1.0)
            combine(step, model.modes_by_row, work.theta)
            longest = 1e-300
            for j in range(n_theta):
                longest = max(longest, work.theta[j])
            share = min(share, _LONGEST_STEP / longest)

            settled = False
            while not settled and share > _SHORTEST_SHARE:
                for i in range(n_x):
                    trial[i] = x[i] + share * step[i]
                for i in range(rows):
                    expected[i] = (1 - share) * residual[i] + share * scale * change[n_x + i]
                before = np.inf
                # The valley is narrow and curved. Corrections lead a trial back to its floor.
                for _ in range(_CORRECTIONS + 1):
                    trial_chi2 = _misfit(model, work, trial, target, trial_residual)
                    trial_objective = trial_chi2 / scale**2 + _distance(trial, centre)
                    settled = trial_objective < objective - 0.3 * share * gain
                    if settled or not trial_objective < before:
                        break
                    before = trial_objective
                    for i in range(rows):
                        trial_residual[i] -= expected[i]
                    _solve(work, trial_residual)
                    combine(work.coefficients, work.basis, last_step)
                    for i in range(n_x):
                        trial[i] += last_step[i]
                if not settled:
                    share /= 2.5
            if not settled:
                break
            chi2 = trial_chi2
            for i in range(n_x):
                x[i], last_step[i] = trial[i], step[i]
            for i in range(rows):
                residual[i] = trial_residual[i]
        misfit = misfit_of(chi2, model.size) + _distance(x, centre)
        outcome[run, 0], outcome[run, 1], outcome[run, 2] = chi2, misfit, occam
    return outcome


@subroutine
def _distance(first: Array, second: Array) -> float:
    total = 0.0
    for i in range(len(first)):
        total += (first[i] - second[i]) ** 2
    return total


@subroutine
def _misfit(model: Model, work: _Work, x: Array, target: Array, residual: Array) -> float:
    """χ². Also sets the residual, and what `_linearise` needs."""
    theta, weights, at_nodes, slopes = work.theta, work.weights, work.at_nodes, work.slopes
    combine(x, model.modes_by_row, theta)
    for j in range(len(theta)):
        theta[j] += model.mean[j]
        weights[j] = np.exp(theta[j])
    combine(weights, model.bumps, at_nodes)
    count = len(at_nodes) // 2
    for node in range(count):
        value = complex(at_nodes[node], at_nodes[count + node])
        slopes[-1, node] = 1
        for level in range(model.depth - 1, -1, -1):
            below = complex(model.nodes[0, node] - theta[2 * level + 1], model.nodes[1, node]) - value
            inverse = below.conjugate() * (1 / (below.real**2 + below.imag**2))
            value = weights[2 * level] * inverse
            slopes[2 * level, node], slopes[2 * level + 1, node] = value, value * inverse
            for deeper in range(2 * level + 2, len(slopes)):
                slopes[deeper, node] *= value * inverse
        at_nodes[node], at_nodes[count + node] = value.real, value.imag
    combine(at_nodes, model.matrix, residual)
    chi2 = 0.0
    for i in range(len(residual)):
        residual[i] = target[i] - residual[i]
        chi2 += residual[i] ** 2
    return chi2


@subroutine
def _linearise(model: Model, work: _Work, noise: float) -> float:
    """Factorise the Jacobian J at the point of the last `_misfit`. Return log det(1 + J Jᵀ / noise²)."""
    matrix, slopes, by_theta, basis, factor = (
        model.matrix,
        work.slopes,
        work.by_theta,
        work.basis,
        work.factor,
    )
    count, rows, n_x = slopes.shape[1], matrix.shape[1], model.modes.shape[1]
    for node in range(count):
        slope = slopes[-1, node]
        for i in range(rows):
            for_real, for_imag = matrix[node, i], matrix[count + node, i]
            work.by_node[i, node] = for_real * slope.real + for_imag * slope.imag
            work.by_node[i, count + node] = for_imag * slope.real - for_real * slope.imag
    multiply(work.by_node, model.bumps_by_node, by_theta)
    for i in range(rows):
        for j in range(by_theta.shape[1]):
            by_theta[i, j] *= work.weights[j]
        for j in range(2 * model.depth):
            total = 0.0
            for node in range(count):
                total += (
                    matrix[node, i] * slopes[j, node].real + matrix[count + node, i] * slopes[j, node].imag
                )
            by_theta[i, j] = total
    multiply(by_theta, model.modes, basis)

    for i in range(rows):
        for j in range(rows):
            basis[i, n_x + j] = noise * (i == j)
    occam = 0.0
    for i in range(rows):  # modified Gram–Schmidt
        factor[i, i] = np.sqrt(dot_rows(basis, i, i))
        inverse = 1 / factor[i, i]
        for k in range(basis.shape[1]):
            basis[i, k] *= inverse
        for j in range(i + 1, rows):
            factor[j, i] = dot_rows(basis, i, j)
            add_row(basis, i, -factor[j, i], j)
        occam += 2 * np.log(factor[i, i] / noise)
    return occam


@subroutine
def _solve(work: _Work, right_side: Array) -> None:
    for i in range(len(right_side)):
        total = right_side[i]
        for j in range(i):
            total -= work.factor[i, j] * work.coefficients[j]
        work.coefficients[i] = total / work.factor[i, i]


@subroutine
def _newton_step(work: _Work, x: Array, centre: Array, residual: Array, noise: float, change: Array) -> None:
    """Set `change` to the step in x and, after it, the residual that it promises, in units of the noise."""
    _solve(work, residual)
    for i in range(len(residual)):
        total = 0.0
        for k in range(len(x)):
            total += work.basis[i, k] * (x[k] - centre[k])
        work.coefficients[i] += total
    combine(work.coefficients, work.basis, change)
    for k in range(len(x)):
        change[k] += centre[k] - x[k]
