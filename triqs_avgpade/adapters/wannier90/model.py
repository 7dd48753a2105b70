"""Wannier90's model, from seedname_hr.dat or seedname_tb.dat and the files that lie beside it.

_hr.dat has a title; the numbers of orbitals and of vectors R; the degeneracy of each R; and a line
"R₁ R₂ R₃ m n Re Im" for each element of H(R), with the orbitals counted from 1. _tb.dat has the cell after
its title, and then for each R a line "R₁ R₂ R₃" and lines "m n Re Im"; after all these come the matrices of
the position operator in the same way.
"""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...lattice.bands import ROUNDED
from ...lattice.tight_binding import LARGEST_ENERGY, TightBinding, checked_cell
from ...numerics.arrays import Array, adjoint
from ...outcome.labels import Spin
from .centres import read_positions
from .win_file import WinFile, number, numbers_in, text_of

Lines = list[tuple[int, str]]  # each with its number in the file

_COLUMNS, _COLUMNS_OF_POSITIONS = 7, 8
_FIELD_ENDS = (0, 5, 10, 15, 20, 25, 37, 49)  # Fortran's format (5I5, 2F12.6)
_FARTHEST_R = 99_999  # what that format holds
_ENDING = re.compile(r"(?i)_(hr|tb)\.dat$")
_SPIN_IN_SEED = re.compile(r"(?i)[._-](up|dn|dw|down)$")
_REMEDY = "Give the file as Wannier90 writes it with write_hr = true."


def is_model_file(path: Path) -> bool:
    """Whether this is an _hr.dat or a _tb.dat: by its name, or else by the columns of its last line."""
    if path.suffix.lower() == ".npy":
        return False
    return bool(_ENDING.search(path.name)) or _last_width(_lines(path)) in (_COLUMNS, _COLUMNS_OF_POSITIONS)


def read_model(path: Path, win: WinFile | None = None, cell: Array | None = None) -> TightBinding:
    """Read the model, with the shifts, the cell, the positions and the spin that the files beside it give.

    `win` stands in for a missing seedname.win, and `cell`, (3, 3), for a missing cell.
    """
    seed = path.with_name(_ENDING.sub("", path.name) or path.name)
    named = _SPIN_IN_SEED.search(seed.name)
    own_wins = (seed.with_name(f"{name}.win") for name in (seed.name, _SPIN_IN_SEED.sub("", seed.name)))
    win = next((WinFile(each) for each in own_wins if each.is_file()), win)
    lines = _lines(path)
    is_tb = path.name.lower().endswith("_tb.dat") or _last_width(lines) == _COLUMNS_OF_POSITIONS
    model, read = (_read_tb if is_tb else _read_hr)(path, lines), []

    spin: Spin | None = named and ("up" if named[1].lower() == "up" else "down")
    cells = (model.cell, None if win is None else win.cell, cell)
    if win is not None and not _describes(win, model.size):
        read.append(f"with only the cell of {win.path.name}, which has other orbitals")
        win = None
    if win is not None and win.is_set("spinors"):
        spin = "ud"
        read.append(f"spinors, as {win.path.name} says")
    model = replace(
        model,
        spin=spin,
        is_spinless=spin != "ud" and bool(win or spin),
        cell=next((each for each in cells if each is not None), None),
    )
    found = None if model.positions is not None else read_positions(seed, win, model.cell)
    if found is not None and len(found[0]) == model.size:
        model = replace(model, positions=found[0])
        read.append(f"positions from {found[1]}")
    model = replace(model, origin=", ".join([path.name, *read]))
    shifts = seed.with_name(f"{seed.name}_wsvec.dat")
    return _with_shifts(model, shifts) if shifts.is_file() else model


def _lines(path: Path) -> Lines:
    """The lines that hold more than a comment. The title is always among them."""
    first, _, rest = text_of(path).partition("\n")
    lines = [first, *re.sub(r"[!#].*", "", rest).split("\n")]
    return [(place, line.rstrip()) for place, line in enumerate(lines, 1) if line.strip()]


def _last_width(lines: Lines) -> int:
    return len(_fortran_numbers(lines[-1][1], _COLUMNS)) if lines else 0


