"""Sums over k with their errors: on as many k-points as they need, or on given ones.

| the k-points | the error of the sum |
|---|---|
| chosen here | the scatter among four randomly shifted rank-1 lattices, doubled until it is small |
| given, and H is known at any k | the distance from that converged sum |
| given, and H is known there alone | the ripples in the sum as all bands are moved in energy |
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..numerics.arrays import Array
from ..numerics.threads import single_threaded_blas, thread_map
from .bands import Bands, Batch
from .zone import MOST_POINTS, Zone

_SHIFTS = np.random.default_rng(0).random((4, 3))  # the same in every run
_FIRST_COUNT, _LEAST_COUNT = 32, 128  # k-points of each lattice; the draws may end at the former
_ROUGH = 1024  # k-points
_FASTEST_FALL = 8  # of the variance in one doubling; a larger one may be luck, and is not believed
_NOISE_IN_A_BAND = 0.3  # of the band: the error left in the draws' distances, which widens it by under 5 %
_NOISY_DRAWS = 0.3  # the share that may have more; a single draw without scattering would never converge
# The work after which a sum ends unconverged, for the answer and again for the draws, in the unit of `Cost`.
_BUDGET = 1e10
_FEWER_FOR_DRAWS = 16  # than `Cost.affordable`
_QUIET_SECONDS = 1.0  # a shorter sum shows no progress bar

# Where H is known on the given points alone, the bands are moved by these multiples of the least broadening.
# The ripples have about 1.6 of it as their period.
_OFFSETS = np.linspace(-2, 2, 9)
_SMOOTH = 2  # times the least broadening, at which the ripples are 3 % on average: then none is visible

_BINS = 8192
_PADDING = 4  # ranges of the histogram in a period of its Fourier transform: Lorentzians hardly wrap around
_WIDTHS = np.geomspace(1 / 4000, 1 / 4, 60)  # of that range: the broadenings that are tried
_SLACK = 1e-3  # electrons; the filling of an insulator is whole only so far

# For the structure S(γ) of `least_broadening`.
_VISIBLE = 0.06  # the ripples then change the density of states by some 3 %
_OF_A_BAND = 1.05  # √(γ / band width) times this bounds S of a band; a chain has 0.9
_OF_A_LEVEL = 1.5  # bounds S of a single level


class Cost(NamedTuple):
    """The work at one k-point, in about nanoseconds of one core. It is counted, so that results repeat.

    `of_point` is spent once, and `of_term` for each Σ and each item; it may be an array over the items.
    A sum may take this many `budgets`, and is never refused `affordable` k-points.
    """

    of_point: float
    of_term: float | Array
    affordable: int = 16384
    budgets: float = 1.0


class Summand(Protocol):
    """What is summed over k, for `count` items such as frequencies. Each gets the k-points that it needs."""

    @property
    def count(self) -> int: ...

    def cost(self, zone: Zone) -> Cost: ...

    def over(self, bands: Bands, items: Array, with_draws: bool) -> Array:
        """The sums for the items with these numbers, (1 + n_draws, n_items, ...). The answer's come first."""

    def moved(self, bands: Bands, offsets: Array) -> Array:
        """The answer's sums with all bands lowered by each of the `offsets`, (n_offsets, count, ...)."""

    def tolerance(self, answer_and_draws: Array) -> Array:
        """The error that each sum may have, (count, ...), given the present sums for all items."""


@dataclass(frozen=True)
class Sum:
    """The sums of a `Summand`.

    Attributes
    ----------
    value
        The answer's, (count, ...).
    others
        Sums whose root-mean-square distance from `value` is the error of the k-points, (n, count, ...).
    coarse
        The answer's and then the draws', (1 + n_draws, count, ...), on the same k-points. These may be
        fewer than those of `value`, since only the distances count.
    k_points
        The number of those of `value`, (count,).
    """

    value: Array
    others: Array
    coarse: Array
    k_points: Array

    @classmethod
    def plain(cls, answer_and_draws: Array, k_points: int) -> "Sum":
        """A sum whose error is not looked at."""
        value = answer_and_draws[0]
        return cls(value, value[None], answer_and_draws, np.full(len(value), k_points))


def distance(others: Array, value: Array) -> Array:
    """The root-mean-square distance from `value`, over the first axis of `others`; 0 if that is empty."""
    return np.sqrt((abs(others - value) ** 2).sum(axis=0) / max(len(others), 1))


