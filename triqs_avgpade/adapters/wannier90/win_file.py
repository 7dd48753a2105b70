"""seedname.win, and the paths and planes in the zone that it or a text such as "G 0 0 0, X 1/2 0 0" gives."""

import math
import os
import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...lattice.paths import FERMI_POINTS, KPath, KPlane, Point
from ...lattice.tight_binding import checked_cell
from ...numerics.arrays import Array
from ..hdf5 import check_readable
from ..safe_write import PathLike
from ..text.table import TYPOGRAPHY, decoded_text

BOHR = 0.529177210903  # Å
_GAMMA = ("g", "gamma", "\\gamma", "$\\gamma$")
_EXAMPLE = "'G 0 0 0, X 0.5 0 0, M 0.5 0.5 0'"
_FARTHEST_K = 1000  # zones; beyond them a coordinate is a slip of the finger
_SAME_POINT = 1e-5  # files round their coordinates


def text_of(path: Path) -> str:
    """The file's text with Unix line ends, in whichever encoding it was saved."""
    check_readable(path)
    return decoded_text(path).translate(TYPOGRAPHY).replace("\r\n", "\n").replace("\r", "\n")


def number(word: str) -> float | None:
    """The value of a word such as 0.5, Fortran's 1.5d0, or 1/3. None if it is no finite number."""
    numerator, is_fraction, denominator = word.lower().replace("d", "e").partition("/")
    try:
        value = float(numerator) / (float(denominator) if is_fraction else 1)
    except (ValueError, ZeroDivisionError):
        return None
    return value if math.isfinite(value) else None


def numbers_in(text: str) -> list[float | None]:
    """The `number` of each word, as Fortran reads a list: it splits at commas too, and 3*0 is three zeros."""
    text = re.sub(r"\b([1-9])\*(\S+?)(?=[\s,]|$)", lambda match: f"{match[2]} " * int(match[1]), text)
    return [number(word) for word in text.replace(",", " ").split()]


class WinFile:
    """Keywords and blocks, in any order and any case, with comments after ! or #."""

    def __init__(self, path: Path) -> None:
        self.path = path
        lines = (" ".join(re.sub(r"[!#].*", "", line).split()) for line in text_of(path).split("\n"))
        self._lines = list(filter(None, lines))

    def keyword(self, name: str) -> str | None:
        """What follows the name and an optional = or :."""
        matches = (re.fullmatch(rf"(?i){name}(?: ?[=:]| )(.*)", line) for line in self._lines)
        values = {match[1].strip() for match in matches if match}
        if len(values) > 1:
            raise InputError(f"{self.path} has the keyword {name} more than once. Keep one.")
        return values.pop() if values else None

    def is_set(self, name: str) -> bool:
        """Wannier90 takes any value with a t in it as true."""
        return "t" in (self.keyword(name) or "").lower()

    def vector(self, name: str) -> Array | None:
        if (text := self.keyword(name)) is None:
            return None
        numbers = numbers_in(text)[:3]
        if len(numbers) != 3 or None in numbers:
            raise InputError(f"{name} in {self.path} must be three numbers, not {text!r:.60}.")
        return np.array(numbers)

    def block(self, name: str) -> list[str]:
        """The lines between "begin name" and "end name", also written as "end_name"; none without a block."""
        starts, ends = (
            [row for row, line in enumerate(self._lines) if re.match(rf"(?i){word}[\W_]*{name}(?!\w)", line)]
            for word in ("begin", "end")
        )
        if starts and not (len(starts) == len(ends) == 1 and starts < ends):
            raise InputError(f"{self.path} must have one 'begin {name}', and after it one 'end {name}'.")
        return self._lines[starts[0] + 1 : ends[0]] if starts else []

    def block_with_unit(self, name: str) -> tuple[list[str], float]:
        """The lines of a block without its optional first line "ang" or "bohr", and that unit in Å."""
        lines = self.block(name)
        if lines and re.fullmatch(r"(?i)[^\d:]*(ang|bohr)[^\d:]*", lines[0]):
            return lines[1:], BOHR if "bohr" in lines[0].lower() else 1.0
        return lines, 1.0

    @property
    def cell(self) -> Array | None:
        """The lattice vectors in Å, as rows; None if the file has none."""
        lines, scale = self.block_with_unit("unit_cell_cart")
        if not lines:
            return None
        rows = [numbers_in(line)[:3] for line in lines]
        if len(rows) != 3 or any(len(row) != 3 or None in row for row in rows):
            raise InputError(
                f"The block unit_cell_cart of {self.path} must hold three vectors, one on each line, after "
                "an optional line 'ang' or 'bohr'."
            )
        return checked_cell(scale * np.array(rows), f"The cell in {self.path}")


