"""Dyson's equation for one spin, and the local Green's function that follows from it:

G(k, z) = [z + μ − H(k) − P†(k) (Σ(z) + levels) P(k)]⁻¹,    G_loc(z) = Σ_k w_k P(k) G(k, z) P†(k).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Array, adjoint, as_matrices
from ..outcome.labels import Spin, listed
from ..preparation.checks import checked_hermitian, checked_numbers
from .bands import Bands
from .basis import BasisChange
from .self_energy import SelfEnergy
from .tight_binding import TightBinding

_ROUNDED_DENSITY = 1e-3  # of its maximum: how far below 0 rounding or a tetrahedron method may take D


@dataclass(frozen=True)
class DensityOfStates:
    """D(ε), normalised to 1, and linear between the `energies`."""

    energies: Array
    density: Array

    @classmethod
    def checked(cls, dos: tuple[ArrayLike, ArrayLike] | Array) -> "DensityOfStates":
        table = checked_numbers("dos", dos)
        if table.ndim != 2 or table.shape[0] != 2 or table.shape[1] < 2 or table.imag.any():
            raise InputError("dos must be a pair of real arrays of equal length: (energies, density).")
        energies, density = table.real
        if np.any(np.diff(energies) <= 0) or density.min() <= -_ROUNDED_DENSITY * density.max():
            raise InputError(
                "dos must have rising energies, and a density that is not negative and not all 0."
            )
        density = density.clip(0) / density.max()
        return cls(energies, density / (np.diff(energies) @ (density[1:] + density[:-1]) / 2))

    @property
    def edges(self) -> tuple[float, float]:
        """The energies outside which D vanishes."""
        first, last = np.flatnonzero(self.density)[[0, -1]]
        return self.energies[max(first - 1, 0)], self.energies[min(last + 1, len(self.energies) - 1)]

    def green_function(self, inverse: Array) -> Array:
        """∫ dε D(ε) (M − ε)⁻¹ for the matrices M in `inverse`."""
        if inverse.shape[-1] == 1:
            return self._hilbert_transform(inverse)
        eigenvalues, modes = np.linalg.eig(inverse)
        return (modes * self._hilbert_transform(eigenvalues)[..., None, :]) @ np.linalg.inv(modes)

    def _hilbert_transform(self, z: Array) -> Array:
        """∫ dε D(ε) / (z − ε), exact on each linear piece, so that a coarse grid leaves no ripples."""
        total = np.zeros_like(z)
        pieces = zip(self.energies, np.diff(self.energies), self.density, np.diff(self.density), strict=False)
        for low, step, start, rise in pieces:
            x = (z - low) / step
            # −log(1 − 1/x), in a form that keeps its digits far outside the density.
            logarithm = 2 * np.arctanh(1 / (2 * x - 1))
            total += (start + rise * x) * logarithm - rise
        return total


@dataclass(frozen=True)
class Equation:
    """Σ on its lattice, with m correlated orbitals. Without `bands` and `dos` that is an atom.

    Attributes
    ----------
    embedding
        From the blocks of Σ to the m × m matrix.
    levels
        The constant that is added to Σ: the local levels minus the double counting, m × m.
    to_local
        From the sum over k to the orbitals that are reported: the symmetrisation, and the local axes.
    shell_sizes
        The number of orbitals in each correlated shell, if there are several.
    names, spins
        Those of the spins or blocks that share this equation. A spin is None if Σ names none.
    model, projector
        H at any k, where it is known; and P, (m, n), which is then the same at all k. None if it is 1.
    axes
        The unitary matrix from the projector's orbitals to those that are reported, (m, m). None if it is 1.
    bare_filling
        The electrons in the bands without Σ, where an archive prescribes them.
    """

    sigma: SelfEnergy
    embedding: BasisChange
    levels: Array
    mu: float = 0.0
    bands: Bands | None = None
    dos: DensityOfStates | None = None
    to_local: BasisChange | None = None
    shell_sizes: tuple[int, ...] | None = None
    names: tuple[str, ...] = ("",)
    spins: tuple[Spin | None, ...] = (None,)
    model: TightBinding | None = None
    projector: Array | None = None
    axes: Array | None = None
    bare_filling: float | None = None

    @property
    def name(self) -> str:
        return listed(self.names)

    @property
    def size(self) -> int:
        return len(self.levels)

    def potential(self, blocks: Sequence[Array]) -> Array:
        """Σ + levels in the basis of the projectors, from the blocks of Σ."""
        return self.embedding(blocks) + self.levels

    def upfolded(self, matrices: Array) -> Array:
        """P† X P, from the correlated orbitals to all bands. This needs a `model` or a table of H(k)."""
        return matrices if self.projector is None else adjoint(self.projector) @ matrices @ self.projector

    def to_orbitals(self, n_bands: int) -> Array:
        """The unitary matrix from the basis of H to that of the orbital character, (n_bands, n_bands).

        It turns the correlated orbitals to the `axes` of A(ω), and leaves the others as they are.
        """
        unit, projector = np.eye(n_bands), self.projector
        if self.axes is None or not (
            projector is None or np.allclose(projector @ adjoint(projector), np.eye(self.size))
        ):
            return unit
        return unit + self.upfolded(self.axes - np.eye(self.size))

    def green_function(self, z: Array, potential: Array, by_k: Array | None = None) -> tuple[Array, Array]:
        """G_loc, and the trace of G over all bands, for a `potential` of the shape (n_draws, n_z, m, m).

        `by_k` is that of `sum_over_k`.
        """
        if self.bands is not None:
            from .k_sum import sum_over_k  # loads Numba

            local, trace = sum_over_k(self.bands, z + self.mu, potential, by_k)
        else:
            inverse = (z + self.mu)[:, None, None] * np.eye(self.size) - potential
            local = np.linalg.inv(inverse) if self.dos is None else self.dos.green_function(inverse)
            trace = np.trace(local, axis1=-2, axis2=-1)
        return local if self.to_local is None else self.to_local([local]), trace


@dataclass(frozen=True)
class Equations:
    """The distinct equations of a lattice, their μ, the filling that an archive asks of them, and remarks.

    `why_no_model` is the refusal for those who need H at any k, if the equations have no `model`.
    """

    equations: list[Equation]
    mu: float
    required_filling: float | None = None
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    why_no_model: str = (
        "This needs H at any k. Give Wannier90's _hr.dat with --h-k, or an archive with --lattice."
    )


def merged(equations: Sequence[Equation]) -> list[Equation]:
    """Merge equal equations, such as those of the two spins of a paramagnet, so that they are solved once."""
    distinct: dict[tuple[object, ...], Equation] = {}
    for each in equations:
        potential = each.potential([as_matrices(block.values) for block in each.sigma.blocks])
        basis = None if each.to_local is None else each.to_local.elements.data.tobytes()
        key = id(each.bands), each.mu, potential.tobytes(), basis
        if twin := distinct.get(key):
            each = replace(each, names=twin.names + each.names, spins=twin.spins + each.spins)
        distinct[key] = each
    return list(distinct.values())


def checked_mu(mu: ArrayLike | None) -> float:
    return 0.0 if mu is None else float(checked_hermitian("mu", mu, 1, 0.0)[0, 0].real)


def checked_levels(
    sigma: SelfEnergy, size: int, h_loc: ArrayLike | None, double_counting: ArrayLike | None
) -> Array:
    """h_loc − double_counting, as a matrix of this size. None stands for 0."""
    scale = max(abs(block.values).max() for block in sigma.blocks)
    local, counted = (
        checked_hermitian(name, 0.0 if given is None else given, size, scale)
        for name, given in (("h_loc", h_loc), ("double_counting", double_counting))
    )
    return local - counted
