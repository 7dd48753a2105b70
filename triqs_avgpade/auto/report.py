"""What `auto` says about a channel: its noise, its notes and doubts, and the table of its members."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..answer import SIGNED_ADVICE, Answer
from ..numerics.arrays import Array
from ..preparation.channel import Channel
from ..preparation.noise import Noise
from ..result import Members
from .draws import Average, Functions
from .likelihood.build import Likelihood
from .likelihood.tail import Tail
from .member import Member

_VISIBLE = 1e-3  # of the function's size: a smaller constant is no news
_UNDERRATED = 5.0  # the factor by which given errors are too small, to be worth a warning
_UNUSABLE = 0.05  # of the function's size, for smooth errors at the lowest frequencies
_ACAUSAL = 3e-3  # the same, for what a spectrum of either sign could fit, but no positive one
_PRECISE = 1e-9  # the same; errors below it matter to no one
_LOW_FREQUENCIES = 10
_MOST_UNRESOLVED = 0.1  # of the weight
_WHOLE_GREEN = 0.97  # the weight of a G in which nothing is missing
_LARGEST_DRIFT = 3e-3  # of Σ, in units of z. It is the error of G's weight; a Hubbard band gives 0.01 or more


def findings(
    channel: Channel,
    noise: Noise,
    likelihood: Likelihood,
    tail: Tail,
    average: Average,
    free_terms: Array,
    raised: float,
    kind: str | None,
) -> dict[str, Any]:
    """The fields of an `Answer` for the noise, χ², notes and doubts.

    `free_terms` are the coefficients of the static part and the drifts that go with `average`, and `raised`
    is the factor on the noise that a causal fit needed.
    """
    size = abs(channel.values[:_LOW_FREQUENCIES] - average.static).max()
    drift = _drift(likelihood, average, free_terms)
    total, growth = _total_errors(noise, likelihood, drift)
    level = float(np.median(abs(total[:_LOW_FREQUENCIES]))) / np.sqrt(2)
    notes = _notes(channel, noise, likelihood, average, size)
    doubts = _doubts_about_reach(channel, likelihood, average, drift, kind) + _doubts(
        channel, likelihood, tail, average
    )
    were_given = (channel.series or channel).errors is not None
    if growth > _UNDERRATED and level > (_ACAUSAL if raised > _UNDERRATED else _UNUSABLE) * size:
        doubts.append(
            f"the input is acausal: no causal function comes within {level / size:.1%} of it; {SIGNED_ADVICE}"
        )
    elif growth > _UNDERRATED and were_given and level > _PRECISE * size:
        name, advice = channel.wording("errors")
        doubts.append(
            f"the answer does not reproduce the input within {name}, so they were raised {growth:.0f} times; "
            + advice
        )
    elif np.max(likelihood.errors.total / likelihood.errors.known) > _UNDERRATED:
        notes.append(
            "the input has smooth errors, as a filter or a joined tail leaves, and "
            f"with them the noise is {level:.1e} at the lowest frequencies"
        )
    found: dict[str, Any] = {"noise": total, "notes": tuple(notes), "doubts": tuple(doubts)}
    is_correlated = channel.series is not None or channel.covariance is not None or channel.bosonic
    if is_correlated or (tail.holds_static and channel.static):
        data, at_nodes = likelihood.data, average.weights @ average.fits.dynamic(likelihood.data.z)
        found["chi2"] = (data.chi2(at_nodes) + data.left_over) / len(likelihood.observed.values)
        found["misfit"] = float(np.sqrt(data.chi2(at_nodes) / data.chi2(0 * at_nodes)))
    return found


def _drift(likelihood: Likelihood, average: Average, free_terms: Array) -> Array | None:
    """The fitted drift in each row of the observations, with any constant that the answer leaves out."""
    observed, errors = likelihood.observed, likelihood.errors
    if not set(errors.drifts) - {"i"}:
        return None
    kept = (average.static - observed.offset) / observed.value_unit
    return errors.free @ free_terms - kept * observed.constant


def _total_errors(noise: Noise, likelihood: Likelihood, drift: Array | None) -> tuple[Array, float]:
    """The errors at each frequency, with smooth ones and drifts; and their ratio to the known errors."""
    observed, errors = likelihood.observed, likelihood.errors
    if observed.is_series:
        return errors.growth * noise.errors, errors.growth
    total = _per_frequency(observed.errors * np.sqrt(observed.counts), likelihood, noise.errors)
    growth = float(np.median(abs(total / noise.errors)[:_LOW_FREQUENCIES]))
    if drift is not None:
        drift = _per_frequency(abs(drift), likelihood, 0 * total)
        total = np.hypot(total.real, drift.real) + 1j * np.hypot(total.imag, drift.imag)
    return total, growth


def _notes(
    channel: Channel, noise: Noise, likelihood: Likelihood, average: Average, size: float
) -> list[str]:
    notes, rate = [*likelihood.notes], average.fits.constants[0].imag
    if noise.seam and channel.series is None:
        notes.append(
            f"from frequency {noise.seam + 1} on the input is smooth, as a fitted tail or a filter makes it, "
            "and was given no more weight than noisy data"
        )
    elif noise.n_usable < len(channel.z) and channel.series is None:
        notes.append("the higher frequencies are drowned in noise, and were left out")
    if set(likelihood.errors.drifts) - {"i"}:
        notes.append("the tail drifts, as after a discrete Fourier transform, and that was allowed for")
    if rate < -_VISIBLE * size:
        notes.append(f"Im f tends to the constant {rate:.3g}, a flat spectrum that the sum rule leaves out")
    if average.fits.symmetric and not channel.bosonic:
        notes.append("the real part is constant within its noise, so the spectrum was taken to be symmetric")
    return notes


def _doubts_about_reach(
    channel: Channel, likelihood: Likelihood, average: Average, drift: Array | None, kind: str | None
) -> list[str]:
    """If weight lies at higher energies than the data resolve."""
    observed = likelihood.observed
    highest = observed.highest * observed.energy_unit
    if channel.series is not None:
        z = np.array([1j * highest])  # iy f(iy) is about the weight within ±y
        within = (z * (average.weights @ average.fits.decaying(z))).real.item()
        is_short = kind != "signed" and within < (1 - _MOST_UNRESOLVED) * average.total_weight
        doubt = (
            f"the times are too coarse for the spectrum beyond |ω| = {highest / 3:.2g}, which shows at "
            "little more than the two ends, so its place is uncertain; give a finer grid, or check those ends"
        )
        return [doubt] if is_short or not likelihood.scale.is_reached else []
    if not likelihood.scale.is_reached:
        if highest < abs(channel.z[-1]) / 2:
            return [
                "noise hides f before it falls as 1/z, so the spectrum at high energies is unknown; "
                "lower the noise, or give the static part and the moments"
            ]
        return [
            "the frequencies end before f falls as 1/z, so the spectrum beyond them is unknown; "
            "give higher ones"
        ]
    if drift is None or kind == "signed":
        return []
    # The weight W at a far energy E adds −z W/E². No fit tells that from a drift, but its size may.
    rise = np.diff(drift[len(observed.z) :][:2]) / abs(np.diff(observed.z[:2]))
    slope = rise.item() * observed.value_unit / observed.energy_unit
    is_weight = (
        slope < 0 and average.total_weight < _WHOLE_GREEN if kind == "green" else slope < -_LARGEST_DRIFT
    )
    doubt = (
        f"f has the term {slope:.2g} z, so either its tail drifts, or weight far beyond |ω| = {highest:.3g} "
        "is missing from the spectrum and the sum rule; give higher frequencies"
    )
    return [doubt] if is_weight else []


def _doubts(channel: Channel, likelihood: Likelihood, tail: Tail, average: Average) -> list[str]:
    doubts = []
    if channel.static is not None and not tail.holds_static and average.static != channel.static:
        name, advice = channel.wording("static")
        doubts.append(
            f"the tail does not fall to {name}, {channel.static:.4g}, so the fitted {average.static:.4g} was "
            f"used; {advice}"
        )
    if likelihood.unseen:
        doubts.append(
            f"the times stop short of β, and show nothing of the spectrum {likelihood.unseen} ω = 0, which "
            "was taken to be empty; give times up to β if it is not"
        )
    if tail.n_moments < len(channel.moments):
        name, advice = channel.wording("moments")
        doubts.append(
            f"the data contradict {name} from 1/z^{tail.n_moments + 1} on, so those were not used; {advice}"
        )
    return doubts


def _per_frequency(rows: Array, likelihood: Likelihood, beyond: Array) -> Array:
    """From a number for each row of the observations to a complex one for each frequency."""
    observed = likelihood.observed
    per_bin = [1, 1j] @ rows.reshape(2, -1) * observed.value_unit
    numbers = np.repeat(per_bin, observed.counts[: len(observed.z)])
    return np.r_[numbers, beyond[len(numbers) :]]


def table(
    members: Sequence[Member],
    weights: Array,
    spectra: Array,
    units: Functions,
    n_points: int,
    with_poles: bool,
) -> Members:
    """In the layout of the paper's ensemble. Unphysical fits were dropped before, so all are physical."""
    ones = np.ones(len(members), dtype=int)
    rationals = [units.as_rational(member.function) for member in members] if with_poles else None
    return Members(
        channel=0 * ones,
        family=np.array([member.family for member in members]),
        n0=ones,
        n_points=n_points * ones,
        n_coefficients=np.array([member.n_parameters for member in members]),
        distance=abs(spectra[:, None] - spectra).sum(axis=(1, 2)) * units.value_unit * units.energy_unit,
        physical=ones > 0,
        weight=weights,
        poles=None if rationals is None else tuple(function.poles for function in rationals),
        residues=None if rationals is None else tuple(function.residues for function in rationals),
    )


def without_members(
    channel: Channel, noise: Noise, likelihood: Likelihood, omega: Array, eta: float
) -> Answer:
    """The one causal function that is left is a constant. Its band is as large as what it fails to fit."""
    observed = likelihood.observed
    static = observed.offset + observed.value_unit * likelihood.data.free_target[0] * (channel.static is None)
    unexplained = abs(channel.values[: noise.n_usable] - static).max()
    doubt = (
        "no member is physical, so the answer is the static part alone: the input is acausal or pure noise; "
        + SIGNED_ADVICE
    )
    return Answer.constant(channel, static, len(omega), noise.errors, unexplained, (doubt,))