def _describes(win: WinFile, size: int) -> bool:
    """Whether the file can be that of a model with so many orbitals."""
    stated = numbers_in(win.keyword("num_wann") or "")[:1]
    return stated in ([], [size]) and not (win.is_set("spinors") and size % 2)


def _read_hr(path: Path, lines: Lines) -> TightBinding:
    size, degeneracies, body = _header(path, lines)
    if len(body) != len(degeneracies) * size**2:
        raise InputError(
            f"{path} should have {len(degeneracies)} × {size}² lines of hoppings, and has {len(body)}. "
            + _REMEDY
        )
    table = _table(path, body, _COLUMNS, "R₁ R₂ R₃ m n Re Im").reshape(len(degeneracies), size**2, _COLUMNS)
    return _from_elements(path, table, degeneracies, body[:: size**2])


def _read_tb(path: Path, lines: Lines) -> TightBinding:
    start = next((row for row, (_, line) in enumerate(lines) if None not in numbers_in(line)), 0)
    cell = checked_cell(_table(path, lines[start : start + 3], 3, "x y z"), f"The cell in {path}")
    size, degeneracies, body = _header(path, lines[start + 3 :])
    count, height = len(degeneracies), size**2 + 1
    if len(body) not in (count * height, 2 * count * height):
        raise InputError(
            f"{path} should have {count} matrices of {size}² lines for H, and as many for the positions. "
            "Give the file as Wannier90 writes it with write_tb = true."
        )
    heads = body[: count * height : height]
    vectors = _table(path, heads, 3, "R₁ R₂ R₃")
    rows = [line for row, line in enumerate(body[: count * height]) if row % height]
    elements = _table(path, rows, 4, "m n Re Im").reshape(count, size**2, 4)
    table = np.concatenate([np.repeat(vectors[:, None], size**2, axis=1), elements], axis=2)
    model = replace(_from_elements(path, table, degeneracies, heads), cell=cell)
    first = (count + int(abs(vectors).sum(axis=1).argmin())) * height + 1  # of the positions at R = 0
    if first > len(body) or vectors.any(axis=1).all():
        return model
    operator = _table(path, body[first : first + size**2], _COLUMNS_OF_POSITIONS, "m n, and x, y, z as Re Im")
    diagonal = operator[operator[:, 0] == operator[:, 1]]
    return replace(model, positions=diagonal[diagonal[:, 0].argsort(), 2::2] @ np.linalg.inv(cell))


def _header(path: Path, lines: Lines) -> tuple[int, Array, Lines]:
    """The number of orbitals, the degeneracies, and the lines that follow them."""
    counts: list[int] = []
    for row, (place, line) in enumerate(lines):
        words = line.split()
        is_counts = all(word.isdecimal() and len(word) < 10 and int(word) > 0 for word in words)
        if not counts and (place == 1 or not is_counts):
            continue  # the title
        if not is_counts:
            raise InputError(f"Line {place} of {path} should hold positive whole numbers. {_REMEDY}")
        counts += map(int, words)
        if len(counts) > 2 and len(counts) == 2 + counts[1]:
            return counts[0], np.array(counts[2:]), lines[row + 1 :]
    raise InputError(f"{path} lacks the number of orbitals, of vectors R, or their degeneracies. {_REMEDY}")


def _table(path: Path, lines: Lines, columns: int, form: str) -> Array:
    try:
        table = np.loadtxt([line for _, line in lines] or ["?"], ndmin=2, comments=None)
        if table.shape[1] == columns and np.isfinite(table).all():
            return table
    except ValueError:
        pass  # the slow way below reads what only Fortran writes, and finds the line at fault
    rows = [_fortran_numbers(line, columns) for _, line in lines]
    for (place, line), row in zip(lines, rows, strict=True):
        if len(row) != columns or None in row:
            raise InputError(f"Line {place} of {path} is not '{form}': {line.strip()!r:.90}. {_REMEDY}")
    return np.array(rows)


def _fortran_numbers(line: str, columns: int) -> list[float | None]:
    """Also fields that run together, as in 1.5-12.5; and exponents without their letter, as in 0.1-100."""
    spaced = re.sub(r"(?<=\d)-", " -", re.sub(r"(\.\d+)([-+]\d{3})(?![\d.])", r"\1e\2", line))
    row = numbers_in(spaced)
    if (len(row) < columns == _COLUMNS or None in row) and len(line) == _FIELD_ENDS[-1]:
        fields = [number(line[start:end]) for start, end in pairwise(_FIELD_ENDS)]
        return row if None in fields else fields
    return row


