"""Changes of basis: from the solver's blocks of Σ to the correlated orbitals, and from these back for G."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..numerics.arrays import Array


@dataclass(frozen=True)
class Rotation:
    """X → U X U†; or U Xᵀ U† if it includes time reversal. U may be rectangular."""

    matrix: Array
    reverses_time: bool = False

    def then(self, other: "Rotation") -> "Rotation":
        matrix = self.matrix.conj() if other.reverses_time else self.matrix
        return Rotation(other.matrix @ matrix, self.reverses_time != other.reverses_time)

    def on_elements(self) -> Any:
        """The same map as a sparse matrix that acts on the flattened X."""
        from scipy import sparse  # slow to load, and most commands have no lattice

        size, matrix = self.matrix.shape[1], sparse.csr_matrix(self.matrix)
        product = sparse.kron(matrix, matrix.conj(), format="csc")
        return product[:, np.arange(size**2).reshape(size, size).T.ravel()] if self.reverses_time else product


@dataclass(frozen=True)
class BasisChange:
    """The linear map from blocks X_b to the matrix Σ_b Σ_U U X_b U†, with some rotations U for each block."""

    elements: Any
    size: int

    @classmethod
    def of(cls, rotations_of_blocks: Iterable[Sequence[Rotation]]) -> "BasisChange":
        from scipy import sparse

        parts = [sum(each.on_elements() for each in rotations) for rotations in rotations_of_blocks]
        elements = sparse.hstack(parts, format="csr")
        return cls(elements, round(elements.shape[0] ** 0.5))

    @classmethod
    def along_diagonal(cls, sizes: Sequence[int]) -> "BasisChange":
        """Put blocks of these sizes along the diagonal."""
        return cls.of(
            [Rotation(each)] for each in np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1], axis=1)
        )

    def __call__(self, blocks: Sequence[Array]) -> Array:
        """Apply the map to arrays of matrices, which agree in all axes but the last two."""
        shape = blocks[0].shape[:-2]
        flat = np.concatenate([block.reshape(-1, block.shape[-1] ** 2) for block in blocks], axis=1)
        return (self.elements @ flat.T).T.reshape(*shape, self.size, self.size)
