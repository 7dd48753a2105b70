"""Which members enter the average, and the average itself."""

import math

import numpy as np

from ..numerics.arrays import Array
from ..numerics.jit import kernel, pasted
from ..settings import Settings

_CHUNK = 64  # frequencies sorted at a time, which stay in the cache


def summed_distances(spectra: Array, rows: Array, measure: Array) -> Array:
    """The paper's Δ_c = Σ_c′ ∫|ρ_c − ρ_c′| dω, of shape (n_rows,), for c and c′ among `rows`.

    `spectra` has the shape (members, n_w), and the quadrature weights `measure` have (n_w,). The members are
    sorted at each frequency, so the work grows as n log n, and not as n².
    """
    distances, differences = np.zeros(len(rows)), np.zeros((_CHUNK, len(rows)))
    if not len(rows):
        return distances
    # Once a typical member is subtracted, the keys resolve what the members differ by.
    typical = np.sort(spectra[rows[[0, len(rows) // 2, -1]]], axis=0)[1]
    keys, member_bits = np.zeros((_CHUNK, len(rows)), np.int32), 2 ** len(rows).bit_length() - 1
    for start in range(0, len(measure), _CHUNK):
        piece = measure[start : start + _CHUNK]
        _gather(spectra, rows, start, typical, member_bits, differences[: len(piece)], keys)
        keys.sort(axis=1)  # five times as fast as `argsort`
        _add_distances(differences, keys, member_bits, piece, distances)
    return np.maximum(distances, 0)


@kernel
def _gather(
    spectra: Array, rows: Array, start: int, typical: Array, member_bits: int, differences: Array, keys: Array
) -> None:
    """Transpose `spectra` − `typical` into `differences`. A sort key is a value's leading bits and member."""
    for point in range(len(differences)):
        column = np.uint64(start + point)  # unsigned indices need no test for a negative one
        for member in range(len(rows)):
            differences[point, member] = spectra[np.uint64(rows[member]), column] - typical[column]
        for member in range(len(rows)):
            bits = np.float32(differences[point, member]).view(np.int32)
            bits ^= bits >> 31 & 0x7FFFFFFF  # as integers, negative floats are in reverse order
            keys[point, member] = bits & ~member_bits | member


@kernel
def _add_distances(values: Array, keys: Array, member_bits: int, measure: Array, distances: Array) -> None:
    """A value of rank k lies above k others and below the rest, so running sums replace all pairs."""
    count, common = len(distances), 0.0
    for point in range(len(measure)):
        weight, below, highest = measure[point], 0.0, -np.inf
        for rank in range(count):
            member = np.uint64(keys[point, rank] & member_bits)
            value = values[point, member]
            distances[member] += weight * ((2 * rank - count) * value - 2 * below)
            below += value
            if value < highest:
                _mend_order(values, keys, member_bits, point, rank, weight, distances)
            else:
                highest = value
        common += weight * below
    for row in range(count):
        distances[row] += common


@pasted
def _mend_order(
    values: Array, keys: Array, member_bits: int, point: int, rank: int, weight: float, distances: Array
) -> None:
    """Values with the same leading bits may be out of order, so that their gap has had the wrong sign."""
    key, earlier = keys[point, rank], rank - 1
    while earlier >= 0 and keys[point, earlier] | member_bits == key | member_bits:
        member, other = key & member_bits, keys[point, earlier] & member_bits
        gap = values[point, other] - values[point, member]
        if gap > 0:
            distances[other] += 2 * weight * gap
            distances[member] += 2 * weight * gap
        earlier -= 1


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
            deviation = values[row, point].imag - mean[point].imag
            variance[point] += share * (deviation * deviation)
