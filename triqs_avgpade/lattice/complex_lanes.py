"""Complex numbers and matrices in SIMD lanes, for the sum over k. Each lane holds one frequency.

A number is a pair of lanes, the real and the imaginary parts. In memory it is an entry of 16 doubles in a
flat array, and an m × m matrix is m² consecutive entries.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..numerics.arrays import Array
from ..numerics.jit import inlined, pasted
from ..numerics.lanes import WIDTH, aligned, call_llvm, intrinsic, load, multiply_add, padded, splat, store

ENTRY = 2 * WIDTH
_MOST_UNROLLED = 6  # orbitals; each size up to here gets code of its own, which is up to twice as fast
_LANES = ir.VectorType(ir.DoubleType(), WIDTH)


def unrolled_for(size: int) -> tuple[int, ...]:
    """A tuple of this length, which makes the size a constant of a kernel; empty for a large size."""
    return (0,) * (size if size <= _MOST_UNROLLED else 0)


def in_lanes(numbers: Array) -> Array:
    """Rearrange (n_z, n) complex numbers into a row of n entries for each eight frequencies, padded."""
    filled = numbers[np.minimum(np.arange(padded(len(numbers))), len(numbers) - 1)]
    grouped = filled.reshape(-1, WIDTH, numbers.shape[1]).swapaxes(1, 2)
    rows = aligned(len(grouped), numbers.shape[1] * ENTRY)
    entries = rows.reshape(len(rows), -1, ENTRY)
    entries[..., :WIDTH], entries[..., WIDTH:] = grouped.real, grouped.imag
    return rows


def from_lanes(rows: Array) -> Array:
    """The reverse of `in_lanes`. The padding is still there, as further frequencies."""
    entries = rows.reshape(len(rows), -1, ENTRY)
    return (entries[..., :WIDTH] + 1j * entries[..., WIDTH:]).swapaxes(1, 2).reshape(-1, entries.shape[1])


@inlined
def get(array: Array, entry: int) -> Any:
    return load(array, (entry * ENTRY,)), load(array, (entry * ENTRY + WIDTH,))


@inlined
def put(array: Array, entry: int, number: Any) -> None:
    store(array, (entry * ENTRY,), number[0])
    store(array, (entry * ENTRY + WIDTH,), number[1])


@inlined
def constant(number: complex) -> Any:
    return splat(number.real), splat(number.imag)


@inlined
def plus(a: Any, b: Any) -> Any:
    return a[0] + b[0], a[1] + b[1]


@inlined
def times(a: Any, b: Any) -> Any:
    return multiply_add(a[0], b[0], -(a[1] * b[1])), multiply_add(a[0], b[1], a[1] * b[0])


@inlined
def plus_product(c: Any, a: Any, b: Any) -> Any:
    """c + a b."""
    return (
        multiply_add(a[0], b[0], multiply_add(-a[1], b[1], c[0])),
        multiply_add(a[0], b[1], multiply_add(a[1], b[0], c[1])),
    )


@inlined
def reciprocal(a: Any) -> Any:
    scale = splat(1.0) / multiply_add(a[0], a[0], a[1] * a[1])
    return a[0] * scale, -a[1] * scale


@pasted
def invert(matrix: Array, size: int) -> None:
    """Gauss-Jordan elimination in place, for a matrix with a positive definite imaginary part.

    Each step preserves that property, so no pivot is smaller than η, and no rows need be exchanged.
    """
    for p in range(size):
        pivot = reciprocal(get(matrix, p * size + p))
        put(matrix, p * size + p, constant(1 + 0j))
        for j in range(size):
            put(matrix, p * size + j, times(pivot, get(matrix, p * size + j)))
        for i in range(size):
            if i != p:
                real, imag = get(matrix, i * size + p)
                put(matrix, i * size + p, constant(0j))
                for j in range(size):
                    old, above = get(matrix, i * size + j), get(matrix, p * size + j)
                    put(matrix, i * size + j, plus_product(old, (-real, -imag), above))


@intrinsic
def invert_unrolled(_: Any, matrix: Any, unrolled: Any) -> Any:
    """`invert` as straight code that stays in registers. The size is the length of the tuple `unrolled`."""
    size = len(unrolled)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        first = builder.bitcast(data, _LANES.as_pointer())
        places = [builder.gep(first, [ir.IntType(64)(place)]) for place in range(2 * size**2)]
        parts = [builder.load(place, align=8) for place in places]
        numbers = _emit_inverse(builder, list(zip(parts[::2], parts[1::2], strict=True)), size)
        for place, part in zip(places, (part for number in numbers for part in number), strict=True):
            builder.store(part, place, align=8)
        return context.get_dummy_value()

    return types.void(matrix, unrolled), generate


def _emit_inverse(builder: Any, a: list[Any], size: int) -> list[Any]:
    def fused(x: Any, y: Any, z: Any) -> Any:
        return builder.fmul(x, y) if z is None else call_llvm(builder, "fmuladd", x, y, z)

    def product(x: Any, y: Any, start: Any = (None, None)) -> Any:
        real = fused(x[0], y[0], fused(builder.fneg(x[1]), y[1], start[0]))
        return real, fused(x[0], y[1], fused(x[1], y[0], start[1]))

    for p in range(size):
        real, imag = a[p * size + p]
        scale = builder.fdiv(_LANES([1.0] * WIDTH), fused(real, real, builder.fmul(imag, imag)))
        pivot = builder.fmul(real, scale), builder.fneg(builder.fmul(imag, scale))
        row = [pivot if j == p else product(pivot, a[p * size + j]) for j in range(size)]
        for i in range(size):
            factor = [builder.fneg(part) for part in a[i * size + p]]
            for j in range(size):
                old = (None, None) if j == p else a[i * size + j]
                a[i * size + j] = row[j] if i == p else product(factor, row[j], old)
    return a


@intrinsic
def on_stack(_: Any, unrolled: Any) -> Any:
    """Room for a matrix of the size `len(unrolled)`, which the compiler may keep in registers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        room = cgutils.alloca_once(builder, ir.ArrayType(_LANES, 2 * len(unrolled) ** 2))
        return builder.bitcast(room, ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(unrolled), generate
