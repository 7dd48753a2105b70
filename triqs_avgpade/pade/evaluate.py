"""Evaluate members by Horner's rule, eight frequencies at a time.

Where P or Q cancels too far for plain double, the rule is compensated: the rounding errors of each step are
gathered in low parts. That is as exact as double-double, and cheaper.
"""

from typing import Any

import numpy as np

from ..numerics.arrays import Array
from ..numerics.formulas import Number, formula
from ..numerics.jit import kernel, pasted
from ..numerics.lanes import WIDTH, all_at_most, load, multiply_add, splat, split, store, store_complex
from ..numerics.threads import thread_map
from . import double_double as dd

_REAL, _IMAGINARY, _ANYWHERE = range(3)  # where the points lie
_BATCH = 64  # members that a thread evaluates at a time
_FEW_POINTS = 64
_LARGEST_POWER = 2.0**300  # |Q|² must not overflow
_LARGEST_FLOAT = np.finfo(float).max
_MOST_CANCELLATION = 2.0**15  # Σ |terms| / |sum|, at which plain double still gives about 1e-12
_LEAST_PHASE = 1e-9  # |Im f / Re f|, above which that error cannot change the sign of ρ


def evaluate(
    coefficients: Array, degrees: Array, z: Array, physical_only: bool = False, quick: bool = False
) -> tuple[Array, Array]:
    """Each member's values at z, shape (members, n_z), and whether it is finite with ρ ≥ 0 there.

    `coefficients` are as from `sweep.fit_members`, and `degrees`, of shape (members,), are those of Q.
    With `physical_only`, a member is dropped at its first negative ρ, and its row is left undefined.
    With `quick`, values on a line z = ω + iη are good to about 1e-12, and not to the last digit.
    """
    if len(z) > _FEW_POINTS and z.imag[0] and np.all(z.imag == z.imag[0]):
        # As polynomials in z − iη, the members have a real variable, which halves the work.
        shifted = np.empty_like(coefficients)
        _shift(coefficients, degrees, z.imag[0], np.empty((1, 4, coefficients.shape[2] + WIDTH)), shifted)
        coefficients, z = shifted, z.real + 0j
    options = physical_only, quick and not z.imag.any()
    far = abs(z) > _LARGEST_POWER ** (1 / degrees.max())
    if not far.any():
        return _evaluate_side(coefficients, degrees, z, False, *options)
    values = np.empty((len(degrees), len(z)), dtype=complex)
    values[:, far], physical_far = _evaluate_side(coefficients, degrees, 1 / z[far], True, *options)
    values[:, ~far], physical = _evaluate_side(coefficients, degrees, z[~far], False, *options)
    return values, physical & physical_far


def _evaluate_side(
    coefficients: Array, degrees: Array, z: Array, inverted: bool, physical_only: bool, quick: bool
) -> tuple[Array, Array]:
    points = split(z)
    values = np.empty((len(degrees), points.shape[1]), dtype=complex)
    physical = np.ones(len(degrees), dtype=bool)
    reach = split(abs(points[0]).reshape(-1, WIDTH).max(axis=1)) if quick else points  # of each eight points
    has_real, has_imag = np.count_nonzero(z.real), np.count_nonzero(z.imag)
    axis = _REAL if not has_imag else _ANYWHERE if has_real else _IMAGINARY
    options = axis, inverted, physical_only, quick

    def fill(rows: slice) -> None:
        members, floors = (coefficients[rows], degrees[rows]), np.empty_like(reach)
        _evaluate(*members, points, reach, *options, floors, values[rows], physical[rows])

    thread_map(fill, [slice(start, start + _BATCH) for start in range(0, len(degrees), _BATCH)], 0)
    return values[:, : len(z)], physical


