"""Continue many functions: blocks or k-points, across threads and, when asked, MPI ranks."""

import hashlib
import pickle
import warnings
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..continuation import fit_samples
from ..errors import ContinuationWarning, InputError
from ..lattice.description import Lattice
from ..numerics.threads import reporting, share_of_work, single_threaded_blas, thread_map
from ..outcome.window import AutoGrid, Extent, extent_of
from ..preparation.checks import checked_real_axis
from ..preparation.limits import check_limit, check_memory, job_bytes
from ..preparation.samples import Samples
from ..result import Result
from ..settings import Settings, make_settings

_MOST_WARNINGS = 20
_SHARE_OF_FIT = 0.8  # of the time of `auto`, for the progress bar


def continue_many(
    functions: Sequence[Samples],
    omega: ArrayLike | AutoGrid,
    eta: float | None = 0.01,
    *,
    progress: bool = False,
    comm: Any = None,
    warn: bool = True,
    lattice: Lattice | None = None,
    **settings: Any,
) -> list[Result]:
    """`continue_data` for each function. Identical ones are continued once, and share their result.

    With an `AutoGrid`, one window is chosen for all of them, and η too if that is None. With an mpi4py
    communicator `comm`, all its ranks must call this, and each gets every result. Without `warn`, the
    doubts are only in the verdicts. With a `lattice` from `read_lattice`, that window holds A(ω) too.
    """
    checked = make_settings(**settings)
    if lattice is not None and not isinstance(lattice, Lattice):
        raise InputError(f"lattice must be what read_lattice returns, not a {type(lattice).__name__}.")
    if isinstance(omega, AutoGrid):
        eta, n_w = None if eta is None else checked_real_axis([0], eta)[1], omega.size
    else:
        omega, eta = checked_real_axis(omega, eta)
        n_w = len(omega)
    n_elements = sum(np.size(f.values) // max(np.size(f.z), 1) for f in functions)
    check_limit("output values", n_w * n_elements)
    fingerprints = [_fingerprint(function) for function in functions]
    distinct: dict[bytes, Samples] = {}
    for fingerprint, function in zip(fingerprints, functions, strict=True):
        distinct.setdefault(fingerprint, function)
    if comm is not None:
        by_size = sorted(distinct.items(), key=lambda item: -np.size(item[1].values))
        distinct = dict(by_size[comm.rank :: comm.size])
    is_first = comm is None or comm.rank == 0

    with single_threaded_blas(), reporting(_bar(len(distinct)) if progress and is_first else None):
        fits: dict[bytes, Any] = {}
        if isinstance(omega, AutoGrid):
            # The other methods need the window for their fit, so `auto` finds it for them.
            for_window = checked if checked.is_auto else Settings(kind=checked.kind, n_iw=checked.n_iw)
            with share_of_work(_SHARE_OF_FIT if checked.is_auto else 1 - _SHARE_OF_FIT):
                probes = _on_all_ranks(
                    comm, lambda: _for_each(distinct, partial(_extent, for_window, n_w, bool(lattice), fits))
                )
            extents = [extent for extent, _ in probes.values()]
            if lattice:
                named = {f.name: probes[key][1] for f, key in zip(functions, fingerprints, strict=True)}
                low, high = min(each.low for each in extents), max(each.high for each in extents)
                low, high = lattice.edges(named, low, high)
                extents.append(replace(extents[0], low=low, high=high))
            omega, eta = omega.chosen(extents, eta)
            check_limit("output values", len(omega) * n_elements)
            check_memory(job_bytes(n_elements, 0, len(omega)))
            fits = fits if checked.is_auto else {}

        axis = checked_real_axis(omega, eta)

        def continue_one(key: bytes, function: Samples) -> Result:
            return (fits.pop(key, None) or fit_samples(function, checked, n_w))(*axis)

        results = _on_all_ranks(comm, lambda: _for_each(distinct, continue_one))
    ordered = [results[fingerprint] for fingerprint in fingerprints]
    if warn and is_first:
        warn_of_doubts(functions, ordered)
    return ordered


def _fingerprint(function: Samples) -> bytes:
    """A hash that is the same for equal inputs, whatever their names."""
    digest = hashlib.sha256()
    for part in (getattr(function, field.name) for field in fields(function) if field.name != "name"):
        # An array's pickle depends on its layout in memory too.
        content = (part.dtype.str, part.shape, part.tobytes()) if isinstance(part, np.ndarray) else part
        digest.update(pickle.dumps(content))
    return digest.digest()


def _extent(
    settings: Settings, n_w: int, keeps_result: bool, fits: dict[bytes, Any], key: bytes, function: Samples
) -> tuple[Extent, Result | None]:
    """Fit the function, store the fit in `fits`, and return the range of energies that its spectrum covers.

    With `keeps_result`, also return the result at one frequency, for its static part and its tail.
    """
    fits[key] = fit_samples(function, settings, n_w)
    return extent_of(fits[key]), fits[key](np.zeros(1), 1.0) if keeps_result else None


def _for_each(functions: dict[bytes, Samples], work: Callable[[bytes, Samples], Any]) -> dict[bytes, Any]:
    def named(key: bytes) -> Any:
        try:
            return work(key, functions[key])
        except InputError as refusal:
            raise InputError(_named(functions[key], str(refusal))) from None

    return dict(zip(functions, thread_map(named, list(functions)), strict=True))


def _bar(count: int) -> Any:
    from tqdm import tqdm  # rarely needed, and slow to import

    what = f"continuing {count} function{'s' * (count != 1)}"
    return tqdm(total=1.0, desc=what, bar_format="{l_bar}{bar}| {elapsed}<{remaining}")


def _on_all_ranks(comm: Any, work: Callable[[], dict[bytes, Any]]) -> dict[bytes, Any]:
    """Run `work` on every rank, and merge the dicts. A failure on one rank is raised on all."""
    if comm is None:
        return work()
    outcome: dict[bytes, Any] | Exception
    try:
        outcome = work()
    except Exception as failure:  # every rank must reach the exchange, or the others would wait for ever
        outcome = failure
    joined: dict[bytes, Any] = {}
    for share in comm.allgather(outcome):
        if isinstance(share, Exception):
            raise share
        joined |= share
    return joined


def warn_of_doubts(functions: Sequence[Samples], results: Sequence[Result]) -> None:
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
