"""The noise of each value: the user's error bars, or an estimate from the scatter of the data."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .arrays import Array
from .channel import Channel

_ORDER = 6


def noise_of(channel: Channel) -> Array:
    errors = channel.errors if channel.errors is not None else _scatter(channel.values)
    return np.maximum(errors.real, channel.rounding.real) + 1j * np.maximum(
        errors.imag, channel.rounding.imag
    )


def _scatter(values: Array) -> Array:
    d = np.pad(np.diff(values, _ORDER) / np.sqrt(924), (_ORDER + 10, 10), mode="edge")
    return (1 + 1j) * np.median(sliding_window_view(abs(d), 21), axis=1)
