"""Results as columns of text."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...numerics.arrays import Array
from ...outcome.stored import provenance
from ...result import Result
from ..safe_write import PathLike, replacing


def write_text(
    path: PathLike,
    results: Mapping[str, Result],
    source: str,
    *,
    force: bool = False,
    carried: Sequence[str] = (),
    subtracted: Array | None = None,
    unit: str = "",
) -> None:
    """Write ω, and then Re, Im and the uncertainty of each function or matrix element, under a header.

    `carried` are lines of the input's header to keep, and `subtracted` has a constant to take off each
    function.
    """
    first = next(iter(results.values()))
    origin = provenance(first)
    header = [
        f"{source}, continued to omega + i eta with eta = {origin['eta']}",
        *[f"energy unit: {unit}"] * bool(unit),
        *carried,
        *([] if subtracted is None else ["s_oo is subtracted from the real parts"]),
        *(f"{part}: {_inline(origin[part])}" for part in ("versions", "settings")),
    ]
    constants = np.zeros(len(results)) if subtracted is None else subtracted
    columns, labels = [first.omega], []
    for (name, result), constant in zip(results.items(), constants, strict=True):
        header += [f"{name} ({result.settings.kind}):", *(f"  {x}" for x in str(result.verdict).splitlines())]
        for element in np.ndindex(result.values.shape[1:]):
            values, uncertainty = (array[(..., *element)] for array in (result.values, result.uncertainty))
            labels.append(f"{len(columns) + 1}-{len(columns) + 3}: {name}{list(element) if element else ''}")
            columns += [values.real - constant, values.imag, uncertainty]
    header += [f"columns {label}" for label in labels] + ["omega" + "  Re  Im  uncertainty" * len(labels)]
    write_columns(path, np.column_stack(columns), header, force)


def write_columns(path: PathLike, numbers: Array, header: Sequence[str], force: bool) -> None:
    """Write a table in full precision, with each line of `header` as a comment."""
    # Whatever ends a line for some reader must not escape from the comment.
    comment = "\n".join("\n".join(header).splitlines()).encode(errors="replace").decode()
    with replacing(path, may_exist=force) as scratch:
        np.savetxt(scratch, numbers, fmt="% .16e", header=comment, encoding="utf-8")


def _inline(entries: Mapping[str, object]) -> str:
    return ", ".join(f"{name} {value}" for name, value in entries.items())
