"""The random numbers behind the draws."""

import numpy as np

from ..numerics.arrays import Array
from .calibration import CALIBRATION
from .likelihood.compression import Data


def shifts(rng: np.random.Generator, count: int, length: int) -> Array:
    """For `count` draws of standard normal quantities, widened by the calibrated spread.

    They come in pairs of opposite sign, so that the draws lie around the best fit.
    """
    half = CALIBRATION["spread"] * rng.standard_normal(((count + 1) // 2, length))
    return np.stack([half, -half], axis=1).reshape(-1, length)[:count]


def resampled(data: Data, noise: float, count: int, rng: np.random.Generator) -> Array:
    """A target for each draw, if the noise is `noise` times its nominal size."""
    return data.target + noise * shifts(rng, count, len(data.target)) * (
        np.arange(len(data.target)) < data.size
    )
