"""How the kernels are compiled: cached on disk, free of the GIL, and announced."""

import logging
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event

# No fast-math: it would optimise away the rounding errors that double-double arithmetic collects.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}

_PACKAGE = Path(__file__).parents[1]

# Numba renews a kernel's cache only when the kernel's own file changes. These are compiled into it too.
_SHARED_SOURCES = (
    "numerics/jit.py",
    "numerics/lanes.py",
    "pade/double_double.py",
    "auto/evidence.py",
    "auto/fit_peaks.py",
    "auto/least_squares.py",
    "auto/shapes.py",
)
_FINGERPRINT = zlib.crc32(b"".join((_PACKAGE / name).read_bytes() for name in _SHARED_SOURCES))


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls.

    Numba caches it beside the source or, for a read-only install, in the user's cache folder.
    """
    function.__qualname__ += f"_{_FINGERPRINT:08x}"  # names the cache's files
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither place is writable
        _notice.message = (
            "triqs_avgpade: compiling its kernels on every run, for want of a writable cache. "
            "Set NUMBA_CACHE_DIR to a writable folder."
        )
        return numba.njit(**_OPTIONS)(function)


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
