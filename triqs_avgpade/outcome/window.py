"""Choose a window, a grid and η that show the whole spectrum, in whatever unit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..answer import quadrature_weights
from ..numerics.arrays import Array
from ..result import Result

_PROBE_POINTS = 600
_LEFT_OUT, _MOST_LEFT_OUT = 0.005, 0.05  # of the weight, on each side; the latter of a faint tail
_FAINT = 0.1  # of the mean height in the window
_MARGIN = 0.08  # of the width, on each side
_ETA = (1e-3, 2.5e-3)  # of the width: at least, and at most
_POINTS_PER_ETA = 2.5
_USUAL_POINTS, _MOST_POINTS = 1001, 20001


@dataclass(frozen=True)
class Extent:
    """The energies between which a spectrum lies, and the lowest frequency of its data."""

    low: float
    high: float
    lowest_frequency: float


def extent_of(result_at: Callable[[Array, float], Result]) -> Extent:
    """For a fit, which gives its result at any ω and η."""
    result = result_at(np.zeros(1), 1.0)
    assert result.sampler is not None
    return extent_from(result.sampler, result.z[result.z != 0])


def extent_from(sampler: Callable[[Array], Array], z: Array) -> Extent:
    """For draws that were fitted at `z`. `sampler` gives them with the shape (n_draws, n_points, n, n)."""
    if not len(z):  # a constant
        return Extent(0.0, 0.0, 0.0)
    lowest, reach = abs(z[0]), max(abs(z[-1]), 300 * abs(z[0]))
    omega = lowest * np.sinh(np.linspace(-1, 1, _PROBE_POINTS) * np.arcsinh(reach / lowest))
    steps = quadrature_weights(omega)
    # Broadened to the grid, no peak is missed. Two heights cancel the tails that the broadening adds.
    near, far = (np.diagonal(sampler(omega + 1j * k * steps), axis1=2, axis2=3).imag for k in (1, 2))
    density = abs(2 * near - far).sum(axis=2)
    # What only a few draws have far out is no finding. Within the grid's steps, draws of a line agree.
    density = np.median(density, axis=0)
    if not density.any():
        return Extent(0.0, 0.0, lowest)
    shares = np.cumsum(density * steps) / (density @ steps)
    first, last = np.searchsorted(shares, [_LEFT_OUT, 1 - _LEFT_OUT])
    least_first, least_last = np.searchsorted(shares, [_MOST_LEFT_OUT, 1 - _MOST_LEFT_OUT])
    # A long, flat tail would take the window with it.
    while (first < least_first or last > least_last) and last > first:
        faint = _FAINT * (density @ steps) / (omega[last] - omega[first])
        trim_first, trim_last = (
            first < least_first and density[first] < faint,
            last > least_last and density[last] < faint,
        )
        if not (trim_first or trim_last):
            break
        first, last = first + trim_first, last - trim_last
    return Extent(float(omega[first]), float(omega[last]), float(lowest))


@dataclass(frozen=True)
class AutoGrid:
    """Stands for real frequencies that the fit chooses: `n_w` of them, or as many as η needs."""

    n_w: int | None = None

    @property
    def size(self) -> int:
        return self.n_w or _USUAL_POINTS

    def chosen(self, extents: Sequence[Extent], eta: float | None) -> tuple[Array, float]:
        """The real frequencies that hold all `extents`, and η, which is chosen too if it is None."""
        low, high = window_for(extents)
        eta = _eta_for(high - low, extents) if eta is None else eta
        steps = round((high - low) / max(eta / _POINTS_PER_ETA, (high - low) / (_MOST_POINTS - 1)))
        return np.linspace(low, high, self.n_w or max(steps, _USUAL_POINTS // 2) + 1), eta


def _eta_for(width: float, extents: Sequence[Extent]) -> float:
    """Small beside the window and, as far as the grid allows, beside what the data resolve near ω = 0."""
    lowest = min(extent.lowest_frequency or np.inf for extent in extents)
    return _round_down(width * np.clip(lowest / 4 / width, *_ETA))


def window_for(extents: Sequence[Extent]) -> tuple[float, float]:
    """Round numbers that hold all of them, and ω = 0."""
    low, high = min(0.0, *(extent.low for extent in extents)), max(0.0, *(extent.high for extent in extents))
    width = max(high - low, 4 * max(extent.lowest_frequency for extent in extents)) or 1.0
    margin, unit = _MARGIN * width + (width - high + low) / 2, _round_down(width / 15)
    return float(f"{np.floor((low - margin) / unit) * unit:.6g}"), float(
        f"{np.ceil((high + margin) / unit) * unit:.6g}"
    )


def _round_down(number: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = int(np.floor(np.log10(number)))
    return max(value for digit in (0.5, 1, 2, 5) if (value := float(f"{digit}e{power}")) <= number)
