"""The members' weights in the average."""

import numpy as np

from ..numerics.arrays import Array
from ..numerics.rational import Rational
from .compression import Compressed
from .evidence import SHARP_FAMILIES, Fit

_TEMPERATURE = 4.0  # the true spectrum is in none of the families, so the evidence is overconfident
_CHANCE_GAIN = 10.0  # in χ²
_LEAST_WEIGHT = 1e-3


def looks_symmetric(best: Rational, data: Compressed) -> bool:
    """Whether the odd part of the spectrum, which only Re f sees, improves the fit by no more than chance."""
    chi2, symmetric_chi2 = (data.chi2(function(data.z)) for function in (best, best.symmetrised()))
    return symmetric_chi2 - chi2 < _CHANCE_GAIN * min(max(chi2 / data.freedom, 1), 3)


def weights_of(fits: list[Fit], spectra: Array, measure: Array) -> Array:
    """By evidence and, as in the paper, by similarity: the average is the members' geometric median."""
    evidence = by_evidence(fits, _TEMPERATURE * (1 + fits[0].occam / 200))
    weights = evidence
    for _ in range(5):  # Weiszfeld's iteration
        distances = np.sqrt((spectra - weights @ spectra) ** 2 @ measure)
        weights = evidence / (distances + 1e-12 * abs(spectra).max() + 1e-300)
        weights /= weights.sum()
    weights[weights < _LEAST_WEIGHT] = 0
    return weights / weights.sum()


def by_evidence(fits: list[Fit], temperature: float) -> Array:
    """Sharp members count only if they are the majority: a few of them would put needles on a continuum."""
    weights = np.exp([(fits[0].cost - fit.cost) / (2 * temperature) for fit in fits])
    sharp = np.array([fit.family in SHARP_FAMILIES for fit in fits])
    if weights[sharp].sum() < weights[~sharp].sum():
        weights[sharp] = 0
    return weights / weights.sum()
