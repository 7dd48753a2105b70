"""Members with free complex poles. They suit long tails and clean data, but need not be causal."""

import math
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array
from ..numerics.rational import Rational
from .compression import Compressed
from .evidence import MOST_OF_A_FAMILY, TERMS, cost_of
from .fit_poles import fit_poles

_MOST_POLES = 16
_RUNAWAY = 1e9  # a spare pole can drift off to infinity
_MOST_FILLED_WEIGHT = 1e-4
_AROUND_A_POLE = np.tan(np.linspace(-1, 1, 129) * (np.pi / 2 - 0.01))
_FAR = np.outer([-1, 1], 2.0 ** np.arange(0, 24, 0.5)).ravel()


@dataclass
class PoleFit:
    """A `Fit` with free poles."""

    fitted: Rational
    chi2: float
    cost: float
    occam: float
    data: Compressed
    causal: Rational | None = None
    family: str = "free poles"
    weight_in_bands: float = 0.0

    @property
    def physical(self) -> bool:
        return self.causal is not None

    @property
    def n_parameters(self) -> int:
        return 4 * len(self.fitted.poles) - 1

    @property
    def n_terms(self) -> int:
        return len(self.fitted.poles)

    def function(self) -> Rational:
        return self.causal or self.fitted

    def refitted(self, target: Array, rng: np.random.Generator) -> Rational:
        fit = _fit(self.data, target, self.fitted.poles, relocations=2)
        return fit.fitted if math.isfinite(fit.cost) else self.fitted


def fit_free_poles(data: Compressed, eta: float) -> list[PoleFit]:
    """A member for each number of poles; the best few, since the others would get no weight."""
    fits: list[PoleFit] = []
    poles, failures = np.zeros(0, dtype=complex), 0
    while len(poles) < min(_MOST_POLES, data.size // 4) and (failures < 3 or _stalled(fits)):
        fit = _fit(data, data.target, np.r_[poles, 0.5 * (-1) ** len(poles) - 3j], relocations=7)
        if not math.isfinite(fit.cost):
            break
        failures = 0 if all(fit.chi2 < known.chi2 / 1.5 for known in fits) else failures + 1
        poles = fit.fitted.poles
        fits.append(fit)
    fits = sorted(fits, key=lambda fit: fit.cost)[:MOST_OF_A_FAMILY]
    for fit in fits:
        fit.causal = made_causal(fit.fitted, eta)
    return fits


def _stalled(fits: list[PoleFit]) -> bool:
    """On clean data the iteration can wander for several orders before it falls to the noise."""
    return all(fit.chi2 > 100 * fit.data.size for fit in fits)


def _fit(data: Compressed, target: Array, start: Array, relocations: int) -> PoleFit:
    poles, residues = start.copy(), np.empty_like(start)
    chi2, occam = fit_poles(
        data.z, data.values, data.matrix, target, data.freedom, poles, residues, relocations
    )
    cost = cost_of(TERMS[PoleFit.family], len(poles), chi2, data.freedom, occam)
    cost = cost if abs(poles).max() < _RUNAWAY else math.inf
    return PoleFit(Rational(poles, residues), chi2, cost, occam, data)


def made_causal(function: Rational, eta: float) -> Rational | None:
    """Fill each dip of ρ(ω + iη) below 0 with a Lorentzian. None if that takes more than a trace of weight.

    ρ varies only on the scale of the distance to a pole, so points around each pole cover the whole axis.
    """
    poles = function.poles.real + 1j * np.minimum(function.poles.imag, 0)
    widths, weight = eta - poles.imag, function.residues.sum().real
    if not (weight > 0 and widths.all()):
        return None
    around_poles = poles.real[:, None] + widths[:, None] * _AROUND_A_POLE
    omega = np.unique(np.r_[around_poles.ravel(), (abs(poles).max() + eta) * _FAR])
    rho = -Rational(poles, function.residues)(omega + 1j * eta).imag
    fill_poles, fill_weights = [], []
    while rho[lowest := rho.argmin()] < 0:
        shallow = np.r_[0, np.flatnonzero(rho > rho[lowest] / 2), len(rho) - 1]
        after = max(int(np.searchsorted(shallow, lowest)), 1)
        width = max((omega[shallow[after]] - omega[shallow[after - 1]]) / 2, eta)
        fill_poles.append(omega[lowest] - 1j * (width - eta))
        fill_weights.append(-1.3 * rho[lowest] * width)
        if sum(fill_weights) > _MOST_FILLED_WEIGHT * weight or len(fill_poles) > 20:
            return None
        # Counting only part of the filling leaves a margin for what lies between the points.
        rho += 0.9 * fill_weights[-1] * width / ((omega - omega[lowest]) ** 2 + width**2)
    return Rational(np.r_[poles, fill_poles], np.r_[function.residues, fill_weights])
