"""The quasiparticle weight and the scattering rate."""

import warnings
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..errors import ContinuationWarning, InputError
from ..numerics.arrays import Array
from ..result import Result
from .stored import AnyResult, as_result, require_draws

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
    require_draws(self_energy)
    at_zero = self_energy.fermi_level if broadened else self_energy.sharp_fermi_level
    if at_zero is None or not (broadened or self_energy.settings.method == "pade"):
        raise InputError("The cross-check methods have no limit η → 0. Leave out broadened=False.")

    def diagonal(part: Array) -> Array:
        return np.diagonal(part, axis1=-2, axis2=-1) if self_energy.values.ndim > 1 else part

    value, slope = diagonal(at_zero.value), diagonal(at_zero.slope)
    weight, rate = _weight_and_rate(value, slope)
    if at_zero.draws is not None and len(at_zero.draws) > 1:
        weights, rates = _weight_and_rate(*np.moveaxis(diagonal(at_zero.draws), 1, 0))
        return Quasiparticle(weight, _error(weights - weight), rate, _error(rates - rate))
    weight_error = weight**2 * diagonal(at_zero.slope_error)
    rate_error = np.hypot(weight * diagonal(at_zero.value_error), weight_error * value.imag)
    return Quasiparticle(weight, weight_error, rate, rate_error)


def _error(deviations: Array) -> Array:
    """A standard error from the draws: upper quantiles of their |deviation|, over those of a unit normal law.

    Their standard deviation would not do: Z has a pole at the slope 1, so one draw could dominate it.
    """
    return np.quantile(abs(deviations), _QUANTILES, axis=0).mean(axis=0) / _IN_STANDARD_ERRORS


def _weight_and_rate(value: Array, slope: Array) -> tuple[Array, Array]:
    weight = 1 / (1 - slope.real)
    return weight, -weight * value.imag
