"""The preset `auto` for one channel: likelihood, members, weights, draws."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..numerics.arrays import Array
from ..preparation.channel import N_DRAWS, Answer, Channel, Fitted, fermi_points, value_and_slope
from ..preparation.noise import Noise, noise_of
from ..settings import Settings
from . import report
from .completion import completed
from .draws import PROBE_STEPS, probed, values_of
from .families import FAMILIES, pilot
from .families.protocol import Member, Task
from .likelihood.build import Likelihood, likelihood_of
from .likelihood.compression import Data
from .likelihood.tail import Tail, with_known_tail
from .weights import allot, by_similarity, weights_and_shares

_SHAPE_ERROR = 1e-8  # relative; how well the rational line shapes follow their ideals
_LOW_EFFORT, _ENOUGH, _GOOD_FIT = 0.2, 2, 3.0  # a dense block makes do with a few members of this χ² per row


def fit_channel(channel: Channel, settings: Settings) -> Fitted:
    noise = noise_of(channel)
    task, likelihood, tail = task_for(channel, noise, settings)
    members = members_for(task)
    if not members or not min(member.chi2 for member in members) < task.data.chi2(0 * task.data.z):
        return partial(report.without_members, channel, noise, likelihood)

    columns = [
        (member.cost(task.sharp), member.penalty(task.sharp), member.is_sharp, member.chi2 / task.data.size)
        for member in members
    ]
    weights, shares = weights_and_shares(*map(np.array, zip(*columns, strict=True)))
    spectra = probed([member.function for member in members])
    weights = by_similarity(weights, spectra * np.sqrt(PROBE_STEPS))
    rng, counts = np.random.default_rng(0), allot(shares, N_DRAWS)
    best = [member.function for member, weight in zip(members, weights, strict=True) if weight]
    refits = [
        f for member, count in zip(members, counts, strict=True) if count for f in member.draw(count, rng)
    ]
    average, draws, free_terms = completed(best, weights[weights > 0], refits, task, likelihood, tail, rng)
    fit = average(channel.z)[0]
    table = report.table(members, weights, spectra * PROBE_STEPS, draws, noise.n_usable, settings.poles)
    findings = report.findings(channel, noise, likelihood, tail, average, free_terms)

    def answer_at(omega: Array, eta: float) -> Answer:
        near_zero = fermi_points(channel.z, eta)
        fits = average.fits(omega + 1j * eta)
        values = average.weights @ fits
        return Answer(
            values=values,
            uncertainty=_SHAPE_ERROR * abs(values.imag),  # `with_band` adds the spread of the draws
            spread=np.sqrt(average.weights @ (fits.imag - values.imag) ** 2),
            static=average.static,
            total_weight=average.total_weight,
            fit=fit,
            used=np.arange(len(channel.z)) < (noise.seam or noise.n_usable),
            fermi_level=value_and_slope(average(near_zero)[0], near_zero),
            fermi_level_error=np.zeros(2, dtype=complex),
            members=table,
            mean=average,
            sampler=draws,
            **findings,
        )

    return answer_at


def task_for(channel: Channel, noise: Noise, settings: Settings) -> tuple[Task, Likelihood, Tail]:
    signed = settings.kind == "signed"
    likelihood = likelihood_of(channel, noise, str(settings.kind), partial(_pilot_function, signed))
    data, tail = with_known_tail(likelihood, channel, partial(_pilot, signed))
    usable, value_unit = slice(noise.n_usable), likelihood.value_unit
    z, values = (
        channel.z[usable] / likelihood.energy_unit,
        channel.values[usable] - likelihood.observed.offset,
    )
    static = 0.0 if tail.holds_static else data.free_terms(data.at_nodes)[0] * likelihood.observed.value_unit
    values, errors, static = values / value_unit, noise.errors[usable] / value_unit, static / value_unit
    task = Task(data, z, values, errors, static, channel.effort, settings.sharp, signed)
    return task, likelihood, tail


def members_for(task: Task) -> list[Member]:
    """Of all families, the best first."""
    members: list[Member] = []
    for family in FAMILIES:
        members = sorted(members + family(task, members), key=lambda member: member.cost(task.sharp))
        n_good = sum(member.chi2 < _GOOD_FIT * task.data.size for member in members)
        if task.effort < _LOW_EFFORT and n_good >= _ENOUGH:
            break
    return members


def _pilot(signed: bool, data: Data) -> Member | None:
    return pilot(Task(data, data.z, data.at_nodes, data.at_nodes, 0.0, 1.0, False, signed))


def _pilot_function(signed: bool, data: Data) -> Callable[[Array], Array] | None:
    member = None if signed else _pilot(signed, data)
    return None if member is None else lambda z: values_of([member.function], z)[0]
