"""The table: a row for each distinct function, with its numbers, its trusted range and its warnings."""

import math
import re
import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from textwrap import indent

from ..errors import Remark, topic_of
from ..numerics.arrays import Array
from ..outcome.labels import Results, listed, printable, short_titles
from ..outcome.quasiparticles import Estimate
from ..outcome.stored import AnyResult, as_result
from ..result import Verdict
from . import table_formats
from .curves import Curve, Place, distinct_curves, symbol_of, unit_of
from .numbers import (
    COLUMNS,
    DELTA,
    ENERGIES,
    FROM_ONE,
    FROM_TWO,
    GAP,
    RATE,
    RESPONSE,
    SLOPE,
    STATIC,
    WEIGHT,
    numbers_of,
    rounded,
    with_error,
)
from .table_formats import NONE

__all__ = ["Row", "Table", "result_table", "rows_of", "table_of", "verdict_text", "with_error"]

_MOST_ROWS, _ROWS_OF_MANY = 40, 10
_MOST_NOTES = 6
_ALWAYS = (STATIC, WEIGHT, RATE, RESPONSE, SLOPE)  # the other columns are left out where they are empty
_ONLY_IN_CSV = (FROM_TWO, DELTA)
_MEANINGS = {
    FROM_ONE: f"{FROM_ONE} = 1 / (1 − Im Σ(iω₀) / ω₀) is the estimate without a continuation.",
    GAP: "The gap holds 1 % of the weight on either side of ω = 0.",
}
_KIND_NAMES = {"self_energy": "self-energy", "green": "Green's function"}
_NUMBER = re.compile(r"[-−+]?\d[\d.]*(?:e[-+]?\d+)?")


@dataclass(frozen=True)
class Row:
    """One distinct function, before it becomes text.

    Attributes
    ----------
    name, symbol, places
        Its name, its kind as Σ, G, χ, Δ or F, and the titles and elements of all that equal it.
    numbers
        The value and the error, by column; see `numbers.COLUMNS`. Those that it does not have are absent.
    trusted, chi2
        As in the `Verdict`. `chi2` is NaN for a function that was not continued here.
    warnings, notes
        What stands below the table.
    is_spread
        The errors are the spread of the paper's members.
    """

    name: str
    symbol: str
    places: list[Place]
    numbers: dict[str, Estimate]
    trusted: tuple[float, float] | None
    chi2: float
    warnings: list[str]
    notes: list[str]
    is_spread: bool = False


@dataclass(frozen=True)
class Table:
    """Cells of text, and the lines that go below them. ``print`` it, or write it into a page.

    In print, empty columns are left out, and a table that is wider than the terminal is cut into parts.

    Attributes
    ----------
    headings, rows, remarks
        The first line, the cells of each row, and the lines below.
    row_remarks
        For each row, its warnings and its notes in full.
    records
        The headings and the rows of `as_csv`, which has more columns.
    n_names
        How many of the first columns name the row.
    """

    headings: list[str]
    rows: list[list[str]]
    remarks: list[str]
    row_remarks: list[tuple[list[str], list[str]]] = field(default_factory=list)
    records: list[list[str]] = field(default_factory=list, repr=False)
    n_names: int = 1

    def __str__(self) -> str:
        width = shutil.get_terminal_size().columns
        count = len(self.headings)
        aside = [
            k for k, name in enumerate(self.headings) if name.startswith(("kind", STATIC)) or k >= count - 3
        ]
        text = table_formats.as_text(self.headings, self.rows, self.n_names, aside, width)
        return "\n".join([text, "", *self.remarks] if self.remarks else [text])

    def as_csv(self) -> str:
        """With a column for each value and each error, and each row's warnings and notes in full."""
        return table_formats.as_csv(self.records or [self.headings, *self.rows])

    def as_latex(self) -> str:
        """A ``tabular`` with the remarks below it. It needs no package."""
        return table_formats.as_latex(self.headings, self.rows, self.remarks, self.n_names + 1)


def result_table(results: Results, unit: str = "") -> Table:
    """The numbers that get published, for each diagonal element. Equal functions share a row.

    A metal's Σ has Z, Γ and m*/m, and Z from the first Matsubara frequency. An insulator's Σ or G has its
    gap, and χ its static value and χ″/ω. Below the rows stand the warnings, and those notes that call for
    action. The others are in the verdicts.

    Parameters
    ----------
    results
        One result, or a dict of them, as from `continue_gf`, `continue_archive` or `read_continued`.
    unit
        The name of the input's energy unit, for the headings; by default the stored one. Nothing is
        converted.
    """
    start, results = short_titles(results)
    curves, remarks = _most_doubtful(distinct_curves(results))
    return table_of(_rows(start, results, curves), unit or unit_of(results), remarks=remarks)


