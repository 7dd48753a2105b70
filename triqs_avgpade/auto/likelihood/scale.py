"""The weight and the extent of a spectrum, read off the data; and rounding that makes units drop out."""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array

_FLAT, _RISING = 0.3, 0.6  # d log(−ω Im f) / d log ω, which is 2 below the spectrum and 0 above it
_RELIABLE = 0.05  # the largest relative error of a point that has a say
_SHARE = 0.8  # of the weight; a single pole reaches it at twice its energy
_STEPS_PER_OCTAVE = 8


@dataclass(frozen=True)
class Scale:
    """Unless `is_reached`, the frequencies end below the spectrum, and the two numbers are guesses."""

    weight: float
    extent: float
    is_reached: bool
    signed: bool = False

    def envelope(self, energies: Array) -> Array:
        """The most weight that one expects at an energy: all of it, or what Chebyshev's bound leaves."""
        reach = self.extent * (2.5 if self.is_reached else 25)
        # A complex weight, as a signed function may have, makes Im f fall as 1/ω.
        return self.weight * (
            (1 if self.is_reached else 100) / (1 + (energies / reach) ** 2) + 0.1 * self.signed
        )


def scale_of(z: Array, values: Array, errors: Array, signed: bool) -> Scale:
    """−ω Im f rises to the total weight. Errors and drifts may bend it again, so take its last plateau."""
    height = abs(z)
    size = abs(values - values[-1].real) if signed else -values.imag
    least = np.min(height * errors.imag) + 1e-3 * abs(size[0]) * height[0]
    is_measured = np.logical_and.accumulate(
        errors.imag < np.maximum(_RELIABLE * size, 3 * errors.imag[:8].max())
    )
    rising = np.maximum.accumulate(np.maximum(is_measured * height * (size - 2 * errors.imag), least))
    slopes = np.log2(rising / np.interp(height / 2, height, rising))
    slopes[(height < 2 * height[0]) | (rising <= least)] = np.inf
    flat = np.flatnonzero(slopes < _FLAT)
    plateau = (
        np.split(flat, np.flatnonzero(np.diff(flat) > 1) + 1)[-1] if len(flat) else np.arange(len(slopes))
    )
    end = plateau[slopes[plateau].argmin()]
    if rising[-1] <= least:
        return Scale(_stepped(least), _stepped(4 * height[0]), True)
    if slopes[end] > _RISING:
        growth = 1 + min(slopes[-1], 2.0)
        return Scale(_stepped(rising[-1] * growth**2), _stepped(height[-1] * growth / 2), False)
    # A pole at ω = 0 has no extent, so it has no say.
    level = rising[0] + _SHARE * (rising[end] - rising[0])
    extent = np.interp(level, rising[: end + 1] * (1 + 1e-12 * np.arange(end + 1)), height[: end + 1]) / 2
    return Scale(
        _stepped(rising[end] * (3 if signed else 1)), _stepped(max(extent, 2 * height[0])), True, signed
    )


def stepped(numbers: Array) -> Array:
    """The nearest of a few values per octave.

    The fits amplify the last digits of their input. Dropping those, far below the noise, makes the answer
    the same in every unit and for every static part.
    """
    return 2.0 ** (np.round(_STEPS_PER_OCTAVE * np.log2(numbers)) / _STEPS_PER_OCTAVE)


def _stepped(number: float) -> float:
    return float(stepped(np.array(number)))


def rounded(numbers: Array, finest: Array | float) -> Array:
    """To a power of two near `finest`; see `stepped`."""
    unit = 2.0 ** np.round(np.log2(finest) + 0.01)
    return np.round(numbers / unit) * unit
