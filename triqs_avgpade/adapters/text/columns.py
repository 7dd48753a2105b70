"""The roles that a column can have, such as ``wn``, ``re`` or ``err``, and the functions that they make.

The user names the roles with ``--columns``, or the headings do. The words above the numbers may also give β
and the kind of function.
"""

import csv
import re

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Array
from ..names import kind_from_name
from .table import Table

AXES = (["wn"], ["im_z", "re_z"], ["tau"], ["l"])
AXIS_ROLES = ("wn", "re_z", "im_z", "tau", "l")
ERROR_ROLES = ("err", "err_re", "err_im")
ROLES = (*AXIS_ROLES, "re", "im", *ERROR_ROLES, "block", "skip")

# The first pattern that matches a whole heading decides. Headings are in lower case, without brackets.
PATTERNS = {
    "re_z": r"re(al)?_?(z|i?w_?n?|i?omega_?n?)",
    "im_z": r"im(ag)?_?(z|i?w_?n?|i?omega_?n?)",
    "wn": r"(i_?)?(w|ω|omega|nu|ν|om|freq|frequency|matsubara)_?[nmₙ]?(_.*)?",
    "tau": r"(tau|τ|time)(_.*)?",
    "l": r"l|ell|order",
    "block": r"flavou?r|orb|orbital|block|band|spin",
    "skip": r"n|i|j|idx|index|no|row",
}
ERROR = re.compile(r"err|std|dev|uncert|±|^[dδ]_?(?=re|im)")
PARTS = {
    "re": re.compile(r"^re|(?<![a-z])re(?![a-z])|re$|real"),
    "im": re.compile(r"^im(?!p)|(?<![a-z])im(?![a-z])|im$|imag"),
}
LONE_PART = re.compile(r"\b(re|im|real|imag|err|error)\.? (?!(?:re|im|real|imag)\b)", re.I)
BRACKETS = re.compile(r"\([^()]*\)|\[[^][]*\]|\{[^{}]*\}")
REMARKS = re.compile(r"(remark|comment|note)s?", re.I)
BETA = re.compile(r"(?<![\w/*])(?:beta|β)\s*[=:]\s*(\d+\.?\d*(?:e[+-]?\d+)?)(?![\w/*]|[.,]\d)", re.I)
REDUCED_TIME = re.compile(r"(tau|τ)\s*/\s*(beta|β)", re.I)
_LONGEST_CSV_LINE = 100_000  # the module csv refuses longer fields


def parse_roles(columns: str, table: Table) -> list[str]:
    """Check a list such as ``"wn,re,im,err"`` against the table. Columns of words may be named or not."""
    roles = table.without_remarks(re.split(r"[,\s]+", columns.strip().lower()))
    width = table.numbers.shape[1]
    if unknown := [role for role in roles if role not in ROLES]:
        raise InputError(f"--columns has the unknown name {unknown[0]!r}. The names are: {', '.join(ROLES)}.")
    if len(roles) != width:
        raise InputError(f"--columns names {len(roles)} columns, but the file has {width}. Name each one.")
    if not is_complete(roles):
        raise InputError(
            "--columns needs one axis (wn, tau, l, or re_z and im_z), and for each function re and im with "
            "the same number of err, up to two. For example: wn,re,im,err. A function of tau or l, or a "
            "bosonic one, may have re alone, and a particle-hole symmetric one im alone."
        )
    return roles


def is_complete(roles: list[str]) -> bool:
    """Whether the roles make one axis, and functions that all have the same parts."""
    axis = sorted(role for role in roles if role in AXIS_ROLES)
    n_re, n_im, n_plain, n_err_re, n_err_im = map(roles.count, ("re", "im", *ERROR_ROLES))
    count = max(n_re, n_im)
    return (
        axis in AXES
        and roles.count("block") <= 1
        and count > 0
        and {n_re, n_im} <= {0, count}
        and (n_re > 0 or axis == ["wn"])
        and (n_plain, n_err_re, n_err_im) in ((0, 0, 0), (count, 0, 0), (n_re + n_im, 0, 0), (0, n_re, n_im))
    )


def taken(numbers: Array, roles: list[str], *wanted: str) -> Array:
    """The columns that have one of the `wanted` roles, each as a row."""
    return numbers[:, np.isin(roles, wanted)].T


