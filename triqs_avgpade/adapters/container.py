"""A Gf, BlockGf or Block2Gf as plain data: what live objects, archives and text files are read into."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..numerics.arrays import Array

LONE_BLOCK = "gf"  # the name of the only block of a plain Gf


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
        The complex z of a Matsubara mesh, or the ω of a real one.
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
    def is_imaginary_frequency(self) -> bool:
        """Whether this is an axis that can be continued."""
        return self.kind in ("MeshImFreq", "MeshDLRImFreq", "MeshDLR")


@dataclass(frozen=True)
class DlrBasis:
    """The real frequencies of a discrete Lehmann representation (times β), and its accuracy."""

    beta_omega: Array
    eps: float


@dataclass(frozen=True)
class Block:
    """One Gf. `data` has an axis for each mesh, and then those of the target space."""

    meshes: tuple[Mesh, ...]
    data: Array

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
    """

    name: str
    block_names: tuple[tuple[str, ...], ...]
    blocks: dict[str, Block]

    @property
    def triqs_class(self) -> str:
        return ("Gf", "BlockGf", "Block2Gf")[len(self.block_names)]

    def title(self, label: str) -> str:
        """What messages call a block, or a k-point of one."""
        if not self.block_names:
            return self.name + label.removeprefix(LONE_BLOCK)
        return f"{self.name}/{label}" if self.name else label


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
    first = 0 if positive_only else -(size // 2)
    return Mesh("MeshImFreq", size, beta, bosonic, matsubara_points(first + np.arange(size), beta, bosonic))


def real_mesh(omega: Array) -> Mesh:
    return Mesh("MeshReFreq", len(omega), points=omega)
