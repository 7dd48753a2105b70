"""Smooth members for a spectrum of either sign: ρ itself is a Gaussian process, so the fit is linear."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...numerics.arrays import Array
from ..likelihood.compression import Data
from ..resampling import resampled, shifts
from .protocol import Function, Member, Task, misfit_of
from .smooth.grid import LEVEL_SLOTS, Grid, grid_of

_GRID_SIZE = 192
_LENGTHS = (0.1, 0.3, 0.9)  # in asinh(ω / ω₀)
_WIDTHS = (0.5, 1.0, 2.0)  # in units of the extent; beyond, ρ falls as ω⁻⁴
_AMPLITUDES = np.geomspace(0.01, 10, 16)


def fit(task: Task, rivals: Sequence[Member]) -> list[Member]:
    if not task.signed:
        return []
    data = task.data
    inner = max(min(0.15, 16 * data.lowest), data.lowest)
    grid = grid_of(inner, _GRID_SIZE)
    response = grid.bumps(data.z)[LEVEL_SLOTS:].reshape(len(grid.energies), -1) @ data.matrix[:, : data.size]
    u, members = np.arcsinh(grid.energies / inner), []
    for length in _LENGTHS:
        smoothing = np.exp(-abs(u[:, None] - u) / length)
        smoothing /= np.linalg.norm(smoothing, axis=1, keepdims=True)
        for width in _WIDTHS:
            modes = smoothing * (grid.steps / width / (1 + (grid.energies / width) ** 4))[:, None]
            left, singular, right = np.linalg.svd(response.T @ modes, full_matrices=False)
            along, variances = data.target[: data.size] @ left, 1 + np.outer(_AMPLITUDES, singular) ** 2
            best = np.argmin(np.sum(along**2 / variances + np.log(variances), axis=1))
            amplitude, variance = _AMPLITUDES[best], variances[best]
            chi2, total = float(np.sum((along / variance) ** 2)), float(np.sum(along**2 / variance))
            gain = right.T * (amplitude * singular / variance) @ left.T
            draw = partial(_draw, data, grid, amplitude * modes, gain, response)
            misfit, occam = misfit_of(chi2, data.size) + total - chi2, float(np.log(variance).sum())
            function = grid.sum_of_bumps(amplitude * modes @ gain @ data.target[: data.size])
            members.append(Member("signed", chi2, misfit, occam, len(u), False, function, draw))
    return members


def _draw(
    data: Data, grid: Grid, modes: Array, gain: Array, response: Array, count: int, rng: np.random.Generator
) -> list[Function]:
    centres = shifts(rng, count, len(modes))
    residuals = resampled(data, 1.0, count, rng)[:, : data.size] - centres @ modes.T @ response
    return [grid.sum_of_bumps(weights) for weights in (centres + residuals @ gain.T) @ modes.T]