def functions_in(numbers: Array, roles: list[str]) -> tuple[Array, Array | None]:
    """The functions as rows, and their errors: that of Re f as real part, and that of Im f as imaginary."""
    real, imaginary = taken(numbers, roles, "re"), taken(numbers, roles, "im")
    values = np.asarray((real if real.size else 0) + 1j * (imaginary if imaginary.size else 0))
    if not taken(numbers, roles, *ERROR_ROLES).any():  # programs that know no error write zeros
        return values, None
    roles = _with_named_errors(roles)
    if "err_re" in roles and "err_im" in roles:
        return values, taken(numbers, roles, "err_re") + 1j * taken(numbers, roles, "err_im")
    by_function = taken(numbers, roles, *ERROR_ROLES).reshape(len(values), -1, len(numbers))
    return values, by_function[:, 0] + 1j * by_function[:, -1]


def _with_named_errors(roles: list[str]) -> list[str]:
    """Turn ``err`` into ``err_re`` and ``err_im`` if each value is followed by its error."""
    before = ["", *roles[:-1]]
    owners = [previous for previous, role in zip(before, roles, strict=True) if role == "err"]
    if owners != [role for role in roles if role in ("re", "im")]:
        return roles
    return [
        f"err_{previous}" if role == "err" else role for previous, role in zip(before, roles, strict=True)
    ]


def headings(table: Table) -> list[str]:
    """One heading for each column, if there are any. A line of units or dashes may stand below them."""
    candidates = [_split(line, table) for line in table.header[:-3:-1]]
    return next((words for words in candidates if any(map(role_of, words))), [])


def _split(line: str, table: Table) -> list[str]:
    """Of the ways to cut the line into one word for each column, that in which most words name a role."""
    line = BRACKETS.sub(lambda bracket: re.sub(r"[\s,;]+", "_", bracket[0]), line.lstrip("#!%@/ \t"))
    line = re.sub(r" +(?=[\[(])", "_", line)  # a unit belongs to the word before it
    width, fitting = table.numbers.shape[1], []
    for candidate in (
        re.split(r"[,;|\t]", line),
        re.split(r"[;|\t]", line),
        next(csv.reader([line[:_LONGEST_CSV_LINE]], skipinitialspace=True), []),
        re.split(r" {2,}", line),
        line.split(),
        LONE_PART.sub(r"\1_", line).split(),
    ):
        words = table.without_remarks([word for word in (word.strip("\"' #") for word in candidate) if word])
        if len(words) > width:  # a column of remarks may be empty
            words = [word for word in words if not REMARKS.fullmatch(word)]
        if len(words) > width and all(ERROR.search(word.lower()) for word in words[width:]):
            words = words[:width]  # and so may the errors at the end
        if len(words) == width:
            fitting.append(words)
    return max(fitting, key=lambda words: sum(role_of(word) is not None for word in words), default=[])


def role_of(heading: str) -> str | None:
    """The role that a heading such as ``"Im G(iw)"`` or ``"err_re"`` names, if any."""
    word = re.sub(r"[\W_]+", "_", heading.lower().replace("±", "err")).strip("_")
    word = re.sub(r"^\d+_", "", word)  # the column's number
    is_error = ERROR.search(word)
    if not is_error and (role := next((r for r, p in PATTERNS.items() if re.fullmatch(p, word)), None)):
        return role
    rest = re.sub(r"err(or)?|std|dev|^[dδ]", "_", word).strip("_") if is_error else word
    parts = [part for part, pattern in PARTS.items() if pattern.search(rest)]
    if is_error:
        return f"err_{parts[0]}" if len(parts) == 1 else "err"
    return parts[0] if len(parts) == 1 else None


def beta_from_words(header: list[str]) -> float | None:
    """β from a line such as ``# U = 4, beta = 40``; None unless the header has exactly one value."""
    values = {float(number) for line in header for number in BETA.findall(line)}
    return next((beta for beta in values if 0 < beta < float("inf")), None) if len(values) == 1 else None


def kind_from_words(table: Table) -> str | None:
    """What the values' headings say, or else the file's name, or else a title."""
    named = [re.sub(r"(?i)^(re|im)(al|ag)?", "", word) for word in headings(table) if role_of(word) in PARTS]
    kinds = {kind_from_name(word) for word in named}
    if len(kinds) > 1:  # such as G and Σ side by side
        return None
    titles = " ".join(table.header)
    in_titles = {
        kind
        for kind, pattern in (("self_energy", r"self.?energ|\bs_oo\b"), ("green", r"green'?s?.?function"))
        if re.search(pattern, titles, re.I)
    }
    return (
        next(iter(kinds), None)
        or kind_from_name(table.name)
        or (in_titles.pop() if len(in_titles) == 1 else None)
    )
