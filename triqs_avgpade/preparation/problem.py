"""Bring what the user gave into one form: matrices at rising frequencies in the upper half-plane."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array, adjoint, as_matrices, hermitian_part
from .channel import Checked
from .checks import (
    check_axis,
    check_shapes,
    checked_beta,
    checked_covariance,
    checked_errors,
    checked_hermitian,
    checked_moments,
    checked_numbers,
    checked_runs,
)
from .limits import LEAST_FREQUENCIES, check_limit
from .noise import rounding_errors
from .samples import Samples
from .series import Series, basis_for, resolvable_beta, times_in_use

_CLEARLY = 5.0  # standard errors


@dataclass(frozen=True)
class Problem(Checked[Array]):
    """The whole input as matrices, with the remarks on it. A scalar is 1 × 1, and a boson has z[0] = 0."""

    is_scalar: bool = False
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()


def checked_problem(samples: Samples, n_iw: int | None = None, signed: bool = False) -> Problem:
    """Check `samples`, and keep their lowest `n_iw` frequencies. A `signed` spectrum may be negative."""
    name = {"frequency": "z", "tau": "tau", "legendre": "the orders"}[samples.domain]
    points, values = checked_numbers(name, samples.z), checked_numbers("values", samples.values)
    check_shapes(name, points, values)
    matrices = as_matrices(values)
    errors = None if samples.errors is None else checked_errors(samples.errors, matrices.shape)
    errors = errors if errors is not None and errors.any() else None  # some solvers write a column of zeros
    runs = None if samples.runs is None else checked_runs(samples.runs, values)
    parts = 2 if samples.domain == "frequency" else 1
    covariance = None if samples.covariance is None else checked_covariance(samples, parts, matrices)

    size = matrices.shape[1]
    moments = checked_moments([] if samples.moments is None else samples.moments, size, signed)
    problem = Problem(
        points, matrices, matrices, errors, None, moments, runs, covariance, is_scalar=values.ndim == 1
    )
    if samples.domain == "frequency":
        problem = _in_upper_half_plane(problem, n_iw, samples.least_error, signed)
    else:
        problem = _from_series(problem, samples, n_iw)
    if len(problem.z) < LEAST_FREQUENCIES:
        raise InputError(
            f"Too few frequencies: {len(problem.z)} positive ones. Give at least {LEAST_FREQUENCIES}."
        )

    scale = abs(problem.values[0]).max()
    static = None if samples.static is None else checked_hermitian("static", samples.static, size, scale)
    if samples.domain != "frequency":  # a series does not hold the static part
        static = np.zeros((size, size), dtype=complex) if static is None else static
        problem = replace(problem, values=problem.values + static * (not samples.bosonic))
    return replace(
        problem,
        static=static,
        tail_is_measured=samples.tail_is_measured,
        symmetric=samples.symmetric,
        from_file=samples.from_file,
    )


def _in_upper_half_plane(given: Problem, n_iw: int | None, least_error: float, signed: bool) -> Problem:
    check_axis(given.z)
    chosen, doubts = _upper_half_plane(given.z, given.values)
    chosen = chosen[:n_iw]
    check_limit("input frequencies", len(chosen))
    mirrored = given.z[chosen].imag < 0

    def folded(matrices: Array) -> Array:
        matrices = matrices[..., chosen, :, :]
        return np.where(mirrored[:, None, None], adjoint(matrices), matrices) if mirrored.any() else matrices

    values, covariance = folded(given.values), given.covariance
    rounding, notes = rounding_errors(values)
    errors = None if given.errors is None else given.errors[chosen]
    if covariance is not None:
        rows, signs = np.r_[chosen, len(given.z) + chosen], np.r_[np.ones(len(chosen)), 1 - 2 * mirrored]
        covariance = covariance[np.ix_(rows, rows)] * np.outer(signs, signs)
        errors = as_matrices(np.sqrt(np.diag(covariance)).reshape(2, -1).T @ [1, 1j])
    return replace(
        given,
        z=np.where(mirrored, given.z[chosen].conj(), given.z[chosen]),
        values=values,
        rounding=np.maximum(rounding.real, least_error) + 1j * np.maximum(rounding.imag, least_error),
        errors=errors,
        runs=None if given.runs is None else folded(given.runs),
        covariance=covariance,
        notes=notes,
        doubts=() if signed else doubts,  # an off-diagonal element mirrors to its partner, not to itself
    )


def _upper_half_plane(z: Array, values: Array) -> tuple[Array, tuple[str, ...]]:
    """One index for each frequency, in rising order; a negative one only if its partner is missing."""
    folded = z.real + 1j * abs(z.imag)
    order = np.lexsort((z.real, abs(z.imag)))
    paired = np.flatnonzero(abs(np.diff(folded[order])) <= 1e-10 * abs(folded[order][1:]))
    first, second = order[paired], order[paired + 1]
    upper, lower = np.where(z[first].imag > 0, [first, second], [second, first])
    doubts: tuple[str, ...] = ()
    if np.linalg.norm(values[upper[:8]] - adjoint(values[lower[:8]])) > 0.1 * np.linalg.norm(
        values[upper[:8]]
    ):
        doubts = ("f(−iω) is not the adjoint of f(iω), as it must be; the positive frequencies were used",)
    return order[~np.isin(order, lower)], doubts


def _from_series(given: Problem, samples: Samples, n_iw: int | None) -> Problem:
    is_legendre, points = samples.domain == "legendre", given.z.real
    beta = checked_beta(given.z, samples)
    order, mirrored = np.argsort(points), np.zeros(len(points), dtype=bool)
    notes: tuple[str, ...] = ()
    if not is_legendre:
        beta = resolvable_beta(points, beta)
        order, mirrored, notes = times_in_use(points, beta, samples)
    points = np.where(mirrored, beta - points[order], points[order])
    basis = basis_for(points / (1 if is_legendre else beta), is_legendre, samples.bosonic)

    def arranged(matrices: Array) -> Array:
        matrices = hermitian_part(matrices[..., order, :, :])
        return np.where(mirrored[:, None, None], matrices.conj(), matrices) if mirrored.any() else matrices

    factor = (1 / beta if is_legendre else 1) * (beta / np.pi if samples.bosonic else 1)
    values = arranged(given.values)
    if abs(given.values - hermitian_part(given.values)).max() > 0.5 * abs(values).max():
        raise InputError(
            "In imaginary time a function is real, or a Hermitian matrix, and these values are not. Give the "
            "whole matrix, or the real and the imaginary part of an off-diagonal element one at a time."
        )
    errors = None if given.errors is None else given.errors[order].real
    covariance = None if given.covariance is None else given.covariance[np.ix_(order, order)]
    if covariance is not None:
        errors = as_matrices(np.sqrt(np.diag(covariance)))
    rounding, on_rounding = rounding_errors(values)
    notes += on_rounding
    series = Series(
        basis,
        beta,
        factor * values,
        factor * max(samples.least_error, float(np.median(rounding.real))),
        None if errors is None else factor * errors,
        None if given.runs is None else factor * arranged(given.runs),
        None if covariance is None else factor**2 * covariance,
        samples.beta is None and samples.symmetric is not False,
    )
    z, values, errors = (array[:n_iw] for array in series.on_matsubara())
    kept = series if n_iw is None else None
    rounding = (1 + 1j) * np.finfo(float).eps * abs(values)
    return Problem(
        z,
        values,
        rounding,
        errors,
        moments=given.moments,
        series=kept,
        is_scalar=given.is_scalar,
        notes=notes,
    )


def check_sign(problem: Problem) -> None:
    """Refuse the opposite sign convention. Noise on a constant has either sign, and passes."""
    if problem.series is not None and not problem.bosonic:
        series = problem.series
        traces, errors = (np.trace(a, axis1=1, axis2=2).real for a in (series.values, series.point_errors()))
        if series.basis.constant @ traces > _CLEARLY * errors.max() * np.linalg.norm(series.basis.constant):
            raise InputError(
                "This function of time is positive, and that of a fermion is negative. For a susceptibility "
                "or another bosonic function, give bosonic=True (--bosonic). For a fermion in the opposite "
                "sign convention, give −f. For an off-diagonal or anomalous one, give the kind 'signed'."
            )
        return
    low = np.trace(problem.values[:20], axis1=1, axis2=2)
    if np.all(low.imag > 1e-12 * abs(low)):
        raise InputError(
            "The input is acausal, so there is no physical member: Im f > 0 at positive frequencies, which "
            "is the opposite sign convention. Give −f if it falls as −1/z, or its complex conjugate if it "
            "belongs to negative frequencies. For an off-diagonal or anomalous function, give the kind "
            "'signed'."
        )
