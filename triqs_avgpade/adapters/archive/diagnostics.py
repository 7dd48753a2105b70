"""The group beside a continued function that says how it was made and how far to trust it."""

from dataclasses import dataclass, fields
from typing import Any

import h5py
import numpy as np

from ...errors import InputError
from ...numerics.arrays import Array
from ...result import Members, Result
from ..blockwise import Continued, gather
from ..container import Container, point_label
from ..hdf5 import read_value, write_value
from ..provenance import provenance

FORMAT_VERSION = 1
SUFFIX = "_avgpade"
VERDICT_NUMBERS = ("n_members", "n_physical", "n_kept", "n_used", "n_given", "noise", "chi2")


@dataclass(frozen=True)
class StoredResult:
    """What an archive keeps of a `Result`. The attributes mean the same, and `verdict` is its text."""

    omega: Array
    eta: float
    values: Array
    uncertainty: Array
    static: float | Array
    verdict: str

    spectrum = Result.spectrum


def write_diagnostics(archive: h5py.Group, key: str, continued: Continued, source: str) -> None:
    """Write the diagnostics of the function at `key`, which was read from the file `source`."""
    first = next(iter(continued.results.values())).flat[0]
    content = {
        "format_version": FORMAT_VERSION,
        "source": {"file": source, "key": continued.container.name},
        **provenance(first),
        "blocks": {name: _block_entries(results) for name, results in continued.results.items()},
    }
    write_value(archive, key + SUFFIX, content)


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


def stored_results(container: Container, diagnostics: dict[str, Any]) -> dict[str, StoredResult]:
    """Join a continued function with its diagnostics, by the labels of `Continued.by_label`."""
    results = {}
    for name, block in container.blocks.items():
        entries = diagnostics["blocks"][name]
        axis, omega = next((i, m.points) for i, m in enumerate(block.meshes) if m.is_real_frequency)
        assert omega is not None
        verdicts = np.array(entries["verdict"], dtype=object)
        values = np.moveaxis(block.data, axis, verdicts.ndim)
        uncertainty, static = entries["uncertainty"], np.asarray(entries["static"])
        for index, verdict in np.ndenumerate(verdicts):
            results[point_label(name, index)] = StoredResult(
                omega, diagnostics["eta"], values[index], uncertainty[index], static[index], verdict
            )
    return results


def _block_entries(results: Array) -> dict[str, Any]:
    def each(entry: Any) -> Any:
        """One entry for a plain function, and a list over the k-points on a product mesh."""
        return np.asarray(np.frompyfunc(entry, 1, 1)(results), dtype=object).tolist()

    verdicts = gather(results, "verdict")
    entries = {
        "uncertainty": gather(results, "uncertainty"),
        "static": gather(results, "static"),
        "kind": each(lambda result: str(result.settings.kind)),
        "verdict": each(lambda result: str(result.verdict)),
        **{name: gather(verdicts, name) for name in VERDICT_NUMBERS},
    }
    if results.flat[0].members.poles is not None:
        entries["members"] = each(lambda result: _member_table(result.members))
    return entries


def _member_table(members: Members) -> dict[str, Any]:
    """The members' poles go end to end into one array, which `n_poles` divides among them."""
    assert members.poles is not None and members.residues is not None
    return {field.name: getattr(members, field.name) for field in fields(members)} | {
        "family": np.asarray(members.family).astype("S"),
        "physical": members.physical.astype(int),
        "n_poles": np.array([len(poles) for poles in members.poles], dtype=int),
        "poles": np.concatenate([np.empty(0, complex), *members.poles]),
        "residues": np.concatenate([np.empty(0, complex), *map(np.ravel, members.residues)]),
    }
