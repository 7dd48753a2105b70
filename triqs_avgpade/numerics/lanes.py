"""Eight doubles that Numba handles as one value, so that each operation is one SIMD instruction.

The loops of the kernels are too short for the compiler's own vectoriser. LLVM splits the eight lanes
to suit the processor. `+`, `-`, `*`, `/` and `multiply_add` work on lanes as they do on floats.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_jitable, register_model, type_callable

from .arrays import Array

intrinsic: Any = extending.intrinsic  # its stubs know nothing of the first, hidden argument

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


LANES = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def padded(count: int) -> int:
    """The next multiple of the width."""
    return -(-count // WIDTH) * WIDTH


@register_jitable
def aligned(rows: int, columns: int) -> Array:
    """Zeros that start on a cache line, in Python or in a kernel. Lanes across two lines load twice."""
    memory = np.zeros(rows * columns + WIDTH)
    start = WIDTH - np.int64(memory.ctypes.data) // 8 % WIDTH
    return memory[start : start + rows * columns].reshape(rows, columns)


def aligned_copy(matrix: Array) -> Array:
    copy = aligned(*matrix.shape)
    copy[:] = matrix
    return copy


def split(z: Array) -> Array:
    """Complex points as a row of real and a row of imaginary parts, padded with the first point."""
    points = np.empty((2, padded(len(z))))
    points[0, : len(z)], points[1, : len(z)] = z.real, z.imag
    points[:, len(z) :] = points[:, :1]
    return points


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, arguments[0])
    index = [
        context.cast(builder, value, value_type, types.intp)
        for value, value_type in zip(cgutils.unpack_tuple(builder, arguments[1]), index_type, strict=True)
    ]
    first = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(first, _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The eight doubles of a C-ordered array that start at the index tuple. Bounds are not checked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return LANES(array, index), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.void(array, index, value), generate


@intrinsic
def store_complex(_: Any, array: Any, index: Any, real: Any, imag: Any) -> Any:
    """`store` for a complex array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        in_turn = [lane + part for lane in range(WIDTH) for part in (0, WIDTH)]
        pairs = builder.shuffle_vector(*arguments[2:], ir.VectorType(ir.IntType(32), 2 * WIDTH)(in_turn))
        first = _address(context, builder, signature, arguments)
        builder.store(pairs, builder.bitcast(first, pairs.type.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.void(array, index, real, imag), generate


def in_every_lane(builder: Any, value: Any) -> Any:
    """Emit the instructions of `splat`."""
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """One float in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return in_every_lane(builder, arguments[0])

    return LANES(types.float64), generate


@intrinsic
def all_at_most(_: Any, a: Any, b: Any) -> Any:
    """Whether a ≤ b in every lane. With a NaN it is not."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<=", *arguments), ir.IntType(WIDTH))
        return builder.icmp_signed("==", bits, bits.type(-1))

    return types.boolean(LANES, LANES), generate


def call_llvm(builder: Any, name: str, *operands: Any) -> Any:
    """Emit one of LLVM's own functions, on floats or on lanes."""
    operand = operands[0].type
    name = f"llvm.{name}." + (f"v{WIDTH}f64" if operand == _VECTOR else "f64")
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(operand, [operand] * len(operands)), name
    )
    return builder.call(function, operands)


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c for three floats or three lanes, fused only where the processor can."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return call_llvm(builder, "fmuladd", *arguments)

    return a(a, a, a), generate


@intrinsic
def lane_sum(_: Any, value: Any) -> Any:
    """The sum of the lanes, pairwise, in the same order on every processor."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        while (half := vector.type.count // 2) > 0:
            mask = ir.VectorType(ir.IntType(32), half)
            halves = (mask(list(range(start, start + half))) for start in (0, half))
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, lanes) for lanes in halves))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(LANES), generate


def _define(operation: Any, instruction: str, arity: int) -> None:
    def unary(a: Any) -> Any:
        return LANES if a == LANES else None

    def binary(a: Any, b: Any) -> Any:
        return LANES if a == b == LANES else None

    type_callable(operation)(lambda context: unary if arity == 1 else binary)
    lower_builtin(operation, *[_Lanes] * arity)(
        lambda context, builder, signature, arguments: getattr(builder, instruction)(*arguments)
    )


_define(operator.add, "fadd", 2)
_define(operator.sub, "fsub", 2)
_define(operator.mul, "fmul", 2)
_define(operator.truediv, "fdiv", 2)
_define(operator.neg, "fneg", 1)
