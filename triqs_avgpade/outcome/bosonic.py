"""From the continued quotient g(z) = ±(χ(z) − χ(0)) / z back to a bosonic χ, and its δ at ω = 0."""

from dataclasses import dataclass, replace

import numpy as np

from ..answer import Answer, Sampler
from ..numerics.arrays import Array, hermitian_part
from ..preparation.bosonic import sign_of
from ..preparation.noise_model import slow_noise_of_boson
from ..preparation.problem import Problem

_MOST_ANCHORS = 64
_FAR = 1e6  # times the highest frequency; z g(z) has reached its limit there
_NEAR_ZERO = 1e-3  # of the first frequency; a peak that is narrower is a δ for every purpose
_ELASTIC = 0.15  # the same unit; the data hardly resolve a peak that is narrower
_LEAST_DELTA = 1e-3  # of χ(iν₀)
_LEAST_SHARE = 0.3  # of the weight at ω = 0, which the answer must hold as a δ
_CLEARLY = 3.0  # standard errors
_LOW_FREQUENCIES = 10
_VISIBLE_SLOW_NOISE = 1e-5  # of χ; with less noise it is no Monte Carlo run
_ONE_RUN = (
    "one Monte Carlo run does not show its slow noise, so the error of χ(0) is a guess, and may be several "
    "times off; give four or more independent runs"
)


@dataclass(frozen=True)
class BosonicDraws:
    """A `Sampler`: χ(z) = at_zero + factors · z · quotient(z).

    `factors`, one for each draw, hold the sign of χ and the slow noise of its size.
    `at_zero`, of shape (n_draws, n, n), is χ(iν₀) of each draw: the whole static response, with any δ.
    """

    at_zero: Array
    factors: Array
    quotient: Sampler

    def __call__(self, z: Array) -> Array:
        return self.at_zero[:, None] + np.multiply.outer(self.factors, z)[..., None, None] * self.quotient(z)


def as_bosonic(answer: Answer, problem: Problem, omega: Array, eta: float, is_auto: bool) -> Answer:
    """Undo `as_fermionic` on its answer g: χ(z) = χ(0) ± z g(z)."""
    sign, z, targets = sign_of(problem), problem.z[1:, None, None], (omega + 1j * eta)[:, None, None]
    anchors = _anchors(problem, answer, is_auto)
    slow = _slow_noise(answer, problem) if is_auto else 0.0
    mean, draws = (_restored(quotient, anchors, sign, slow) for quotient in (answer.mean, answer.sampler))
    is_one_run = all(known is None for known in _runs_and_covariance(problem))
    at_zero, noise = mean.at_zero[0], 1j * answer.noise.conj() * abs(z)
    value, slope = sign * answer.fermi_level
    error = abs(answer.fermi_level_error[0]) * (1 + 1j)
    return replace(
        answer,
        values=at_zero + sign * targets * answer.values,
        uncertainty=abs(targets) * answer.uncertainty,
        spread=abs(targets) * answer.spread,
        mean=mean,
        sampler=draws,
        static=(at_zero + sign * answer.total_weight) * (not (is_auto and problem.series)),
        fit=np.concatenate([at_zero[None], at_zero + sign * z * answer.fit]),
        noise=np.concatenate([noise[:1], noise]),
        used=np.r_[True, answer.used],
        fermi_level=np.array([at_zero + 1j * eta * value, value + 1j * eta * slope]),
        fermi_level_error=np.array([eta * error, error]),
        delta=_delta(answer, problem.z[1], slow) if is_auto else None,
        notes=(*answer.notes, _ONE_RUN) if is_one_run and slow > _VISIBLE_SLOW_NOISE else answer.notes,
    )


def _runs_and_covariance(problem: Problem) -> tuple[Array | None, Array | None]:
    given = problem.series or problem
    return given.runs, given.covariance


