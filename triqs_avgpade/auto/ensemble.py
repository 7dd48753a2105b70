"""The preset `auto` for one channel: likelihood, members, weights, draws."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..channel import N_DRAWS, Answer, Channel, Fitted, complex_spread, fermi_points, value_and_slope
from ..numerics.arrays import Array
from ..preparation.noise import Noise, noise_of
from ..settings import Settings
from . import report
from .draws import Draws, values_of
from .families import FAMILIES, pilot
from .families.protocol import Function, Member, Task, noise_factor
from .likelihood.build import Likelihood, likelihood_of
from .likelihood.compression import Data
from .likelihood.tail import Tail, with_known_tail
from .weights import allot, probabilities

_CHANCE_GAIN = 8.0  # in χ², beyond the 1 that each odd direction gains on average


def fit_channel(channel: Channel, settings: Settings) -> Fitted:
    noise = noise_of(channel)
    task, likelihood, tail = task_for(channel, noise, settings)
    members = members_for(task)
    rng = np.random.default_rng(0)
    if not members or not min(member.chi2 for member in members) < task.data.chi2(0 * task.data.z):
        return partial(report.without_members, channel, noise, likelihood)

    counts = allot(probabilities(members, task.sharp), N_DRAWS)
    functions = [
        f for member, count in zip(members, counts, strict=True) if count for f in member.draw(count, rng)
    ]
    draws, static, free_terms = _completed(functions, task, likelihood, tail, channel, rng)
    fit = draws(channel.z).mean(axis=0)
    findings = report.findings(channel, noise, likelihood, tail, draws, static, free_terms, fit)
    table = report.table(members, counts, draws, noise.n_usable, settings.poles)

    def answer_at(omega: Array, eta: float) -> Answer:
        near_zero = fermi_points(channel.z, eta)
        values, at_zero = draws(omega + 1j * eta), value_and_slope(draws(near_zero), near_zero)
        return Answer(
            values=values.mean(axis=0),
            uncertainty=values.imag.std(axis=0),
            static=static,
            total_weight=draws.total_weight,
            fit=fit,
            used=np.arange(len(channel.z)) < (noise.seam or noise.n_usable),
            fermi_level=at_zero.mean(axis=0),
            fermi_level_error=complex_spread(at_zero),
            members=table,
            sampler=draws,
            **findings,
        )

    return answer_at


def task_for(channel: Channel, noise: Noise, settings: Settings) -> tuple[Task, Likelihood, Tail]:
    signed = settings.kind == "signed"
    likelihood = likelihood_of(channel, noise, str(settings.kind), partial(_pilot_function, signed))
    data, tail = with_known_tail(likelihood, channel, lambda data: _pilot(signed, data).misfit)
    usable, value_unit = slice(noise.n_usable), likelihood.value_unit
    z, values = (
        channel.z[usable] / likelihood.energy_unit,
        (channel.values[usable] - likelihood.observed.offset) / value_unit,
    )
    static = 0.0 if tail.holds_static else data.free_terms(data.at_nodes)[0] * likelihood.observed.value_unit / value_unit
    task = Task(data, z, values, noise.errors[usable] / value_unit, static, channel.effort, settings.sharp, signed)
    return task, likelihood, tail


def members_for(task: Task) -> list[Member]:
    """Of all families, the best first."""
    members: list[Member] = []
    for family in FAMILIES:
        members = sorted(members + family(task, members), key=lambda member: member.cost(task.sharp))
    return members


def _pilot(signed: bool, data: Data) -> Member:
    return pilot(Task(data, data.z, data.at_nodes, data.at_nodes, 0.0, 1.0, False, signed))


def _pilot_function(signed: bool, data: Data) -> Callable[[Array], Array] | None:
    function = _pilot(signed, data).function
    return None if signed else lambda z: values_of([function], z)[0]


def _completed(
    functions: list[Function],
    task: Task,
    likelihood: Likelihood,
    tail: Tail,
    channel: Channel,
    rng: np.random.Generator,
) -> tuple[Draws, float, Array]:
    """The draws with their static parts; the mean static part; and the mean coefficients of the free terms."""
    data, unit = task.data, likelihood.observed.value_unit
    at_nodes = values_of(functions, data.z)
    symmetric = not (task.signed or data.z.real.any()) and _looks_symmetric(at_nodes.mean(axis=0), data)
    terms = data.free_terms((1j * at_nodes.imag if symmetric else at_nodes).T)
    shifts = tail.static_shifts(terms[:, 0], data.static_noise, rng)
    constants = likelihood.observed.offset + unit * shifts
    # Drifts of the causal sign may be real: weight beyond the frequencies, or a constant scattering rate.
    drifts = dict(zip(likelihood.errors.drifts, unit * terms.mean(axis=0)[1:], strict=False))
    rate = drifts.get("i", 0.0) if task.signed else min(drifts.get("i", 0.0), 0.0)
    slope = 0.0 if "series" in drifts else min(drifts.get("z", 0.0), 0.0) / likelihood.observed.energy_unit
    rate = 0.0 if "series" in drifts and not task.signed else rate
    draws = Draws(
        functions, constants + 1j * rate, slope, likelihood.value_unit, likelihood.energy_unit, symmetric
    )
    return draws, float(constants[0] + np.mean(constants - constants[0])), terms.mean(axis=0)


def _looks_symmetric(at_nodes: Array, data: Data) -> bool:
    """Whether the odd part of the spectrum, which only Re f sees, improves the fit by no more than chance."""
    chi2 = data.chi2(at_nodes)
    allowed = (data.size / 3 + _CHANCE_GAIN) * min(noise_factor(chi2, data.size) ** 2, 3)
    return data.chi2(1j * at_nodes.imag) - chi2 < allowed
