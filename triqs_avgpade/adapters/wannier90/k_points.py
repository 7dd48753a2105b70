"""A path or a plane in the zone, from a .win file or from text such as "G 0 0 0, X 1/2 0 0"."""

import os
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...lattice.paths import KPath, KPlane, Point
from ...numerics.arrays import Array
from ..safe_write import PathLike
from .lines import number
from .win_file import block, read_cell, vector

_GAMMA = ("g", "gamma", "\\gamma", "$\\gamma$")
_EXAMPLE = "'G 0 0 0, X 0.5 0 0, M 0.5 0.5 0'"


def read_path(given: PathLike) -> tuple[KPath, Array | None]:
    """The path, and the cell if a file gives it. In text, a | in place of a comma is a jump."""
    if not _is_file(given):
        runs = [_points(part) for part in str(given).split("|")]
        if min(map(len, runs)) < 2:
            raise InputError(
                f"A k-path needs two or more points, also on each side of a |, as in {_EXAMPLE}."
            )
        return KPath([segment for run in runs for segment in pairwise(run)]), None
    path = Path(given)
    rows = block(path, "kpoint_path")
    if not rows:
        raise InputError(f"{path} has no block kpoint_path. Add one, or give the points, as in {_EXAMPLE}.")
    if odd := [row for row in rows if len(row) != 8]:
        raise InputError(
            f"Each line of kpoint_path in {path} must be two points, as in 'G 0 0 0 X 0.5 0 0', not "
            f"{' '.join(odd[0])!r:.90}."
        )
    return KPath([(_point(row[:4]), _point(row[4:])) for row in rows]), read_cell(path)


def read_plane(given: PathLike) -> tuple[KPlane, Array | None]:
    """The plane, and the cell if a file gives it. An empty text, or a file without kslice, means k₃ = 0."""
    if given == "":
        return KPlane.around_gamma(), None
    if not _is_file(given):
        points = _points(str(given))
        if len(points) != 3:
            raise InputError(
                "The plane of the Fermi surface takes three points, a corner and its two neighbours, as in "
                "'G 0 0 0, X 0.5 0 0, Y 0 0.5 0'."
            )
        return KPlane(*points), None
    path = Path(given)
    found = [vector(path, f"kslice_{name}") for name in ("corner", "b1", "b2")]
    if all(each is None for each in found):
        return KPlane.around_gamma(), read_cell(path)
    defaults = np.eye(3, k=-1)  # Wannier90's: the origin, and the first two reciprocal vectors
    corner, *edges = (
        default if each is None else each for each, default in zip(found, defaults, strict=True)
    )
    return KPlane(Point("", corner), *(Point("", corner + edge) for edge in edges)), read_cell(path)


def _is_file(given: PathLike) -> bool:
    """Whether the text is a file's name. A list of points has spaces between its coordinates."""
    text = os.fspath(given)
    return os.path.exists(text) or text.lower().endswith(".win") or len(text.split()) == 1


def _points(text: str) -> list[Point]:
    return [_point(part.split()) for part in text.split(",") if part.strip()]


def _point(words: list[str]) -> Point:
    k = [number(word) for word in words[-3:]]
    if len(words) not in (3, 4) or None in k:
        raise InputError(
            f"{' '.join(words)!r:.90} is no k-point. Give a label and three coordinates in the reciprocal "
            f"basis for each, as in {_EXAMPLE}."
        )
    label = words[0] if len(words) == 4 else ""
    return Point("Γ" if label.lower() in _GAMMA else label, np.array(k))
