"""What a script calls to read, continue and write the functions in an archive."""

import os
from collections.abc import Sequence
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...jobs.blockwise import Continued, by_title, continue_containers
from ...jobs.container import LONE_BLOCK, Block, Container, Mesh, matsubara_mesh, real_mesh
from ...jobs.continuable import output_bytes
from ...jobs.real_axis import DEFAULT_ETA, DEFAULT_N_W, DEFAULT_WINDOW, Window, real_axis, real_grid
from ...numerics.arrays import Array, adjoint
from ...outcome.stored import StoredResult
from ...result import Result
from ..hdf5 import reading, writing
from ..safe_write import PathLike
from . import diagnostics
from .gf_layout import read_data, read_layout, write_container
from .keys import as_paths, check_output, chosen_output_keys, clean_key, find_function, is_among, make_room
from .selection import select
from .stored_results import stored_results


def continue_archive(
    path: PathLike | Sequence[PathLike],
    key: str | None,
    output: PathLike | h5py.Group,
    *,
    output_key: str | None = None,
    iteration: int | str | tuple[int, int] | None = None,
    window: Window = DEFAULT_WINDOW,
    n_w: int = DEFAULT_N_W,
    eta: float = DEFAULT_ETA,
    force: bool = False,
    unit: str = "",
    **settings: Any,
) -> dict[str, Result]:
    """Continue the Gf, BlockGf or Block2Gf at `key`, and store it with its diagnostics.

    Parameters
    ----------
    path, key
        The archive, and the function in it. Several archives, or a key with a * as in ``"run_*/G_tau"``,
        are runs of one function. The key None takes solid_dmft's self-energies, or the only function.
    output
        The archive to create or add to. It may be `path` itself.
    output_key
        By default ``S_w`` for ``S_iw``, ``Sigma_Refreq_0`` for ``Sigma_freq_0``, and else ``{key}_w``.
    iteration
        A number, or a range such as ``"5:9"`` or ``(5, 9)`` with both ends, whose iterations are runs. It
        picks among solid_dmft's iterations, or else among the numbers that the key's * stands for.
    window, n_w, eta
        The result is given at `n_w` equally spaced ω in the window, plus iη. With ``window="auto"`` the
        fit chooses the window, and those of `n_w` and `eta` that are left out.
    force
        Replace `output_key` if it exists.
    unit
        The name of the input's energy unit, such as ``"eV"``. It is stored for the table and the figure.
    **settings
        As for `continue_data`. `kind`, `errors`, `runs`, `covariance`, `static` and `moments` may be dicts
        by block. `equivalent`, `response`, `symmetric`, `tail_is_measured` and `lattice` are as for
        `continue_gf`.

    Returns
    -------
    dict of Result
        By block name, ``"gf"`` for a plain Gf, with the index of the k-point as in ``"up[3]"``. With
        several impurities the input's key goes in front, as in ``".../Sigma_freq_1/up"``.
    """
    is_open = isinstance(output, h5py.Group)
    in_place = not is_open and is_among(output, path)
    source = select(path, key, iteration, real_axis(window, n_w, eta), in_place)
    keys = chosen_output_keys(source.output_keys, output_key, settings.get("response"))
    if not is_open:
        check_output(path, output, keys, force, output_bytes(source.containers.values(), source.axis.size))
    continued = continue_containers(source.containers, source.axis, **settings)
    with writing(output, force=force) as archive:
        for name, function in continued.items():
            write_continued(archive, keys[name], function, path, force, str(unit))
    return by_title(continued) if len(continued) > 1 else function.by_label()


def read_continued(path: PathLike, key: str) -> dict[str, StoredResult]:
    """Read back what `continue_archive` stored at `key` in the archive `path`.

    Returns a `StoredResult` for each block and k-point, under the labels that `continue_archive` gave them.
    """
    key = clean_key(key)
    with reading(path) as archive:
        return stored_results(_read(archive, key), diagnostics.read_diagnostics(archive, key))


