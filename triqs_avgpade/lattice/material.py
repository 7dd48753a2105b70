"""The lattice of a DFT+DMFT run: several correlated shells, with their local axes and their symmetries.

The conventions are those of DFTTools, so that the local Green's function is that of its `extract_G_loc`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from ..numerics.arrays import Array, adjoint
from ..outcome.labels import Spin
from .bands import Bands
from .basis import BasisChange, Rotation
from .equation import Equation
from .self_energy import SelfEnergy

RECIPE = "'On to DFTTools' in the manual shows how to do the sum with DFTTools itself."


@dataclass(frozen=True)
class Shell:
    """The correlated orbitals of one atom.

    Attributes
    ----------
    impurity
        The number of the impurity problem, which equivalent shells share.
    axes, reverses_time
        The unitary matrix from the local to the global axes, and whether time reversal goes with it.
    transformation
        By spin, the unitary matrix from the local axes to the solver's basis.
    """

    impurity: int
    axes: Array
    reverses_time: bool
    transformation: Mapping[str, Array]

    @property
    def size(self) -> int:
        return len(self.axes)

    def from_solver(self, spin: str) -> Rotation:
        axes = self.axes.conj() if self.reverses_time else self.axes
        return Rotation(adjoint(self.transformation[spin])).then(Rotation(axes, self.reverses_time))

    def solver_axes(self, spin: str) -> Array:
        """U, such that the diagonal of U X U† is that of X in the solver's basis."""
        matrix = self.to_solver(spin).matrix
        return matrix.conj() if self.reverses_time else matrix

    def to_solver(self, spin: str) -> Rotation:
        axes = self.axes.T if self.reverses_time else adjoint(self.axes)
        return Rotation(axes, self.reverses_time).then(Rotation(self.transformation[spin]))


@dataclass(frozen=True)
class SolverBlock:
    """Where a block of Σ lies: its spin and its orbitals in the shell; and its name in the run."""

    impurity: int
    spin: str
    orbitals: tuple[int, ...]
    name: str = ""


def zeeman(spin: Spin, field: float) -> float:
    """What a magnetic field adds to μ."""
    return {"up": field, "down": -field}.get(spin, 0.0)


@dataclass(frozen=True)
class Material:
    """What an archive holds about its lattice.

    Attributes
    ----------
    bands
        By spin: "up" and "down", or "ud" with spin-orbit coupling. Without polarisation both are one object.
    symmetries
        For each operation and each shell, the shell that it is mapped to, and how. They complete a sum over
        an irreducible wedge; a sum over the whole zone has the identity alone.
    filling
        The number of electrons that the bands should hold.
    field
        The magnetic field that the archive's parameters give.
    k_points
        In the reciprocal basis, where the archive has them.
    is_in_mesh_order
        Whether, without `k_points`, they may be taken in the order of DFTTools' Wannier90 converter.
    """

    bands: Mapping[Spin, Bands]
    shells: Sequence[Shell]
    symmetries: Sequence[Sequence[tuple[int, Rotation]]]
    filling: float
    field: float
    k_points: Array | None
    is_in_mesh_order: bool

    @property
    def size(self) -> int:
        return sum(shell.size for shell in self.shells)

    @property
    def is_polarised(self) -> bool:
        return len({id(each) for each in self.bands.values()}) > 1

    def places(self, block: SolverBlock) -> Array:
        """The block's orbitals among those of all shells, in the first shell of its impurity."""
        before = takewhile(lambda shell: shell.impurity != block.impurity, self.shells)
        return sum(shell.size for shell in before) + np.array(block.orbitals)

    def equation(
        self, sigma: SelfEnergy, spin: Spin, blocks: Sequence[SolverBlock], mu: float, levels: Sequence[Array]
    ) -> Equation:
        """Dyson's equation for one spin, with `sigma` on `blocks`. `levels` are in each shell's axes."""
        sizes = [shell.size for shell in self.shells]
        places = np.split(np.eye(self.size), np.cumsum(sizes)[:-1], axis=1)
        placed = list(zip(self.shells, places, strict=True))
        embedding = BasisChange.of(
            [
                Rotation(np.eye(shell.size)[:, block.orbitals])
                .then(shell.from_solver(spin))
                .then(Rotation(place))
                for shell, place in placed
                if shell.impurity == block.impurity
            ]
            for block in blocks
        )
        averaged = [
            Rotation(places[source].T / np.sqrt(len(self.symmetries)))
            .then(rotation)
            .then(self.shells[target].to_solver(spin))
            .then(Rotation(places[target]))
            for operation in self.symmetries
            for source, (target, rotation) in enumerate(operation)
        ]
        in_global_axes = BasisChange.of([Rotation(place @ shell.axes)] for shell, place in placed)
        return Equation(
            sigma,
            embedding,
            in_global_axes(levels),
            mu + zeeman(spin, self.field),
            self.bands[spin],
            to_local=BasisChange.of([averaged]),
            shell_sizes=tuple(sizes) if len(sizes) > 1 else None,
            names=(spin,),
            spins=(spin,),
            axes=np.vstack([shell.solver_axes(spin) @ place.T for shell, place in placed]),
            bare_filling=None if self.is_polarised else self.filling / len(self.bands),
        )


@dataclass(frozen=True)
class DmftState:
    """μ, the double counting and the block structure of a run. Each is None where the archive lacks it.

    Attributes
    ----------
    mu, double_counting
        The latter has, for each correlated shell, a matrix by spin.
    mu_key, double_counting_key
        Where they were found.
    blocks
        For each impurity, the solver's blocks by name.
    occupations
        The density matrices that the run had, before the solver and after it, by impurity and block.
    local_green
        The run's G_loc by impurity and block: the lowest Matsubara frequencies iωₙ, and its values there.
    weiss_field
        In a magnetic run, the highest iωₙ and G₀ there, for each block of the first impurity.
    doubts
        What the archive leaves uncertain.
    """

    mu: float | None
    mu_key: str | None
    double_counting: list[dict[str, Any]] | None
    double_counting_key: str | None
    blocks: list[dict[str, SolverBlock]] | None
    occupations: list[dict[tuple[int, str], Array]]
    local_green: dict[tuple[int, str], tuple[Array, Array]]
    weiss_field: dict[str, tuple[complex, Array]]
    doubts: list[str]


@dataclass(frozen=True)
class Velocities:
    """By spin, an archive's bands with their velocities in eV Å.

    `rotations`, (n, 3, 3), complete the irreducible wedge. `volume` is that of the cell, in Å³.
    """

    bands: Mapping[Spin, Bands]
    rotations: Array
    volume: float
    note: str


@dataclass(frozen=True)
class Archive:
    """An archive of DFTTools or solid_dmft. `read` gives its content at an iteration (None: the last)."""

    path: Path
    read: Callable[[int | None], tuple[Material, DmftState]]
    read_velocities: Callable[[int | None], Velocities | None]
