"""Formulas on floats or lanes that go straight into a kernel's instructions.

A formula is a Python function of numbers and tuples of numbers, without branches on their values. It runs
once, at compile time, on `Number`s that record what is done with them. Numba would take a tenth of a second
to compile each one.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar, get_args

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from .jit import has_fma, target
from .lanes import call_llvm

Function = TypeVar("Function", bound=Callable[..., Any])

_VRANGEPD = "llvm.x86.avx512.mask.range.pd.512"
_SMALLER, _LARGER, _USUAL_ROUNDING = 0b0110, 0b0111, 4  # its options; the numbers keep their signs


@dataclass(frozen=True)
class Number:
    """A float, or lanes, inside a formula."""

    value: Any
    builder: Any
    can_fuse: bool  # whether the processor that Numba compiles for has a fused multiply-add

    def __add__(self, other: "Number") -> "Number":
        return replace(self, value=self.builder.fadd(self.value, other.value))

    def __sub__(self, other: "Number") -> "Number":
        return replace(self, value=self.builder.fsub(self.value, other.value))

    def __mul__(self, other: "Number") -> "Number":
        return replace(self, value=self.builder.fmul(self.value, other.value))

    def __truediv__(self, other: "Number") -> "Number":
        return replace(self, value=self.builder.fdiv(self.value, other.value))

    def __neg__(self) -> "Number":
        return replace(self, value=self.builder.fneg(self.value))

    def times_plus(self, factor: "Number", term: "Number") -> "Number":
        """self·factor + term, with a single rounding if `can_fuse`."""
        if not self.can_fuse:
            return self * factor + term
        return replace(self, value=call_llvm(self.builder, "fma", self.value, factor.value, term.value))

    @property
    def can_order(self) -> bool:
        """Whether there is `by_size`, which needs lanes and AVX-512."""
        return isinstance(self.value.type, ir.VectorType) and "+avx512dq" in target()[2].split(",")

    def by_size(self, other: "Number") -> tuple["Number", "Number"]:
        """In each lane the one of smaller magnitude, and the one of larger magnitude."""

        def pick(which: int) -> Number:
            word, every_lane = ir.IntType(32), ir.IntType(8)(-1)
            operands = self.value, other.value, word(which), self.value, every_lane, word(_USUAL_ROUNDING)
            kind = ir.FunctionType(self.value.type, [operand.type for operand in operands])
            function = cgutils.get_or_insert_function(self.builder.module, kind, _VRANGEPD)
            return replace(self, value=self.builder.call(function, operands))

        return pick(_SMALLER), pick(_LARGER)

    def constant(self, value: float) -> "Number":
        """Of the same type as this one. LLVM does not simplify the operations on it."""
        kind = self.value.type
        constant = kind([value] * kind.count if hasattr(kind, "count") else value)
        return replace(self, value=call_llvm(self.builder, "arithmetic.fence", constant))


def formula(function: Function) -> Function:
    """Let kernels call a formula. It returns a tuple, whose length its annotation gives."""
    length = len(get_args(function.__annotations__["return"]))

    def result_type(first: Any, second: Any = None, third: Any = None, fourth: Any = None) -> Any:
        return types.UniTuple(getattr(first, "dtype", first), length)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def unpacked(value: Any, kind: Any) -> Any:
            if isinstance(kind, types.UniTuple):
                return tuple(unpacked(part, kind.dtype) for part in cgutils.unpack_tuple(builder, value))
            return Number(value, builder, has_fma(*target()))

        results = function(*map(unpacked, arguments, signature.args))
        return context.make_tuple(builder, signature.return_type, [number.value for number in results])

    type_callable(function)(lambda context: result_type)
    lower_builtin(function, types.VarArg(types.Any))(generate)
    return function
