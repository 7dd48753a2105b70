"""Refuse a wrong mesh, target space or size. This looks at no values, so it can precede the reading."""

from collections.abc import Iterable

from ..errors import InputError
from ..preparation.limits import WORKING_BYTES_PER_TIME, check_limit, check_memory, job_bytes
from . import block_matrix, dlr
from .container import Block, Container, Mesh, continued_axis


def check_continuable(container: Container, n_w: int) -> None:
    """Refuse blocks whose meshes or shapes cannot be continued, or are too large for `n_w` frequencies."""
    may_be_matrix = block_matrix.row_sizes(container) is not None
    for name, block in container.blocks.items():
        title, target = container.title(name) or "The function", block.target_shape
        _check_meshes(block, title)
        if target and (len(target) != 2 or target[0] != target[1]) and not may_be_matrix:
            raise InputError(
                f"{title} has the target shape {target}. Only scalars and square matrices can be "
                "continued: take the components you need, or reshape it to a matrix."
            )
        if block.data.size == 0:
            raise InputError(f"{title} is empty: its shape is {block.data.shape}. Leave it out.")
        check_limit("orbitals in a block", max(target, default=1))
        if (mesh := block.meshes[continued_axis(block)]).domain != "frequency":
            check_limit("input times", mesh.size)
    check_limit("output values", n_w * sum(map(_n_elements, container.blocks.values())))


def check_fits_in_memory(containers: Iterable[Container], n_w: int, n_runs_to_read: int = 0) -> None:
    """Refuse a job whose results, and the input that is yet to be read, would exhaust the memory."""
    needed = n_times = 0
    for block in (block for container in containers for block in container.blocks.values()):
        mesh = block.meshes[continued_axis(block)]
        n_points = dlr.n_unpacked(mesh) if dlr.is_packed(mesh) else _counted_points(mesh)
        needed += job_bytes(_n_elements(block), n_points, n_w, n_runs_to_read * block.data.size)
        n_times = max(n_times, mesh.size if mesh.domain == "tau" else 0)
    check_memory(needed + WORKING_BYTES_PER_TIME * n_times)


def output_bytes(containers: Iterable[Container], n_w: int) -> int:
    """The least room that the results take in an archive: 16 bytes a value, and twice that beside it."""
    return 48 * n_w * sum(_n_elements(block) for each in containers for block in each.blocks.values())


def _n_elements(block: Block) -> int:
    """Matrix elements, over all k-points."""
    return block.data.size // block.meshes[continued_axis(block)].size


def _counted_points(mesh: Mesh) -> int:
    """The number of points, without the negative frequencies, which repeat the positive ones."""
    if mesh.kind != "MeshImFreq" or mesh.points is None:
        return mesh.size
    return int(max((mesh.points.imag >= 0).sum(), (mesh.points.imag <= 0).sum()))


def _check_meshes(block: Block, title: str) -> None:
    for mesh in block.meshes:
        if mesh.is_real_frequency or mesh.kind == "MeshReTime":
            raise InputError(
                f"{title} is already on the real axis ({mesh.kind}). "
                "Give the function on Matsubara frequencies or in imaginary time."
            )
        if mesh.kind in ("MeshCycLat", "MeshCyclicLattice"):
            raise InputError(
                f"{title} is a function of the lattice site, and between two sites the spectrum is not "
                "positive. Fourier transform it to k first."
            )
    if sum(mesh.domain is not None for mesh in block.meshes) != 1:
        raise InputError(
            f"{title} is on {' × '.join(mesh.kind for mesh in block.meshes)}, which is not supported. Give a "
            "function of exactly one Matsubara frequency, imaginary time or Legendre order, and perhaps of k."
        )
