"""Fit a sum of peaks: Levenberg–Marquardt for centres and widths, with the weights projected out.

Peak k has two parameters, u = x[2k] and v = x[2k + 1]: its centre is sinh u and its width cosh u · exp v.
So features far from ω = 0 are expected to be broader and less sharply placed. Each parameter has a
Gaussian prior, given by its mean and its stiffness, the inverse of its standard deviation.
"""

from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Array
from ....numerics.jit import kernel, subroutine
from ....numerics.lanes import WIDTH, aligned, load, multiply_add, splat, store
from ....numerics.least_squares import project, solve
from ..protocol import misfit_of, noise_factor
from .shapes import ELLIPSE, STARTS, TABLE, ellipse_at

_CORRECTIONS = 3


class _Model(NamedTuple):
    nodes: Array
    matrix: Array
    target: Array
    size: int
    shapes: Array
    prior: Array
    at_nodes: Array
    factor: Array
    system: Array


@kernel
def fit_peaks(
    nodes: Array,
    matrix: Array,
    target: Array,
    size: int,
    shapes: Array,
    prior: Array,
    x: Array,
    weights: Array,
    most_steps: int,
    tolerance: float,
    least_weight: float,
) -> tuple[float, float, float, int]:
    """Improve `x` and set `weights`, which should stay above `least_weight`.

    Return χ², the misfit and the Occam penalty as in `Member`, and the steps taken.
    """
    count, rows = len(shapes), len(target)
    factor = np.empty((3 * count + 1, 3 * count + 1))
    system = aligned(2 * count + 1, rows + (2 * count + WIDTH - 1) // WIDTH * WIDTH)
    model = _Model(
        nodes, matrix, target, size, shapes, prior, np.empty((3 * count, len(matrix))), factor, system
    )
    columns, trial_columns = aligned(3 * count + 1, rows), aligned(3 * count + 1, rows)
    trial, trial_weights, step = np.empty(2 * count), np.empty(count), np.empty(2 * count)

    chi2, objective = _evaluate(model, x, columns, weights)
    damping, steps = 3.0, 0
    while steps < most_steps and damping < 1e7:
        steps += 1
        scale = 1 / noise_factor(chi2, size)
        gain = _step(model, x, columns, weights, scale, damping, step)
        if (gain < tolerance and damping < 100) or (steps > 15 and _lowest(weights) <= least_weight):
            break
        longest = 0.0
        for i in range(2 * count):
            trial[i] = x[i] + step[i]
            longest = max(longest, abs(step[i]))
        if not longest < 1:
            damping = 3 * damping + 1
            continue
        trial_chi2, trial_objective = _evaluate(model, trial, trial_columns, trial_weights)

        # The valley is narrow and curved. Stiff steps lead back to its floor before the trial is judged.
        for _ in range(_CORRECTIONS):
            if trial_objective < objective:
                break
            steps += 1
            before = trial_chi2
            _step(
                model,
                trial,
                trial_columns,
                trial_weights,
                scale,
                100 * (damping + 1) + before * scale**2,
                step,
            )
            for i in range(2 * count):
                trial[i] += step[i]
            trial_chi2, trial_objective = _evaluate(model, trial, trial_columns, trial_weights)
            if not trial_chi2 < before / 2:
                break

        if trial_objective < objective and (
            _lowest(trial_weights) > least_weight or _lowest(weights) <= least_weight
        ):
            for i in range(2 * count):
                x[i], weights[i // 2] = trial[i], trial_weights[i // 2]
            columns, trial_columns = trial_columns, columns
            chi2, objective, damping = trial_chi2, trial_objective, damping / 4
        else:
            damping = 5 * damping + 1

    _evaluate(model, x, columns, weights)
    scale, mean_weight, occam = 1 / noise_factor(chi2, size), 0.0, 0.0
    for k in range(count):
        mean_weight += abs(weights[k]) / count
    for k in range(count):
        occam += np.log(1 + factor[k, k] * (scale * mean_weight) ** 2)
    _step(model, x, columns, weights, scale, 0.0, step)
    for i in range(2 * count):
        occam += np.log(factor[i, i] / prior[1, i] ** 2)
    return chi2, objective, occam, steps


@subroutine
def _lowest(numbers: Array) -> float:
    lowest = numbers[0]
    for i in range(len(numbers)):
        lowest = min(lowest, numbers[i])
    return lowest


@subroutine
def _evaluate(model: _Model, x: Array, columns: Array, weights: Array) -> tuple[float, float]:
    """Solve for the weights. `columns` is left with the projected derivatives and, last, the residual."""
    count = len(model.shapes)
    _peaks_at_nodes(model.nodes, model.shapes, x, model.at_nodes)
    project(model.matrix, model.at_nodes, columns, 3 * count)
    for row in range(len(model.target)):
        columns[3 * count, row] = model.target[row]
    chi2 = solve(columns, count, 3 * count, model.factor, weights)
    objective = misfit_of(chi2, model.size)
    for i in range(2 * count):
        objective += ((x[i] - model.prior[0, i]) * model.prior[1, i]) ** 2
    return chi2, objective


@subroutine
def _step(
    model: _Model, x: Array, columns: Array, weights: Array, scale: float, damping: float, step: Array
) -> float:
    """The damped Gauss–Newton step, with the misfit multiplied by `scale`. Return the gain it promises."""
    system, count, rows = model.system, len(weights), columns.shape[1]
    for i in range(2 * count + 1):
        factor = splat(scale * weights[i // 2] if i < 2 * count else scale)
        for row in range(0, system.shape[1], WIDTH):
            store(system, (i, row), load(columns, (count + i, row)) * factor if row < rows else splat(0.0))
    for i in range(2 * count):
        mean, stiffness = model.prior[0, i], model.prior[1, i]
        system[i, rows + i] = np.sqrt(stiffness**2 + damping)
        system[2 * count, rows + i] = (mean - x[i]) * stiffness**2 / system[i, rows + i]
    solve(system, 2 * count, 2 * count, model.factor, step)
    gain = 0.0
    for i in range(2 * count):
        gain += model.factor[i, i] * model.factor[i, 2 * count] ** 2
    return gain


@subroutine
def _peaks_at_nodes(nodes: Array, shapes: Array, x: Array, out: Array) -> None:
    """Row k gets peak k with weight 1; the rows after the peaks get the derivatives by x."""
    count, imag = len(shapes), nodes.shape[1]
    for k in range(count):
        centre, stretch = np.sinh(x[2 * k]), np.cosh(x[2 * k])
        width = stretch * np.exp(x[2 * k + 1])
        if shapes[k] == ELLIPSE:  # the closed form is faster than its poles, and exact
            for node in range(imag):
                value, by_centre, by_v = ellipse_at(complex(nodes[0, node] - centre, nodes[1, node]), width)
                by_u = by_centre * stretch + by_v * (centre / stretch)
                out[k, node], out[k, imag + node] = value.real, value.imag
                out[count + 2 * k, node], out[count + 2 * k, imag + node] = by_u.real, by_u.imag
                out[count + 2 * k + 1, node], out[count + 2 * k + 1, imag + node] = by_v.real, by_v.imag
            continue
        for node in range(0, nodes.shape[1], WIDTH):
            z_re, z_im = load(nodes, (0, node)) - splat(centre), load(nodes, (1, node))
            f_re = f_im = by_centre_re = by_centre_im = by_v_re = by_v_im = splat(0.0)
            for j in range(STARTS[shapes[k]], STARTS[shapes[k] + 1]):
                p_re, p_im = splat(width * TABLE[0, j]), splat(width * TABLE[1, j])
                r_re, r_im = splat(TABLE[2, j]), splat(TABLE[3, j])
                a, b = z_re - p_re, p_im - z_im
                norm = splat(1.0) / multiply_add(a, a, b * b)
                a, b = a * norm, b * norm  # 1 / (z − p)
                t_re, t_im = multiply_add(r_re, a, -(r_im * b)), multiply_add(r_re, b, r_im * a)
                d_re, d_im = multiply_add(t_re, a, -(t_im * b)), multiply_add(t_re, b, t_im * a)
                f_re, f_im = f_re + t_re, f_im + t_im
                by_centre_re, by_centre_im = by_centre_re + d_re, by_centre_im + d_im
                by_v_re = multiply_add(d_re, p_re, multiply_add(-d_im, p_im, by_v_re))
                by_v_im = multiply_add(d_re, p_im, multiply_add(d_im, p_re, by_v_im))
            shift, widening = splat(stretch), splat(centre / stretch)
            store(out, (k, node), f_re)
            store(out, (k, imag + node), f_im)
            store(out, (count + 2 * k, node), multiply_add(by_centre_re, shift, by_v_re * widening))
            store(out, (count + 2 * k, imag + node), multiply_add(by_centre_im, shift, by_v_im * widening))
            store(out, (count + 2 * k + 1, node), by_v_re)
            store(out, (count + 2 * k + 1, imag + node), by_v_im)
