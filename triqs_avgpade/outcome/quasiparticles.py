"""The quasiparticle weight, the mass enhancement and the scattering rate."""

import warnings
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..errors import ContinuationWarning, InputError
from ..numerics.arrays import Array, as_matrices
from ..result import FermiLevel, Result
from .stored import AnyResult, as_result, require_draws

Estimate = tuple[float, float]  # a value and its standard error

NO_METAL = "Re Σ rises at ω = 0, as in an insulator or a bad metal, so Z is no quasiparticle weight"
_QUANTILES = np.linspace(0.5, 0.875, 13)  # of the draws' distances; several are steadier than one
_IN_STANDARD_ERRORS = np.mean([NormalDist().inv_cdf((1 + share) / 2) for share in _QUANTILES])


@dataclass(frozen=True)
class Quasiparticle:
    """Numbers for a scalar self-energy; for a matrix, arrays along its diagonal.

    Attributes
    ----------
    weight
        Z = 1 / (1 − d Re Σ/dω) at ω = 0 + iη.
    scattering_rate
        Γ = −Z Im Σ(0 + iη), the half-width of the quasiparticle peak. η adds about (1 − Z) η to it.
    weight_error, scattering_rate_error
        Standard errors, from quantiles of the draws' distances from the answer, as for a normal law.
    """

    weight: Array
    weight_error: Array
    scattering_rate: Array
    scattering_rate_error: Array

    @property
    def mass_enhancement(self) -> Array:
        """m*/m = 1 / Z, as for any local Σ."""
        return 1 / self.weight

    @property
    def mass_enhancement_error(self) -> Array:
        return self.weight_error / self.weight**2


def quasiparticle(self_energy: AnyResult, *, broadened: bool = True) -> Quasiparticle:
    """The quasiparticle weight and the scattering rate. Warns where Σ is not that of a metal.

    Parameters
    ----------
    self_energy
        A continued self-energy, or one from `read_continued`.
    broadened
        Take Σ at the result's η. With False it is taken at η → 0, so that Γ holds no broadening.
    """
    found = quasiparticle_of(as_result(self_energy), broadened)
    if np.any((found.weight > 1) | (found.weight < 0)):
        warnings.warn(NO_METAL, ContinuationWarning, stacklevel=2)
    return found


def quasiparticle_of(self_energy: Result, broadened: bool) -> Quasiparticle:
    """`quasiparticle` without the warning."""
    if not self_energy.is_given:
        require_draws(self_energy)
    elif self_energy.sharp_fermi_level is None:
        raise InputError("The frequencies of this Σ do not surround ω = 0. Give it on a window that does.")
    at_zero = self_energy.fermi_level if broadened else self_energy.sharp_fermi_level
    if at_zero is None or not (broadened or self_energy.settings.method == "pade"):
        raise InputError("The cross-check methods have no limit η → 0. Leave out broadened=False.")

    def diagonal(part: Array) -> Array:
        return np.diagonal(part, axis1=-2, axis2=-1) if self_energy.values.ndim > 1 else part

    value, slope = diagonal(at_zero.value), diagonal(at_zero.slope)
    weight, rate = _weight_and_rate(value, slope)
    if at_zero.draws is not None and len(at_zero.draws) > 1:
        weights, rates = _weight_and_rate(*np.moveaxis(diagonal(at_zero.draws), 1, 0))
        return Quasiparticle(weight, error_from(weights - weight), rate, error_from(rates - rate))
    weight_error = weight**2 * diagonal(at_zero.slope_error)
    rate_error = np.hypot(weight * diagonal(at_zero.value_error), weight_error * value.imag)
    return Quasiparticle(weight, weight_error, rate, rate_error)


def matsubara_weights(self_energy: Result, orbital: int) -> list[float]:
    """The usual estimates of Z without a continuation, from the input.

    They are 1 / (1 − s), with s = Im Σ(iω₀) / ω₀, and with s the slope of Im Σ between ω₀ and ω₁. Both reach
    Z only for T → 0, which matters far more than their noise. The list is empty without ω₀ and ω₁.
    """
    omega, beta = self_energy.z[:2].imag, self_energy.beta
    if beta is None or len(omega) < 2 or not np.allclose(omega * beta / np.pi, [1, 3], rtol=0.01):
        return []
    first, second = as_matrices(self_energy.data)[:2, orbital, orbital].imag
    with np.errstate(divide="ignore"):
        return [float(1 / (1 - s)) for s in (first / omega[0], (second - first) / (omega[1] - omega[0]))]


def fermi_level_on_grid(omega: Array, values: Array) -> FermiLevel | None:
    """For a function that is known on the rising real frequencies `omega` alone; None if ω = 0 is outside.

    It is read off the cubic through the two points on either side. `values` is (n_w,) or (n_w, n, n).
    """
    if not omega[0] < 0 < omega[-1]:
        return None
    near = slice(max(np.searchsorted(omega, 0) - 2, 0), np.searchsorted(omega, 0, "right") + 2)
    step = np.ptp(omega[near])
    powers = np.vander(omega[near] / step, min(len(omega[near]), 4), increasing=True)
    value, slope = np.tensordot(np.linalg.pinv(powers)[:2], values[near], 1)
    return FermiLevel(value, slope / step, 0 * value.real, 0 * value.real)


def error_from(deviations: Array) -> Array:
    """A standard error from the draws' `deviations` from the answer, which lie along the first axis.

    It is the mean of upper quantiles of their size, over that of a unit normal law. Their standard deviation
    would not do: Z has a pole at the slope 1, so one draw could dominate it.
    """
    return np.quantile(abs(deviations), _QUANTILES, axis=0).mean(axis=0) / _IN_STANDARD_ERRORS


def _weight_and_rate(value: Array, slope: Array) -> tuple[Array, Array]:
    weight = 1 / (1 - slope.real)
    return weight, -weight * value.imag
