"""A bosonic function χ has a spectrum with the sign of ω, so we continue (χ(z) − χ(0)) / z in its place."""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array, hermitian_part
from .problem import Problem

_ON_THE_GRID = 0.01  # of its step; files round their frequencies
_FIRST_POINTS = 12


def has_bosonic_steps(z: Array) -> bool:
    """Whether these positive frequencies are multiples of the first, and not only odd ones."""
    ratios = z[:_FIRST_POINTS] / z[0]
    return bool(
        np.all(abs(ratios - ratios.real.round()) < _ON_THE_GRID) and np.any(ratios.real.round() % 2 == 0)
    )


def is_bosonic(problem: Problem) -> bool:
    """A point at 0 says so, unless it is one of the nodes of a quadrature, and Im f is that of a fermion."""
    if problem.z[0] != 0:
        return False
    traces = np.trace(problem.values[1:], axis1=1, axis2=2)
    return problem.series is not None or has_bosonic_steps(problem.z[1:]) or not np.all(traces.imag < 0)


def without_zero(problem: Problem) -> Problem:
    """For a function that is not bosonic. The point lies on the real axis, where no member is fitted."""
    if problem.z[0] != 0:
        doubt = "the frequencies are bosonic, but ν = 0 is missing; add that point, which marks them so"
        traces = np.trace(problem.values[:_FIRST_POINTS], axis1=1, axis2=2)
        is_suspect = has_bosonic_steps(problem.z) and abs(traces.imag).sum() < abs(np.diff(traces.real)).sum()
        return replace(problem, doubts=(doubt, *problem.doubts)) if is_suspect else problem
    note = (
        "the frequencies are no bosonic grid, so the function was taken as fermionic, without its point at 0"
    )
    rows = np.delete(np.arange(2 * len(problem.z)), [0, len(problem.z)])
    return replace(
        problem,
        z=problem.z[1:],
        values=problem.values[1:],
        rounding=problem.rounding[1:],
        errors=None if problem.errors is None else problem.errors[1:],
        runs=None if problem.runs is None else problem.runs[:, 1:],
        covariance=None if problem.covariance is None else problem.covariance[np.ix_(rows, rows)],
        notes=(note, *problem.notes),
    )


def as_fermionic(problem: Problem) -> Problem:
    """The quotient, with the sign that makes its spectrum positive. It has no static part."""
    z, at_zero, sign = problem.z[1:, None, None], hermitian_part(problem.values[0]), sign_of(problem)

    def divided(errors: Array) -> Array:
        return 1j * errors[1:].conj() / abs(z)  # dividing by iν swaps the real and the imaginary part

    is_given = problem.static is not None and problem.static.any()
    whose = "file's" if {"static", "moments"} & set(problem.from_file) else "given"
    unused = f"the {whose} static part and moments are not used for a bosonic function"
    notes = [unused] if is_given or len(problem.moments) else []
    return replace(
        problem,
        z=problem.z[1:],
        values=sign * (problem.values[1:] - at_zero) / z,
        rounding=divided(problem.rounding + problem.rounding[0]),
        errors=None if problem.errors is None else divided(problem.errors),
        runs=None
        if problem.runs is None
        else sign * (problem.runs[:, 1:] - hermitian_part(problem.runs[:, :1])) / z,
        covariance=None if problem.covariance is None else _divided_covariance(problem.covariance, z.ravel()),
        series=problem.series and problem.series.mapped(lambda values: sign * values, lambda errors: errors),
        static=0 * at_zero,
        bosonic=True,
        moments=problem.moments[:0],
        notes=(*notes, *problem.notes),
    )


def _divided_covariance(covariance: Array, z: Array) -> Array:
    """That of (χ(z) − Re χ(0)) / z."""
    step = np.eye(len(z), len(z) + 1, 1)
    rows = np.column_stack([step - np.eye(1, len(z) + 1), 1j * step]) / z[:, None]
    rows = np.r_[rows.real, rows.imag]
    return rows @ covariance @ rows.T


def sign_of(problem: Problem) -> float:
    """+1 for the sign of a Green's function, −1 for a susceptibility, which falls from χ(0) > 0."""
    traces = np.trace(problem.values, axis1=1, axis2=2).real
    return 1.0 if np.median(traces[1:30]) >= traces[0] else -1.0