@kernel
def _shift(coefficients: Array, degrees: Array, eta: float, work: Array, shifted: Array) -> None:
    """Horner's rule on polynomials: multiply by x + iη and add a coefficient, which waits in front."""
    for member in range(len(degrees)):
        for column in range(0, work.shape[2], WIDTH):
            dd.put_lanes(work, 0, column, dd.in_all_lanes((0.0, 0.0, 0.0, 0.0)))
        for done in range(degrees[member] + 1):
            for column in range(2):
                dd.put(work, 0, column, dd.get(coefficients, member, 2 * (degrees[member] - done) + column))
            for column in range(2 * done // WIDTH * WIDTH, -1, -WIDTH):
                lower, same = dd.get_lanes(work, 0, column), dd.get_lanes(work, 0, column + 2)
                advanced = _imaginary_step(same, splat(eta), lower)
                dd.put_lanes(work, 0, column + 2, _normalised(advanced))
        for column in range(0, shifted.shape[2], WIDTH):
            dd.put_lanes(shifted, member, column, dd.get_lanes(work, 0, column + 2))


@kernel
def _evaluate(
    coefficients: Array,
    degrees: Array,
    z: Array,
    reach: Array,
    axis: int,
    inverted: bool,
    physical_only: bool,
    quick: bool,
    floors: Array,
    values: Array,
    physical: Array,
) -> None:
    start = 0
    for member in range(len(degrees)):
        first, step = (0, 2) if inverted else (2 * degrees[member], -2)
        terms = first, first + (degrees[member] + 1) * step, step
        if quick:
            _find_floors(coefficients, member, terms, reach, floors)
        column = start
        for _ in range(z.shape[1] // WIDTH):
            x = real = imag = load(z, (0, column))
            is_settled = False
            if quick:
                real, imag, p_norm, q_norm = _ratio(_plain(coefficients, member, terms, x))
                is_settled = (
                    all_at_most(splat(floors[0, column // WIDTH]), p_norm)
                    & all_at_most(splat(floors[1, column // WIDTH]), q_norm)
                    & all_at_most(splat(_LEAST_PHASE**2) * real * real, imag * imag)
                )
            if not is_settled:
                parts = _compensated(coefficients, member, terms, x, load(z, (1, column)), axis)
                real, imag = _ratio(parts)[:2]
            store_complex(values, (member, column), real, imag)
            if not all_at_most(imag, splat(0.0)) & all_at_most(splat(-_LARGEST_FLOAT), imag):
                physical[member] = False
                if physical_only:
                    start = column  # the next member is likely to fail here too
                    break
            column = column + WIDTH if column + WIDTH < z.shape[1] else 0


@pasted
def _find_floors(coefficients: Array, member: int, terms: Any, reach: Array, floors: Array) -> None:
    """The least |P|² and |Q|² that need no compensation, for each `reach` of |x|."""
    for column in range(0, reach.shape[1], WIDTH):
        x, p, q = load(reach, (0, column)), splat(0.0), splat(0.0)
        for k in range(terms[0], terms[1], terms[2]):
            a, b = dd.get(coefficients, member, k), dd.get(coefficients, member, k + 1)
            p = multiply_add(p, x, splat(abs(a[0]) + abs(a[2])))
            q = multiply_add(q, x, splat(abs(b[0]) + abs(b[2])))
        store(floors, (0, column), splat(_MOST_CANCELLATION**-2) * p * p)
        store(floors, (1, column), splat(_MOST_CANCELLATION**-2) * q * q)


@pasted
def _plain(coefficients: Array, member: int, terms: Any, x: Any) -> Any:
    """Re P, Im P, Re Q and Im Q at real x, in a ninth of the operations of `_compensated`."""
    p_real = p_imag = q_real = q_imag = splat(0.0)
    for k in range(terms[0], terms[1], terms[2]):
        a, b = dd.get(coefficients, member, k), dd.get(coefficients, member, k + 1)
        p_real, p_imag = multiply_add(p_real, x, splat(a[0])), multiply_add(p_imag, x, splat(a[2]))
        q_real, q_imag = multiply_add(q_real, x, splat(b[0])), multiply_add(q_imag, x, splat(b[2]))
    return p_real, p_imag, q_real, q_imag


@pasted
def _compensated(coefficients: Array, member: int, terms: Any, x: Any, y: Any, axis: int) -> Any:
    """Re P, Im P, Re Q and Im Q at x + iy, as if in double-double."""
    p = q = dd.in_all_lanes((0.0, 0.0, 0.0, 0.0))
    for k in range(terms[0], terms[1], terms[2]):
        a = dd.in_all_lanes(dd.get(coefficients, member, k))
        b = dd.in_all_lanes(dd.get(coefficients, member, k + 1))
        if axis == _REAL:
            p, q = _real_step(p, x, a), _real_step(q, x, b)
        elif axis == _IMAGINARY:
            p, q = _imaginary_step(p, y, a), _imaginary_step(q, y, b)
        else:
            p, q = _complex_step(p, x, y, a), _complex_step(q, x, y, b)
    return p[0] + p[1], p[2] + p[3], q[0] + q[1], q[2] + q[3]


@formula
def _ratio(parts: dd.Complex) -> dd.Complex:
    """Re P/Q, Im P/Q, |P|² and |Q|²."""
    p_real, p_imag, q_real, q_imag = parts
    norm = q_real.times_plus(q_real, q_imag * q_imag)
    real = p_real.times_plus(q_real, p_imag * q_imag) / norm
    imag = p_imag.times_plus(q_real, -(p_real * q_imag)) / norm
    return real, imag, p_real.times_plus(p_real, p_imag * p_imag), norm


@formula
def _complex_step(p: dd.Complex, x: Any, y: Any, coefficient: dd.Complex) -> dd.Complex:
    """p·(x + iy) + coefficient. The low parts gather the rounding errors, and are never normalised."""
    return *_dot_add(p[:2], x, p[2:], -y, coefficient[:2]), *_dot_add(p[:2], y, p[2:], x, coefficient[2:])


@formula
def _real_step(p: dd.Complex, x: Any, coefficient: dd.Complex) -> dd.Complex:
    """`_complex_step` for y = 0, in half the operations."""
    return *_scale_add(p[:2], x, coefficient[:2]), *_scale_add(p[2:], x, coefficient[2:])


@formula
def _imaginary_step(p: dd.Complex, y: Any, coefficient: dd.Complex) -> dd.Complex:
    """`_complex_step` for x = 0, to the same bits: at the input, P and Q cancel down to those."""
    real, error = _product_sum(p[2], -y, coefficient[0])
    return real, p[3].times_plus(-y, coefficient[1]) + error, *_scale_add(p[:2], y, coefficient[2:])


@formula
def _normalised(a: dd.Complex) -> dd.Complex:
    return *dd.normalised(*a[:2]), *dd.normalised(*a[2:])


def _scale_add(a: dd.Real, x: Number, c: dd.Real) -> dd.Real:
    high, error = _product_sum(a[0], x, c[0])
    return high, a[1].times_plus(x, error + c[1])


def _dot_add(a: dd.Real, x: Number, b: dd.Real, y: Number, c: dd.Real) -> dd.Real:
    partial, first_error = _product_sum(a[0], x, c[0])
    high, second_error = _product_sum(b[0], y, partial)
    return high, a[1].times_plus(x, b[1].times_plus(y, first_error + c[1])) + second_error


def _product_sum(a: Number, x: Number, c: Number) -> dd.Real:
    """a·x + c and its error: `two_sum`, with the product's own error taken in by `product_minus`."""
    total = a * x + c
    product_rounded = total - c
    return total, dd.minus(c, total - product_rounded) + dd.product_minus(a, x, product_rounded)
