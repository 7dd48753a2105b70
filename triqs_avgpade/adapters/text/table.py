"""Read a table of numbers from a text file, however it was saved. What the columns mean is not known here."""

import codecs
import csv
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Array
from ...preparation.limits import check_limit
from ..hdf5 import check_readable

USUAL_COLUMNS = 3  # a frequency, Re and Im. Two are tried only where most lines have no more.

COMMENT = re.compile(r"""["']?\s*(#|!|//).*|^\s*[%@].*""")
# Fortran writes D for E, and leaves the letter out when the exponent has three digits.
NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[edq]([+-]?\d+)|(?<=\d{4})([+-]\d{3}))?", re.I | re.ASCII)
NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.I | re.ASCII)
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
COMPLEX_PAIR = re.compile(r"\(([^(),]+),([^(),]+)\)")  # (Re, Im), from Fortran and C++
TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\ufeff": None, "\u200b": None, "\x1a": None})
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark is the start of this one
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Table:
    """The file's name, its numbers, each row's line, the skipped titles, and all lines above the numbers."""

    name: str
    numbers: Array
    line_numbers: list[int]
    titles: dict[int, str]
    header: list[str]

    def rows(self, chosen: Array) -> "Table":
        """The table with only the rows of these indices."""
        return replace(
            self, numbers=self.numbers[chosen], line_numbers=[self.line_numbers[i] for i in chosen]
        )


@dataclass(frozen=True)
class Dialect:
    """How a line divides into fields, and how a field marks its decimals."""

    split: Callable[[str], list[str]]
    decimal_mark: str

    def number(self, field: str) -> float | None:
        if self.decimal_mark == ",":
            if THOUSANDS.fullmatch(field):  # among decimal commas, 1.234 could be either
                return None
            field = field.replace(",", ".")
        if match := NUMBER.fullmatch(field):
            return float(f"{match[1]}e{match[2] or match[3] or 0}")
        return float(field) if NOT_FINITE.fullmatch(field) else None

    def row(self, line: str) -> list[float | None]:
        return [self.number(field) for field in self.split(line)]

    def fitness(self, lines: list[str], fewest: int) -> tuple[int, int]:
        """How many of the lines read as data, and how many begin with a number."""
        rows = [self.row(line) for line in lines]
        return sum(_is_data(row, fewest) for row in rows), sum(row[:1] != [None] for row in rows)


def _is_data(row: list[float | None], fewest: int) -> bool:
    return len(row) >= fewest and None not in row


def _split_at_spaces(line: str) -> list[str]:
    return [field.strip("\"'") for field in COMPLEX_PAIR.sub(r" \1 \2 ", line).replace(";", " ").split()]


def _split_at_spaces_or_commas(line: str) -> list[str]:
    """Where the numbers have a decimal point, a comma can only be a separator."""
    fields = _split_at_spaces(line.replace(",", " "))
    return fields if 2 * line.count(".") > len(fields) else [line]


def _split_at(delimiter: str) -> Callable[[str], list[str]]:
    def split(line: str) -> list[str]:
        line = line.strip(f"{delimiter} \t")  # spreadsheets pad with empty columns
        try:
            fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            return [line]
        return [field.strip().strip("'") for field in fields]

    return split


# Of those that fit a file equally well, the first is taken.
DIALECTS = [
    *(Dialect(split, mark) for split in (*map(_split_at, ";,|"), _split_at_spaces) for mark in ".,"),
    Dialect(_split_at_spaces_or_commas, "."),
]


