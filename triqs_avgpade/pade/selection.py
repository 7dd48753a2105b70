"""Which members enter the average."""

import math

import numpy as np

from ..arrays import Array
from ..settings import Settings

_CHUNK = 64  # frequencies sorted at a time, which stay in the cache


def summed_distances(spectra: Array, measure: Array) -> Array:
    """Δ_c = Σ_c′ ∫|ρ_c − ρ_c′| dω for each row of `spectra`, with the quadrature weights `measure`.

    At one frequency, a value of rank k lies above k others and below the rest, so a sort and a running
    sum replace the comparison of all pairs.
    """
    count = len(spectra)
    balance = 2 * np.arange(count) + 2 - count
    distances = np.zeros(count)
    for start in range(0, len(measure), _CHUNK):
        chunk = (spectra[:, start : start + _CHUNK] * measure[start : start + _CHUNK]).T.copy()
        order = chunk.argsort(axis=1)
        ranked = np.take_along_axis(chunk, order, axis=1)
        running = ranked.cumsum(axis=1)
        sums = ranked * balance - 2 * running + running[:, -1:]
        distances += np.bincount(order.ravel(), sums.ravel(), count)
    return np.maximum(distances, 0)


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
