"""The error band of `auto`. Its factors are calibrated on the development families."""

from collections.abc import Callable

import numpy as np

from ..numerics.arrays import Array
from ..numerics.rational import Rational
from .average import by_evidence
from .compression import Compressed
from .evidence import SHARP_FAMILIES, Fit

_RESAMPLES = 12
_GAUSSIAN_ERROR, _BAND_ERROR = 5e-11, 4e-9  # relative; how well the rational shapes follow their ideals


def error_of(
    fits: list[Fit],
    observed: Array,
    weights: Array,
    data: Compressed,
    observe: Callable[[Rational], Array],
    is_green: bool,
) -> tuple[Array, float]:
    """The error of the average of `observed`, which holds `observe` of each member.

    `observe` gives Im f on the window, and then two numbers at ω = 0.
    The second result is a relative error of the spectrum, for structure that no member resolves.
    """
    best, deviations = fits[weights.argmax()], abs(observed - weights @ observed)
    families = np.array([fit.family for fit in fits])

    def share(*names: str) -> float:
        return float(weights @ np.isin(families, names))

    # Levels can fit anything. The less they are behind, the less the data single out one line shape.
    levels = np.flatnonzero(families == "level")[:3]
    behind = (fits[levels[0]].cost - best.cost) / (1 + best.occam) if len(levels) else np.inf
    plausible, undecided, level_like = np.clip(
        (np.array([1.8, 0.9, 0.45 + 12 / (1 + best.occam)]) - behind) / 0.2, 0, 1
    )
    from_levels = deviations[levels].mean(axis=0) if len(levels) else 0 * deviations[0]
    edges = float(weights @ [fit.weight_in_bands for fit in fits])

    # The noise: refit to resampled data.
    rng, noise = np.random.default_rng(0), np.sqrt(max(1, best.chi2 / data.freedom))
    targets = data.target + noise * rng.standard_normal((_RESAMPLES, len(data.target)))
    terms = [0.7 * np.std([observe(best.refitted(target, rng)) for target in targets], axis=0)]

    # Other members. The more parameters the data have settled, the less a difference in cost says about
    # the real axis. Square roots keep a rare outlier from ruling.
    typical = (by_evidence(fits, 1.8 + 0.025 * best.occam) @ np.sqrt(deviations)) ** 2
    terms.append(0.65 * (1 + undecided * edges / 2) * typical)

    # The nearest other smooth line shape, whatever its cost.
    alike = () if best.family == "free poles" else ("mixed", "band" if edges > 0.5 else "gaussian")
    if others := sorted(set(families) - {best.family, *alike, *SHARP_FAMILIES}):
        firsts = [deviations[np.argmax(families == family)] for family in others]
        terms.append(0.5 * undecided * min(firsts, key=np.sum))

    # A narrow peak may hide several levels.
    terms.append(undecided * share("narrow", "pick") * from_levels)

    # Green's functions are less smooth, so more of their error is common to all members.
    widening = 1.45 if is_green else 1.1
    # A fit that takes several band edges, or that levels nearly match, hints at finer structure.
    intricate = np.clip(best.n_parameters / 6 - 1, 0, 1)
    unlike_levels = min(from_levels[:-2].sum() / (abs(weights @ observed)[:-2].sum() + 1e-300), 1)
    # Van Hove singularities belong to Green's functions; a self-energy is a convolution, and smoother.
    singularities = (0.2 if is_green else 0.06) * intricate * plausible * edges
    clusters = 0.18 * intricate * undecided * share("narrow")
    unresolved = singularities + clusters + 0.4 * level_like * (1 - share("level")) * unlike_levels
    return widening * np.linalg.norm(terms, axis=0), float(unresolved + _GAUSSIAN_ERROR + _BAND_ERROR * edges)


def band_of(error: Array, unresolved: float, spectrum: Array, measure: Array) -> Array:
    """Members cross each other at points where the truth need not lie, so part of the error is spread out."""
    weight = measure @ abs(spectrum)
    shared = 0.6 * min(measure @ error / weight, 1) if weight > 0 else 0.0
    return np.hypot(error, np.hypot(shared, unresolved) * spectrum)
