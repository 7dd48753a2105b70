"""A Gf, BlockGf or Block2Gf as plain data: what live objects, archives and text files are read into."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ..numerics.arrays import Array
from ..outcome.labels import LONE_BLOCK

Domain = Literal["frequency", "tau", "legendre"]
DOMAINS: dict[str, Domain] = {
    "MeshImFreq": "frequency",
    "MeshDLRImFreq": "frequency",
    "MeshDLR": "frequency",
    "MeshImTime": "tau",
    "MeshDLRImTime": "tau",
    "MeshLegendre": "legendre",
}


@dataclass(frozen=True)
class Mesh:
    """One axis of a Green's function.

    Attributes
    ----------
    kind
        The name of TRIQS's class, such as ``"MeshImFreq"``.
    size
        The number of points.
    beta, bosonic
        For the meshes that have a temperature.
    points
        The complex z of a Matsubara mesh; or the real τ, Legendre order l or ω.
    dlr
        The basis of a DLR mesh.
    native
        The mesh as its source holds it, so that a k-mesh goes to the output untouched.
    """

    kind: str
    size: int
    beta: float | None = None
    bosonic: bool = False
    points: Array | None = None
    dlr: "DlrBasis | None" = None
    native: Any = None

    @property
    def is_real_frequency(self) -> bool:
        return self.kind.startswith("MeshReFreq")

    @property
    def domain(self) -> Domain | None:
        """As in `Samples`; None for an axis that cannot be continued."""
        return DOMAINS.get(self.kind)


@dataclass(frozen=True)
class DlrBasis:
    """The real frequencies of a discrete Lehmann representation (times β), and its accuracy."""

    beta_omega: Array
    eps: float


@dataclass(frozen=True)
class Block:
    """One Gf, and what its source knows about it.

    `data` has an axis for each mesh, and then those of the target space. `kind_is_certain` says that the
    file's format or the user fixes `kind`; otherwise it is a guess from a name, which the tail may overrule.
    The other attributes are those of `Samples`. On a product mesh they hold for all k-points, or have the
    axes of the k-mesh too.
    """

    meshes: tuple[Mesh, ...]
    data: Array
    runs: Any = None
    kind: str | None = None
    errors: Any = None
    covariance: Any = None
    static: Any = None
    moments: Any = None
    tail_is_measured: bool = False
    runs_are_iterations: bool = True
    kind_is_certain: bool = False

    @property
    def target_shape(self) -> tuple[int, ...]:
        return self.data.shape[len(self.meshes) :]


@dataclass(frozen=True)
class Container:
    """Blocks by name, in their order.

    Attributes
    ----------
    name
        What messages call it: the key in the archive, or the name of the file or object.
    block_names
        No list for a Gf, one for a BlockGf, and two for a Block2Gf.
    blocks
        By the names that an archive gives them, see `block_keys`.
    notes, doubts
        What each verdict should say about the reading, and warn of.
    deg_shells
        The groups of blocks that the source declares equal by symmetry, if it has such a list.
    impurity, iteration
        In solid_dmft's numbering, where the source has them. Of several iterations it is the last.
    """

    name: str
    block_names: tuple[tuple[str, ...], ...]
    blocks: dict[str, Block]
    notes: tuple[str, ...] = ()
    deg_shells: tuple[tuple[str, ...], ...] | None = None
    doubts: tuple[str, ...] = ()
    impurity: int | None = None
    iteration: int | None = None

    @property
    def triqs_class(self) -> str:
        return ("Gf", "BlockGf", "Block2Gf")[len(self.block_names)]

    def title(self, label: str) -> str:
        """What messages call a block, or a k-point of one."""
        if not self.block_names:
            return self.name + label.removeprefix(LONE_BLOCK)
        return f"{self.name}/{label}" if self.name else label

    def with_kind(self, kind: str) -> "Container":
        """A copy in which every block is certain to be of this kind."""
        blocks = {name: replace(each, kind=kind, kind_is_certain=True) for name, each in self.blocks.items()}
        return replace(self, blocks=blocks)


def continued_axis(block: Block) -> int:
    """Which of the meshes is that of the frequency, time or Legendre order."""
    return next(axis for axis, mesh in enumerate(block.meshes) if mesh.domain)


def block_keys(block_names: tuple[tuple[str, ...], ...]) -> list[str]:
    """One name for each block. TRIQS joins the two names in a Block2Gf with an underscore."""
    if len(block_names) == 2:
        return [f"{first}_{second}" for first in block_names[0] for second in block_names[1]]
    return list(block_names[0]) if block_names else [LONE_BLOCK]


def point_label(block: str, index: tuple[int, ...]) -> str:
    """``"up"`` for a block, and ``"up[3]"`` for one k-point of it."""
    return f"{block}{list(index)}" if index else block


def matsubara_points(indices: Array, beta: float, bosonic: bool) -> Array:
    """iωₙ, with TRIQS's numbering: the first positive fermionic frequency has index 0."""
    return 1j * ((2 * np.asarray(indices, dtype=float) + (not bosonic)) * np.pi / beta)


def matsubara_mesh(size: int, beta: float, bosonic: bool, positive_only: bool) -> Mesh:
    """`size` frequencies in all: from the first that is not negative, or else on both sides of 0."""
    first = 0 if positive_only else -(size // 2)
    return Mesh("MeshImFreq", size, beta, bosonic, matsubara_points(first + np.arange(size), beta, bosonic))


def time_mesh(tau: Array, beta: float, bosonic: bool = False) -> Mesh:
    return Mesh("MeshImTime", len(tau), beta, bosonic, np.asarray(tau, dtype=float))


def legendre_mesh(size: int, beta: float, bosonic: bool = False) -> Mesh:
    return Mesh("MeshLegendre", size, beta, bosonic, np.arange(size, dtype=float))


def real_mesh(omega: Array) -> Mesh:
    return Mesh("MeshReFreq", len(omega), points=omega)
