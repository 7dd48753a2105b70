"""The paper's recipe for one channel: static part, members, selection, average.

J. Schött et al., "Analytic continuation by averaging Padé approximants", Phys. Rev. B 93, 075104 (2016).
"""

from dataclasses import dataclass, replace

import numpy as np

from ..answer import Answer, complex_spread, fermi_points, quadrature_weights, value_and_slope
from ..errors import InputError
from ..numerics.arrays import Array
from ..numerics.threads import thread_map
from ..preparation.channel import N_DRAWS, Channel
from ..preparation.limits import check_limit
from ..preparation.noise import noise_of
from ..preparation.tail import fit_tail
from ..result import Members
from ..settings import Settings, paper_n0
from . import sweep
from .evaluate import evaluate
from .poles import poles_and_residues
from .selection import mean_and_spread, select, summed_distances

_FEW_MEMBERS = 3
_LEAST_SPREAD = 1e-4  # of the function; members that agree better than this are told apart with all digits


@dataclass(frozen=True)
class Fits:
    """Padé approximants that were fitted to values / value_unit as a function of z / z_unit.

    `coefficients` have the shape (members, 4, columns), as from `sweep.fit_members`, and the `degrees` of the
    denominators the shape (members,). An array of places or a mask selects members.
    """

    coefficients: Array
    degrees: Array
    z_unit: float
    value_unit: float

    def __getitem__(self, chosen: Array) -> "Fits":
        return Fits(self.coefficients[chosen], self.degrees[chosen], self.z_unit, self.value_unit)

    def at(self, z: Array, physical_only: bool = False, quick: bool = False) -> tuple[Array, Array]:
        """The values at z, of shape (members, n_z) and in `value_unit`; and which members are physical.

        The options are those of `evaluate`.
        """
        return evaluate(self.coefficients, self.degrees, z / self.z_unit, physical_only, quick)

    def poles(self, member: int) -> tuple[Array, Array]:
        """The poles and the residues of one member, in the input's units."""
        poles, residues = poles_and_residues(self.coefficients[member], self.degrees[member])
        return poles * self.z_unit, residues * self.z_unit * self.value_unit


@dataclass(frozen=True)
class Approximants:
    """A `Sampler`: the static part plus each of these members; or, if `averaged`, their mean as one row."""

    fits: Fits
    static: complex
    averaged: bool = False

    def __call__(self, z: Array) -> Array:
        values = self.static + self.fits.value_unit * self.fits.at(z)[0]
        return values.mean(axis=0, keepdims=True) if self.averaged else values


def continue_channel(channel: Channel, omega: Array, eta: float, settings: Settings) -> Answer:
    """The average of the ensemble that `settings` describe, at the n_w points `omega` + i `eta`."""
    assert settings.n_points and settings.n_coefficients and settings.precision
    static, total_weight = fit_tail(channel.z, channel.values)
    static = static if channel.static is None else channel.static
    z, dynamic = channel.z, channel.values - static

    starts = settings.n0 or paper_n0(
        "paper-mirror" if wants_mirroring(dynamic) else "paper", settings.weighting
    )
    sizes = np.array([(m, n) for m in settings.n_points for n in settings.n_coefficients if n <= m])
    n0, (n_points, n_coefficients) = np.repeat(starts, len(sizes)), np.tile(sizes.T, len(starts))
    check_limit("member values (members × real frequencies)", len(n0) * len(omega))
    used = _frequencies_used(len(z), starts, int(n_points.max()))

    fits = fit_members(z, dynamic, starts, sizes, settings.precision)
    diagonal = n_points == n_coefficients
    physical, distances, kept, mean, spread = _average(fits, diagonal, omega, eta, settings, quick=True)
    if spread.max() < _LEAST_SPREAD * abs(mean).max():
        physical, distances, kept, mean, spread = _average(fits, diagonal, omega, eta, settings, quick=False)
    weight, averaged = kept / kept.sum(), fits[kept]
    fit = channel.values.copy()
    at_input = averaged.at(z[used])[0]
    # On rounded data P and Q can both vanish at a frequency, which satisfies its equation exactly.
    at_input = np.where(np.isfinite(at_input), at_input, dynamic[used] / fits.value_unit)
    fit[used] = static + fits.value_unit * at_input.mean(axis=0)
    near_zero = fermi_points(z, eta)
    fermi_level = fits.value_unit * value_and_slope(averaged.at(near_zero)[0], near_zero)
    poles, residues = zip(*map(fits.poles, range(len(n0))), strict=True) if settings.poles else (None, None)
    channels, family = np.zeros(len(n0), dtype=int), np.full(len(n0), "pade")
    return Answer(
        values=static + mean,
        uncertainty=spread,
        spread=spread,
        static=static,
        total_weight=total_weight,
        fit=fit,
        noise=_noise_where_used(channel, used),
        used=used,
        fermi_level=fermi_level.mean(axis=0) + np.array([static, 0]),
        fermi_level_error=complex_spread(fermi_level),
        members=Members(
            channels,
            family,
            n0,
            n_points,
            n_coefficients,
            distances,
            physical,
            weight,
            poles,
            residues,
        ),
        mean=Approximants(averaged, static, averaged=True),
        sampler=Approximants(averaged[evenly(N_DRAWS, kept.sum())], static),
        doubts=_doubts(physical, kept),
    )


