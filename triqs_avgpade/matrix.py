"""Continue a matrix channel by channel, and put the answers together."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from .arrays import Array, hermitian_part
from .channel import Answer, Channel
from .checks import Problem
from .polarisation import Direction, assemble, assemble_error, directions_for, is_constant
from .result import Members
from .threads import thread_map


@dataclass(frozen=True)
class MatrixAnswer:
    """An `Answer` whose numbers are matrices, on the last two axes."""

    values: Array
    uncertainty: Array
    spread: Array
    static: Array
    total_weight: Array
    fit: Array
    noise: Array
    used: Array
    fermi_level: Array
    fermi_level_error: Array
    members: Members
    notes: tuple[str, ...]
    doubts: tuple[str, ...]


def continue_by_channels(problem: Problem, n_w: int, method: Callable[[Channel], Answer]) -> MatrixAnswer:
    tolerance = 16 * np.finfo(float).eps * abs(problem.values).max(axis=(1, 2)).max()
    directions = directions_for(problem.values, tolerance)

    def answer_along(direction: Direction) -> Answer:
        channel = _channel(problem, direction)
        if is_constant(channel.values, tolerance):
            return Answer.constant(channel, channel.values[-1].real, n_w, channel.rounding)
        return method(channel)

    answers = list(thread_map(answer_along, directions))

    def matrices(name: str) -> Array:
        return assemble(directions, [getattr(answer, name) for answer in answers])

    def errors(name: str) -> Array:
        parts = [getattr(answer, name) for answer in answers]
        real = assemble_error(directions, [part.real for part in parts])
        return (
            real + 1j * assemble_error(directions, [part.imag for part in parts])
            if np.iscomplexobj(parts[0])
            else real
        )

    # What no direction covers is constant.
    last = hermitian_part(problem.values[-1])
    constant = last - assemble(directions, [direction.project(last) for direction in directions])
    constant[abs(constant) <= tolerance] = 0
    return MatrixAnswer(
        values=matrices("values") + constant,
        uncertainty=errors("uncertainty"),
        spread=errors("spread"),
        static=matrices("static") + constant,
        total_weight=matrices("total_weight"),
        fit=matrices("fit") + constant,
        noise=errors("noise"),
        used=np.any([answer.used for answer in answers], axis=0),
        fermi_level=matrices("fermi_level") + np.array([constant, 0 * constant]),
        fermi_level_error=errors("fermi_level_error"),
        members=joined_members([answer.members for answer in answers]),
        notes=tuple(dict.fromkeys(note for answer in answers for note in answer.notes)),
        doubts=tuple(dict.fromkeys(doubt for answer in answers for doubt in answer.doubts)),
    )


def joined_members(tables: list[Members]) -> Members:
    """One table, with the channels numbered through."""
    first_channel = np.cumsum([0] + [table.channel.max(initial=0) + 1 for table in tables])
    tables = [replace(table, channel=table.channel + first_channel[k]) for k, table in enumerate(tables)]
    columns: dict = {}
    for field in fields(Members):
        parts = [part for table in tables if (part := getattr(table, field.name)) is not None]
        if parts:
            columns[field.name] = sum(parts, ()) if isinstance(parts[0], tuple) else np.concatenate(parts)
    return Members(**columns)


def _channel(problem: Problem, direction: Direction) -> Channel:
    return Channel(
        z=problem.z,
        values=np.ascontiguousarray(direction.project(problem.values)),
        rounding=direction.project_error(problem.rounding),
        errors=None if problem.errors is None else direction.project_error(problem.errors),
        static=None if problem.static is None else float(direction.project(problem.static).real),
        moments=direction.project(problem.moments).real,
    )
