"""The weight and the extent of a spectrum, read off the data; and rounding that makes units drop out."""

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Array
from ...preparation.limits import LEAST_FREQUENCIES

_FLAT, _RISING = 0.3, 0.6  # d log(−ω Im f) / d log ω, which is 2 below the spectrum and 0 above it
_LEVELLING = 0.8  # the share of its largest value to which that slope must have fallen again
_RELIABLE = 0.05  # the largest relative error of a point that is used
_SHARE = 0.8  # of the weight; a single pole reaches it at twice its energy
_LEAST_WEIGHT, _LEAST_EXTENT = 1e-3, 2.0  # in units of the function and the frequency at the first point
_ENVELOPE_REACH = 2.5  # in units of the extent
_UNREACHED = 10  # the factor by which the extent may be larger, if the frequencies end too soon
_CANCELLED = 3  # the weight of |ρ| over what shows of a signed spectrum
_SIGNED_TAIL = 0.1  # a complex weight, as a signed function may have, makes Im f fall as 1/ω
_MOST_HIDDEN = 4.0  # the factor on the weight that the priors allow for anyway
_ODDS_OF_SLOW = (1e-3, 1e4)  # bounds on the weight below the first frequency, over the rest
_STEPS_PER_OCTAVE = 8


@dataclass(frozen=True)
class Scale:
    """How large and how wide the spectrum is, in the units of `Observations`.

    Attributes
    ----------
    weight, extent
        ∫|ρ| dω, and about the half-width of the spectrum.
    is_reached
        False if the data end below the spectrum. The two numbers are then guesses, and the envelope is wider.
    signed
        Whether the spectrum may be negative.
    slow_share
        The share of the weight that lies below the lowest frequency.
    """

    weight: float
    extent: float
    is_reached: bool
    signed: bool = False
    slow_share: float = 0.5

    @staticmethod
    def rounded(
        weight: float, extent: float, is_reached: bool, odds_of_slow: float, signed: bool = False
    ) -> "Scale":
        """With its numbers `stepped`. The odds are the weight below the first frequency over the rest."""
        odds = _stepped(np.clip(odds_of_slow, *_ODDS_OF_SLOW))
        return Scale(_stepped(weight), _stepped(extent), bool(is_reached), signed, odds / (1 + odds))

    def envelope(self, energies: Array) -> Array:
        """The most weight that one expects of a single pole at each energy ω.

        It is weight / (1 + (ω / 2.5 extent)²): all of it nearby, and Chebyshev's bound ∝ 1/ω² far out.
        """
        doubt = 1 if self.is_reached else _UNREACHED
        falling = doubt**2 / (1 + (energies / (_ENVELOPE_REACH * doubt * self.extent)) ** 2)
        return self.weight * (falling + _SIGNED_TAIL * self.signed)

    def with_weight(self, given: float) -> "Scale":
        """Take the `given` total weight, the moment of 1/z, if it is far more than the data show.

        Noise then hides the rest, which must lie farther out.
        """
        if not given > _MOST_HIDDEN * self.weight:
            return self
        # −Im f = weight / (1 + extent²) at the first point, and that is about 1.
        return replace(self, weight=_stepped(given), extent=max(self.extent, _stepped(np.sqrt(given))))


def scale_of(z: Array, values: Array, errors: Array, signed: bool) -> Scale:
    """The scale of a function with these `values` and `errors` at rising `z`, all complex of shape (n_z,).

    −y Im f(iy) = ∫ ρ(ω) y² / (y² + ω²) dω is about the weight within ±y. It rises to the total weight, and
    the y at which it has nearly arrived gives the extent. Errors and drifts may bend it again, so its last
    plateau is taken, unless the rise after that is levelling off too. `far_weight` checks that choice.
    """
    height = abs(z)
    size = abs(values - values[-1].real) if signed else -values.imag
    least = np.min(height * errors.imag) + _LEAST_WEIGHT * abs(size[0]) * height[0]
    # However noisy the data are, the lowest points count, and those of about their quality.
    is_reliable = errors.imag < np.maximum(_RELIABLE * size, 3 * errors.imag[:LEAST_FREQUENCIES].max())
    # A lower bound on the weight within ±y, which cannot fall.
    surely = np.logical_and.accumulate(is_reliable) * height * (size - 2 * errors.imag)
    rising = np.maximum.accumulate(np.maximum(surely, least))
    if rising[-1] <= least:
        return Scale(_stepped(least), _stepped(2 * _LEAST_EXTENT * height[0]), True)

    # The logarithmic slope over the last octave, at each y; and `end`, where the plateau is flattest.
    slopes = np.log2(rising / np.interp(height / 2, height, rising))
    slopes[(height < 2 * height[0]) | (rising <= least)] = np.inf
    flat = np.flatnonzero(slopes < _FLAT)
    stretches = np.split(flat, np.flatnonzero(np.diff(flat) > 1) + 1)
    plateau = stretches[-1] if len(flat) else np.arange(len(slopes))
    end = plateau[slopes[plateau].argmin()]
    # A later rise that is levelling off is a further band. That of a drift would go on.
    if _FLAT <= slopes[-1] < _LEVELLING * slopes[end:].max():
        end = len(slopes) - 1
    if slopes[end] > _RISING:  # the steeper it still rises, the more lies beyond
        growth = 1 + min(slopes[-1], 2.0)
        return Scale(_stepped(rising[-1] * growth**2), _stepped(height[-1] * growth / 2), False)
    # A pole at ω = 0 says nothing of the extent, so the weight below the first frequency is left out.
    level = rising[0] + _SHARE * (rising[end] - rising[0])
    strictly_rising = rising[: end + 1] * (1 + 1e-12 * np.arange(end + 1))
    extent = max(np.interp(level, strictly_rising, height[: end + 1]) / 2, _LEAST_EXTENT * height[0])
    odds = rising[0] / (rising[end] - rising[0] + least)
    return Scale.rounded(rising[end] * (_CANCELLED if signed else 1), extent, True, odds, signed)


def stepped(numbers: Array) -> Array:
    """Positive `numbers`, rounded to the nearest 2^(k/8) with a whole k.

    The fits amplify the last digits of their input. Dropping those, far below the noise, makes the answer
    the same in every unit and for every static part.
    """
    return 2.0 ** (np.round(_STEPS_PER_OCTAVE * np.log2(numbers)) / _STEPS_PER_OCTAVE)


def _stepped(number: float) -> float:
    return float(stepped(np.array(number)))


def rounded(numbers: Array, finest: Array | float) -> Array:
    """`numbers`, rounded to multiples of the power of two that is nearest to `finest`. `stepped` says why."""
    unit = 2.0 ** np.round(np.log2(finest) + 0.01)
    return np.round(numbers / unit) * unit
