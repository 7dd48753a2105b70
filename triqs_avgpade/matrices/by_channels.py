"""Continue a matrix: block by block, channel by channel, and put the answers together."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np

from ..numerics.arrays import Array, adjoint, hermitian_part
from ..numerics.threads import thread_map
from ..preparation.channel import Answer, Channel, Fitted, Sampler
from ..preparation.problem import Problem
from ..result import Members
from .causality import made_causal
from .polarisation import Direction, assemble, assemble_error, directions_for
from .structure import blocks_of, couplings, natural_form, negligible, rotated_error

_CHANNELS_AT_FULL_EFFORT = 30

_MATRICES = ("values", "static", "total_weight", "fit", "fermi_level")
_ERRORS = ("uncertainty", "spread", "noise", "fermi_level_error")


@dataclass(frozen=True)
class _MatrixDraws:
    """A `Sampler` of matrices. Direction k has the draws samplers[positions[k]]."""

    directions: list[Direction]
    positions: list[int]
    samplers: list[Sampler]
    constant: Array
    basis: Array | None

    def __call__(self, z: Array) -> Array:
        parts = np.broadcast_arrays(*(sampler(z) for sampler in self.samplers))
        matrices = assemble(self.directions, [parts[position] for position in self.positions]) + self.constant
        return matrices if self.basis is None else self.basis @ matrices @ adjoint(self.basis)

    def part(self, block: Array, trace: bool, z: Array) -> Array:
        """The first draw of one block, or its trace, before any rotation."""
        inside = [k for k, d in enumerate(self.directions) if d.i in block and (d.i == d.j or not trace)]
        rows = {position: self.samplers[position](z)[0] for position in {self.positions[k] for k in inside}}
        parts = [rows[self.positions[k]] for k in inside]
        if trace:
            return np.sum(parts, axis=0)
        return assemble([self.directions[k] for k in inside], parts)[:, block[:, None], block]


def fit_matrix(problem: Problem, method: Callable[[Channel], Fitted], causal: bool) -> Fitted:
    """For an `Answer` whose numbers are matrices, on the last two axes.

    With `causal`, hidden blocks are found, and the spectral matrix is made positive semi-definite.
    """
    basis, coupled, rotated = None, couplings(problem), np.zeros(0, dtype=int)
    if causal:
        problem, coupled, basis, rotated = natural_form(problem, coupled)
    directions = directions_for(coupled)
    positions, fits = _fit_channels(problem, directions, method, 0.8 * causal)

    def answer_at(omega: Array, eta: float) -> Answer:
        distinct = thread_map(lambda fit: fit(omega, eta), fits, 0.2 if causal else 1)
        answer = _assembled(problem, directions, positions, distinct, basis)
        assert isinstance(answer.mean, _MatrixDraws)
        for block in blocks_of(coupled):
            if causal and len(block) > 1:
                mean, trace = (partial(answer.mean.part, block, trace) for trace in (False, True))
                answer = made_causal(
                    answer, block, mean, trace, problem.z, omega, eta, block[0] not in rotated
                )
        return answer if basis is None else _rotated_back(answer, basis)

    return answer_at


def _rotated_back(answer: Answer, basis: Array) -> Answer:
    changes: dict[str, Any] = {name: basis @ getattr(answer, name) @ adjoint(basis) for name in _MATRICES}
    changes |= {name: rotated_error(getattr(answer, name), basis) for name in _ERRORS}
    return replace(answer, **changes)


def _fit_channels(
    problem: Problem, directions: list[Direction], method: Callable[[Channel], Fitted], share: float
) -> tuple[list[int], list[Fitted]]:
    """The distinct fits, and which of them each direction has: equal channels are fitted once."""
    tolerance = negligible(problem)
    channels: list[Channel] = []
    positions = []
    for direction in directions:
        channel = direction.channel_of(problem)
        equal = (k for k, known in enumerate(channels) if _are_equal(known, channel, tolerance))
        positions.append(next(equal, len(channels)))
        if positions[-1] == len(channels):
            channels.append(channel)
    effort = min(1.0, _CHANNELS_AT_FULL_EFFORT / len(channels))

    def fit(channel: Channel) -> Fitted:
        level = channel.values[-1].real
        if np.all(abs(channel.values - level) <= 16 * np.finfo(float).eps * abs(problem.values[0]).max()):
            return lambda omega, eta: Answer.constant(channel, level, len(omega), channel.rounding)
        return method(replace(channel, effort=effort))

    return positions, thread_map(fit, channels, share)


def _are_equal(first: Channel, second: Channel, tolerance: float) -> bool:
    if abs(first.values[0] - second.values[0]) > tolerance:  # the quick way out, for most pairs
        return False
    known = [np.r_[channel.static or 0, channel.moments] for channel in (first, second)]
    return abs(first.values - second.values).max() <= tolerance and np.allclose(known[0], known[1], 1e-9, 0)


def _assembled(
    problem: Problem,
    directions: list[Direction],
    positions: list[int],
    distinct: list[Answer],
    basis: Array | None,
) -> Answer:
    answers = [distinct[position] for position in positions]
    numbers: dict[str, Any] = {
        name: assemble(directions, [getattr(a, name) for a in answers]) for name in _MATRICES
    }
    numbers |= {name: assemble_error(directions, [getattr(a, name) for a in answers]) for name in _ERRORS}

    # What no direction covers is a constant, perhaps with noise.
    low = problem.values[:16]
    level = hermitian_part(low[0] + (low - low[0]).mean(axis=0)) if problem.static is None else problem.static
    constant = level - assemble(directions, [direction.project(level) for direction in directions])
    constant[abs(constant) <= 16 * np.finfo(float).eps * abs(level).max()] = 0
    for name in ("values", "static", "fit"):
        numbers[name] += constant
    numbers["fermi_level"][0] += constant
    chi2 = [answer.chi2 for answer in distinct if answer.chi2 is not None]
    return Answer(
        **numbers,
        mean=_MatrixDraws(directions, positions, [answer.mean for answer in distinct], constant, basis),
        sampler=_MatrixDraws(directions, positions, [answer.sampler for answer in distinct], constant, basis),
        chi2=float(np.mean(chi2)) if chi2 else None,
        misfit=max((answer.misfit for answer in distinct if answer.misfit is not None), default=None),
        used=np.any([answer.used for answer in distinct], axis=0),
        members=_joined([answer.members for answer in distinct]),
        notes=tuple(dict.fromkeys(note for answer in distinct for note in answer.notes)),
        doubts=tuple(dict.fromkeys(doubt for answer in distinct for doubt in answer.doubts)),
    )


def _joined(tables: list[Members]) -> Members:
    tables = [replace(table, channel=table.channel + k) for k, table in enumerate(tables)]
    columns: dict = {}
    for field in fields(Members):
        if parts := [part for table in tables if (part := getattr(table, field.name)) is not None]:
            columns[field.name] = sum(parts, ()) if isinstance(parts[0], tuple) else np.concatenate(parts)
    return Members(**columns)
