"""A member for each number of poles. They suit long tails and clean data, but need not be causal."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ....numerics.arrays import Array
from ....numerics.lanes import aligned
from ....numerics.rational import Rational
from ...likelihood.compression import Data
from ...resampling import resampled
from ..causal import made_causal
from ..protocol import Function, Member, Task, misfit_of, noise_factor
from .relocation import fit_poles

_MOST_POLES = 16
_MOST_MEMBERS = 3
_COST_OF_POLE = 3.0  # −2 log of the prior for one more
_MOST_FILLED = 3e-3  # of the weight
_MOST_FAR_WEIGHT = 0.2
_MOST_FAILURES, _LEAST_GAIN = 2, 1.5  # poles in a row that lower χ² by less than this factor
_INNER_START = 0.15  # a new pole starts broad, and this far off centre
_RUNAWAY = 1e9  # a spare pole can drift off to infinity
_STALLED = 100.0  # χ² per row. On clean data the iteration can wander for several orders before it falls
_FIT_ROUNDS, _DRAW_ROUNDS = 7, 2


def fit(task: Task, rivals: Sequence[Member]) -> list[Member]:
    if task.sharp:
        return []
    data, phase = _with_real_weight(task.data) if task.signed else (task.data, None)
    fits = []
    poles, failures, lowest = np.zeros(0, dtype=complex), 0, np.inf
    most_poles = min(_MOST_POLES, (data.size + 3) // 4)
    while len(poles) < most_poles and (failures < _MOST_FAILURES or lowest > _STALLED * data.size):
        start = np.r_[poles, _INNER_START * (-1) ** len(poles) - 1j]
        function, chi2, occam = _fit(data, data.target, start, _FIT_ROUNDS)
        if function is None:
            break
        failures = 0 if chi2 < lowest / _LEAST_GAIN else failures + 1
        lowest, poles = min(lowest, chi2), function.poles
        fits.append((function, chi2, misfit_of(chi2, data.size) + _COST_OF_POLE * len(poles), occam))

    members = []
    for function, chi2, misfit, occam in sorted(fits, key=lambda fit: fit[2] + fit[3])[:_MOST_MEMBERS]:
        if (usable := _usable(function, phase)) is not None:
            draw = partial(_draw, data, usable, function.poles, noise_factor(chi2, data.size), phase)
            final_chi2, count = task.data.chi2(usable(data.z)), 4 * len(function.poles) - 1
            members.append(Member("free poles", final_chi2, misfit, occam, count, False, usable, draw))
    return members


def _with_real_weight(data: Data) -> tuple[Data, complex]:
    """The data of f / phase. The fit needs a real coefficient of 1/z, which a signed f may lack."""
    highest = abs(data.z).argmax()
    phase = complex(np.exp(1j * np.angle(data.z[highest] * data.at_nodes[highest])))
    for_real, for_imag = np.split(data.matrix, 2)
    matrix = aligned(*data.matrix.shape)
    matrix[:] = np.r_[
        phase.real * for_real + phase.imag * for_imag, phase.real * for_imag - phase.imag * for_real
    ]
    return replace(data, matrix=matrix, at_nodes=data.at_nodes / phase), phase


def _usable(function: Rational | None, phase: complex | None) -> Rational | None:
    if function is None or phase is None:
        return function and made_causal(function, _MOST_FILLED)
    return Rational(function.poles.real + 1j * np.minimum(function.poles.imag, 0), phase * function.residues)


def _draw(
    data: Data,
    best: Rational,
    poles: Array,
    noise: float,
    phase: complex | None,
    count: int,
    rng: np.random.Generator,
) -> list[Function]:
    targets = resampled(data, noise, count, rng)
    return [_usable(_fit(data, target, poles, _DRAW_ROUNDS)[0], phase) or best for target in targets]


def _fit(data: Data, target: Array, start: Array, rounds: int) -> tuple[Rational | None, float, float]:
    poles, residues = start.copy(), np.empty_like(start)
    chi2, occam = fit_poles(data.z, data.at_nodes, data.matrix, target, data.size, poles, residues, rounds)
    # A pole past the nodes stands for a drift, and may take any weight.
    is_sound = (
        abs(residues[abs(poles) > abs(data.z).max()]).sum() < _MOST_FAR_WEIGHT
        and math.isfinite(chi2 + occam)
        and abs(poles).max() < _RUNAWAY
    )
    return Rational(poles, residues) if is_sound else None, chi2, occam
