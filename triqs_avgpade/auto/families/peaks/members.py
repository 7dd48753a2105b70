"""The best few sums of each line shape."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ....numerics.arrays import Array
from ...calibration import temperature, terms_of
from ...likelihood.compression import Data
from ...resampling import resampled, shifts
from ..protocol import Function, Member, Task, noise_factor
from . import search
from .descent import fit_peaks
from .shapes import ELLIPSE, GAUSSIAN, LEVEL, NAMES, NARROW, count_parameters
from .sums import INNER, PeakSum

_FAMILIES = (*NAMES, "mixed")
_MOST_FOUND = 400
_MOST_OF_A_FAMILY = 3
_WORK_ON_GROWTH, _WORK = 1.4e7, 6e6  # for each shape, and for the variations
_EFFORT_IF_SIGNED = 4.0  # there is no smooth family then, and cancelling peaks are harder to find
_LEAD = 25.0  # in cost: what variations seldom make up
_DOUBT = 3.0  # in temperatures: how far behind a nominal evidence a member still counts
_DRAW_STEPS, _DRAW_TOLERANCE = 10, 1.0

_rng = np.random.default_rng(0)
_LUCK = np.c_[_rng.random((_MOST_FOUND, 3)), _rng.standard_normal((_MOST_FOUND, 2))]


def fit(task: Task, rivals: Sequence[Member]) -> list[Member]:
    data, least_weight = task.data, -np.inf if task.signed else 0.0
    state = search.Search(
        nodes=data.nodes / INNER,
        matrix=data.matrix,
        target=data.target,
        size=data.size,
        terms=np.array([terms_of(family, task.sharp) for family in _FAMILIES]),
        sharp=bool(task.sharp),
        least_weight=least_weight,
        luck=_LUCK,
        peaks=np.zeros((_MOST_FOUND, search.MOST_PEAKS + 2), dtype=search.PEAK),
        sums=np.zeros(_MOST_FOUND, dtype=search.SUM),
        tally=np.zeros(1, dtype=search.TALLY),
    )
    shapes = np.array([LEVEL, NARROW] if task.sharp else [GAUSSIAN, NARROW, LEVEL, ELLIPSE])
    rival = min((_bar_set_by(member, task.sharp) for member in rivals), default=np.inf)
    effort = task.effort * (_EFFORT_IF_SIGNED if task.signed else 1)
    search.run_search(state, shapes, effort * _WORK_ON_GROWTH, effort * _WORK, rival, _LEAD)

    sums = state.sums[: state.tally["found"][0]]
    by_cost, members = np.argsort(sums["cost"], kind="stable"), []
    for number, family in enumerate(_FAMILIES):
        for k in by_cost[sums["family"][by_cost] == number][:_MOST_OF_A_FAMILY]:
            count, _, _, chi2, misfit, occam, _ = sums[k].tolist()
            peaks = state.peaks[k, :count]
            shapes, x = peaks["shape"].copy(), np.column_stack([peaks["u"], peaks["v"]]).ravel()
            function = PeakSum.from_fit(shapes, x, peaks["weight"])
            draw = partial(_draw, data, least_weight, shapes, x, function, noise_factor(chi2, data.size))
            n_parameters = count_parameters(number, count)
            members.append(
                Member(family, chi2, misfit, occam, n_parameters, number <= NARROW, function, draw)
            )
    return members


def _bar_set_by(rival: Member, sharp: bool) -> float:
    return rival.cost(sharp) + rival.is_nominal * _DOUBT * temperature(rival.penalty(sharp))


def _draw(
    data: Data,
    least_weight: float,
    shapes: Array,
    best: Array,
    function: PeakSum,
    noise: float,
    count: int,
    rng: np.random.Generator,
) -> list[Function]:
    nodes, usual = data.nodes / INNER, np.concatenate(search.PRIORS[shapes], axis=1)
    functions: list[Function] = []
    for target, shift in zip(resampled(data, noise, count, rng), shifts(rng, count, len(best)), strict=True):
        prior, x, weights = usual.copy(), best.copy(), np.empty(len(shapes))
        prior[0] += shift / prior[1]
        fit_peaks(
            nodes,
            data.matrix,
            target,
            data.size,
            shapes,
            prior,
            x,
            weights,
            _DRAW_STEPS,
            _DRAW_TOLERANCE,
            least_weight,
        )
        is_sound = np.all(weights > least_weight) and np.isfinite(x + weights.sum()).all()
        functions.append(PeakSum.from_fit(shapes, x, weights) if is_sound else function)
    return functions
