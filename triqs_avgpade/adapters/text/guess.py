"""The roles of a table's columns: as its headings name them, or the one reading that its numbers allow.

The first column is taken for an axis. A layout is one way to divide the others into functions and errors.
"""

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Array
from . import signs
from .columns import AXIS_ROLES, headings, is_complete, role_of, taken
from .grid import even_times, matsubara_grid, significant_digits
from .table import Table

FEWEST_ROWS = 3  # of a function, for any test on its numbers

COMMON = (["re", "im"], ["re", "im", "err"], ["re", "im", "err", "err"])


def guess_roles(table: Table) -> list[str]:
    """The role of each column. If no layout fits or several do, refuse and list the possible ones."""
    if len(table.numbers) < FEWEST_ROWS:
        raise InputError(f"Too few frequencies: {table.name} has {len(table.numbers)} line(s) of numbers.")
    refuse_real_axis(table)
    words = headings(table)
    named = [role_of(word) for word in words]
    if roles := _roles_from_headings(named, table.numbers):
        return roles
    roles = _roles_from_numbers(table.numbers, table.name)
    for role, word, heading in zip(roles, words, named, strict=False):
        if {role, heading} == {"re", "im"}:
            raise InputError(
                f"{table.name} has the heading {word!r} where the columns {','.join(roles)} would have "
                f"{role}. Give their order with --columns."
            )
    return roles


def refuse_real_axis(table: Table) -> None:
    """Refuse a function of real frequency.

    An even grid around 0 looks like Matsubara frequencies of both signs. But Im f(ω) keeps its sign
    across 0, while Im f(iωₙ) is odd.
    """
    numbers, width = table.numbers, table.numbers.shape[1]
    frequency, imaginary = numbers[:, 0], numbers[:, min(2, width - 1)]
    is_window = np.all(np.diff(frequency) > 0) or np.all(np.diff(frequency) < 0)
    has_index = width > 3 and np.all(np.abs(np.diff(frequency)) == 1)
    if not is_window or has_index or not _is_even(frequency, imaginary):
        return
    # An error has one sign too, and so has a real bosonic function. But their frequencies are not round.
    is_error = (
        imaginary.min() >= 0 and np.median(imaginary) < signs.SMALL * np.ptp(numbers[:, 1:], axis=0).max()
    )
    grid = matsubara_grid(frequency) if is_error or width == 2 else None
    digits = significant_digits(frequency.max())
    if grid is None or digits <= signs.ROUND or (width == 2 and digits <= significant_digits(grid.beta)):
        raise InputError(
            f"{table.name} seems to be on the real axis already: its spectrum has the same sign at negative "
            "and positive frequencies. Give the Matsubara data that it was made from."
        )


def _is_even(frequency: Array, column: Array) -> bool:
    """Whether the column has mostly one sign on both sides of 0, or mirrors itself there."""
    below, above = column[frequency < 0], column[frequency > 0]
    if np.sign(below).sum() * np.sign(above).sum() > 0.25 * len(below) * len(above):
        return True
    return bool(len(below) == len(above) and abs(below[::-1] - above).sum() < signs.SMALL * abs(above).sum())


def _roles_from_headings(named: list[str | None], numbers: Array) -> list[str] | None:
    """The headings' roles, if they are complete. The axis has many names, so its heading may be unknown."""
    if (
        named
        and named[0] in (None, "skip")
        and not set(named) & set(AXIS_ROLES)
        and matsubara_grid(numbers[:, 0])
    ):
        named = ["wn", *named[1:]]
    if "im_z" in named and "re_z" not in named:
        named = ["wn" if role == "im_z" else role for role in named]
    if {"tau", "l"} & set(named):  # the values are real, and headed G or the like
        named = [role or "re" for role in named]
    roles = [role for role in named if role is not None]
    if len(roles) < len(named) or not is_complete(roles):
        return None
    errors, frequencies = taken(numbers, roles, "err", "err_re", "err_im"), taken(numbers, roles, "wn")
    return None if np.any(errors < 0) or any(map(signs.is_count, frequencies)) else roles


