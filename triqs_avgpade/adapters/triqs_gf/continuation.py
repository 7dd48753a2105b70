"""Continue live TRIQS objects."""

from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from ...errors import InputError
from ..blockwise import DEFAULT_ETA, DEFAULT_N_W, DEFAULT_WINDOW, continue_container, real_grid
from ..container import (
    LONE_BLOCK,
    Block,
    Container,
    DlrBasis,
    Mesh,
    block_keys,
    matsubara_mesh,
    matsubara_points,
)


def continue_gf(
    g: Any,
    window: tuple[float, float] = DEFAULT_WINDOW,
    n_w: int = DEFAULT_N_W,
    eta: float = DEFAULT_ETA,
    kind: str | None = None,
    preset: str = "auto",
    *,
    mesh: Any = None,
    errors: Any = None,
    static: Any = None,
    moments: Any = None,
    full_result: bool = False,
    progress: bool | None = None,
    comm: Any = None,
    **settings: Any,
) -> Any:
    """Continue a TRIQS Green's function or self-energy to the real axis.

    Parameters
    ----------
    g : Gf, BlockGf or Block2Gf
        Scalar or matrix valued, on a fermionic or bosonic ``MeshImFreq``, ``MeshDLRImFreq`` or
        ``MeshDLR``, or on the product of one of these with a k-mesh. It is not changed.
    window, n_w, eta
        The result is given at `n_w` equally spaced ω in the window, plus iη.
    kind, preset, **settings
        As for `continue_data`.
    mesh : MeshReFreq, optional
        A ready real-frequency mesh, which takes the place of `window` and `n_w`.
    errors : optional
        The standard error of the real and of the imaginary part: a number, an array, a dict of them by
        block, or a container like `g`.
    static : optional
        The static part: a number, a matrix, or a dict of them by block.
    moments : optional
        Known coefficients of the tail, or a dict of them by block, in TRIQS's order: **the constant comes
        first**, then 1/z, 1/z², and so on. So CT-HYB's ``Sigma_moments`` and ``G_moments`` fit as they are.
    full_result
        Also return each block's `Result`.
    progress
        Show a progress bar. By default there is one for a product mesh.
    comm : mpi4py communicator, optional
        Share the blocks and k-points among its ranks, which must all make this call with the same
        arguments. Every rank gets the whole result. Without it there is no communication.

    Returns
    -------
    g_w
        The same kind of container, with the same blocks, on the real axis.
    results
        Only with `full_result`: a `Result` for a Gf, and else a dict of them, indexed like `g`. On a
        product mesh there is a list over the k-points in place of each `Result`.

    Examples
    --------
    >>> sigma_w = continue_gf(sigma_iw, window=(-6, 6), n_w=1201, eta=0.02)  # doctest: +SKIP
    """
    triqs = _import_triqs()
    container = _read_container(g, triqs)
    if mesh is None:
        omega = real_grid(window, n_w)
        mesh = triqs.MeshReFreq(float(omega[0]), float(omega[-1]), len(omega))
    elif type(mesh).__name__.startswith("MeshReFreq"):
        omega = np.array(list(mesh.values()), dtype=float)
    else:
        raise InputError(f"mesh must be a MeshReFreq, not a {type(mesh).__name__}. Or give window and n_w.")
    if progress is None:
        progress = any(len(block.meshes) > 1 for block in container.blocks.values())

    if isinstance(errors, triqs.Gf | triqs.BlockGf | triqs.Block2Gf):
        errors = {name: block.data for name, block in _read_container(errors, triqs).blocks.items()}
    if moments is not None:
        if static is not None:
            raise InputError("moments begins with the static part, as in TRIQS. Leave out static.")
        static, moments = _split_tail(_by_block_key(moments))
    continued = continue_container(
        container,
        omega,
        eta,
        errors=_by_block_key(errors),
        static=_by_block_key(static),
        moments=moments,
        progress=progress,
        comm=comm,
        **{"kind": kind, "preset": preset, **settings},
    )

    g_w = _make_object(continued.container, mesh, triqs)
    if not full_result:
        return g_w
    results = [block_results.tolist() for block_results in continued.results.values()]
    if not container.block_names:
        return g_w, results[0]
    return g_w, {index: result for (index, _), result in zip(g, results, strict=True)}


