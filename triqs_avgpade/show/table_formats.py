"""The table as plain text, CSV and LaTeX."""

import csv
import io
import re
from collections.abc import Sequence
from itertools import zip_longest
from textwrap import wrap

NONE = "–"
Cells = Sequence[str]

_GAP = "  "
_LEAST_NAME = 12  # letters in a line
_IN_LATEX = str.maketrans(
    {letter: f"\\{letter}" for letter in "&%$#_{}"}
    | {letter: f"{{{letter}}}" for letter in "[]*"}  # after the end of a row they would be its options
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "–": "--"}
    | {letter: f"${letter}$" for letter in "<>|"}
    | {"²": "$^2$", "″": "$''$", "−": "$-$", "ₙ": "$_n$", "₀": "$_0$", "₁": "$_1$", "½": "1/2"}
    | {
        letter: f"$\\{name}$"
        for letter, name in zip(
            "ΣΓΔΩδχηωβμνπρτσε±×→∞≥≤≈…⊕⟨⟩↑↓",
            "Sigma Gamma Delta Omega delta chi eta omega beta mu nu pi rho tau sigma epsilon pm times "  # noqa: SIM905
            "to infty geq leq approx dots oplus langle rangle uparrow downarrow".split(),
            strict=True,
        )
    }
)


def as_text(headings: Cells, rows: Sequence[Cells], n_names: int, aside: Sequence[int], width: int) -> str:
    """The table within `width` letters, and without its empty columns.

    If it is wider, it is cut into parts that each repeat the first `n_names` columns. The columns `aside`
    then come last, in a part of their own, and a long name takes several lines.
    """
    columns = list(zip(headings, *rows, strict=True))
    others = [k for k in range(n_names, len(columns)) if set(columns[k][1:]) != {NONE}]
    lines = [[[cell] for cell in column] for column in columns]

    def size(column: int) -> int:
        return max(len(line) for cell in lines[column] for line in cell)

    def fits(part: Sequence[int]) -> bool:
        return sum(size(column) + len(_GAP) for column in part) - len(_GAP) <= width

    parts = [[*range(n_names), *others]]
    if not fits(parts[0]):
        most, parts = max(3 * width // (4 + 4 * n_names), _LEAST_NAME), []
        lines[:n_names] = [[wrap(cell, most) or [""] for cell in column] for column in columns[:n_names]]
        for group in ([k for k in others if k not in aside], [k for k in others if k in aside]):
            for column in group:
                if column == group[0] or not fits([*parts[-1], column]):
                    parts.append(list(range(n_names)))
                parts[-1].append(column)

    def text(part: Sequence[int]) -> str:
        sizes = list(map(size, part))
        top, *body = zip(*(lines[column] for column in part), strict=True)
        return "\n".join(
            _GAP.join(map(str.ljust, line, sizes)).rstrip()
            for row in (top, [["-" * each] for each in sizes], *body)
            for line in zip_longest(*row, fillvalue="")
        )

    return "\n\n".join(map(text, parts))


def as_csv(records: Sequence[Cells]) -> str:
    file = io.StringIO()
    csv.writer(file, lineterminator="\n").writerows(records)
    return file.getvalue()


def as_latex(headings: Cells, rows: Sequence[Cells], remarks: Cells, n_words: int) -> str:
    """The first `n_words` columns and the last are text, and the others numbers."""

    def line(cells: Cells) -> str:
        return " & ".join(cells) + r" \\"

    body = [
        line([*map(_escaped, row[:n_words]), *map(_formula, row[n_words:-1]), _escaped(row[-1])])
        for row in rows
    ]
    lines = [
        rf"\begin{{tabular}}{{l{'c' * (len(headings) - 1)}}}",
        r"\hline",
        line([_escaped(heading) for heading in headings]),
        r"\hline",
        *body,
        r"\hline",
        r"\end{tabular}",
        *(rf"\par{{\footnotesize {_escaped(remark)}\par}}" for remark in remarks),
    ]
    return "\n".join(lines) + "\n"


def no_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would evaluate as a formula. A number stays one."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not re.fullmatch(
        r"-[\d.]+(e[-+]?\d+)?", text
    )
    return "'" * is_formula + text


def _escaped(text: str) -> str:
    return text.translate(_IN_LATEX)


def _formula(cell: str) -> str:
    """A cell of numbers in LaTeX's math mode."""
    if not any(map(str.isdigit, cell)):
        return _escaped(cell)
    powers = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", cell)
    return "$" + powers.replace("±", r"\pm").replace(" to ", "$ to $") + "$"
