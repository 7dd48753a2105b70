"""Choose a window, a grid and η that show the whole spectrum, in whatever unit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .channel import quadrature_weights
from .numerics.arrays import Array, as_matrices
from .result import Result

_PROBE_POINTS = 600
_LEFT_OUT = 0.01  # of the weight, on each side
_MARGIN = 0.08  # of the width, on each side
_ETA = 2.5e-3  # of the width
_POINTS_PER_ETA = 2.5
_USUAL_POINTS, _MOST_POINTS = 1001, 20001


@dataclass(frozen=True)
class Extent:
    """The energies between which a spectrum lies, and the lowest frequency of its data."""

    low: float
    high: float
    lowest_frequency: float


def extent_of(result_at: Callable[[Array, float], Result]) -> Extent:
    result = result_at(np.zeros(1), 1.0)
    assert result.sampler is not None
    return extent_from(result.sampler, result.z[result.z != 0])


def extent_from(sampler: Callable[[Array], Array], z: Array) -> Extent:
    """For draws that were fitted at `z`."""
    if not len(z):  # a constant
        return Extent(0.0, 0.0, 0.0)
    lowest, reach = abs(z[0]), max(abs(z[-1]), 300 * abs(z[0]))
    omega = lowest * np.sinh(np.linspace(-1, 1, _PROBE_POINTS) * np.arcsinh(reach / lowest))
    steps = quadrature_weights(omega)
    # Broadened to the grid, no peak is missed. Two heights cancel the tails that the broadening adds.
    near, far = (as_matrices(sampler(omega + 1j * k * steps).mean(axis=0)) for k in (1, 2))
    weights = abs(np.diagonal((2 * near - far).imag, axis1=1, axis2=2)).sum(axis=1) * steps
    # Weight far out counts for less, so that a Lorentzian tail does not take the window with it.
    middle = np.interp(
        0.75, np.cumsum(weights[np.argsort(abs(omega))]) / (weights.sum() + 1e-300), np.sort(abs(omega))
    )
    shares = np.cumsum(weights / (1 + (omega / (4 * middle + 10 * lowest)) ** 4))
    if not shares[-1] > 0:
        return Extent(0.0, 0.0, lowest)
    low, high = np.interp([_LEFT_OUT, 1 - _LEFT_OUT], shares / shares[-1], omega + steps / 2)
    return Extent(float(low), float(high), float(lowest))


@dataclass(frozen=True)
class AutoGrid:
    """Stands for real frequencies that the fit chooses: `n_w` of them, or as many as η needs."""

    n_w: int | None = None

    @property
    def size(self) -> int:
        return self.n_w or _USUAL_POINTS

    def chosen(self, extents: Sequence[Extent], eta: float | None) -> tuple[Array, float]:
        low, high = window_for(extents)
        eta = _round_down(_ETA * (high - low)) if eta is None else eta
        steps = round((high - low) / max(eta / _POINTS_PER_ETA, (high - low) / (_MOST_POINTS - 1)))
        return np.linspace(low, high, self.n_w or max(steps, _USUAL_POINTS // 2) + 1), eta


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
