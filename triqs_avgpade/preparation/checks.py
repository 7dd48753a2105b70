"""Turn what the user gave into arrays that the numerics can rely on, or say what is wrong with it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import check_limit
from ..numerics.arrays import Array, adjoint, as_matrices, hermitian_part
from ..samples import Samples
from ..settings import LEAST_FREQUENCIES
from .rounding import rounding_errors

_MOST_MOMENTS = 4


@dataclass(frozen=True)
class Problem:
    """A checked input. z rises through the upper half-plane, and a scalar is a 1 × 1 matrix.

    `errors` and `rounding` are complex, as in `Channel`. A bosonic function has z[0] = 0.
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


def checked_real_axis(omega: Any, eta: Any) -> tuple[Array, float]:
    points, height = checked_numbers("omega", omega), checked_numbers("eta", eta)
    if points.ndim != 1 or not points.size or points.imag.any():
        raise InputError("omega must be a list of real frequencies; give the distance from the axis as eta.")
    check_limit("real frequencies", len(points))
    if height.ndim or height.imag or height.real < 0:
        raise InputError(f"eta must be one real number, 0 or above, not {eta!r}.")
    return points.real.copy(), float(height.real)


def checked_problem(samples: Samples, n_iw: int | None = None) -> Problem:
    z, values = checked_numbers("z", samples.z), checked_numbers("values", samples.values)
    _check_shapes(z, values)
    _check_axis(z)
    is_scalar, values = values.ndim == 1, as_matrices(values)
    errors = None if samples.errors is None else _checked_errors(samples.errors, values.shape)

    chosen, doubts = _upper_half_plane(z, values)
    chosen = chosen[:n_iw]
    mirrored = z[chosen].imag < 0
    z, values = z[chosen], values[chosen]
    z[mirrored], values[mirrored] = z[mirrored].conj(), adjoint(values[mirrored])
    if len(z) < LEAST_FREQUENCIES:
        raise InputError(f"Too few frequencies: {len(z)} positive ones. Give at least {LEAST_FREQUENCIES}.")

    size, scale = values.shape[1], abs(values[0]).max()
    static = None if samples.static is None else checked_hermitian("static", samples.static, size, scale)
    moments = _checked_moments([] if samples.moments is None else samples.moments, size)
    rounding, notes = rounding_errors(values)
    errors = None if errors is None else errors[chosen]
    return Problem(z, values, rounding, errors, static, moments, is_scalar, notes, doubts)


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


def _check_shapes(z: Array, values: Array) -> None:
    square = values.ndim == 3 and values.shape[1] == values.shape[2] > 0
    if z.ndim != 1 or not (values.ndim == 1 or square) or len(values) != len(z):
        raise InputError(
            "z must have the shape (n_z,) and values (n_z,) or (n_z, n, n), "
            f"not {z.shape} and {values.shape}."
        )
    check_limit("input frequencies", len(z))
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


def _checked_moments(given: Any, size: int) -> Array:
    numbers = np.atleast_1d(checked_numbers("moments", given))
    matrices = [checked_hermitian("each moment", moment, size, abs(numbers).max()) for moment in numbers]
    if len(matrices) > _MOST_MOMENTS or (matrices and np.diag(matrices[0]).real.min() < 0):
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
            "belongs to negative frequencies."
        )


def checked_hermitian(name: str, given: Any, size: int, scale: float) -> Array:
    matrix = checked_numbers(name, given)
    matrix = matrix * np.eye(size) if matrix.ndim == 0 else matrix
    if matrix.shape != (size, size):
        raise InputError(f"{name} must be a number or a {size} × {size} matrix, not of shape {matrix.shape}.")
    if abs(matrix - adjoint(matrix)).max() > 1e-2 * max(abs(matrix).max(), scale):
        raise InputError(f"{name} must be real, or a Hermitian matrix.")
    return hermitian_part(matrix)
