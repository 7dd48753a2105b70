"""The causal function nearest to an approximant that is only roughly so: bumps and lines of positive weight.

They are compared on a probe along the whole axis, at a height that grows with the spacing of the bumps, so
that neither the window nor η has a say.
"""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array
from ...numerics.rational import Rational
from ..likelihood.compression import Data
from .bump import POLES, RESIDUES
from .smooth.grid import LEVEL_SLOTS, grid_of

_GRID_SIZE, _INNER = 128, 0.1  # the latter in units of the extent
_NARROW = 1.5  # in grid steps: a pole this near the axis is too sharp for the bumps, and joins them
_LINE = 0.7  # the same; it then counts as a line
_PEAK_WIDTH = 0.8  # of a bump with the half-width of a Lorentzian of width 1
_LEAST_WIDTH = 1e-10  # of the extent
_DATA_WEIGHT = 1e3  # of a node beside a point of the probe
_MOST_ITERATIONS = 20  # for each weight


@dataclass(frozen=True)
class StandIn:
    function: Rational
    share_in_lines: float


class Probe:
    """The points `z` at which an approximant is needed, and the widths `steps` that they stand for."""

    def __init__(self, data: Data) -> None:
        self._grid = grid = grid_of(max(data.lowest, _INNER), _GRID_SIZE)
        self.z, self.steps = grid.energies + 1j * grid.steps, grid.steps
        self._at_nodes, self._points = data.at_nodes, np.r_[self.z, data.z]
        self._weights = np.hypot(abs(self._points), _INNER) ** 0.5
        self._weights[len(self.z) :] *= _DATA_WEIGHT
        bumps = grid.bumps(self._points)[LEVEL_SLOTS:, :, : len(self._points)]
        self._bumps = self._rows(bumps[:, 0] + 1j * bumps[:, 1])

    def stand_in(self, values: Array, poles: Array) -> StandIn:
        """For the approximant with these `values` at `z`, and these poles. It keeps to the data, too."""
        from scipy.optimize import nnls  # slow to import

        grid, poles = self._grid, poles[abs(poles.real) < self.z[-1].real]
        steps = np.interp(poles.real, grid.energies, grid.steps)
        poles, steps = (part[abs(poles.imag) < _NARROW * steps] for part in (poles, steps))
        centres, widths = poles.real, np.maximum(abs(poles.imag), _LEAST_WIDTH)
        # Each comes as it is and as a bump, since the data often rule out a Lorentzian's tails.
        lorentzians, peaks = centres - 1j * widths, centres[:, None] + _PEAK_WIDTH * widths[:, None] * POLES
        sharp = np.r_[
            1 / (self._points - lorentzians[:, None]), RESIDUES @ (1 / (self._points - peaks[..., None]))
        ]
        terms, target = np.r_[self._bumps, self._rows(sharp)], self._rows(np.r_[values, self._at_nodes])
        weights = nnls(terms.T, target, maxiter=_MOST_ITERATIONS * len(terms))[0]

        of_bumps, of_lorentzians, of_peaks = np.split(weights, len(self._bumps) + np.array([0, len(poles)]))
        poles = np.concatenate([grid.poles, peaks, lorentzians], axis=None)
        residues = np.r_[np.outer(np.r_[of_bumps, of_peaks], RESIDUES).ravel(), of_lorentzians]
        in_lines = (of_lorentzians + of_peaks)[widths < _LINE * steps].sum()
        function = Rational(poles[residues != 0], residues[residues != 0])
        return StandIn(function, float(in_lines / max(weights.sum(), _LEAST_WIDTH)))

    def _rows(self, values: Array) -> Array:
        """On the probe the spectrum is enough."""
        values = values * self._weights
        return np.concatenate([values.imag, values.real[..., len(self.z) :]], axis=-1)
