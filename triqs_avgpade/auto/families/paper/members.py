"""The causal function that fits the data, and is the most probable one around the paper's average.

The paper's approximants have spurious poles and dips below 0. So their mean, broadened to a grid, serves as
the default model m of a maximum-entropy fit. The prior is a gamma process: the weight wⱼ in cell j has a
gamma distribution with the mean mⱼ and the shape A mⱼ, where A is the concentration. Its entropy is Burg's,
Σⱼ mⱼ log wⱼ, which lets a peak become as sharp as the data demand. Cells are halved until they resolve it.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ....numerics.arrays import Array
from ....numerics.bump import Bumps, BumpSum
from ...likelihood.compression import Data
from ...member import Function, Member, Task, holds_delta, resampled
from .approximants import default_model
from .interior_point import State, newton_steps

_CONCENTRATION = 15.0  # A: the default model is worth about as many levels as a precise input resolves
_CELLS, _INNER, _REACH = 192, 0.1, 300.0  # of the first grid; energies are in units of the extent
_MODEL_REACH = 10.0  # farther out, the approximants' weight stands for a drift or a static part
_FLOOR = 1e-4  # of the weight, spread over all cells, so that the data can put weight anywhere
_COOLING = 10.0  # the factor by which the noise falls from one round of halving to the next
_MOST_LAG = 1.0  # χ² per number at the present noise, above which the cells must first catch up
_MOST_ROUNDS, _MOST_CELLS = 80, 1000
_FIT_STEPS, _TOLERANCE = 60, 0.3
_LEAST_GAIN = 0.1  # in log probability, for halving a cell
_LEAST_PROGRESS = 1.0  # in the cost, for another round of halving
_DRAW_STEPS = 8
_MODEL_SPREAD = 3.0  # of log mⱼ in a draw; the data bound the band, so more does not widen it
_LEAST_SHAPE = 0.05  # A mⱼ, until the noise is reached; with less, Newton's steps are short


@dataclass(frozen=True)
class _Cells:
    """The unknowns: a bump for each, its default weight m, and its column of the kernel."""

    bumps: Bumps
    model: Array
    kernel: Array

    def __getitem__(self, chosen: Array) -> "_Cells":
        return _Cells(self.bumps[chosen], self.model[chosen], self.kernel[chosen])

    def __add__(self, other: "_Cells") -> "_Cells":
        pairs = (self.model, other.model), (self.kernel, other.kernel)
        return _Cells(self.bumps + other.bumps, *map(np.concatenate, pairs))

    def halves(self, data: Data) -> "_Cells":
        """The left half of each cell, then the right half of each."""
        energies, steps = self.bumps.energies, self.bumps.steps
        bumps = Bumps(
            np.concatenate([energies - steps / 4, energies + steps / 4]), np.concatenate([steps / 2] * 2)
        )
        return _Cells(bumps, np.concatenate([self.model / 2] * 2), data.of_bumps(bumps))


def fit(task: Task) -> Member:
    """The member "pade". The noise starts large and falls to 1, and cells are halved on the way."""
    data, rate = task.data, _CONCENTRATION
    cells, target = _first_cells(task), data.target
    halves = cells.halves(data)
    state = State(cells.model.copy(), np.full(len(cells.model), rate), 0 * target, 0 * cells.model)
    noise, before = max(float(np.linalg.norm(target)) / _COOLING, 1.0), np.inf
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        by_row = np.ascontiguousarray(cells.kernel.T)
        shapes = np.maximum(rate * cells.model, _LEAST_SHAPE * (noise > 1))
        factor = newton_steps(by_row, target, shapes, noise, state, _FIT_STEPS, _TOLERANCE)
        ratios = state.weights / cells.model
        chi2 = float(np.sum((target - by_row @ state.weights) ** 2))
        penalty = 2 * rate * float(cells.model @ (ratios - 1 - np.log(ratios)))
        lags = chi2 > _MOST_LAG * data.size * noise**2
        if noise == 1 and not lags and abs(before - chi2 - penalty) < _LEAST_PROGRESS:
            break
        before, coarse = chi2 + penalty, _too_coarse(halves, state, factor, rate)
        if refines := bool(rounds_left and coarse.any() and len(coarse) < _MOST_CELLS):
            cells, state = _refined(cells, halves, coarse, state, rate)
            halves = cells.halves(data)
        elif noise == 1:
            break
        if not (lags and refines):
            noise = max(noise / _COOLING, 1.0)

    occam, function = 2 * float(np.log(np.diag(factor)).sum()), BumpSum(cells.bumps, state.weights)
    draw = partial(_draw, data, cells, state, rate)
    return Member("pade", chi2, penalty, occam, len(ratios), function, draw, holds_delta(function, data))


def _first_cells(task: Task) -> _Cells:
    """The first grid, with the paper's average as its default model; or a broad peak, if there is none."""
    data = task.data
    bumps = Bumps.even_in_asinh(max(data.lowest, _INNER), _REACH, _CELLS)
    broad = bumps.steps / (1 + bumps.energies**2 / 2) ** 2
    broad /= broad.sum()
    model = default_model(task, bumps)
    model = broad if model is None else model * (abs(bumps.energies) < _MODEL_REACH)
    if data.symmetric:
        positive = slice(_CELLS // 2, None)
        bumps, model, broad = bumps[positive], (model + model[::-1])[positive], 2 * broad[positive]
    model = np.maximum(model, 0) + _FLOOR * broad
    return _Cells(bumps, model / model.sum(), data.of_bumps(bumps))


def _too_coarse(halves: _Cells, state: State, factor: Array, rate: float) -> Array:
    """For each cell, whether moving weight into one of its halves would raise the probability."""
    slacks = rate - halves.kernel @ state.multipliers
    by_side = slacks.reshape(2, -1)
    gains = (state.weights * (state.slacks - by_side) * (by_side < state.slacks / 2)).ravel()
    # A negative slack asks for weight, however little the cell has now.
    if len(wanted := np.flatnonzero(slacks < 0)):
        curvatures = np.sum(np.linalg.solve(factor, halves.kernel[wanted].T) ** 2, axis=0)
        gains[wanted] += slacks[wanted] ** 2 / curvatures / 2
    return gains.reshape(2, -1).max(axis=0) > _LEAST_GAIN


def _refined(cells: _Cells, halves: _Cells, coarse: Array, state: State, rate: float) -> tuple[_Cells, State]:
    """The `coarse` cells are replaced by their halves, which share their weight."""
    chosen = np.flatnonzero(np.concatenate([coarse, coarse]))
    new, parents = halves[chosen], chosen % len(coarse)
    defects = rate - new.kernel @ state.multipliers - state.slacks[parents]
    return cells[~coarse] + new, State(
        np.concatenate([state.weights[~coarse], state.weights[parents] / 2]),
        np.concatenate([state.slacks[~coarse], state.slacks[parents]]),
        state.multipliers,
        np.concatenate([state.defects[~coarse], defects]),
    )


def _draw(
    data: Data, cells: _Cells, best: State, rate: float, count: int, rng: np.random.Generator
) -> list[Function]:
    """Refits with resampled data, in which the default model of each cell is multiplied by a random factor.

    The data are linear in the weights, so each step from the best fit still fits them.
    """
    by_row, shapes = np.ascontiguousarray(cells.kernel.T), rate * cells.model
    changes = np.exp(_MODEL_SPREAD * rng.standard_normal((count, len(shapes))))
    functions: list[Function] = []
    for target, factors in zip(resampled(data, count, rng), changes, strict=True):
        state = State(*(part.copy() for part in best))
        newton_steps(by_row, target, shapes * factors, 1.0, state, _DRAW_STEPS, _TOLERANCE)
        functions.append(BumpSum(cells.bumps, state.weights))
    return functions
