"""From a continued function and its diagnostics group, in any format version, back to results."""

import json
import re
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ...errors import Remark
from ...jobs.container import Block, Container, point_label
from ...numerics.arrays import Array
from ...outcome.assembly import beta_of
from ...outcome.stored import StoredResult
from ...result import FermiLevel, Members, Result, Verdict
from ...settings import Settings
from .diagnostics import FERMI_LEVELS, INPUT, MEMBER_TYPES, SUM_RULE, VERDICT_NUMBERS
from .packed_draws import UnpackedDraws
from .packed_functions import unpacked_functions

Entries = dict[str, Any]
Index = tuple[int, ...]

_OLD_TOPICS = {
    "window": r"the window holds only (\d+%) of the weight; (?:widen the window to (\S+) … (\S+),)?",
    "delta": r"χ has a δ at ω = 0.* of weight (\S+) ± (\S+)\. ",
    "wide": r"little can be trusted",
}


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
        for index, stored in _of_block(block, name, diagnostics, settings)
    }


def without_input(values: Array) -> Entries:
    """The attributes of a `Result` for a file that holds neither the input nor the Fermi level."""
    return dict.fromkeys(INPUT, values[:0]) | {"z": np.zeros(0, dtype=complex), "fermi_level": None}


def no_members() -> Members:
    columns: Entries = dict.fromkeys(MEMBER_TYPES, np.zeros(0, dtype=int))
    columns |= {"family": np.zeros(0, dtype=str), "physical": np.zeros(0, dtype=bool)}
    return Members(**columns)


def _of_block(
    block: Block, name: str, diagnostics: Entries, settings: Settings
) -> Iterator[tuple[Index, Any]]:
    entries, eta = diagnostics["blocks"][name], diagnostics["eta"]
    axis, omega = next((i, m.points) for i, m in enumerate(block.meshes) if m.is_real_frequency)
    assert omega is not None
    texts, kinds = (np.array(entries[name], dtype=object) for name in ("verdict", "kind"))
    values, z = np.moveaxis(block.data, axis, texts.ndim), omega + 1j * eta
    inputs, members = (_tables(entries.get(name)) for name in ("input", "ensemble"))
    functions = unpacked_functions(diagnostics["functions"], name) if "functions" in diagnostics else None
    remarks = iter(json.loads(entries.get("remarks", "[]")))
    for index, text in np.ndenumerate(texts):
        uncertainty, static = entries["uncertainty"][index], np.asarray(entries["static"])[index]
        typed = next(remarks, None)
        verdict = _verdict(
            _in_old_text(text, static) if typed is None else _with_remarks(typed), entries, index
        )
        parts = without_input(values[index])
        errors: tuple[Any, Any] = None, None
        if "draws" in entries:
            draws = _at(entries["draws"], index)
            parts = {name: FermiLevel(**_at(entries[name], index)) for name in FERMI_LEVELS}
            is_positive_matrix = settings.is_auto and values[index].ndim > 1 and kinds[index] != "signed"
            clips = is_positive_matrix and not verdict.bosonic
            sampler = UnpackedDraws(z, values[index], **draws, recentres=is_positive_matrix, clips=clips)
            parts |= next(inputs) | {"sampler": sampler}
            errors = draws["spread"][0].astype(float), np.asarray(entries["static_uncertainty"])[index]
        if functions is not None:
            every = next(functions)
            parts |= {"mean": every.rows(0, 1), "sampler": every.rows(1, len(every.constants))}
        if "delta" in entries and entries["delta"][index].any():
            parts["delta"] = entries["delta"][index]
        beta = float(np.asarray(entries["beta"])[index]) if "beta" in entries else beta_of(parts["z"])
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
            beta=None if beta is None or np.isnan(beta) else beta,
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


def _verdict(attributes: Entries, entries: Entries, index: Index) -> Verdict:
    """From the `attributes` that the remarks or the text gave, and those that have an array of their own."""
    arrays = (*VERDICT_NUMBERS, *SUM_RULE, "trusted", "bosonic")
    numbers = _at({name: entries[name] for name in arrays if name in entries}, index)
    attributes = attributes | {name: number.tolist() for name, number in numbers.items()}
    trusted = attributes["trusted"]
    attributes |= {
        "trusted": None if np.isnan(trusted[0]) else tuple(trusted),
        "bosonic": bool(attributes["bosonic"]),
    }
    return Verdict(
        **{field.name: attributes[field.name] for field in fields(Verdict) if field.name in attributes}
    )


def _with_remarks(stored: Entries) -> Entries:
    return stored | {
        name: tuple(Remark(each["text"], each["topic"], tuple(each["numbers"])) for each in stored[name])
        for name in ("notes", "doubts")
    }


def _in_old_text(text: str, static: Array) -> Entries:
    """The attributes of a `Verdict` that formats 1 and 2 have only in its text, in their wording."""
    head, *lines = re.split(r"\n(?=note: |warning: )", text)
    notes, doubts = (
        tuple(_old_remark(line.removeprefix(start)) for line in lines if line.startswith(start))
        for start in ("note: ", "warning: ")
    )

    def in_head(pattern: str) -> list[float]:
        match = re.search(pattern, head)
        return list(map(float, match.groups())) if match else [np.nan, np.nan]

    # The blocks of a matrix share its verdict, whose static part is then in the text alone.
    own, printed = float(np.diag(np.atleast_2d(static)).real.mean()), re.search(r"static part (\S+)", head)
    return {
        **dict(zip(SUM_RULE, in_head(r"weight (\S+), of which (\S+)"), strict=True)),
        "trusted": in_head(r"narrow from (\S+) to (\S+)"),
        "bosonic": any(note.startswith("bosonic:") for note in notes),
        "static": float(printed[1]) if printed and printed[1] != f"{own:.6g}" else own,
        "notes": notes,
        "doubts": doubts,
    }


def _old_remark(text: str) -> str:
    for topic, pattern in _OLD_TOPICS.items():
        if match := re.match(pattern, text):
            numbers = [
                float(each[:-1]) / 100 if "%" in each else float(each) for each in match.groups() if each
            ]
            return Remark(text, topic, tuple(numbers))
    return text
