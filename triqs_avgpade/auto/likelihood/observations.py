"""A channel as a few hundred real numbers, each a linear function of the spectrum.

Neighbouring points are averaged, in the data and in the kernel alike, so that adds no bias. Energies are
in units of the lowest frequency, and values in units of their size there.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...numerics.arrays import Array
from ...numerics.rational import poles_for
from ...preparation.channel import Channel
from ...preparation.noise import Noise, at_least
from ...preparation.runs import smoothed_errors
from ...preparation.series import Series
from .scale import Scale, rounded, scale_of, stepped

_BIN_WIDTH = 0.06  # in log z
_FINEST_ERROR = 1e-11  # relative; the fits are in double precision, and lose some digits
_FAINTEST = 0.01  # of the size at the lowest frequencies: where Im f is smaller, the error falls no further
_LEAST_ERROR_RATIO = 0.05  # of Re to Im and back; a far stiffer part would stall the fits
_MILD = 1.7  # the factor by which the scatter between runs may differ from that between neighbours
_SINGULAR = 1e-10  # a correlation matrix with an eigenvalue below this counts as singular
_POINTS_AT_ONCE = 4096


@dataclass(frozen=True)
class Observations:
    """values = kernel · weights + static · constant + noise, for poles with these weights at `energies`.

    On a frequency mesh the rows are the real and then the imaginary parts of the bins. For a `Series` they
    are the bins of τ or the Legendre coefficients, and `z`, `at_z` and `errors_at_z` only describe it.

    Attributes
    ----------
    values, errors, counts
        Of shape (n_rows,): the mean of each row, its independent error, and the points that it averages.
    correlated
        Of shape (n_rows, k). The covariance is diag(errors²) + correlated · correlatedᵀ.
    runs
        Of shape (n_runs, n_rows): the deviation of each run from `values`; or None.
    kernel, energies
        Of shapes (n_rows, n_poles) and (n_poles,): the rows of a pole of weight 1 at each energy.
    constant
        Of shape (n_rows,): the rows of a static part 1. They are 0 for a series or a boson, which have none.
    z, at_z, errors_at_z
        Complex, of shape (n_bins,): the bins' frequencies, and the function and its errors there.
    highest
        The highest energy that the data resolve.
    offset, value_unit, energy_unit
        The user's function is offset + value_unit · f(z / energy_unit).
    """

    values: Array
    errors: Array
    correlated: Array
    runs: Array | None
    counts: Array
    kernel: Array
    energies: Array
    constant: Array
    z: Array
    at_z: Array
    errors_at_z: Array
    is_series: bool
    is_bosonic: bool
    highest: float
    offset: float
    value_unit: float
    energy_unit: float

    def scale(self, signed: bool) -> Scale:
        """The first guess at the spectrum's weight and extent. A `signed` spectrum may be negative."""
        return scale_of(self.z, self.at_z, self.errors_at_z, signed)


def parts(numbers: Array) -> Array:
    """Real parts, then imaginary parts, along the first axis: shape (n, …) becomes (2 n, …)."""
    return np.concatenate([numbers.real, numbers.imag])


class _Bins:
    """Weighted means over neighbouring frequencies. `weights` are for the real and the imaginary parts."""

    def __init__(self, z: Array, weights: Array) -> None:
        labels = np.floor(np.log(z / abs(z[0])).view(float).reshape(-1, 2) / _BIN_WIDTH + 1e-6)
        self.starts = np.flatnonzero(np.r_[True, np.diff(labels, axis=0).any(axis=1)])
        self.counts = np.diff(np.r_[self.starts, len(z)])
        self.shares = weights / np.repeat(np.add.reduceat(weights, self.starts, axis=1), self.counts, axis=1)
        self.z = np.add.reduceat(z, self.starts) / self.counts
        self.energies = poles_for(self.z)
        kernel = np.zeros((2, len(self.z), len(self.energies)))
        labels = np.repeat(np.arange(len(self.z)), self.counts)
        for first in range(0, len(z), _POINTS_AT_ONCE):
            piece = slice(first, first + _POINTS_AT_ONCE)
            bins, starts = np.unique(labels[piece], return_index=True)
            terms = 1 / (z[piece, None] - self.energies)
            for rows, shares, part in zip(kernel, self.shares, (terms.real, terms.imag), strict=True):
                rows[bins] += np.add.reduceat(shares[piece, None] * part, starts)
        self.kernel = kernel.reshape(-1, len(self.energies))

    def mean(self, rows: Array, power: int = 1) -> Array:
        """The bins' means, of shape (2 n_bins, …), of `rows` that are laid out as by `parts`.

        With `power` 2, `rows` are variances, and the result is the variance of each mean.
        """
        shares = self.shares.reshape(-1, *[1] * (rows.ndim - 1)) ** power
        return np.add.reduceat(shares * rows, np.r_[self.starts, self.starts + self.counts.sum()])


@lru_cache(maxsize=4)
def _bins(z: bytes, weights: bytes) -> _Bins:
    """Cached, since all functions on one mesh have the same bins and kernel."""
    return _Bins(np.frombuffer(z, dtype=complex), np.frombuffer(weights).reshape(2, -1))


