"""From an `Answer` to the `Result` that the user gets."""

import numpy as np

from ..answer import Answer, complex_spread, fermi_points, value_and_slope
from ..numerics.arrays import Array
from ..preparation.problem import Problem
from ..result import LEAST_HEIGHT, FermiLevel, Result, Verdict
from ..settings import Settings

_LEAST_POLE = 1e-3  # its part in the input
_ON_THE_GRID = 0.01  # of the step 2πT; files round their frequencies
_POINTS_COMPARED = 12  # the lowest ones; rounding moves the higher ones further


def has_pole_at(omega: Array, answer: Answer, problem: Problem) -> bool:
    """Whether the answer has a pole right on one of the frequencies `omega`, where η = 0 has no value."""
    close = answer.mean(omega + 1j * LEAST_HEIGHT * abs(problem.z[0]))
    return bool(abs(close).max() * LEAST_HEIGHT > _LEAST_POLE * abs(problem.values).max())


def result_of(
    problem: Problem, answer: Answer, verdict: Verdict, omega: Array, eta: float, settings: Settings
) -> Result:
    """The `Result` for the `answer` at `omega` + i `eta`. A scalar loses its two axes of length 1 here.

    `problem` is the input as the user gave it: for a boson χ, and not the quotient that was fitted.
    """

    def shaped(matrices: Array) -> Array:
        return matrices[..., 0, 0] if problem.is_scalar else matrices

    z = problem.z[problem.z != 0]
    beside_delta = LEAST_HEIGHT * abs(z[0]) * settings.is_auto
    points = np.array([fermi_points(z, height or beside_delta) for height in (eta, 0.0)])
    means, draws = (
        np.split(shaped(sampler(points.ravel())), 2, axis=1) for sampler in (answer.mean, answer.sampler)
    )
    level, sharp_level = map(fermi_level_from, points, means, draws)
    if not settings.is_auto:  # the draws of the other methods are only a sample of their members
        level = _fermi_level(shaped(answer.fermi_level), shaped(answer.fermi_level_error), None)
    static = answer.static[0, 0]
    return Result(
        omega=omega,
        eta=eta,
        values=shaped(answer.values),
        uncertainty=shaped(answer.uncertainty),
        spread=shaped(answer.spread),
        static=float(static.real) if problem.is_scalar else answer.static,
        z=problem.z[answer.used],
        data=shaped(problem.values[answer.used]),
        fit=shaped(answer.fit[answer.used]),
        noise=shaped(answer.noise[answer.used]),
        fermi_level=level,
        members=answer.members,
        verdict=verdict,
        settings=settings,
        sharp_fermi_level=sharp_level,
        sampler=answer.sampler,
        mean=answer.mean,
        delta=None if answer.delta is None else shaped(answer.delta),
        beta=beta_of(problem.z) if problem.series is None else problem.series.beta,
    )


def beta_of(z: Array) -> float | None:
    """β, if these rising frequencies are Matsubara's, from the first one on. Bosonic ones begin with 0."""
    positive = z[z != 0][:_POINTS_COMPARED]
    if len(positive) < 2 or not positive[0].imag > 0:
        return None
    first = 1.0 if z[0] == 0 else 0.5  # in steps of 2πT
    steps = first * positive / (1j * positive[0].imag)
    on_grid = first + (steps.real - first).round()
    if abs(steps - on_grid).max() > _ON_THE_GRID:
        return None
    return float(f"{2 * np.pi * on_grid[-1] / positive[-1].imag:.12g}")


def fermi_level_from(points: Array, mean: Array, draws: Array) -> FermiLevel:
    """From the answer, as one row, and the draws at the `fermi_points`, which lie along the second axis."""
    mean, draws = (
        np.moveaxis(value_and_slope(np.moveaxis(values, 1, -1), points), -1, 1) for values in (mean, draws)
    )
    return _fermi_level(mean[0], complex_spread(draws), draws)


def _fermi_level(mean: Array, error: Array, draws: Array | None) -> FermiLevel:
    return FermiLevel(mean[0], mean[1], error[0].imag, error[1].real, draws)
