"""A bosonic function χ has a spectrum with the sign of ω, so we continue (χ(z) − χ(0)) / z in its place."""

from dataclasses import replace

import numpy as np

from .channel import Answer
from .numerics.arrays import Array, hermitian_part
from .preparation.checks import Problem


def is_bosonic(problem: Problem) -> bool:
    return bool(problem.z[0] == 0)


def as_fermionic(problem: Problem) -> Problem:
    """The quotient, with the sign that makes its spectrum positive. It has no static part."""
    z, at_zero, sign = problem.z[1:, None, None], hermitian_part(problem.values[0]), _sign(problem)

    def divided(errors: Array) -> Array:
        return 1j * errors[1:].conj() / abs(z)  # dividing by iν swaps the real and the imaginary part

    # χ(∞) − χ(0) becomes the first moment. It has the noise of χ(0), so it is best left free.
    notes = ["bosonic: the noise, the sum rule and the band's range refer to (χ(z) − χ(0)) / z"]
    if problem.static is not None or len(problem.moments):
        notes.append("the given static part and moments are not used for a bosonic function")
    return replace(
        problem,
        z=problem.z[1:],
        values=sign * (problem.values[1:] - at_zero) / z,
        rounding=divided(problem.rounding + problem.rounding[0]),
        errors=None if problem.errors is None else divided(problem.errors),
        static=0 * at_zero,
        moments=problem.moments[:0],
        notes=(*notes, *problem.notes),
    )


def as_bosonic(answer: Answer, problem: Problem, omega: Array, eta: float) -> Answer:
    """Undo `as_fermionic` on its answer."""
    at_zero, sign = hermitian_part(problem.values[0]), _sign(problem)
    z, targets = problem.z[1:, None, None], (omega + 1j * eta)[:, None, None]
    noise = 1j * answer.noise.conj() * abs(z)
    value, slope = sign * answer.fermi_level
    error = abs(answer.fermi_level_error[0]) * (1 + 1j)
    return replace(
        answer,
        values=at_zero + sign * targets * answer.values,
        uncertainty=abs(targets) * answer.uncertainty,
        spread=abs(targets) * answer.spread,
        static=at_zero + sign * answer.total_weight,
        fit=np.concatenate([[at_zero], at_zero + sign * z * answer.fit]),
        noise=np.concatenate([noise[:1], noise]),
        used=np.r_[True, answer.used],
        fermi_level=np.array([at_zero + 1j * eta * value, value + 1j * eta * slope]),
        fermi_level_error=np.array([eta * error, error]),
    )


def _sign(problem: Problem) -> float:
    """+1 for the sign of a Green's function, −1 for a susceptibility, which falls from χ(0) > 0."""
    traces = np.trace(problem.values, axis1=1, axis2=2).real
    return 1.0 if np.median(traces[1:30]) >= traces[0] else -1.0
