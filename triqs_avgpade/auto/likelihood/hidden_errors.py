"""Find the errors that the scatter between neighbours cannot show: smooth ones, drifts and slow noise.

Expand the data in the singular vectors, or *directions*, of the kernel 1/(z − ω). The largest coefficient
that a spectrum can have, its *reach*, falls exponentially with the index. Those of errors level off, however
smooth the errors look. So the first directions past the reach hold errors alone, as in a Picard plot.
Maximum likelihood on them gives the size of the errors, and their *law*: how that size changes with ωₙ.
A drift is allowed for if projecting it out lowers those errors several times.

Slow noise lies within the reach, so no single run shows it. `with_slow_noise` adds it at its usual size.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Array, triangular_factor
from ...numerics.least_squares import LEAST_DIRECTION, leading_directions
from ...preparation.noise_model import (
    PRIOR_RUNS,
    SLOW_CONSTANT,
    SLOW_ENERGIES,
    SLOW_SIZE,
    laws_of_smooth_errors,
)
from .observations import Observations, parts
from .scale import Scale, rounded

_WINDOW = 10  # directions of errors alone. Farther out, a filter would make them look too small
_PAST_REACH = 0.3  # the most that a spectrum can put into the first of them, in units of the errors
_LEAST_GAIN = 9.0  # in −2 log likelihood, for errors beyond the known ones: three standard deviations
_UNUSUAL_LAW = 3.0  # in −2 log likelihood: the handicap of every law but the first
_SIZES = np.geomspace(0.1, 1e12, 60)  # of the variance, in the direction where it is best seen
_ROUNDS = 3  # of raising the errors, at most
# A filter damps the directions in which we measure its errors more than those that hold the spectrum. With
# this factor, the answers for equal orbitals in eDMFT's files differ 40 % less.
_FILTERED = 2**0.5
_DRIFT_ORDER = 12
_SERIES_ERROR = 1e-9  # of the function's size: a polynomial follows a drift no better, even on exact data
_DRIFT_GAIN, _GAIN_PER_TERM = 3.0, 1.3  # the factors by which a drift must lower the errors


@dataclass(frozen=True)
class Errors:
    """The errors of the observations, and the terms that are fitted freely.

    Attributes
    ----------
    known, smooth, total
        Of shape (n_rows,), with total² = known² + smooth² until `Likelihood.with_noise` raises `total`.
        Smooth errors count as independent between rows.
    free
        Of shape (n_rows, n_terms). The first column is the static part, and the others are the drifts'.
    drifts
        In the order of their columns: "z" for a term in z, "i" for a constant in Im f, and "series" for the
        orders 2 to 12 of a polynomial in z. That name has nothing to do with a `Series` in τ.
    """

    known: Array
    total: Array
    smooth: Array
    free: Array
    drifts: tuple[str, ...]

    @property
    def growth(self) -> float:
        """The usual factor by which the errors exceed the known ones."""
        return float(np.median(self.total / self.known))


@dataclass(frozen=True)
class _View:
    """The data in the leading directions, in units of their errors: values = rows · observations.

    The last `_WINDOW` directions lie past the reach. `rows` has the shape (n_directions, n_rows), and `reach`
    (n_directions, n_poles).
    """

    rows: Array
    values: Array
    reach: Array  # what spectra put there, for poles with standard normal shares of their envelope
    level: float  # the root mean square of the last `_WINDOW` values, and at least 1


def find_errors(
    observed: Observations, scale: Scale, envelope: Array, kind: str, drifts: tuple[str, ...] = ()
) -> Errors:
    """The least errors and the fewest drifts with which a spectrum within `envelope` explains the data.

    Parameters
    ----------
    observed, scale
        With the known errors.
    envelope
        Of shape (n_poles,): the weight that the spectrum may have at each of the observations' energies.
    kind
        "self_energy" makes errors that grow as δG/G² the likeliest, and "signed" always frees Im f(∞).
    drifts
        Those that have been found before, and are kept.
    """
    signal, signed = observed.kernel * envelope, kind == "signed"
    terms = {} if observed.is_series else _drift_terms(observed.z)
    drifts = drifts or (("i",) if signed and terms else ())
    free = np.column_stack([observed.constant, *(terms[name] for name in drifts)])
    known = total = _known_errors(observed, drifts)

    # Most input has no errors but the known ones: χ² is within two standard deviations of its mean.
    view = _view(observed, signal, total, free)
    if _chi2(view, observed, total) < len(view.values) + 2 * np.sqrt(2 * len(view.values)):
        return Errors(known, total, 0 * total, free, drifts)

    laws = _laws(observed, scale, kind)
    # Drifts are judged under the usual law, since the known errors of filtered data may be near 0.
    guide = laws[0] * np.min(total / laws[0])
    view = _view(observed, signal, guide, free)
    if terms and scale.is_reached and set(drifts) <= {"i"}:
        drifts, view = _best_drift(observed, signal, guide, terms, drifts, view)
        free = np.column_stack([observed.constant, *(terms[name] for name in drifts)])
        known = total = _known_errors(observed, drifts)

    # Larger errors leave fewer directions to the spectrum, and so change the view. Hence the rounds.
    smooth = 0 * total
    for _ in range(_ROUNDS):
        variance = _missing_variance(view, observed, total, laws)
        if variance is not None:
            smooth = np.sqrt(smooth**2 + variance)
            total = np.hypot(known, smooth)
        elif smooth.any():
            break
        view = _view(observed, signal, total, free)
        if _chi2(view, observed, total) < len(view.values):
            break
    smooth = _FILTERED * smooth
    return Errors(known, np.hypot(known, smooth), smooth, free, drifts)


def _known_errors(observed: Observations, drifts: tuple[str, ...]) -> Array:
    """The errors of the rows; no less than `_SERIES_ERROR` if a polynomial drift is fitted."""
    return np.maximum(observed.errors, _SERIES_ERROR * ("series" in drifts))


def _view(observed: Observations, signal: Array, errors: Array, free: Array) -> _View:
    """The directions that a spectrum reaches, and the next `_WINDOW`, with the free terms projected out.

    `signal` is kernel · envelope, of shape (n_rows, n_poles). The rows are divided by `errors`.
    """
    basis = orthonormal(free / errors[:, None])
    columns = signal / errors[:, None]
    least = max(_PAST_REACH, LEAST_DIRECTION * abs(columns).max())
    directions, reach = leading_directions(columns - basis @ (basis.T @ columns), least, _WINDOW)
    directions, reach = (part[: len(errors) - basis.shape[1]] for part in (directions, reach))
    rows = (directions - (directions @ basis) @ basis.T) / errors
    values = rows @ observed.values
    # The root mean square of each window of directions. The view ends with the first that is past the reach.
    squares, ends = np.cumsum(np.r_[0, values**2]), np.minimum(np.arange(len(values)) + _WINDOW, len(values))
    levels = np.sqrt((squares[ends] - squares[:-1]) / (ends - np.arange(len(values)))).clip(min=1)
    past = np.linalg.norm(reach, axis=1) < _PAST_REACH * levels
    first = int(past.argmax()) if past.any() else len(values) - 1
    return _View(rows[: ends[first]], values[: ends[first]], reach[: ends[first]], float(levels[first]))


def orthonormal(columns: Array) -> Array:
    """An orthonormal basis, as columns, of the span of those `columns` that are not 0."""
    return np.linalg.qr(columns[:, columns.any(axis=0)])[0]


def _whitener(view: _View, observed: Observations, errors: Array) -> Array:
    """The matrix that gives the view's values the variance 1, if these errors are all there is."""
    root = np.column_stack([view.reach, view.rows * errors, view.rows @ observed.correlated])
    sizes = np.linalg.norm(root, axis=1)
    return np.linalg.inv(triangular_factor(root.T / sizes)).T / sizes