def observe(channel: Channel, noise: Noise) -> Observations:
    """Bin the usable part of the channel, with the errors that are known before any fit."""
    low = channel.values[:8]
    size = max(abs(low.imag).max(), abs(noise.errors[0]), 0.1 * np.ptp(low.real))
    offset = float(np.median(low.real)) if channel.static is None else channel.static
    energy_unit = abs(channel.z[0]) if channel.series is None else np.pi / channel.series.beta
    values = (channel.values - offset) / size

    errors = at_least(noise.errors, _LEAST_ERROR_RATIO * 1j * noise.errors.conj()) / size
    errors = parts(at_least(errors, (1 + 1j) * _FINEST_ERROR * (abs(values.imag) + _FAINTEST)))
    z = channel.z / energy_unit
    # Estimated errors vary little within a bin. Equal weights let all functions on a mesh share the kernel.
    weights = np.ones(len(errors)) if channel.errors is None else stepped(errors) ** -2
    bins = _bins(rounded(z, 2.0**-46 * abs(z)).tobytes(), (weights / weights.max()).tobytes())
    count = max(int(np.searchsorted(bins.starts, noise.n_usable)), 1)
    usable = np.r_[:count, len(bins.z) : len(bins.z) + count]

    means, mean_errors = bins.mean(parts(values))[usable], np.sqrt(bins.mean(errors**2, 2))[usable]
    runs = None
    if channel.runs is not None:
        runs = bins.mean(parts((channel.runs - channel.values).T / size))[usable].T
    observed = Observations(
        values=means,
        errors=mean_errors,
        correlated=np.zeros((len(means), 0)),
        runs=runs,
        counts=np.tile(bins.counts[:count], 2),
        kernel=bins.kernel[usable],
        energies=bins.energies,
        constant=np.repeat([1.0, 0.0], count) * (not channel.bosonic),
        z=bins.z[:count],
        at_z=means[:count] + 1j * means[count:],
        errors_at_z=mean_errors[:count] + 1j * mean_errors[count:],
        is_series=False,
        is_bosonic=channel.bosonic,
        highest=float(abs(bins.z[count - 1])),
        offset=offset,
        value_unit=size,
        energy_unit=energy_unit,
    )
    if channel.series is not None:
        return _of_series(channel.series, observed)
    if channel.covariance is not None:
        covariance = bins.mean(bins.mean(channel.covariance / size**2).T)[np.ix_(usable, usable)]
        observed = _with_covariance(observed, covariance)
    return _with_runs(observed, 2)


def _of_series(series: Series, matsubara: Observations) -> Observations:
    """Put the rows of the series in the place of those of its Matsubara values."""
    basis, unit = series.basis, matsubara.value_unit * matsubara.energy_unit
    values = basis.binned(series.values) / unit
    errors = series.point_errors() / unit / np.sqrt(basis.counts)
    observed = replace(
        matsubara,
        values=values,
        errors=np.maximum(errors, _FINEST_ERROR * abs(values).max()),
        correlated=np.zeros((len(values), 0)),
        runs=None if series.runs is None else basis.binned((series.runs - series.values).T).T / unit,
        counts=basis.counts,
        kernel=basis.kernel,
        energies=basis.energies,
        constant=np.zeros(len(values)),
        is_series=True,
        highest=basis.highest,
    )
    if series.covariance is not None:
        observed = _with_covariance(observed, basis.binned(basis.binned(series.covariance).T) / unit**2)
    return _with_runs(observed, 1)


def _with_covariance(observed: Observations, covariance: Array) -> Observations:
    """Split the rows' `covariance` into the largest independent part that it holds, and the rest.

    One from too few samples is singular. The directions that it misses get the usual error, and not 0.
    """
    errors = np.maximum(np.sqrt(np.diag(covariance)), _LEAST_ERROR_RATIO * observed.errors)
    levels, vectors = np.linalg.eigh(covariance / np.outer(errors, errors))
    least = max(levels[0], _LEAST_ERROR_RATIO**2) if levels[0] > _SINGULAR else 1.0
    above = levels > 1.01 * least
    correlated = errors[:, None] * vectors[:, above] * np.sqrt(levels[above] - least)
    return replace(observed, errors=errors * np.sqrt(least), correlated=correlated)


def _with_runs(observed: Observations, n_parts: int) -> Observations:
    """The scatter between runs corrects the errors, as far as it clearly departs from them.

    A mild rise is the mark of noise that neighbours share. Taken for independent noise, it would keep
    `hidden_errors` from finding that, and the runs would give a worse answer than their mean alone.
    The rows come in `n_parts` stretches, such as Re f and Im f, which are smoothed apart.
    """
    if observed.runs is None or observed.correlated.size:
        return observed
    pieces = zip(np.split(observed.runs, n_parts, axis=1), np.split(observed.errors, n_parts), strict=True)
    errors = np.concatenate([smoothed_errors(runs, law) for runs, law in pieces])
    errors /= np.clip(errors / observed.errors, 1 / _MILD, _MILD)
    return replace(observed, errors=np.maximum(errors, _LEAST_ERROR_RATIO * observed.errors))
