"""The processor that Numba compiles for, which need not be the one that runs the code."""

import logging
import re
from functools import cache

from llvmlite import binding
from numba.core import config
from numba.core.registry import cpu_target

_ONE_FMA = """
declare double @llvm.fma.f64(double, double, double)
define double @probe(double %a, double %b, double %c) {
    %result = call double @llvm.fma.f64(double %a, double %b, double %c)
    ret double %result
}
"""


@cache
def has_fma(triple: str, name: str, features: str) -> bool:
    """Whether LLVM has an instruction for a fused multiply-add, or would call the C library's slow `fma`."""
    machine = binding.Target.from_triple(triple).create_target_machine(name, features)
    return not re.search(r"\b_?fma\b", machine.emit_assembly(binding.parse_assembly(_ONE_FMA)))


def target() -> tuple[str, str, str]:
    """The arguments of `has_fma` for Numba's target."""
    return cpu_target.target_context.codegen().magic_tuple()


@cache
def report_slow_target() -> None:
    """Say once if Numba's settings keep the kernels from instructions that this processor has."""
    if config.CPU_NAME is None and config.CPU_FEATURES is None:  # type: ignore[attr-defined]
        return
    if not has_fma(*target()) and binding.get_host_cpu_features().get("fma"):
        logging.getLogger("triqs_avgpade").warning(
            "triqs_avgpade: NUMBA_CPU_NAME or NUMBA_CPU_FEATURES keeps the kernels from this processor's "
            "fused multiply-add, which makes them 2 to 5 times slower. Unset both. Or, for one cache on all "
            'nodes with AVX2, set NUMBA_CPU_NAME=x86-64-v3 and NUMBA_CPU_FEATURES="".'
        )
