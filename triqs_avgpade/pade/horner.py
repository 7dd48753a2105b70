"""The steps of Horner's rule with compensation, which is as exact as double-double, and cheaper."""

from typing import Any

from ..numerics.formulas import Number, formula
from . import double_double as dd


@formula
def ratio(parts: dd.Complex) -> dd.Complex:
    """Re P/Q, Im P/Q, |P|² and |Q|²."""
    p_real, p_imag, q_real, q_imag = parts
    norm = q_real.times_plus(q_real, q_imag * q_imag)
    real = p_real.times_plus(q_real, p_imag * q_imag) / norm
    imag = p_imag.times_plus(q_real, -(p_real * q_imag)) / norm
    return real, imag, p_real.times_plus(p_real, p_imag * p_imag), norm


@formula
def step(p: dd.Complex, x: Any, y: Any, coefficient: dd.Complex) -> dd.Complex:
    """p·(x + iy) + coefficient. The low parts gather the rounding errors, and are never normalised."""
    return *_dot_add(p[:2], x, p[2:], -y, coefficient[:2]), *_dot_add(p[:2], y, p[2:], x, coefficient[2:])


@formula
def real_step(p: dd.Complex, x: Any, coefficient: dd.Complex) -> dd.Complex:
    """`step` for y = 0, in half the operations."""
    return *_scale_add(p[:2], x, coefficient[:2]), *_scale_add(p[2:], x, coefficient[2:])


@formula
def imaginary_step(p: dd.Complex, y: Any, coefficient: dd.Complex) -> dd.Complex:
    """`step` for x = 0, to the same bits: at the input, P and Q cancel so far that these show."""
    real, error = _product_sum(p[2], -y, coefficient[0])
    return real, p[3].times_plus(-y, coefficient[1]) + error, *_scale_add(p[:2], y, coefficient[2:])


@formula
def normalised(a: dd.Complex) -> dd.Complex:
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
