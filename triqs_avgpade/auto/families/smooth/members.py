"""A member for each of a few priors, which differ in how rough a spectrum they expect, and where."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from ....numerics.arrays import Array
from ....numerics.lanes import aligned
from ...calibration import CALIBRATION
from ...likelihood.compression import Data
from ...resampling import resampled, shifts
from ..protocol import Function, Member, Task, noise_factor
from .descent import Model, descend
from .grid import LEVEL_SLOTS, SmoothFunction, grid_of

_INNER = 0.15  # ω₀ of the grid in units of the extent, unless the lowest frequency is far below that
_INNER_OVER_LOWEST = 16.0
_SIZES = ((128, 56), (192, 88))  # of θ and of x; the larger for data that have more rows than
_MANY_ROWS = 48
_MARGIN = 0.7  # in u; the sine modes vanish this far beyond the grid
_WEIGHT_SPREAD = 1.5  # of the logarithm of the total weight
_FIRST_NOISE = 1 / 30  # of the data's norm
_FIT_STEPS, _FIT_TOLERANCE = 36, 0.3
_DRAW_STEPS, _DRAW_TOLERANCE = 8, 1.0
N_PILOTS = 3  # the first priors, which are of different kinds
_HOPELESS = 30.0  # their χ² per row, at which the others are not tried


@dataclass(frozen=True)
class Prior:
    """log ρ of R is a Matérn process in asinh(ω / `warp`). Energies are in units of the extent.

    Attributes
    ----------
    depth
        The levels of a continued fraction above R. They turn smooth structure into sharp peaks.
    amplitude, length, smoothness
        Those of the process.
    width, fall
        Its mean is flat up to about `width`, and then falls as ω to the power −`fall`.
    dip, dip_width
        Below `dip_width` the mean goes as ω² to the power `dip`: 1 for a Fermi liquid's Σ, −1 for a peak.
    thermal
        Below this many times the lowest frequency, the mean levels off: 1 at the data's own temperature.
    """

    depth: int
    amplitude: float
    length: float
    smoothness: float
    warp: float
    width: float
    fall: float
    dip: float
    dip_width: float
    thermal: float


PRIORS = tuple(Prior(**numbers) for numbers in CALIBRATION["smooth priors"])


def fit(task: Task, rivals: Sequence[Member], priors: Sequence[Prior] = PRIORS) -> list[Member]:
    if task.sharp or task.signed:
        return []
    data = task.data
    inner = max(min(_INNER, _INNER_OVER_LOWEST * data.lowest), data.lowest / 2)
    n_theta, n_x = _SIZES[data.size > _MANY_ROWS and task.effort == 1]
    bumps = grid_of(inner, n_theta).bumps(data.z).reshape(n_theta, -1)
    both_ways = _aligned(bumps), _aligned(bumps.T)
    members: list[Member] = []
    n_pilots = math.ceil(N_PILOTS * task.effort)
    for prior in priors[: max(N_PILOTS, round(len(priors) * math.sqrt(task.effort)))]:
        moments = _mean_and_modes(prior, inner, data.lowest, n_theta, n_x)
        model = Model(data.nodes, data.matrix, data.size, *both_ways, *moments, prior.depth)
        x, noise = np.zeros((1, n_x)), _FIRST_NOISE * float(np.linalg.norm(data.target))
        chi2, misfit, occam = descend(model, data.target[None], 0 * x, x, noise, _FIT_STEPS, _FIT_TOLERANCE)[
            0
        ]
        if math.isfinite(misfit + occam):
            draw = partial(_draw, data, model, inner, x, noise_factor(chi2, data.size))
            function = SmoothFunction(inner, prior.depth, model.mean + x[0] @ model.modes_by_row)
            members.append(Member(f"smooth {prior.depth}", chi2, misfit, occam, n_x, False, function, draw))
        if len(members) == n_pilots and min(member.chi2 for member in members) > _HOPELESS * data.size:
            break
    return members


def _draw(
    data: Data, model: Model, inner: float, best: Array, noise: float, count: int, rng: np.random.Generator
) -> list[Function]:
    points, targets = np.repeat(best, count, axis=0), resampled(data, noise, count, rng)
    centres = shifts(rng, count, best.shape[1])
    descend(model, targets, centres, points, noise, _DRAW_STEPS, _DRAW_TOLERANCE)
    return [SmoothFunction(inner, model.depth, theta) for theta in model.mean + points @ model.modes_by_row]


@lru_cache(maxsize=256)
def _mean_and_modes(
    prior: Prior, inner: float, lowest: float, n_theta: int, n_x: int
) -> tuple[Array, Array, Array]:
    """The process as a sine series (A. Solin and S. Särkkä, Stat. Comput. 30, 419 (2020))."""
    grid, mean, modes = grid_of(inner, n_theta), np.zeros(n_theta), np.zeros((n_theta, n_x))
    energies, nu = grid.energies, prior.smoothness
    u = np.arcsinh(energies / max(prior.warp * inner / _INNER, prior.thermal * lowest))
    half = u[-1] + _MARGIN
    wavenumbers = np.pi * np.arange(1, n_x - LEVEL_SLOTS) / (2 * half)
    cutoff = 2 * nu / prior.length**2
    power = 2 * math.sqrt(math.pi) * math.gamma(nu + 0.5) / math.gamma(nu) * cutoff**nu
    power = power / (cutoff + wavenumbers**2) ** (nu + 0.5)
    modes[LEVEL_SLOTS:, LEVEL_SLOTS + 1 :] = (
        prior.amplitude * np.sqrt(power / half) * np.sin(np.outer(u + half, wavenumbers))
    )
    modes[LEVEL_SLOTS:, LEVEL_SLOTS] = _WEIGHT_SPREAD
    modes[: 2 * prior.depth, : 2 * prior.depth] = np.eye(2 * prior.depth)

    thermal = energies**2 + (prior.thermal * lowest) ** 2
    shape = grid.steps * (1 + 2 * (energies / prior.width) ** 2 / prior.fall) ** (-prior.fall / 2)
    shape *= (thermal / (thermal + prior.dip_width**2)) ** prior.dip
    mean[LEVEL_SLOTS:] = np.log(shape / shape.sum()) - 0.5  # the exponential lifts the mean of the weight
    return mean, _aligned(modes), _aligned(modes.T)


def _aligned(matrix: Array) -> Array:
    copy = aligned(*matrix.shape)
    copy[:] = matrix
    return copy
