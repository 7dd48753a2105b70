"""Which members enter the average, and the average itself."""

import math

import numpy as np

from ..numerics.arrays import Array
from ..numerics.jit import kernel
from ..settings import Settings

_CHUNK = 64  # frequencies sorted at a time, which stay in the cache


def summed_distances(spectra: Array, rows: Array, measure: Array) -> Array:
    """Δ_c = Σ_c′ ∫|ρ_c − ρ_c′| dω among the given rows of `spectra`, with quadrature weights `measure`."""
    distances, differences = np.zeros(len(rows)), np.zeros((_CHUNK, len(rows)))
    keys = differences.astype(np.float32)  # twice as fast to sort, and a swap of near-equals does no harm
    for start in range(0, len(measure), _CHUNK):
        piece = measure[start : start + _CHUNK]
        _gather(spectra, rows, start, differences[: len(piece)], keys[: len(piece)])
        _add_distances(differences, keys.argsort(axis=1), piece, distances)
    return np.maximum(distances, 0)


@kernel
def _gather(spectra: Array, rows: Array, start: int, differences: Array, keys: Array) -> None:
    """Transpose, and subtract the first member so that the keys resolve what the members differ by."""
    for member in range(len(rows)):
        for point in range(len(differences)):
            difference = spectra[rows[member], start + point] - spectra[rows[0], start + point]
            differences[point, member] = keys[point, member] = difference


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


def mean_and_spread(values: Array, kept: Array) -> tuple[Array, Array]:
    """Of the kept rows; the spread is that of the imaginary part. Row by row, since a copy costs more."""
    rows = np.flatnonzero(kept)
    mean, variance = np.zeros_like(values[0]), np.zeros(values.shape[1])
    _accumulate(values, rows, mean, variance)
    return mean, np.sqrt(variance)


@kernel
def _accumulate(values: Array, rows: Array, mean: Array, variance: Array) -> None:
    share = 1 / len(rows)
    for row in rows:
        for point in range(len(mean)):
            mean[point] += share * values[row, point]
    for row in rows:
        for point in range(len(mean)):
            variance[point] += share * (values[row, point].imag - mean[point].imag) ** 2
