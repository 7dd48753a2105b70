"""Fit a smooth member: Gauss–Newton for |target − model(x)|² + |x − centre|².

The parameters x have a standard normal prior. They give g = modes · x and θ = mean + link(g), and θ gives

    f = w₁ / (z − e₁ − w₂ / (z − e₂ − … R(z))),    R = Σⱼ exp(θⱼ) bumpⱼ(z),

with `depth` levels above R. The first entries of θ are log w₁, e₁, log w₂, …, and have no bump. The link is
the identity, or log(c log(1 + eᵍ / c)). Above the knee c the spectrum is then linear in g, which gives a band
a flat top and sharp edges.
"""

from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Array
from ....numerics.jit import kernel, subroutine
from ....numerics.lanes import aligned
from ....numerics.least_squares import combine, dot_rows, least_norm, multiply, orthonormalise, substitute

_COOLING = 3.0  # the noise starts out as large as the misfit, and falls by this factor in each step
_CORRECTIONS = 4
_LONGEST_STEP = 3.0  # in any θ; the exponential is far from linear beyond
_SHORTEST_SHARE = 0.003  # of a step
_GOOD_SHARE = 0.2  # the noise is lowered only after a step that went at least this far
_LARGEST_EXPONENT = 600.0
_CAUTION = 2.0  # the gain that a linear model promises may be too small by this factor


class Model(NamedTuple):
    """The data, the bumps and the prior, all padded to whole lanes.

    Attributes
    ----------
    nodes, matrix, size
        Those of `Padded`, of shapes (2, n_nodes) and (2 n_nodes, rows); and how many of the rows hold data.
    bumps, bumps_by_node
        The real and imaginary parts of the bumps at the nodes, of shape (n_theta, 2 n_nodes); and transposed.
    mean, modes, modes_by_row
        Of shapes (n_theta,) and (n_theta, n_x); and the modes transposed.
    """

    nodes: Array
    matrix: Array
    size: int
    bumps: Array
    bumps_by_node: Array
    mean: Array
    modes: Array
    modes_by_row: Array
    depth: int
    knee: float  # 0 for none


class _Work(NamedTuple):
    """Arrays that the steps share. Those named `by_…` are the data's derivatives by R, its weights and g."""

    theta: Array
    weights: Array
    growths: Array  # d weights / dg
    at_nodes: Array
    slopes: Array  # complex: df/dθ for the levels and, last, df/dR
    by_node: Array
    by_weight: Array
    by_theta: Array
    basis: Array  # orthonormal rows that span those of [J, noise · 1]
    factor: Array  # the lower triangle that makes those rows of them
    coefficients: Array


def thetas_of(model: Model, points: Array) -> Array:
    """θ for each row x."""
    g, levels = points @ model.modes_by_row, 2 * model.depth
    if model.knee:
        g[:, levels:] = np.log(model.knee * np.logaddexp(0, g[:, levels:] - np.log(model.knee)) + 1e-300)
    return model.mean + g