def _from_elements(path: Path, table: Array, degeneracies: Array, first_lines: Lines) -> TightBinding:
    """From the rows "R₁ R₂ R₃ m n Re Im" for each R, (n_R, n², 7)."""
    if abs(table[..., :5]).max() > _FARTHEST_R or abs(table[..., 5:]).max() > LARGEST_ENERGY:
        raise InputError(f"{path} holds a number that is too large for a vector R or an energy. {_REMEDY}")
    size = round(table.shape[1] ** 0.5)
    vectors, (rows, columns) = table[..., :3].astype(int), np.moveaxis(table[..., 3:5].astype(int) - 1, -1, 0)
    is_whole = (table[..., :5] % 1 == 0).all(axis=(1, 2)) & (vectors == vectors[:, :1]).all(axis=(1, 2))
    is_complete = (np.sort(rows * size + columns) == np.arange(size**2)) & (columns >= 0) & (columns < size)
    if not (is_sound := is_whole & is_complete.all(axis=1)).all():
        raise InputError(
            f"The {size**2} line(s) from line {first_lines[is_sound.argmin()][0]} of {path} are not the "
            f"elements of one H(R). {_REMEDY}"
        )
    hoppings = np.zeros((len(table), size, size), dtype=complex)
    hoppings[np.arange(len(table))[:, None], rows, columns] = table[..., 5:] @ [1, 1j] / degeneracies[:, None]
    _check_hermitian(path, vectors[:, 0], hoppings)
    return TightBinding(vectors[:, 0], hoppings)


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


def _with_shifts(model: TightBinding, path: Path) -> TightBinding:
    """Apply _wsvec.dat, which shares each H(R)ₘₙ equally among the vectors R + T that join m and n shortest.

    For each element it has a line "R₁ R₂ R₃ m n", a line with the number of shifts T, and a line for each.
    """
    refusal = InputError(
        f"{path} is damaged, or belongs to another model than {model.origin.partition(',')[0]}. Let "
        "Wannier90 write both again, or move it away to do without its shifts."
    )
    lines = [line for _, line in _lines(path)]
    if lines and "write_ndegen_applied=.true." in lines[0].replace(" ", "").lower():
        return model  # it was written with the shifts
    rows = [line.split() for line in lines if not line.lstrip().startswith(("#", "!"))]
    widths = np.array([len(row) for row in rows])
    try:
        elements, counts, shifts = (
            np.array([row for row in rows if len(row) == width], dtype=int).reshape(-1, width)
            for width in (5, 1, 3)
        )
        row_of = {vector: row for row, vector in enumerate(map(tuple, model.vectors.tolist()))}
        sources = np.array([row_of[vector] for vector in map(tuple, elements[:, :3].tolist())], dtype=int)
        places = np.ravel_multi_index((sources, *(elements[:, 3:].T - 1)), model.hoppings.shape)
    except (ValueError, KeyError, OverflowError):
        raise refusal from None
    owners = (np.cumsum(widths == 5) - 1)[widths == 3]
    is_complete = np.array_equal(np.sort(places), np.arange(model.hoppings.size)) and len(counts) == len(
        places
    )
    if not (is_complete and counts.min() > 0 and len(shifts) == counts.sum()):
        raise refusal
    if not np.array_equal(owners, np.repeat(np.arange(len(counts)), counts[:, 0])):
        raise refusal
    if not shifts.any():  # use_ws_distance = false
        return model
    vectors, targets = np.unique(elements[owners, :3] + shifts, axis=0, return_inverse=True)
    hoppings = np.zeros((len(vectors), model.size, model.size), dtype=complex)
    shares = (model.hoppings.ravel()[places] / counts[:, 0])[owners]
    np.add.at(hoppings, (targets.ravel(), *(elements[owners, 3:].T - 1)), shares)
    origin = f"{model.origin}, with the shifts of {path.name}"
    return replace(model, vectors=vectors, hoppings=hoppings, origin=origin, unshifted=model)
