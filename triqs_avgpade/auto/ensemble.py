"""The preset `auto` for one channel: noise, compression, members, weights, band."""

import numpy as np

from ..channel import Answer, Channel, complex_spread, fermi_points, quadrature_weights, value_and_slope
from ..numerics.arrays import Array
from ..numerics.rational import Rational
from ..preparation.noise import Noise, noise_of
from ..result import Members
from ..settings import Settings
from .average import looks_symmetric, weights_of
from .band import band_of, error_of
from .evidence import Fit, ranked
from .free_poles import fit_free_poles
from .peaks import fit_peak_sums
from .pick import pick_members
from .scaling import Scaled, scaled

_ROUNDING = 1e-11  # far from a peak, its poles cancel to this share of |f|, with either sign
_PROBE_POINTS = 401


def continue_channel(channel: Channel, omega: Array, eta: float, settings: Settings) -> Answer:
    noise = noise_of(channel)
    problem = scaled(channel, noise)
    data = problem.data
    candidates = fit_peak_sums(data, settings.sharp, channel.effort)
    if not settings.sharp:
        candidates += fit_free_poles(data, eta / problem.energy_unit)
    candidates = ranked(candidates, data.freedom, settings.sharp)
    best = next((fit for fit in candidates if fit.physical), None)
    if best is None or data.chi2(best.function()(data.z)) >= data.chi2(0 * data.z):
        return _without_members(channel, noise, problem, len(omega))
    candidates = pick_members(channel.z, channel.values, problem, best, settings.sharp) + candidates
    fits = [fit for fit in candidates if fit.physical]

    symmetric = not channel.z.real.any() and looks_symmetric(fits[0].function(), data)
    functions = [fit.function().symmetrised() if symmetric else fit.function() for fit in fits]
    probe, probe_measure = _probe(eta / problem.energy_unit)
    spectra = np.array([function(probe).imag for function in functions]) / -np.pi
    weights = weights_of(fits, spectra, probe_measure)
    average = Rational.weighted_sum(functions, weights)
    static = problem.offset + problem.value_unit * data.static_for(average(data.z))
    average = problem.unscaled(average)

    targets, near_zero = omega + 1j * eta, fermi_points(channel.z, eta)

    def observe(function: Rational) -> Array:
        """What gets an error: Im f on the window, then Im f and Re df/dω at ω = 0."""
        values = problem.unscaled(function)(np.r_[targets, near_zero])
        value, slope = value_and_slope(values[-3:], near_zero)
        return np.r_[values[:-3].imag, value.imag, slope.real]

    observed = np.array([observe(function) for function in functions])
    errors, unresolved = error_of(fits, observed, weights, data, observe, settings.kind == "green")
    values = average(targets)
    values.imag[(values.imag > 0) & (values.imag < _ROUNDING * abs(values))] = 0
    return Answer(
        values=static + values,
        uncertainty=band_of(errors[:-2], unresolved, values.imag, quadrature_weights(omega)),
        spread=complex_spread(observed[:, :-2], weights).real,
        static=static,
        total_weight=float(average.residues.sum().real),
        fit=static + average(channel.z),
        noise=problem.errors,
        used=np.arange(len(channel.z)) < (noise.seam or noise.n_usable),
        fermi_level=value_and_slope(static + average(near_zero), near_zero),
        fermi_level_error=errors[-2:] * np.array([1j, 1]),
        members=_table(
            candidates, functions, weights, spectra * probe_measure, problem, noise.n_usable, settings
        ),
        notes=_notes(channel, noise, symmetric),
        function=average,
    )


def _probe(eta: float) -> tuple[Array, Array]:
    """Points along the whole axis, and their quadrature weights: the members' weights ignore the window."""
    u = np.linspace(-5, 5, _PROBE_POINTS)
    omega = 0.3 * np.sinh(u)
    measure = np.gradient(omega)
    return omega + 1j * np.maximum(eta, measure), measure


def _table(
    candidates: list[Fit],
    functions: list[Rational],
    weights: Array,
    spectra: Array,
    problem: Scaled,
    n_points: int,
    settings: Settings,
) -> Members:
    physical, ones = np.array([fit.physical for fit in candidates]), np.ones(len(candidates), dtype=int)
    weight, distance = np.zeros(len(candidates)), np.full(len(candidates), np.inf)
    weight[physical] = weights
    distance[physical] = (
        problem.value_unit * problem.energy_unit * abs(spectra[:, None] - spectra).sum(axis=(1, 2))
    )
    poles = residues = None
    if settings.poles:
        averaged = iter(functions)
        members = [problem.unscaled(next(averaged) if fit.physical else fit.function()) for fit in candidates]
        poles, residues = (
            tuple(member.poles for member in members),
            tuple(member.residues for member in members),
        )
    families = np.array([fit.family for fit in candidates])
    n_parameters = np.array([fit.n_parameters for fit in candidates])
    return Members(
        0 * ones, families, ones, n_points * ones, n_parameters, distance, physical, weight, poles, residues
    )


def _notes(channel: Channel, noise: Noise, symmetric: bool) -> tuple[str, ...]:
    notes = []
    if noise.seam:
        notes.append(
            f"from frequency {noise.seam + 1} on the input is a fitted tail, which was given little weight"
        )
    if noise.n_usable < len(channel.z):
        notes.append("the higher frequencies are drowned in noise, and were left out")
    if symmetric:
        notes.append("the real part is constant within its noise, so the spectrum was taken to be symmetric")
    return tuple(notes)


def _without_members(channel: Channel, noise: Noise, problem: Scaled, n_w: int) -> Answer:
    """The one causal function that is left is a constant. Its band is as large as what it fails to fit."""
    static = problem.offset + problem.value_unit * problem.data.static_for(0 * problem.data.z)
    unexplained = abs(channel.values[: noise.n_usable] - static).max()
    doubt = (
        "no member is physical, so the answer is the static part alone; the input is acausal or pure noise"
    )
    return Answer.constant(channel, static, n_w, problem.errors, unexplained, (doubt,))
