"""The preset `auto` for one channel: likelihood, members, weights, draws."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..answer import Answer, Fitted, fermi_points, value_and_slope
from ..numerics.arrays import Array
from ..preparation.channel import Channel
from ..preparation.noise import Noise, noise_of
from ..settings import Settings
from . import report
from .draws import PROBE_STEPS, Average, Functions, probed, values_of
from .families import lightest_fit, members_for, quick_fit
from .families.paper import members as paper
from .likelihood.build import Likelihood, demanded_scale, likelihood_of
from .likelihood.compression import Data
from .likelihood.scale import Scale
from .likelihood.tail import Tail, with_known_tail
from .member import Function, Member, Task, deviates
from .weights import weights_and_draws, weights_of

_SHAPE_ERROR = 1e-8  # relative; how well the rational line shapes follow their ideals
_FAR, _MOST_FAR_WEIGHT = 4.0, 0.02  # in units of the highest frequency; and the share that may lie beyond
_CLEAR_FAILURE = 3.0  # the factor by which the noise had to be raised
_VISIBLE_CONSTANT = 1e-3  # of the function's size: a smaller one is an error of the data, and no static part
_DRIFTS = (("z",), ("z", "series"))  # tried in turn if the fits hint at a drift; the names are in `Errors`


@dataclass(frozen=True)
class ChannelFit:
    """A fitted channel. Call it with ω, of shape (n_omega,), and η for its `Answer`.

    Attributes
    ----------
    task
        What the members fitted. Its `data` are those of `likelihood`, with the numbers of `tail` added.
    best
        The member with the largest weight, in the units of `Data`.
    average, draws
        The answer and the draws, in the user's units.
    """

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
    """Fit one scalar function. What is returned gives its `Answer` for any ω and η.

    That is a `ChannelFit`, unless no causal function fits better than a constant. Of the `settings`, only
    `kind`, `sharp` and `poles` are read.
    """
    noise = noise_of(channel)
    task, likelihood, tail, members, growth = _best_attempt(channel, noise, settings)

    # Acausal input: the errors had to be raised, and even then no member fits better than ρ = 0.
    gain = task.data.chi2(0 * task.data.z) - min(member.chi2 for member in members)
    if growth * likelihood.errors.growth > _CLEAR_FAILURE and gain < 1:
        return partial(report.without_members, channel, noise, likelihood)

    # The weights and the draws, and then both back in the user's units.
    likelihood, rng = likelihood.with_noise(growth), np.random.default_rng(0)
    spectra = probed([member.function for member in members], task.data)
    weights, refits = weights_and_draws(members, spectra, task.data, rng)
    best = [member.function for member, weight in zip(members, weights, strict=True) if weight]
    average, draws, free_terms = _completed(best, weights[weights > 0], refits, task, likelihood, tail, rng)
    findings = report.findings(
        channel, noise, likelihood, tail, average, free_terms, growth, settings.kind
    ) | {
        "fit": average(channel.z)[0],
        "used": np.arange(len(channel.z)) < (noise.seam or noise.n_usable),
        "members": report.table(
            members, weights, spectra * PROBE_STEPS, draws, noise.n_usable, settings.poles
        ),
    }
    return ChannelFit(channel, task, likelihood, tail, members[weights.argmax()], average, draws, findings)


class _Attempt(NamedTuple):
    """A likelihood with its members. The noise of `task` had to be raised by `growth` for any to fit."""

    task: Task
    likelihood: Likelihood
    tail: Tail
    members: list[Member]
    growth: float

    @property
    def noise_factor(self) -> float:
        """The errors that it needs, over the known ones."""
        return self.growth * self.likelihood.errors.growth


def _best_attempt(channel: Channel, noise: Noise, settings: Settings) -> _Attempt:
    """The first attempt, unless it shows that the data hold a drift, or weight beyond their first scale."""

    def attempt(drifts: tuple[str, ...] = (), scale: Scale | None = None) -> _Attempt:
        task, likelihood, tail = task_for(channel, noise, settings, drifts, scale)
        members, task, growth = members_for(task)
        return _Attempt(task, likelihood, tail, members, growth)

    best = attempt()
    # A drift that is too small to show in the errors shows in the fits.
    for drifts in _DRIFTS if channel.series is None and best.likelihood.scale.is_reached else ():
        if set(drifts) > set(best.likelihood.errors.drifts) and _may_drift(best):
            other = attempt(drifts)
            best = other if other.growth <= min(best.growth, _CLEAR_FAILURE) else best
    # Nothing is blamed on the data that a positive spectrum can explain.
    is_blamed = best.growth > 1 or best.likelihood.blames_the_data
    if is_blamed and not best.task.signed and (scale := demanded_scale(channel, noise, best.likelihood)):
        other = attempt(scale=scale)
        is_clean = not other.likelihood.blames_the_data and other.growth < _CLEAR_FAILURE
        best = other if is_clean or _CLEAR_FAILURE * other.noise_factor < best.noise_factor else best
    return best


def _may_drift(attempt: _Attempt) -> bool:
    """Whether the fits failed, or put weight far beyond the frequencies. A term in z causes either."""
    task, members = attempt.task, attempt.members
    best, far = members[weights_of(members, task.data).argmax()].function, _FAR * 1j * abs(task.z[-1:])
    within = (far * values_of([best], far)).real.item()
    return attempt.growth > _CLEAR_FAILURE or within < (1 - _MOST_FAR_WEIGHT) * best.total_weight


def task_for(
    channel: Channel,
    noise: Noise,
    settings: Settings,
    drifts: tuple[str, ...] = (),
    scale: Scale | None = None,
) -> tuple[Task, Likelihood, Tail]:
    """The likelihood of the data, and the task that adds the user's static part and moments to it.

    `drifts` and `scale` are as for `likelihood_of`.
    """
    signed = settings.kind == "signed"

    def quick_function(data: Data) -> Callable[[Array], Array] | None:
        member = None if signed else lightest_fit(data)
        return None if member is None else lambda z: values_of([member.function], z)[0]

    likelihood = likelihood_of(channel, noise, str(settings.kind), quick_function, drifts, scale)
    usable, observed = slice(None if noise.seam else noise.n_usable), likelihood.observed

    def task_with(data: Data, holds_static: bool) -> Task:
        static = 0.0 if holds_static else data.free_terms(data.at_nodes)[0] * observed.value_unit
        dynamic = (channel.values[usable] - observed.offset - static) / likelihood.value_unit
        return Task(data, channel.z[usable] / likelihood.energy_unit, dynamic, settings.sharp, signed)

    def pilot(data: Data) -> Member | None:
        """A quick fit that is far from the data cannot judge the tail, so the convex one takes over."""
        member = quick_fit(data, signed)
        is_fit = signed or (member is not None and member.chi2 < _CLEAR_FAILURE * data.size)
        return member if is_fit else paper.fit(task_with(data, True))

    data, tail = with_known_tail(likelihood, channel, pilot)
    return task_with(data, tail.holds_static), likelihood, tail


def _completed(
    best: list[Function],
    weights: Array,
    refits: list[Function],
    task: Task,
    likelihood: Likelihood,
    tail: Tail,
    rng: np.random.Generator,
) -> tuple[Average, Functions, Array]:
    """Give the fits back what the likelihood had taken out: units, the static part and real drifts.

    Return the answer, the draws, and the answer's coefficients of the free terms.
    `best` are the members' functions, with their `weights`, and `refits` the draws. Each gets the static part
    that fits the data best beside it.
    """
    count, observed = len(best), likelihood.observed
    at_nodes = values_of(best + refits, task.data.z)
    constants, terms = constants_of(at_nodes, weights, task.data, likelihood, tail, rng)
    mean_terms = weights @ terms[:count]

    # Drifts of the causal sign may be real: weight beyond the frequencies, or a constant scattering rate.
    drifts = dict(zip(likelihood.errors.drifts, observed.value_unit * mean_terms[1:], strict=False))
    real = {} if "series" in drifts else {name: min(size, 0.0) for name, size in drifts.items()}
    rate = real.get("i", 0.0)
    if task.signed and "i" in drifts:  # the imaginary part of a complex static part, for each function
        rate = observed.value_unit * terms[:, 1 + likelihood.errors.drifts.index("i")]
    constants, slope = constants + 1j * rate, real.get("z", 0.0) / observed.energy_unit
    shared = slope, likelihood.value_unit, likelihood.energy_unit, task.data.symmetric, task.signed
    average = Average(Functions(best, constants[:count], *shared), weights)
    return average, Functions(refits, constants[count:], *shared), mean_terms


def constants_of(
    at_nodes: Array, weights: Array, data: Data, likelihood: Likelihood, tail: Tail, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The static part of each row of `at_nodes`, and its coefficients of the free terms.

    `at_nodes`, of shape (n_functions, n_nodes), holds functions at `data.z`. The first rows are best fits,
    with these `weights`. The others are draws, and get the noise of the constant from `rng`. The static parts
    are in the user's units, and the coefficients, of shape (n_functions, n_terms), in the observations'.
    """
    terms, count = data.free_terms(at_nodes.T), len(weights)
    noise = np.r_[np.zeros(count), deviates(data, rng, len(terms) - count, 1)[:, 0]]
    is_off = bool(abs(weights @ terms[:count, 0]) > _VISIBLE_CONSTANT)
    shifts = tail.static_shifts(terms[:, 0], noise, data.static_noise, is_off)
    return likelihood.observed.offset + likelihood.observed.value_unit * shifts, terms
