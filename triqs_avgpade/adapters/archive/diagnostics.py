"""The group beside a continued function that says how it was made and how far to trust it.

doc/formats.md lists its entries. `stored_results` turns them back into results.
"""

import json
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import h5py
import numpy as np

from ...errors import InputError, Remark, topic_of
from ...jobs.blockwise import Continued, gather
from ...numerics.arrays import Array
from ...outcome.bands import static_uncertainty
from ...outcome.stored import provenance
from ...result import FermiLevel, Members, Result, Verdict
from ..hdf5 import read_value, write_value
from .packed_draws import packed_draws
from .packed_functions import packed_functions

FORMAT_VERSION = 3
SUFFIX = "_avgpade"

VERDICT_NUMBERS = ("n_members", "n_physical", "n_kept", "n_used", "n_given", "noise", "chi2")
SUM_RULE = ("total_weight", "window_weight")
FERMI_LEVELS = ("fermi_level", "sharp_fermi_level")
INPUT = ("z", "data", "fit", "noise")
MEMBER_TYPES: dict[str, Any] = {
    **dict.fromkeys(("channel", "n0", "n_points", "n_coefficients"), np.int32),
    **dict.fromkeys(("distance", "weight"), np.float32),
    "physical": np.uint8,
}
_LEAST_INPUT = 24  # frequencies
_REAL_PER_INPUT = 12  # real frequencies for each one of the input that is kept


def write_diagnostics(archive: h5py.Group, key: str, continued: Continued, source: str, unit: str) -> None:
    """Write the diagnostics of the function at `key`, which was read from the file `source`."""
    first = next(iter(continued.results.values())).flat[0]
    container = continued.container
    labels = {name: n for name in ("impurity", "iteration") if (n := getattr(container, name)) is not None}
    content = {
        "format_version": FORMAT_VERSION,
        "source": {"file": source, "key": container.name, **labels},
        **provenance(first),
        **({"unit": unit} if unit else {}),
        "blocks": {name: block_entries(results) for name, results in continued.results.items()},
    }
    write_value(archive, key + SUFFIX, content)
    if (functions := packed_functions(continued.results)) is not None:
        write_value(archive[key + SUFFIX], "functions", functions, compress=True)


def read_diagnostics(archive: h5py.Group, key: str) -> dict[str, Any]:
    """The diagnostics of the function at `key`, as the dict that TRIQS's ``HDFArchive`` would give."""
    if key + SUFFIX not in archive:
        raise InputError(f"{key} has no {key + SUFFIX} beside it. Give a key that triqs-avgpade wrote.")
    group = archive[key + SUFFIX]
    if (found := read_value(group["format_version"])) > FORMAT_VERSION:
        raise InputError(
            f"{key + SUFFIX} has format version {found}, and this triqs_avgpade reads up to "
            f"{FORMAT_VERSION}. Update the package."
        )
    return read_value(group)


def block_entries(results: Array) -> dict[str, Any]:
    def each(entry: Callable[[Result], Any]) -> Any:
        """One entry for a plain function, and a list over the k-points on a product mesh."""
        return np.asarray(np.frompyfunc(entry, 1, 1)(results), dtype=object).tolist()

    verdicts = gather(results, "verdict")
    entries = {
        "uncertainty": gather(results, "uncertainty"),
        "static": gather(results, "static"),
        "kind": each(lambda result: str(result.settings.kind)),
        "verdict": each(lambda result: str(result.verdict)),
        **{name: gather(verdicts, name) for name in VERDICT_NUMBERS + SUM_RULE},
        **_stacked(results, _numbers),
        "draws": _stacked(results, packed_draws),
        "fermi_level": _stacked(results, lambda result: _fermi_level(result.fermi_level)),
        "sharp_fermi_level": _stacked(results, lambda result: _fermi_level(result.sharp_fermi_level)),
        "input": _end_to_end(results, _input),
        "ensemble": _ensemble(results),
        "remarks": json.dumps([_remarks(verdict) for verdict in verdicts.flat], ensure_ascii=False),
    }
    if results.flat[0].members.poles is not None:
        entries["members"] = each(lambda result: _member_table(result.members))
    return entries


