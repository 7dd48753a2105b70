"""Members that are sums of peaks, and the search for those that the data favour.

The numbers below were chosen on the development families of `tests/benchmarks/families.py`.
"""

import math
import random
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .compression import Compressed
from .fit_peaks import fit_peaks
from .rational import Rational
from .shapes import BAND, GAUSSIAN, LEVEL, NAMES, SHAPES

# The prior on u and v (see `fit_peaks`), as mean and standard deviation.
_CENTRE = (0.0, 2.0)
_WIDTH = (-1.05, 0.8)
_SHARP_WIDTH = (-3.0, 1.4)

_COST_OF_PEAK = {LEVEL: 4.0, GAUSSIAN: 4.0, BAND: 5.0}
_BONUS_OF_LEVELS = 17.0
_SHARP_BONUS_OF_LEVELS = 10.0
# A few levels also fit a gapped continuum, so they must win by this share of their Occam penalty.
_MARGIN_OF_LEVELS = 0.38

_MOST_PEAKS = 20
_MOST_MOVES = 200
_WORK = 2e6  # steps × peaks × rows. A clock would make the answer depend on the machine's load.


class Peak(NamedTuple):
    """A line shape, with the parameters of `fit_peaks`."""

    shape: int
    u: float
    v: float


@dataclass
class PeakFit:
    """A member. `cost` is about −2 log of its evidence, so lower is better; it includes `occam` and `margin`."""

    peaks: list[Peak]
    weights: list[float]
    chi2: float
    cost: float
    occam: float
    margin: float
    search: "PeakSearch"
    visits: int = 1
    physical: bool = True

    @property
    def family(self) -> str:
        return "+".join(NAMES[shape] for shape in sorted({peak.shape for peak in self.peaks}))

    @property
    def n_parameters(self) -> int:
        return sum(2 if peak.shape == LEVEL else 3 for peak in self.peaks)

    def function(self) -> Rational:
        poles = [math.sinh(u) + math.cosh(u) * math.exp(v) * SHAPES[shape][0] for shape, u, v in self.peaks]
        residues = [weight * SHAPES[peak.shape][1] for peak, weight in zip(self.peaks, self.weights, strict=True)]
        return Rational(np.concatenate(poles), np.concatenate(residues))

    def refitted(self, target: Array, rng: np.random.Generator) -> Rational:
        """Fitted to other data, with the prior's mean drawn anew, as for a sample of the posterior."""
        prior = self.search.prior(len(self.peaks))
        prior[0] += 0.7 * rng.standard_normal(prior.shape[1]) / prior[1]
        fit = self.search.fit_once(self.peaks, target, prior, most_steps=15, tolerance=0.3)
        return (fit if math.isfinite(fit.cost) else self).function()


