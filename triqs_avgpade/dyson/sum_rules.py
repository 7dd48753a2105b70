"""Integrals of the spectrum, and bounds on it: its filling, its weight and its edges."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..answer import quadrature_weights
from ..numerics.arrays import Array, adjoint, spectral_matrix
from ..outcome.bands import stretches
from .lattice import Lattice
from .self_energy import SelfEnergy

_SUMMED = 64  # Matsubara frequencies; an integral over the others errs by 1/(12 × 64²) of their part
_NODES, _DECADES = 48, 6  # of that integral, which is taken over log ωₙ
_MU_TOLERANCE = 1e-4  # of the band width
_FAR = 1e6  # times the window: there G is its 1/z term


def filling(sigma: SelfEnergy, lattice: Lattice) -> float:
    """n = Σ_bands 1/2 + 2T Σ_{n ≥ 0} Re Tr G(iωₙ).

    This equals ∫ dω f(ω) Tr A(ω) at η → 0, and depends neither on η nor on the window. If the Matsubara
    frequencies are not known, the estimate is the weight of A below ω = 0 in the window.
    """
    temperature = sigma.temperature
    if temperature is None:
        return _weight_below_zero(sigma, lattice)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    half_range, step = _DECADES * np.log(10) / 2, 2 * np.pi * temperature
    far = _SUMMED * step * np.exp(half_range * (nodes + 1))
    y = np.r_[step * (np.arange(_SUMMED) + 0.5), far]
    terms = np.r_[np.ones(_SUMMED), half_range * weights * far / step]
    _, (trace,) = lattice.green_function(1j * y, lattice.potential(sigma.on_imaginary_axis(y)))
    n_bands = -y[-1] * trace[-1].imag  # Tr G → n_bands / z, also where their number varies with k
    return float(n_bands / 2 + 2 * temperature * terms @ trace.real)


def _weight_below_zero(sigma: SelfEnergy, lattice: Lattice) -> float:
    omega, weight = sigma.omega, 0.0
    occupied = quadrature_weights(omega) * np.heaviside(-omega, 0.5)
    sigma.check_causal()
    for here in stretches(len(omega), lattice.size**2):
        if occupied[here].any():
            potential = lattice.potential(sigma.on_real_axis(here, with_draws=False))
            _, (trace,) = lattice.green_function(omega[here] + 1j * sigma.eta, potential)
            weight -= occupied[here] @ trace.imag / np.pi
    return float(weight)


def shift_of_mu(equations: Sequence[tuple[SelfEnergy, Lattice, int]], wanted: float) -> float | None:
    """The change of μ that gives the `wanted` filling at fixed Σ; None if there is none.

    Each equation comes with the number of spins that share it.
    """
    from scipy.optimize import brentq  # slow to load, and rarely needed

    def excess(shift: float) -> float:
        return -wanted + sum(
            count * filling(sigma, replace(lattice, mu=lattice.mu + shift))
            for sigma, lattice, count in equations
        )

    sigma, lattice, _ = equations[0]
    bottom, top = _static_band_edges(lattice, lattice.potential(sigma.static))
    margin = top - bottom + sigma.eta
    far = max(top, 0) + margin if excess(0) < 0 else min(bottom, 0) - margin
    try:
        return float(brentq(excess, 0, far, xtol=_MU_TOLERANCE * margin))
    except ValueError:  # no change of sign
        return None


def total_weight(sigma: SelfEnergy, lattice: Lattice) -> float:
    """∫ dω Tr A_loc over the whole axis: the number of orbitals, if the projectors are normalised."""
    y = _FAR * (abs(sigma.omega).max() + abs(lattice.mu) + sigma.eta)
    local, _ = lattice.green_function(np.array([1j * y]), lattice.potential(sigma.static)[None, None])
    return float(-y * np.trace(local[0, 0]).imag)


def spectrum_edges(sigma: SelfEnergy, lattice: Lattice, low: float, high: float) -> tuple[float, float]:
    """Bounds on the spectrum of G, if that of Σ lies between `low` and `high`.

    Σ − Σ(∞) = V (z − E)⁻¹ V† couples the bands H + Σ(∞) to levels E, and ‖V‖² is its largest 1/z coefficient.
    So G has no pole above the upper eigenvalue of [[top of the bands, ‖V‖], [‖V‖, high]], and likewise below.
    """
    y = 4 * max(abs(low), abs(high)) or 1.0  # far enough for Σ to be within 6 % of its tail
    moments = (np.pi * y * spectral_matrix(block) for block in sigma.on_imaginary_axis(np.array([y])))
    coupling = np.sqrt(max(0.0, *(np.linalg.eigvalsh(moment).max() for moment in moments)))
    bottom, top = _static_band_edges(lattice, lattice.potential(sigma.static))
    return (
        float((bottom + low) / 2 - np.hypot((bottom - low) / 2, coupling)),
        float((top + high) / 2 + np.hypot((top - high) / 2, coupling)),
    )


def _static_band_edges(lattice: Lattice, potential: Array) -> Array:
    if lattice.bands is None:
        edges = np.linalg.eigvalsh(potential)[[0, -1]] + (lattice.dos.edges if lattice.dos else 0)
        return edges - lattice.mu
    extremes = []
    for batch in lattice.bands.batches():
        projectors = batch.projectors
        upfolded = potential if projectors is None else adjoint(projectors) @ potential @ projectors
        levels = np.linalg.eigvalsh(batch.h + upfolded)
        extremes += [levels.min(), levels.max()]
    return np.array([min(extremes), max(extremes)]) - lattice.mu
