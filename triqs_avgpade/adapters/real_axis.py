"""What `plot` and `transport` take: stored results, or a real-axis Σ in an archive or in columns of text."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..jobs.real_axis import AUTO, Window, on_new_axis, real_grid
from ..numerics.arrays import Array
from ..outcome.labels import chosen_blocks
from ..outcome.stored import AnyResult, as_result
from ..preparation.checks import checked_real_axis
from ..result import Result
from .archive.continued import read_results
from .archive.real_axis_input import read_real_axis_input, result_without_errors
from .hdf5 import check_readable, is_hdf5
from .programs.edmft import has_last_row, header_lists
from .text.table import Table, read_table

_ACAUSAL = 0.02  # of the largest |Im Σ|; a positive part up to this is a method's rounding, and is cut
_OWN_COLUMNS = re.compile(r"columns \d+-\d+: (.*?)(?:\[(\d+), (\d+)\])?$")  # in the header of our own output
_OWN_ETA = re.compile(r"omega \+ i eta with eta = (\d[\d.]*(?:e[-+]?\d+)?)")
_SPIN = re.compile(r"(?i)(?<![a-z])(up|down|dn)(?![a-z])")


def read_any_results(
    path: Path,
    keys: str | None,
    window: Window | None = None,
    n_w: int | None = None,
    eta: float | None = None,
) -> tuple[dict[str, AnyResult], tuple[int, ...] | None]:
    """The results by their titles, and the size of their k-mesh if they have one.

    `keys` are separated by commas, and a * in one stands for any text; by default all results are read.
    `window`, `n_w` and `eta` put them on another axis.
    """
    check_readable(path)
    names, k_dims = keys.split(",") if keys else None, None
    given, stored = dict[str, AnyResult](), dict[str, AnyResult]()
    if not is_hdf5(path):
        given = chosen_blocks(_read_text(path), names)
    for key in (names or [""]) if is_hdf5(path) else ():
        if found := read_real_axis_input(path, key or None):
            given |= found
        else:
            results, k_dims = read_results(path, key or None)
            stored |= results
    given = {title: _on_axis(as_result(each), window, n_w, eta) for title, each in given.items()}
    return given | (on_new_axis(stored, window, n_w, eta) if stored else {}), k_dims


def _read_text(path: Path) -> dict[str, Result]:
    """Read ω, and then Re and Im of each function.

    The results have the names "1", "2" and so on, unless the header names them or their spins.
    eDMFT's s_oo is added back. A third column for each function is taken as an error, and is not used.
    """
    table = read_table(path, "ω, Re Σ and Im Σ")
    numbers = table.numbers[:-1] if has_last_row(table.numbers) else table.numbers
    numbers = numbers[np.argsort(numbers[:, 0], kind="stable")]
    own = [match for line in table.header if (match := _OWN_COLUMNS.search(line))]
    omega, columns = numbers[:, 0], numbers[:, 1:]
    candidates = (_functions(columns, step, own) for step in ((3,) if own else (2, 3)))
    values = next((each for each in candidates if each is not None), None)
    if values is None or not omega[0] < 0 < omega[-1] or not np.diff(omega).all():
        raise InputError(
            f"{path} is no archive, and no Σ on the real axis either: that has different ω on both sides of "
            "0, and then Re Σ and Im Σ ≤ 0 of each function. Give the output of 'continue', or use "
            "'continue --plot'."
        )
    if (constants := header_lists(table).get("s_oo")) is not None:
        if len(constants) != values.shape[1]:
            raise InputError(
                f"{path} has {values.shape[1]} function(s), and {len(constants)} entries in s_oo. Keep those "
                "of these functions in its header."
            )
        values = values + constants
    functions = (
        _own_blocks(own, values) if own else dict(zip(_names(table, values.shape[1]), values.T, strict=True))
    )
    results = {name: result_without_errors(name, omega, each) for name, each in functions.items()}
    if stated := _OWN_ETA.search(" ".join(table.header)):
        return {name: replace(result, eta=float(stated[1]) or result.eta) for name, result in results.items()}
    return results


def _on_axis(result: Result, window: Window | None, n_w: int | None, eta: float | None) -> Result:
    """A given Σ on another grid within its own, by linear interpolation. `eta` broadens G, and not Σ."""
    old = result.omega
    if n_w is not None or window not in (None, AUTO):
        omega = real_grid(
            (old[0], old[-1]) if window in (None, AUTO) else window, len(old) if n_w is None else n_w
        )  # type: ignore[arg-type]
        if omega[0] < old[0] or omega[-1] > old[-1]:
            raise InputError(
                f"This Σ is known from {old[0]:g} to {old[-1]:g} only. Give a --window within that."
            )
        values = np.apply_along_axis(lambda column: np.interp(omega, old, column), 0, result.values)
        errors = np.zeros(values.shape)
        result = replace(result, omega=omega, values=values, uncertainty=errors, spread=errors)
    return result if eta is None else replace(result, eta=checked_real_axis(result.omega, eta)[1])


def _functions(columns: Array, step: int, own: list[re.Match[str]]) -> Array | None:
    """(n_w, n_functions), if each has `step` columns; None if they do not then look like self-energies."""
    if not columns.size or columns.shape[1] % step or (own and len(own) * step != columns.shape[1]):
        return None
    real, imaginary = columns[:, ::step], columns[:, 1::step]
    is_diagonal = np.array([match[2] == match[3] for match in own] or [True] * real.shape[1])
    is_causal = imaginary.max(axis=0) <= _ACAUSAL * abs(imaginary).max()
    if not is_causal[is_diagonal].all() or (step == 3 and columns[:, 2::3].min() < 0):
        return None
    return real + 1j * np.where(is_diagonal, np.minimum(imaginary, 0), imaginary)


def _own_blocks(own: list[re.Match[str]], values: Array) -> dict[str, Array]:
    """Join the elements of each matrix, which come row by row."""
    blocks = {}
    for name in dict.fromkeys(match[1] for match in own):
        elements = values[:, [match[1] == name for match in own]]
        size = round(elements.shape[1] ** 0.5)
        if size**2 != elements.shape[1]:
            raise InputError(f"The columns of {name} are no square matrix, and so no self-energy.")
        blocks[name] = elements.reshape(-1, size, size)
    return blocks


def _names(table: Table, count: int) -> list[str]:
    """up_0, down_0 and so on, if the last line of the header names a spin for each function."""
    spins = [spin.lower() for spin in _SPIN.findall(table.header[-1] if table.header else "")]
    spins = spins[:: len(spins) // count] if spins and len(spins) % count == 0 else []
    return [f"{spin}_{spins[:place].count(spin)}" for place, spin in enumerate(spins)] or [
        str(number + 1) for number in range(count)
    ]
