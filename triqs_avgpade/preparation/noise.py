"""The noise of each value: the user's error bars, or an estimate from the scatter of the data.

A high-order difference in log ω cancels a smooth function and leaves the noise. At the lowest
frequencies it cannot, so the noise there is extrapolated along the law that fits the rest best.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..numerics.arrays import Array, without_zeros
from .channel import Channel
from .tail import fit_tail

_ORDER = 10
_MEDIAN_TO_SIGMA = 1 / 0.6745
_MOST_EVIDENCE = 20.0  # independent samples that the choice of a law is credited with
_MOST_WINDOWS = 400  # that the laws are compared on
_MOST_RELATIVE = 0.05  # for noise that is taken to scale with the function
_LEAST_USABLE = 12  # frequencies
_LEAST_LOBES = 2  # of each sign; a spectrum of either sign may give Im f one of each
_LOBE_HEIGHT, _SMOOTH_LOBE = 3.0, 30.0  # a lobe exceeds these multiples of the low Im f, and of the scatter
_PAST_SEAM = 3.0  # a tail was fitted to points within about this factor of its start, and knows no others
PRIOR_RUNS = 2.0  # that a guess at the slow noise is worth beside real ones
_SLOW_OVER_WHITE = 32.0  # CT-HYB's O_tau has 5 to 70; see tests/benchmarks/single_runs.py
_MOST_SLOW_NOISE = 0.3
_SEAM_DROP = 300.0  # by this factor at least, the scatter falls where a fitted tail begins
_FADING_OVER = 3  # or over this factor in frequency; noise that is relative to f falls by 9 at most


@dataclass(frozen=True)
class Noise:
    """Errors as in `Channel`; how many frequencies are worth using; where a fitted tail begins."""

    errors: Array
    n_usable: int
    seam: int | None = None


@dataclass(frozen=True)
class _Differences:
    """One for each window of consecutive points. Their coefficients have norm 1, so noise keeps its size."""

    stencil: "_Stencil"
    scatter: Array  # of Re f and of Im f, shape (2, windows)
    signal: Array  # the most that a noise-free function would leave

    @property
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
    if channel.errors is not None:
        errors = at_least(
            without_zeros(channel.errors.real) + 1j * without_zeros(channel.errors.imag), channel.rounding
        )
        return Noise(errors, _n_usable(channel.values, abs(errors)))
    z, values = (np.asarray(array, dtype=complex).tobytes() for array in (channel.z, channel.values))
    noise = _estimated(z, values, channel.bosonic)
    return replace(noise, errors=at_least(noise.errors, channel.rounding))


@lru_cache(maxsize=16)  # the kind, the runs and the fit all ask for it
def _estimated(z_bytes: bytes, value_bytes: bytes, bosonic: bool) -> Noise:
    z, values = np.frombuffer(z_bytes, dtype=complex), np.frombuffer(value_bytes, dtype=complex)
    differences = _differences(_stencil(z_bytes), values)
    rough = _running_median(differences.size, len(z))
    oscillation_start = _start_of_oscillation(values.imag, rough)
    n_clear = min(_n_usable(values, rough), oscillation_start or len(z))
    sudden = _seam(differences)
    seam = sudden or _fading(differences)
    if oscillation_start or (seam and n_clear < seam):  # a tail that was fitted to mere noise tells nothing
        seam = None
    n_measured = seam or n_clear
    n_usable = min(round(_PAST_SEAM * seam), len(z)) if seam else n_measured
    if n_measured < 2 * _ORDER:
        differences = _differences(_stencil(z[:n_measured].tobytes()), values[:n_measured])
    static, weight = fit_tail(z[:n_usable], values[:n_usable])
    # A Σ whose tail was replaced comes from Dyson's equation. Its tail, being smooth, tells it from a G.
    through_dyson = bool(seam) and (abs(weight - 1) > 0.1 or abs(static) > 0.1 * abs(values[:8].imag).max())
    # Such a tail is no better than the noisy points that it replaced, so their law goes on.
    dynamic = values[:n_usable] - static
    # Values that are mostly noise would confirm any law that is made from them.
    is_precise = np.median(rough[:n_measured] / (abs(dynamic[:n_measured]) + 1e-300)) < _MOST_RELATIVE
    laws = _laws(z[:n_usable], dynamic, through_dyson and not bosonic, is_precise)
    errors = _follow_law(differences, laws / abs(z[:n_usable]) if bosonic else laws, n_measured)
    if seam and not sudden:  # what a filter leaves is shared by about (ω / seam)² points, and averages less
        errors *= np.maximum(abs(z[:n_usable] / z[seam]), 1)
    beyond = at_least((1 + 1j) * _MEDIAN_TO_SIGMA * rough[n_usable:], errors[-1:] * bool(seam))
    return Noise(np.r_[errors, beyond], n_usable, seam)


def slow_noise_of_boson(white: float, at_zero: float, rest: float, n_runs: int) -> float:
    """The relative error of a bosonic χ that comes from slow Monte Carlo noise.

    Such noise moves weight between χ(iν₀), `at_zero`, and the sum over all other frequencies, `rest`, while
    their total β χ(τ = 0) hardly changes. So it grows with the smaller share of the two. `white` is the
    independent noise of one Matsubara value. The more runs there are, the less this guess counts.
    """
    error = _SLOW_OVER_WHITE * white * min(at_zero, rest) / (at_zero + rest)
    return min(error / at_zero * np.sqrt(PRIOR_RUNS / (PRIOR_RUNS + n_runs - 1)), _MOST_SLOW_NOISE)


def largest_scatter(z: Array, values: Array) -> float:
    """A quick bound on the noise at any frequency."""
    return float(_differences(_stencil(np.asarray(z, dtype=complex).tobytes()), values).size.max())


def significance(deviations: Array, errors: Array) -> float:
    """χ² per octave of real deviations from 0. Averages over octaves bring out a faint, smooth signal."""
    octaves, weights = 2 ** np.arange(len(deviations).bit_length()) - 1, (errors.min() / errors) ** 2
    sums, norms = np.add.reduceat(weights * deviations, octaves), np.add.reduceat(weights, octaves)
    return float(np.mean((sums / errors.min()) ** 2 / norms))


def weighted_mean(numbers: Array, errors: Array) -> float:
    return float(numbers[0] + np.average(numbers - numbers[0], weights=(errors.min() / errors) ** 2))


def at_least(errors: Array, floor: Array) -> Array:
    """The larger error, for the real and for the imaginary part."""
    return np.maximum(errors.real, floor.real) + 1j * np.maximum(errors.imag, floor.imag)


@lru_cache(maxsize=4)  # all functions on a mesh share it
def _stencil(z_bytes: bytes) -> _Stencil:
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


def _n_usable(values: Array, noise: Array) -> int:
    """Up to where growing noise drowns the function. Beyond, Dyson's equation also biases a self-energy."""
    size = np.maximum.accumulate(abs(values.imag) - 4 * noise)
    drowned = np.flatnonzero((noise > size) & (noise > 10 * noise[:10].max()))
    # A single bad point does not end the range.
    drowned = drowned[:-4][drowned[4:] == drowned[:-4] + 4]
    return max(int(drowned[0]), _LEAST_USABLE) if len(drowned) else len(values)


