"""The independent noise of each value: the user's error bars, or an estimate from the scatter of the data.

A high-order difference in log ω cancels a smooth function and leaves the noise. At the lowest frequencies,
and past a seam (see `tail`), it cannot. There the noise follows the law that fits the rest best. Rounding is
noise too, which a smooth stretch of data can hide, so it is found apart and sets a floor.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..numerics.arrays import Array, without_zeros
from .channel import Channel
from .noise_model import laws_of_scatter
from .tail import fading_seam, fit_tail, n_above_noise, start_of_oscillation, sudden_seam

_ORDER = 10  # of the differences
_MEDIAN_TO_SIGMA = 1 / 0.6745
_MOST_EVIDENCE = 20.0  # independent samples that the choice of a law is credited with
_MOST_WINDOWS = 400  # that the laws are compared on
_MOST_RELATIVE = 0.05  # for noise that is taken to scale with the function
_PAST_SEAM = 3.0  # a tail was fitted to points within about this factor of its start, and knows no others
_ROUNDING_SAMPLE = 200  # values in which the last digit is sought
_MOST_DIGITS = 12
_UNIFORM = 1 / np.sqrt(12)  # the standard deviation of a rounding error, in units of the last digit


@dataclass(frozen=True)
class Noise:
    """What is known of a channel's noise before any fit.

    Attributes
    ----------
    errors
        Of shape (n_z,): the standard error of Re f, plus i times that of Im f.
    n_usable
        How many of the lowest frequencies are worth fitting.
    seam
        The index at which a fitted or filtered tail begins, if there is one.
    """

    errors: Array
    n_usable: int
    seam: int | None = None


@dataclass(frozen=True)
class _Differences:
    """One for each window of consecutive points. Their coefficients have norm 1, so noise keeps its size."""

    stencil: "_Stencil"
    scatter: Array  # of Re f and of Im f, shape (2, windows)
    signal: Array  # the most that a noise-free function would leave

    @cached_property
    def size(self) -> Array:
        return self.scatter.max(axis=0)

    def expected(self, errors: Array, windows: Array) -> Array:
        """The scatter that these errors, with the points on their last axis, would cause in `windows`."""
        squares = self.stencil.squares[windows]
        points = windows[:, None] + np.arange(squares.shape[1])
        return np.sqrt(np.einsum("...wk,wk->...w", (errors**2)[..., points], squares))


@dataclass(frozen=True)
class _Stencil:
    """What the differences take from the mesh alone."""

    coefficients: Array
    squares: Array
    leak: Array  # what is left of the function that is hardest to cancel


def noise_of(channel: Channel) -> Noise:
    """From the channel's `errors` if it has any, and else from the scatter of its values."""
    if channel.errors is not None:
        errors = at_least(
            without_zeros(channel.errors.real) + 1j * without_zeros(channel.errors.imag), channel.rounding
        )
        return Noise(errors, n_above_noise(channel.values, abs(errors)))
    z, values = (np.asarray(array, dtype=complex).tobytes() for array in (channel.z, channel.values))
    noise = _estimated(z, values, channel.bosonic)
    return replace(noise, errors=at_least(noise.errors, channel.rounding))


@lru_cache(maxsize=16)  # the kind, the runs and the fit all ask for it
def _estimated(z_bytes: bytes, value_bytes: bytes, bosonic: bool) -> Noise:
    z, values = np.frombuffer(z_bytes, dtype=complex), np.frombuffer(value_bytes, dtype=complex)
    differences = _differences(_stencil(z_bytes), values)
    rough = _running_median(differences.size, len(z))
    n_measured, n_usable, seam, is_filtered = _measured_range(values, differences, rough)
    if n_measured < 2 * _ORDER:
        differences = _differences(_stencil(z[:n_measured].tobytes()), values[:n_measured])
    static, weight = fit_tail(z[:n_usable], values[:n_usable])
    # A Σ whose tail was replaced comes from Dyson's equation. Its tail, being smooth, tells it from a G.
    through_dyson = bool(seam) and (abs(weight - 1) > 0.1 or abs(static) > 0.1 * abs(values[:8].imag).max())
    # Such a tail is no better than the noisy points that it replaced, so their law goes on.
    dynamic = values[:n_usable] - static
    # Values that are mostly noise would confirm any law that is made from them.
    is_precise = np.median(rough[:n_measured] / (abs(dynamic[:n_measured]) + 1e-300)) < _MOST_RELATIVE
    laws = laws_of_scatter(z[:n_usable], dynamic, through_dyson and not bosonic, is_precise)
    errors = _follow_law(differences, laws / abs(z[:n_usable]) if bosonic else laws, n_measured)
    if is_filtered:  # what a filter leaves is shared by about (ω / seam)² points, and averages less
        errors *= np.maximum(abs(z[:n_usable] / z[n_measured]), 1)
    beyond = at_least((1 + 1j) * _MEDIAN_TO_SIGMA * rough[n_usable:], errors[-1:] * bool(seam))
    return Noise(np.r_[errors, beyond], n_usable, seam)