def read_diagnostics(path: PathLike, key: str) -> dict[str, Any]:
    """Read the settings, versions and verdicts stored beside the continued function at `key`."""
    with reading(path) as archive:
        return diagnostics.read_diagnostics(archive, clean_key(key))


def read_function(path: PathLike, key: str) -> tuple[Array, Array]:
    """Read a single Gf, or one block as in ``"Sigma/up"``.

    Returns
    -------
    points
        The Matsubara z that are not negative; or the τ, the Legendre orders l, or the real ω.
    values
        Shape (n,) or (n, m, m).
    """
    with reading(path) as archive:
        container = _read(archive, clean_key(key))
    name, block = next(iter(container.blocks.items()))
    if container.block_names:
        raise InputError(f"{key} is a {container.triqs_class}. Name one block, as in {key}/{name}.")
    mesh = block.meshes[0]
    if len(block.meshes) > 1 or mesh.points is None:
        raise InputError(f"{key} is not a function of one frequency, time or Legendre order alone.")
    upper = mesh.points.imag >= 0
    return mesh.points[upper], block.data[upper]


def write_matsubara(
    path: PathLike | h5py.Group, key: str, values: ArrayLike, beta: float, *, force: bool = False
) -> None:
    """Store `values`, of shape (n,) or (n, m, m), as a Gf at the first n positive fermionic frequencies.

    The negative frequencies are filled in by f(−iωₙ) = f(iωₙ)†. The archive is created or added to, and
    an existing key is replaced only with `force`.
    """
    values = _function_values(values)
    if not 0 < beta < np.inf:
        raise InputError(f"beta must be a positive number, not {beta!r}.")
    mirrored = values.conj() if values.ndim == 1 else adjoint(values)
    mesh = matsubara_mesh(2 * len(values), float(beta), bosonic=False, positive_only=False)
    _write_function(path, key, mesh, np.concatenate([mirrored[::-1], values]), force)


def write_real_axis(
    path: PathLike | h5py.Group, key: str, omega: ArrayLike, values: ArrayLike, *, force: bool = False
) -> None:
    """Store `values`, of shape (n,) or (n, m, m), as a Gf at the n equally spaced frequencies `omega`.

    The archive is created or added to, and an existing key is replaced only with `force`.
    """
    omega, values = np.asarray(omega, dtype=float), _function_values(values)
    if omega.shape != values.shape[:1]:
        raise InputError(f"omega has the shape {omega.shape}, but there are {len(values)} values.")
    grid = real_grid((omega[0], omega[-1]), len(omega))
    if not np.allclose(omega, grid, rtol=0, atol=1e-6 * (grid[1] - grid[0])):
        raise InputError("TRIQS's MeshReFreq is equally spaced, and omega is not. Use numpy.linspace.")
    _write_function(path, key, real_mesh(grid), values, force)


def write_continued(
    archive: h5py.Group,
    key: str,
    continued: Continued,
    sources: PathLike | Sequence[PathLike],
    force: bool,
    unit: str = "",
) -> None:
    """Store a continued function at `key`, and its diagnostics beside it.

    `sources` are the files that it was read from, and `unit` is the name of their energy unit. An existing
    key is replaced only with `force`.
    """
    make_room(archive, key, force)
    write_container(archive, key, continued.container)
    files = ", ".join(map(os.path.basename, as_paths(sources)))
    diagnostics.write_diagnostics(archive, key, continued, files, unit)


def _read(archive: h5py.Group, key: str) -> Container:
    group = find_function(archive, key)
    return read_data(group, read_layout(group, key))


def _function_values(values: ArrayLike) -> Array:
    values = np.asarray(values, dtype=complex)
    if values.size == 0 or values.shape[1:] not in ((), values.shape[-1:] * 2) or values.ndim == 0:
        raise InputError(f"The values must have the shape (n,) or (n, m, m), not {values.shape}.")
    return values


def _write_function(path: PathLike | h5py.Group, key: str, mesh: Mesh, data: Array, force: bool) -> None:
    key = clean_key(key)
    with writing(path, force=force) as archive:
        make_room(archive, key, force)
        write_container(archive, key, Container(key, (), {LONE_BLOCK: Block((mesh,), data)}))
