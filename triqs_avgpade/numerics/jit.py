"""How the kernels are compiled: for which processor, cached on disk, free of the GIL, and announced."""

import logging
import pickle
import re
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core import config, event
from numba.core.caching import FunctionCache
from numba.core.registry import cpu_target

# No fast-math: it would optimise away the rounding errors that double-double arithmetic collects.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}

_PACKAGE = Path(__file__).parents[1]
_CACHE_FAILURES = (OSError, EOFError, pickle.UnpicklingError)  # a full quota may also cut a file short
_RELATIVE_IMPORT = re.compile(r"^ *from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

_ONE_FMA = """
declare double @llvm.fma.f64(double, double, double)
define double @probe(double %a, double %b, double %c) {
    %result = call double @llvm.fma.f64(double %a, double %b, double %c)
    ret double %result
}
"""


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls.

    Numba caches it beside the source or, for a read-only install, in the user's cache folder.
    """
    _report_slow_target()
    function.__qualname__ += f"_{fingerprint(Path(function.__code__.co_filename)):08x}"  # names the cache
    compiled = numba.njit(**_OPTIONS)(function)
    try:
        compiled._cache = _OptionalCache(function)  # what cache=True does, with a class of our own
    except (RuntimeError, OSError):  # neither place is writable
        _notice.message = (
            "triqs_avgpade: compiling its kernels on every run, for want of a writable cache. "
            "Set NUMBA_CACHE_DIR to a writable folder."
        )
    return compiled


@cache
def fingerprint(source: Path) -> int:
    """A checksum of a file and of all that it imports from its package, directly or not.

    Numba renews a kernel's cache only when the kernel's own file changes, but subroutines and constants
    from other files are compiled into it too.
    """
    found, waiting = set(), {source}
    while waiting:
        found |= waiting
        waiting = {imported for path in waiting for imported in _imported_by(path)} - found
    return zlib.crc32(b"".join(path.read_bytes() for path in sorted(found)))


@cache
def _imported_by(source: Path) -> list[Path]:
    candidates = []
    for dots, module, names in _RELATIVE_IMPORT.findall(source.read_text(encoding="utf-8")):
        base = source.parents[len(dots) - 1].joinpath(*module.split("."))
        candidates += [base.with_suffix(".py"), base / "__init__.py"] if module else []
        candidates += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    return [path for path in candidates if path.is_file()]


class _OptionalCache(FunctionCache):
    """A cache whose failure, as on a full quota, costs time and nothing else."""

    has_failed = False

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except _CACHE_FAILURES as failure:
            return self._report(failure)

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except _CACHE_FAILURES as failure:
            self._report(failure)

    def _report(self, failure: Exception) -> None:
        if not _OptionalCache.has_failed:
            _OptionalCache.has_failed = True
            logging.getLogger(_PACKAGE.name).warning(
                f"triqs_avgpade: going on without the cache in {self.cache_path} "
                f"({getattr(failure, 'strerror', None) or failure}), so each run compiles anew. "
                "Set NUMBA_CACHE_DIR to an empty folder with free space."
            )


def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call. Without a Python wrapper it compiles faster."""
    return numba.njit(**_INNER_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A subroutine of a few operations, which must not cost a call."""
    return numba.njit(forceinline=True, **_INNER_OPTIONS)(function)


def pasted(function: Callable[..., Any]) -> Callable[..., Any]:
    """A subroutine that is compiled as part of its one caller.

    Each level of calls optimises all the code below it again, so this saves seconds.
    """
    return numba.njit(inline="always", **_INNER_OPTIONS)(function)


class _CompileNotice(event.Listener):
    """Explains the wait, once. Numba sends this event only when the cache has no entry."""

    message = "triqs_avgpade: compiling its kernels. This takes some seconds, on the first run only."

    def on_start(self, started: Any) -> None:
        if self.message and started.data["dispatcher"].py_func.__module__.startswith(_PACKAGE.name):
            logging.getLogger(_PACKAGE.name).warning(self.message)
            self.message = ""

    def on_end(self, ended: Any) -> None:
        """Nothing more to say."""


_notice = _CompileNotice()
event.register("numba:compile", _notice)


@cache
def has_fma(triple: str, name: str, features: str) -> bool:
    """Whether LLVM has an instruction for a fused multiply-add, or would call the C library's slow `fma`."""
    machine = binding.Target.from_triple(triple).create_target_machine(name, features)
    return not re.search(r"\b_?fma\b", machine.emit_assembly(binding.parse_assembly(_ONE_FMA)))


def target() -> tuple[str, str, str]:
    """The triple, name and features of the processor that Numba compiles for. It need not be this one."""
    return cpu_target.target_context.codegen().magic_tuple()


@cache
def _report_slow_target() -> None:
    """Say once if Numba's settings keep the kernels from instructions that this processor has."""
    if config.CPU_NAME is None and config.CPU_FEATURES is None:  # type: ignore[attr-defined]
        return
    if not has_fma(*target()) and binding.get_host_cpu_features().get("fma"):
        logging.getLogger("triqs_avgpade").warning(
            "triqs_avgpade: NUMBA_CPU_NAME or NUMBA_CPU_FEATURES keeps the kernels from this processor's "
            "fused multiply-add, which makes them 2 to 5 times slower. Unset both. Or, for one cache on all "
            'nodes with AVX2, set NUMBA_CPU_NAME=x86-64-v3 and NUMBA_CPU_FEATURES="".'
        )
