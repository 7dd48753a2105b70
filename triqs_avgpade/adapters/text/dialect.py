"""How the lines of a table divide into fields, and which fields are numbers.

Columns of words beside the numbers, such as a spreadsheet's remarks, are taken out. A damaged number is
no word.
"""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

Row = list[float | None]

USUAL_COLUMNS = 3  # a frequency, Re and Im. Two are tried only where most lines have no more.

# Fortran writes D for E, and leaves the letter out when the exponent has three digits.
NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[edq]([+-]?\d+)|(?<=\d{4})([+-]\d{3}))?", re.I | re.ASCII)
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
COMPLEX_PAIR = re.compile(r"\(([^(),]+),([^(),]+)\)")  # (Re, Im), from Fortran and C++

_WORD = re.compile(
    r"""[^\w#]*[^\W\d_]            # a letter comes first
    | [^\w#*]+$                     # signs alone
    | \S+\s+\S+\s.*[^\W\d_]{2}       # more than a number and its unit
    | \d+(st|nd|rd|th)\b
    | \d{1,4}([-/.])\d\d?\2\d{2,4}\b  # a date
    """,
    re.VERBOSE,
)
_OPEN_CELL = re.compile(r'[^#!]*\d"?[,;\t]"[^"]*')
_MOST_LINES_IN_A_CELL = 6
_NO_WORD = re.compile(r"n/?a|null|none|[edq][+-]?\d+|[-+.]", re.I)  # a missing number, or a part of one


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
        if field.isascii() and "_" not in field:  # Python reads more than these as a number
            try:
                return float(field)
            except ValueError:
                pass
        if match := NUMBER.fullmatch(field):
            return float(f"{match[1]}e{match[2] or match[3] or 0}")
        return None

    def row(self, fields: list[str]) -> Row:
        return [self.number(field) for field in fields]

    def fitness(self, lines: list[str], fewest: int) -> tuple[int, int]:
        """A score for the lines that read as data, and how many begin with a number.

        A line scores once if it has its first numbers in the usual places, and again if it has nothing else.
        """
        split = [self.split(line) for line in lines]
        places = Counter(number_places(self.row(fields))[:fewest] for fields in split)
        aligned = max((count for found, count in places.items() if len(found) == fewest), default=0)
        rows = [self.row([field for field in fields if field]) for fields in split]
        return aligned + sum(is_data(row, fewest) for row in rows), sum(row[:1] != [None] for row in rows)


def is_data(row: Row, fewest: int) -> bool:
    return len(row) >= fewest and None not in row


def number_places(row: Row) -> tuple[int, ...]:
    return tuple(place for place, number in enumerate(row) if number is not None)


def without_padding(fields: list[str]) -> list[str]:
    """The fields without the empty ones at both ends, with which spreadsheets pad a table."""
    if not fields or (fields[0] and fields[-1]):
        return fields
    filled = [place for place, field in enumerate(fields) if field]
    return fields[filled[0] : filled[-1] + 1] if filled else []


def _split_at_spaces(line: str) -> list[str]:
    return [field.strip("\"'") for field in COMPLEX_PAIR.sub(r" \1 \2 ", line).replace(";", " ").split()]


def _split_at_spaces_or_commas(line: str) -> list[str]:
    """Split at both, if the numbers have a decimal point, so that a comma can only be a separator."""
    fields = _split_at_spaces(line.replace(",", " "))
    return fields if 2 * line.count(".") > len(fields) else [line]


def _split_at(delimiter: str) -> Callable[[str], list[str]]:
    def split(line: str) -> list[str]:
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
    *(Dialect(_split_at("\t"), mark) for mark in ".,"),
]


def best_dialect(sample: list[str]) -> tuple[Dialect, int]:
    """The dialect that reads the most lines, and the fewest numbers that make a line of data."""
    usual, narrow = (max(DIALECTS, key=lambda d: d.fitness(sample, n)) for n in (USUAL_COLUMNS, 2))
    if narrow.fitness(sample, 2)[0] > 2 * usual.fitness(sample, USUAL_COLUMNS)[0] + 2:
        return narrow, 2
    return usual, USUAL_COLUMNS


def with_cells_joined(lines: list[str]) -> list[str]:
    """Join a quoted cell that goes over several lines. Those become empty, to keep the lines' numbers."""
    lines = list(lines)
    for first, line in enumerate(lines):
        if line.count('"') % 2 and _OPEN_CELL.fullmatch(line):
            following = lines[first + 1 : first + _MOST_LINES_IN_A_CELL]
            count = next((n for n, each in enumerate(following, 1) if each.count('"') % 2), 0)
            if count and not _OPEN_CELL.fullmatch(following[count - 1]):
                lines[first : first + count + 1] = [" ".join([line, *following[:count]]), *[""] * count]
    return lines


def without_remarks(
    lines: dict[int, list[str]], dialect: Dialect, fewest: int
) -> tuple[dict[int, list[str]], tuple[int, ...]]:
    """The fields of each line without the columns of words, and the places that those had.

    Most entries of such a column are words, or empty. Empty columns go too. Titles stay as they are.
    """
    places = {number: number_places(dialect.row(fields)) for number, fields in lines.items()}
    common = Counter(found for found in places.values() if len(found) >= fewest).most_common(1)
    if not common:
        return lines, ()
    ((numeric, _),) = common
    start = next(
        number for number, found in places.items() if len(set(numeric) - set(found)) < 2 <= len(found)
    )
    body = {number: fields for number, fields in lines.items() if number >= start}

    def entries(place: int) -> list[str]:
        return [fields[place] for fields in body.values() if place < len(fields) and fields[place]]

    end = numeric[-1] + 1
    inner = [place for place in range(end) if place not in numeric and _are_words(entries(place), dialect)]
    blank = [place for place in range(numeric[0], end) if not entries(place)]
    last = next((place for place in range(end, max(map(len, body.values()))) if entries(place)), None)
    has_last = last is not None and _are_words(entries(last), dialect)
    if not (inner or blank or has_last):
        return lines, ()

    for number, fields in body.items():  # a remark at the end may hold the delimiter itself
        body[number] = [
            f for place, f in enumerate(fields[: last if has_last else None]) if place not in inner + blank
        ]
    filled = [*sorted([*numeric, *inner]), *[end] * has_last]
    return lines | body, tuple(index for index, place in enumerate(filled) if place not in numeric)


def _are_words(entries: list[str], dialect: Dialect) -> bool:
    words = [entry for entry in entries if _WORD.match(entry) and dialect.number(entry) is None]
    words = [word for word in words if not _NO_WORD.fullmatch(word)]
    return bool(words) and 2 * len(words) >= sum(not _NO_WORD.fullmatch(entry) for entry in entries)