def rows_of(results: Results) -> list[Row]:
    """A row for each distinct diagonal element of these results, which are as for `result_table`."""
    start, results = short_titles(results)
    return _rows(start, results, distinct_curves(results))


def table_of(
    rows: Sequence[Row],
    unit: str = "",
    leading: Mapping[str, Sequence[str]] | None = None,
    remarks: Sequence[str] = (),
) -> Table:
    """The rows as text.

    `leading` are further columns of text that go first, by their headings, with a cell for each row.
    `remarks` are the first lines below the table.
    """
    in_unit = f" ({printable(unit)})" if unit else ""
    symbols = {row.symbol for row in rows}
    every = list(
        dict.fromkeys(name for symbol, names in COLUMNS.items() if symbol in symbols for name in names)
    )
    filled = {name for row in rows for name in row.numbers}
    shown = [name for name in every if name in _ALWAYS or (name in filled and name not in _ONLY_IN_CSV)]
    heading_of = {name: name + in_unit * (name in ENERGIES) for name in every}
    first = [*map(printable, leading or {}), "function", "kind"]

    marks: dict[str, str] = {}
    pairs = [text for name in every for text in (heading_of[name], f"error of {heading_of[name]}")]
    ends = [f"trusted {end}{in_unit}" for end in ("from", "to")]
    cells, records = [], [[*map(table_formats.no_formula, first), *pairs, *ends, "χ²", "warnings", "notes"]]
    for place, row in enumerate(rows):
        names = [*(printable(column[place]) for column in (leading or {}).values()), row.name, row.symbol]
        ends, is_given = [f"{end:.3g}" for end in row.trusted or ()], math.isnan(row.chi2)
        chi2 = "" if is_given else f"{row.chi2:.2g}"
        numbers = [with_error(*row.numbers[name]) if name in row.numbers else NONE for name in shown]
        marked = " ".join(marks.setdefault(doubt, f"[{len(marks) + 1}]") for doubt in row.warnings)
        trusted = " to ".join(ends) or (NONE if is_given else "nowhere")
        cells.append([*names, *numbers, trusted, chi2 or NONE, marked or "none"])

        digits = [rounded(*row.numbers[name]) if name in row.numbers else ("", "", "") for name in every]
        numbers = [part and part + power for *parts, power in digits for part in parts]
        texts = [table_formats.no_formula(" | ".join(each)) for each in (row.warnings, row.notes)]
        records.append([*map(table_formats.no_formula, names), *numbers, *(ends or ("", "")), chi2, *texts])

    below = [
        *remarks,
        *_legend(rows, [name for name in shown if name in filled]),
        *(f"{mark} warning: {doubt}" for doubt, mark in marks.items()),
    ]
    below += _note_lines([row.notes for row in rows])
    headings = [*first, *map(heading_of.__getitem__, shown), f"trusted{in_unit}", "χ²", "warnings"]
    return Table(headings, cells, below, [(row.warnings, row.notes) for row in rows], records, len(first) - 1)


def _rows(start: str, results: Mapping[str, AnyResult], curves: Sequence[Curve]) -> list[Row]:
    verdicts_of_rows = [[as_result(results[title]).verdict for title, _ in each.places] for each in curves]
    window = _one_window([each for verdicts in verdicts_of_rows for each in verdicts], curves[0].result.omega)
    rows = []
    for curve, verdicts in zip(curves, verdicts_of_rows, strict=True):
        result, numbers = curve.result, numbers_of(curve)
        doubts = [window if _names_window(doubt) else doubt for each in verdicts for doubt in each.doubts]
        advice = _once_each(note for each in verdicts for note in each.notes if _is_for_table(note))
        rows.append(
            Row(
                _name(start, curve),
                symbol_of(result),
                curve.places,
                numbers.estimates,
                result.verdict.trusted,
                result.verdict.chi2,
                list(map(printable, _once_each(doubts) or _missing_trust(curve))),
                list(map(printable, numbers.notes + advice)),
                result.settings.uses_paper_ensemble,
            )
        )
    return rows


def verdict_text(results: Mapping[str, AnyResult]) -> str:
    """The full verdicts. Functions that have the same one share it, as the blocks of one matrix do."""
    kinds_of: dict[str, dict[str, str]] = {}  # by verdict and by title
    for title, stored in results.items():
        result = as_result(stored)
        kind = "bosonic" if result.verdict.bosonic else str(result.settings.kind)
        kinds_of.setdefault(str(_condensed(result.verdict)), {})[title] = _KIND_NAMES.get(kind, kind)
    return "\n".join(
        f"{printable(listed(list(kinds)))} ({', '.join(dict.fromkeys(kinds.values()))})\n{indent(text, '  ')}"
        for text, kinds in kinds_of.items()
    )