@kernel
def descend(
    model: Model,
    targets: Array,
    centres: Array,
    points: Array,
    first_noise: float,
    most_steps: int,
    tolerance: float,
    most_cost: float,
    least_occam: float,
) -> Array:
    """Improve each row x of `points`. The noise starts at `first_noise` times its size, and falls to 1.

    `points` and `centres` have the shape (n_fits, n_x), and `targets` (n_fits, rows).
    A fit ends when a step would gain less than `tolerance`, or when its cost is sure to exceed `most_cost`,
    given that its Occam term is at least `least_occam`.
    Return for each its χ², |x − centre|², and log det(1 + J Jᵀ), where J = d model / dx.
    """
    (n_theta, n_x), (n_parts, rows) = model.modes.shape, model.matrix.shape
    work = _Work(
        np.empty(n_theta),
        np.empty(n_theta),
        np.empty(n_theta),
        np.empty(n_parts),
        np.empty((2 * model.depth + 1, n_parts // 2), dtype=np.complex128),
        aligned(rows, n_parts),
        aligned(rows, n_theta),
        aligned(rows, n_theta),
        aligned(rows + 1, n_x + rows),
        np.empty((rows, rows)),
        np.zeros(rows),
    )
    step, last_step, trial, change = np.empty(n_x), np.zeros(n_x), np.empty(n_x), work.basis[rows]
    residual, trial_residual = np.empty(rows), np.empty(rows)
    promised, expected = np.empty(rows), np.empty(rows)
    outcome, is_first = np.empty((len(points), 3)), True
    for run in range(len(points)):
        x, centre, target = points[run], centres[run], targets[run]
        chi2 = _misfit(model, work, x, target, residual)
        scale, share, settled, occam = first_noise * _COOLING, 1.0, False, 0.0
        for _ in range(most_steps):
            previous, scale = scale, max(scale / _COOLING, 1.0) if share > _GOOD_SHARE else scale
            # Without levels the data are linear in the weights, so that derivative is needed only once.
            occam, is_first = _linearise(model, work, scale, is_first or model.depth > 0), False
            objective = chi2 / scale**2 + _distance(x, centre)
            _newton_step(work, model.size, x, centre, residual, change)
            gain = agreement = last_square = 0.0
            for i in range(n_x):
                step[i] = change[i]
                gain += step[i] ** 2
                agreement += step[i] * last_step[i]
                last_square += last_step[i] ** 2
            for i in range(rows):
                promised[i] = scale * change[n_x + i]
                gain += (residual[i] / scale - change[n_x + i]) ** 2
            if gain < tolerance and previous == 1:
                break
            # A lower noise only raises the least cost. `gain` is what is left to win at this noise.
            if (
                max(objective - _CAUTION * gain, _distance(x, centre) / _CAUTION) + max(occam, least_occam)
                > most_cost
            ):
                break
            # Gauss–Newton overshoots along the valley; the secant of two steps says by how much.
            if settled and scale == previous:
                share = min(share / max(1 - agreement / last_square, 0.4), 1.0)
            else:
                share = min(2 * share, 1.0)
            combine(step, model.modes_by_row, work.theta)
            longest = 1e-300
            for j in range(n_theta):
                longest = max(
                    longest, work.theta[j] * (work.growths[j] / work.weights[j] if model.knee else 1)
                )
            share = min(share, _LONGEST_STEP / longest)

            settled = False
            while not settled and share > _SHORTEST_SHARE:
                for i in range(n_x):
                    trial[i] = x[i] + share * step[i]
                for i in range(rows):
                    expected[i] = (1 - share) * residual[i] + share * promised[i]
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
                    substitute(work.factor, model.size, trial_residual, work.coefficients)
                    least_norm(work.basis, model.size, n_x, work.coefficients)
                    for i in range(n_x):
                        trial[i] += change[i]
                if not settled:
                    share /= 2.5
            if not settled:
                break
            chi2 = trial_chi2
            for i in range(n_x):
                x[i], last_step[i] = trial[i], step[i]
            for i in range(rows):
                residual[i] = trial_residual[i]
        outcome[run, 0], outcome[run, 1], outcome[run, 2] = chi2, _distance(x, centre), occam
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
        if model.knee and j >= 2 * model.depth:
            ratio, unit = (
                np.exp(min(theta[j], _LARGEST_EXPONENT)) / model.knee,
                model.knee * np.exp(model.mean[j]),
            )
            weights[j], work.growths[j] = unit * np.log1p(ratio) + 1e-300, unit * ratio / (1 + ratio)
        else:
            theta[j] += model.mean[j]
            weights[j] = work.growths[j] = np.exp(theta[j])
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
def _linearise(model: Model, work: _Work, noise: float, renew: bool) -> float:
    """Factorise the Jacobian J at the point of the last `_misfit`. Return log det(1 + J Jᵀ / noise²).

    Unless told to `renew` it, this takes `work.by_weight` from the last call.
    """
    matrix, slopes, by_theta, basis, factor = (
        model.matrix,
        work.slopes,
        work.by_theta,
        work.basis,
        work.factor,
    )
    count, rows, n_x = slopes.shape[1], matrix.shape[1], model.modes.shape[1]
    if renew:
        for node in range(count):
            slope = slopes[-1, node]
            for i in range(rows):
                for_real, for_imag = matrix[node, i], matrix[count + node, i]
                work.by_node[i, node] = for_real * slope.real + for_imag * slope.imag
                work.by_node[i, count + node] = for_imag * slope.real - for_real * slope.imag
        multiply(work.by_node, model.bumps_by_node, work.by_weight)
    for i in range(rows):
        for j in range(by_theta.shape[1]):
            by_theta[i, j] = work.by_weight[i, j] * work.growths[j]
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
    orthonormalise(basis, model.size, n_x, factor)
    occam = 0.0
    for i in range(model.size):
        occam += 2 * np.log(factor[i, i] / noise)
    return occam


@subroutine
def _newton_step(work: _Work, size: int, x: Array, centre: Array, residual: Array, change: Array) -> None:
    """Set `change` to the step in x and, after it, the residual that it promises, in units of the noise.

    `change` is the last row of `work.basis`.
    """
    substitute(work.factor, size, residual, work.coefficients)
    for k in range(len(x)):
        change[k] = x[k] - centre[k]
    for i in range(size):
        work.coefficients[i] += dot_rows(work.basis, i, len(work.basis) - 1, len(x))
    least_norm(work.basis, size, len(x), work.coefficients)
    for k in range(len(x)):
        change[k] += centre[k] - x[k]
