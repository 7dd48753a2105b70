"""Share independent pieces of work among threads. The pieces do not depend on the thread count."""

import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from .progress import counting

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


def thread_map(
    function: Callable[[Piece], Outcome], pieces: Sequence[Piece], share: float = 1.0
) -> list[Outcome]:
    """`map`, in threads. Nested calls split their caller's threads, so the total stays within the count.

    For the progress bar, the pieces together are this `share` of the work that the caller has left.
    """
    available = getattr(_worker, "share", None) or thread_count()
    workers, counted = min(available, len(pieces)), counting(function, share, len(pieces))
    if workers <= 1:
        return list(map(counted, pieces))
    pool = ThreadPoolExecutor(workers, initializer=setattr, initargs=(_worker, "share", available // workers))
    try:
        return list(pool.map(counted, pieces))
    finally:
        pool.shutdown(cancel_futures=True)
