"""Where the orbitals sit: the centres that Wannier90 found, or else the sites of its projections."""

import re
from pathlib import Path

import numpy as np

from ...numerics.arrays import Array
from .win_file import BOHR, WinFile, number, numbers_in, text_of

_CENTRE = re.compile(r"WF centre and spread\s+\d+\s+\(([^)]*)\)")
_STATES_OF_SHELL = {"s": 1, "p": 3, "d": 5, "f": 7, "sp": 2, "sp2": 3, "sp3": 4, "sp3d": 5, "sp3d2": 6}


def read_positions(seed: Path, win: WinFile | None, cell: Array | None) -> tuple[Array, str] | None:
    """The orbitals' positions in the basis of the lattice vectors, (n, 3), and where they were found.

    They are taken from the first that exists of seed_centres.xyz, seed.wout and the projections of `win`.
    """
    xyz, wout = (seed.with_name(seed.name + ending) for ending in ("_centres.xyz", ".wout"))
    # Centres that were moved into the home cell no longer belong to the vectors R of the model.
    is_moved = win is not None and win.is_set("translate_home_cell")
    for path, read in [(xyz, _of_xyz)] * (not is_moved) + [(wout, _of_wout)]:
        if cell is not None and path.is_file() and (centres := _as_vectors(read(text_of(path)))) is not None:
            return centres @ np.linalg.inv(cell), path.name
    sites = None if win is None else _of_projections(win, cell)
    return None if win is None or sites is None else (sites, f"the projections of {win.path.name}")


def _as_vectors(rows: list[list[float | None]]) -> Array | None:
    """None if a row is damaged: the positions are an extra, without which the spectra are the same."""
    return np.array(rows) if rows and all(len(row) == 3 and None not in row for row in rows) else None


def _of_xyz(text: str) -> list[list[float | None]]:
    return [numbers_in(row) for row in re.findall(r"(?m)^\s*X\s(.*)", text)]


def _of_wout(text: str) -> list[list[float | None]]:
    _, is_finished, end = text.rpartition("Final State")
    scale = BOHR if "Lattice Vectors (Bohr)" in text else 1.0
    rows = _CENTRE.findall(end.partition("Sum of centres")[0]) if is_finished else []
    return [[each and scale * each for each in numbers_in(row)] for row in rows]


def _of_projections(win: WinFile, cell: Array | None) -> Array | None:
    """The site of each trial orbital, from lines such as "Cu: d", "f=0,0,0.5: l=1,mr=2,3" or "O: pz (u)"."""
    lines, scale = win.block_with_unit("projections")
    to_cell = np.full((3, 3), np.nan) if cell is None else np.linalg.inv(cell)
    atoms, sites = _atoms(win, to_cell), list[Array]()
    for line in lines:
        site, _, rest = line.lower().replace(" ", "").partition(":")
        places = atoms.get(site, [])
        if site[:2] in ("f=", "c=") and (place := _as_vectors([numbers_in(site[2:])])) is not None:
            places = [place[0] if site[0] == "f" else scale * place[0] @ to_cell]
        spins = re.search(r"\(([ud,]+)\)", rest)
        n_spins = len(set(spins[1]) - {","}) if spins else 1 + win.is_set("spinors")
        shells = re.sub(r"\([ud,]+\)|\[.*", "", rest).partition(":")[0].split(";")
        if not (places and rest):  # as for "random"
            return None
        sites += [place for place in places for _ in range(n_spins * sum(map(_count_states, shells)))]
    if selection := win.keyword("select_projections"):
        ranges = re.findall(r"(\d+)(?:\s*[-:]\s*(\d+))?", selection)
        sites = [site for first, last in ranges for site in sites[int(first) - 1 : int(last or first)]]
    return np.array(sites) if sites and np.isfinite(sites).all() else None


def _atoms(win: WinFile, to_cell: Array) -> dict[str, list[Array]]:
    """The positions of each species in the basis of the lattice vectors."""
    cartesian, scale = win.block_with_unit("atoms_cart")
    atoms: dict[str, list[Array]] = {}
    for lines, basis in ((win.block("atoms_frac"), np.eye(3)), (cartesian, scale * to_cell)):
        for line in lines:
            species, _, rest = line.lower().partition(" ")
            place = _as_vectors([numbers_in(rest)[:3]])
            atoms.setdefault(species, []).append(np.full(3, np.nan) if place is None else place[0] @ basis)
    return atoms


def _count_states(shell: str) -> int:
    if not shell.startswith("l="):
        return sum(_STATES_OF_SHELL.get(name, 1) for name in shell.split(",") if name)
    momentum, _, members = shell[2:].partition(",mr=")
    ell = int(number(momentum) or 0)
    return len(members.split(",")) if members else 2 * ell + 1 if ell >= 0 else 1 - ell  # hybrids have l < 0
