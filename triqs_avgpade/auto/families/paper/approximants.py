"""The paper's approximants for the members of `auto`; and a default model that is made of their average."""

import math
from collections.abc import Sequence

import numpy as np

from ....numerics.arrays import Array
from ....numerics.bump import Bumps
from ....pade.ensemble import Fits, fit_members, wants_mirroring
from ....pade.selection import summed_distances
from ...likelihood.scale import rounded
from ...member import Task

LEAST_POINTS = 24

# A thinned ensemble, as good as the paper's at a tenth of the work. Members differ most by their n₀.
_STARTS = {True: tuple(range(-7, 0)), False: tuple(range(-5, 2))}  # with and without mirroring
_POINTS, _COEFFICIENTS = (48, 62, 76), (44, 58)
_ROUNDING = 2.0**-46  # a hundred times that of a double
_LEAST_PHYSICAL = 3
_KEPT = 0.75  # of the physical ones: more than in the paper, since they are fewer
_HEIGHT = 0.5  # in cells. Finer detail is left to the fit, which finds it more reliably


def approximants(
    z: Array, values: Array, starts: tuple[int, ...], points: Sequence[int], coefficients: Sequence[int]
) -> Fits:
    """One for each n₀ in `starts`, M in `points` and N ≤ M in `coefficients`. M and N shrink to fit `z`."""
    shrink = min(1.0, len(z) / points[-1])
    counts, orders = (
        (np.array(points) * shrink).astype(int),
        (np.array(coefficients) * shrink / 2).astype(int),
    )
    sizes = np.array([(m, n) for m in np.unique(counts) for n in 2 * np.unique(orders) if n <= m])
    return fit_members(z, values, starts, sizes[sizes[:, 0] + starts[-1] - 1 <= len(z)], "double-double")


def rounded_input(task: Task, step: float) -> tuple[Array, Array]:
    """z and f, rounded to this relative `step`.

    Approximants of high order depend on the last digits of their input, which a change of unit alters.
    """
    lowest = abs(task.z[0])  # Matsubara frequencies are whole multiples of it, which rounding keeps
    z = rounded(lowest, step * lowest) * rounded(task.z / lowest, step * abs(task.z) / lowest)
    return z, rounded(task.dynamic, step * abs(task.dynamic).max())


def default_model(task: Task, cells: Bumps) -> Array | None:
    """−Im f(eⱼ + iδⱼ) δⱼ / π for cells of width δⱼ at eⱼ; None if too few approximants are physical."""
    if len(task.z) < LEAST_POINTS:
        return None
    z, dynamic = rounded_input(task, _ROUNDING)
    fits = approximants(z, dynamic, _STARTS[wants_mirroring(dynamic)], _POINTS, _COEFFICIENTS)
    values, physical = fits.at(cells.energies + 1j * _HEIGHT * cells.steps, physical_only=True)
    rows = np.flatnonzero(physical)
    if len(rows) < _LEAST_PHYSICAL:
        return None
    ranked = rows[np.argsort(summed_distances(values.imag, rows, cells.steps), kind="stable")]
    similar = ranked[: math.ceil(_KEPT * len(rows))]
    return -values[similar].imag.mean(axis=0) * fits.value_unit * cells.steps / np.pi