def _chi2(view: _View, observed: Observations, errors: Array) -> float:
    """χ² of the directions that hold errors alone, scaled up to the number of all directions in the view."""
    deviations = (_whitener(view, observed, errors) @ view.values)[-_WINDOW:]
    return float(np.mean(deviations**2) * len(view.values))


def _missing_variance(view: _View, observed: Observations, errors: Array, laws: Array) -> Array | None:
    """The variance to add to each observation, or None if the errors explain the view.

    Each law, at each size, is weighted by the Gaussian likelihood that it gives the view's values.
    """
    whitener = _whitener(view, observed, errors)
    values, roots = whitener @ view.values, (whitener @ view.rows) * laws[:, None, :]
    levels, vectors = np.linalg.eigh(roots @ roots.transpose(0, 2, 1))
    sizes = _SIZES / levels[:, -1:]
    variances = 1 + sizes[:, :, None] * levels[:, None, :].clip(min=0)
    costs = np.sum(np.log(variances) + ((values @ vectors) ** 2)[:, None, :] / variances, axis=2)
    costs[1:] += _UNUSUAL_LAW
    if costs.min() > values @ values - _LEAST_GAIN:
        return None
    weights = np.exp((costs.min() - costs) / 2)
    return (weights * sizes).sum(axis=1) @ laws**2 / weights.sum()


