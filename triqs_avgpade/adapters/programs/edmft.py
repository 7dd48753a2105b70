"""eDMFT and DMFTwDFT: ωₙ, and then Re and Im for each orbital.

``sig.inp``, ``Sig.average``   under ``# s_oo= [...]`` and ``# Edc= [...]`` (or ``Vdc``): Σ − s_oo
``Sig.out``, ``Gf.out``        from the solver, under ``# nf=... mu=...``: the whole function
``sig.out``                    from the solver's script, under the same two lines: Σ − Edc
``Delta.inp``, ``Delta.imp``   no header: the hybridisation
``sig.inp1``                   no header: Σ − Edc on a thinned mesh, and a last row with the value at infinity
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...jobs.blockwise import Continued
from ...jobs.container import LONE_BLOCK, Container
from ...numerics.arrays import Array
from ..names import kind_from_name
from ..text.guess import refuse_real_axis
from ..text.table import Table
from ..text.write import write_columns
from .program import Contents, InputFile, Program, WayBack, at_highest_frequency, falls_as_green

LIST = re.compile(r"(?<![\w-])(s_oo|Edc|Vdc)\s*=\s*\[([^]]*)\]")
SOLVER_HEADER = re.compile(r"\bnf=.*\bTrSigmaG=")
HYBRIDISATION_FILE = re.compile(r"Delta\.i[nm]p|.*\.dlt\d")
LAST_ROW = "s_oo-Edc"
INFINITY = 5000.0  # the frequency that eDMFT gives that row
CLEARLY_NEARER = 0.3  # the ratio of two distances that settles a choice


def recognises(file: InputFile) -> bool:
    header = " ".join(file.table.header)
    if LIST.search(header) or SOLVER_HEADER.search(header):
        return True
    return bool(HYBRIDISATION_FILE.match(file.path.name)) or has_last_row(file.table.numbers)


def read(file: InputFile) -> Contents:
    table, carried, notes = file.table, header_lists(file.table), []
    if has_last_row(table.numbers):
        carried[LAST_ROW] = table.numbers[-1, 1::2]
        notes.append(f"the last row, at ω = {table.numbers[-1, 0]:g}, holds s_oo − Edc and is no data")
        table = table.rows(np.arange(len(table.numbers) - 1))
    if file.columns is None:
        refuse_real_axis(table)
    text = file.functions(_roles(table.numbers, len(carried.get("s_oo", ()))), table)
    container, s_oo, added = text.container, carried.get("s_oo"), None
    if kind := "self_energy" if carried else _kind(file, container):
        container = container.with_kind(kind)

    if s_oo is not None and len(s_oo) == len(container.blocks):
        missing = _missing_constant(file, container, carried)
        added, parts = carried[missing], container.blocks.items()
        blocks = {
            name: replace(block, data=block.data + constant, static=static)
            for (name, block), constant, static in zip(parts, added, s_oo, strict=True)
        }
        container = replace(container, blocks=blocks)
        notes.append(f"the columns are Σ − {missing}, so {missing} was added; text output holds Σ − s_oo")
    elif s_oo is not None:  # orbitals without a column have an entry too, and only case.indmfl says which
        count = len(container.blocks)
        notes.append(f"s_oo has {len(s_oo)} entries for {count} functions, so the result is Σ − s_oo")
        s_oo = None
    return Contents({LONE_BLOCK: container}, [*text.notes, *notes], carried, s_oo, added)


def write(path: Path, continued: Continued, contents: Contents, force: bool) -> None:
    """Write Σ(ω) in the input's layout. eDMFT reads the first two lines as s_oo and Edc, so none is added."""
    results = list(continued.by_label().values())
    values = np.column_stack([result.values for result in results])
    if contents.subtracted is not None:
        values = values - contents.subtracted
    numbers, header = np.column_stack([results[0].omega, values.view(float)]), contents.carried_lines
    if LAST_ROW in contents.carried:
        last = np.r_[INFINITY, contents.carried[LAST_ROW].astype(complex).view(float)]
        numbers, header = np.vstack([numbers, last]), []
    write_columns(path, numbers, header, force)


def _kind(file: InputFile, container: Container) -> str | None:
    """The kind from the tail, or else the name: the solver gives G and Σ the same header."""
    if (named := kind_from_name(file.path.name)) == "hybridisation":
        return named
    if falls_as_green(container):
        return "green"
    return named or ("self_energy" if SOLVER_HEADER.search(" ".join(file.table.header)) else None)


def _missing_constant(file: InputFile, container: Container, carried: dict[str, Array]) -> str:
    """Which of the header's lists the columns lack. Σ − s_oo falls to 0, and Σ − Edc to s_oo − Edc."""
    if np.shape(carried.get("Edc", ())) != carried["s_oo"].shape:
        return "s_oo"
    ends = np.array([at_highest_frequency(block)[1].real for block in container.blocks.values()])
    from_zero, from_gap = np.linalg.norm([ends, ends - (carried["s_oo"] - carried["Edc"])], axis=1)
    if min(from_zero, from_gap) < CLEARLY_NEARER * max(from_zero, from_gap):
        return "Edc" if from_gap < from_zero else "s_oo"
    return "Edc" if file.path.name.startswith("sig.out") else "s_oo"


def header_lists(table: Table) -> dict[str, Array]:
    """The header's lists by name, with s_oo first. The lines are Python, but are parsed and never run."""
    lists = {}
    for name, content in LIST.findall(" ".join(table.header)):
        try:
            words = re.sub(r"(np|numpy)\.float\d*|[(),;\"]", " ", content).split()
            lists[name] = np.asarray_chkfinite([float(word) for word in words])
        except ValueError:
            raise InputError(
                f"{table.name}: {name} in the header is no list of numbers. Correct it, or use --format text."
            ) from None
    return dict(sorted(lists.items(), key=lambda item: item[0] != "s_oo"))


def has_last_row(numbers: Array) -> bool:
    """Whether the last row is the value at infinity: it has Im = 0, and lies far beyond the others."""
    if numbers.shape[1] % 2 == 0 or len(numbers) < 3:
        return False
    previous, last = numbers[-2:]
    is_beyond = last[0] == INFINITY or last[0] > 2 * previous[0] > 0
    return bool(is_beyond and not last[2::2].any() and previous[2::2].any())


def _roles(numbers: Array, n_static: int) -> list[str] | None:
    """The role of each column. ``saverage.py -s`` appends the standard deviations of all values."""
    n_values = numbers.shape[1] - 1
    if n_values % 4 == 0 and n_static in (0, n_values // 4) and numbers[:, 1 + n_values // 2 :].min() > 0:
        return ["wn", *["re", "im"] * (n_values // 4), *["err"] * (n_values // 2)]
    return None if n_values % 2 else ["wn", *["re", "im"] * (n_values // 2)]


PROGRAM = Program("eDMFT or DMFTwDFT", recognises, read, WayBack("Sig.out", write))
