"""Continue a matrix channel by channel, and put the answers together. See `polarisation`."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..answer import Answer, Fitted, Sampler
from ..numerics.arrays import Array, hermitian_part
from ..numerics.threads import thread_map
from ..preparation.channel import Channel
from ..preparation.problem import Problem
from ..result import Members
from .polarisation import Direction, assemble, assemble_error, directions_for
from .structure import couplings, negligible

_MATRICES = ("values", "static", "total_weight", "fit", "fermi_level")
_ERRORS = ("uncertainty", "spread", "noise", "fermi_level_error")
_WITHIN_NOISE = 6.0  # standard errors


@dataclass(frozen=True)
class MatrixDraws:
    """A `Sampler` of matrices. Direction k has the draws samplers[positions[k]]."""

    directions: list[Direction]
    positions: list[int]
    samplers: list[Sampler]
    constant: Array

    def __call__(self, z: Array) -> Array:
        if not self.directions:
            return np.broadcast_to(self.constant, (1, len(z), *self.constant.shape)).copy()
        drawn = {position: self.samplers[position](z) for position in set(self.positions)}
        parts = np.broadcast_arrays(*(drawn[position] for position in self.positions))
        return assemble(self.directions, list(parts), len(self.constant)) + self.constant

    def without(self, orbitals: set[int]) -> "MatrixDraws":
        kept = [k for k, direction in enumerate(self.directions) if direction.i not in orbitals]
        return replace(
            self, directions=[self.directions[k] for k in kept], positions=[self.positions[k] for k in kept]
        )


def fit_by_channels(problem: Problem, method: Callable[[Channel], Fitted]) -> Fitted:
    """For an `Answer` whose numbers are matrices, on the last two axes."""
    directions = directions_for(couplings(problem))
    positions, fits = fit_channels(problem, directions, method, 0)

    def answer_at(omega: Array, eta: float) -> Answer:
        return assembled(
            problem, directions, positions, thread_map(lambda fit: fit(omega, eta), fits), directions
        )

    return answer_at


def fit_channels(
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

    def fit(channel: Channel) -> Fitted:
        level = channel.values[-1].real
        if np.all(abs(channel.values - level) <= 16 * np.finfo(float).eps * abs(problem.values[0]).max()):
            return lambda omega, eta: Answer.constant(channel, level, len(omega), channel.rounding)
        return method(channel)

    return positions, thread_map(fit, channels, share)


def _are_equal(first: Channel, second: Channel, tolerance: float) -> bool:
    if abs(first.values[0] - second.values[0]) > tolerance:  # the quick way out, for most pairs
        return False
    known = [np.r_[channel.static or 0, channel.moments] for channel in (first, second)]
    return abs(first.values - second.values).max() <= tolerance and np.allclose(known[0], known[1], 1e-9, 0)


def assembled(
    problem: Problem,
    directions: list[Direction],
    positions: list[int],
    distinct: list[Answer],
    covered: Sequence[Direction],
) -> Answer:
    """Whatever is not `covered` by a fit is a constant, perhaps with noise."""
    size = problem.values.shape[1]
    answers = [distinct[position] for position in positions]
    numbers: dict[str, Any] = {
        name: assemble(directions, [getattr(a, name) for a in answers], size) for name in _MATRICES
    }
    numbers |= {name: assemble_error(directions, [getattr(a, name) for a in answers]) for name in _ERRORS}

    low = problem.values[:16]
    level = hermitian_part(low[0] + (low - low[0]).mean(axis=0)) if problem.static is None else problem.static
    constant = level - assemble(covered, [direction.project(level) for direction in covered], size)
    constant[abs(constant) <= 16 * np.finfo(float).eps * abs(level).max()] = 0
    for name in ("values", "static", "fit"):
        numbers[name] += constant
    numbers["fermi_level"][0] += constant
    chi2 = [answer.chi2 for answer in distinct if answer.chi2 is not None]
    telling = [answer for answer in distinct if not _is_noise(answer)] or distinct
    return Answer(
        **numbers,
        mean=MatrixDraws(directions, positions, [answer.mean for answer in distinct], constant),
        sampler=MatrixDraws(directions, positions, [answer.sampler for answer in distinct], constant),
        chi2=float(np.mean(chi2)) if chi2 else None,
        misfit=max((answer.misfit for answer in distinct if answer.misfit is not None), default=None),
        used=np.any([answer.used for answer in distinct], axis=0),
        members=_joined([answer.members for answer in distinct]),
        notes=_one_of_each(note for answer in telling for note in answer.notes),
        doubts=_one_of_each(doubt for answer in telling for doubt in answer.doubts),
    )


def _is_noise(answer: Answer) -> bool:
    """As is the null space of a matrix whose dynamic part has a lower rank."""
    return not len(answer.members) and answer.uncertainty.max() < _WITHIN_NOISE * abs(answer.noise).max()


def _one_of_each(remarks: Iterable[str]) -> tuple[str, ...]:
    """Of those that differ only in their numbers, the first."""
    first: dict[str, str] = {}
    for remark in remarks:
        first.setdefault(re.sub(r"-?\d[\d.e+-]*", "", remark), remark)
    return tuple(first.values())


def _joined(tables: list[Members]) -> Members:
    tables = [replace(table, channel=table.channel + k) for k, table in enumerate(tables)]
    columns: dict = {}
    for field in fields(Members):
        if parts := [part for table in tables if (part := getattr(table, field.name)) is not None]:
            columns[field.name] = sum(parts, ()) if isinstance(parts[0], tuple) else np.concatenate(parts)
    return Members(**columns)