def _most_doubtful(curves: list[Curve]) -> tuple[list[Curve], list[str]]:
    """The curves that get a row: all, or of very many the most doubtful ones, with a remark that says so."""
    if len(curves) <= _MOST_ROWS:
        return curves, []
    doubted = sum(bool(curve.result.verdict.doubts) for curve in curves)
    remark = (
        f"{len(curves)} distinct functions, {doubted} with warnings. "
        f"The table has the {_ROWS_OF_MANY} with the most warnings and the largest χ²."
    )
    ordered = sorted(curves, key=lambda curve: (len(curve.result.verdict.doubts), curve.result.verdict.chi2))
    return ordered[: -_ROWS_OF_MANY - 1 : -1], [remark]


def _is_for_table(note: str) -> bool:
    """Whether the note has the form "finding; what to do", or gives the weight of a δ."""
    return ";" in note or topic_of(note) == "delta"


def _missing_trust(curve: Curve) -> list[str]:
    """The warning for a function that has no other, and yet no trusted range."""
    if curve.result.verdict.trusted is not None or curve.result.is_given:
        return []
    if not curve.result.uncertainty.any():
        return ["this method gives no error band, and so no trusted range; compare with the default"]
    return ["the band is too wide for any range of ω to be trusted; lower the noise, or raise eta"]


def _once_each(remarks: Iterable[str]) -> list[str]:
    """Keep one of the remarks that differ only in their numbers, as those on a matrix's elements do."""
    alike: dict[str, list[str]] = {}
    for remark in dict.fromkeys(remarks):
        alike.setdefault(_NUMBER.sub("", remark), []).append(remark)
    return [first + f" (and {len(others)} alike)" * bool(others) for first, *others in alike.values()]


def _condensed(verdict: Verdict) -> Verdict:
    return replace(verdict, notes=tuple(_once_each(verdict.notes)), doubts=tuple(_once_each(verdict.doubts)))


def _note_lines(notes_of_rows: Sequence[Sequence[str]]) -> list[str]:
    rows_of: dict[str, list[str]] = {}
    for row, notes in enumerate(notes_of_rows, 1):
        for note in notes:
            rows_of.setdefault(note, []).append(str(row))
    lines = []
    for note, rows in rows_of.items():
        where = "" if len(rows) == len(notes_of_rows) else f" on row{'s' * (len(rows) > 1)} {listed(rows)}"
        lines.append(f"note{where}: {note}")
    more = [f"The verdicts have {len(lines) - _MOST_NOTES} more notes."] * (len(lines) > _MOST_NOTES)
    return lines[:_MOST_NOTES] + more


def _name(start: str, curve: Curve) -> str:
    """The curve's label, after the last part of what all titles begin with."""
    start, title = start.rpartition("/")[2], curve.places[0][0]
    joint = "" if not (start and curve.label) or title.startswith("[") else "/" if title else ": "
    start = start or "k" * title.startswith("[")
    return printable(start + joint + curve.label) or NONE


def _legend(rows: Sequence[Row], columns: Sequence[str]) -> list[str]:
    """What the columns and their errors mean."""
    at_zero = [name for name in columns if name in (WEIGHT, RATE, SLOPE)]
    if all(math.isnan(row.chi2) for row in rows) or not columns:
        return []
    sentences = [f"{' and '.join(at_zero)} {'are' if at_zero[1:] else 'is'} at η → 0."] if at_zero else []
    if any(row.is_spread for row in rows):
        sentences.append("With the paper's ensemble, ± is the members' spread, which is no error bar.")
    else:
        sentences.append("± is one standard error.")
    return [" ".join(sentences), *(_MEANINGS[name] for name in columns if name in _MEANINGS)]


def _names_window(doubt: str) -> bool:
    """Whether it warns of a narrow window. Its numbers are then the share in that, and a wider one."""
    return isinstance(doubt, Remark) and doubt.topic == "window" and len(doubt.numbers) == 3


def _one_window(verdicts: Sequence[Verdict], omega: Array) -> str:
    """One warning for all. Each function names its own window, and the user can set only one."""
    found = [
        getattr(doubt, "numbers", ()) for each in verdicts for doubt in each.doubts if _names_window(doubt)
    ]
    if not found:
        return ""
    shares, lows, highs = zip(*found, strict=True)
    share = " to ".join(dict.fromkeys(f"{each:.0%}" for each in (min(shares), max(shares))))
    low, high = min(*lows, omega.min()), max(*highs, omega.max())
    remedy = f"widen the window to {low:g} … {high:g}, or let it be 'auto'"
    return f"the window holds only {share} of the weight; {remedy}"