def read_table(path: Path) -> Table:
    """Titles above the numbers, comments and empty lines are skipped. Any other odd line is refused."""
    check_readable(path)
    raw_lines = re.split(r"\r\n?|\n", _decode(path).translate(TYPOGRAPHY))
    stripped = (COMMENT.sub(_keep_spreadsheet_errors, line).strip() for line in raw_lines)
    lines = {number: line for number, line in enumerate(stripped, 1) if line.strip(",;|\"' \t")}
    check_limit("input frequencies", len(lines))
    sample = list(lines.values())[:: len(lines) // 100 + 1]
    dialect, fewest = _dialect(sample)
    rows = {number: dialect.row(line) for number, line in lines.items()}
    if not any(_is_data(row, fewest) for row in rows.values()):
        example = f" The last one has the fields {dialect.split(lines[max(lines)])!s:.150}." if lines else ""
        raise InputError(
            f"{path} has no line of three or more numbers and nothing else.{example} Give the columns "
            "ωₙ, Re f and Im f."
        )
    width = int(np.bincount([len(row) for row in rows.values() if _is_data(row, fewest)]).argmax())

    titles = {number: lines[number] for number in takewhile(lambda n: _is_title(rows[n], width), rows)}
    data = {number: row for number, row in rows.items() if number not in titles}
    for number, row in data.items():
        if problem := _problem(row, dialect.split(lines[number]) if None in row else [], width):
            raise InputError(
                f"{path}, line {number}: {problem}. Correct the line, or put a # in front of it."
            )
    if max(data) == len(raw_lines) and _is_cut_off([dialect.split(lines[number])[-1] for number in data]):
        raise InputError(f"{path}, line {max(data)}: the last number is cut off. Copy the file again.")
    header = [line.strip() for line in raw_lines[: min(data) - 1] if line.strip(",;|\"' \t")]
    return Table(path.name, np.array(list(data.values())), list(data), titles, header)


def _dialect(sample: list[str]) -> tuple[Dialect, int]:
    """The dialect that reads the most lines, and the fewest numbers that make a line of data."""
    usual, narrow = (max(DIALECTS, key=lambda d: d.fitness(sample, n)) for n in (USUAL_COLUMNS, 2))
    if narrow.fitness(sample, 2)[0] > 2 * usual.fitness(sample, USUAL_COLUMNS)[0] + 1:
        return narrow, 2
    return usual, USUAL_COLUMNS


def _decode(path: Path) -> str:
    raw = path.read_bytes()
    encoding = next((name for mark, name in BYTE_ORDER_MARKS.items() if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw[:4096].count(0) > len(raw[:4096]) // 3:  # UTF-16 without its mark
        encoding = "utf-16-le" if raw[1:4096:2].count(0) > raw[:4096:2].count(0) else "utf-16-be"
    # A legacy code page can only spoil the words: a spoiled number is refused later, with its line.
    text = raw.decode(encoding, errors="replace")
    if "\0" in text:
        raise InputError(
            f"{path} is neither text nor an HDF5 file. Give a TRIQS archive, or plain columns of numbers."
        )
    return text


def _keep_spreadsheet_errors(comment: re.Match[str]) -> str:
    """A cell such as #N/A or #DIV/0! is a missing number, and no comment."""
    return comment[0] if re.match(r'\s*"?#(N/A|[A-Z/0]+[!?])', comment[0]) else ""


def _is_title(row: list[float | None], width: int) -> bool:
    """Words, or a count or two. A line that looks like damaged data is no title."""
    numbers = [field for field in row if field is not None]
    if len(numbers) == len(row):
        has_count = len(row) < min(width, 3) and any(n > 1 and n.is_integer() for n in numbers)
        return len(row) < width - 1 or has_count
    return len(numbers) < width - 1 or row.count(None) > 1


def _problem(row: list[float | None], fields: list[str], width: int) -> str | None:
    if None in row:
        return f"{fields[row.index(None)][:40]!r} is not a number"
    if len(row) != width:
        return f"it has {len(row)} numbers, and the other lines have {width}"
    if not np.isfinite(np.array(row)).all():
        return "it holds NaN or infinity"
    return None


def _is_cut_off(last_column: list[str]) -> bool:
    """Whether the last number is shorter than the fixed format of all those above it."""
    *above, last = (len(field.partition(".")[2]) for field in last_column)
    return len(above) > 5 and len(set(above)) == 1 and last < above[0]
