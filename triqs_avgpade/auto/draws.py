"""Functions that fit the data: the best fits, which make the answer, and refits, which make the band."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array
from ..numerics.rational import Rational
from .likelihood.compression import Data
from .likelihood.observations import parts
from .member import Function

# The real frequencies on which spectra are compared, in units of the extent. They are not the user's window,
# so that the window has no influence on the answer.
_PROBE = 0.5 * np.sinh(np.linspace(-3, 3, 160))
PROBE_STEPS = np.gradient(_PROBE)
_FINE = 0.5 * np.sinh(np.linspace(-3, 3, 320))
_FINE_PROBE = _FINE + 0.5j * np.gradient(_FINE)  # half a step high, so that no needle hides between points
_MOST_CHI2 = 3.0  # of a draw that fits, over the median of all draws
_NEEDLE = 3.0  # the same for its highest peak. One such draw among 32 gives the band a spike of 0.35


def values_of(functions: Sequence[Function], z: Array) -> Array:
    """f(z) of shape (n_functions, n_z), in the units of `Data`. Those of one class are evaluated together."""
    values = np.empty((len(functions), len(z)), dtype=complex)
    for kind in {type(function): None for function in functions}:
        rows = [row for row, function in enumerate(functions) if type(function) is kind]
        values[rows] = kind.values_of([functions[row] for row in rows], z)
    return values


def probed(functions: Sequence[Function], data: Data, z: Array = _PROBE + 1j * PROBE_STEPS) -> Array:
    """−Im f(z) / π, of shape (n_functions, n_z), for points `z` that are symmetric about ω = 0.

    By default they are the `_PROBE` frequencies, each with the step there as its η.
    """
    spectra = values_of(functions, z).imag / -np.pi
    return (spectra + spectra[:, ::-1]) / 2 if data.symmetric else spectra


def inspected(draws: Sequence[Function], data: Data) -> tuple[Array, Array]:
    """The χ² of each draw, and a row with its spectrum on a fine grid."""
    chi2 = np.sum((data.target - parts(values_of(draws, data.z).T).T @ data.matrix) ** 2, axis=1)
    return chi2, probed(draws, data, _FINE_PROBE)


def are_sound(chi2: Array, spectra: Array, data: Data, is_continuum: bool) -> Array:
    """Whether each `inspected` draw fits the data and, in a continuum, has no peak far higher than most."""
    fits, heights = chi2 < _MOST_CHI2 * max(np.median(chi2), data.size), abs(spectra).max(axis=1)
    return fits & (heights <= _NEEDLE * np.median(heights)) if is_continuum else fits


def remoteness(spectra: Array) -> Array:
    """∫(ρ − ρ̃)⁴ dω of each `inspected` draw, with ρ̃ their median. A spike counts more than a broad change."""
    return np.square(np.square(spectra - np.median(spectra, axis=0))) @ _FINE_PROBE.imag


@dataclass(frozen=True)
class Functions:
    """Fitted functions in the user's units. Called with z of shape (n_z,), it gives a row for each:

        fₖ(z) = constants[k] + slope · z + value_unit · functions[k](z / energy_unit)

    The slope stands for weight beyond the highest frequency, and Im of a constant for a flat spectrum.
    With `symmetric`, only the even part of each spectrum is taken. Unless `signed`, Im > 0 is cut off.
    """

    functions: Sequence[Function]
    constants: Array
    slope: float
    value_unit: float
    energy_unit: float
    symmetric: bool
    signed: bool = False

    def __call__(self, z: Array) -> Array:
        values = self.decaying(z)
        values += self.constants[:, None]
        return values + self.slope * z if self.slope else values

    def decaying(self, z: Array) -> Array:
        """fₖ(z) without the constants and the slope, of shape (n_functions, n_z), in the user's units."""
        values = self.dynamic(z / self.energy_unit)
        values *= self.value_unit
        return values

    def dynamic(self, z: Array) -> Array:
        """`decaying`, with z and f in the units of `Data`. An even spectrum has (f(z) − conj f(−z̄)) / 2."""
        values = values_of(self.functions, z)
        if self.symmetric:
            mirrored = -z.conj()
            is_own_mirror = np.allclose(mirrored, z[::-1], rtol=1e-14, atol=1e-14 * abs(z).max())
            at_mirrored = values[:, ::-1] if is_own_mirror else values_of(self.functions, mirrored)
            values = (values - at_mirrored.conj()) / 2
        if not self.signed:  # rounding, or the ripples of free poles beyond a band edge
            np.minimum(values.imag, 0, out=values.imag)
        return values

    def as_rational(self, function: Function) -> Rational:
        """The poles and residues, in the user's units, of a `function` in those of `Data`."""
        rational = function.as_rational().symmetrised() if self.symmetric else function.as_rational()
        return Rational(
            rational.poles * self.energy_unit, rational.residues * self.energy_unit * self.value_unit
        )


@dataclass(frozen=True)
class Average:
    """The answer: the weighted mean of the members. Called with z, it gives one row."""

    fits: Functions
    weights: Array

    def __call__(self, z: Array) -> Array:
        return self.weights[None] @ self.fits(z)

    @property
    def static(self) -> float:
        constants = self.fits.constants.real
        return float(constants[0] + self.weights @ (constants - constants[0]))

    @property
    def total_weight(self) -> float:
        weights = [function.total_weight for function in self.fits.functions]
        return float(self.weights @ weights) * self.fits.value_unit * self.fits.energy_unit