def _roles_from_numbers(numbers: Array, name: str) -> list[str]:
    leading: list[str] = []
    if _is_stacked(numbers, name):
        leading, numbers = ["block"], numbers[numbers[:, 0] == numbers[0, 0], 1:]
    if signs.is_count(numbers[:, 0]) and numbers.shape[1] > 2 and _is_axis(numbers[:, 1]):
        leading, numbers = [*leading, "skip"], numbers[:, 1:]
    numbers = numbers[np.argsort(numbers[:, 0], kind="stable")]
    readings, is_settled = _readings(numbers, name)
    if is_settled and len(readings) == 1:
        return leading + readings[0]
    raise _ambiguous(name, len(leading) + numbers.shape[1], [leading + roles for roles in readings])


def _is_stacked(numbers: Array, name: str) -> bool:
    """Whether the first column numbers the functions, which then stand one below the other."""
    first, width = numbers[:, 0], numbers.shape[1]
    counts = np.unique(first, return_counts=True)[1]
    if width < 3 or np.any(first != np.round(first)) or counts.min() < FEWEST_ROWS or not first.any():
        return False
    if len(counts) > 1:
        return True
    # A single one could be a constant Re z.
    if width == 4 and matsubara_grid(numbers[:, 1]) and not signs.is_count(numbers[:, 1]):
        raise _ambiguous(name, width, [["block", "wn", "re", "im"], ["re_z", "im_z", "re", "im"]])
    return _is_axis(numbers[:, 1]) or signs.is_count(numbers[:, 1])


def _is_axis(column: Array) -> bool:
    return matsubara_grid(column) is not None


def _readings(numbers: Array, name: str) -> tuple[list[list[str]], bool]:
    """The lists of roles that fit the numbers, and whether a lone one is safe to take without asking."""
    axis, values, width = numbers[:, 0], numbers[:, 1:], numbers.shape[1]
    if len(np.unique(axis)) < len(axis) / 2 and values.min() >= 0 and not _is_axis(values[:, 0]):
        raise InputError(
            f"{name} has no frequencies and no negative number, and seems to hold errors. Give the file "
            "with the values as the input, and this one with --error-file."
        )
    if np.ptp(axis) == 0:
        if width < 4:
            raise InputError(
                f"The first column of {name} is constant, and no frequency. Give ωₙ, Re f and Im f."
            )
        layouts, is_settled = frequency_layouts(numbers[:, 1], numbers[:, 2:], name)
        return [["re_z", "im_z", *layout] for layout in layouts], is_settled

    layout = real_layout(values)
    functions = taken(values, layout, "re")
    if signs.is_count(axis) and axis[0] == 0 and all(map(signs.is_legendre_series, functions)):
        return [["l", *layout]], is_complete(["l", *layout])
    is_time = _is_time(axis, functions)
    if is_time:
        return [["tau", *layout]], is_complete(["tau", *layout])
    if signs.is_count(axis):
        legendre = f", or for Legendre coefficients --columns {','.join(['l', *layout])} and --beta"
        raise InputError(
            f"The first column of {name} is a count, and no frequency. Give the columns ωₙ, Re f and Im f"
            f"{legendre if axis[0] == 0 and len(functions) == 1 else ''}."
        )

    layouts, is_settled = frequency_layouts(axis, values, name)
    readings = [["wn", *layout] for layout in layouts]
    if is_time is None:
        return [["tau", *layout], *readings], False
    if width > 3 and not _is_axis(axis):
        off_axis = frequency_layouts(numbers[:, 1], numbers[:, 2:], name, causal_only=True)[0]
        return [*(["re_z", "im_z", *layout] for layout in off_axis), *readings], False
    return readings, is_settled


