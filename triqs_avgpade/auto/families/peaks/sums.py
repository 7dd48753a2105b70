"""A sum of peaks as a function."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....numerics.arrays import Array
from ....numerics.jit import kernel
from ....numerics.lanes import WIDTH, load, splat, split, store
from ....numerics.rational import Rational, plus_pole
from .shapes import ELLIPSE, SHAPES, STARTS, TABLE, ellipse_at

INNER = (
    0.3  # of the extent: the search's unit of energy. Nearer to 0, peaks are expected to narrow no further
)


@dataclass(frozen=True)
class PeakSum:
    """In the units of `Data`. Semi-ellipses are evaluated in closed form; their poles follow it to 1e-8."""

    shapes: Array
    centres: Array
    widths: Array
    weights: Array

    @staticmethod
    def from_fit(shapes: Array, x: Array, weights: Array) -> "PeakSum":
        # Not NumPy's sinh: in 1.26 its last digit depends on where in memory a column lies.
        places = [(math.sinh(u), math.cosh(u) * math.exp(v)) for u, v in x.reshape(-1, 2).tolist()]
        centres, widths = np.ascontiguousarray(INNER * np.array(places).T)
        return PeakSum(shapes, centres, widths, INNER * weights)

    @property
    def total_weight(self) -> float:
        return float(self.weights.sum())

    def as_rational(self) -> Rational:
        peaks = list(zip(self.shapes, self.centres, self.widths, self.weights, strict=True))
        poles = [centre + width * SHAPES[shape][0] for shape, centre, width, _ in peaks]
        residues = [weight * SHAPES[shape][1] for shape, _, _, weight in peaks]
        return Rational(np.concatenate(poles), np.concatenate(residues))

    @staticmethod
    def values_of(functions: "Sequence[PeakSum]", z: Array) -> Array:
        points = split(z)
        values = np.zeros((len(functions), *points.shape))
        for f, row in zip(functions, values, strict=True):
            _add_peaks(f.shapes, f.centres, f.widths, f.weights, points, row)
        return (values[:, 0] + 1j * values[:, 1])[:, : len(z)]


@kernel
def _add_peaks(shapes: Array, centres: Array, widths: Array, weights: Array, z: Array, values: Array) -> None:
    for k in range(len(shapes)):
        if shapes[k] == ELLIPSE:
            for point in range(z.shape[1]):
                value = weights[k] * ellipse_at(complex(z[0, point] - centres[k], z[1, point]), widths[k])[0]
                values[0, point] += value.real
                values[1, point] += value.imag
            continue
        for point in range(0, z.shape[1], WIDTH):
            x, y = load(z, (0, point)) - splat(centres[k]), load(z, (1, point))
            total = load(values, (0, point)), load(values, (1, point))
            for j in range(STARTS[shapes[k]], STARTS[shapes[k] + 1]):
                pole, residue = complex(TABLE[0, j], TABLE[1, j]), complex(TABLE[2, j], TABLE[3, j])
                total = plus_pole(total, x, y, widths[k] * pole, weights[k] * residue)
            store(values, (0, point), total[0])
            store(values, (1, point), total[1])