def _measured_range(
    values: Array, differences: _Differences, rough: Array
) -> tuple[int, int, int | None, bool]:
    """How many points show their noise, and how many are usable; the seam, and whether a filter made it."""
    oscillation = start_of_oscillation(values.imag, rough)
    n_clear = min(n_above_noise(values, rough), oscillation or len(values))
    windows = differences.size, differences.signal, _ORDER + 1
    sudden = sudden_seam(*windows)
    seam = sudden or fading_seam(*windows)
    if oscillation or not seam or n_clear < seam:  # a tail that was fitted to mere noise tells nothing
        return n_clear, n_clear, None, False
    return seam, min(round(_PAST_SEAM * seam), len(values)), seam, not sudden


def largest_scatter(z: Array, values: Array) -> float:
    """A quick bound on the noise at any frequency."""
    return float(_differences(_stencil(np.asarray(z, dtype=complex).tobytes()), values).size.max())


def significance(deviations: Array, errors: Array) -> float:
    """χ² per octave of real deviations from 0. Averages over octaves bring out a faint, smooth signal."""
    octaves, weights = 2 ** np.arange(len(deviations).bit_length()) - 1, (errors.min() / errors) ** 2
    sums, norms = np.add.reduceat(weights * deviations, octaves), np.add.reduceat(weights, octaves)
    return float(np.mean((sums / errors.min()) ** 2 / norms))


def weighted_mean(numbers: Array, errors: Array) -> float:
    """With the weights 1 / errors². Equal numbers give exactly their value."""
    return float(numbers[0] + np.average(numbers - numbers[0], weights=(errors.min() / errors) ** 2))


def at_least(errors: Array, floor: Array) -> Array:
    """The larger error, for the real and for the imaginary part."""
    return np.maximum(errors.real, floor.real) + 1j * np.maximum(errors.imag, floor.imag)


