"""What each column of a table means: as the user says, or the one reading that the numbers allow."""

import re

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Array
from .grid import matsubara_grid
from .table import Table

ROLES = ("wn", "re_z", "im_z", "re", "im", "err", "skip")
FUNCTION_LAYOUTS = (["re", "im"], ["re", "im", "err"], ["re", "im", "err", "err"])


def parse_roles(columns: str, width: int) -> list[str]:
    """Check a list such as ``"wn,re,im,err"`` against a table of `width` columns."""
    roles = re.split(r"[,\s]+", columns.strip().lower())
    if unknown := [role for role in roles if role not in ROLES]:
        raise InputError(f"--columns has the unknown name {unknown[0]!r}. The names are: {', '.join(ROLES)}.")
    if len(roles) != width:
        raise InputError(f"--columns names {len(roles)} columns, but the file has {width}. Name each one.")
    frequency = sorted(role for role in roles if role in ("wn", "re_z", "im_z"))
    n_functions = roles.count("re")
    if (
        frequency not in (["wn"], ["im_z", "re_z"])
        or not 0 < n_functions == roles.count("im")
        or roles.count("err") not in (0, n_functions, 2 * n_functions)
    ):
        raise InputError(
            "--columns needs the frequency (wn, or re_z and im_z), and for each function re and im with "
            "the same number of err, up to two. For example: wn,re,im,err."
        )
    return roles


def guess_roles(table: Table, name: str) -> list[str]:
    """The roles of the columns, if only one reading fits the numbers, and the headings allow it."""
    _refuse_real_axis(table.numbers, name)
    roles = _roles_from_numbers(table.numbers, name)
    if len(table.headings) == len(roles):
        for role, heading in zip(roles, table.headings, strict=True):
            if (role, heading.lower()[:2]) in (("re", "im"), ("im", "re")):
                raise InputError(
                    f"{name} has the heading {heading!r} where the columns {','.join(roles)} would have "
                    f"{role}. Give their order with --columns."
                )
    return roles


def _roles_from_numbers(numbers: Array, name: str) -> list[str]:
    width = numbers.shape[1]
    frequency = _frequency_roles(numbers, name)
    height, values = numbers[:, len(frequency) - 1], numbers[:, len(frequency) :]
    # Below the real axis, Im f has the other sign.
    half, causal_sign = (values[height > 0], -1) if height.max() > 0 else (values, 1)
    n_values = width - len(frequency)
    readings = [
        layout * (n_values // len(layout)) for layout in FUNCTION_LAYOUTS if n_values % len(layout) == 0
    ]
    if readings == [["re", "im"]]:
        return frequency + readings[0]
    # A file in the opposite sign convention is read too, so that it can be told what is wrong with it.
    for sign in (causal_sign, -causal_sign):
        if possible := [roles for roles in readings if _is_possible(roles, half, sign)]:
            break
    if len(possible) == 1:
        return frequency + possible[0]
    examples = possible or readings or [["re", "im"] + ["skip"] * (n_values - 2)]
    raise _ambiguous(name, width, [frequency + roles for roles in examples])


def _refuse_real_axis(numbers: Array, name: str) -> None:
    """A symmetric window looks like a Matsubara grid, but on it Im f does not change sign with ω."""
    frequency, imaginary = numbers[:, 0], numbers[:, 2]
    is_window = np.all(np.diff(frequency) > 0) or np.all(np.diff(frequency) < 0)
    below, above = np.sign(imaginary[frequency < 0]), np.sign(imaginary[frequency > 0])
    has_index = numbers.shape[1] > 3 and np.all(np.abs(np.diff(frequency)) == 1)
    if is_window and not has_index and below.sum() * above.sum() > 0.25 * len(below) * len(above):
        raise InputError(
            f"{name} seems to be on the real axis already: Im f has the same sign at negative and positive "
            "frequencies. Give Matsubara data, or name the columns with --columns."
        )


def _frequency_roles(numbers: Array, name: str) -> list[str]:
    first, second, width = numbers[:, 0], numbers[:, 1], numbers.shape[1]
    counts = np.all(first == np.round(first)) and np.all(np.diff(np.sort(first)) == 1)
    if np.ptp(first) == 0 or counts:
        if width > 3 and not counts:
            return ["re_z", "im_z"]
        if width > 3 and matsubara_grid(second):
            return ["skip", "wn"]
        raise InputError(
            f"The first column of {name} is {'a count' if counts else 'constant'}, and no frequency. Give "
            "the columns ωₙ, Re f and Im f, or name the columns with --columns."
        )
    if width > 3 and not matsubara_grid(first):
        rest = ["skip"] * (width - 4)
        raise _ambiguous(name, width, [["re_z", "im_z", "re", "im", *rest], ["wn", "re", "im", "err", *rest]])
    return ["wn"]


def _is_possible(roles: list[str], values: Array, sign: int) -> bool:
    """No error is negative, and most values of each Im f have the given sign."""
    imaginary, errors = (values[:, np.array(roles) == role] for role in ("im", "err"))
    return bool(np.all(errors >= 0) and np.all(sign * np.sign(imaginary).sum(axis=0) >= 0))


def _ambiguous(name: str, width: int, readings: list[list[str]]) -> InputError:
    options = " or ".join(f"--columns {','.join(roles)}" for roles in readings)
    return InputError(
        f"The meaning of the {width} columns of {name} is ambiguous. Settle it, as in {options}"
    )
