"""Members that are sums of peaks with positive weights, and so always causal."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..numerics.arrays import Array
from ..numerics.rational import Rational
from . import search
from .compression import Compressed
from .evidence import MOST_OF_A_FAMILY, TERMS, Fit, margin_of
from .fit_peaks import fit_peaks
from .search import SHAPE, WEIGHT, U, V
from .shapes import BAND, LEVEL, NAMES, SHAPES

_FAMILIES = (*NAMES, "mixed")
_MOST_FOUND = 600

_rng = np.random.default_rng(0)
_DRAWS = np.c_[_rng.random((1000, 3)), _rng.standard_normal((1000, 2))]


@dataclass
class PeakFit:
    """A `Fit`. `peaks` has a row (shape, u, v, weight) for each peak."""

    family: str
    peaks: Array
    chi2: float
    occam: float
    cost: float
    data: Compressed
    physical: bool = True

    @property
    def n_terms(self) -> int:
        return len(self.peaks)

    @property
    def n_parameters(self) -> int:
        return len(self.peaks) * (2 if self.peaks[0, SHAPE] == LEVEL else 3)

    @property
    def weight_in_bands(self) -> float:
        return float(self.peaks[self.peaks[:, SHAPE] == BAND, WEIGHT].sum() / self.peaks[:, WEIGHT].sum())

    def function(self) -> Rational:
        poles, residues = [], []
        # Not NumPy's sinh: in 1.26 its last digit depends on where in memory a column lies.
        for shape, u, v, weight in self.peaks.tolist():
            shape_poles, shape_residues = SHAPES[int(shape)]
            poles.append(math.sinh(u) + math.cosh(u) * math.exp(v) * shape_poles)
            residues.append(weight * shape_residues)
        return Rational(np.concatenate(poles), np.concatenate(residues))

    def refitted(self, target: Array, rng: np.random.Generator) -> Rational:
        """The prior's mean is drawn anew too, as for a sample of the posterior."""
        data, shapes = self.data, self.peaks[:, SHAPE].astype(np.int64)
        prior = np.concatenate(search.PRIORS[shapes], axis=1)
        prior[0] += 0.7 * rng.standard_normal(prior.shape[1]) / prior[1]
        x, weights = self.peaks[:, [U, V]].flatten(), np.empty(len(shapes))
        fit_peaks(data.nodes, data.matrix, target, data.freedom, shapes, prior, x, weights, 15, 0.3)
        if not np.all(weights > 0):
            return self.function()
        return replace(self, peaks=np.column_stack([shapes, x[0::2], x[1::2], weights])).function()


def fit_peak_sums(data: Compressed, sharp: bool, effort: float) -> list[Fit]:
    """The best few sums of each family."""
    state = search.Search(
        nodes=data.nodes,
        matrix=data.matrix,
        target=data.target,
        freedom=data.freedom,
        terms=np.array([TERMS[family] for family in _FAMILIES]),
        margins=np.array([margin_of(family, sharp) for family in _FAMILIES]),
        sharp=bool(sharp),
        draws=_DRAWS,
        sums=np.empty((_MOST_FOUND, search.MOST_PEAKS + 2, 4)),
        records=np.empty((_MOST_FOUND, 6)),
        tally=np.zeros(3, dtype=np.int64),
    )
    search.run_search(state, effort)
    records = state.records[: state.tally[search.FOUND]]
    by_cost = np.argsort(records[:, search.COST], kind="stable")
    fits: list[Fit] = []
    for number, family in enumerate(_FAMILIES):
        for k in by_cost[records[by_cost, search.FAMILY] == number][:MOST_OF_A_FAMILY]:
            count, _, chi2, occam, cost, _ = records[k].tolist()
            fits.append(PeakFit(family, state.sums[k, : int(count)].copy(), chi2, occam, cost, data))
    return fits
