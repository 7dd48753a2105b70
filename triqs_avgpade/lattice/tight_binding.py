"""A model in real space, which gives H at any k-point: H(k) = Σ_R exp(2πi k·R) H(R).

k is in the basis of the reciprocal vectors, and R in that of the lattice vectors, as in Wannier90.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Array, hermitian_part
from ..outcome.labels import Spin
from ..preparation.checks import checked_numbers

LARGEST_ENERGY = 1e12  # in any unit; beside a larger one, double precision no longer resolves a band
_LENGTHS = 1e-6, 1e6  # Å; the range of those of a cell
_EQUALLY_LONG = 1e-4  # relative; cells are written with few digits


@dataclass(frozen=True)
class TightBinding:
    """The hoppings between n orbitals.

    Attributes
    ----------
    vectors, hoppings
        The whole-numbered R, (n_R, 3), and H(R)ₘₙ = ⟨m, 0|H|n, R⟩, (n_R, n, n).
    cell
        The lattice vectors in Å, as rows; None if they are not known.
    positions
        The centres of the orbitals in the basis of the lattice vectors, (n, 3); None if they are not known.
    spin
        "ud" for spinors, in the order a↑ a↓ b↑ b↓; "up" or "down" for the model of one spin; else None.
    is_spinless
        Whether the orbitals are known to be no spinors.
    origin
        The files that were read, in words.
    unshifted
        The same model without Wannier90's Wigner-Seitz shifts, as DFTTools reads it, if it has any.
    """

    vectors: Array
    hoppings: Array
    cell: Array | None = None
    positions: Array | None = None
    spin: Spin | None = None
    is_spinless: bool = False
    origin: str = ""
    unshifted: "TightBinding | None" = None

    @classmethod
    def interpolating(cls, h: Array, cell: Array | None) -> "TightBinding":
        """The model that has `h`, of the shape (n₁, n₂, n₃, n, n), on the mesh k = (i/n₁, j/n₂, l/n₃).

        The mesh fixes H(R) only up to a shift of R by its own periods. As in Wannier90, each hopping goes to
        the shortest of these R, and is shared if there are several.
        """
        dims, size = np.array(h.shape[:3]), h.shape[-1]
        hoppings = np.fft.fftn(h, axes=(0, 1, 2), norm="forward").reshape(-1, size, size)
        shifts = np.array(list(product(*(range(-2, 2) if count > 1 else [0] for count in dims)))) * dims
        images = np.indices(tuple(dims)).reshape(3, -1).T[:, None] + shifts
        lengths = np.linalg.norm(images if cell is None else images @ cell, axis=-1)
        is_shortest = lengths <= (1 + _EQUALLY_LONG) * lengths.min(axis=1, keepdims=True)
        rows = np.nonzero(is_shortest)[0]
        return cls(images[is_shortest], hoppings[rows] / is_shortest.sum(axis=1)[rows, None, None], cell)

    @property
    def size(self) -> int:
        return self.hoppings.shape[-1]

    @property
    def on_site(self) -> Array:
        return self.hoppings[~self.vectors.any(axis=1)].sum(axis=0)

    def at(self, k: Array) -> Array:
        """H at the points `k`, (n_k, 3). Points that differ in k₃ alone share the sum over R₁ and R₂."""
        in_plane, along_axis, table = self._by_axis
        lines, line_of = np.unique(k[:, 0] + 1j * k[:, 1], return_inverse=True)
        phases = np.exp(2j * np.pi * (np.c_[lines.real, lines.imag] @ in_plane.T))
        summed = (phases @ table).reshape(len(lines), len(along_axis), -1)
        h = np.exp(2j * np.pi * k[:, 2, None, None] * along_axis) @ summed[line_of]
        return hermitian_part(h.reshape(len(k), self.size, self.size))

    @cached_property
    def _by_axis(self) -> tuple[Array, Array, Array]:
        """The distinct (R₁, R₂), the distinct R₃, and H(R) with a row for each of the former."""
        in_plane, rows = np.unique(self.vectors[:, :2], axis=0, return_inverse=True)
        along_axis, columns = np.unique(self.vectors[:, 2], return_inverse=True)
        table = np.zeros((len(in_plane), len(along_axis), self.size, self.size), dtype=complex)
        np.add.at(table, (rows.ravel(), columns), self.hoppings)
        return in_plane, along_axis, table.reshape(len(in_plane), -1)


def checked_cell(given: ArrayLike, name: str = "The cell") -> Array:
    """The lattice vectors as rows, from their nine components, or from three lengths at right angles."""
    numbers = checked_numbers("the cell", given).real.ravel()
    cell = (
        np.diag(numbers.clip(0)) if len(numbers) == 3 else numbers.reshape(-1, 3 if len(numbers) == 9 else 1)
    )
    sizes = np.linalg.svd(cell, compute_uv=False) if cell.shape == (3, 3) else np.zeros(1)
    if not _LENGTHS[0] < sizes.min() <= sizes.max() < _LENGTHS[1]:
        raise InputError(
            f"{name} must be three independent vectors, or three positive lengths, in Å; not "
            f"{' '.join(f'{each:g}' for each in numbers[:12])}."
        )
    return cell