def _laws(observed: Observations, scale: Scale, kind: str) -> Array:
    """How the smooth errors of the rows may vary: shape (n_laws, n_rows). The first law is the usual one."""
    if observed.is_series:
        return np.array([observed.counts**-0.5, observed.errors])
    height, size = abs(observed.z), abs(observed.at_z.imag) + observed.errors_at_z.imag[0]
    laws = laws_of_smooth_errors(
        height, size, scale.weight, scale.extent, "boson" if observed.is_bosonic else kind
    )
    laws = np.tile(laws, 2) / np.sqrt(observed.counts)
    return laws / laws.max(axis=1, keepdims=True)


def _drift_terms(z: Array) -> dict[str, Array]:
    """The columns of `Errors.free` for each drift, by its name.

    A wrong first moment of G leaves "z" in Σ, a constant scattering rate "i", and a discrete Fourier
    transform "series", which is a sum of Chebyshev polynomials.
    """
    x = z / (1j * abs(z).max())
    orders = np.arange(2, _DRIFT_ORDER + 1)
    series = np.polynomial.chebyshev.chebvander(x, _DRIFT_ORDER)[:, 2:] * 1j**orders
    return {"z": parts(z), "i": parts(1j + 0 * z), "series": parts(series)}


def _best_drift(
    observed: Observations,
    signal: Array,
    guide: Array,
    terms: dict[str, Array],
    known: tuple[str, ...],
    plain: _View,
) -> tuple[tuple[str, ...], _View]:
    """The fewest terms beside the `known` ones that lower the errors about as much as all do, and their view.

    `plain` is the view without further terms, and `guide` the errors under which all views are taken.
    """
    best, lowest = (known, plain), plain.level / _DRIFT_GAIN
    for added in (("z", "i", "series"), ("z",), ("i",), ("z", "i"), ("z", "series")):
        names = tuple(name for name in terms if name in added + known)
        free = np.column_stack([observed.constant, *(terms[name] for name in names)])
        if 3 * free.shape[1] > len(guide) - _WINDOW:
            continue
        view = _view(observed, signal, guide, free)
        if len(added) == len(terms) and view.level > lowest:
            break
        if (cost := view.level * _GAIN_PER_TERM ** (free.shape[1] - 1)) < lowest:
            best, lowest = (names, view), cost
    return best


def with_slow_noise(observed: Observations) -> Observations:
    """Put the slow Monte Carlo noise into `correlated`, unless a given covariance has filled that.

    A boson gets the error of χ(iν₀) in either case.
    """
    columns = observed.correlated if observed.correlated.size else _slow_noise(observed)
    if observed.is_bosonic:
        columns = np.column_stack([columns, _noise_at_zero(observed)])
    return replace(observed, correlated=columns)


def _slow_noise(observed: Observations) -> Array:
    """Columns S that add S Sᵀ to the covariance: the data of a few poles near ω = 0, of random weight.

    They have the size that is usual in CT-HYB. With runs, that guess is averaged with the runs' covariance.
    """
    nearest = abs(observed.energies - SLOW_ENERGIES[:, None]).argmin(axis=1)
    shapes = observed.kernel[:, nearest] * np.sqrt(observed.counts)[:, None]
    shapes *= SLOW_SIZE / np.linalg.norm(shapes[:, 2])
    if observed.runs is not None:
        basis, count = orthonormal(shapes), len(observed.runs)
        seen = rounded(observed.runs / observed.errors @ basis / np.sqrt(count), 1e-3)
        usual = basis.T @ shapes
        total = seen.T @ seen + PRIOR_RUNS * (usual @ usual.T + np.eye(len(usual)))
        levels, vectors = np.linalg.eigh(total / (count - 1 + PRIOR_RUNS))
        shapes = basis @ vectors * np.sqrt(np.maximum(levels - 1, 0))
    return observed.errors[:, None] * shapes


def _noise_at_zero(observed: Observations) -> Array:
    """The column of `correlated` for the error of χ(iν₀), which looks like a δ at ω = 0.

    That error is in every (χ(z) − χ(0)) / z, and at every τ.
    """
    if observed.is_series:
        delta = observed.kernel[:, abs(observed.energies).argmin()]
        return delta * SLOW_CONSTANT / np.sqrt(2) / np.linalg.norm(delta / observed.errors)
    at_first = (observed.errors * np.sqrt(observed.counts))[len(observed.z)] * abs(observed.z[0])
    return SLOW_CONSTANT * at_first * parts(1 / observed.z)
