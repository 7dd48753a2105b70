"""From a table and the roles of its columns to functions on a mesh."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...jobs.container import Block, Container, Mesh, block_keys
from ...numerics.arrays import Array
from ..safe_write import PathLike
from . import axis
from .columns import beta_from_words, functions_in, kind_from_words, parse_roles, taken
from .guess import guess_roles
from .table import Table, read_table

STATISTICS = ("fermion", "boson")


@dataclass(frozen=True)
class TextInput:
    """The functions in a file, and in words how it was read.

    Several functions become the blocks ``"1"``, ``"2"``, and so on; stacked ones keep their own numbers.
    """

    container: Container
    notes: list[str]

    @property
    def errors(self) -> dict[str, Array] | None:
        """The errors by block, if the file has any."""
        blocks = self.container.blocks.items()
        return {name: np.asarray(block.errors) for name, block in blocks if block.errors is not None} or None


def read_text(
    path: PathLike, columns: str | None = None, *, beta: float | None = None, statistics: str | None = None
) -> TextInput:
    """Read columns of Matsubara frequencies, times or Legendre orders, whichever program wrote them.

    `columns`, such as ``"wn,re,im,err"``, settles what each column is. `beta`, and `statistics`
    (``"fermion"`` or ``"boson"``), are for times and Legendre orders. For what a particular program's
    header means, see `adapters.programs`.
    """
    return functions_of(read_table(Path(path)), columns, beta=beta, statistics=statistics)


def functions_of(
    table: Table,
    columns: str | None,
    roles: list[str] | None = None,
    *,
    beta: float | None = None,
    statistics: str | None = None,
) -> TextInput:
    """The table's functions.

    What each column means is taken from the user's `columns`, else from the `roles` that a program's reader
    knows, and else it is guessed. `beta` and `statistics` are as for `read_text`.
    """
    if statistics not in (None, *STATISTICS) or not (beta is None or 0 < beta < np.inf):
        raise InputError("--beta must be a positive number, and --statistics fermion or boson.")
    roles = roles or guess_roles(table) if columns is None else parse_roles(columns, table)
    blocks, notes, kind = {}, [], kind_from_words(table)
    for label, part in _stacked_parts(table, roles).items():
        mesh, values, errors, part_notes = _read_part(part, roles, beta, statistics)
        notes += part_notes
        for count, function in enumerate(values):
            name = "_".join(filter(None, [label, str(count + 1) if len(values) > 1 else ""]))
            own_errors = None if errors is None or not errors[count].any() else errors[count]
            blocks[name] = Block((mesh,), function, kind=None if mesh.bosonic else kind, errors=own_errors)
    names = (tuple(blocks),) if len(blocks) > 1 else ()
    notes = [
        f"the columns were taken as {_short(roles)}"
        + (" (--columns changes that)" if columns is None else ""),
        *dict.fromkeys(notes),
        *(f"column {place + 1} holds words, and was skipped" for place in table.remarks),
        *(f"line {number} skipped as a title: {title[:60]!r}" for number, title in table.titles.items()),
    ]
    return TextInput(
        Container(table.name, names, dict(zip(block_keys(names), blocks.values(), strict=True))), notes
    )


def _short(roles: list[str]) -> str:
    most = 25  # a line's worth
    return ",".join(roles[:most]) + (f",… ({len(roles)} in all)" if len(roles) > most else "")


def _stacked_parts(table: Table, roles: list[str]) -> dict[str, Table]:
    if "block" not in roles:
        return {"": table}
    labels = table.numbers[:, roles.index("block")]
    return {f"{label:.15g}": table.rows(np.flatnonzero(labels == label)) for label in dict.fromkeys(labels)}


def _read_part(
    table: Table, roles: list[str], beta: float | None, statistics: str | None
) -> tuple[Mesh, Array, Array | None, list[str]]:
    height = taken(table.numbers, roles, "wn", "im_z", "tau", "l")[0]
    z = taken(table.numbers, roles, "re_z").sum(axis=0) + 1j * height
    _refuse_repeats(z, table)
    if "tau" not in roles and "l" not in roles:
        mesh, note = axis.frequency_mesh(z)
        _check_frequencies(mesh, roles, beta, statistics, table.name)
        symmetric = ["Re f was taken as 0, as at particle-hole symmetry"] if "re" not in roles else []
        return mesh, *functions_in(table.numbers, roles), [note, *symmetric]

    order, is_time = np.argsort(height), "tau" in roles
    values, errors = functions_in(table.numbers[order], roles)
    bosonic = axis.is_bosonic(statistics, values[0], is_time, table.name)
    if is_time:
        tau, beta, notes = axis.times_and_beta(height[order], values[0].real, beta, table)
        mesh, note = axis.mesh_of_times(tau, beta, bosonic, table.name)
    else:
        beta, notes = beta or beta_from_words(table.header), []
        mesh, note = axis.mesh_of_orders(height[order], values[0], beta, bosonic, table.name)
    if not bosonic and all(axis.is_positive(function, is_time) for function in values):
        return mesh, -values, errors, [note, *notes, "the values are positive, and were taken as −G"]
    return mesh, values, errors, [note, *notes]


def _refuse_repeats(z: Array, table: Table) -> None:
    _, first = np.unique(z, return_index=True)
    if len(first) < len(z):
        repeated = np.setdiff1d(np.arange(len(z)), first)[0]
        raise InputError(
            f"{table.name}, line {table.line_numbers[repeated]}: the point {z[repeated].imag:g} comes for "
            "the second time. Put several functions side by side, or number them in a first column, or "
            "print the frequencies with more digits."
        )


def _check_frequencies(
    mesh: Mesh, roles: list[str], beta: float | None, statistics: str | None, name: str
) -> None:
    """Refuse a β or statistics that the user gave, if the Matsubara frequencies contradict it."""
    bosonic = bool(np.any(mesh.points == 0))
    if "im" not in roles and not bosonic:
        raise InputError(f"Re f alone does not determine a fermionic function. {name} needs re and im.")
    if statistics is not None and (statistics == "boson") != bosonic:
        raise InputError(
            f"{name} has {'a' if bosonic else 'no'} frequency 0, against --statistics {statistics}. That "
            "option is for times and Legendre orders; leave it out."
        )
    if beta is not None and not (mesh.beta and np.isclose(beta, mesh.beta, rtol=1e-3)):
        raise InputError(
            f"The frequencies of {name} do not belong to --beta {beta:g}. That option is for times and "
            "Legendre orders; leave it out."
        )
