"""Functions of imaginary time, as values at times τ or as Legendre coefficients.

The preset `auto` fits these numbers as they are. The other methods, and the plots, get Matsubara values.
A bosonic χ is written by the poles of (χ(z) − χ(0)) / z; see `bosonic`. The one at 0 is a constant in τ.
Times need not span 0 to β: they may be half of a symmetric function, or β may have to be guessed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from ..numerics.arrays import Array, thin_svd, without_zeros
from .samples import Samples

_FARTHEST = 3e3  # in units of π/β: what a series can tell apart lies below
_FREQUENCIES = (128, 1024)  # the least and the most Matsubara values that are made
_TIMES_PER_FREQUENCY = 8
_BIN_WIDTH = 0.1  # in log τ, counted from the nearer end
_POOLED_POINTS = 24  # whose scatter gives the noise of a bin
_LEAST_FREEDOM = 8  # degrees of freedom beyond any spectrum, without which no noise can be seen
_RESOLVED = 0.1  # an energy times the step between times
_LAST_DECAY = 5.0  # the same: such a pole has fallen below 1 % at the second time
_LONG_GAP = 0.1  # of β, without any time
_END_SHARE = 1e-3  # of a pole: how readily the transform takes an end to lie off the curve
_LEAST_ERROR_SHARE, _LARGE_ERRORS = 0.05, 0.9  # no error is less than this share of that quantile of them
_RANK_CUT = 1e-13  # of the largest singular value
_POINTS_AT_ONCE = 4096
_SAME_TIME = 1e-6  # of β; files round their times
_MISSING_WEIGHT = (0.004, 0.3)  # of a Green's function. Less may be noise, and more is no Green's function
_CLEARLY = 5.0  # standard errors
_GROUND_STATE = 16.0  # β over the last time


class Basis:
    """How poles show in the series. Energies are in units of π/β, and times in units of β.

    `points` are the times or the Legendre orders. Neighbouring times are averaged in bins, which begin at
    `starts` and hold `counts` points. `has_ends` says that the times are even, and include 0 and β.
    `constant` is the series of a function that is 1 at all times.
    """

    def __init__(self, points: Array, is_legendre: bool, bosonic: bool) -> None:
        from ..numerics.rational import poles_below  # loads Numba, which reading a result does not need

        self.points, self.is_legendre, self.bosonic = points, is_legendre, bosonic
        self.energies = poles_below(1.0, _FARTHEST)
        steps = np.diff(points)
        self.step = len(points) ** -2.0 if is_legendre else float(steps.min())  # the shortest time resolved
        self.is_even = not is_legendre and np.ptp(steps) < 1e-3 * steps.mean()
        self.has_ends = self.is_even and abs(points[0]) + abs(points[-1] - 1) < 1e-3 * steps.mean()
        self.constant = (points == 0) * 1.0 if is_legendre else np.ones(len(points))
        self.starts = np.arange(len(points))
        if not is_legendre:
            labels = np.floor(np.log((points + 1e-9) / (1 + 1e-9 - points)) / _BIN_WIDTH)
            self.starts = np.flatnonzero(np.r_[True, np.diff(labels) != 0])
        self.counts = np.diff(np.r_[self.starts, len(points)])

    def binned(self, values: Array) -> Array:
        """Averages over neighbouring points, along the first axis."""
        return (np.add.reduceat(values, self.starts).T / self.counts).T

    def of_poles(self, points: Array, energies: Array) -> Array:
        """The series of a pole of weight 1, at each energy."""
        y = np.pi / 2 * np.where(energies == 0, 1e-18, energies)  # βe/2; the limit at 0 is regular
        if self.bosonic:
            occupation = 2 / np.pi * abs(y) / np.expm1(-2 * abs(y))
        else:
            occupation = -1 / (1 + np.exp(-2 * abs(y)))
        if not self.is_legendre:
            return occupation * np.exp(-2 * y * (points[:, None] - (y < 0)))
        from scipy.special import ive  # slow to import

        orders = points[:, None]
        bessel = np.sqrt(np.pi / 2 / abs(y)) * ive(orders + 0.5, abs(y))
        return occupation * np.sqrt(2 * orders + 1) * (-np.sign(y)) ** orders * bessel

    @cached_property
    def kernel(self) -> Array:
        """`of_poles` for each bin and each of `energies`, in memory that does not grow with the points."""
        total, labels = (
            np.zeros((len(self.starts), len(self.energies))),
            np.repeat(np.arange(len(self.starts)), self.counts),
        )
        for first in range(0, len(self.points), _POINTS_AT_ONCE):
            piece = slice(first, first + _POINTS_AT_ONCE)
            bins, starts = np.unique(labels[piece], return_index=True)
            total[bins] += np.add.reduceat(self.of_poles(self.points[piece], self.energies), starts)
        return total / self.counts[:, None]

    @property
    def highest(self) -> float:
        """The highest energy that shows at more than the ends."""
        return _LAST_DECAY / np.pi / self.step

    @cached_property
    def _shares(self) -> Array:
        """The prior size of every second pole. One that shows at the ends alone is a last resort."""
        energies = abs(self.energies[::2])
        return (1 + (np.pi * energies * self.step / _RESOLVED) ** 2) ** -3 / (1 + energies * self.bosonic)

    @cached_property
    def _decomposition(self) -> tuple[Array, Array, Array, Array]:
        """Every second pole, and the SVD of their series. A bosonic one has its constant first."""
        energies = self.energies[::2]
        columns = self.of_poles(self.points, energies)
        columns *= self._shares
        if self.bosonic:
            columns = np.column_stack([self.constant, columns])
        if self.has_ends:  # they may be half bins, which lie off the curve
            columns = np.column_stack(
                [columns, _END_SHARE * (np.arange(len(columns))[:, None] == [0, len(columns) - 1])]
            )
        left, singular, right = thin_svd(columns)
        kept = singular > _RANK_CUT * singular[0]
        return energies, np.ascontiguousarray(left[:, kept]), singular[kept], right[kept]

    def scatter(self, values: Array) -> Array:
        """The noise of a point in each bin, from what no spectrum of either sign can fit; or else 0."""
        left, flat = self._decomposition[1], values.reshape(len(values), -1)
        squares = np.cumsum(np.pad(abs(flat - left @ (left.T @ flat)) ** 2, ((1, 0), (0, 0))), axis=0)
        freedom = np.cumsum(np.r_[0, 1 - np.einsum("pk,pk->p", left, left)])
        if freedom[-1] < _LEAST_FREEDOM:
            return np.zeros((len(self.starts), *values.shape[1:]))
        middle, half = freedom[self.starts + self.counts // 2], _POOLED_POINTS / 2
        middle = np.clip(middle, min(half, freedom[-1] / 2), max(freedom[-1] - half, freedom[-1] / 2))
        first = np.minimum(np.searchsorted(freedom, middle - half), self.starts)
        last = np.maximum(np.searchsorted(freedom[:-1], middle + half), self.starts + self.counts)
        variances = (squares[last] - squares[first]) / (freedom[last] - freedom[first])[:, None]
        return np.sqrt(variances).reshape(-1, *values.shape[1:])

    @property
    def frequencies(self) -> Array:
        """The Matsubara frequencies of `transform`, in units of π/β."""
        count = len(self.points) // _TIMES_PER_FREQUENCY if self.is_even else _FREQUENCIES[1]
        return 1j * (2 * np.arange(np.clip(count, *_FREQUENCIES)) + (not self.bosonic))

    def transform(self, values: Array, noise: float) -> Array:
        """Matsubara values: those of the poles that fit, and of the noise that is left."""
        flat, z = values.reshape(len(values), -1), self.frequencies[:, None]
        if not self.is_legendre and np.diff(np.r_[0, self.points, 1]).max() > _LONG_GAP:
            matsubara = self._on_matsubara(self.energies) @ self._bounded_weights(flat, noise)
            return matsubara.reshape(-1, *values.shape[1:])
        energies, left, singular, right = self._decomposition
        # No pole has more weight than the function's size, which keeps the fit from chasing the noise.
        damping = (noise / max(abs(flat).max(), noise, 1e-300)) ** 2
        projections = (left.T @ flat) * (singular**2 / (singular**2 + damping))[:, None]
        terms = self._on_matsubara(energies) * self._shares
        if self.bosonic:
            terms = np.column_stack([np.pi * (z == 0), terms])
        matsubara = terms @ (right.T @ (projections / singular[:, None]))[: terms.shape[1]]
        if self.is_even:
            matsubara += self._fourier(flat - left @ projections)
        return matsubara.reshape(-1, *values.shape[1:])

    def _on_matsubara(self, energies: Array) -> Array:
        """The Matsubara values of a pole of weight 1, at each energy."""
        z = self.frequencies[:, None]
        if not self.bosonic:
            return 1 / (z - energies)
        return np.where(energies == 0, -1.0 * (z == 0), energies / (z - np.where(energies == 0, 1, energies)))

    def _bounded_weights(self, flat: Array, noise: float) -> Array:
        """A fit in which no pole much exceeds the function at any time.

        Without that bound, large slow poles would cancel at the given times, and diverge at the others.
        """
        values, errors = self.binned(flat), max(noise, _RANK_CUT * abs(flat).max(), 1e-300) / self.counts**0.5
        sizes = abs(values).max(axis=1) + errors
        sizes = np.maximum.reduce([sizes, np.r_[sizes[1:], 0], np.r_[0, sizes[:-1]]])  # across a zero
        bounds = 1 / np.maximum(abs(self.kernel) / sizes[:, None], _RANK_CUT / sizes.max()).max(axis=0)
        # A pole that shows only at the missing times, or only at the first one, is a last resort.
        at_the_ends = abs(self.of_poles(np.array([0.0, 1.0]), self.energies)).max(axis=0)
        bounds *= (abs(self.kernel).max(axis=0) / at_the_ends) ** 2
        bounds /= (1 + (np.pi * self.energies * np.diff(self.points).min()) ** 2) ** 3
        left, singular, right = thin_svd(self.kernel * bounds / errors[:, None])
        return (bounds[:, None] * right.T * singular / (singular**2 + 1)) @ (left.T / errors @ values)

    def _fourier(self, residual: Array) -> Array:
        """The discrete Fourier transform, for even times."""
        count, frequencies = len(self.points) - self.has_ends, self.frequencies
        step = (self.points[-1] - self.points[0]) / (len(self.points) - 1)
        if abs(count * step - 1) > 1e-6:  # only a stretch of times
            return np.zeros((len(frequencies), 1))
        shifted = residual[:count] * np.exp(np.pi * frequencies[0] * step * np.arange(count))[:, None]
        sums = np.fft.ifft(shifted, axis=0)[np.arange(len(frequencies)) % count]
        return np.pi * np.exp(np.pi * frequencies * self.points[0])[:, None] * sums

    def transform_error(self, errors: Array) -> Array:
        """The error of Re and of Im of a Matsubara value, roughly, for the errors of a point in each bin."""
        mean_square = np.average(errors**2, axis=0, weights=self.counts)
        return np.pi * np.sqrt(mean_square / (2 if self.is_legendre else 2 * len(self.points)))


@lru_cache(maxsize=2)
def _basis(points: bytes, is_legendre: bool, bosonic: bool) -> Basis:
    return Basis(np.frombuffer(points), is_legendre, bosonic)


def basis_for(points: Array, is_legendre: bool, bosonic: bool) -> Basis:
    """All blocks and k-points on a mesh share one."""
    return _basis(np.asarray(points, dtype=float).tobytes(), is_legendre, bosonic)


@dataclass(frozen=True)
class Series:
    """The values at `basis.points`: real numbers for a channel, Hermitian matrices for a problem.

    Legendre coefficients are divided by β, and a bosonic series is multiplied by β/π, so that either is a
    weight. `errors` are those of the values, and `runs` has one more axis in front.
    """

    basis: Basis
    beta: float
    values: Array
    least_error: float
    errors: Array | None = None
    runs: Array | None = None
    covariance: Array | None = None
    beta_is_guessed: bool = False

    def mapped(self, of_values: Callable[[Array], Array], of_errors: Callable[[Array], Array]) -> "Series":
        """With one function applied to the values and the runs, and another to the errors."""
        return replace(
            self,
            values=of_values(self.values),
            errors=None if self.errors is None else of_errors(self.errors),
            runs=None if self.runs is None else of_values(self.runs),
        )

    def point_errors(self) -> Array:
        """The error of one point, for each bin."""
        basis = self.basis
        if self.errors is None:
            errors = basis.scatter(self.values)
        else:
            errors = np.sqrt(basis.binned(without_zeros(self.errors) ** 2))
        # Where a function has decayed, a bin has few counts or none, and their scatter says too little.
        errors = np.maximum(errors, _LEAST_ERROR_SHARE * np.quantile(errors, _LARGE_ERRORS, axis=0))
        floor = max(self.least_error, np.finfo(float).eps * abs(self.values).max())
        return np.maximum(errors * np.sqrt(1 + self.is_mirrored), floor)

    @property
    def is_mirrored(self) -> bool:
        """Whether f(β − τ) is a copy of f(τ), noise and all, so that each value comes twice."""
        points, traces = self.basis.points, self.values.reshape(len(self.values), -1)[:, 0]
        is_mirror = not self.basis.is_legendre and np.allclose(points, 1 - points[::-1], 0, 1e-6)
        return is_mirror and np.allclose(traces, traces[::-1], 1e-12, 0)

    def on_matsubara(self) -> tuple[Array, Array, Array]:
        """Frequencies, values and complex errors."""
        errors, unit = self.point_errors(), 1.0 if self.basis.bosonic else self.beta / np.pi
        values = self.basis.transform(
            self.values, float(np.median(errors.reshape(len(errors), -1).max(axis=1)))
        )
        spread = np.broadcast_to((1 + 1j) * self.basis.transform_error(errors), values.shape)
        return self.basis.frequencies * np.pi / self.beta, unit * values, unit * spread


def resolvable_beta(times: Array, beta: float) -> float:
    """Times up to τ resolve energies down to 1/τ. To them, all temperatures far below that are alike."""
    return min(beta, _GROUND_STATE * float(times.max()))


def times_in_use(times: Array, beta: float, samples: Samples) -> tuple[Array, Array, tuple[str, ...]]:
    """The index of each value by rising time; whether it stands at β − τ, as a mirror image; and notes."""
    order = np.argsort(times)
    notes = (f"β was taken to be the last time, {beta:.6g}",) if samples.beta is None else ()
    is_half = abs(times.max() / beta - 0.5) < max(np.diff(times[order]).max() / beta, _SAME_TIME)
    is_symmetric = samples.bosonic if samples.symmetric is None else samples.symmetric
    if not (is_symmetric and (is_half or times.max() < beta / 2)) or samples.covariance is not None:
        return order, np.zeros(len(order), dtype=bool), notes
    images = order[beta - times[order] > times.max() + _SAME_TIME * beta][::-1]
    note = "the times end at β/2 or before, and f(β − τ) = f(τ) was taken for the rest"
    return np.r_[order, images], np.arange(len(order) + len(images)) >= len(order), (*notes, note)


def doubts_about_beta(series: Series, weight: float, is_green: bool) -> list[str]:
    """If the data speak against the last time being β. `weight` is the fitted one of an orbital."""
    basis, orbitals = series.basis, series.values.shape[1]
    sizes = abs(np.trace(basis.binned(series.values), axis1=1, axis2=2)) / orbitals
    errors = np.trace(series.point_errors(), axis1=1, axis2=2) / orbitals
    noise = _CLEARLY * np.linalg.norm(errors[[0, -1]])
    differ = abs(sizes[0] - sizes[-1]) > max(noise, _MISSING_WEIGHT[0] * sizes[0])
    taken = f"β, which was taken to be {series.beta:.6g}"
    if basis.bosonic:
        remedy = "give beta, or symmetric=False if χ is no autocorrelation"
        return [f"χ differs at the first and the last time, so that may not be {taken}; {remedy}"] * bool(
            differ
        )
    if is_green and max(_MISSING_WEIGHT[0], noise) < 1 - weight < _MISSING_WEIGHT[1]:
        return [f"−G(0) − G(β) is {weight:.3g} and not 1, so the times may stop short of {taken}; give beta"]
    if differ and sizes[-1] < sizes.min() + noise and not (is_green and abs(1 - weight) < _MISSING_WEIGHT[1]):
        return [f"f(τ) does not rise again at the end, so the times may stop short of {taken}; give beta"]
    return []
