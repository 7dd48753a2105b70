"""The fitted functions of any method in one form: a sum of terms, each a scalar function times a matrix.

    f(z) = constant + slope · z + Σ factor · g(z) · matrix

The g of a term is made in up to three steps:

1. g = Σⱼ weightⱼ bumpⱼ(z) + Σⱼ residueⱼ / (z − poleⱼ), where bumpⱼ = Σₚ Rₚ / (z − energyⱼ − widthⱼ Pₚ);
2. under each level of weight w ≠ 0 and energy e, from the last to the first, g becomes w / (z − e − g);
3. if the term is `clipped`, a positive Im g becomes 0.

A bosonic function is χ(z) = at_zero + z f(z). This is what archives hold, and it needs no compiled code.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..numerics.arrays import Array

# The columns of `Expansion.terms`. ROW is the function that a term belongs to. The next ones point into the
# arrays of an `Expansion`: the term's matrix, and the start and length of its cells, weights and poles.
TERM_COLUMNS = ROW, MATRIX, CELL, WEIGHT, N_CELLS, POLE, N_POLES, CLIPPED = range(8)
_POINTS_AT_ONCE = 256  # so that the bumps at these points stay in the cache


@dataclass(frozen=True)
class Expansion:
    """A `Sampler`: called with points z, it gives an array with the axes (function, point, row, column).

    Attributes
    ----------
    constants, slopes, at_zero
        A matrix for each function. `at_zero` is χ(iν₀) of a boson, and None for a fermion.
    terms, factors
        A row for each term: the integers named in `TERM_COLUMNS`, and the numbers (factor, w₁, e₁, w₂, …).
    matrices, cells, weights, poles
        What the terms point into. A row of `cells` is (energy, width), and one of `poles` (pole, residue).
    bump
        The rows (Pₚ, Rₚ): the poles and residues of a bump of width 1.
    """

    constants: Array
    slopes: Array
    terms: Array
    factors: Array
    matrices: Array
    cells: Array
    weights: Array
    poles: Array
    bump: Array
    at_zero: Array | None = None

    def rows(self, start: int, stop: int) -> "Expansion":
        """Only the functions from `start` up to `stop`."""
        chosen = (start <= self.terms[:, ROW]) & (self.terms[:, ROW] < stop)
        terms = self.terms[chosen]
        terms[:, ROW] -= start
        return replace(
            self,
            constants=self.constants[start:stop],
            slopes=self.slopes[start:stop],
            at_zero=None if self.at_zero is None else self.at_zero[start:stop],
            terms=terms,
            factors=self.factors[chosen],
        )

    def __call__(self, z: Array) -> Array:
        values = self.constants[:, None] + z[:, None, None] * self.slopes[:, None]
        by_row, by_cells, by_poles = (
            list(_groups(self.terms[:, columns])) for columns in ([ROW], [CELL, N_CELLS], [POLE, N_POLES])
        )
        for first in range(0, len(z), _POINTS_AT_ONCE):
            here = slice(first, first + _POINTS_AT_ONCE)
            scalars = self._scalars(z[here], by_cells, by_poles)
            for (row,), terms in by_row:
                matrices = self.matrices[self.terms[terms, MATRIX]]
                values[row, here] += np.tensordot(scalars[terms], matrices, (0, 0))
        return values if self.at_zero is None else self.at_zero[:, None] + z[:, None, None] * values

    def _scalars(self, z: Array, by_cells: list, by_poles: list) -> Array:
        """factor · g(z), a row for each term. Terms on the same cells share their bumps."""
        scalars = np.zeros((len(self.terms), len(z)), dtype=complex)
        for (first, count), terms in by_cells:
            energies, widths = self.cells[first : first + count].T[..., None]
            bumps = sum(residue / (z - (energies + widths * pole)) for pole, residue in self.bump)
            weights = self.weights[self.terms[terms, WEIGHT, None] + np.arange(count)]
            scalars[terms] = (weights @ np.asarray(bumps).view(float)).view(complex)
        for (first, count), terms in by_poles:
            poles, residues = self.poles[first : first + count].T
            scalars[terms] += residues @ (1 / (z - poles[:, None]))
        for w, e in self.factors[:, 1:].T.reshape(self.factors.shape[1] // 2, 2, -1)[::-1]:
            deep = w != 0
            scalars[deep] = w[deep, None] / (z - e[deep, None] - scalars[deep])
        np.minimum(scalars.imag, 0, out=scalars.imag, where=self.terms[:, CLIPPED, None] > 0)
        return scalars * self.factors[:, :1]


def _groups(keys: Array) -> Iterator[tuple[Array, Array]]:
    """Each distinct row of `keys`, with the places at which it stands."""
    distinct, labels = np.unique(keys, axis=0, return_inverse=True)
    for label, key in enumerate(distinct):
        yield key, np.flatnonzero(labels == label)
