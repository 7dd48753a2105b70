"""From a continued function and its diagnostics group, in any format version, back to results."""

import re
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ...jobs.container import Block, Container, point_label
from ...numerics.arrays import Array
from ...outcome.assembly import beta_of
from ...outcome.stored import StoredResult
from ...result import FermiLevel, Members, Result, Verdict
from ...settings import Settings
from .block_entries import FERMI_LEVELS, INPUT, MEMBER_TYPES, SUM_RULE, VERDICT_NUMBERS
from .packed_draws import UnpackedDraws

Entries = dict[str, Any]
Index = tuple[int, ...]


def stored_results(container: Container, diagnostics: Entries) -> dict[str, StoredResult]:
    """The result for each block and k-point, under a label such as "up" or "up[3]"."""
    names = {field.name for field in fields(Settings)}
    given: Entries = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in diagnostics["settings"].items()
        if name in names
    }
    settings, unit = Settings(**given), diagnostics.get("unit", "")
    return {
        point_label(name, index): replace(stored, unit=unit, result=replace(stored.result, unit=unit))
        for name, block in container.blocks.items()
        for index, stored in _of_block(block, diagnostics["blocks"][name], diagnostics["eta"], settings)
    }


def without_input(values: Array) -> Entries:
    """The attributes of a `Result` for a file that holds neither the input nor the Fermi level."""
    return dict.fromkeys(INPUT, values[:0]) | {"z": np.zeros(0, dtype=complex), "fermi_level": None}


def no_members() -> Members:
    columns: Entries = dict.fromkeys(MEMBER_TYPES, np.zeros(0, dtype=int))
    columns |= {"family": np.zeros(0, dtype=str), "physical": np.zeros(0, dtype=bool)}
    return Members(**columns)


def _of_block(block: Block, entries: Entries, eta: float, settings: Settings) -> Iterator[tuple[Index, Any]]:
    axis, omega = next((i, m.points) for i, m in enumerate(block.meshes) if m.is_real_frequency)
    assert omega is not None
    texts, kinds = (np.array(entries[name], dtype=object) for name in ("verdict", "kind"))
    values, z = np.moveaxis(block.data, axis, texts.ndim), omega + 1j * eta
    inputs, members = (_tables(entries.get(name)) for name in ("input", "ensemble"))
    for index, text in np.ndenumerate(texts):
        uncertainty, static = entries["uncertainty"][index], np.asarray(entries["static"])[index]
        parts, verdict = without_input(values[index]), _verdict(text, entries, index)
        errors: tuple[Any, Any] = None, None
        if "draws" in entries:
            draws = _at(entries["draws"], index)
            parts = {name: FermiLevel(**_at(entries[name], index)) for name in FERMI_LEVELS}
            is_positive_matrix = settings.is_auto and values[index].ndim > 1 and kinds[index] != "signed"
            clips = is_positive_matrix and not verdict.bosonic
            sampler = UnpackedDraws(z, values[index], **draws, recentres=is_positive_matrix, clips=clips)
            parts |= next(inputs) | {"sampler": sampler}
            errors = draws["spread"][0].astype(float), np.asarray(entries["static_uncertainty"])[index]
        result = Result(
            omega=omega,
            eta=eta,
            values=values[index],
            uncertainty=uncertainty,
            spread=uncertainty,
            static=static,
            members=_members(next(members, None), entries, index),
            verdict=verdict,
            settings=replace(settings, kind=str(kinds[index])),
            beta=beta_of(parts["z"]),
            **parts,
        )
        yield index, StoredResult(omega, eta, result.values, uncertainty, static, text, result, *errors)


def _at(arrays: Entries, index: Index) -> Entries:
    return {name: np.asarray(array)[index] for name, array in arrays.items()}


def _tables(columns: Entries | None) -> Iterator[Entries]:
    """Split columns that hold all k-points end to end into one table for each k-point."""
    start = 0
    for count in () if columns is None else np.ravel(columns["count"]):
        assert columns is not None
        yield {
            name: column[start : start + count]
            for name, column in columns.items()
            if name not in ("count", "families")
        }
        start += count


def _members(table: Entries | None, entries: Entries, index: Index) -> Members:
    if "members" in entries:
        table = dict(np.array(entries["members"], dtype=object)[index])
        ends = np.cumsum(table.pop("n_poles"))
        table |= {name: tuple(np.split(table[name], ends)[:-1]) for name in ("poles", "residues")}
    elif table is None:
        return no_members()
    else:
        table["family"] = np.array(entries["ensemble"]["families"], dtype=str)[table["family"]]
    table |= {"family": np.array(table["family"], dtype=str), "physical": table["physical"] > 0}
    return Members(**table)


def _verdict(text: str, entries: Entries, index: Index) -> Verdict:
    """Rebuild the `Verdict`. Format 1 has the sum rule and the trusted range only in its text."""
    head, *remarks = re.split(r"\n(?=note: |warning: )", text)
    notes, doubts = (
        tuple(line.removeprefix(start) for line in remarks if line.startswith(start))
        for start in ("note: ", "warning: ")
    )

    def in_text(pattern: str) -> Array:
        match = re.search(pattern, head)
        return np.array(match.groups() if match else (np.nan, np.nan), dtype=float)

    numbers: Entries = dict(zip(SUM_RULE, in_text(r"weight (\S+), of which (\S+)"), strict=True))
    numbers["trusted"] = in_text(r"narrow from (\S+) to (\S+)")
    numbers["bosonic"] = any(note.startswith("bosonic:") for note in notes)
    numbers |= _at({name: entries[name] for name in (*VERDICT_NUMBERS, *numbers) if name in entries}, index)
    trusted, bosonic = numbers.pop("trusted"), bool(numbers.pop("bosonic"))
    static = float(np.diag(np.atleast_2d(np.asarray(entries["static"])[index])).real.mean())
    # The blocks of a matrix share its verdict, whose static part is then in the text alone.
    printed = re.search(r"static part (\S+)", head)
    return Verdict(
        **{name: number.item() for name, number in numbers.items()},
        static=float(printed[1]) if printed and printed[1] != f"{static:.6g}" else static,
        trusted=None if np.isnan(trusted[0]) else tuple(trusted.tolist()),
        notes=notes,
        doubts=doubts,
        bosonic=bosonic,
    )
