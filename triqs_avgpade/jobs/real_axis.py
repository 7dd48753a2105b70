"""Where the answer is wanted: a grid that the user gave, or one that the fit chooses."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array
from ..outcome.reevaluation import reevaluate
from ..outcome.stored import AnyResult, as_result
from ..outcome.window import AutoGrid, extent_from
from ..preparation.checks import checked_real_axis
from ..preparation.limits import check_limit
from ..result import Result

AUTO = "auto"
Window = tuple[float, float] | str


# An automatic window brings its own n_w and η unless the user gave them, even at their default values.
class _DefaultCount(int): ...


class _DefaultEnergy(float): ...


DEFAULT_WINDOW = (-10.0, 10.0)
DEFAULT_N_W: int = _DefaultCount(2001)
DEFAULT_ETA: float = _DefaultEnergy(0.01)


@dataclass(frozen=True)
class RealAxis:
    """The grid `omega` + i `eta`, with `n_w` points. The fit chooses those that are None."""

    omega: Array | None
    n_w: int | None
    eta: float | None

    @classmethod
    def on(cls, omega: Array, eta: float | None = None) -> "RealAxis":
        if eta is None or eta is DEFAULT_ETA:
            eta = float(DEFAULT_ETA)
        return cls(omega, len(omega), eta)

    @property
    def size(self) -> int:
        """The number of frequencies, or what to expect of an automatic window."""
        return self.n_w or int(DEFAULT_N_W)


def real_axis(window: Window | None = None, n_w: int | None = None, eta: float | None = None) -> RealAxis:
    """Check the user's options. None, like the defaults above, stands for one that was left out."""
    if not (isinstance(window, str) and window == AUTO):
        window = DEFAULT_WINDOW if window is None else window
        return RealAxis.on(real_grid(window, DEFAULT_N_W if n_w is None else n_w), eta)
    n_w = None if n_w is None or n_w is DEFAULT_N_W else _checked_count(n_w)
    return RealAxis(None, n_w, None if eta is DEFAULT_ETA else eta)


def on_new_axis(
    results: Mapping[str, AnyResult], window: Window | None, n_w: int | None, eta: float | None
) -> dict[str, AnyResult]:
    """`reevaluate` each result with the options of `real_axis`. What is None stays as the result has it."""
    if window is None and n_w is None and eta is None:
        return dict(results)
    if isinstance(window, str) and window == AUTO:
        fitted = [as_result(result) for result in results.values()]
        extents = [extent_from(partial(_matrix_draws, each), each.z[each.z != 0]) for each in fitted]
        eta = None if eta is None else checked_real_axis([0], eta)[1]
        omega, eta = AutoGrid(real_axis(AUTO, n_w).n_w).chosen(extents, eta)
        return {title: reevaluate(result, omega, eta) for title, result in results.items()}

    def grid(old: Array) -> Array:
        return real_grid(window or (old.min(), old.max()), len(old) if n_w is None else n_w)

    grids = {title: grid(result.omega) for title, result in results.items()}
    check_limit(
        "output values", sum(len(grids[title]) * each.values[0].size for title, each in results.items())
    )
    return {title: reevaluate(result, grids[title], eta) for title, result in results.items()}


def _matrix_draws(result: Result, z: Array) -> Array:
    draws = result.draws_at(z)
    return draws if draws.ndim > 2 else draws[..., None, None]


def real_grid(window: Window, n_w: int) -> Array:
    """Check a window of two energies, and return its frequencies."""
    try:
        low, high = map(float, window)
    except (TypeError, ValueError):
        raise InputError(
            f"The window must be two numbers, such as (-10, 10), or {AUTO!r}, not {window!r}."
        ) from None
    if not (low < high and np.isfinite(high - low)):
        raise InputError(f"The window must go from a lower to a higher finite energy, not {low} to {high}.")
    return np.linspace(low, high, _checked_count(n_w))


def _checked_count(n_w: Any) -> int:
    if not isinstance(n_w, Integral) or n_w < 2:
        raise InputError(f"The number of real frequencies must be a whole number from 2 up, not {n_w!r}.")
    check_limit("real frequencies", int(n_w))
    return int(n_w)
