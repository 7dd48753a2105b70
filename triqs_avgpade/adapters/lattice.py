"""Read the files that describe a lattice, and refuse what does not go together."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import prod
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..lattice.character import checked_groups
from ..lattice.description import Lattice
from ..lattice.material import Archive, DmftState, Material
from ..lattice.placing import size_of_hamiltonian
from ..lattice.spectra import lattice_spectra
from ..lattice.tight_binding import TightBinding, checked_cell
from ..numerics.arrays import Array
from ..outcome.labels import chosen_blocks
from ..preparation.checks import checked_numbers
from .dft_tools import read_material, read_state, read_velocities
from .hdf5 import check_readable, is_hdf5
from .safe_write import PathLike
from .text.table import read_table
from .wannier90 import WinFile, is_model_file, read_cut, read_model, read_path, read_plane, read_positions

__all__ = ["chosen_blocks", "lattice_spectra", "read_lattice"]  # users' copies of the workflow take all three

_MOST_K_POINTS = 10**8  # a day's work for one orbital; more is a slip of the finger


def read_lattice(
    dos: PathLike | None = None,
    h_k: PathLike | Sequence[PathLike] | None = None,
    mu: float | None = None,
    h_loc: Any = None,
    double_counting: Any = None,
    *,
    archive: PathLike | None = None,
    iteration: int | None = None,
    k_mesh: Sequence[int] | None = None,
    k_path: PathLike | None = None,
    fermi_surface: PathLike | None = None,
    orbitals: Sequence[int] | Sequence[Sequence[int]] | None = None,
    blocks: Sequence[str] | None = None,
    cell: PathLike | ArrayLike | None = None,
    archive_mesh: bool | None = None,
    orbital_character: bool | Sequence[str] | Mapping[str, Sequence[int]] | None = None,
    fermi_function: bool | float | None = None,
    resolution: float | None = None,
    edc: Sequence[str] | None = None,
    mdc: Sequence[float] | None = None,
) -> Lattice:
    """Describe a lattice for `lattice_spectra`. Without `dos`, `h_k` and `archive`, it is an atom.

    Given as ``lattice=`` to `continue_gf` or `continue_archive`, it makes ``window="auto"`` hold A as well
    as Σ.

    Parameters
    ----------
    dos
        A file with two columns: the energy, and a density of states that all orbitals share.
    h_k
        Wannier90's ``seedname_hr.dat`` or ``seedname_tb.dat``, or a pair of them for the spins up and down;
        or H(k) as an .npy file of the shape (n_k, n, n); or a column of energies.
    mu, h_loc, double_counting
        The chemical potential, the local levels, and what is subtracted from Σ. The last two are one number,
        or one for each orbital. By default they are 0, or what `archive` holds.
    archive, iteration
        An archive of DFTTools or solid_dmft, and the iteration whose μ and double counting are taken: by
        default the one that the titles of the results name, or else the last.
    k_mesh, archive_mesh
        Sum over this many k-points along the three reciprocal vectors; or, if the latter is true, over the
        archive's own. By default there are as many as the sum needs, wherever H is known at any k.
    k_path
        For A(k, ω): points in the reciprocal basis, as in ``"G 0 0 0, X 0.5 0 0, M 0.5 0.5 0"``, or a .win
        file with a ``kpoint_path``.
    fermi_surface
        For A(k, 0): a corner of the plane and its two neighbours, written like a path; a .win file with a
        ``kslice``; or ``""`` for the plane k₃ = 0.
    orbitals
        Those of `h_k` that carry Σ, counted from 0; or such a list for each of several equivalent sites.
    blocks
        The names of the blocks of Σ, in the order in which they lie along the diagonal. A name may
        come several times.
    cell
        A .win file; or in Å three lengths at right angles, or the three lattice vectors. By default it is
        that of a .win file that is given for the path or the plane, or that lies beside the model.
    orbital_character
        Colour the maps and the cuts by orbital: True, or groups as in ``{"xy": [0], "xz, yz": [1, 2]}``.
    fermi_function, resolution
        Multiply the spectra by the Fermi function, at this k_B T or with True at that of Σ; and then
        convolve them with a Gaussian of this full width at half maximum.
    edc, mdc
        Cuts through A(k, ω): at these points, such as ``["X", "P 0.3 0 0", "kF"]``, where "kF" stands for
        all Fermi points of the path; and along the path at these ω.
    """
    if dos is not None and (h_k is not None or archive is not None):
        raise InputError(
            f"dos and {'the archive' if h_k is None else 'h_k'} both describe the lattice. Give one of them."
        )
    win = WinFile(Path(cell)) if isinstance(cell, str | os.PathLike) else None
    vectors = None if cell is None else checked_cell(cell) if win is None else win.cell  # type: ignore[arg-type]
    if win is not None and vectors is None:
        raise InputError(f"{win.path} has no block unit_cell_cart. Give the cell as three or nine numbers.")
    named = [Path(each) for each in (k_path, fermi_surface) if each and str(each).lower().endswith(".win")]
    win = win or next(map(WinFile, named), None)
    table, models = _read_hamiltonian(h_k, win, vectors)
    if archive is not None:
        _check_archive(archive, iteration, mu, orbitals is not None or table is not None)
    groups = (
        None if orbital_character is None or orbital_character is False else checked_groups(orbital_character)
    )
    if not (models or archive) and any(
        each is not None for each in (k_mesh, k_path, fermi_surface, edc, groups)
    ):
        raise InputError(
            "A k-mesh, a k-path, a Fermi surface, an EDC and the orbital character need H at any k. Give "
            "Wannier90's _hr.dat with --h-k, or an archive with --lattice."
        )
    if archive_mesh and (archive is None or k_mesh is not None):
        raise InputError("--archive-mesh takes the k-points of --lattice. Give that, and leave out --k-mesh.")
    path, path_cell = (None, None) if k_path is None else read_path(k_path)
    plane, plane_cell = (None, None) if fermi_surface is None else read_plane(fermi_surface)
    cells = (vectors, path_cell, plane_cell, models[0].cell if models else None)
    found = win and read_positions(win.path.with_suffix(""), win, win.cell)
    lattice = Lattice(
        dos=None if dos is None else read_two_columns(dos, "the density of states"),
        h_k=table,
        models=models,
        mu=mu,
        h_loc=_level(h_loc),
        double_counting=_level(double_counting),
        archive=None if archive is None else _archive(archive),
        iteration=None if archive is None else iteration,
        k_mesh=None if k_mesh is None else _checked_mesh(k_mesh),
        archive_mesh=True if archive_mesh else None,
        k_path=path,
        fermi_surface=plane,
        blocks=tuple(map(str, blocks)) if blocks else None,
        cell=next((each for each in cells if each is not None), None),
        positions=found[0] if found else None,
        orbital_character=groups,
        fermi_function=None if fermi_function is False else fermi_function,
        resolution=resolution,
        edc=tuple(read_cut(str(each), path) for each in np.ravel(edc)) if edc else None,
        mdc=None if mdc is None else tuple(checked_numbers("mdc", mdc).real.ravel().tolist()),
    )
    if orbitals is None:
        return lattice
    return replace(lattice, orbitals=_checked_orbitals(orbitals, size_of_hamiltonian(lattice)))


def _level(numbers: Any) -> Array | float | None:
    """One number, or a diagonal matrix."""
    if numbers is None:
        return None
    return np.diag(numbers) if np.size(numbers) > 1 else np.ravel(numbers)[0]


def _archive(path: PathLike) -> Archive:
    return Archive(Path(path), partial(_read_run, path), partial(read_velocities, path))


def _read_run(path: PathLike, iteration: int | None) -> tuple[Material, DmftState]:
    return read_material(path, iteration), read_state(path, iteration)


def read_two_columns(path: PathLike, second: str) -> Array:
    """The energies and a function of them, (2, n). `second` is its name, for the messages."""
    check_readable(path)
    is_text = Path(path).suffix.lower() != ".npy" and not is_hdf5(path)
    table = read_table(Path(path), f"the energy and {second}").numbers if is_text else _read_array(path)
    if table.ndim != 2 or table.shape[1] != 2:
        raise InputError(f"{path} must have two columns, the energy and {second}.")
    return table.T


def _read_hamiltonian(
    given: PathLike | Sequence[PathLike] | None, win: WinFile | None, cell: Array | None
) -> tuple[Array | None, tuple[TightBinding, ...] | None]:
    """A table of H(k), or else the models."""
    paths = [Path(given)] if isinstance(given, str | os.PathLike) else list(map(Path, given or ()))
    for path in paths:
        check_readable(path)
        if is_hdf5(path):
            raise InputError(f"{path} is an archive. Give it with --lattice, in place of --h-k.")
    if len(paths) <= 1 and not any(map(is_model_file, paths)):
        return _read_table_of_h(paths[0]) if paths else None, None
    if len(paths) > 2 or not all(map(is_model_file, paths)):
        raise InputError("Give --h-k once; or twice, with Wannier90's models for the spins up and down.")
    models = [read_model(path, win, cell) for path in paths]
    if len(models) == 1:
        return None, (models[0],)
    up, down = models[::-1] if models[0].spin == "down" or models[1].spin == "up" else models
    if up.size != down.size or up.spin not in (None, "up") or down.spin not in (None, "down"):
        raise InputError(
            f"{paths[0]} and {paths[1]} are not the two spins of one model: they need equally many orbitals, "
            "and no spinors. Give the files for up and for down."
        )
    return None, (replace(up, spin="up"), replace(down, spin="down"))


def _read_table_of_h(path: Path) -> Array:
    table = _read_array(path)
    if table.ndim not in (1, 3):
        raise InputError(
            f"{path} must be Wannier90's model, one column of energies, or an .npy file of the shape "
            f"(n_k, n, n), and it has the shape {table.shape}."
        )
    return table


def _read_array(path: PathLike) -> Array:
    check_readable(path)
    try:
        if Path(path).suffix.lower() == ".npy":
            return np.asarray(np.load(path, allow_pickle=False))
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # an empty file
            return np.loadtxt(path, ndmin=1, encoding="latin-1")
    except (ValueError, EOFError, UserWarning) as error:
        raise InputError(f"Cannot read {path}: {error}. Give columns of numbers, or an .npy file.") from None


def _check_archive(path: PathLike, iteration: int | None, mu: float | None, has_rival: bool) -> None:
    """Read the archive once now, so that a fault shows before the continuation and not after it."""
    if has_rival:
        raise InputError(
            "The archive has its own H(k), and says which orbitals carry Σ. Leave out --orbitals and a "
            "table of H(k), or else --lattice."
        )
    read_material(path, iteration)
    if read_state(path, iteration).mu is None and mu is None:
        raise InputError(f"{path} holds no chemical potential. Give it with --mu.")


def _checked_orbitals(given: Any, size: int | None) -> Array:
    """The correlated orbitals as an array with a row for each site."""
    if not size:
        raise InputError("--orbitals picks among those of H(k). Give an _hr.dat or an .npy file with --h-k.")
    sites = [list(site) for site in (given if len(given) and np.ndim(given[0]) else [given])]
    flat = [orbital for site in sites for orbital in site]
    is_valid = all(isinstance(orbital, Integral) and 0 <= int(orbital) < size for orbital in flat)
    if not (flat and is_valid and len(set(flat)) == len(flat) and len(set(map(len, sites))) == 1):
        raise InputError(
            f"The orbitals must be different numbers from 0 to {size - 1}, and equally many for each site, "
            f"not {sites}."
        )
    return np.array(sites)


def _checked_mesh(given: Sequence[int]) -> tuple[int, ...]:
    dims = tuple(np.ravel(given).tolist())
    if len(dims) != 3 or not all(isinstance(count, int) and count > 0 for count in dims):
        raise InputError(f"The k-mesh must be three positive whole numbers, such as 20 20 20, not {given}.")
    if prod(dims) > _MOST_K_POINTS:
        raise InputError(
            f"The k-mesh has {prod(dims):,} points, and the limit is {_MOST_K_POINTS:,}. Use fewer."
        )
    return dims
