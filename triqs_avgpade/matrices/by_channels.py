"""Continue the scalar channels of a matrix, and assemble the one answer from them and from any blocks."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..answer import Answer, Fitted, Sampler, fermi_points, value_and_slope
from ..numerics.arrays import Array, hermitian_part
from ..numerics.threads import thread_map
from ..preparation.channel import Channel
from ..preparation.problem import Problem
from ..result import Members
from .functions import BlockFunctions, MatrixDraws, MatrixFunctions, rotated
from .polarisation import Direction, Part, assemble, assemble_error, directions_for
from .structure import couplings, negligible, rotated_error

_MATRICES = ("values", "static", "total_weight", "fit", "fermi_level")
_ERRORS = ("uncertainty", "spread", "noise", "fermi_level_error")
_WITHIN_NOISE = 6.0  # standard errors, within which a channel without members is mere noise


@dataclass(frozen=True)
class Block:
    """Coupled `orbitals`. The answer and the draws hold their diagonal, and the off-diagonal `parts`."""

    orbitals: Array
    parts: Sequence[Part]
    mean: BlockFunctions
    draws: BlockFunctions
    doubts: tuple[str, ...]

    def numbers(self, z: Array, omega: Array, eta: float) -> dict[str, Array]:
        """The block's entries of the `Answer` fields in `_MATRICES`. `z` are the input's frequencies."""
        near_zero = fermi_points(z, eta)
        at_zero = np.moveaxis(self.mean(near_zero)[0], 0, -1)
        return {
            "values": self.mean(omega + 1j * eta)[0],
            "static": hermitian_part(self.mean.constants[0]),
            "total_weight": self.mean.weights[0].sum(axis=0),
            "fit": self.mean(z)[0],
            "fermi_level": np.moveaxis(value_and_slope(at_zero, near_zero), -1, 0),
        }


def fit_by_channels(problem: Problem, method: Callable[[Channel], Fitted]) -> Fitted:
    """Fit enough channels v†fv with `method` to determine f, whose values have the shape (n_z, n, n).

    What is returned gives the `Answer` for any ω and η. Its arrays have the matrix on their last two axes.
    """
    directions = directions_for(couplings(problem))
    positions, fits = fit_channels(problem, directions, method, 0)

    def answer_at(omega: Array, eta: float) -> Answer:
        answers = thread_map(lambda fit: fit(omega, eta), fits)
        return assembled(problem, directions, positions, answers, omega, eta)

    return answer_at


def fit_channels(
    problem: Problem, directions: list[Direction], method: Callable[[Channel], Fitted], share: float
) -> tuple[list[int], list[Fitted]]:
    """(positions, fits), where direction k has the fit fits[positions[k]]. Equal channels are fitted once.

    `share` is their part of the remaining work, for the progress bar.
    """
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
    omega: Array,
    eta: float,
    blocks: Sequence[Block] = (),
    basis: Array | None = None,
) -> Answer:
    """The answer for the whole matrix: f = basis · (channels + blocks + a constant) · basis†.

    Direction k has the answer distinct[positions[k]]. A block holds the functions of its own diagonal, so
    those channels add only their members, errors and remarks. What no fit covers is the constant.
    """
    size, answers = problem.values.shape[1], [distinct[position] for position in positions]
    in_blocks = {orbital for block in blocks for orbital in block.orbitals}
    alone = [k for k, direction in enumerate(directions) if direction.i not in in_blocks]
    constant = _constant(problem, [*directions, *(part for block in blocks for part in block.parts)])

    numbers: dict[str, Any] = {}
    for name in _MATRICES:
        parts = [getattr(answer, name) * (k in alone) for k, answer in enumerate(answers)]
        numbers[name] = assemble(directions, parts, size)
    for name in ("values", "static", "fit"):
        numbers[name] += constant
    numbers["fermi_level"][0] += constant
    for block in blocks:
        for name, matrices in block.numbers(problem.z, omega, eta).items():
            numbers[name][..., block.orbitals[:, None], block.orbitals] += matrices
    numbers |= {name: assemble_error(directions, [getattr(a, name) for a in answers]) for name in _ERRORS}
    numbers["noise"] = _with_off_diagonal_noise(numbers["noise"], problem)
    if basis is not None:
        numbers = {
            name: (rotated_error if name in _ERRORS else rotated)(n, basis) for name, n in numbers.items()
        }

    def functions(samplers: list[Sampler], of_blocks: list[BlockFunctions]) -> MatrixFunctions:
        channels = MatrixDraws(
            [directions[k] for k in alone], [positions[k] for k in alone], samplers, constant
        )
        return MatrixFunctions(
            channels, [(b.orbitals, f) for b, f in zip(blocks, of_blocks, strict=True)], basis
        )

    chi2 = [answer.chi2 for answer in distinct if answer.chi2 is not None]
    telling = [answer for answer in distinct if not _is_noise(answer)] or distinct
    doubts = [answer.doubts for answer in telling] + [block.doubts for block in blocks]
    return Answer(
        **numbers,
        mean=functions([answer.mean for answer in distinct], [block.mean for block in blocks]),
        sampler=functions([answer.sampler for answer in distinct], [block.draws for block in blocks]),
        chi2=float(np.mean(chi2)) if chi2 else None,
        misfit=max((answer.misfit for answer in distinct if answer.misfit is not None), default=None),
        used=np.any([answer.used for answer in distinct], axis=0),
        members=_joined([answer.members for answer in distinct]),
        notes=_one_of_each(note for answer in telling for note in answer.notes),
        doubts=_one_of_each(doubt for each in doubts for doubt in each),
    )


def _constant(problem: Problem, covered: Sequence[Direction]) -> Array:
    """The static part of the elements that are not `covered` by a fit. Their noise is averaged out."""
    low = problem.values[:16]
    level = hermitian_part(low[0] + (low - low[0]).mean(axis=0)) if problem.static is None else problem.static
    constant = level - assemble(covered, [direction.project(level) for direction in covered], len(level))
    constant[abs(constant) <= 16 * np.finfo(float).eps * abs(level).max()] = 0
    return constant


def _with_off_diagonal_noise(noise: Array, problem: Problem) -> Array:
    """Where no channel tells it, σᵢⱼ = √(σᵢᵢ σⱼⱼ), as Dyson's equation gives. A constant has none."""
    real, imag = (np.sqrt(np.diagonal(part, axis1=1, axis2=2)) for part in (noise.real, noise.imag))
    means = real[:, :, None] * real[:, None] + 1j * imag[:, :, None] * imag[:, None]
    is_noisy = abs(problem.values - problem.values[0]).max(axis=0) > negligible(problem)
    return np.where(is_noisy & ~noise.any(axis=0), means, noise)


def _is_noise(answer: Answer) -> bool:
    """Whether a channel is only a constant and noise, as in the null space of a dynamic part of low rank."""
    return not len(answer.members) and answer.uncertainty.max() < _WITHIN_NOISE * abs(answer.noise).max()


def _one_of_each(remarks: Iterable[str]) -> tuple[str, ...]:
    """The remarks, less those that differ from an earlier one only in their numbers."""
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