def _stacked(results: Array, arrays_of: Callable[[Result], dict[str, Any]]) -> dict[str, Array]:
    """Stack the entries of all k-points along leading axes.

    A k-point whose function is a constant has a single draw, which is repeated to fill the array.
    """
    distinct = {id(result): result for result in results.flat}
    found = {key: arrays_of(result) for key, result in distinct.items()}
    stacked = {}
    for name in next(iter(found.values())):
        arrays = np.broadcast_arrays(*(found[id(result)][name] for result in results.flat))
        stacked[name] = np.array(arrays).reshape(results.shape + arrays[0].shape)
    return stacked


def _end_to_end(results: Array, columns_of: Callable[[Result], dict[str, Array]]) -> dict[str, Array]:
    """Join the tables of all k-points into one. Its entry `count` has the number of rows of each."""
    tables = [columns_of(result) for result in results.flat]
    count = np.reshape([len(next(iter(table.values()))) for table in tables], results.shape)
    return {"count": count} | {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def _numbers(result: Result) -> dict[str, Any]:
    numbers = {
        "static_uncertainty": static_uncertainty(result),
        "trusted": result.verdict.trusted or (np.nan, np.nan),
        "bosonic": int(result.verdict.bosonic),
        "beta": result.beta or np.nan,
    }
    if result.verdict.bosonic:
        numbers["delta"] = np.zeros((2, *result.values.shape[1:])) if result.delta is None else result.delta
    return numbers


def _remarks(verdict: Verdict) -> dict[str, Any]:
    """The attributes of the verdict that have no array of their own, ready for JSON."""

    def typed(remark: str) -> dict[str, Any]:
        numbers = map(float, remark.numbers if isinstance(remark, Remark) else ())
        return {"text": str(remark), "topic": topic_of(remark), "numbers": list(numbers)}

    arrays = (*VERDICT_NUMBERS, *SUM_RULE, "trusted", "bosonic")
    others = {name: value for name, value in vars(verdict).items() if name not in arrays}
    return others | {name: list(map(typed, others[name])) for name in ("notes", "doubts")}


def _fermi_level(level: FermiLevel | None) -> dict[str, Array]:
    return {} if level is None else {name: part for name, part in vars(level).items() if part is not None}


def _input(result: Result) -> dict[str, Array]:
    """The input and the fit at all low frequencies, and at logarithmically spaced higher ones."""
    used, most = len(result.z), max(_LEAST_INPUT, len(result.omega) // _REAL_PER_INPUT)
    rows = np.arange(min(used, most))
    if used > most:
        rows = rows + np.rint(np.geomspace(1, used - most + 1, most)).astype(int) - 1
    return {name: getattr(result, name)[rows].astype(complex) for name in INPUT}


def _ensemble(results: Array) -> dict[str, Any]:
    def columns(result: Result) -> dict[str, Array]:
        numbers = {name: getattr(result.members, name).astype(kind) for name, kind in MEMBER_TYPES.items()}
        return numbers | {"family": result.members.family}

    with np.errstate(over="ignore"):  # the distance of a wild member becomes infinite
        table: dict[str, Any] = _end_to_end(results, columns)
    families, codes = np.unique(table["family"], return_inverse=True)
    return table | {"family": codes.astype(np.uint8), "families": families.tolist()}


def _member_table(members: Members) -> dict[str, Any]:
    """The columns of `Members`. All poles are joined into one array, with `n_poles` for each member."""
    assert members.poles is not None and members.residues is not None
    return {field.name: getattr(members, field.name) for field in fields(members)} | {
        "family": np.asarray(members.family).astype("S"),
        "physical": members.physical.astype(int),
        "n_poles": np.array([len(poles) for poles in members.poles], dtype=int),
        "poles": np.concatenate([np.empty(0, complex), *members.poles]),
        "residues": np.concatenate([np.empty(0, complex), *map(np.ravel, members.residues)]),
    }
