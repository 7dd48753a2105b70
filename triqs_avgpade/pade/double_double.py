"""Double-double arithmetic: a number is an unevaluated sum high + low, good to about 32 digits.

A real is the tuple (high, low) and a complex number (Re high, Re low, Im high, Im low). The parts are
floats or lanes. Arrays of complex numbers have three axes, and keep these four parts on the middle one.

Members with N ≥ 70 are decided by rounding. Any change to the order of these operations changes them.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..numerics.formulas import Number, formula
from ..numerics.lanes import LANES, in_every_lane, intrinsic

Real = tuple[Any, Any]
Complex = tuple[Any, Any, Any, Any]

_SPLITTER = 2.0**27 + 1  # cuts a double into halves whose products are exact


def minus(a: Number, b: Number) -> Number:
    """a − b as a + (−1)·b, to the same bits. Double-double keeps the adders busy and the multipliers idle."""
    return b.times_plus(b.constant(-1.0), a) if a.can_fuse else a - b


def two_sum(a: Number, b: Number) -> Real:
    """a + b, and its exact rounding error."""
    total = a + b
    if a.can_order:  # the same bits in fewer steps
        smaller, larger = a.by_size(b)
        return total, minus(smaller, minus(total, larger))
    b_rounded = total - a
    return total, minus(a, minus(total, b_rounded)) + minus(b, b_rounded)


def product_minus(a: Number, b: Number, near: Number) -> Number:
    """The exact a·b less a number near it. Without a fused multiply-add, by Dekker's product."""
    if a.can_fuse:
        return a.times_plus(b, -near)
    product, (a_high, a_low), (b_high, b_low) = a * b, _halves(a), _halves(b)
    error = a_high * b_high - product + a_high * b_low + a_low * b_high + a_low * b_low
    return product - near + error


def _halves(a: Number) -> Real:
    large = a * a.constant(_SPLITTER)
    high = large - (large - a)
    return high, a - high


def normalised(high: Number, low: Number) -> Real:
    total = high + low
    return total, low - (total - high)


def times(a: Real, b: Real) -> Real:
    """a·b. The low part may exceed the high part's last digit; `add` puts that right."""
    product = a[0] * b[0]
    return product, a[0].times_plus(b[1], a[1].times_plus(b[0], product_minus(a[0], b[0], product)))


def add(a: Real, b: Real) -> Real:
    high, low = two_sum(a[0], b[0])
    return normalised(high, low + (a[1] + b[1]))


def add_three(a: Real, b: Real, c: Real) -> Real:
    partial, first_error = two_sum(a[0], b[0])
    high, second_error = two_sum(partial, c[0])
    return normalised(high, (first_error + (a[1] + b[1])) + (second_error + c[1]))


def divide(a: Real, b: Real) -> Real:
    quotient = a[0] / b[0]
    remainder = (-quotient).times_plus(b[1], a[1] - product_minus(quotient, b[0], a[0]))
    return normalised(quotient, remainder / b[0])


@formula
def negative(a: Complex) -> Complex:
    return -a[0], -a[1], -a[2], -a[3]


@formula
def scaled(factor: Real, a: Complex) -> Complex:
    return *times(factor, a[:2]), *times(factor, a[2:])


@formula
def multiply_add(a: Complex, b: Complex, c: Complex) -> Complex:
    """a·b + c."""
    real = add_three(times(a[:2], b[:2]), times((-a[2], -a[3]), b[2:]), c[:2])
    imag = add_three(times(a[:2], b[2:]), times(a[2:], b[:2]), c[2:])
    return *real, *imag


def _access(part_type: Any) -> tuple[Any, Any]:
    """How kernels read and write array[row, :, column], as floats or as lanes. Bounds are not checked."""

    def pointers(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
        array_type = signature.args[0]
        array = context.make_array(array_type)(context, builder, arguments[0])
        indices = ([arguments[1], ir.IntType(64)(part), arguments[2]] for part in range(4))
        firsts = (cgutils.get_item_pointer(context, builder, array_type, array, index) for index in indices)
        return [builder.bitcast(first, context.get_value_type(part_type).as_pointer()) for first in firsts]

    def read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = [builder.load(part, align=8) for part in pointers(context, builder, signature, arguments)]
        return context.make_tuple(builder, signature.return_type, parts)

    def write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for part, pointer in enumerate(pointers(context, builder, signature, arguments)):
            builder.store(builder.extract_value(arguments[3], part), pointer, align=8)
        return context.get_dummy_value()

    number, index = types.UniTuple(part_type, 4), types.int64
    return (
        intrinsic(lambda _, array, row, column: (number(array, index, index), read)),
        intrinsic(lambda _, array, row, column, a: (types.void(array, index, index, number), write)),
    )


get, put = _access(types.float64)
get_lanes, put_lanes = _access(LANES)


@intrinsic
def in_all_lanes(_: Any, a: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = [in_every_lane(builder, part) for part in cgutils.unpack_tuple(builder, arguments[0])]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(LANES, 4)(types.UniTuple(types.float64, 4)), generate
