"""Fitted matrix functions: the answer, which is one function, or its draws.

Each class is a `Sampler`. Called with points z, it gives an array with the axes (fit, point, row, column).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..answer import Sampler
from ..numerics.arrays import Array, adjoint
from ..numerics.bump import Bumps
from .polarisation import Direction, assemble


@dataclass(frozen=True)
class MatrixDraws:
    """A matrix of scalar channels and a `constant`. Direction k has the fits samplers[positions[k]]."""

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


@dataclass(frozen=True)
class BlockFunctions:
    """A block of coupled orbitals: fₖ(z) = constants[k] + diag(slopes) z + Σⱼ weights[k, j] bumpⱼ(z).

    Attributes
    ----------
    cells
        The bumps. One whose cell has no width is the pole 1 / (z − e).
    weights
        Hermitian matrices without a negative eigenvalue, with the axes (fit, cell, row, column).
    constants
        The static part of each fit, with the axes (fit, row, column). Im of the diagonal is a flat spectrum.
    slopes
        One for each orbital. They stand for weight beyond the highest frequency.
    """

    cells: Bumps
    weights: Array
    constants: Array
    slopes: Array

    def __call__(self, z: Array) -> Array:
        n_fits, n_cells, size, _ = self.weights.shape
        # Real products only: a Hermitian W is given by the real matrix Re W + Im W, its two symmetry parts.
        packed = (self.weights.real + self.weights.imag).reshape(n_fits, n_cells, -1)
        bumps = self.cells.at(z).reshape(n_cells, 2, len(z))
        real, imag = ((part.T @ packed).reshape(n_fits, len(z), size, size) for part in bumps.swapaxes(0, 1))
        values = np.empty(real.shape, dtype=complex)
        if np.iscomplexobj(self.weights):
            total, difference = (real + imag) / 2, (real - imag) / 2
            np.add(difference, total.swapaxes(2, 3), out=values.real)
            np.subtract(total, difference.swapaxes(2, 3), out=values.imag)
        else:
            values.real, values.imag = real, imag
        values += self.constants[:, None]
        if self.slopes.any():
            values += z[:, None, None] * np.diag(self.slopes)
        return values


@dataclass(frozen=True)
class MatrixFunctions:
    """The whole matrix: f(z) = basis · (channels(z) + the blocks, each in its place) · basis†.

    Attributes
    ----------
    channels
        The orbitals that stand alone, and the elements that are constant.
    blocks
        The orbitals of each block, and its functions. Equal blocks share theirs.
    basis
        Its columns are the orbitals in which the fits were made. None if these are the user's.
    """

    channels: MatrixDraws
    blocks: Sequence[tuple[Array, BlockFunctions]]
    basis: Array | None

    def __call__(self, z: Array) -> Array:
        matrices = self.channels(z)
        for orbitals, functions in self.blocks:
            block = functions(z)
            if len(orbitals) == matrices.shape[-1]:
                matrices = np.add(block, matrices, out=block)
            else:
                matrices = matrices if len(matrices) == len(block) else matrices.repeat(len(block), axis=0)
                matrices[..., orbitals[:, None], orbitals] += block
        return matrices if self.basis is None else rotated(matrices, self.basis)


def rotated(matrices: Array, basis: Array) -> Array:
    """basis · matrices · basis†, as two large products."""
    size = len(basis)
    right = (matrices.reshape(-1, size) @ adjoint(basis)).reshape(matrices.shape)
    return (np.swapaxes(right, -1, -2).reshape(-1, size) @ basis.T).reshape(matrices.shape).swapaxes(-1, -2)
