"""Continue live TRIQS objects, and give the draws back as such objects."""

from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from ...errors import InputError
from ...jobs.blockwise import continue_containers
from ...jobs.container import Container, point_label
from ...jobs.real_axis import DEFAULT_ETA, DEFAULT_N_W, DEFAULT_WINDOW, RealAxis, Window, real_axis
from ...jobs.runs import check_alike, join_runs
from ...lattice.description import Lattice
from ...numerics.arrays import Array
from .objects import import_triqs, is_green_function, make_object, read_container, read_real_mesh


def continue_gf(
    g: Any,
    window: Window = DEFAULT_WINDOW,
    n_w: int = DEFAULT_N_W,
    eta: float = DEFAULT_ETA,
    kind: str | Mapping[Any, str] | None = None,
    preset: str = "auto",
    *,
    mesh: Any = None,
    errors: Any = None,
    static: Any = None,
    moments: Any = None,
    tail_is_measured: bool = False,
    runs: Any = None,
    covariance: Any = None,
    equivalent: Any = None,
    response: str | Sequence[str] | None = None,
    symmetric: bool | None = None,
    lattice: Lattice | None = None,
    full_result: bool = False,
    progress: bool | None = None,
    comm: Any = None,
    **settings: Any,
) -> Any:
    """Continue a TRIQS Green's function or self-energy to the real axis.

    Parameters
    ----------
    g : Gf, BlockGf or Block2Gf, or a list of them
        Scalar or matrix valued, on a fermionic or bosonic Matsubara, imaginary-time, Legendre or DLR mesh,
        or on the product of one of these with a k-mesh. It is not changed. A list is a set of runs of one
        function: independent ones, or converged iterations in their order. A Block2Gf whose blocks are the
        parts of one matrix is fitted as that matrix.
    window, n_w, eta
        The result is given at `n_w` equally spaced ω in the window, plus iη. With ``window="auto"`` the
        fit chooses the window, and those of `n_w` and `eta` that are left out.
    kind, preset, **settings
        As for `continue_data`. `kind` may be a dict by block. Left out, the name of `g` is evidence too.
    mesh : MeshReFreq, optional
        A ready real-frequency mesh, which takes the place of `window` and `n_w`.
    errors : optional
        The standard error of the real and of the imaginary part: a number, an array, a dict of them by
        block, or a container like `g`.
    static : optional
        The static part: a number, a matrix, or a dict of them by block.
    moments : optional
        Known coefficients of the tail, or a dict of them by block, in TRIQS's order: **the constant comes
        first**, then 1/z, 1/z², and so on. So CT-HYB's ``Sigma_moments`` and ``G_moments`` fit as they are,
        and so does CT-SEG's constant alone.
    tail_is_measured
        `static` and `moments` come from a Monte Carlo measurement, and have its noise.
    runs : optional
        Estimates whose mean is `g`: a list of containers like `g`, or by block an array with the runs first.
    covariance : optional
        As for `continue_data`, over all points of the mesh: a matrix, or a dict of them by block.
    equivalent : optional
        Groups of blocks that are equal by symmetry, as in ``[["up", "down"]]``. The blocks of a group count
        as runs, and get one answer.
    response : optional
        For density correlations in a Block2Gf, such as CT-SEG's ``nn_tau``: continue ``"spin"``, ⟨SᶻSᶻ⟩, or
        ``"charge"``, ⟨NN⟩, in place of the matrix. One name gives a Gf, and a list of them a BlockGf.
    symmetric
        Whether f(τ) = f(β − τ), as for an autocorrelation, in all blocks. Left out, the data decide.
    lattice : optional
        What `read_lattice` returned. With it, ``window="auto"`` holds the spectral function as well as Σ.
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
    triqs = import_triqs()
    objects = g if isinstance(g, list | tuple) else [g]
    container = join_runs(_labelled("g", objects, triqs))
    axis = real_axis(window, n_w, eta) if mesh is None else RealAxis.on(read_real_mesh(mesh), eta)
    if progress is None:
        progress = any(len(block.meshes) > 1 for block in container.blocks.values())

    if is_green_function(errors, triqs):
        errors = {name: block.data for name, block in read_container(errors, triqs).blocks.items()}
    if isinstance(runs, list | tuple) and any(is_green_function(run, triqs) for run in runs):
        labelled = _labelled("runs", runs, triqs)
        check_alike([("g", container), *labelled])
        runs = {name: [run.blocks[name].data for _, run in labelled] for name in container.blocks}
    if moments is not None:
        if static is not None:
            raise InputError("moments begins with the static part, as in TRIQS. Leave out static.")
        static, moments = _split_tail(moments)
    known = {"errors": errors, "runs": runs, "covariance": covariance, "static": static, "moments": moments}
    (continued,) = continue_containers(
        {"": container},
        axis,
        kind=_by_block_key(kind),
        preset=preset,
        equivalent=equivalent,
        response=response,
        tail_is_measured=tail_is_measured or None,
        symmetric=symmetric,
        lattice=lattice,
        progress=progress,
        comm=comm,
        **{what: _by_block_key(value) for what, value in known.items()},
        **settings,
    ).values()

    g_w = make_object(continued.container, mesh, triqs)
    if not full_result:
        return g_w
    results = [block_results.tolist() for block_results in continued.results.values()]
    if not continued.container.block_names:
        return g_w, results[0]
    return g_w, {index: result for (index, _), result in zip(g_w, results, strict=True)}


def _labelled(name: str, objects: Any, triqs: ModuleType) -> list[tuple[str, Container]]:
    return [(f"{name}[{place}]", read_container(each, triqs)) for place, each in enumerate(objects)]


def _by_block_key(value: Any) -> Any:
    """Join the pairs of names that index a Block2Gf into the single names that a `Container` uses."""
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
    if not orders:
        raise InputError(
            "moments must be a list: the constant and then the coefficients of 1/z, 1/z², …, as in TRIQS. "
            "A Green's function has [0, 1]."
        )
    return orders[0], orders[1:] or None


def draws_as_gf(g_w: Any, results: Any) -> list[Any]:
    """Copies of `g_w`, one for each draw. The spread of what is computed from them is its error.

    Parameters
    ----------
    g_w, results
        What ``continue_gf(..., full_result=True)`` returned. Or a result as ``HDFArchive`` reads it, and
        what `read_continued` gives for its key.

    Examples
    --------
    >>> sigma_w, results = continue_gf(sigma_iw, full_result=True)  # doctest: +SKIP
    >>> spectra = [spectrum_of(draw) for draw in draws_as_gf(sigma_w, results)]  # doctest: +SKIP
    """
    triqs = import_triqs()
    if not is_green_function(g_w, triqs):
        raise InputError(
            f"draws_as_gf takes the continued Gf, BlockGf or Block2Gf, not a {type(g_w).__name__}."
        )
    blocks, draws = read_container(g_w, triqs).blocks, {}
    by_label = _by_label(results if isinstance(results, Mapping) else dict.fromkeys(blocks, results))
    for name, block in blocks.items():
        axis = next((i for i, mesh in enumerate(block.meshes) if mesh.is_real_frequency), 0)
        k_shape = tuple(mesh.size for i, mesh in enumerate(block.meshes) if i != axis)
        values = np.moveaxis(block.data, axis, len(k_shape))
        found = [by_label.get(point_label(name, k)) for k in np.ndindex(k_shape)]
        if not all(
            np.array_equal(getattr(result, "values", ()), values[k])
            for k, result in zip(np.ndindex(k_shape), found, strict=True)
        ):
            raise InputError(f"The results do not belong to the block {name}. Give those that came with g_w.")
        stacked: Array = np.stack(np.broadcast_arrays(*(result.draws for result in found if result)), axis=1)
        draws[name] = np.moveaxis(stacked.reshape(-1, *values.shape), 1 + len(k_shape), 1 + axis)

    copies = [g_w.copy() for _ in range(max(map(len, draws.values())))]
    for place, copy in enumerate(copies):
        for name, block in read_container(copy, triqs).blocks.items():
            block.data[...] = draws[name][place % len(draws[name])]  # a constant has one draw
    return copies


def _by_label(results: Mapping[Any, Any]) -> dict[str, Any]:
    return {
        point_label("_".join(map(str, key)) if isinstance(key, tuple) else key, k): result
        for key, entry in results.items()
        for k, result in np.ndenumerate(np.array(entry, dtype=object))
    }
