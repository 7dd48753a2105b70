"""The high-frequency tail: its expansion in 1/z, and the point from which it is no longer measured data.

A tail may be drowned in noise, swing wildly, or be smooth because a solver has replaced or filtered it. The
first frequency of a smooth tail is called the *seam*.
"""

import numpy as np

from ..numerics.arrays import Array

_LEAST_USABLE = 12  # frequencies
_LEAST_LOBES = 2  # of each sign; a spectrum of either sign may give Im f one of each
_LOBE_HEIGHT, _SMOOTH_LOBE = 3.0, 30.0  # a lobe exceeds these multiples of the low Im f, and of the scatter
_SEAM_DROP = 300.0  # by this factor at least, the scatter falls where a fitted tail begins
_FADING_OVER = 3  # or over this factor in frequency; noise that is relative to f falls by 9 at most
_ABOVE_SIGNAL = 10.0  # scatter is noise if it is this much larger than what the function itself would leave
_EARLIER = 8  # windows before a seam, in which there must be scatter too


def fit_tail(z: Array, values: Array) -> tuple[float, float]:
    """The static part and the coefficient of 1/z, from the upper half of the frequencies.

    The expansion to 1/z³ has real coefficients. On the imaginary axis the fit therefore separates into
    Re f = Σ₀ + c/ωₙ² and a fit of Im f.
    """
    start = min(len(z) // 2, len(z) - 2)
    scale = abs(z[-1])
    terms, tail = np.vander(scale / z[start:], 4, increasing=True), values[start:]
    coefficients = np.linalg.lstsq(np.r_[terms.real, terms.imag], np.r_[tail.real, tail.imag], rcond=None)[0]
    return float(coefficients[0]), float(coefficients[1] * scale)


def n_above_noise(values: Array, noise: Array) -> int:
    """Up to where growing noise drowns the function. Beyond, Dyson's equation also biases a self-energy."""
    size = np.maximum.accumulate(abs(values.imag) - 4 * noise)
    drowned = np.flatnonzero((noise > size) & (noise > 10 * noise[:10].max()))
    # A single bad point does not end the range; five in a row do.
    drowned = drowned[:-4][drowned[4:] == drowned[:-4] + 4]
    return max(int(drowned[0]), _LEAST_USABLE) if len(drowned) else len(values)


def start_of_oscillation(imaginary: Array, scatter: Array) -> int | None:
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


def sudden_seam(scatter: Array, signal: Array, width: int) -> int | None:
    """The first point of a fitted tail that follows noisy data; None if there is none.

    `scatter` is the size of a high-order difference in each window of `width` consecutive points, and
    `signal` the most that a function without noise would give.
    """
    ahead = _largest_ahead(scatter)
    last = np.arange(_EARLIER - 1, len(ahead) - _EARLIER)  # candidates for the last window with noise
    before, after = ahead[last - width // 2], ahead[last + 1]
    last = last[(before > _SEAM_DROP * after) & (before > _ABOVE_SIGNAL * signal[last - width // 2])]
    if not len(last):
        return None
    seam = int(last[np.argmax(np.log(ahead[last]) - np.log(ahead[last + 1]))]) + 1
    earlier = scatter[: max(seam - width, 0)][-_EARLIER:]
    is_outlier = len(earlier) > 0 and np.median(earlier) < 3 * ahead[seam]
    return None if is_outlier else seam


def fading_seam(scatter: Array, signal: Array, width: int) -> int | None:
    """The point from which a filter damps the noise, as a cut Legendre series does. See `sudden_seam`."""
    ahead, middles = _largest_ahead(scatter), np.arange(len(scatter)) + width // 2
    later = _FADING_OVER * middles
    fades = (ahead > _SEAM_DROP * ahead[np.minimum(later, len(ahead) - 1)]) & (later < len(ahead))
    fades &= scatter > _ABOVE_SIGNAL * signal
    if not fades.any():
        return None
    level = ahead[fades.argmax()]
    seam = int(middles[ahead > level / 3][-1])
    # A kink, as where a tail was joined on, also fades. But it has no scatter before it.
    earlier = scatter[: max(seam - 3 * (width // 2), 0)][-_EARLIER:]
    return seam if len(earlier) > _EARLIER // 2 and np.median(earlier) > level / 30 else None


def _largest_ahead(numbers: Array) -> Array:
    return np.maximum.accumulate(numbers[::-1])[::-1] + np.finfo(float).tiny