def read_path(given: PathLike) -> tuple[KPath, Array | None]:
    """The path, and the cell if a file gives it. In text, a | in place of a comma is a jump."""
    if not _is_file(given):
        runs = [_points(part) for part in str(given).split("|")]
        if min(map(len, runs)) < 2:
            raise InputError(
                f"A k-path needs two or more points, also on each side of a |, as in {_EXAMPLE}."
            )
        return KPath([segment for run in runs for segment in pairwise(run)]), None
    win = WinFile(Path(given))
    rows = [line.replace(",", " ").split() for line in win.block("kpoint_path")]
    if odd := [row for row in rows if len(row) != 8]:
        raise InputError(
            f"Each line of kpoint_path in {given} must be two points, as in 'G 0 0 0 X 0.5 0 0', not "
            f"{' '.join(odd[0])!r:.90}."
        )
    segments = [(_point(row[:4]), _point(row[4:])) for row in rows] or _explicit_segments(win)
    if not segments:
        raise InputError(f"{given} has no block kpoint_path. Add one, or give the points, as in {_EXAMPLE}.")
    return KPath(segments), win.cell


def _explicit_segments(win: WinFile) -> list[tuple[Point, Point]]:
    """The straight pieces of explicit_kpath, which lists every point. Two labelled neighbours are a jump."""
    points, labelled = (
        [_point(line.replace(",", " ").split()[:count]) for line in win.block(name)]
        for name, count in (("explicit_kpath", 3), ("explicit_kpath_labels", 4))
    )
    points = [
        next((own for own in labelled if abs(own.k - k).max() < _SAME_POINT), Point("", k)) for _, k in points
    ]
    is_sampled = not all(point.label for point in points)
    segments: list[tuple[Point, Point]] = []
    for start, end in pairwise(points):
        step = end.k - start.k
        if abs(step).max() < _SAME_POINT or (is_sampled and start.label and end.label):
            continue
        if segments and not start.label:
            so_far = start.k - segments[-1][0].k
            if so_far @ step > 0 and np.linalg.norm(
                np.cross(so_far, step)
            ) < 10 * _SAME_POINT * np.linalg.norm(so_far):
                start = segments.pop()[0]
        segments.append((start, end))
    return segments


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
    win = WinFile(Path(given))
    found = [win.vector(f"kslice_{name}") for name in ("corner", "b1", "b2")]
    if all(each is None for each in found):
        return KPlane.around_gamma(), win.cell
    defaults = np.eye(3, k=-1)  # Wannier90's: the origin, and the first two reciprocal vectors
    corner, *edges = (
        default if each is None else each for each, default in zip(found, defaults, strict=True)
    )
    return KPlane(Point("", corner), *(Point("", corner + edge) for edge in edges)), win.cell


def read_cut(text: str, path: KPath | None) -> Point | str:
    """The point of an EDC: its coordinates, with or without a label; a label of the path; or "kF"."""
    if len(text.split()) > 1:
        return _point(text.split())
    labelled = {point.label: point for segment in (path.segments if path else ()) for point in segment}
    if (label := "Γ" if text.lower() in _GAMMA else text) and label in labelled:
        return labelled[label]
    if path is not None and text.lower().replace("_", "") == "kf":
        return FERMI_POINTS
    raise InputError(
        f"--edc {text!r:.60} is no label of the path. Give one with --k-path, or kF for its Fermi "
        "points, or a point as in 'P 0.3 0 0'."
    )


def _is_file(given: PathLike) -> bool:
    """Whether the text is a file's name. A list of points has spaces between its coordinates."""
    text = os.fspath(given)
    return os.path.exists(text) or text.lower().endswith(".win") or len(text.split()) == 1


def _points(text: str) -> list[Point]:
    return [_point(part.split()) for part in text.split(",") if part.strip()]


def _point(words: list[str]) -> Point:
    k = [number(word) for word in words[-3:]]
    if len(words) not in (3, 4) or None in k or abs(np.array(k)).max() > _FARTHEST_K:
        raise InputError(
            f"{' '.join(words)!r:.90} is no k-point. Give a label and three coordinates in the reciprocal "
            f"basis for each, as in {_EXAMPLE}."
        )
    label = words[0] if len(words) == 4 else ""
    return Point("Γ" if label.lower() in _GAMMA else label, np.array(k))
