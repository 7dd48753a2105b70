"""Turn what the user gave into arrays that the numerics can rely on, or say what is wrong with it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import check_limit
from ..numerics.arrays import Array, adjoint, as_matrices, hermitian_part
from ..samples import Samples
from ..settings import LEAST_FREQUENCIES
from .rounding import rounding_errors
from .series import Series, basis_for

_MOST_MOMENTS = 4


@dataclass(frozen=True)
class Problem:
    """A checked input. z rises through the upper half-plane, and a scalar is a 1 × 1 matrix.

    The attributes are as in `Channel`. A bosonic function has z[0] = 0.
    """

    z: Array
    values: Array
    rounding: Array
    errors: Array | None
    static: Array | None
    moments: Array
    is_scalar: bool
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    runs: Array | None = None
    covariance: Array | None = None
    series: Series | None = None
    tail_is_measured: bool = False


def checked_real_axis(omega: Any, eta: Any) -> tuple[Array, float]:
    points, height = checked_numbers("omega", omega), checked_numbers("eta", eta)
    if points.ndim != 1 or not points.size or points.imag.any():
        raise InputError("omega must be a list of real frequencies; give the distance from the axis as eta.")
    check_limit("real frequencies", len(points))
    if height.ndim or height.imag or height.real < 0:
        raise InputError(f"eta must be one real number, 0 or above, not {eta!r}.")
    return points.real.copy(), float(height.real)


def checked_problem(samples: Samples, n_iw: int | None = None, signed: bool = False) -> Problem:
    name = {"frequency": "z", "tau": "tau", "legendre": "the orders"}[samples.domain]
    points, values = checked_numbers(name, samples.z), checked_numbers("values", samples.values)
    _check_shapes(name, points, values)
    matrices = as_matrices(values)
    errors = None if samples.errors is None else _checked_errors(samples.errors, matrices.shape)
    runs = None if samples.runs is None else _checked_runs(samples.runs, values)
    parts = 2 if samples.domain == "frequency" else 1
    covariance = None if samples.covariance is None else _checked_covariance(samples, parts, matrices)

    size = matrices.shape[1]
    moments = _checked_moments([] if samples.moments is None else samples.moments, size, signed)
    problem = Problem(
        points, matrices, matrices, errors, None, moments, values.ndim == 1, runs=runs, covariance=covariance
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
    return replace(problem, static=static, tail_is_measured=samples.tail_is_measured)


def _in_upper_half_plane(given: Problem, n_iw: int | None, least_error: float, signed: bool) -> Problem:
    _check_axis(given.z)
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


def _from_series(given: Problem, samples: Samples, n_iw: int | None) -> Problem:
    is_legendre, points = samples.domain == "legendre", given.z.real
    beta = _checked_beta(given.z, samples)
    order = np.argsort(points)
    basis = basis_for(points[order] / (1 if is_legendre else beta), is_legendre, samples.bosonic)
    factor = (1 / beta if is_legendre else 1) * (beta / np.pi if samples.bosonic else 1)
    values = hermitian_part(given.values[order])
    if abs(given.values[order] - values).max() > 0.5 * abs(values).max():
        raise InputError(
            "In imaginary time a function is real, or a Hermitian matrix, and these values are not. Give the "
            "whole matrix, or the real and the imaginary part of an off-diagonal element one at a time."
        )
    errors = None if given.errors is None else given.errors[order].real
    covariance = None if given.covariance is None else given.covariance[np.ix_(order, order)]
    if covariance is not None:
        errors = as_matrices(np.sqrt(np.diag(covariance)))
    rounding, notes = rounding_errors(values)
    series = Series(
        basis,
        beta,
        factor * values,
        factor * max(samples.least_error, float(np.median(rounding.real))),
        None if errors is None else factor * errors,
        None if given.runs is None else factor * hermitian_part(given.runs[:, order]),
        None if covariance is None else factor**2 * covariance,
    )
    z, values, errors = (array[:n_iw] for array in series.on_matsubara())
    kept = series if n_iw is None else None
    rounding = (1 + 1j) * np.finfo(float).eps * abs(values)
    return Problem(z, values, rounding, errors, None, given.moments, given.is_scalar, notes, series=kept)


def _checked_beta(points: Array, samples: Samples) -> float:
    check_limit("input times", len(points))
    if len(points) < LEAST_FREQUENCIES or points.imag.any() or len(np.unique(points)) < len(points):
        raise InputError(f"Give at least {LEAST_FREQUENCIES} times or orders, real, and each of them once.")
    low, high = points.real.min(), points.real.max()
    beta = high if samples.beta is None and samples.domain == "tau" else samples.beta
    if beta is None or not 0 < beta < np.inf:
        raise InputError(f"beta must be a positive number, not {beta!r}.")
    if samples.domain == "tau" and (
        low < 0 or high > beta * (1 + 1e-9) or (samples.beta is None and low > 0)
    ):
        raise InputError(
            f"tau must go from 0 to β, not from {low:g} to {high:g}. If it lacks the ends, give beta too."
        )
    return float(beta)


def _checked_runs(given: Any, values: Array) -> Array | None:
    shapes = [np.shape(run) for run in given] if np.iterable(given) else [()]
    if odd := [place for place, shape in enumerate(shapes) if shape != values.shape]:
        raise InputError(
            f"Each of the runs must have the shape of values, {values.shape}, and run {odd[0]} has "
            f"{shapes[odd[0]]}. Give runs on one mesh, along the first axis."
        )
    if len(shapes) < 2:
        return None
    runs = checked_numbers("runs", given)
    if np.linalg.norm(runs.mean(axis=0) - values) > 10 * np.linalg.norm(
        runs - runs[0]
    ) + 1e-9 * np.linalg.norm(values):
        raise InputError("values lies far from all of the runs. Give their mean as values.")
    return runs[..., None, None] if values.ndim == 1 else runs


def _checked_covariance(samples: Samples, parts: int, values: Array) -> Array:
    covariance, size = checked_numbers("covariance", samples.covariance), parts * len(values)
    if values.shape[1] > 1 or samples.errors is not None:
        raise InputError(
            "covariance is for a scalar function, and takes the place of errors. Give errors alone."
        )
    if covariance.shape != (size, size) or covariance.imag.any():
        order = ", all real parts first" if parts == 2 else ""
        raise InputError(f"covariance must be a real {size} × {size} matrix{order}, not {covariance.shape}.")
    errors = np.sqrt(abs(np.diag(covariance))) + 1e-150
    correlation = covariance.real / np.outer(errors, errors)
    if abs(correlation - correlation.T).max() > 1e-4 or np.linalg.eigvalsh(correlation)[0] < -1e-3:
        raise InputError("covariance must be symmetric and positive semi-definite. Give that of the mean.")
    return covariance.real


def checked_numbers(name: str, given: Any) -> Array:
    try:
        array = np.asarray(given, dtype=complex)
    except (TypeError, ValueError) as failure:
        raise InputError(f"{name} must be an array of numbers: {failure}.") from None
    bad = ~np.isfinite(array)
    if bad.any():
        where = f", first at index {np.argwhere(bad)[0][0]}" if array.ndim else ""
        raise InputError(f"There is NaN or infinity in {name}{where}. Remove those points or recompute them.")
    return array


def _check_shapes(name: str, z: Array, values: Array) -> None:
    square = values.ndim == 3 and values.shape[1] == values.shape[2] > 0
    if z.ndim != 1 or not (values.ndim == 1 or square) or len(values) != len(z):
        raise InputError(
            f"{name} must have the shape (n_z,) and values (n_z,) or (n_z, n, n), "
            f"not {z.shape} and {values.shape}."
        )
    check_limit("orbitals in a block", values.shape[1] if square else 1)
    check_limit("input values", values.size)


def _check_axis(z: Array) -> None:
    if np.any((z.imag == 0) & (z.real != 0)):
        raise InputError(
            "z has points on the real axis. Give imaginary frequencies as complex numbers, z = 1j * omega_n."
        )
    if len(np.unique(z)) < len(z):
        raise InputError("A frequency occurs twice in z. Give one function at a time, each frequency once.")


def _checked_errors(given: Any, shape: tuple[int, ...]) -> Array:
    errors = checked_numbers("errors", given)
    if errors.shape not in ((), shape[:1], shape):
        raise InputError(
            f"errors must be one number, or have the shape of z or of values, not {errors.shape}."
        )
    if not errors.imag.any():
        errors = errors * (1 + 1j)
    if np.any(errors.real < 0) or np.any(errors.imag < 0):
        raise InputError("errors must not be negative. Give standard errors, or leave them to be estimated.")
    return np.broadcast_to(as_matrices(errors), shape)


def _checked_moments(given: Any, size: int, signed: bool) -> Array:
    numbers = np.atleast_1d(checked_numbers("moments", given))
    matrices = [checked_hermitian("each moment", moment, size, abs(numbers).max()) for moment in numbers]
    if len(matrices) > _MOST_MOMENTS or (matrices and not signed and np.diag(matrices[0]).real.min() < 0):
        raise InputError(
            f"moments must be up to {_MOST_MOMENTS} coefficients of 1/z, 1/z², …, the first one positive. "
            "Give the constant term as static."
        )
    return np.reshape(matrices, (-1, size, size))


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


def check_sign(problem: Problem) -> None:
    """Refuse the opposite sign convention. Noise on a constant has either sign, and passes."""
    low = np.trace(problem.values[:20], axis1=1, axis2=2)
    if np.all(low.imag > 1e-12 * abs(low)):
        raise InputError(
            "The input is acausal, so there is no physical member: Im f > 0 at positive frequencies, which "
            "is the opposite sign convention. Give −f if it falls as −1/z, or its complex conjugate if it "
            "belongs to negative frequencies. For an off-diagonal or anomalous function, give the kind 'signed'."
        )


def checked_hermitian(name: str, given: Any, size: int, scale: float) -> Array:
    matrix = checked_numbers(name, given)
    matrix = matrix * np.eye(size) if matrix.ndim == 0 else matrix
    if matrix.shape != (size, size):
        raise InputError(f"{name} must be a number or a {size} × {size} matrix, not of shape {matrix.shape}.")
    if abs(matrix - adjoint(matrix)).max() > 1e-2 * max(abs(matrix).max(), scale):
        raise InputError(f"{name} must be real, or a Hermitian matrix.")
    return hermitian_part(matrix)
