"""Share independent pieces of work among threads. The pieces do not depend on the thread count."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")

_worker = threading.local()


def thread_count() -> int:
    """`OMP_NUM_THREADS` if it is set, or else the processors that this process may use."""
    requested = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if requested.isdecimal() and int(requested) > 0:
        return int(requested)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def single_threaded_blas() -> Any:
    """A context in which BLAS has one thread. More would fight with ours, and change the last digits."""
    return _libraries("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")


@cache
def _libraries(with_scipy: bool) -> ThreadpoolController:
    """Looking for them is slow. SciPy brings a BLAS of its own, so look again once it is loaded."""
    return ThreadpoolController()


def thread_map(function: Callable[[Piece], Outcome], pieces: Sequence[Piece]) -> Iterator[Outcome]:
    """`map`, in threads. Nested calls split their caller's share, so the total stays within the count."""
    available = getattr(_worker, "share", None) or thread_count()
    workers = min(available, len(pieces))
    if workers <= 1:
        yield from map(function, pieces)
        return
    pool = ThreadPoolExecutor(workers, initializer=setattr, initargs=(_worker, "share", available // workers))
    try:
        yield from pool.map(function, pieces)
    finally:
        pool.shutdown(cancel_futures=True)
