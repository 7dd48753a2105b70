"""Double-double arithmetic: a number is an unevaluated sum high + low, good to about 32 digits.

A real is the tuple (high, low) and a complex number (Re high, Re low, Im high, Im low). The parts are
floats or lanes. Arrays of complex numbers keep these four parts on their second-to-last axis.
"""

from typing import Any

from ..numerics.arrays import Array
from ..numerics.jit import inlined
from ..numerics.lanes import fma, load, splat, store

Real = tuple[Any, Any]
Complex = tuple[Any, Any, Any, Any]


@inlined
def two_sum(a: Any, b: Any) -> Real:
    """a + b, and its exact rounding error."""
    total = a + b
    b_rounded = total - a
    return total, (a - (total - b_rounded)) + (b - b_rounded)


@inlined
def normalised(high: Any, low: Any) -> Real:
    total = high + low
    return total, low - (total - high)


@inlined
def times(a: Real, b: Real) -> Real:
    """a·b. The low part may exceed the high part's last digit; `add` puts that right."""
    product = a[0] * b[0]
    return product, fma(a[0], b[1], fma(a[1], b[0], fma(a[0], b[0], -product)))


@inlined
def add(a: Real, b: Real) -> Real:
    high, low = two_sum(a[0], b[0])
    return normalised(high, low + (a[1] + b[1]))


@inlined
def add_three(a: Real, b: Real, c: Real) -> Real:
    partial, first_error = two_sum(a[0], b[0])
    high, second_error = two_sum(partial, c[0])
    return normalised(high, (first_error + (a[1] + b[1])) + (second_error + c[1]))


@inlined
def divide(a: Real, b: Real) -> Real:
    quotient = a[0] / b[0]
    remainder = fma(-quotient, b[1], fma(-quotient, b[0], a[0]) + a[1])
    return normalised(quotient, remainder / b[0])


@inlined
def negative(a: Complex) -> Complex:
    return -a[0], -a[1], -a[2], -a[3]


@inlined
def scaled(factor: Real, a: Complex) -> Complex:
    real, imag = times(factor, (a[0], a[1])), times(factor, (a[2], a[3]))
    return real[0], real[1], imag[0], imag[1]


@inlined
def multiply_add(a: Complex, b: Complex, c: Complex) -> Complex:
    """a·b + c."""
    a_real, a_imag, b_real, b_imag = (a[0], a[1]), (a[2], a[3]), (b[0], b[1]), (b[2], b[3])
    real = add_three(times(a_real, b_real), times((-a[2], -a[3]), b_imag), (c[0], c[1]))
    imag = add_three(times(a_real, b_imag), times(a_imag, b_real), (c[2], c[3]))
    return real[0], real[1], imag[0], imag[1]


@inlined
def get(array: Array, row: int, column: int) -> Complex:
    return array[row, 0, column], array[row, 1, column], array[row, 2, column], array[row, 3, column]


@inlined
def put(array: Array, row: int, column: int, a: Complex) -> None:
    array[row, 0, column], array[row, 1, column], array[row, 2, column], array[row, 3, column] = a


@inlined
def get_lanes(array: Array, row: int, column: int) -> Complex:
    return (
        load(array, (row, 0, column)),
        load(array, (row, 1, column)),
        load(array, (row, 2, column)),
        load(array, (row, 3, column)),
    )


@inlined
def put_lanes(array: Array, row: int, column: int, a: Complex) -> None:
    store(array, (row, 0, column), a[0])
    store(array, (row, 1, column), a[1])
    store(array, (row, 2, column), a[2])
    store(array, (row, 3, column), a[3])


@inlined
def in_all_lanes(a: Complex) -> Complex:
    return splat(a[0]), splat(a[1]), splat(a[2]), splat(a[3])