@lru_cache(maxsize=4)  # all functions on a mesh share it
def _stencil(z_bytes: bytes) -> _Stencil:
    """Divided differences in log z, which cancel any polynomial in it of lower order."""
    z = np.frombuffer(z_bytes, dtype=complex)
    order = min(_ORDER, len(z) // 2)
    points = sliding_window_view(z, order + 1)
    middle = points[:, order // 2, None]
    ratios = points / middle
    t = np.log(ratios) if z.real.any() else np.log(ratios.real)
    t /= abs(t).max(axis=1, keepdims=True)
    products = np.ones_like(t)
    for k in range(order + 1):
        gaps = t - t[:, k, None]
        gaps[:, k] = 1
        products *= gaps
    coefficients = 1 / products
    coefficients /= np.linalg.norm(coefficients, axis=1, keepdims=True)
    # The hardest function to cancel has a real pole about as far from 0 as the window is.
    leak = abs(np.einsum("wk,wk->w", coefficients, 1 / (ratios + 1j) - 1 / (1 + 1j)))
    return _Stencil(coefficients, abs(coefficients) ** 2, leak)


def _differences(stencil: _Stencil, values: Array) -> _Differences:
    width = stencil.squares.shape[1]
    windows = sliding_window_view(values, width)
    scatter = np.einsum("wk,wk->w", stencil.coefficients, windows - windows[:, (width - 1) // 2, None])
    size = np.maximum(abs(values.imag), abs(values.real - np.median(values.real[len(values) // 2 :])))
    signal = 3 * stencil.leak * np.convolve(size, np.ones(width) / width, "valid")
    return _Differences(stencil, abs(np.array([scatter.real, scatter.imag])), signal)


def _running_median(numbers: Array, length: int) -> Array:
    """Of a number for each window, brought to `length` points."""
    before = (length - len(numbers)) // 2
    padded = np.pad(numbers, (before + 10, length - len(numbers) - before + 10), mode="reflect")
    return np.sort(sliding_window_view(padded, 21), axis=1)[:, 10]


def _follow_law(differences: _Differences, laws: Array, n_measured: int) -> Array:
    """The complex error of each point, from the scatter of the first `n_measured`.

    Each of the `laws` is scaled to the scatter by maximum likelihood. Their geometric mean, weighted by that
    likelihood, is then corrected where the scatter clearly departs from it.
    """
    count, length = n_measured - differences.stencil.squares.shape[1] + 1, laws.shape[2]
    ahead = np.sort(sliding_window_view(np.pad(differences.size[:count], (0, 6), mode="reflect"), 7))[:, 3]
    noisy = np.flatnonzero(ahead > differences.signal[:count])
    start = max(min(noisy[0] if len(noisy) else count, count - 4), 0)
    scatter = differences.scatter[:, start:count]
    if not scatter.any():
        return np.zeros(length, dtype=complex)

    # Each octave has the same say. A part without scatter, as Re f of a symmetrised function, has none.
    places, say = np.unique(
        np.geomspace(10, count - start + 10, _MOST_WINDOWS)[:-1].astype(int) - 10, return_counts=True
    )
    parts, say = scatter.mean(axis=1) > 1e-6 * scatter.mean(), say / say.sum()
    expected = differences.expected(laws[:, parts], start + places)
    variances = ((scatter[parts][:, places] / expected) ** 2 @ say).mean(axis=1) + 1e-300
    unlikeliness = np.log(variances) + 2 * (np.log(expected) @ say).mean(axis=1)
    likelihood = np.exp(-min((count - start) / 4, _MOST_EVIDENCE) * (unlikeliness - unlikeliness.min()))
    shares = likelihood / likelihood.sum()
    errors = np.exp(np.tensordot(shares, np.log(laws), 1) + shares @ np.log(variances) / 2)
    ratios = scatter / differences.expected(errors, np.arange(start, count))

    centres = np.arange(start, count) + (n_measured - count) / 2
    real, imag = (errors[part] * _departure(ratios[part], centres, length) for part in (0, 1))
    return real + 1j * imag


def _departure(ratios: Array, centres: Array, length: int) -> Array:
    """The factor by which the scatter departs from the law, octave by octave, as far as it is significant."""
    edges = [edge for k in range(1, 20) if (edge := 12 * (2**k - 1)) < 0.7 * len(ratios)]
    places, logs = [], []
    for part, where in zip(np.split(ratios, edges), np.split(centres, edges), strict=True):
        log = np.log(np.mean(part**2) + 1e-30) / 2
        chance = 2 / np.sqrt(len(part))  # neighbouring windows overlap, so they count for less
        places.append(np.log(where.mean() + 1))
        logs.append(np.sign(log) * max(abs(log) - chance, 0))
    return np.exp(np.interp(np.log(np.arange(length) + 1), places, logs))


def rounding_errors(values: Array) -> tuple[Array, tuple[str, ...]]:
    """A lower bound on the error of each value, and a note if it is above that of double precision."""
    parts = np.stack([values.real, values.imag])
    last_digit, notes = _last_digit(parts)
    errors = np.maximum(_UNIFORM * last_digit, np.finfo(float).eps * abs(values))
    return errors[0] + 1j * errors[1], notes


def _last_digit(parts: Array) -> tuple[Array, tuple[str, ...]]:
    # Exact constants such as 2.5 say nothing about rounding, so look at distinct values only.
    distinct = np.unique(abs(parts[:, :_ROUNDING_SAMPLE]))
    distinct = distinct[distinct > 1e-30]
    sample = distinct[:: len(distinct) // _ROUNDING_SAMPLE + 1]
    if len(sample) < 8:
        return np.zeros_like(parts), ()
    leading = _leading_place(sample)
    largest = leading.max()
    fixed, floating = _decimals(sample, largest), _decimals(sample, leading)
    # Numbers with fixed decimals also have few significant digits, but not the reverse.
    if fixed is not None and (floating is None or fixed <= floating):
        return np.full_like(parts, largest / 10**fixed), (
            f"the values are rounded to {largest / 10**fixed:.0e}",
        )
    if floating is not None:
        return _leading_place(parts) / 10**floating, (f"the values are rounded to {floating + 1} digits",)
    if sample.max() < 1e38 and np.array_equal(sample, sample.astype(np.float32)):
        return np.spacing(abs(parts).astype(np.float32)).astype(float), ("the values have single precision",)
    return np.zeros_like(parts), ()


def _leading_place(numbers: Array) -> Array:
    return 10.0 ** np.floor(np.log10(np.maximum(abs(numbers), 1e-290)))


def _decimals(numbers: Array, places: Array | float) -> int | None:
    """The fewest digits after these leading `places` that hold all of the numbers; None if too many."""
    ratios = numbers / (places / 10.0 ** np.arange(_MOST_DIGITS)[:, None])
    are_whole = np.all(abs(ratios - np.round(ratios)) <= 1e-15 * ratios, axis=1)
    return int(are_whole.argmax()) if are_whole.any() else None
