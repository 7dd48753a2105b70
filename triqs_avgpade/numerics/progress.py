"""Tell a progress bar how far nested, threaded work has come. Each thread knows its share."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_local = threading.local()
_lock = threading.Lock()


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


def counting(function: Callable[[Any], Any], share: float, calls: int) -> Callable[[Any], Any]:
    """`function`, whose `calls`, in whatever thread, are together this share of what is left."""
    bar, amount = _taken(share)
    if bar is None:
        return function

    def counted(piece: Any) -> Any:
        with _owning(bar, amount / calls):
            return function(piece)

    return counted


def _taken(share: float) -> tuple[Any, float]:
    bar, left = getattr(_local, "work", (None, 0.0))
    _local.work = (bar, left * (1 - share))
    return bar, left * share


@contextmanager
def _owning(bar: Any, amount: float) -> Iterator[None]:
    outer, _local.work = getattr(_local, "work", (None, 0.0)), (bar, amount)
    try:
        yield
        advance(1.0)
    finally:
        _local.work = outer
