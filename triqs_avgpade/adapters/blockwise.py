"""Continue every block and k-point of a container: the one path for objects, archives and text."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import check_limit
from ..numerics.arrays import Array
from ..result import Result
from ..samples import Samples
from . import dlr
from .container import Block, Container, Mesh, point_label, real_mesh

DEFAULT_WINDOW = (-10.0, 10.0)
DEFAULT_N_W = 2001
DEFAULT_ETA = 0.01

# For each mesh that cannot be continued as it is, the TRIQS call that makes one that can.
TRANSFORMS = {
    "MeshImTime": "g_iw = make_gf_from_fourier(g)",
    "MeshDLRImTime": "g_dlr = make_gf_dlr(g)",
    "MeshLegendre": (
        "g_iw = Gf(mesh=MeshImFreq(g.mesh.beta, g.mesh.statistic, 1025), target_shape=g.target_shape); "
        "g_iw << LegendreToMatsubara(g)"
    ),
}


@dataclass(frozen=True)
class Continued:
    """A container on the real axis, and the full results behind it.

    `results` has an array of `Result` for each block: of shape () for a plain function, and of the
    shape of the other meshes for one on a product mesh.
    """

    container: Container
    results: dict[str, Array]

    def by_label(self) -> dict[str, Result]:
        """The results under names such as ``"up"``, or ``"up[3]"`` for a k-point."""
        return {
            point_label(name, index): result
            for name, results in self.results.items()
            for index, result in np.ndenumerate(results)
        }


def real_grid(window: tuple[float, float], n_w: int) -> Array:
    """Check the user's window, and return its frequencies."""
    try:
        low, high = map(float, window)
    except (TypeError, ValueError):
        raise InputError(f"The window must be two numbers, such as (-10, 10), not {window!r}.") from None
    if not (low < high and np.isfinite(high - low)):
        raise InputError(f"The window must go from a lower to a higher finite energy, not {low} to {high}.")
    if not isinstance(n_w, Integral) or n_w < 2:
        raise InputError(f"The number of real frequencies must be a whole number from 2 up, not {n_w!r}.")
    check_limit("real frequencies", n_w)
    return np.linspace(low, high, n_w)


def check_continuable(container: Container, n_w: int) -> None:
    """Refuse a wrong mesh, target space or size. This looks at no values, so it can precede the reading."""
    n_values = 0
    for name, block in container.blocks.items():
        title, target = container.title(name) or "The function", block.target_shape
        axis = _frequency_axis(block, title)
        if target and (len(target) != 2 or target[0] != target[1]):
            raise InputError(
                f"{title} has the target shape {target}. Only scalars and square matrices can be "
                "continued: take the components you need, or reshape it to a matrix."
            )
        if block.data.size == 0:
            raise InputError(f"{title} is empty: its shape is {block.data.shape}. Leave it out.")
        check_limit("orbitals in a block", max(target, default=1))
        check_limit("input frequencies", block.meshes[axis].size)
        n_values += block.data.size // block.meshes[axis].size * n_w
    check_limit("output values", n_values)


def continue_container(
    container: Container,
    omega: Array,
    eta: float,
    *,
    errors: Any = None,
    static: Any = None,
    moments: Any = None,
    **options: Any,
) -> Continued:
    """Continue all of `container` to ``omega + 1j * eta``.

    `errors`, `static` and `moments` are those of `continue_data`, for all blocks or in a mapping by
    block. The `options` go to `continue_many`.
    """
    check_continuable(container, len(omega))
    known = {"errors": errors, "static": static, "moments": moments}
    per_block = {what: _per_block(what, value, container) for what, value in known.items()}
    functions = {
        name: _samples(container, name, **{what: values.get(name) for what, values in per_block.items()})
        for name in container.blocks
    }

    from ..batch import continue_many  # loads Numba, which a refusal should not wait for

    flat = [samples for block in functions.values() for samples in block.flat]
    remaining = iter(continue_many(flat, omega, eta, **options))
    results = {name: np.empty(block.shape, dtype=object) for name, block in functions.items()}
    for block_results in results.values():
        for index in np.ndindex(block_results.shape):
            block_results[index] = next(remaining)
    blocks = {name: _on_real_axis(block, results[name], omega) for name, block in container.blocks.items()}
    return Continued(replace(container, blocks=blocks), results)


