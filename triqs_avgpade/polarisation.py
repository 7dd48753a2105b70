"""Matrices as channels. For any vector v, v†fv has a positive spectrum, and a few v determine f."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array


@dataclass(frozen=True)
class Direction:
    """The unit vector (e_i + phase · e_j) / √2, or e_i if i = j."""

    i: int
    j: int
    phase: complex = 1

    def project(self, matrices: Array) -> Array:
        """v†fv over the last two axes."""
        i, j = self.i, self.j
        if i == j:
            return matrices[..., i, i]
        cross = self.phase * matrices[..., i, j] + np.conj(self.phase) * matrices[..., j, i]
        return (matrices[..., i, i] + matrices[..., j, j] + cross) / 2

    def project_error(self, errors: Array) -> Array:
        """The error of `project`, if f_ij and f_ji share their noise."""
        i, j = self.i, self.j
        if i == j:
            return errors[..., i, i]
        terms = np.array(
            [errors[..., i, i] / 2, errors[..., j, j] / 2, (errors[..., i, j] + errors[..., j, i]) / 2]
        )
        return np.linalg.norm(terms.real, axis=0) + 1j * np.linalg.norm(terms.imag, axis=0)


def directions_for(values: Array, tolerance: Array) -> list[Direction]:
    """The diagonal, and a ± pair for each part of an off-diagonal element that is not constant."""
    size = values.shape[1]
    directions = [Direction(i, i) for i in range(size)]
    for i, j in zip(*np.triu_indices(size, 1), strict=True):
        for phase in (1, 1j):
            part = (phase * values[:, i, j] + np.conj(phase) * values[:, j, i]) / 2
            if not is_constant(part, tolerance):
                directions += [Direction(i, j, phase), Direction(i, j, -phase)]
    return directions


def is_constant(values: Array, tolerance: Array) -> bool:
    return bool(np.all(abs(values - values[-1].real) <= tolerance))


def assemble(directions: list[Direction], parts: list[Array]) -> Array:
    """The matrices whose projections are `parts`. Elements without a direction are 0."""
    size = max(direction.i for direction in directions) + 1
    matrices = np.zeros((*np.shape(parts[0]), size, size), dtype=complex)
    for direction, part in zip(directions, parts, strict=True):
        i, j = direction.i, direction.j
        matrices[..., i, j] += np.conj(direction.phase) * part / 2
        matrices[..., j, i] += direction.phase * part / 2
    return matrices


def assemble_error(directions: list[Direction], errors: list[Array]) -> Array:
    """The error of `assemble`, for independent errors of the parts."""
    size = max(direction.i for direction in directions) + 1
    variances = np.zeros((*np.shape(errors[0]), size, size))
    for direction, error in zip(directions, errors, strict=True):
        share = 1 / 2 if direction.i == direction.j else 1 / 4
        variances[..., direction.i, direction.j] += share * error**2
        variances[..., direction.j, direction.i] += share * error**2
    return np.sqrt(variances)
