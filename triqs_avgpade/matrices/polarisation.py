"""Matrices as channels. For any vector v, v†fv has a positive spectrum, and a few v determine f."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array
from ..preparation.channel import Channel
from ..preparation.problem import Problem

_PHASES = (1, 1j)


@dataclass(frozen=True)
class Direction:
    """The unit vector v = (e_i + phase · e_j) / √2 among the orbitals, or e_i if i = j.

    It has nothing to do with the directions in the data that `auto.likelihood` speaks of.
    """

    i: int
    j: int
    phase: complex = 1

    def channel_of(self, problem: Problem) -> Channel:
        return Channel(
            z=problem.z,
            values=np.ascontiguousarray(self.project(problem.values)),
            rounding=self.project_error(problem.rounding),
            errors=None if problem.errors is None else self.project_error(problem.errors),
            static=None if problem.static is None else float(self.project(problem.static).real),
            moments=self.project(problem.moments).real,
            runs=None if problem.runs is None else self.project(problem.runs),
            covariance=problem.covariance,
            series=problem.series and problem.series.mapped(self._project_real, self._project_real_error),
            tail_is_measured=problem.tail_is_measured,
            bosonic=problem.bosonic,
            symmetric=problem.symmetric,
            from_file=problem.from_file,
        )

    def _project_real(self, matrices: Array) -> Array:
        return np.ascontiguousarray(self.project(matrices).real)

    def _project_real_error(self, errors: Array) -> Array:
        return self.project_error(errors).real

    def project(self, matrices: Array) -> Array:
        """v†fv over the last two axes."""
        i, j = self.i, self.j
        if i == j:
            return matrices[..., i, i]
        return (matrices[..., i, i] + matrices[..., j, j]) / 2 + _part(matrices, i, j, self.phase)

    def project_error(self, errors: Array) -> Array:
        """The error of `project`, if f_ij and f_ji share their noise."""
        i, j = self.i, self.j
        if i == j:
            return errors[..., i, i]
        terms = np.array([errors[..., i, i], errors[..., j, j], errors[..., i, j] + errors[..., j, i]]) / 2
        return np.linalg.norm(terms.real, axis=0) + 1j * np.linalg.norm(terms.imag, axis=0)


@dataclass(frozen=True)
class Part(Direction):
    """(phase · fᵢⱼ + conj(phase) · fⱼᵢ) / 2, whose spectrum is Re ρᵢⱼ for phase 1, and Im ρᵢⱼ for −i."""

    @property
    def is_imaginary(self) -> bool:
        return self.phase != 1

    def project(self, matrices: Array) -> Array:
        return _part(matrices, self.i, self.j, self.phase)

    def project_error(self, errors: Array) -> Array:
        return (errors[..., self.i, self.j] + errors[..., self.j, self.i]) / 2


def off_diagonal_parts(matrices: Array, i: int, j: int) -> list[Array]:
    """(fᵢⱼ + fⱼᵢ) / 2 and i (fᵢⱼ − fⱼᵢ) / 2, over the last two axes. Their spectra are Re ρᵢⱼ and −Im ρᵢⱼ."""
    return [_part(matrices, i, j, phase) for phase in _PHASES]


def _part(matrices: Array, i: int, j: int, phase: complex) -> Array:
    return (phase * matrices[..., i, j] + np.conj(phase) * matrices[..., j, i]) / 2


def directions_for(coupled: Array) -> list[Direction]:
    """The diagonal, and a ± pair for each off-diagonal part that `coupled[part, i, j]` marks."""
    diagonal = [Direction(i, i) for i in range(coupled.shape[1])]
    pairs = np.argwhere(np.triu(coupled, 1))
    return diagonal + [Direction(i, j, sign * _PHASES[part]) for part, i, j in pairs for sign in (1, -1)]


def assemble(directions: Sequence[Direction], parts: list[Array], size: int) -> Array:
    """The matrices (…, size, size) that have the projection parts[k], of shape (…), along directions[k].

    Off the diagonal, each `Direction` must come with its partner of the opposite phase, as from
    `directions_for`; a `Part` stands alone. Elements without a direction are 0.
    """
    matrices = np.zeros((size, size, *np.shape(parts[0])), dtype=complex)  # each element in one piece
    for direction, part in zip(directions, parts, strict=True):
        share = 1 if isinstance(direction, Part) else 1 / 2
        matrices[direction.i, direction.j] += share * np.conj(direction.phase) * part
        matrices[direction.j, direction.i] += share * direction.phase * part
    return np.ascontiguousarray(np.moveaxis(matrices, (0, 1), (-2, -1)))


def assemble_error(directions: list[Direction], errors: list[Array]) -> Array:
    """The error of `assemble`, for independent errors of the parts."""
    if np.iscomplexobj(errors[0]):
        real, imag = (assemble_error(directions, list(map(part, errors))) for part in (np.real, np.imag))
        return real + 1j * imag
    size = max(direction.i for direction in directions) + 1
    variances = np.zeros((*np.shape(errors[0]), size, size))
    for direction, error in zip(directions, errors, strict=True):
        share = 1 / 2 if direction.i == direction.j else 1 / 4
        variances[..., direction.i, direction.j] += share * error**2
        variances[..., direction.j, direction.i] += share * error**2
    return np.sqrt(variances)
