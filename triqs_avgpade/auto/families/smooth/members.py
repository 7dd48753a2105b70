"""A member for each of a few priors, which differ in how rough a spectrum they expect, and where."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ....numerics.arrays import Array
from ....numerics.bump import Bumps
from ....numerics.lanes import aligned_copy
from ...calibration import calibrated
from ...likelihood.compression import Data
from ...likelihood.observations import parts
from ...member import Function, Member, Padded, deviates, holds_delta, resampled
from ...weights import bounds_for
from .descent import Model, descend, thetas_of
from .function import LEVEL_SLOTS, SmoothFunction
from .priors import Prior, grid_for, process_of, random_ripples

_SIZES = ((128, 56), (192, 88))  # the lengths of θ and of x (see `descent`), for usual and for precise data
_MANY_ROWS = 48  # data are precise if they are compressed to more numbers than this
_FIRST_NOISE = 1 / 30  # of the data's norm
_FIT_STEPS, _FIT_TOLERANCE = 80, 0.3
_DRAW_STEPS, _DRAW_TOLERANCE = 8, 1.0


def fit(data: Data, priors: Sequence[Prior], rivals: Sequence[Member]) -> list[Member]:
    """A member for each prior, except those whose cost is sure to lie far above the lowest so far."""
    if not priors:
        return []
    n_theta, n_x = _SIZES[data.size * (1 + data.symmetric) > _MANY_ROWS]
    grid = grid_for(data, n_theta)
    padded = Padded(data)
    at_nodes = np.pad(grid.at(padded.z), ((LEVEL_SLOTS, 0), (0, 0)))
    bumps = {False: (aligned_copy(at_nodes), aligned_copy(at_nodes.T))}
    if any(prior.has_delta for prior in priors):
        at_nodes[0] = parts(1 / padded.z)
        bumps[True] = aligned_copy(at_nodes), aligned_copy(at_nodes.T)
    members: list[Member] = []
    for prior in priors:
        family = f"smooth {prior.depth}"
        process = process_of(prior, grid, data.lowest, n_x, data.symmetric)
        model = Model(
            padded.nodes,
            padded.matrix,
            data.size,
            *bumps[prior.has_delta],
            _with_slow_weight(process.mean, prior, grid, data),
            *process.modes,
            prior.depth,
            float(prior.knee),
        )
        x, noise = np.zeros((1, model.modes.shape[1])), _FIRST_NOISE * float(np.linalg.norm(data.target))
        bounds = bounds_for(family, prior.has_delta, [*rivals, *members], data)
        ((chi2, penalty, occam),) = descend(
            model, padded.target[None], 0 * x, x, noise, _FIT_STEPS, _FIT_TOLERANCE, *bounds
        )
        if math.isfinite(chi2 + penalty + occam):
            function = SmoothFunction(grid, prior.depth, prior.has_delta, thetas_of(model, x)[0])
            draw = partial(_draw, data, padded, model, process.rippled, function, x)
            has_delta = prior.has_delta or holds_delta(function, data)
            members.append(Member(family, chi2, penalty, occam, n_x, function, draw, has_delta))
    return members


def _with_slow_weight(mean: Array, prior: Prior, grid: Bumps, data: Data) -> Array:
    """A slow peak or a δ may outweigh the rest by far, so it starts with the share that the data show."""
    if not (prior.slow_peak or prior.has_delta):
        return mean
    weights = np.exp(mean)
    weights[0] *= data.slow_share
    weights[LEVEL_SLOTS:] *= 1 - data.slow_share
    if prior.slow_peak:
        peak = grid.steps * (1 + (grid.energies / (prior.slow_peak * data.lowest)) ** 2 / 3) ** -3
        weights[0] = np.exp(mean[0])
        weights[LEVEL_SLOTS:] += data.slow_share * peak / peak.sum()
    return np.log(weights)


def _draw(
    data: Data,
    padded: Padded,
    model: Model,
    rippled: tuple[Array, Array],
    function: SmoothFunction,
    best: Array,
    count: int,
    rng: np.random.Generator,
) -> list[Function]:
    """Refits to resampled data, each under a prior whose centre is itself drawn from the prior."""
    model, n_x = model._replace(modes=rippled[0], modes_by_row=rippled[1]), len(rippled[1])
    points = np.zeros((count, n_x))
    ripples = random_ripples(count, calibrated("ripple", data.is_bosonic), rng)
    centres = np.c_[deviates(data, rng, count, best.shape[1]), ripples]
    points[:, : best.shape[1]] = best
    targets = padded.targets(resampled(data, count, rng))
    descend(model, targets, centres, points, 1.0, _DRAW_STEPS, _DRAW_TOLERANCE, np.inf, 0.0)
    return [replace(function, theta=theta) for theta in thetas_of(model, points)]
