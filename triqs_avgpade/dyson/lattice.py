"""The one-particle part of Dyson's equation: an atom, a density of states, or H(k)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Array, adjoint, hermitian_part
from ..preparation.checks import checked_hermitian, checked_numbers

_ROUNDED = 1e-3  # of the largest element: how far from Hermitian a table of H(k) may be


@dataclass(frozen=True)
class Lattice:
    """`levels` is h_loc − μ − the double counting. There is a `dos`, or `h_k`, or neither."""

    levels: Array
    dos: tuple[Array, Array] | None
    h_k: Array | None

    @classmethod
    def checked(
        cls,
        size: int,
        scale: float,
        h_loc: ArrayLike = 0.0,
        dos: tuple[ArrayLike, ArrayLike] | None = None,
        h_k: ArrayLike | None = None,
        mu: float = 0.0,
        double_counting: ArrayLike = 0.0,
    ) -> "Lattice":
        """For a Σ of `size` orbitals, whose values reach `scale`."""
        if dos is not None and h_k is not None:
            raise InputError("dos and h_k both describe the lattice. Give one of them.")
        given = {"h_loc": h_loc, "mu": mu, "double_counting": double_counting}
        local, shift, counted = (checked_hermitian(name, value, size, scale) for name, value in given.items())
        return cls(
            local - shift - counted,
            None if dos is None else _checked_dos(dos),
            None if h_k is None else _checked_h_k(h_k, size),
        )

    def green_functions(self, inverse: Array) -> Iterator[Array]:
        """G at each k-point, or else the local one alone, for matrices `inverse` = z − levels − Σ."""
        if self.dos is None:
            for hopping in [0] if self.h_k is None else self.h_k:
                yield 1 / (inverse - hopping) if inverse.shape[-1] == 1 else np.linalg.inv(inverse - hopping)
        elif inverse.shape[-1] == 1:
            yield _hilbert_transform(*self.dos, inverse)
        else:
            eigenvalues, modes = np.linalg.eig(inverse)
            yield (modes * _hilbert_transform(*self.dos, eigenvalues)[..., None, :]) @ np.linalg.inv(modes)


def _checked_h_k(given: ArrayLike, size: int) -> Array:
    h_k = checked_numbers("h_k", given)
    h_k = h_k[:, None, None] * np.eye(size) if h_k.ndim == 1 else h_k
    if h_k.shape[1:] != (size, size) or not len(h_k):
        raise InputError(
            f"h_k must have the shape (n_k,) or (n_k, {size}, {size}), to fit Σ, not {h_k.shape}."
        )
    if abs(h_k - adjoint(h_k)).max() > _ROUNDED * abs(h_k).max():
        raise InputError("h_k must be real, or a Hermitian matrix at each k-point.")
    return hermitian_part(h_k)


def _checked_dos(dos: tuple[ArrayLike, ArrayLike]) -> tuple[Array, Array]:
    table = checked_numbers("dos", dos)
    if table.ndim != 2 or table.shape[0] != 2 or table.shape[1] < 2 or table.imag.any():
        raise InputError("dos must be a pair of real arrays of equal length: (energies, density).")
    energies, density = table.real
    if np.any(np.diff(energies) <= 0) or np.any(density < 0) or not density.any():
        raise InputError("dos must have rising energies, and a density that is not negative and not all 0.")
    return energies, density / (np.diff(energies) @ (density[1:] + density[:-1]) / 2)


def _hilbert_transform(energies: Array, density: Array, z: Array) -> Array:
    """∫ density / (z − ε) dε, exact for a broken line, so that a coarse grid leaves no ripples."""
    total = np.zeros_like(z)
    for low, step, start, rise in zip(energies, np.diff(energies), density, np.diff(density), strict=False):
        x = (z - low) / step
        # −log(1 − 1/x), in a form that keeps its digits far outside the density.
        logarithm = 2 * np.arctanh(1 / (2 * x - 1))
        total += (start + rise * x) * logarithm - rise
    return total
