"""Members that are sums of peaks, and the search for those that the data favour."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..rational import Rational
from .compression import Compressed
from .evidence import cost_of, margin_of
from .fit_peaks import fit_peaks
from .shapes import BAND, GAUSSIAN, LEVEL, NAMES, NARROW, SHAPES

# The prior on u and v (see `fit_peaks`), as mean and standard deviation.
_CENTRE = (0.0, 2.0)
_WIDTH = {LEVEL: (0.0, 1.0), NARROW: (-3.0, 1.4), GAUSSIAN: (-1.05, 0.8), BAND: (-1.05, 0.8)}
_PRIORS = [np.array([[_CENTRE[0], mean], [1 / _CENTRE[1], 1 / spread]]) for mean, spread in _WIDTH.values()]

_MOST_PEAKS = 20
_MOST_MOVES = 200
_WORK = 2.2e6  # steps × peaks × rows. A clock would make the answer depend on the machine's load.


class Peak(NamedTuple):
    """A line shape, with the parameters of `fit_peaks`."""

    shape: int
    u: float
    v: float


_Move = Callable[[list[Peak]], list[Peak]]


@dataclass
class PeakFit:
    """A `Fit` that is a sum of peaks, and so always causal."""

    family: str
    peaks: list[Peak]
    weights: list[float]
    chi2: float
    cost: float
    occam: float
    search: "PeakSearch"
    visits: int = 1
    physical: bool = True

    @property
    def n_parameters(self) -> int:
        return sum(2 if peak.shape == LEVEL else 3 for peak in self.peaks)

    @property
    def n_terms(self) -> int:
        return len(self.peaks)

    @property
    def weight_in_bands(self) -> float:
        return float(np.average([peak.shape == BAND for peak in self.peaks], weights=self.weights))

    def function(self) -> Rational:
        poles = [math.sinh(u) + math.cosh(u) * math.exp(v) * SHAPES[shape][0] for shape, u, v in self.peaks]
        residues = [
            weight * SHAPES[peak.shape][1] for peak, weight in zip(self.peaks, self.weights, strict=True)
        ]
        return Rational(np.concatenate(poles), np.concatenate(residues))

    def refitted(self, target: Array, rng: np.random.Generator) -> Rational:
        """The prior's mean is drawn anew too, as for a sample of the posterior."""
        prior = _prior(self.peaks)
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

    def run(self, effort: float) -> list[PeakFit]:
        """The distinct fits that were found. An `effort` below 1 shortens the random part."""
        for shape in (LEVEL, NARROW) if self._sharp else (LEVEL, NARROW, GAUSSIAN, BAND):
            self._grow(shape)
        moves: list[_Move] = [self._split, self._add, self._remove, self._reshape, list]
        odds = [4, 4, 4, 6, 1]  # the last move only goes on fitting
        for _ in range(int(effort * _MOST_MOVES)):
            if self._work > effort * _WORK or not self._found:
                break
            parent = min(self._found, key=self._staleness)
            parent.visits += 1
            self._fit(self._random.choices(moves, odds)[0](parent.peaks))
        return self._found

    def fit_once(
        self, peaks: list[Peak], target: Array, prior: Array, most_steps: int, tolerance: float
    ) -> PeakFit:
        """The cost is infinite if a weight is not positive."""
        data, shapes = self._data, [peak.shape for peak in peaks]
        x = np.array([p for shape, u, v in peaks for p in (u, 0.0 if shape == LEVEL else v)])
        solved = np.empty(len(peaks))
        chi2, from_prior, occam, steps = fit_peaks(
            data.nodes,
            data.matrix,
            target,
            data.freedom,
            np.array(shapes),
            prior,
            x,
            solved,
            most_steps,
            tolerance,
        )
        self._work += steps * len(peaks) * data.size
        family = "+".join(NAMES[shape] for shape in sorted(set(shapes)))
        cost = from_prior + cost_of(family, len(peaks), chi2, data.freedom, occam)
        weights, parameters = solved.tolist(), x.tolist()
        cost = cost if min(weights) > 0 and math.isfinite(cost) else math.inf
        peaks = list(map(Peak, shapes, parameters[0::2], parameters[1::2]))
        return PeakFit(family, peaks, weights, chi2, cost, occam, self)

    def _fit(self, peaks: list[Peak]) -> PeakFit | None:
        """Fit, dropping peaks of negative weight, and remember the result."""
        while 0 < len(peaks) <= _MOST_PEAKS:
            fit = self.fit_once(peaks, self._data.target, _prior(peaks), most_steps=35, tolerance=0.15)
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

    def _staleness(self, fit: PeakFit) -> float:
        """Each visit makes a member less attractive to vary, so that the search moves on."""
        return fit.cost + margin_of(fit.family, fit.occam, self._sharp) + 10 * math.log(fit.visits)

    def _grow(self, shape: int) -> None:
        current = self._fit([Peak(shape, 0.0, 0.5)]) or self._fit([Peak(shape, u, -1.0) for u in (-2, 0, 2)])
        lowest_cost, lowest_chi2, failures = math.inf, math.inf, 0
        while current and failures < (2 if current.chi2 < 2 * self._data.size else 4):
            lowest_cost, lowest_chi2 = min(lowest_cost, current.cost), min(lowest_chi2, current.chi2)
            moves = (self._split, self._add, self._add_pair if failures else self._split)
            fits = [self._fit(move(current.peaks)) for move in moves]
            current = min(filter(None, fits), key=lambda fit: fit.cost, default=current)
            # A peak that does not pay for itself may still open the way for the next.
            progress = current.cost < lowest_cost - 0.5 or current.chi2 < lowest_chi2 / 3
            failures = 0 if progress else failures + 1

    def _split(self, peaks: list[Peak]) -> list[Peak]:
        index = self._random.randrange(len(peaks))
        shape, u, v = peaks[index]
        apart = self._random.uniform(0.4, 1) * (0.3 if shape == LEVEL else math.asinh(math.exp(v)))
        v = min(v - 0.35, 0)
        return [*_without(peaks, index), Peak(shape, u - apart, v), Peak(shape, u + apart, v)]

    def _add(self, peaks: list[Peak]) -> list[Peak]:
        shape = self._random.choice(peaks).shape
        return [*peaks, Peak(shape, self._random.gauss(0, 1.6), self._random.gauss(_WIDTH[shape][0], 0.5))]

    def _add_pair(self, peaks: list[Peak]) -> list[Peak]:
        """A symmetric spectrum gains nothing from a single peak on one side."""
        more = self._add(peaks)
        return [*more, more[-1]._replace(u=-more[-1].u)]

    def _remove(self, peaks: list[Peak]) -> list[Peak]:
        return _without(peaks, self._random.randrange(len(peaks)))

    def _reshape(self, peaks: list[Peak]) -> list[Peak]:
        """Give levels a width; or change the shape of one peak or of all."""
        index = self._random.randrange(len(peaks))
        if peaks[index].shape == LEVEL:
            return [Peak(NARROW, u, _WIDTH[NARROW][0]) for _, u, _ in peaks]
        shape = LEVEL if self._sharp else BAND if peaks[index].shape == GAUSSIAN else GAUSSIAN
        everywhere = peaks[index].shape == NARROW or self._random.random() < 0.3
        return [
            peak._replace(shape=shape) if everywhere or k == index else peak for k, peak in enumerate(peaks)
        ]


def _prior(peaks: list[Peak]) -> Array:
    return np.concatenate([_PRIORS[peak.shape] for peak in peaks], axis=1)


def _without(peaks: list[Peak], index: int) -> list[Peak]:
    return peaks[:index] + peaks[index + 1 :]


def _alike(first: list[Peak], second: list[Peak]) -> bool:
    return len(first) == len(second) and all(
        a.shape == b.shape and abs(a.u - b.u) < 0.15
        for a, b in zip(sorted(first), sorted(second), strict=True)
    )
