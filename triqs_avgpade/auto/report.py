"""What `auto` says about a channel: its noise, its notes and doubts, and the table of its members."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..channel import SIGNED_ADVICE, Answer, Channel
from ..numerics.arrays import Array
from ..preparation.noise import Noise
from ..result import Members
from .draws import Draws, values_of
from .families.protocol import Member
from .likelihood.build import Likelihood
from .likelihood.tail import Tail

_VISIBLE = 1e-3  # of the function's size: a smaller constant is no news
_UNDERRATED = 5.0  # the factor by which given errors are too small, to be worth a warning
_UNUSABLE = 0.05  # of the function's size, for smooth errors at the lowest frequencies
_LOW_FREQUENCIES = 10
_PROBE = np.sinh(np.linspace(-5, 5, 96)) / 10  # in units of the extent


def findings(
    channel: Channel,
    noise: Noise,
    likelihood: Likelihood,
    tail: Tail,
    draws: Draws,
    static: float,
    free_terms: Array,
    fit: Array,
) -> dict[str, Any]:
    """The `Answer`'s noise, χ², notes and doubts."""
    observed, errors = likelihood.observed, likelihood.errors
    notes, doubts = [*likelihood.notes], []
    if noise.seam:
        notes.append(
            f"from frequency {noise.seam + 1} on the input is smooth, as a fitted tail is, and was given no more weight than noisy data"
        )
    if noise.n_usable < len(channel.z):
        notes.append("the higher frequencies are drowned in noise, and were left out")

    low = slice(_LOW_FREQUENCIES)
    size = abs(channel.values[low] - static).max()
    total, chi2 = noise.errors, None
    if observed.is_series:
        growth = float(np.median(errors.total / errors.known))
        total, chi2 = growth * noise.errors, likelihood.chi2_per_row(draws.dynamic)
    else:
        total = _per_frequency(observed.errors * np.sqrt(observed.counts), likelihood, noise.errors)
        growth = float(np.median(abs(total[low]) / abs(noise.errors[low])))
        if set(errors.drifts) - {"i"}:
            drift = _per_frequency(abs(errors.free[:, 1:] @ free_terms[1:]), likelihood, 0 * total)
            total = np.hypot(total.real, drift.real) + 1j * np.hypot(total.imag, drift.imag)
            notes.append(
                "the tail drifts, as after a Fourier transform or with a wrong first moment of G; that was allowed for"
            )
    level = float(np.median(abs(total[low]))) / np.sqrt(2)
    if errors.smooth.any() and level > _UNUSABLE * size and growth > _UNDERRATED:
        doubts.append(f"no causal function comes within {level / size:.0%} of the input; {SIGNED_ADVICE}")
    elif (
        (channel.errors is not None and not observed.is_series)
        and growth > _UNDERRATED
        and level > 1e-9 * size
    ):
        doubts.append(
            f"no causal function fits within the given errors, so they were raised {growth:.0f} times; check them, or leave them out"
        )
    elif errors.smooth.any() and np.max(errors.total / errors.known) > 2:
        notes.append(
            f"the input has smooth errors, as from a filter or a joined tail, which make the noise {level:.1e} at the lowest frequencies"
        )
    if draws.constants[0].imag < -_VISIBLE * size:
        notes.append(
            f"Im f tends to the constant {draws.constants[0].imag:.3g}, a flat spectrum that the sum rule leaves out"
        )
    if not likelihood.scale.is_reached:
        doubts.append(
            "the frequencies end before f falls as 1/z, so the spectrum beyond them is unknown; give more of them"
        )
    if draws.symmetric:
        notes.append("the real part is constant within its noise, so the spectrum was taken to be symmetric")

    if channel.static is not None and not tail.holds_static and static != channel.static:
        doubts.append(
            f"the tail does not fall to the static part that was assumed, {channel.static:.4g}, so the fitted {static:.4g} was used; check kind and static"
        )
    if tail.n_moments < len(channel.moments):
        doubts.append(
            f"the data contradict the given moments from 1/z^{tail.n_moments + 1} on, so those were not used; check them, or leave them out"
        )
    return {"noise": total, "chi2": chi2, "notes": tuple(notes), "doubts": tuple(doubts)}


def _per_frequency(rows: Array, likelihood: Likelihood, beyond: Array) -> Array:
    """From a number for each row of the observations to a complex one for each frequency."""
    observed = likelihood.observed
    numbers = (
        np.repeat([1, 1j] @ rows.reshape(2, -1), observed.counts[: len(observed.z)]) * observed.value_unit
    )
    return np.r_[numbers, beyond[len(numbers) :]]


def table(members: Sequence[Member], counts: Array, draws: Draws, n_points: int, with_poles: bool) -> Members:
    steps, ones = np.gradient(_PROBE), np.ones(len(members), dtype=int)
    weights = values_of([member.function for member in members], _PROBE + 1j * steps).imag * steps / np.pi
    distances = abs(weights[:, None] - weights).sum(axis=(1, 2)) * draws.value_unit * draws.energy_unit
    poles = residues = None
    if with_poles:
        ends = np.cumsum(counts)
        rationals = [
            replace(
                draws, functions=draws.functions[end - count : end] or [member.function]
            ).mean_as_rational()
            for member, count, end in zip(members, counts, ends, strict=True)
        ]
        poles, residues = tuple(f.poles for f in rationals), tuple(f.residues for f in rationals)
    families = np.array([member.family for member in members])
    n_parameters = np.array([member.n_parameters for member in members])
    return Members(
        0 * ones,
        families,
        ones,
        n_points * ones,
        n_parameters,
        distances,
        ones > 0,
        counts / counts.sum(),
        poles,
        residues,
    )


def without_members(
    channel: Channel, noise: Noise, likelihood: Likelihood, omega: Array, eta: float
) -> Answer:
    """The one causal function that is left is a constant. Its band is as large as what it fails to fit."""
    observed = likelihood.observed
    static = observed.offset + observed.value_unit * likelihood.data.free_target[0] * (channel.static is None)
    unexplained = abs(channel.values[: noise.n_usable] - static).max()
    doubt = f"no member is physical, so the answer is the static part alone: the input is acausal or pure noise; {SIGNED_ADVICE}"
    return Answer.constant(channel, static, len(omega), noise.errors, unexplained, (doubt,))