def _average(
    fits: Fits, diagonal: Array, omega: Array, eta: float, settings: Settings, quick: bool
) -> tuple[Array, Array, Array, Array, Array]:
    """Which members are physical, their distances, which are kept, and the mean and spread of those."""
    signed = settings.kind == "signed"
    values, physical = fits.at(omega + 1j * eta, settings.weighting != "plain" and not signed, quick)
    if signed:
        physical = np.asarray(np.isfinite(values).all(axis=1))
    distances = np.full(len(physical), np.inf)
    measure = quadrature_weights(omega) * fits.value_unit / np.pi
    distances[physical] = summed_distances(values.imag, np.flatnonzero(physical), measure)
    kept = select(physical, diagonal, distances, settings)
    if not kept.any():
        raise InputError(_why_none_is_kept(physical, settings))
    mean, spread = mean_and_spread(values, kept)
    return physical, distances, kept, fits.value_unit * mean, fits.value_unit * spread


def evenly(count: int, available: int) -> Array:
    """`count` indices, spread evenly over range(`available`). They repeat if there are too few."""
    return ((np.arange(count) + 0.5) * available / count).astype(int)


def wants_mirroring(dynamic: Array) -> bool:
    """The paper mirrors when Im f falls towards 0 at low frequency, as for atoms and insulators."""
    return bool(abs(dynamic[0].imag) < 0.8 * abs(dynamic[1].imag))


def _indices(n0: int, count: int) -> tuple[Array, Array]:
    """The positions of `count` frequencies from n₀ among the positive ones, and which are mirrored."""
    n = np.arange(n0, n0 + count)
    return np.where(n > 0, n - 1, -n), n <= 0


def _frequencies_used(available: int, starts: tuple[int, ...], count: int) -> Array:
    indices = np.concatenate([_indices(n0, count)[0] for n0 in starts])
    if indices.max() >= available:
        raise InputError(
            f"Too few frequencies: this ensemble needs {indices.max() + 1} positive ones, and there are "
            f"{available}. Use the preset 'auto', or lower M (n_points) and N (n_coefficients)."
        )
    return (np.arange(available) >= indices.min()) & (np.arange(available) <= indices.max())


def fit_members(
    z: Array, dynamic: Array, starts: tuple[int, ...], sizes: Array, precision: str | int
) -> Fits:
    """Fit a Padé approximant for each n₀ in `starts` and, within that, each row of `sizes`.

    Parameters
    ----------
    z, dynamic
        Complex, of shape (n_z,): the rising positive frequencies, and the function less its static part.
    starts
        The number n₀ of a member's first frequency. The lowest is 1, and 0, −1, … are mirror images.
    sizes
        Of shape (n_sizes, 2): the numbers M of frequencies and N of coefficients, sorted by M and then by N.
    precision
        As in `Settings`.
    """
    used = _frequencies_used(len(z), starts, int(sizes[:, 0].max()))
    # Powers of two scale without rounding, and keep z^r within range in any unit.
    z_unit = 2.0 ** np.round(np.log2(np.median(abs(z[used]))))
    value_unit = 2.0 ** np.frexp(abs(dynamic[used]).max())[1]
    n_points, n_coefficients = sizes.T.copy()

    def fit_from(n0: int) -> Array:
        indices, mirrored = _indices(n0, n_points[-1])
        points, values = z[indices] / z_unit, dynamic[indices] / value_unit
        points[mirrored], values[mirrored] = points[mirrored].conj(), values[mirrored].conj()
        return sweep.fit_members(points, values, n_points, n_coefficients, precision)

    coefficients = np.concatenate(thread_map(fit_from, starts, 0.9))
    return Fits(coefficients, np.tile(n_coefficients // 2, len(starts)), z_unit, value_unit)


def _noise_where_used(channel: Channel, used: Array) -> Array:
    """Only the verdict needs it. Twice the used frequencies are enough to estimate it."""
    head = slice(2 * np.flatnonzero(used)[-1] + 16)
    errors = None if channel.errors is None else channel.errors[head]
    part = replace(
        channel,
        z=channel.z[head],
        values=channel.values[head],
        rounding=channel.rounding[head],
        errors=errors,
    )
    return np.r_[noise_of(part).errors, channel.rounding[head.stop :]]


def _why_none_is_kept(physical: Array, settings: Settings) -> str:
    if physical.any() and settings.weighting == "similar":
        return (
            f"No member has Δ_c within {settings.max_distance} of the mean. Raise max_distance to 1 or more."
        )
    which = " with N = M" if physical.any() else ""
    return (
        f"There is no physical member{which}: each of them has ρ < 0 somewhere in the window. Use the preset "
        "'auto' with no ranges, which always gives a causal answer; or raise eta, or narrow the window."
    )


def _doubts(physical: Array, kept: Array) -> tuple[str, ...]:
    if not physical[kept].all():
        return ("the single member has ρ < 0 in the window; the weighting 'similar' avoids that",)
    if physical.sum() < _FEW_MEMBERS < len(physical):
        return (f"only {physical.sum()} of {len(physical)} members are physical; try the preset 'auto'",)
    return ()
