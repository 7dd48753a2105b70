"""What an experiment sees of a spectrum, without matrix elements: I(ω) = ∫ dω′ R(ω − ω′) f(ω′) A(ω′).

f is the Fermi function, and R the Gaussian of the energy resolution. Each draw of Σ goes through it too.
"""

from dataclasses import dataclass

import numpy as np

from ..answer import quadrature_weights
from ..errors import InputError
from ..numerics.arrays import Array
from .convergence import distance
from .self_energy import SelfEnergy

_WIDTHS_IN_FWHM = np.sqrt(8 * np.log(2))  # of a Gaussian's standard deviation
_REACH = 4.5  # standard deviations; the Gaussian has lost all but 1e-5 of its weight there
_ROWS_AT_ONCE = 256  # of the convolution


@dataclass(frozen=True)
class Cut:
    """A spectrum along one axis, with its error: over ω, or for an MDC over the distance along the path.

    Attributes
    ----------
    values, uncertainty
        The trace and its error, (n_x,). The latter is 0, for unknown, without draws of Σ.
    orbitals
        The part of each orbital, (n_orbitals, n_x), where it is known. They add up to `values`.
    """

    x: Array
    values: Array
    uncertainty: Array
    orbitals: Array | None = None

    @classmethod
    def of_draws(cls, x: Array, by_orbital: Array) -> "Cut":
        """From the orbitals' spectra for the answer and then the draws, (1 + n_draws, n_orbitals, n_x)."""
        traces = by_orbital.sum(axis=1)
        return cls(x, traces[0], distance(traces[1:], traces[0]), by_orbital[0])


@dataclass(frozen=True)
class Experiment:
    """k_B T of the Fermi function, and the resolution's full width at half maximum; None to leave one out."""

    temperature: float | None = None
    resolution: float | None = None

    @classmethod
    def checked(
        cls, fermi_function: bool | float | None, resolution: float | None, sigma: SelfEnergy
    ) -> "Experiment":
        """With True for the `fermi_function`, its temperature is that of Σ."""
        if fermi_function is True and sigma.temperature is None:
            raise InputError(
                "The temperature of this Σ is not known. Give k_B T, as in --fermi-function 0.01."
            )
        return cls(sigma.temperature if fermi_function is True else fermi_function, resolution)

    def __bool__(self) -> bool:
        return self != Experiment()

    @property
    def reach(self) -> float:
        """How far the resolution carries weight."""
        return _REACH * (self.resolution or 0.0) / _WIDTHS_IN_FWHM

    def seen(self, omega: Array, spectra: Array, at: Array | None = None) -> Array:
        """I at the frequencies `at`, by default `omega`, from `spectra` on `omega`, of the shape (..., n_w).

        The Gaussian is normalised on the grid, so that the window's ends lose no weight.
        """
        if self.temperature is not None:
            sharp = np.heaviside(-omega, 0.5)
            spectra = spectra * (
                (1 - np.tanh(omega / (2 * self.temperature))) / 2 if self.temperature else sharp
            )
        if not self.resolution:
            return spectra
        at, weights, parts = omega if at is None else at, quadrature_weights(omega), []
        for rows in np.array_split(at, -(-len(at) // _ROWS_AT_ONCE)):
            near = self.needed(omega, rows)
            squares = ((rows - omega[near, None]) * _WIDTHS_IN_FWHM / self.resolution) ** 2
            kernel = np.exp((squares.min(axis=0) - squares) / 2) * weights[near, None]
            parts.append(spectra[..., near] @ (kernel / kernel.sum(axis=0)))
        return np.concatenate(parts, axis=-1)

    def needed(self, omega: Array, at: Array) -> Array:
        """The indices of those `omega` that add to I at the frequencies `at`."""
        gaps = np.maximum(at.min() - omega, omega - at.max())
        return np.flatnonzero(gaps <= max(self.reach, gaps.min()))

    def doubts(self, sigma: SelfEnergy) -> list[str]:
        step = np.diff(np.sort(sigma.omega)).max(initial=0)
        if not self.resolution or step <= min(self.resolution / 2, 2 * sigma.eta or np.inf):
            return []
        return [
            f"the step of ω, {step:.2g}, is too coarse for the resolution {self.resolution:g} at η = "
            f"{sigma.eta:g}; take a narrower --window or a larger --n-w"
        ]
