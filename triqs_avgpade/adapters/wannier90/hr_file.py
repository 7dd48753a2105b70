"""seedname_hr.dat: a title; the numbers of orbitals and of vectors R; the degeneracy of each R; and a line
"R₁ R₂ R₃ m n Re Im" for each element of H(R), with the orbitals counted from 1."""

from pathlib import Path

import numpy as np

from ...errors import InputError
from ...lattice.bands import ROUNDED
from ...lattice.tight_binding import TightBinding
from ...numerics.arrays import Array, adjoint
from .lines import number, text_of

_COLUMNS = 7
_REMEDY = "Give the file as Wannier90 writes it with write_hr = true."


def is_hr_file(path: Path) -> bool:
    """Whether this is Wannier90's _hr.dat: by its name, or else by the columns of its last line."""
    if path.suffix.lower() == ".npy":
        return False
    last_line = text_of(path).rstrip().rpartition("\n")[2].partition("#")[0]
    return path.name.lower().endswith("_hr.dat") or len(last_line.split()) == _COLUMNS


def read_hr(path: Path) -> TightBinding:
    lines = [(place, line) for place, line in enumerate(text_of(path).split("\n"), 1) if line.strip()]
    size, degeneracies, body = _header(path, lines)
    if len(body) != len(degeneracies) * size**2:
        raise InputError(
            f"{path} should have {len(degeneracies)} × {size}² lines of hoppings, and has {len(body)}. "
            + _REMEDY
        )
    table = _table(path, body).reshape(len(degeneracies), size**2, _COLUMNS)
    vectors, (rows, columns) = table[..., :3].astype(int), np.moveaxis(table[..., 3:5].astype(int) - 1, -1, 0)
    is_whole = (table[..., :5] % 1 == 0).all(axis=(1, 2)) & (vectors == vectors[:, :1]).all(axis=(1, 2))
    is_complete = (np.sort(rows * size + columns) == np.arange(size**2)) & (columns >= 0) & (columns < size)
    if not (is_sound := is_whole & is_complete.all(axis=1)).all():
        raise InputError(
            f"The {size**2} line(s) from line {body[is_sound.argmin() * size**2][0]} of {path} are not the "
            f"elements of one H(R). {_REMEDY}"
        )
    hoppings = np.zeros((len(table), size, size), dtype=complex)
    hoppings[np.arange(len(table))[:, None], rows, columns] = table[..., 5:] @ [1, 1j] / degeneracies[:, None]
    _check_hermitian(path, vectors[:, 0], hoppings)
    return TightBinding(vectors[:, 0], hoppings)


def _header(path: Path, lines: list[tuple[int, str]]) -> tuple[int, Array, list[tuple[int, str]]]:
    """The number of orbitals, the degeneracies, and the lines that follow them."""
    counts: list[int] = []
    for row, (place, line) in enumerate(lines):
        words = line.split()
        is_counts = all(word.isdecimal() and int(word) > 0 for word in words)
        if not counts and (place == 1 or not is_counts):
            continue  # the title
        if not is_counts:
            raise InputError(f"Line {place} of {path} should hold positive whole numbers. {_REMEDY}")
        counts += map(int, words)
        if len(counts) > 2 and len(counts) == 2 + counts[1]:
            return counts[0], np.array(counts[2:]), lines[row + 1 :]
    raise InputError(f"{path} lacks the number of orbitals, of vectors R, or their degeneracies. {_REMEDY}")


def _table(path: Path, body: list[tuple[int, str]]) -> Array:
    try:
        table = np.loadtxt([line for _, line in body], ndmin=2, comments=None)
        if table.shape[1] == _COLUMNS and np.isfinite(table).all():
            return table
    except ValueError:
        pass  # the slow way below reads Fortran's exponents, and finds the line at fault
    rows = [[number(word) for word in line.split()] for _, line in body]
    for (place, line), row in zip(body, rows, strict=True):
        if len(row) != _COLUMNS or None in row:
            raise InputError(
                f"Line {place} of {path} is not 'R₁ R₂ R₃ m n Re Im': {line.strip()!r:.90}. {_REMEDY}"
            )
    return np.array(rows)


def _check_hermitian(path: Path, vectors: Array, hoppings: Array) -> None:
    at = {tuple(vector): hopping for vector, hopping in zip(vectors.tolist(), hoppings, strict=True)}
    if len(at) < len(vectors):
        raise InputError(f"{path} has a vector R twice. {_REMEDY}")
    opposite = np.array([at.get(tuple(vector), 0 * hoppings[0]) for vector in (-vectors).tolist()])
    deviations = abs(hoppings - adjoint(opposite)).max(axis=(1, 2))
    if deviations.max() > ROUNDED * abs(hoppings).max():
        raise InputError(
            f"In {path}, H(−R) is not H(R)† for R = {tuple(vectors[deviations.argmax()].tolist())}, so "
            "H(k) is not Hermitian. List each hopping in both directions."
        )
