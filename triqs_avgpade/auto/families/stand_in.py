"""A causal function that fits the data, and stays near an approximant that is only roughly causal.

It is a sum of bumps and of the approximant's own peaks, with positive weights. The two are compared on a
probe along the whole axis, at a height that grows with the spacing, so that neither window nor η has a say.
"""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array
from ...numerics.non_negative import non_negative_fit
from ...numerics.rational import Rational
from ..likelihood.compression import Data
from ..likelihood.observations import parts
from .bump import POLES, RESIDUES
from .causal import LEAST_WIDTH
from .protocol import noise_factor
from .smooth.grid import LEVEL_SLOTS, grid_of

_GRID_SIZE, _INNER = 128, 0.1  # the latter in units of the extent
_NARROW = 1.5  # in grid steps: a pole this near the axis is too sharp for the bumps
_LINE = 0.7  # the same; it then counts as a line
_PEAK_WIDTH = 0.8  # of a bump with the half-width of a Lorentzian of width 1
_TOLERANCE = 0.03  # a miss on the probe that counts as much as one standard error of the data
_MOST_STIFFNESS = 100.0  # of a datum, beside a point of the probe; beyond, the bumps would ripple
_ROUNDS, _SETTLED = 3, 2.0  # for the noise, and the factor to which it is needed


@dataclass(frozen=True)
class StandIn:
    """`noise` is the factor by which the data's errors had to be raised."""

    function: Rational
    share_in_lines: float
    noise: float


class Probe:
    """The points `z` at which an approximant is needed, and the widths `steps` that they stand for."""

    def __init__(self, data: Data) -> None:
        self._data, self._grid = data, grid_of(max(data.lowest, _INNER), _GRID_SIZE)
        self.z, self.steps = self._grid.energies + 1j * self._grid.steps, self._grid.steps
        self._points, self._weights = np.r_[self.z, data.z], np.hypot(abs(self.z), _INNER) ** 0.5 / _TOLERANCE
        bumps = self._grid.bumps(self._points)[LEVEL_SLOTS:, :, : len(self._points)]
        self._bumps = self._rows(bumps[:, 0] + 1j * bumps[:, 1])
        on_probe, of_data = np.split(np.linalg.norm(self._bumps, axis=0), [len(self.z)])
        self._least_errors = of_data / (_MOST_STIFFNESS * np.median(on_probe))

    def stand_in(self, values: Array, poles: Array, target: Array, noise: float | None = None) -> StandIn:
        """For the approximant with `values` at `z` and these poles, and the data `target`.

        Unless `noise` is given, it is raised until the data are fitted.
        """
        grid, poles = self._grid, poles[abs(poles) < self.z[-1].real]
        in_steps = abs(poles.imag) / np.interp(poles.real, grid.energies, grid.steps)
        poles, in_steps = (part[(in_steps < _NARROW) | (poles.imag < 0)] for part in (poles, in_steps))
        lorentzians = poles.real - 1j * np.maximum(abs(poles.imag), LEAST_WIDTH)
        # A narrow one also comes as a bump, since the data often rule out a Lorentzian's tails.
        narrow = lorentzians[in_steps < _NARROW, None]
        peaks = narrow.real - _PEAK_WIDTH * narrow.imag * POLES
        own = np.r_[
            1 / (self._points - lorentzians[:, None]), RESIDUES @ (1 / (self._points - peaks[..., None]))
        ]
        target = np.r_[values.imag * self._weights, target[: self._data.size]]
        weights, noise = self._fitted(np.r_[self._bumps, self._rows(own)], target, noise)

        of_bumps, of_lorentzians, of_peaks = np.split(weights, len(self._bumps) + np.array([0, len(poles)]))
        poles = np.concatenate([grid.poles, peaks, lorentzians], axis=None)
        residues = np.r_[np.outer(np.r_[of_bumps, of_peaks], RESIDUES).ravel(), of_lorentzians]
        in_lines = weights[len(of_bumps) :][np.r_[in_steps, in_steps[in_steps < _NARROW]] < _LINE].sum()
        function = Rational(poles[residues != 0], residues[residues != 0])
        return StandIn(function, float(in_lines / (weights.sum() or 1)), noise)

    def _fitted(self, terms: Array, target: Array, known_noise: float | None) -> tuple[Array, float]:
        noise, growth = known_noise or 1.0, 1.0
        for _ in range(1 if known_noise else _ROUNDS):
            noise *= growth
            errors = np.r_[np.ones(len(self.z)), np.maximum(noise, self._least_errors)]
            weights = non_negative_fit((terms / errors).T, target / errors)
            misses = ((weights @ terms - target) / errors)[len(self.z) :]
            if (growth := noise_factor(misses @ misses, len(misses))) < _SETTLED:
                break
        return weights, noise

    def _rows(self, values: Array) -> Array:
        """For each function at the points: its spectrum on the probe, and then the data that it gives."""
        on_probe, at_nodes = np.split(values, [len(self.z)], axis=1)
        return np.c_[
            on_probe.imag * self._weights, parts(at_nodes.T).T @ self._data.matrix[:, : self._data.size]
        ]
