"""The cost of a member: about −2 log of its evidence, so lower is better.

Pure evidence is right only if the true spectrum belongs to one of the families. The corrections here
were set on the development families of `tests/benchmarks/families.py`.
"""

from typing import Any, Protocol

import numpy as np
from numba.extending import register_jitable

from ..numerics.arrays import Array
from ..numerics.rational import Rational

MOST_OF_A_FAMILY = 6

# For each family: the share of the Occam penalty, the cost of a peak or pole, and a cost of its own.
TERMS = {
    "level": (1.0, 4.0, 0.0),
    "narrow": (1.0, 4.0, 3.0),
    "gaussian": (1.0, 4.0, 0.0),
    "mixed": (1.0, 4.5, 0.0),
    "band": (1.0, 5.0, 0.0),
    "free poles": (0.78, 3.0, 20.0),
}

# Sharp peaks also fit a gapped continuum, so they must win by this share of their Occam penalty.
_MARGINS = {"level": 0.42, "narrow": 0.12}
_MARGINS_IF_SHARP = {"level": 0.05}
_BONUS_OF_FEW_LEVELS = 17.0

SHARP_FAMILIES = ("level", "narrow", "pick")


class Fit(Protocol):
    """A member of any family. `occam` is −2 log of the share of the prior's volume that the data leave."""

    family: str
    chi2: float
    occam: float
    cost: float

    @property
    def physical(self) -> bool: ...

    @property
    def n_parameters(self) -> int: ...

    @property
    def n_terms(self) -> int:
        """The number of peaks or of free poles."""

    @property
    def weight_in_bands(self) -> float:
        """The share of the spectral weight in peaks with band edges."""

    def function(self) -> Rational: ...

    def refitted(self, target: Array, rng: np.random.Generator) -> Rational:
        """The member fitted to other data, in place of `Compressed.target`."""


@register_jitable
def cost_of(terms: Any, n_terms: int, chi2: float, freedom: float, occam: float) -> float:
    """The cost that guides the search. A χ² above `freedom` counts slowly: the noise may be underrated."""
    share, cost_of_each, own_cost = terms[0], terms[1], terms[2]
    return min(chi2, freedom) + _excess(chi2, freedom) + share * occam + cost_of_each * n_terms + own_cost


def margin_of(family: str, sharp: bool) -> float:
    return (_MARGINS_IF_SHARP if sharp else _MARGINS).get(family, 0.0)


def ranked(fits: list[Fit], freedom: float, sharp: bool) -> list[Fit]:
    """The best first, with the costs by which the families are compared."""
    # On very clean data some families converge further than others, which does not make them truer.
    costs = np.array([fit.cost - 0.3 * _excess(fit.chi2, freedom) for fit in fits])
    margins = np.array([margin_of(fit.family, sharp) * fit.occam for fit in fits])
    with_width = [k for k, fit in enumerate(fits) if fit.family not in ("level", "free poles")]
    if with_width:
        rival = fits[min(with_width, key=lambda k: costs[k] + margins[k])]
        # Where a width neither saves a peak nor improves the fit, levels are the better explanation.
        few = [f.family == "level" and f.n_terms <= rival.n_terms and f.chi2 < rival.chi2 + 10 for f in fits]
        margins[few] = -_BONUS_OF_FEW_LEVELS
    for fit, cost in zip(fits, costs + margins, strict=True):
        fit.cost = cost
    return sorted(fits, key=lambda fit: fit.cost)


@register_jitable
def _excess(chi2: float, freedom: float) -> float:
    return freedom * np.log(max(chi2 / freedom, 1.0))
