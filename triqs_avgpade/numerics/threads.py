"""Share independent pieces of work among threads, and tell a progress bar how far they have come.

The pieces do not depend on the thread count, and so neither do the results. For the bar, each thread keeps
the amount of the whole work that it has left, and hands shares of that on to what it calls.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")

_local = threading.local()  # `threads`: how many this thread may start; `work`: the bar, and the amount left
_lock = threading.Lock()  # of the bar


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
    available = getattr(_local, "threads", None) or thread_count()
    workers, counted = min(available, len(pieces)), _counting(function, share, len(pieces))
    if workers <= 1:
        return list(map(counted, pieces))
    pool = ThreadPoolExecutor(
        workers, initializer=setattr, initargs=(_local, "threads", available // workers)
    )
    try:
        return list(pool.map(counted, pieces))
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def reporting(bar: Any) -> Iterator[None]:
    """The work inside takes the tqdm `bar`, if there is one, from 0 to 1."""
    try:
        with _owning(bar, 1.0):
            yield
    finally:
        if bar is not None:
            bar.close()


@contextmanager
def share_of_work(share: float) -> Iterator[None]:
    """The work inside is this share of what is left."""
    with _owning(*_taken(share)):
        yield


def advance(share: float) -> None:
    """This share of what was left is done."""
    bar, amount = _taken(share)
    if bar is not None:
        with _lock:
            bar.update(min(amount, 1 - bar.n))


def _counting(function: Callable[[Any], Any], share: float, calls: int) -> Callable[[Any], Any]:
    """`function`, whose `calls`, in whatever thread, are together this share of what is left."""
    bar, amount = _taken(share)
    if bar is None:
        return function

    def counted(piece: Any) -> Any:
        with _owning(bar, amount / calls):
            return function(piece)

    return counted


def _taken(share: float) -> tuple[Any, float]:
    """Take this share from the thread's work; return the bar, and the amount as a part of the whole."""
    bar, left = getattr(_local, "work", (None, 0.0))
    _local.work = (bar, left * (1 - share))
    return bar, left * share


@contextmanager
def _owning(bar: Any, amount: float) -> Iterator[None]:
    """Inside, the thread has this amount of work. Whatever is not reported is done at the end."""
    outer, _local.work = getattr(_local, "work", (None, 0.0)), (bar, amount)
    try:
        yield
        advance(1.0)
    finally:
        _local.work = outer