def _slow_noise(quotient: Answer, problem: Problem) -> float:
    """The relative error of χ's size that the noise of the input does not show; see `slow_noise_of_boson`."""
    runs, covariance = _runs_and_covariance(problem)
    z, weight = problem.z[1:], float(np.trace(quotient.total_weight).real)
    if covariance is not None or not weight > 0:
        return 0.0
    # weight − z g(z) is χ(z) − χ(∞), and its sum over all frequencies is β χ(τ = 0).
    falling = weight - (z * np.trace(quotient.fit, axis1=1, axis2=2)).real
    rest = 2 * falling @ np.gradient(abs(z)) / abs(z[0])
    noise = np.linalg.norm(np.diagonal(quotient.noise, axis1=1, axis2=2).imag, axis=1) * abs(z)
    count = 1 if runs is None else len(runs)
    return slow_noise_of_boson(float(np.median(noise[:_LOW_FREQUENCIES])), weight, max(rest, 0), count)


def _restored(quotient: Sampler, anchors: "_Anchors", sign: float, slow: float) -> BosonicDraws:
    """Each draw is scaled by its own factor, whose logarithm has the standard deviation `slow`.

    In the likelihood this noise would pull the answer towards 0, as an error of normalisation always does.
    """
    at_anchors = anchors.z[:, None, None] * quotient(anchors.z) if anchors.z.any() else np.zeros((1, 1, 1, 1))
    deviates = np.random.default_rng(0).standard_normal(len(at_anchors))
    factors = sign * np.exp(slow * (deviates - deviates.mean()) / (deviates.std() or 1))
    levels = anchors.values - factors[:, None, None, None] * at_anchors
    return BosonicDraws(hermitian_part(np.tensordot(levels, anchors.shares, (1, 0))), factors, quotient)


@dataclass(frozen=True)
class _Anchors:
    """The points that fix χ(0), as the mean of χ(z) ∓ z g(z): their frequencies, χ there, and shares."""

    z: Array
    values: Array
    shares: Array


def _anchors(problem: Problem, answer: Answer, is_auto: bool) -> _Anchors:
    if not is_auto:  # for a series the first frequency, which a Curie term does not reach
        first = [int(problem.series is not None)]
        return _Anchors(problem.z[first], problem.values[first], np.ones(1))
    if problem.series is not None:  # a function of time has χ(∞) = 0
        return _Anchors(_FAR * problem.z[-1:], 0 * problem.values[:1], np.ones(1))
    chosen = np.flatnonzero(answer.used)[:: 1 + answer.used.sum() // _MOST_ANCHORS]
    if not len(chosen):
        return _Anchors(problem.z[:1], problem.values[:1], np.ones(1))
    errors = np.trace(answer.noise[chosen], axis1=1, axis2=2).imag * abs(problem.z[chosen + 1])
    shares = (errors.min() / errors) ** 2
    return _Anchors(problem.z[chosen + 1], problem.values[chosen + 1], shares / shares.sum())


def _delta(quotient: Answer, first: complex, slow: float) -> Array | None:
    """The weight of a δ at ω = 0 and its error, or None if the answer has none. `first` is iν₁.

    W(y) = iy g(iy) tends to the weight of the δ for y → 0. The draws may have a narrow peak in its place,
    so its weight and error are read from 2 W(y) − W(2y) at a larger y, where the rest of χ still cancels
    to first order. The same difference at y/2 shows what is left of it. A matrix is judged by its trace.
    """
    points = first * np.array([_NEAR_ZERO, _ELASTIC / 2, _ELASTIC, 2 * _ELASTIC])
    (answer,), draws = (
        hermitian_part(points[:, None, None] * sampler(points))
        for sampler in (quotient.mean, quotient.sampler)
    )
    weight, at_half = 2 * answer[2] - answer[3], 2 * answer[1] - answer[2]
    error = np.hypot(np.std(2 * draws[:, 2] - draws[:, 3], axis=0), abs(weight - at_half))
    total, found, sharp = (np.trace(matrix).real for matrix in (quotient.total_weight, weight, answer[0]))
    least = max(_LEAST_DELTA * total, _CLEARLY * np.linalg.norm(np.diag(error)))
    return (
        np.array([weight, np.hypot(error, slow * abs(weight))])
        if found > least and sharp > _LEAST_SHARE * found
        else None
    )