def _is_time(axis: Array, functions: Array) -> bool | None:
    """Whether the axis holds times and no frequencies; None if it may be either."""
    if axis[0] < 0 or len(np.unique(axis)) < len(axis):
        return False
    if all(signs.rises_at_both_ends(axis, function) for function in functions):
        return True
    if np.any(abs(functions[:, [0, -1]]).max(axis=1) < 0.5 * abs(functions).max(axis=1)):
        return False
    if axis[0] > 0:  # the centres of bins are spaced as fermionic frequencies are, but end at a round β
        even = even_times(axis)
        is_round = even is not None and significant_digits(even[1]) <= signs.ROUND
        return is_round and all(map(signs.has_unit_weight, functions))
    return signs.starts_as_time(axis, functions[0])


def _ambiguous(name: str, width: int, readings: list[list[str]]) -> InputError:
    options = " or ".join(f"--columns {','.join(roles)}" for roles in readings if is_complete(roles))
    remedy = f"Settle it with {options}" if options else "Name them with --columns; --help has the names."
    return InputError(f"The meaning of the {width} columns of {name} is ambiguous. {remedy}")


def real_layout(values: Array) -> list[str]:
    """The roles of the value columns for times and Legendre orders, whose functions are real.

    A small positive column is an error. One that is 0 or noise around 0 is Im G, and is skipped.
    """
    layout, scale = ["re"], abs(values[:, 0]).max()
    for column in values.T[1:]:
        is_small = max(abs(column).mean(), abs(column[0]), abs(column[-1])) < signs.SMALL * scale
        if is_small and column.min() >= 0:
            layout.append("err" if column.any() and layout[-1] != "skip" else "skip")
        else:
            is_noise = is_small and abs(column.mean()) < 0.5 * abs(column).mean()
            layout.append("skip" if is_noise and layout[-1] == "re" else "re")
    if 0 < layout.count("err") < layout.count("re") or layout.count("err") > layout.count("re"):
        return [role.replace("err", "skip") for role in layout]
    return layout