@dataclass(frozen=True)
class KPoints:
    """The `given` k-points, if there are any; and the `zone`, if H is known at any k. One is needed.

    Unless it `is_checked`, a sum over the given points has no error.
    """

    given: Bands | None
    zone: Zone | None
    progress: bool = False
    is_checked: bool = True

    def sum(self, summand: Summand, share: float = 1.0) -> Sum:
        """The sums and their errors. If the work is done in parts, `share` is that of this one."""
        from tqdm import tqdm  # slow to load, and most commands have no lattice

        style: Any = {"bar_format": "{l_bar}{bar}| {elapsed}", "delay": _QUIET_SECONDS, "leave": False}
        with tqdm(total=1, disable=not self.progress, **style) as bar, single_threaded_blas():
            if self.given is None:
                assert self.zone is not None
                return _converged(summand, self.zone, share, bar, None)
            (bands,) = _watched([self.given], self.given.count, bar)
            found = Sum.plain(summand.over(bands, np.arange(summand.count), True), bands.count)
            if self.zone is not None:
                others = _converged(summand, self.zone, share, bar, found.coarse).value[None]
            elif self.is_checked and self.least_broadening:
                others = found.value + _ripples(summand.moved(self.given, self.least_broadening * _OFFSETS))
            else:
                return found
            return Sum(found.value, others, found.coarse, found.k_points)

    def few(self) -> "KPoints":
        """Enough for a rough sum, which is not checked."""
        return KPoints(
            self.zone.points(_ROUGH, _SHIFTS[0]) if self.zone else self.given, None, is_checked=False
        )

    @property
    def remedy(self) -> str:
        """What the user can do if a sum is not converged."""
        if self.given is None:
            return "take a larger --eta, or a fine --k-mesh"
        if self.zone is not None:
            return "leave out --k-mesh and --archive-mesh, and the k-points are chosen"
        return f"compute H(k) on more k-points, or take --eta {_SMOOTH * self.least_broadening:.2g}"

    @cached_property
    def least_broadening(self) -> float:
        """The linewidth below which the given k-points show ripples; 0 for a single one."""
        return BareLevels.of(self.given).least_broadening() if self.given and self.given.count > 1 else 0.0


def _converged(summand: Summand, zone: Zone, share: float, bar: Any, known_draws: Array | None) -> Sum:
    """Double the lattices for each item: with the draws until the band is known, and then without."""
    cost, n_shifts, count = summand.cost(zone), len(_SHIFTS), _FIRST_COUNT

    def on_lattices(shifts: Array, items: Array, with_draws: bool, total: int) -> Array:
        lattices = _watched([zone.points(count, shift) for shift in shifts], total, bar)
        return np.array(thread_map(partial(summand.over, items=items, with_draws=with_draws), lattices))

    coarse = on_lattices(_SHIFTS, np.arange(summand.count), known_draws is None, n_shifts * count)
    answers, n_rows = coarse[:, 0].copy(), coarse.shape[1]
    rows = coarse.mean(axis=0) if known_draws is None else known_draws
    variance, k_points = _variance_of_mean(answers), np.full(summand.count, n_shifts * count)
    is_open, has_open_band = np.full(summand.count, True), np.full(summand.count, n_rows > 1)
    spent_on_answer = spent_on_draws = 0.0
    while True:
        allowed = summand.tolerance(rows + (answers.mean(axis=0) - rows[0]))
        is_open &= _exceeds(variance, allowed**2) | (count < _LEAST_COUNT)
        if has_open_band.any():
            has_open_band[has_open_band] = _has_noisy_band(
                coarse[:, :, has_open_band], allowed[has_open_band]
            )

        added = n_shifts * count
        spent_on_draws += added * (cost.of_point + n_rows * np.sum(cost.of_term * has_open_band))
        spent_on_answer += added * (cost.of_point + np.sum(cost.of_term * is_open))
        has_open_band &= spent_on_draws < share * _BUDGET or added < cost.affordable // _FEWER_FOR_DRAWS
        is_open &= spent_on_answer < share * cost.budgets * _BUDGET or added < cost.affordable
        is_open |= has_open_band
        if not is_open.any() or count == MOST_POINTS:
            break

        for with_draws in (True, False):
            if len(items := np.flatnonzero(is_open & (has_open_band == with_draws))):
                new = on_lattices(_SHIFTS + zone.generator / (2 * count), items, with_draws, 2 * added)
                answers[:, items] = (answers[:, items] + new[:, 0]) / 2
                if with_draws:
                    coarse[:, :, items] = (coarse[:, :, items] + new) / 2
                    rows[:, items] = coarse[:, :, items].mean(axis=0)
        count, k_points[is_open] = 2 * count, 2 * added
        scatter = _variance_of_mean(answers[:, is_open])
        variance[is_open] = np.maximum(scatter, variance[is_open] / _FASTEST_FALL)

    value, scatter = answers.mean(axis=0), _variance_of_mean(answers)
    stretch = np.sqrt(variance / np.where(scatter > 0, scatter, np.inf) / (n_shifts - 1))
    return Sum(value, value + (answers - value) * stretch, rows, k_points)


def _has_noisy_band(by_shift: Array, allowed: Array) -> Array:
    """For each item, whether the k-points blur the draws' distances from the answer, where these matter."""
    distances = by_shift[:, 1:] - by_shift[:, :1]
    sizes = abs(distances.mean(axis=0))
    band = np.maximum(np.quantile(sizes, 0.68, axis=0), 2 * allowed)
    is_noisy = _variance_of_mean(distances) > (_NOISE_IN_A_BAND * np.maximum(sizes, band)) ** 2
    return _exceeds(is_noisy.mean(axis=0), np.array(_NOISY_DRAWS))