def gather(results: Array, attribute: str) -> Array:
    """One attribute of a block's results as a single array, with the k-points first."""
    values = np.array([getattr(result, attribute) for result in results.flat])
    return values.reshape(results.shape + values.shape[1:])


def _frequency_axis(block: Block, title: str) -> int:
    for mesh in block.meshes:
        _refuse_other_domains(mesh, title)
    axes = [axis for axis, mesh in enumerate(block.meshes) if mesh.is_imaginary_frequency]
    if len(axes) != 1:
        raise InputError(
            f"{title} is on {' × '.join(mesh.kind for mesh in block.meshes)}, which is not supported. "
            "Give a function of exactly one Matsubara or DLR frequency, and perhaps of k."
        )
    return axes[0]


def _refuse_other_domains(mesh: Mesh, title: str) -> None:
    if mesh.is_real_frequency or mesh.kind == "MeshReTime":
        raise InputError(
            f"{title} is already on the real axis ({mesh.kind}). Give the function on Matsubara frequencies."
        )
    if mesh.kind in TRANSFORMS:
        raise InputError(
            f"{title} is on a {mesh.kind}, not on Matsubara frequencies. Transform each block g in TRIQS, "
            f"and continue the result: {TRANSFORMS[mesh.kind]}"
        )
    if mesh.kind in ("MeshCycLat", "MeshCyclicLattice"):
        raise InputError(
            f"{title} is a function of the lattice site, and between two sites the spectrum is not "
            "positive. Fourier transform it to k first."
        )


def _per_block(what: str, value: Any, container: Container) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        return dict.fromkeys(container.blocks, value)
    if unknown := [name for name in value if name not in container.blocks]:
        raise InputError(
            f"{what} names the block {unknown[0]!r}, but the blocks are: {', '.join(container.blocks)}."
        )
    return value


def _samples(container: Container, name: str, errors: Any, static: Any, moments: Any) -> Array:
    """An array of `Samples`, with one entry for each k-point of the block."""
    block = container.blocks[name]
    axis = _frequency_axis(block, name)
    mesh, rank = block.meshes[axis], len(block.target_shape)
    k_shape = tuple(other.size for other in block.meshes if not other.is_imaginary_frequency)
    if mesh.dlr is not None and np.ndim(errors) > 0:
        raise InputError("On a DLR mesh the errors must be a single number for each block.")
    if np.shape(errors) == block.data.shape:
        errors = np.moveaxis(errors, axis, len(k_shape))
    data = np.moveaxis(block.data, axis, len(k_shape))

    def at(k: tuple[int, ...], value: Any, own_rank: int) -> Any:
        """A value depends on k if the axes of the k-mesh come before its own."""
        depends_on_k = np.ndim(value) == len(k) + own_rank and np.shape(value)[: len(k)] == k_shape
        return np.asarray(value)[k] if k and depends_on_k else value

    samples = np.empty(k_shape, dtype=object)
    for k in np.ndindex(k_shape):
        z, values, noise = mesh.points, data[k], at(k, errors, rank + 1)
        if mesh.dlr is not None:
            z, values = dlr.unpack(mesh, values)
            if noise is None:  # the expansion is smooth, so its error cannot be seen in the values
                noise = mesh.dlr.eps * np.abs(values).max()
        assert z is not None
        title = container.title(point_label(name, k))
        samples[k] = Samples(z, values, noise, at(k, static, rank), at(k, moments, rank + 1), title)
    return samples


def _on_real_axis(block: Block, results: Array, omega: Array) -> Block:
    axis = _frequency_axis(block, "")
    meshes = (*block.meshes[:axis], real_mesh(omega), *block.meshes[axis + 1 :])
    return Block(meshes, np.ascontiguousarray(np.moveaxis(gather(results, "values"), results.ndim, axis)))
