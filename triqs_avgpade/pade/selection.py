"""Which members enter the average."""

import math

import numpy as np

from ..numerics.arrays import Array
from ..numerics.jit import kernel
from ..settings import Settings

_CHUNK = 64  # frequencies sorted at a time, which stay in the cache


def summed_distances(spectra: Array, rows: Array, measure: Array) -> Array:
    """Δ_c = Σ_c′ ∫|ρ_c − ρ_c′| dω among the given rows of `spectra`, with quadrature weights `measure`."""
    distances = np.zeros(len(rows))
    for start in range(0, len(measure), _CHUNK):
        chunk = spectra[rows, start : start + _CHUNK].T.copy()
        _add_distances(chunk, chunk.argsort(axis=1), measure[start : start + _CHUNK], distances)
    return np.maximum(distances, 0)


@kernel
def _add_distances(values: Array, order: Array, measure: Array, distances: Array) -> None:
    """A value of rank k lies above k others and below the rest, so running sums replace all pairs."""
    count = len(distances)
    for point in range(len(measure)):
        above_minus_below = 0.0
        for member in range(count):
            above_minus_below += values[point, member]
        for rank in range(count):
            member = order[point, rank]
            value = values[point, member]
            distances[member] += measure[point] * (above_minus_below + (2 * rank - count) * value)
            above_minus_below -= 2 * value


def select(physical: Array, diagonal: Array, distances: Array, settings: Settings) -> Array:
    """The members that the weighting keeps. `diagonal` marks those with N = M."""
    if settings.weighting == "plain":
        return np.ones_like(physical)
    if settings.weighting == "diagonal":
        return physical & diagonal
    if settings.weighting == "least_squares" or not physical.any():
        return physical
    assert settings.keep_fraction and settings.max_distance
    count = math.ceil(round(settings.keep_fraction * physical.sum(), 9))
    kept = np.zeros_like(physical)
    kept[np.argsort(distances, kind="stable")[:count]] = True
    return kept & (distances <= settings.max_distance * distances[physical].mean())
