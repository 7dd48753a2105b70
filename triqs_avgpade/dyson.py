"""From a continued self-energy to the spectral function and the quasiparticles."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .errors import ContinuationWarning, InputError
from .numerics.arrays import Array, as_matrices, spectral_matrix
from .preparation.checks import checked_hermitian, checked_numbers
from .result import Result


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
        Their spread over the draws, on the same footing as `Result.uncertainty`.
    """

    weight: Array
    weight_error: Array
    scattering_rate: Array
    scattering_rate_error: Array


def quasiparticle(self_energy: Result, *, broadened: bool = True) -> Quasiparticle:
    """The quasiparticle weight and the scattering rate. Warns where Σ is not that of a metal.

    Parameters
    ----------
    self_energy
        A continued self-energy.
    broadened
        Take Σ at the result's η. With False it is taken at η → 0, so that Γ holds no broadening.
    """
    at_zero = self_energy.fermi_level if broadened else self_energy.sharp_fermi_level
    if at_zero is None or not (broadened or self_energy.settings.method == "pade"):
        raise InputError(
            "The cross-check methods have no limit η → 0. Use broadened=True, or the default method."
        )

    def diagonal(part: Array) -> Array:
        return np.diagonal(part, axis1=-2, axis2=-1) if self_energy.values.ndim > 1 else part

    value, slope = diagonal(at_zero.value), diagonal(at_zero.slope)
    if np.any(slope.real > 0):
        warnings.warn(
            "Re Σ rises at ω = 0, as in an insulator or a bad metal, so Z is no quasiparticle weight",
            ContinuationWarning,
            stacklevel=2,
        )
    weight, rate = _weight_and_rate(value, slope)
    if at_zero.draws is not None and len(at_zero.draws) > 1:
        weights, rates = _weight_and_rate(*np.moveaxis(diagonal(at_zero.draws), 1, 0))
        return Quasiparticle(weight, weights.std(axis=0), rate, rates.std(axis=0))
    weight_error = weight**2 * diagonal(at_zero.slope_error)
    rate_error = np.hypot(weight * diagonal(at_zero.value_error), weight_error * value.imag)
    return Quasiparticle(weight, weight_error, rate, rate_error)


def _weight_and_rate(value: Array, slope: Array) -> tuple[Array, Array]:
    weight = 1 / (1 - slope.real)
    return weight, -weight * value.imag


def spectral_function(
    self_energy: Result,
    *,
    h_loc: ArrayLike = 0.0,
    dos: tuple[ArrayLike, ArrayLike] | None = None,
    mu: float = 0.0,
    double_counting: ArrayLike = 0.0,
) -> Array:
    """A(ω) at ``self_energy.omega``, from G = ∫ dε D(ε) [ω + iη + μ − ε − h_loc − Σ + double_counting]⁻¹.

    Parameters
    ----------
    self_energy
        A continued self-energy.
    h_loc, double_counting
        Numbers, or Hermitian matrices of the size of Σ.
    dos
        Rising energies ε and the density of states D(ε), which is taken as linear in between and is
        normalised to 1. All orbitals share it. Left out, G is that of an isolated atom.
    mu
        The chemical potential.

    Returns
    -------
    Real, of shape (n_w,), for a scalar Σ. For a matrix, the Hermitian spectral matrix, (n_w, n, n).
    """
    sigma = as_matrices(self_energy.values)
    size, scale = sigma.shape[1], abs(sigma).max()
    given = {"h_loc": h_loc, "mu": mu, "double_counting": double_counting}
    levels, shift, counted = (checked_hermitian(name, value, size, scale) for name, value in given.items())
    z = (self_energy.omega + 1j * self_energy.eta)[:, None, None] * np.eye(size)
    inverse = z + shift - levels - sigma + counted
    if np.linalg.eigvalsh(spectral_matrix(inverse)).max() >= 0:
        raise InputError(
            "Dyson's equation needs a causal self-energy and an eta above 0. Use the preset 'auto'."
        )
    if dos is None:
        green = np.linalg.inv(inverse)
    else:
        eigenvalues, modes = np.linalg.eig(inverse)
        green = (modes * _hilbert_transform(*_checked_dos(dos), eigenvalues)[:, None, :]) @ np.linalg.inv(
            modes
        )
    spectrum = spectral_matrix(green)
    return spectrum[:, 0, 0].real if self_energy.values.ndim == 1 else spectrum


def _checked_dos(dos: tuple[ArrayLike, ArrayLike]) -> tuple[Array, Array]:
    table = checked_numbers("dos", dos)
    if table.ndim != 2 or table.shape[0] != 2 or table.shape[1] < 2 or table.imag.any():
        raise InputError("dos must be a pair of real arrays of equal length: (energies, density).")
    energies, density = table.real
    if np.any(np.diff(energies) <= 0) or np.any(density < 0) or not density.any():
        raise InputError("dos must have rising energies, and a density that is not negative and not all 0.")
    return energies, density / (np.diff(energies) @ (density[1:] + density[:-1]) / 2)


def _hilbert_transform(energies: Array, density: Array, z: Array) -> Array:
    """∫ density / (z − ε) dε, exact for a broken line, so that a coarse grid leaves no ripples."""
    total = np.zeros_like(z)
    for low, step, start, rise in zip(energies, np.diff(energies), density, np.diff(density), strict=False):
        x = (z - low) / step
        # −log(1 − 1/x), in a form that keeps its digits far from the band.
        logarithm = 2 * np.arctanh(1 / (2 * x - 1))
        total += (start + rise * x) * logarithm - rise
    return total
