"""The checks that a physicist would make on A(ω), from its sum rules: its weight and its filling."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..answer import quadrature_weights
from ..numerics.arrays import Array, adjoint, spectral_matrix
from ..outcome.bands import stretches
from ..outcome.window import Extent, window_for
from .equation import Equation, Equations
from .self_energy import matsubara_rule

_MISSING_WEIGHT = 0.05
_FILLING_OFF = 0.03  # of the filling, within the next two bounds in electrons
_LEAST_OFF, _MOST_OFF = 0.02, 0.15
_ON_THE_REAL_AXIS = 4  # times as much: that estimate neglects T, and has the tails of η
_SUMMED = 64  # Matsubara frequencies; an integral over the others errs by 1/(12 × 64²) of their part
_NODES = 48  # of that integral
_COLD = 0.1  # of the step of ω
_MU_TOLERANCE = 1e-4  # of the band width
_FAR = 1e6  # times the window: there G is its 1/z term


def weight_in_window(equations: Sequence[Equation], totals: Sequence[Array]) -> tuple[float, list[str]]:
    """The share of the weight of each Tr A(ω) in `totals` that the window holds: the worst, and warnings."""
    shares = [
        float(quadrature_weights(each.sigma.omega) @ total / _total_weight(each))
        for each, total in zip(equations, totals, strict=True)
    ]
    worst = int(np.argmax(abs(np.array(shares) - 1)))
    return shares[worst], _weight_doubts(equations[worst], shares[worst])


def _weight_doubts(equation: Equation, share: float) -> list[str]:
    if abs(share - 1) <= _MISSING_WEIGHT:
        return []
    omega, eta = equation.sigma.omega, equation.sigma.eta
    low, high = spectrum_edges(equation, omega.min(), omega.max())
    window = "{:g} {:g}".format(*window_for([Extent(low, high, 0.0)]))
    remedy, step = f"take --window {window}", np.diff(np.sort(omega)).max(initial=0)
    if share > 1 or step > 2 * eta:  # such a grid steps over sharp peaks, or hits them
        finer = f"a larger --n-w, or --eta {step:.2g}"
        remedy = f"take {finer}" if share > 1 else f"{remedy}; if that does not help, {finer}"
    if not equation.sigma.was_continued_here:
        remedy = f"give Σ on a wider window; or, if A has peaks that the grid misses, take --eta {step:.2g}"
    return [f"the window holds {percent(share)} of the weight of A(ω); {remedy}"]


def has_exact_filling(equations: Sequence[Equation]) -> bool:
    return all(equation.sigma.temperature is not None for equation in equations)


def filling_doubts(found: Equations, filling: float) -> list[str]:
    equations, required, mu = found.equations, found.required_filling, found.mu
    if required is None:
        return []
    allowed = np.clip(_FILLING_OFF * required, _LEAST_OFF, _MOST_OFF)
    if abs(filling - required) <= allowed * (1 if has_exact_filling(equations) else _ON_THE_REAL_AXIS):
        return []
    shift = _shift_of_mu(equations, required)
    other_mu = "" if shift is None else f" (--mu {mu + shift:.5g} would give that filling)"
    return [
        f"the filling is {filling:.3f}, and the archive asks for {required:.4g}; check the double counting, "
        f"that Σ has its static part and belongs to this run, and μ{other_mu}"
    ]


def percent(share: float) -> str:
    return f"{100 * share:.{1 if share > 0.01 else 2}f} %"


def filling(equation: Equation) -> float:
    """The electrons in all bands; or, if the Matsubara frequencies are not known, the weight below ω = 0."""
    return _weight_below_zero(equation) if equation.sigma.temperature is None else occupations(equation)[1]


def occupations(equation: Equation) -> tuple[Array, float]:
    """n = 1/2 + 2T Σ_{n ≥ 0} Re G(iωₙ) of each correlated orbital, (m,), and its sum over all bands.

    This equals ∫ dω f(ω) A(ω) at η → 0, and depends neither on η nor on the window.
    """
    sigma, temperature = equation.sigma, equation.sigma.temperature
    assert temperature is not None
    y, terms = matsubara_rule(temperature, _SUMMED, _NODES)
    (local,), (trace,) = equation.green_function(1j * y, equation.potential(sigma.on_imaginary_axis(y)))
    green = np.c_[np.diagonal(local, axis1=1, axis2=2), trace]
    states = -y[-1] * green[-1].imag  # G → states / z, also where the number of bands varies with k
    found = states / 2 + 2 * temperature * terms @ green.real
    return found[:-1], float(found[-1])


def _weight_below_zero(equation: Equation) -> float:
    """The part below the window is that for a Σ which keeps its value at the lowest ω.

    It is the filling up to that ω, from the sum of `occupations` at a temperature far below the grid's step.
    """
    sigma, omega = equation.sigma, equation.sigma.omega
    sigma.check_causal()
    lowest, temperature = int(omega.argmin()), _COLD * (np.ptp(omega) / len(omega) or sigma.eta)
    y, terms = matsubara_rule(temperature, _SUMMED, _NODES)
    frozen = equation.potential(sigma.on_real_axis(slice(lowest, lowest + 1), with_draws=False))
    z = min(omega[lowest], 0) + 1j * (sigma.eta + np.r_[y, _FAR * y[-1]])
    _, (trace,) = equation.green_function(z, np.repeat(frozen, len(z), axis=1))
    weight = -z[-1].imag * trace[-1].imag / 2 + 2 * temperature * terms @ trace[:-1].real
    occupied = quadrature_weights(omega) * np.heaviside(-omega, 0.5)
    for here in stretches(len(omega), equation.size**2):
        if occupied[here].any():
            potential = equation.potential(sigma.on_real_axis(here, with_draws=False))
            _, (trace,) = equation.green_function(omega[here] + 1j * sigma.eta, potential)
            weight -= occupied[here] @ trace.imag / np.pi
    return float(weight)


def _shift_of_mu(equations: Sequence[Equation], wanted: float) -> float | None:
    """The change of μ that gives the `wanted` filling at fixed Σ; None if there is none."""
    from scipy.optimize import brentq  # slow to load, and rarely needed

    def excess(shift: float) -> float:
        return -wanted + sum(
            len(each.names) * filling(replace(each, mu=each.mu + shift)) for each in equations
        )

    equation, sigma = equations[0], equations[0].sigma
    bottom, top = _static_band_edges(equation, equation.potential(sigma.static))
    margin = top - bottom + sigma.eta
    far = max(top, 0) + margin if excess(0) < 0 else min(bottom, 0) - margin
    try:
        return float(brentq(excess, 0, far, xtol=_MU_TOLERANCE * margin))
    except ValueError:  # no change of sign
        return None


def _total_weight(equation: Equation) -> float:
    """∫ dω Tr A_loc over the whole axis: the number of orbitals, if the projectors are normalised."""
    sigma = equation.sigma
    y = _FAR * (abs(sigma.omega).max() + abs(equation.mu) + sigma.eta)
    local, _ = equation.green_function(np.array([1j * y]), equation.potential(sigma.static)[None, None])
    return float(-y * np.trace(local[0, 0]).imag)


def spectrum_edges(equation: Equation, low: float, high: float) -> tuple[float, float]:
    """Bounds on the spectrum of G, if that of Σ lies between `low` and `high`.

    Σ − Σ(∞) = V (z − E)⁻¹ V† couples the bands H + Σ(∞) to levels E, and ‖V‖² is its largest 1/z coefficient.
    So G has no pole above the upper eigenvalue of [[top of the bands, ‖V‖], [‖V‖, high]], and likewise below.
    """
    sigma = equation.sigma
    y = 4 * max(abs(low), abs(high)) or 1.0  # far enough for Σ to be within 6 % of its tail
    moments = (np.pi * y * spectral_matrix(block) for block in sigma.on_imaginary_axis(np.array([y])))
    coupling = np.sqrt(max(0.0, *(np.linalg.eigvalsh(moment).max() for moment in moments)))
    bottom, top = _static_band_edges(equation, equation.potential(sigma.static))
    return (
        float((bottom + low) / 2 - np.hypot((bottom - low) / 2, coupling)),
        float((top + high) / 2 + np.hypot((top - high) / 2, coupling)),
    )


def _static_band_edges(equation: Equation, potential: Array) -> Array:
    if equation.bands is None:
        edges = np.linalg.eigvalsh(potential)[[0, -1]] + (equation.dos.edges if equation.dos else 0)
        return edges - equation.mu
    extremes = []
    for batch in equation.bands.batches():
        projectors = batch.projectors
        upfolded = potential if projectors is None else adjoint(projectors) @ potential @ projectors
        levels = np.linalg.eigvalsh(batch.h + upfolded)
        extremes += [levels.min(), levels.max()]
    return np.array([min(extremes), max(extremes)]) - equation.mu
