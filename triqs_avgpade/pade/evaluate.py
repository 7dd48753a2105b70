"""Evaluate members by Horner's rule with compensation, eight frequencies at a time."""

from typing import Any

import numpy as np

from ..numerics.arrays import Array
from ..numerics.jit import inlined, kernel
from ..numerics.lanes import WIDTH, fma, load, split, store
from ..numerics.threads import thread_map
from . import double_double as dd

_BATCH = 64  # members that a thread evaluates at a time
_FEW_POINTS = 64
_LARGEST_POWER = 2.0**300  # |Q|² must not overflow


def evaluate(
    coefficients: Array, degrees: Array, z: Array, physical_only: bool = False
) -> tuple[Array, Array]:
    """Each member's values at z, shape (members, n_z), and whether it is finite with ρ ≥ 0 there.

    With `physical_only`, a member is dropped at its first negative ρ, and its row is left undefined.
    """
    if len(z) > _FEW_POINTS and z.imag[0] and np.all(z.imag == z.imag[0]):
        # As polynomials in z − iη, the members have a real variable, which halves the work.
        shifted = np.zeros_like(coefficients)
        _shift(coefficients, degrees, z.imag[0], np.empty((1, 4, coefficients.shape[2] + WIDTH)), shifted)
        coefficients, z = shifted, z.real + 0j
    far = abs(z) > _LARGEST_POWER ** (1 / degrees.max())
    if not far.any():
        return _evaluate_side(coefficients, degrees, z, False, physical_only)
    values = np.empty((len(degrees), len(z)), dtype=complex)
    values[:, far], physical_far = _evaluate_side(coefficients, degrees, 1 / z[far], True, physical_only)
    values[:, ~far], physical = _evaluate_side(coefficients, degrees, z[~far], False, physical_only)
    return values, physical & physical_far


def _evaluate_side(
    coefficients: Array, degrees: Array, z: Array, inverted: bool, physical_only: bool
) -> tuple[Array, Array]:
    points = split(z)
    values = np.empty((len(degrees), points.shape[1]), dtype=complex)
    physical, options = np.ones(len(degrees), dtype=bool), (not z.imag.any(), inverted, physical_only)

    def fill(rows: slice) -> None:
        scratch = np.empty((2, WIDTH))
        _evaluate(coefficients[rows], degrees[rows], points, *options, scratch, values[rows], physical[rows])

    thread_map(fill, [slice(start, start + _BATCH) for start in range(0, len(degrees), _BATCH)], 0)
    return values[:, : len(z)], physical


@kernel
def _shift(coefficients: Array, degrees: Array, eta: float, work: Array, shifted: Array) -> None:
    """Horner's rule on polynomials: multiply by x + iη and add a coefficient, which waits in front."""
    height = dd.in_all_lanes((0.0, 0.0, eta, 0.0))
    for member in range(len(degrees)):
        for column in range(work.shape[2]):
            dd.put(work, 0, column, (0.0, 0.0, 0.0, 0.0))
        for done in range(degrees[member] + 1):
            for column in range(2):
                dd.put(work, 0, column, dd.get(coefficients, member, 2 * (degrees[member] - done) + column))
            for column in range(2 * done // WIDTH * WIDTH, -1, -WIDTH):
                lower, same = dd.get_lanes(work, 0, column), dd.get_lanes(work, 0, column + 2)
                dd.put_lanes(work, 0, column + 2, dd.multiply_add(height, same, lower))
        for column in range(shifted.shape[2]):
            dd.put(shifted, member, column, dd.get(work, 0, column + 2))


@kernel
def _evaluate(
    coefficients: Array,
    degrees: Array,
    z: Array,
    z_is_real: bool,
    inverted: bool,
    physical_only: bool,
    scratch: Array,
    values: Array,
    physical: Array,
) -> None:
    start = 0
    for member in range(len(degrees)):
        first, step = (0, 2) if inverted else (2 * degrees[member], -2)
        column = start
        for _ in range(z.shape[1] // WIDTH):
            x, y = load(z, (0, column)), load(z, (1, column))
            p = dd.in_all_lanes(dd.get(coefficients, member, first))
            q = dd.in_all_lanes(dd.get(coefficients, member, first + 1))
            for k in range(1, degrees[member] + 1):
                a = dd.in_all_lanes(dd.get(coefficients, member, first + k * step))
                b = dd.in_all_lanes(dd.get(coefficients, member, first + k * step + 1))
                if z_is_real:
                    p, q = _real_horner_step(p, x, a), _real_horner_step(q, x, b)
                else:
                    p, q = _horner_step(p, x, y, a), _horner_step(q, x, y, b)
            p_real, p_imag, q_real, q_imag = p[0] + p[1], p[2] + p[3], q[0] + q[1], q[2] + q[3]
            norm = fma(q_real, q_real, q_imag * q_imag)
            store(scratch, (0, 0), fma(p_real, q_real, p_imag * q_imag) / norm)
            store(scratch, (1, 0), fma(p_imag, q_real, -(p_real * q_imag)) / norm)
            for lane in range(WIDTH):
                values[member, column + lane] = complex(scratch[0, lane], scratch[1, lane])
                if not -np.inf < scratch[1, lane] <= 0:
                    physical[member] = False
            if physical_only and not physical[member]:
                start = column  # the next member is likely to fail here too
                break
            column = column + WIDTH if column + WIDTH < z.shape[1] else 0


@inlined
def _horner_step(p: dd.Complex, x: Any, y: Any, coefficient: dd.Complex) -> dd.Complex:
    """p·(x + iy) + coefficient. The low parts gather the rounding errors, and are never normalised."""
    real = _dot_add(p[0], p[1], x, p[2], p[3], -y, coefficient[0], coefficient[1])
    imag = _dot_add(p[0], p[1], y, p[2], p[3], x, coefficient[2], coefficient[3])
    return real[0], real[1], imag[0], imag[1]


@inlined
def _real_horner_step(p: dd.Complex, x: Any, coefficient: dd.Complex) -> dd.Complex:
    """`_horner_step` for y = 0, in half the operations."""
    real, real_error = _product_sum(p[0], x, coefficient[0])
    imag, imag_error = _product_sum(p[2], x, coefficient[2])
    return real, fma(p[1], x, real_error + coefficient[1]), imag, fma(p[3], x, imag_error + coefficient[3])


@inlined
def _dot_add(a: Any, a_low: Any, x: Any, b: Any, b_low: Any, y: Any, c: Any, c_low: Any) -> dd.Real:
    partial, first_error = _product_sum(a, x, c)
    high, second_error = _product_sum(b, y, partial)
    return high, fma(a_low, x, fma(b_low, y, first_error + c_low)) + second_error


@inlined
def _product_sum(a: Any, x: Any, c: Any) -> dd.Real:
    """a·x + c and its error: `two_sum`, with the product's own error taken in by the last `fma`."""
    total = a * x + c
    product_rounded = total - c
    return total, (c - (total - product_rounded)) + fma(a, x, -product_rounded)
