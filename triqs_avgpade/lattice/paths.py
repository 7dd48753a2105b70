"""Paths and planes in the Brillouin zone. Coordinates are in the basis of the reciprocal vectors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array
from ..preparation.limits import LIMITS

_ON_A_PATH, _ON_AN_EDGE = 600, 241  # k-points: about one for each dot of a printed figure
_SAME_POINT = 1e-6
FERMI_POINTS = "kF"  # in place of a point: those at which the path crosses the Fermi surface


class Point(NamedTuple):
    label: str
    k: Array


@dataclass(frozen=True)
class KPath:
    """Straight segments, each from one point to another. The next may begin elsewhere."""

    segments: list[tuple[Point, Point]]

    def __post_init__(self) -> None:
        if not self.segments or any(abs(end.k - start.k).max() < _SAME_POINT for start, end in self.segments):
            raise InputError("A k-path needs two or more points, each different from the one before it.")

    def check_size(self, n_w: int, n_maps: int = 1) -> None:
        """Refuse so many maps of A(k, ω) on so many frequencies, if they are too large."""
        count, limit = (_ON_A_PATH + 2 * len(self.segments)) * n_w * n_maps, LIMITS["output values"]
        if count > limit:
            raise InputError(
                f"A(k, ω) along the path would have about {count:,} values, and the limit is {limit:,}. "
                "Take a smaller --n-w, or a path with fewer corners."
            )

    def sampled(self, cell: Array | None) -> tuple[Array, Array, dict[float, str]]:
        """The k-points, their distances along the path, and the labels by distance."""
        lengths = [np.linalg.norm((end.k - start.k) @ reciprocal(cell)) for start, end in self.segments]
        ends = np.r_[0, np.cumsum(lengths)]
        points, distances, labels = [], [], dict[float, list[str]]()
        for (start, end), first, last in zip(self.segments, ends, ends[1:], strict=False):
            count = max(round(_ON_A_PATH * (last - first) / ends[-1]), 1) + 1
            points.append(np.linspace(start.k, end.k, count))
            distances.append(np.linspace(first, last, count))
            labels.setdefault(float(first), []).append(start.label or coordinates(start.k))
            labels.setdefault(float(last), []).append(end.label or coordinates(end.k))
        ticks = {place: "|".join(dict.fromkeys(names)) for place, names in labels.items()}
        return np.concatenate(points), np.concatenate(distances), ticks


@dataclass(frozen=True)
class KPlane:
    """The parallelogram with one corner at `corner`, and its two neighbours at `first` and `second`."""

    corner: Point
    first: Point
    second: Point

    def __post_init__(self) -> None:
        if np.linalg.norm(np.cross(*self.edges)) < _SAME_POINT:
            raise InputError("The three points of the Fermi surface's plane lie on a line. Move one.")

    @classmethod
    def around_gamma(cls) -> "KPlane":
        """One zone of the plane k₃ = 0."""
        return cls(*(Point("", np.array([x, y, 0])) for x, y in ((-0.5, -0.5), (0.5, -0.5), (-0.5, 0.5))))

    @property
    def edges(self) -> Array:
        return np.array([self.first.k, self.second.k]) - self.corner.k

    def sampled(self, cell: Array | None) -> tuple[Array, Array]:
        """The k-points, (n, n, 3), and their places in the drawing, (n, n, 2).

        With a cell these are in 1/Å from the foot of Γ, with x along the first edge. Without one the
        angle between the edges is unknown, and the places fill the unit square.
        """
        shares = np.moveaxis(np.indices((_ON_AN_EDGE, _ON_AN_EDGE)), 0, -1) / (_ON_AN_EDGE - 1)
        k = self.corner.k + shares @ self.edges
        if cell is None:
            return k, shares
        axes, triangle = np.linalg.qr((self.edges @ reciprocal(cell)).T)
        return k, k @ reciprocal(cell) @ (axes * np.sign(np.diag(triangle)))


def coordinates(k: Array) -> str:
    return f"({', '.join(f'{round(each, 3) + 0:g}' for each in k)})".replace("-", "−")


def reciprocal(cell: Array | None) -> Array:
    """The reciprocal vectors as rows. An unknown cell is taken as a cube of edge 2π."""
    return np.eye(3) if cell is None else 2 * np.pi * np.linalg.inv(cell).T
