"""Grids of real poles that are fine enough to stand for any spectrum, as seen from the given points."""

import numpy as np

from .arrays import Array

# Of the distance to the nearest point. What lies between two poles then follows from them to about 1e-14.
_STEP = 0.125
_REACH = 10.0  # times the farthest point; beyond, a pole only adds a series in z
_MOST_POLES = 4000


def poles_below(nearest: float, farthest: float) -> Array:
    """For points on the imaginary axis."""
    count = int(np.ceil(np.arcsinh(_REACH * farthest / nearest) / _STEP))
    return nearest * np.sinh(_STEP * np.arange(-count, count + 1))


def poles_for(z: Array) -> Array:
    """For any points in the upper half-plane."""
    if not z.real.any():
        return poles_below(z.imag.min(), z.imag.max())
    reach, least_step = _REACH * abs(z).max(), np.ptp(z.real) / _MOST_POLES
    poles = [-reach]
    while poles[-1] < reach:
        poles.append(poles[-1] + max(_STEP * abs(z - poles[-1]).min(), least_step))
    return np.array(poles)
