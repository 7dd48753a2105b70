"""Bring a channel to units in which its values, and the inner part of its spectrum, are of size 1."""

from dataclasses import dataclass

import numpy as np

from ..channel import Channel
from ..numerics.arrays import Array
from ..numerics.rational import Rational
from ..preparation.noise import Noise, at_least, weighted_mean
from .compression import Compressed, compress

_FINEST_ERROR = 1e-12  # relative; the fits are in double precision, and with less effort they stop sooner
_LEAST_ERROR_RATIO = 0.05  # of Re to Im and back; a far stiffer part would stall the search


@dataclass(frozen=True)
class Scaled:
    """f(z) = offset + value_unit · g(z / energy_unit), where `data` describes g."""

    data: Compressed
    offset: float
    value_unit: float
    energy_unit: float
    errors: Array  # of f, as the fit takes them

    def unscaled(self, function: Rational) -> Rational:
        return Rational(
            function.poles * self.energy_unit, function.residues * self.energy_unit * self.value_unit
        )


def scaled(channel: Channel, noise: Noise) -> Scaled:
    size = max(
        abs(channel.values[:8].imag).max(), abs(noise.errors[0]), 1e-3 * np.ptp(channel.values[:8].real)
    )
    errors = at_least(noise.errors, _LEAST_ERROR_RATIO * 1j * noise.errors.conj())
    errors = at_least(
        errors, (1 + 1j) * _FINEST_ERROR / channel.effort**3 * (abs(channel.values.imag) + 1e-3 * size)
    )
    z, values, sigma = (array[: noise.n_usable] for array in (channel.z, channel.values, errors))

    offset = weighted_mean(values.real, sigma.real) if channel.static is None else channel.static

    # The search amplifies the last digits of its input. Dropping those, far below the noise, makes the
    # answer the same in every unit and for every static part.
    z = _rounded(z / abs(z[0]), 2.0**-44 * _power_of_two(abs(z / z[0])))
    sigma = _power_of_two(sigma.real / size, 8) + 1j * _power_of_two(sigma.imag / size, 8)
    values = _rounded((values - offset) / size, _power_of_two(np.minimum(sigma.real, sigma.imag) * 0.06))

    # −ω Im f rises to the total weight, and reaches 80 % of it at about twice the spectrum's extent.
    rising = -z.imag * values.imag
    weight = (rising - 3 * z.imag * sigma.imag).max()
    inner = 0.15 * max(abs(z[np.argmax(rising >= 0.8 * weight)]), 2)
    energy_unit = inner * abs(channel.z[0])
    moments = channel.moments / size / energy_unit ** np.arange(1, len(channel.moments) + 1)
    data = compress(
        z / inner, values, sigma, channel.static is None, moments.astype(np.float32).astype(float)
    )
    return Scaled(data, offset, size, energy_unit, errors)


def _power_of_two(numbers: Array, steps: int = 1) -> Array:
    """The nearest of `steps` values per octave."""
    return 2.0 ** (np.round(steps * np.log2(numbers)) / steps)


def _rounded(numbers: Array, unit: Array) -> Array:
    return np.round(numbers / unit) * unit
