"""Turn what the user gave into arrays that the numerics can rely on, or say what is wrong with it."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array, adjoint, as_matrices, hermitian_part
from .limits import LEAST_FREQUENCIES, check_limit
from .samples import Samples

_MOST_MOMENTS = 4


def checked_real_axis(omega: Any, eta: Any) -> tuple[Array, float]:
    points, height = checked_numbers("omega", omega), checked_numbers("eta", eta)
    if points.ndim != 1 or not points.size or points.imag.any():
        raise InputError("omega must be a list of real frequencies; give the distance from the axis as eta.")
    check_limit("real frequencies", len(points))
    if height.ndim or height.imag or height.real < 0:
        raise InputError(f"eta must be one real number, 0 or above, not {eta!r}.")
    return points.real.copy(), float(height.real)


def checked_beta(points: Array, samples: Samples) -> float:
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
        remedy = "If it lacks the ends, give beta too" if samples.beta is None else f"Check beta, {beta:g}"
        raise InputError(f"tau must go from 0 to β, not from {low:g} to {high:g}. {remedy}.")
    return float(beta)


def checked_runs(given: Any, values: Array) -> Array | None:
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


def checked_covariance(samples: Samples, parts: int, values: Array) -> Array:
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


def check_shapes(name: str, z: Array, values: Array) -> None:
    square = values.ndim == 3 and values.shape[1] == values.shape[2] > 0
    if z.ndim != 1 or not (values.ndim == 1 or square) or len(values) != len(z):
        raise InputError(
            f"{name} must have the shape (n_z,) and values (n_z,) or (n_z, n, n), "
            f"not {z.shape} and {values.shape}."
        )
    check_limit("orbitals in a block", values.shape[1] if square else 1)
    check_limit("input values", values.size)


def check_axis(z: Array) -> None:
    if np.any((z.imag == 0) & (z.real != 0)):
        raise InputError(
            "z has points on the real axis. Give imaginary frequencies as complex numbers, z = 1j * omega_n."
        )
    if len(np.unique(z)) < len(z):
        raise InputError("A frequency occurs twice in z. Give one function at a time, each frequency once.")


def checked_errors(given: Any, shape: tuple[int, ...]) -> Array:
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


def checked_moments(given: Any, size: int, signed: bool) -> Array:
    numbers = np.atleast_1d(checked_numbers("moments", given))
    matrices = [checked_hermitian("each moment", moment, size, abs(numbers).max()) for moment in numbers]
    if len(matrices) > _MOST_MOMENTS or (matrices and not signed and np.diag(matrices[0]).real.min() < 0):
        raise InputError(
            f"moments must be up to {_MOST_MOMENTS} coefficients of 1/z, 1/z², …, the first one positive. "
            "Give the constant term as static."
        )
    return np.reshape(matrices, (-1, size, size))


def checked_hermitian(name: str, given: Any, size: int, scale: float) -> Array:
    matrix = checked_numbers(name, given)
    matrix = matrix * np.eye(size) if matrix.ndim == 0 else matrix
    if matrix.shape != (size, size):
        raise InputError(f"{name} must be a number or a {size} × {size} matrix, not of shape {matrix.shape}.")
    if abs(matrix - adjoint(matrix)).max() > 1e-2 * max(abs(matrix).max(), scale):
        raise InputError(f"{name} must be real, or a Hermitian matrix.")
    return hermitian_part(matrix)