def _variance_of_mean(by_shift: Array) -> Array:
    return by_shift.var(axis=0, ddof=1) / len(by_shift)


def _exceeds(found: Array, allowed: Array) -> Array:
    """For each item, whether any of its numbers does."""
    return np.asarray((found > allowed).reshape(len(found), -1).any(axis=1))


def _ripples(moved: Array) -> Array:
    """What a parabola through the sums at `_OFFSETS` leaves of them, scaled for the degrees of freedom."""
    powers = np.vander(_OFFSETS, 3)
    residue = np.eye(len(powers)) - powers @ np.linalg.pinv(powers)
    return np.tensordot(residue * np.sqrt(len(powers) / residue.trace()), moved, 1)


def _watched(sets: list[Bands], total: int, bar: Any) -> list[Bands]:
    """The same k-points, which move the progress bar as they are used. With them, the sum has `total`."""
    bar.total, bar.n = total, total - sum(bands.count for bands in sets)
    bar.set_description(f"summing over {total:,} k-points", refresh=False)

    def batches(bands: Bands) -> Iterator[Batch]:
        for batch in bands.batches():
            yield batch
            bar.update(len(batch.weights))

    return [Bands(bands.count, partial(batches, bands)) for bands in sets]


@dataclass(frozen=True)
class BareLevels:
    """The density of states without Σ, as histograms between `edges`: all `states`, and each orbital's.

    `band_widths` has the standard deviation of each band's energies, and `characters` each orbital's weight
    in it, (m, n_bands). At each k-point the bands are counted from the lowest.
    """

    edges: Array
    states: Array
    by_orbital: Array
    band_widths: Array
    characters: Array

    @classmethod
    def of(cls, bands: Bands) -> "BareLevels":
        levels = (np.linalg.eigvalsh(batch.h) for batch in bands.batches())
        bottoms, tops, counts = zip(
            *((each.min(), each.max(), each.shape[1]) for each in levels), strict=True
        )
        margin = 1e-6 * (max(tops) - min(bottoms) or 1.0)
        edges = np.linspace(min(bottoms) - margin, max(tops) + margin, _BINS + 1)
        histograms, by_band = np.zeros(()), np.zeros(())
        for batch in bands.batches():
            energies, vectors = np.linalg.eigh(batch.h)
            shares = abs(vectors if batch.projectors is None else batch.projectors @ vectors) ** 2
            weights = np.r_[np.ones((1, *energies.shape)), shares.swapaxes(0, 1)] * batch.weights[:, None]
            bins = np.searchsorted(edges, energies.ravel()).clip(1, _BINS) - 1
            histograms = histograms + [np.bincount(bins, each.ravel(), _BINS) for each in weights]
            sums = np.r_[[weights[0] * energies, weights[0] * energies**2], weights].sum(axis=1)
            by_band = by_band + np.pad(sums, [(0, 0), (0, max(counts) - energies.shape[1])])
        mean, square = by_band[:2] / np.where(by_band[2] > 0, by_band[2], 1)
        return cls(edges, histograms[0], histograms[1:], np.sqrt(abs(square - mean**2)), by_band[3:])

    def fermi_level(self, filling: float) -> float:
        """The energy below which there are `filling` states; the middle of a gap, if it lies in one."""
        counts = np.r_[0, np.cumsum(self.states)]
        return float(np.interp([filling - _SLACK, filling + _SLACK], counts, self.edges).mean())

    def least_broadening(self) -> float:
        """The half-width γ below which some orbital's density of states shows the ripples of the mesh.

        With D_γ the density of states broadened by γ, its structure on that scale is measured by
        S(γ) ∝ ∫ dε |D_γ − 3 D_2γ + 3 D_3γ − D_4γ|. The van Hove singularities of a continuum give at most
        a multiple of √(γ / band width) for each band. Whatever exceeds that comes from the mesh.
        """
        span, count = np.ptp(self.edges), _PADDING * _BINS
        damping = np.exp(-2 * np.pi / _PADDING * _WIDTHS[:, None] * np.arange(count // 2 + 1))
        band_pass = damping * (1 - damping) ** 3 * 4**4 / 3**3  # its maximum is 1
        relative_widths = np.maximum(self.band_widths / span, 1 / _BINS**2)
        of_bands = np.minimum(_OF_A_BAND * np.sqrt(_WIDTHS[:, None] / relative_widths), _OF_A_LEVEL)
        is_rippled = np.zeros(len(_WIDTHS), dtype=bool)
        for histogram, character in zip(self.by_orbital, self.characters, strict=True):
            structure = abs(np.fft.irfft(np.fft.rfft(histogram, count) * band_pass)).sum(axis=1)
            is_rippled |= structure > np.maximum(_VISIBLE * histogram.sum(), of_bands @ character)
        return float(span * _WIDTHS[is_rippled].max(initial=0) * _WIDTHS[1] / _WIDTHS[0])
