"""Continue many functions: blocks or k-points, across threads and, when asked, MPI ranks."""

import hashlib
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .continuation import continue_samples
from .errors import ContinuationWarning, InputError
from .limits import check_limit
from .numerics.arrays import Array
from .numerics.threads import single_threaded_blas, thread_map
from .preparation.checks import checked_real_axis
from .result import Result
from .samples import Samples
from .settings import Settings, make_settings

_MOST_WARNINGS = 20


def continue_many(
    functions: Sequence[Samples],
    omega: ArrayLike,
    eta: float = 0.01,
    *,
    progress: bool = False,
    comm: Any = None,
    **settings: Any,
) -> list[Result]:
    """`continue_data` for each function. Identical ones are continued once, and share their result.

    With an mpi4py communicator `comm`, all its ranks must call this, and each gets every result.
    """
    axis, eta = checked_real_axis(omega, eta)
    checked = make_settings(**settings)
    check_limit(
        "output values", len(axis) * sum(np.size(f.values) // max(np.size(f.z), 1) for f in functions)
    )
    fingerprints = [_fingerprint(function) for function in functions]
    distinct: dict[bytes, Samples] = {}
    for fingerprint, function in zip(fingerprints, functions, strict=True):
        distinct.setdefault(fingerprint, function)

    if comm is None:
        results = _continue_each(distinct, axis, eta, checked, progress)
    else:
        results = _continue_on_ranks(distinct, axis, eta, checked, progress, comm)
    ordered = [results[fingerprint] for fingerprint in fingerprints]
    if comm is None or comm.rank == 0:
        _warn(functions, ordered)
    return ordered


def _fingerprint(function: Samples) -> bytes:
    digest = hashlib.sha256()
    for part in (function.z, function.values, function.errors, function.static, function.moments):
        array = np.asarray([] if part is None else part)
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    return digest.digest()


def _continue_each(
    functions: dict[bytes, Samples], omega: Array, eta: float, settings: Settings, progress: bool
) -> dict[bytes, Result]:
    def continue_one(function: Samples) -> Result:
        try:
            return continue_samples(function, omega, eta, settings)
        except InputError as refusal:
            raise InputError(_named(function, str(refusal))) from None

    results: Any = thread_map(continue_one, list(functions.values()))
    if progress:
        from tqdm import tqdm  # rarely needed, and slow to import

        results = tqdm(results, total=len(functions), desc="continuing", unit=" functions")
    with single_threaded_blas():
        return dict(zip(functions, results, strict=True))


def _continue_on_ranks(
    functions: dict[bytes, Samples], omega: Array, eta: float, settings: Settings, progress: bool, comm: Any
) -> dict[bytes, Result]:
    by_size = sorted(functions.items(), key=lambda item: -np.size(item[1].values))
    outcome: dict[bytes, Result] | Exception
    try:
        mine = dict(by_size[comm.rank :: comm.size])
        outcome = _continue_each(mine, omega, eta, settings, progress and comm.rank == 0)
    except Exception as failure:  # every rank must reach the exchange, or the others would wait for ever
        outcome = failure
    results: dict[bytes, Result] = {}
    for share in comm.allgather(outcome):
        if isinstance(share, Exception):
            raise share
        results |= share
    return results


def _warn(functions: Sequence[Samples], results: list[Result]) -> None:
    pairs = zip(functions, results, strict=True)
    doubts = [_named(function, doubt) for function, result in pairs for doubt in result.verdict.doubts]
    if len(doubts) > _MOST_WARNINGS:
        doubts[_MOST_WARNINGS:] = [
            f"and {len(doubts) - _MOST_WARNINGS} more doubts; see each result's verdict"
        ]
    for doubt in doubts:
        warnings.warn(doubt, ContinuationWarning, stacklevel=3)


def _named(function: Samples, message: str) -> str:
    return f"{function.name}: {message}" if function.name else message
