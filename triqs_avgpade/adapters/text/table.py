"""Read a table of numbers from a text file, however it was saved. What the columns mean is not known here."""

import codecs
import math
import re
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Array
from ...preparation.limits import check_memory
from ..hdf5 import check_readable
from .dialect import (
    Row,
    best_dialect,
    is_data,
    number_places,
    with_cells_joined,
    without_padding,
    without_remarks,
)

COMMENT = re.compile(r"""["']?\s*(#|!|//).*|^\s*[%@].*""")
_COMMENT_SIGN = re.compile("[#!/%@]")
_MEMORY_PER_BYTE = 30  # of the file, for its lines, fields and numbers as Python objects
TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\ufeff": None, "\u200b": None, "\x1a": None})
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark is the start of this one
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True)
class Table:
    """The numbers of a file, and the words around them.

    Attributes
    ----------
    line_numbers
        The line of each row.
    titles
        The lines above the numbers that are no comments, by their number.
    header
        All lines above the numbers.
    remarks
        The places of the columns of words, which `numbers` leaves out.
    """

    name: str
    numbers: Array
    line_numbers: list[int]
    titles: dict[int, str]
    header: list[str]
    remarks: tuple[int, ...] = ()

    def without_remarks(self, names: list[str]) -> list[str]:
        """From a name for each column of the file to one for each column of `numbers`."""
        if len(names) != self.numbers.shape[1] + len(self.remarks):
            return names
        return [name for place, name in enumerate(names) if place not in self.remarks]

    def rows(self, chosen: Array) -> "Table":
        """The table with only the rows of these indices."""
        return replace(
            self, numbers=self.numbers[chosen], line_numbers=[self.line_numbers[i] for i in chosen]
        )


def read_table(path: Path, wanted: str = "ωₙ, Re f and Im f") -> Table:
    """Read the numbers. Titles, comments, empty lines and columns of words are skipped.

    Any other odd line is refused. A refusal of the whole file names the `wanted` columns.
    """
    check_readable(path)
    check_memory(_MEMORY_PER_BYTE * path.stat().st_size, f"Shorten {path.name}")
    raw_lines = re.split(r"\r\n?|\n", decoded_text(path).translate(TYPOGRAPHY))
    stripped = map(_without_comment, with_cells_joined(raw_lines))
    lines = {number: line for number, line in enumerate(stripped, 1) if line.strip(",;|\"' \t")}
    dialect, fewest = best_dialect(list(lines.values())[:: len(lines) // 100 + 1])
    fields = {number: dialect.split(line) for number, line in lines.items()}
    rows = {number: dialect.row(without_padding(each)) for number, each in fields.items()}
    remarks: tuple[int, ...] = ()
    if any(None in row and len(number_places(row)) >= fewest for row in rows.values()):
        fields, remarks = without_remarks(fields, dialect, fewest)
        rows = {number: dialect.row(without_padding(each)) for number, each in fields.items()}
    if not any(is_data(row, fewest) for row in rows.values()):
        example = f" The last one has the fields {fields[max(lines)]!s:.150}." if lines else ""
        raise InputError(f"{path} holds no table of numbers.{example} Give the columns {wanted}.")
    width = int(np.bincount([len(row) for row in rows.values() if is_data(row, fewest)]).argmax())

    titles = {number: lines[number] for number in takewhile(lambda n: _is_title(rows[n], width), rows)}
    data = {number: row for number, row in rows.items() if number not in titles}
    for number, row in data.items():
        if problem := _problem(row, fields[number], width):
            raise InputError(
                f"{path}, line {number}: {problem}. Correct the line, or put a # in front of it."
            )
    ends_in_a_number = width + len(remarks) - 1 not in remarks
    is_unterminated = max(data) == len(raw_lines) and ends_in_a_number
    if is_unterminated and _is_cut_off([without_padding(fields[number])[-1] for number in data]):
        raise InputError(f"{path}, line {max(data)}: the last number is cut off. Copy the file again.")
    header = [line.strip() for line in raw_lines[: min(data) - 1] if line.strip(",;|\"' \t")]
    return Table(path.name, np.array(list(data.values())), list(data), titles, header, remarks)


def decoded_text(path: Path) -> str:
    """The file's text, from UTF-8, UTF-16 or UTF-32. A binary file is refused."""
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


def _without_comment(line: str) -> str:
    if _COMMENT_SIGN.search(line):  # far quicker than the full pattern
        line = COMMENT.sub(_keep_spreadsheet_errors, line)
    return line.rstrip().lstrip(" ")  # a tab in front may stand for an empty cell


def _keep_spreadsheet_errors(comment: re.Match[str]) -> str:
    """Drop a comment, but keep a cell such as #N/A or #DIV/0!, which is a missing number."""
    return comment[0] if re.match(r'\s*"?#(N/A|[A-Z/0]+[!?])', comment[0]) else ""


def _is_title(row: Row, width: int) -> bool:
    """Whether a line above the data holds words, or one or two counts. Damaged data is no title."""
    numbers = [field for field in row if field is not None]
    if len(numbers) == len(row):
        has_count = len(row) < min(width, 3) and any(n > 1 and n.is_integer() for n in numbers)
        return len(row) < width - 1 or has_count
    return len(numbers) < width - 1 or row.count(None) > 1


def _problem(row: Row, fields: list[str], width: int) -> str | None:
    if None in row:
        return f"{without_padding(fields)[row.index(None)][:40]!r} is not a number"
    if len(row) != width:
        return f"it has {len(row)} numbers, and the other lines have {width}"
    if not all(map(math.isfinite, filter(None, row))):
        return "it holds NaN or infinity"
    return None


def _is_cut_off(last_column: list[str]) -> bool:
    """Whether the last number is shorter than the fixed format of all those above it."""
    *above, last = (len(field.partition(".")[2]) for field in last_column)
    return len(above) > 5 and len(set(above)) == 1 and last < above[0]