def _import_triqs() -> ModuleType:
    try:
        try:
            return import_module("triqs.gfs")  # TRIQS 4
        except ModuleNotFoundError:
            return import_module("triqs.gf")
    except ImportError as error:
        raise ImportError(
            f"continue_gf needs TRIQS, which could not be imported ({error}). Load TRIQS's environment, or "
            "do without it: continue_data takes arrays, and the command triqs-avgpade takes archives."
        ) from error


def _read_container(g: Any, triqs: ModuleType) -> Container:
    if isinstance(g, triqs.Gf):
        return Container(g.name, (), {LONE_BLOCK: _read_block(g, triqs)})
    if not isinstance(g, triqs.BlockGf | triqs.Block2Gf):
        raise InputError(
            f"continue_gf takes a Gf, BlockGf or Block2Gf, not a {type(g).__name__}. Call it on each "
            "item of a list; for arrays, use continue_data."
        )
    lists = (g.indices,) if isinstance(g, triqs.BlockGf) else (g.indices1, g.indices2)
    names = tuple(tuple(indices) for indices in lists)
    blocks = {key: _read_block(block, triqs) for key, (_, block) in zip(block_keys(names), g, strict=True)}
    if len(blocks) < len(block_keys(names)):
        raise InputError("Two pairs of block names read the same when joined by '_'. Rename one of them.")
    return Container(g.name, names, blocks)


def _read_block(g: Any, triqs: ModuleType) -> Block:
    meshes = g.mesh.components if isinstance(g.mesh, triqs.MeshProduct) else (g.mesh,)
    return Block(tuple(_read_mesh(mesh, triqs) for mesh in meshes), g.data)


def _read_mesh(mesh: Any, triqs: ModuleType) -> Mesh:
    other = Mesh(type(mesh).__name__, len(mesh), native=mesh)
    if not other.is_imaginary_frequency:
        return other
    beta, bosonic = mesh.beta, mesh.statistic == "Boson"
    if other.kind == "MeshImFreq":
        return matsubara_mesh(len(mesh), beta, bosonic, mesh.positive_only())

    nodes, coefficient_mesh = None, mesh
    if other.kind == "MeshDLRImFreq":
        nodes = matsubara_points(np.array([node.n for node in mesh.values()]), beta, bosonic)
        coefficient_mesh = triqs.make_gf_dlr(triqs.Gf(mesh=mesh, target_shape=[])).mesh
    basis = DlrBasis(np.array(list(coefficient_mesh.values()), dtype=float), mesh.eps)
    return Mesh(other.kind, len(mesh), beta, bosonic, nodes, basis)


def _by_block_key(value: Any) -> Any:
    """A Block2Gf is indexed by pairs of names, and a `Container` by the joined names."""
    if not isinstance(value, Mapping):
        return value
    return {"_".join(map(str, key)) if isinstance(key, tuple) else key: item for key, item in value.items()}


def _split_tail(tail: Any) -> tuple[Any, Any]:
    """TRIQS's moments as the static part and the coefficients from 1/z on."""
    if isinstance(tail, Mapping):
        static, moments = {}, {}
        for name, block_tail in tail.items():
            static[name], moments[name] = _split_tail(block_tail)
        return static, moments
    orders = list(tail) if np.iterable(tail) else []
    if len(orders) < 2:
        raise InputError(
            "moments must hold the constant and then at least the coefficient of 1/z, as in TRIQS: [0, 1] "
            "for a Green's function. To give the constant alone, use static."
        )
    return orders[0], orders[1:]


def _make_object(container: Container, real_mesh: Any, triqs: ModuleType) -> Any:
    def make_gf(block: Block) -> Any:
        meshes = [real_mesh if mesh.is_real_frequency else mesh.native for mesh in block.meshes]
        mesh = meshes[0] if len(meshes) == 1 else triqs.MeshProduct(*meshes)
        return triqs.Gf(mesh=mesh, data=block.data, name=container.name)

    blocks = [make_gf(block) for block in container.blocks.values()]
    if not container.block_names:
        return blocks[0]
    if len(container.block_names) == 1:
        names = list(container.block_names[0])
        return triqs.BlockGf(name_list=names, block_list=blocks, make_copies=False, name=container.name)
    first, second = container.block_names
    rows = [blocks[start : start + len(second)] for start in range(0, len(blocks), len(second))]
    return triqs.Block2Gf(first, second, rows, make_copies=False, name=container.name)
