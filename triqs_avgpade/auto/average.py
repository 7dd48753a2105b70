"""The members' weights, and the error band. The numbers are calibrated on the development families."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from .compression import Compressed
from .evidence import Fit, final_costs
from ..rational import Rational

_TEMPERATURE = 4.0  # the true spectrum is in none of the families, so the evidence is overconfident
_LEAST_WEIGHT = 1e-3
_MOST_OF_A_FAMILY = 6
_RESAMPLES = 12


def shortlist(fits: list[Fit], freedom: float, sharp: bool) -> list[Fit]:
    """The best few members of each family, the best first, with their final costs."""
    for fit, cost in zip(fits, final_costs(fits, freedom, sharp), strict=True):
        fit.cost = cost
    fits = sorted(fits, key=lambda fit: fit.cost)
    families = [fit.family for fit in fits]
    return [fit for k, fit in enumerate(fits) if families[:k].count(fit.family) < _MOST_OF_A_FAMILY]


def weights_of(fits: list[Fit], spectra: Array) -> Array:
    """By evidence and, as in the paper, by similarity: the average is the members' weighted median in ∫|Δρ|."""
    evidence = _boltzmann(fits, _TEMPERATURE * (1 + fits[0].occam / 200))
    weights = evidence
    for _ in range(5):  # Weiszfeld's iteration
        distances = abs(spectra - weights @ spectra).sum(axis=1)
        weights = evidence / (distances + 1e-12 * abs(spectra).sum() + 1e-300)
        weights /= weights.sum()
    weights[weights < _LEAST_WEIGHT] = 0
    return weights / weights.sum()


def error_of(fits: list[Fit], observed: Array, weights: Array, data: Compressed, observe: Callable[[Rational], Array]) -> Array:
    """The error of the average of `observed`, which holds `observe` of each member. It has three sources."""
    best, deviations = fits[0], abs(observed - weights @ observed)

    rng, noise = np.random.default_rng(0), np.sqrt(max(1, best.chi2 / data.freedom))
    targets = data.target + noise * rng.standard_normal((_RESAMPLES, len(data.target)))
    from_noise = np.std([observe(best.refitted(target, rng)) for target in targets], axis=0)

    # The more parameters the data have settled, the less a difference in cost says about the real axis.
    from_choice = _boltzmann(fits, 1 + 0.023 * best.occam) @ deviations

    # Where narrow peaks win and levels are not far behind, a peak may hide several levels.
    from_hidden_levels = np.zeros(observed.shape[1])
    if levels := [k for k, fit in enumerate(fits) if fit.family == "level"][:3]:
        behind = (fits[levels[0]].cost - best.cost) / (1 + best.occam)
        sharp = weights @ [fit.family in ("level", "narrow", "pick") for fit in fits]
        from_hidden_levels = sharp * np.clip(4 - behind / 0.15, 0, 1) * deviations[levels].mean(axis=0)

    # On cleaner data, more of the error lies in what all members miss alike.
    widening = min(1 + best.occam / 800, 1.5)
    return widening * np.sqrt((0.6 * from_noise) ** 2 + (0.6 * from_choice) ** 2 + (0.8 * from_hidden_levels) ** 2)


def with_shared_error(band: Array, spectrum: Array, measure: Array) -> Array:
    """Members cross each other at points where the truth need not lie, so spread part of the band out."""
    weight = measure @ abs(spectrum)
    return np.hypot(band, 0.85 * abs(spectrum) * min(measure @ band / weight, 1)) if weight > 0 else band


def _boltzmann(fits: list[Fit], temperature: float) -> Array:
    weights = np.exp([(fits[0].cost - fit.cost) / (2 * temperature) for fit in fits])
    return weights / weights.sum()