def frequency_layouts(
    frequency: Array, values: Array, name: str, *, causal_only: bool = False
) -> tuple[list[list[str]], bool]:
    """The lists of roles that fit the values, and whether a lone one is safe to take without asking.

    `frequency` has the shape (n,), and `values` (n, n_columns). With `causal_only`, a reading in the opposite
    sign convention does not count. `name` is the file's, for messages.
    """
    if frequency.max() <= 0:  # below the real axis, Im f has the other sign
        sign, chosen = 1, np.argsort(-frequency)
    else:
        sign, chosen = -1, np.array([i for i in np.argsort(frequency) if frequency[i] >= 0])
    frequency, values, width = abs(frequency[chosen]), values[chosen], values.shape[1]
    if width == 1:
        return _one_column(frequency, -sign * values[:, 0], name)

    def fitting(layouts: list[list[str]], sign: int) -> list[list[str]]:
        return [layout for layout in layouts if _is_possible(layout, frequency, values, sign)]

    common = _repeated(COMMON, width)
    if possible := fitting(common, sign):
        return possible, True
    rare = _repeated(
        (["re", "err", "im", "err"], ["re", "err"] if frequency[0] == 0 else ["im", "err"]), width
    )
    if width % 4 == 0 and width > 4:
        rare.append(["re", "im"] * (width // 4) + ["err"] * (width // 2))
    if frequency[0] == 0:  # Im χ has either sign
        return _bosonic(fitting(common, -sign), fitting(rare, 0), values)
    if possible := [roles for roles in fitting(rare, sign) if _has_errors(roles, frequency, -sign * values)]:
        return possible, True
    if (
        width == 2
        and not causal_only
        and (doubt := _two_columns(frequency, -sign * values[:, 0], values[:, 1], name))
    ):
        return doubt, False
    # A file in the opposite sign convention is read too, so that it can be told what is wrong with it.
    if not causal_only and (possible := fitting(common, -sign)):
        if len(possible) == 1:
            return possible, True
        raise InputError(
            f"No reading of the columns of {name} has Im f < 0 at positive frequencies, so it seems to be in "
            "the opposite sign convention. Give −f if it falls as −1/z, or else its complex conjugate."
        )
    first_only = [[*layout, *["skip"] * (width - len(layout))] for layout in COMMON[:1]]
    return fitting(first_only, sign), False


def _repeated(layouts: tuple[list[str], ...], width: int) -> list[list[str]]:
    return [layout * (width // len(layout)) for layout in layouts if width % len(layout) == 0]


def _is_possible(roles: list[str], frequency: Array, values: Array, sign: int) -> bool:
    """Whether, with these roles, no error is negative and most values of each Im f have the given sign."""
    imaginary, errors = taken(values, roles, "im"), taken(values, roles, "err")
    if frequency[0] == 0 and any(map(signs.is_error_at_zero, imaginary)):
        return False
    for real, column in zip(taken(values, roles, "re"), imaginary, strict=False):
        # Zeros beside a column that behaves as Im f are its unknown errors.
        if frequency[0] > 0 and not column.any() and _is_imaginary_part(frequency, real, column):
            return False
    signed = np.sign(imaginary[:, frequency > 0]).sum(axis=1)
    return bool(np.all(errors >= 0) and np.all(sign * signed >= 0))


def _bosonic(common: list[list[str]], rare: list[list[str]], values: Array) -> tuple[list[list[str]], bool]:
    with_errors = [
        roles
        for roles in rare
        if all(np.median(error) < signs.SMALL * abs(values[0]).max() for error in taken(values, roles, "err"))
        # An imaginary part, which vanishes at ν = 0, is no function of its own.
        and ("im" in roles or all(abs(real[0]) > 0.5 * abs(real[1]) for real in taken(values, roles, "re")))
    ]
    if possible := common or [roles for roles in with_errors if "im" not in roles] or with_errors:
        return possible, True
    return [["re", *["skip"] * (values.shape[1] - 1)]], False


def _has_errors(roles: list[str], frequency: Array, values: Array) -> bool:
    """Whether the columns taken for errors look like errors, and those for Im f like that."""
    imaginary, errors = taken(values, roles, "im"), abs(taken(values, roles, "err"))
    by_function = errors.reshape(len(imaginary), -1, len(frequency))
    for column, own in zip(imaginary, by_function, strict=True):
        if not all(signs.is_error_of(column, error) or not error[0] for error in own):
            return False
        if "re" not in roles and not _is_imaginary_part(frequency, column, own[0]):
            return False
    return True


def _is_imaginary_part(frequency: Array, column: Array, errors: Array) -> bool:
    return signs.may_be_imaginary_part(frequency, column, errors) and signs.falls_off(frequency, column)


def _one_column(frequency: Array, column: Array, name: str) -> tuple[list[list[str]], bool]:
    if frequency[0] == 0:
        return [["re"]], True
    is_imaginary = np.all(column[:4] < 0)
    remedy = " If they are Im f of a symmetric function, say so with --columns wn,im" if is_imaginary else ""
    raise InputError(
        f"{name} has no line of three or more numbers, only one value for each frequency. Give the columns "
        f"ωₙ, Re f and Im f.{remedy}"
    )


def _two_columns(frequency: Array, first: Array, second: Array, name: str) -> list[list[str]]:
    """The layouts to offer for two columns that are neither clearly Re and Im, nor Im and its error."""
    if signs.is_error_of(first, second):
        if signs.may_be_imaginary_part(frequency, first, second):
            return [["im", "err"]]
        raise InputError(
            f"{name} seems to hold Re f and its error alone, which does not determine the spectrum. Put Im f "
            "and its error beside them."
        )
    if _is_imaginary_part(frequency, first, 0 * first):
        return [["im", "re"], *([["im", "err"]] if second.min() >= 0 else [])]
    return []
