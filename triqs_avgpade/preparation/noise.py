"""The noise of each value: the user's error bars, or an estimate from the scatter of the data.

A high-order difference in log ω cancels a smooth function and leaves the noise. At the lowest
frequencies it cannot, so the noise there is extrapolated along the law that fits the rest best.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..channel import Channel
from ..numerics.arrays import Array
from .tail import fit_tail

_ORDER = 10
_MEDIAN_TO_SIGMA = 1 / 0.6745
_MOST_EVIDENCE = 20.0  # independent samples that the choice of a law is credited with
_SEAM_DROP = 300.0  # by this factor at least, the scatter falls where a fitted tail begins


@dataclass(frozen=True)
class Noise:
    """Errors as in `Channel`; how many frequencies are worth using; where a fitted tail begins."""

    errors: Array
    n_usable: int
    seam: int | None = None


@dataclass(frozen=True)
class _Differences:
    """One for each window of consecutive points. Their coefficients have norm 1, so noise keeps its size."""

    squared_coefficients: Array
    scatter: Array  # of Re f and of Im f, shape (2, windows)
    signal: Array  # the most that a noise-free function would leave

    @property
    def size(self) -> Array:
        return self.scatter.max(axis=0)

    def expected(self, errors: Array) -> Array:
        """The scatter that these errors, of shape (2, points), would cause."""
        windows = sliding_window_view(errors**2, self.squared_coefficients.shape[1], axis=1)
        return np.sqrt(np.einsum("pwk,wk->pw", windows, self.squared_coefficients))


def noise_of(channel: Channel) -> Noise:
    z, values = channel.z, channel.values
    if channel.errors is not None:
        errors = at_least(channel.errors, channel.rounding)
        return Noise(errors, _n_usable(values, abs(errors)))

    differences = _differences(z, values)
    rough = _running_median(differences.size, len(z))
    seam = _seam(differences)
    n_measured = seam or _n_usable(values, rough)
    n_usable = len(z) if seam else n_measured
    head = differences if n_measured == len(z) else _differences(z[:n_measured], values[:n_measured])
    static = fit_tail(z[:n_usable], values[:n_usable])[0] if channel.static is None else channel.static
    # A fitted tail is smooth, but no better than the noisy points that it replaced, so the law goes on.
    errors = _follow_law(
        head, z[:n_usable], values[:n_usable] - static, n_measured, bool(seam) and channel.static != 0
    )
    beyond = (1 + 1j) * _MEDIAN_TO_SIGMA * rough[n_usable:]
    return Noise(at_least(np.r_[errors, beyond], channel.rounding), n_usable, seam)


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


def _differences(z: Array, values: Array) -> _Differences:
    order = min(_ORDER, len(z) // 2)
    points, windows = sliding_window_view(z, order + 1), sliding_window_view(values, order + 1)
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

    def difference(samples: Array) -> Array:
        return np.einsum("wk,wk->w", coefficients, samples - samples[:, order // 2, None])

    # The hardest function to cancel has a real pole about as far from 0 as the window is.
    signal = 3 * abs(difference(1 / (ratios + 1j))) * abs(windows.imag).mean(axis=1)
    scatter = difference(windows)
    return _Differences(abs(coefficients) ** 2, abs(np.array([scatter.real, scatter.imag])), signal)


def _running_median(numbers: Array, length: int) -> Array:
    """Of a number for each window, brought to `length` points."""
    before = (length - len(numbers)) // 2
    padded = np.pad(numbers, (before + 10, length - len(numbers) - before + 10), mode="reflect")
    return np.median(sliding_window_view(padded, 21), axis=1)


def _n_usable(values: Array, noise: Array) -> int:
    """Up to where growing noise drowns the function. Beyond, Dyson's equation also biases a self-energy."""
    size = np.maximum.accumulate(abs(values.imag) - 4 * noise)
    drowned = np.flatnonzero((noise > size) & (noise > 10 * noise[:10].max()))
    # A single bad point does not end the range.
    drowned = drowned[:-4][drowned[4:] == drowned[:-4] + 4]
    return max(int(drowned[0]), 12) if len(drowned) else len(values)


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


def _laws(z: Array, dynamic: Array, through_dyson: bool) -> list[Array]:
    """How the errors of Re f and Im f may depend on frequency, each up to a factor."""
    size = abs(dynamic)
    relative_by_part = abs(np.array([dynamic.real, dynamic.imag]))
    # Noise on G reaches Σ as δG / G², and 1/G is z − Σ less a hybridisation of unknown size.
    dyson = [(abs(z) + size + abs(z[0]) * hybridisation) ** 2 for hybridisation in (2, 6, 18, 54)]
    laws = [np.array([law, law]) for law in dyson]
    if not through_dyson:  # a Σ whose tail was replaced is known to come from there
        laws += [np.ones((2, len(z))), np.array([size, size]), relative_by_part]
    return [law / law.max() + 1e-9 for law in laws if law.any()]


def _follow_law(
    differences: _Differences, z: Array, dynamic: Array, n_measured: int, through_dyson: bool
) -> Array:
    count = len(differences.signal)
    ahead = np.median(sliding_window_view(np.pad(differences.size, (0, 6), mode="reflect"), 7), axis=1)
    noisy = np.flatnonzero(ahead > differences.signal)
    start = max(min(noisy[0] if len(noisy) else count, count - 4), 0)
    scatter = differences.scatter[:, start:]
    if not scatter.any():
        return np.zeros(len(z), dtype=complex)

    # Each octave has the same say. A part without scatter, as Re f of a symmetrised function, has none.
    say = 1 / (np.arange(count - start) + 10.0)
    parts = scatter.mean(axis=1) > 1e-6 * scatter.mean()
    candidates, unlikeliness = [], []
    for law in _laws(z, dynamic, through_dyson):
        expected = differences.expected(law[:, :n_measured])[parts, start:]
        variance = np.average((scatter[parts] / expected) ** 2, axis=1, weights=say).mean()
        candidates.append(np.log(law**2 * variance))
        unlikeliness.append(np.log(variance) + 2 * np.average(np.log(expected), axis=1, weights=say).mean())
    likelihood = np.exp(-min(len(say) / 4, _MOST_EVIDENCE) * (unlikeliness - np.min(unlikeliness)))
    errors = np.exp(np.average(candidates, axis=0, weights=likelihood) / 2)
    ratios = scatter / differences.expected(errors[:, :n_measured])[:, start:]

    centres = np.arange(start, count) + (n_measured - count) / 2
    real, imag = (errors[part] * _departure(ratios[part], centres, len(z)) for part in (0, 1))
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