class PeakSearch:
    """Grow a sum of each line shape peak by peak; then vary the best sums at random."""

    def __init__(self, data: Compressed, sharp: bool) -> None:
        self._data, self._sharp = data, sharp
        self._found: list[PeakFit] = []
        self._random = random.Random(0)
        self._work = 0
        self._usual_v, v_spread = _SHARP_WIDTH if sharp else _WIDTH
        self._prior = np.tile([[_CENTRE[0], self._usual_v], [1 / _CENTRE[1], 1 / v_spread]], _MOST_PEAKS)

    def run(self, effort: float) -> list[PeakFit]:
        """The distinct fits that were found. An `effort` below 1 shortens the random part."""
        for shape in (LEVEL, GAUSSIAN) if self._sharp else (GAUSSIAN, BAND, LEVEL):
            self._grow(shape)
        moves, odds = [self._split, self._add, self._remove, self._reshape, list], [4, 4, 4, 6, 1]
        for _ in range(int(effort * _MOST_MOVES)):
            if self._work > effort * _WORK or not self._found:
                break
            # Each visit makes a member less attractive, so that the search moves on.
            parent = min(self._found, key=lambda fit: fit.cost + 8 * math.log(fit.visits))
            parent.visits += 1
            self._fit(self._random.choices(moves, odds)[0](parent.peaks))
        return self._found

    def prior(self, count: int) -> Array:
        return self._prior[:, : 2 * count].copy()

    def fit_once(self, peaks: list[Peak], target: Array, prior: Array, most_steps: int, tolerance: float) -> PeakFit:
        """The cost is infinite if a weight is not positive."""
        data, shapes = self._data, [peak.shape for peak in peaks]
        x = np.array([p for shape, u, v in peaks for p in (u, self._usual_v if shape == LEVEL else v)])
        solved = np.empty(len(peaks))
        chi2, objective, occam, steps = fit_peaks(
            data.nodes, data.matrix, target, data.freedom, np.array(shapes), prior, x, solved, most_steps, tolerance
        )
        self._work += steps * len(peaks) * data.size
        cost, margin = objective + occam + sum(_COST_OF_PEAK[shape] for shape in shapes), 0.0
        if LEVEL in shapes:
            margin = -_SHARP_BONUS_OF_LEVELS if self._sharp else _MARGIN_OF_LEVELS * occam - _BONUS_OF_LEVELS
        weights, parameters = solved.tolist(), x.tolist()
        cost = cost + margin if min(weights) > 0 and math.isfinite(cost) else math.inf
        peaks = list(map(Peak, shapes, parameters[0::2], parameters[1::2]))
        return PeakFit(peaks, weights, chi2, cost, occam, margin, self)

    def _fit(self, peaks: list[Peak]) -> PeakFit | None:
        """Fit, dropping peaks of negative weight, and remember the result."""
        while 0 < len(peaks) <= _MOST_PEAKS:
            fit = self.fit_once(peaks, self._data.target, self.prior(len(peaks)), most_steps=40, tolerance=0.02)
            if math.isfinite(fit.cost):
                self._remember(fit)
                return fit
            if not all(map(math.isfinite, fit.weights)):
                break
            peaks = _without(fit.peaks, fit.weights.index(min(fit.weights)))
        return None

    def _remember(self, fit: PeakFit) -> None:
        for index, known in enumerate(self._found):
            if abs(known.cost - fit.cost) < 1 and _alike(known.peaks, fit.peaks):
                if fit.cost < known.cost:
                    fit.visits, self._found[index] = known.visits, fit
                return
        self._found.append(fit)

    def _grow(self, shape: int) -> None:
        current = self._fit([Peak(shape, 0.0, 0.5)]) or self._fit([Peak(shape, u, -1.0) for u in (-2, 0, 2)])
        lowest, failures = math.inf, 0
        while current and failures < (2 if current.chi2 < 2 * self._data.size else 4):
            lowest = min(lowest, current.cost)
            moves = (self._split, self._add, self._add_pair if failures else self._split)
            fits = [self._fit(move(current.peaks)) for move in moves]
            current = min(filter(None, fits), key=lambda fit: fit.cost, default=current)
            failures = 0 if current.cost < lowest - 0.5 else failures + 1

    def _split(self, peaks: list[Peak]) -> list[Peak]:
        index = self._random.randrange(len(peaks))
        shape, u, v = peaks[index]
        apart = self._random.uniform(0.4, 1) * (0.3 if shape == LEVEL else math.asinh(math.exp(v)))
        v = min(v - 0.35, 0)
        return [*_without(peaks, index), Peak(shape, u - apart, v), Peak(shape, u + apart, v)]

    def _add(self, peaks: list[Peak]) -> list[Peak]:
        draw = self._random
        return [*peaks, Peak(draw.choice(peaks).shape, draw.gauss(0, 1.6), draw.gauss(self._usual_v, 0.5))]

    def _add_pair(self, peaks: list[Peak]) -> list[Peak]:
        """A symmetric spectrum gains nothing from a single peak on one side."""
        more = self._add(peaks)
        return [*more, more[-1]._replace(u=-more[-1].u)]

    def _remove(self, peaks: list[Peak]) -> list[Peak]:
        return _without(peaks, self._random.randrange(len(peaks)))

    def _reshape(self, peaks: list[Peak]) -> list[Peak]:
        """Give levels a width; or swap the two smooth shapes, for one peak or for all."""
        index = self._random.randrange(len(peaks))
        if peaks[index].shape == LEVEL:
            return [Peak(GAUSSIAN, u, _SHARP_WIDTH[0]) for _, u, _ in peaks]
        shape = LEVEL if self._sharp else BAND if peaks[index].shape == GAUSSIAN else GAUSSIAN
        everywhere = self._sharp or self._random.random() < 0.3
        return [peak._replace(shape=shape) if everywhere or k == index else peak for k, peak in enumerate(peaks)]


def _without(peaks: list[Peak], index: int) -> list[Peak]:
    return peaks[:index] + peaks[index + 1 :]


def _alike(first: list[Peak], second: list[Peak]) -> bool:
    return len(first) == len(second) and all(
        a.shape == b.shape and abs(a.u - b.u) < 0.15 for a, b in zip(sorted(first), sorted(second), strict=True)
    )
