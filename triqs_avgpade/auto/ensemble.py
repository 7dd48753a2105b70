"""The preset `auto` for one channel: likelihood, members, weights, draws."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..answer import Answer, Fitted, fermi_points, value_and_slope
from ..numerics.arrays import Array
from ..preparation.channel import Channel
from ..preparation.noise import Noise, noise_of
from ..settings import Settings
from . import report
from .completion import completed
from .draws import PROBE_STEPS, Average, Functions, probed, values_of
from .families import lightest_fit, members_for, quick_fit
from .likelihood.build import Likelihood, likelihood_of
from .likelihood.compression import Data
from .likelihood.tail import Tail, with_known_tail
from .member import Member, Task
from .weights import weights_and_draws, weights_of

_SHAPE_ERROR = 1e-8  # relative; how well the rational line shapes follow their ideals
_FAR, _MOST_FAR_WEIGHT = 4.0, 0.02  # in units of the highest frequency; and the share that may lie beyond
_CLEAR_FAILURE = 3.0  # the factor by which the noise had to be raised
_DRIFTS = (("z",), ("z", "series"))  # as in `hidden_errors`


@dataclass(frozen=True)
class ChannelFit:
    """A fitted channel. Call it with ω and η for its `Answer`."""

    channel: Channel
    task: Task
    likelihood: Likelihood
    tail: Tail
    best: Member
    average: Average
    draws: Functions
    findings: dict[str, Any]  # the fields of the answer that do not depend on ω

    @property
    def has_levels(self) -> bool:
        return self.best.family == "level"

    def __call__(self, omega: Array, eta: float) -> Answer:
        average, near_zero = self.average, fermi_points(self.channel.z, eta)
        fits = average.fits(np.r_[omega + 1j * eta, near_zero])
        fits, values = fits[:, : len(omega)], average.weights @ fits
        values, at_zero = values[: len(omega)], values[len(omega) :]
        return Answer(
            values=values,
            uncertainty=_SHAPE_ERROR * abs(values.imag),  # `with_band` adds the spread of the draws
            spread=np.sqrt(average.weights @ (fits.imag - values.imag) ** 2),
            static=average.static,
            total_weight=average.total_weight,
            fermi_level=value_and_slope(at_zero, near_zero),
            fermi_level_error=np.zeros(2, dtype=complex),
            mean=average,
            sampler=self.draws,
            **self.findings,
        )


def fit_channel(channel: Channel, settings: Settings) -> Fitted:
    # The likelihood, and the members that are fitted to it. The noise is raised by `growth` if none fits.
    noise = noise_of(channel)
    task, likelihood, tail = task_for(channel, noise, settings)
    members, task, growth = members_for(task)

    # A drift that is too small to show in the errors shows in the fits. Then they are made again, with it.
    for drifts in _DRIFTS if channel.series is None and likelihood.scale.is_reached else ():
        if set(drifts) > set(likelihood.errors.drifts) and _may_drift(members, task, growth):
            other_task, other_likelihood, other_tail = task_for(channel, noise, settings, drifts)
            other_members, other_task, other_growth = members_for(other_task)
            if other_growth <= min(growth, _CLEAR_FAILURE):
                members, task, growth = other_members, other_task, other_growth
                likelihood, tail = other_likelihood, other_tail

    # Acausal input: the errors had to be raised, and even then no member fits better than ρ = 0.
    gain = task.data.chi2(0 * task.data.z) - min(member.chi2 for member in members)
    if growth * likelihood.errors.growth > _CLEAR_FAILURE and gain < 1:
        return partial(report.without_members, channel, noise, likelihood)

    # The weights and the draws, and then both back in the user's units.
    likelihood, rng = likelihood.with_noise(growth), np.random.default_rng(0)
    spectra = probed([member.function for member in members], task.data)
    weights, refits = weights_and_draws(members, spectra, task.data, rng)
    best = [member.function for member, weight in zip(members, weights, strict=True) if weight]
    average, draws, free_terms = completed(best, weights[weights > 0], refits, task, likelihood, tail, rng)
    findings = report.findings(channel, noise, likelihood, tail, average, free_terms, growth) | {
        "fit": average(channel.z)[0],
        "used": np.arange(len(channel.z)) < (noise.seam or noise.n_usable),
        "members": report.table(
            members, weights, spectra * PROBE_STEPS, draws, noise.n_usable, settings.poles
        ),
    }
    return ChannelFit(channel, task, likelihood, tail, members[weights.argmax()], average, draws, findings)


def _may_drift(members: list[Member], task: Task, growth: float) -> bool:
    """A term in z looks like weight far beyond the frequencies. A fit takes it for that, or fails."""
    best, far = members[weights_of(members, task.data).argmax()].function, _FAR * 1j * abs(task.z[-1:])
    within = (far * values_of([best], far)).real.item()
    return growth > _CLEAR_FAILURE or within < (1 - _MOST_FAR_WEIGHT) * best.total_weight


def task_for(
    channel: Channel, noise: Noise, settings: Settings, drifts: tuple[str, ...] = ()
) -> tuple[Task, Likelihood, Tail]:
    """The likelihood of the data, and the task that adds the user's static part and moments to it."""
    signed = settings.kind == "signed"

    def quick_function(data: Data) -> Callable[[Array], Array] | None:
        member = None if signed else lightest_fit(data)
        return None if member is None else lambda z: values_of([member.function], z)[0]

    likelihood = likelihood_of(channel, noise, str(settings.kind), quick_function, drifts)
    data, tail = with_known_tail(likelihood, channel, lambda data: quick_fit(data, signed))
    usable, observed = slice(None if noise.seam else noise.n_usable), likelihood.observed
    static = 0.0 if tail.holds_static else data.free_terms(data.at_nodes)[0] * observed.value_unit
    dynamic = (channel.values[usable] - observed.offset - static) / likelihood.value_unit
    z = channel.z[usable] / likelihood.energy_unit
    return Task(data, z, dynamic, settings.sharp, signed), likelihood, tail
