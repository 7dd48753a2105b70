"""Continue a matrix: block by block, channel by channel, and put the answers together."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..channel import Answer, Channel
from ..numerics.arrays import Array, adjoint, hermitian_part
from ..numerics.threads import thread_map
from ..preparation.checks import Problem
from ..result import Members
from .causality import made_causal
from .polarisation import Direction, assemble, assemble_error, directions_for
from .structure import blocks_of, couplings, in_basis, natural_basis, negligible, rotated_error

_CHANNELS_AT_FULL_EFFORT = 30

_MATRICES = ("values", "static", "total_weight", "fit", "fermi_level")
_ERRORS = ("uncertainty", "spread", "noise", "fermi_level_error")


def continue_matrix(
    problem: Problem, omega: Array, eta: float, method: Callable[[Channel], Answer], causal: bool
) -> Answer:
    """An `Answer` whose numbers are matrices, on the last two axes.

    With `causal`, hidden blocks are found, and the spectral matrix is made positive semi-definite.
    """
    coupled = couplings(problem)
    # A rotation would blur the zeros of a block that has some.
    rotated = [
        block for block in blocks_of(coupled) if causal and len(block) > 1 and _is_full(problem, block)
    ]
    basis = np.eye(coupled.shape[1], dtype=complex)
    if rotated:
        for block in rotated:
            basis[np.ix_(block, block)] = natural_basis(problem.values[:, block[:, None], block])
        problem = in_basis(problem, basis)
        coupled = couplings(problem)

    directions = directions_for(coupled)
    answers, distinct = _continue_channels(problem, directions, len(omega), method)
    answer = _assembled(problem, directions, answers, distinct)
    functions = {direction: part.function for direction, part in zip(directions, answers, strict=True)}
    for block in blocks_of(coupled):
        if causal and len(block) > 1:
            keep_zeros = not any(block[0] in orbitals for orbitals in rotated)
            answer = made_causal(answer, block, functions, omega, eta, keep_zeros)
    return _rotated_back(answer, basis) if rotated else answer


def _rotated_back(answer: Answer, basis: Array) -> Answer:
    changes: dict[str, Any] = {name: basis @ getattr(answer, name) @ adjoint(basis) for name in _MATRICES}
    changes |= {name: rotated_error(getattr(answer, name), basis) for name in _ERRORS}
    return replace(answer, **changes)


def _is_full(problem: Problem, block: Array) -> bool:
    values = problem.values[:, block[:, None], block]
    return bool(np.all(np.any(values != values[0], axis=0)))


def _continue_channels(
    problem: Problem, directions: list[Direction], n_w: int, method: Callable[[Channel], Answer]
) -> tuple[list[Answer], list[Answer]]:
    """The answer for each direction, and the distinct ones among them: equal channels are continued once."""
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

    def answer_for(channel: Channel) -> Answer:
        level = channel.values[-1].real
        if np.all(abs(channel.values - level) <= 16 * np.finfo(float).eps * abs(problem.values[0]).max()):
            return Answer.constant(channel, level, n_w, channel.rounding)
        return method(replace(channel, effort=effort))

    distinct = list(thread_map(answer_for, channels))
    return [distinct[position] for position in positions], distinct


def _are_equal(first: Channel, second: Channel, tolerance: float) -> bool:
    if abs(first.values[0] - second.values[0]) > tolerance:  # the quick way out, for most pairs
        return False
    known = [np.r_[channel.static or 0, channel.moments] for channel in (first, second)]
    return abs(first.values - second.values).max() <= tolerance and np.allclose(known[0], known[1], 1e-9, 0)


def _assembled(
    problem: Problem, directions: list[Direction], answers: list[Answer], distinct: list[Answer]
) -> Answer:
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
    return Answer(
        **numbers,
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
