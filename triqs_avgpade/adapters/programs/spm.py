"""The input of SpM: τ/β from 0 to 1, and then one or more G(τ).

β is in a comment such as ``#beta=100``, or in the parameter file beside it, which has the statistics too.
"""

import re
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Array
from ..text.axis import scaled_times
from ..text.columns import beta_from_words
from ..text.guess import real_layout
from ..text.table import decoded_text
from .program import Contents, InputFile, Program

PARAMETER = re.compile(r"""^\s*(\w+)\s*=\s*["']?([^"'\s#]+)""", re.MULTILINE)
BETA_LINE = re.compile(r"#beta=[\d.]+", re.IGNORECASE)


def recognises(file: InputFile) -> bool:
    if not _is_reduced_time(file.table.numbers[:, 0]):
        return False
    return any(map(BETA_LINE.fullmatch, file.table.header)) or bool(_parameters(file))


def read(file: InputFile) -> Contents:
    """Read G(τ). As in SpM, a first column that is not τ/β is ignored, and the times are evenly spaced."""
    parameters, numbers = _parameters(file), file.table.numbers.copy()
    beta = _beta(file, parameters) if file.beta is None else file.beta
    reduced = numbers[:, 0] if _is_reduced_time(numbers[:, 0]) else np.linspace(0, 1, len(numbers))
    numbers[:, 0] = scaled_times(reduced, beta)
    statistics = file.statistics or next(
        (each["statistics"].lower() for each in parameters if "statistics" in each), None
    )
    text = replace(file, beta=beta, statistics=statistics).functions(
        ["tau", *real_layout(numbers[:, 1:])], replace(file.table, numbers=numbers, header=[])
    )
    return Contents.of(replace(text, notes=[*text.notes, "the first column was taken as τ/β"]))


def _is_reduced_time(column: Array) -> bool:
    return bool(column[0] == 0 and column[-1] == 1 and np.all(np.diff(column) > 0))


def _parameters(file: InputFile) -> list[dict[str, str]]:
    """The parameters of each ``param*.in`` in the same folder that names this file as its input.

    The keywords come back in lower case.
    """
    paths = sorted(path for path in file.path.parent.glob("[pP][aA][rR][aA][mM]*.[iI][nN]") if path.is_file())
    found = [{key.lower(): value for key, value in PARAMETER.findall(decoded_text(path))} for path in paths]
    return [each for each in found if each.get("filein_g", "Gtau.in") == file.path.name]


def _beta(file: InputFile, parameters: list[dict[str, str]]) -> float:
    stated = [file.table.header, *([f"beta={each.get('beta')}"] for each in parameters)]
    values = sorted({beta for lines in stated if (beta := beta_from_words(lines)) is not None})
    if not values:
        raise InputError(f"{file.path.name} has τ/β, and nothing beside it states β. Give it with --beta.")
    if not np.isclose(values[0], values[-1], rtol=1e-4):
        raise InputError(
            f"The header of {file.path.name} and SpM's parameters disagree about β. Settle it with "
            + " or ".join(f"--beta {beta:.10g}" for beta in values)
        )
    return values[0]


PROGRAM = Program("SpM", recognises, read)