def _start_of_oscillation(imaginary: Array, scatter: Array) -> int | None:
    """Where a smooth oscillation outgrows Im f; None if there is none.

    Noise on Legendre coefficients does that to Σ = G₀⁻¹ − G⁻¹, and leaves no scatter between neighbours. It
    shows as several smooth lobes of both signs, all far larger than Im f at the lowest frequencies.
    """
    size = abs(imaginary[:_LEAST_USABLE]).max()
    starts = np.flatnonzero(np.r_[True, np.diff(imaginary > 0)])
    heights = np.maximum.reduceat(abs(imaginary), starts)
    is_smooth = heights > _SMOOTH_LOBE * np.maximum.reduceat(scatter, starts)
    is_large = is_smooth & (heights > _LOBE_HEIGHT * size)
    if min(is_large[::2].sum(), is_large[1::2].sum()) < _LEAST_LOBES:
        return None
    return max(int(starts[1] + np.argmax(abs(imaginary[starts[1] :]) > size)), _LEAST_USABLE)


def _seam(differences: _Differences) -> int | None:
    """The first point of a smooth tail that follows noisy data."""
    ahead = np.maximum.accumulate(differences.size[::-1])[::-1] + np.finfo(float).tiny
    last = np.arange(7, len(ahead) - 8)
    before, after = ahead[last - 5], ahead[last + 1]
    last = last[(before > _SEAM_DROP * after) & (before > 10 * differences.signal[last - 5])]
    if not len(last):
        return None
    seam = int(last[np.argmax(np.log(ahead[last]) - np.log(ahead[last + 1]))]) + 1
    earlier = differences.size[: max(seam - _ORDER - 1, 0)][-8:]
    is_outlier = len(earlier) > 0 and np.median(earlier) < 3 * ahead[seam]
    return None if is_outlier else seam


def _fading(differences: _Differences) -> int | None:
    """The point from which a filter damps the noise, as a cut Legendre series does."""
    ahead = np.maximum.accumulate(differences.size[::-1])[::-1] + np.finfo(float).tiny
    middles = np.arange(len(ahead)) + _ORDER // 2
    later = ahead[np.minimum(_FADING_OVER * middles, len(ahead) - 1)]
    is_noise = differences.size > 10 * differences.signal
    fades = (ahead > _SEAM_DROP * later) & is_noise & (_FADING_OVER * middles < len(ahead))
    if not fades.any():
        return None
    level = ahead[fades.argmax()]
    seam = int(middles[ahead > level / 3][-1])
    # A kink, as where a tail was joined on, also fades. But it has no scatter before it.
    earlier = differences.size[: max(seam - _ORDER - _ORDER // 2, 0)][-8:]
    return seam if len(earlier) > 4 and np.median(earlier) > level / 30 else None


def _laws(z: Array, dynamic: Array, through_dyson: bool, is_precise: bool) -> Array:
    """How the errors of Re f and Im f may depend on frequency, each up to a factor."""
    size = abs(dynamic)
    relative_by_part = abs(np.array([dynamic.real, dynamic.imag]))
    # Noise on G reaches Σ as δG / G², and 1/G is z − Σ less a hybridisation of unknown size.
    dyson = [(abs(z) + size + abs(z[0]) * hybridisation) ** 2 for hybridisation in (2, 6, 18, 54)]
    laws = [np.array([law, law]) for law in dyson]
    if not through_dyson:
        laws += [np.ones((2, len(z)))] + [np.array([size, size]), relative_by_part] * bool(is_precise)
    return np.array([law / law.max() + 1e-9 for law in laws if law.any()])


def _follow_law(differences: _Differences, laws: Array, n_measured: int) -> Array:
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
