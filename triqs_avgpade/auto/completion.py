"""Give fitted functions back what the likelihood had taken out: units, the static part and real drifts."""

import numpy as np

from ..numerics.arrays import Array
from .draws import Average, Functions, values_of
from .families.protocol import Function, Task, noise_factor
from .likelihood.build import Likelihood
from .likelihood.compression import Data
from .likelihood.tail import Tail
from .resampling import shifts

_VISIBLE_CONSTANT = 1e-3  # of the function's size: a smaller one is an error of the data, and no static part
_CHANCE_GAIN = 8.0  # in χ², beyond the 1 that each odd direction gains on average
_ODD_SHARE = 1 / 3  # of the rows: those that a fit settles, and that are odd
_MOST_EXCUSE = 3.0  # the factor that a poor fit adds to both


def completed(
    best: list[Function],
    weights: Array,
    refits: list[Function],
    task: Task,
    likelihood: Likelihood,
    tail: Tail,
    rng: np.random.Generator,
) -> tuple[Average, Functions, Array]:
    """The answer and the draws, with their static parts; and the answer's coefficients of the free terms."""
    data, observed, count = task.data, likelihood.observed, len(best)
    at_nodes = values_of(best + refits, data.z)
    symmetric = not (task.signed or data.z.real.any()) and _looks_symmetric(weights @ at_nodes[:count], data)
    terms = data.free_terms((1j * at_nodes.imag if symmetric else at_nodes).T)
    mean_terms, noise = weights @ terms[:count], np.r_[np.zeros(count), shifts(rng, len(refits), 1)[:, 0]]
    moved = tail.static_shifts(terms[:, 0], noise, data.static_noise, abs(mean_terms[0]) > _VISIBLE_CONSTANT)

    # Drifts of the causal sign may be real: weight beyond the frequencies, or a constant scattering rate.
    drifts = dict(zip(likelihood.errors.drifts, observed.value_unit * mean_terms[1:], strict=False))
    real = {} if "series" in drifts else {name: min(size, 0.0) for name, size in drifts.items()}
    rate = real.get("i", 0.0)
    if task.signed and "i" in drifts:  # the imaginary part of a complex static part, for each function
        rate = observed.value_unit * terms[:, 1 + likelihood.errors.drifts.index("i")]
    constants = observed.offset + observed.value_unit * moved + 1j * rate
    rest = real.get("z", 0.0) / observed.energy_unit, likelihood.value_unit, likelihood.energy_unit, symmetric
    average = Average(Functions(best, constants[:count], *rest), weights)
    return average, Functions(refits, constants[count:], *rest), mean_terms


def _looks_symmetric(at_nodes: Array, data: Data) -> bool:
    """Whether the odd part of the spectrum, which only Re f sees, improves the fit by no more than chance."""
    chi2 = data.chi2(at_nodes)
    allowed = (_ODD_SHARE * data.size + _CHANCE_GAIN) * min(noise_factor(chi2, data.size) ** 2, _MOST_EXCUSE)
    return data.chi2(1j * at_nodes.imag) - chi2 < allowed
