"""Functions as columns of text, in and out."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Array
from ...result import Result
from ..container import Block, Container, Mesh, block_keys
from ..hdf5 import check_readable
from ..provenance import provenance
from ..safe_write import PathLike, replacing
from .columns import guess_roles, parse_roles
from .grid import matsubara_grid
from .table import Table, read_table


@dataclass(frozen=True)
class TextInput:
    """The functions in a file, their errors by block if it has any, and in words how it was read.

    Several functions become the blocks ``"1"``, ``"2"``, and so on.
    """

    container: Container
    errors: dict[str, Array] | None
    notes: list[str]


def read_text(path: PathLike, columns: str | None = None) -> TextInput:
    """Read Matsubara data. `columns`, such as ``"wn,re,im,err"``, settles what each column is."""
    check_readable(path)
    table, name = read_table(Path(path)), Path(path).name
    numbers = table.numbers
    roles = guess_roles(table, name) if columns is None else parse_roles(columns, numbers.shape[1])

    def taken(*wanted: str) -> Array:
        return numbers[:, np.isin(roles, wanted)].T

    mesh, grid_note = _mesh(taken("re_z").sum(axis=0), taken("wn", "im_z")[0], table, name)
    functions = taken("re") + 1j * taken("im")
    names = (tuple(str(count + 1) for count in range(len(functions))),) if len(functions) > 1 else ()
    blocks = {key: Block((mesh,), data) for key, data in zip(block_keys(names), functions, strict=True)}

    errors = None
    if taken("err").any():  # programs that know no error write zeros
        by_function = taken("err").reshape(len(functions), -1, len(numbers))
        errors = dict(zip(blocks, by_function[:, 0] + 1j * by_function[:, -1], strict=True))
    notes = [
        f"the columns were taken as {','.join(roles)}"
        + (" (--columns changes that)" if columns is None else ""),
        grid_note,
        *(f"line {number} skipped as a title: {title[:60]!r}" for number, title in table.titles.items()),
    ]
    return TextInput(Container(name, names, blocks), errors, notes)


def write_text(path: PathLike, results: Mapping[str, Result], source: str, *, force: bool = False) -> None:
    """Write ω, and then Re, Im and the uncertainty of each function or matrix element, under a header."""
    first = next(iter(results.values()))
    origin = provenance(first)
    header = [
        f"{source}, continued to omega + i eta with eta = {origin['eta']}",
        *(f"{part}: {_inline(origin[part])}" for part in ("versions", "settings")),
    ]
    columns, labels = [first.omega], []
    for name, result in results.items():
        header += [f"{name} ({result.settings.kind}):", *(f"  {x}" for x in str(result.verdict).splitlines())]
        for element in np.ndindex(result.values.shape[1:]):
            values, uncertainty = (array[(..., *element)] for array in (result.values, result.uncertainty))
            labels.append(f"{len(columns) + 1}-{len(columns) + 3}: {name}{list(element) if element else ''}")
            columns += [values.real, values.imag, uncertainty]
    header += [f"columns {label}" for label in labels] + ["omega" + "  Re  Im  uncertainty" * len(labels)]
    # Whatever ends a line for some reader must not escape from the comment.
    comment = "\n".join("\n".join(header).splitlines()).encode(errors="replace").decode()
    with replacing(path, may_exist=force) as scratch:
        np.savetxt(scratch, np.column_stack(columns), fmt="% .16e", header=comment, encoding="utf-8")


def _inline(entries: Mapping[str, object]) -> str:
    return ", ".join(f"{name} {value}" for name, value in entries.items())


def _mesh(real: Array, imaginary: Array, table: Table, name: str) -> tuple[Mesh, str]:
    z = real + 1j * imaginary
    _, first = np.unique(z, return_index=True)
    if len(first) < len(z):
        repeated = np.setdiff1d(np.arange(len(z)), first)[0]
        raise InputError(
            f"{name}, line {table.line_numbers[repeated]}: the frequency {imaginary[repeated]:g} comes for "
            "the second time. Put several functions side by side, or print the frequencies with more digits."
        )
    grid = None if real.any() else matsubara_grid(imaginary)
    if grid is None:
        return Mesh("MeshImFreq", len(z), points=z), f"{len(z)} points, which are no Matsubara grid"
    note = f"{len(z)} {'bosonic' if grid.bosonic else 'fermionic'} frequencies at β = {grid.beta:.10g}"
    if not np.array_equal(grid.frequencies, imaginary):
        note += ", restored to full precision"
    return Mesh("MeshImFreq", len(z), grid.beta, grid.bosonic, 1j * grid.frequencies), note
