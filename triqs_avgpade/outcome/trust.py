"""Where the band is narrow, and whether it is so wide that little can be trusted."""

import numpy as np

from ..numerics.arrays import Array
from ..preparation.channel import Answer, Sampler, quadrature_weights

_NARROW_BAND = 0.2  # of the spectrum, or of its mean height where it is lower
_WIDE_BAND = 0.5  # the integrated band over the integrated spectrum
_PROBE_POINTS = 160
_CORE = 0.9  # the share of the weight whose extent gives the mean height
_LEAST_TRUSTED_WEIGHT = 0.1  # for a range that does not hold ω = 0


def trust(
    answer: Answer, z: Array, omega: Array, eta: float, is_auto: bool
) -> tuple[tuple[float, float] | None, bool]:
    """The trusted range within the window, and whether the band is wide. `z` are the frequencies in use."""
    spectrum, band, measure = (
        abs(_trace(answer.values.imag)),
        _trace(answer.uncertainty),
        quadrature_weights(omega),
    )
    if not band.any():
        return (None if len(answer.members) else (float(omega.min()), float(omega.max()))), False
    if is_auto and len(answer.members):
        height, relative_band = _along_whole_axis(answer.sampler, z, eta)
    else:  # the other methods know only the window
        height, relative_band = spectrum.mean(), (measure @ band) / (measure @ spectrum + 1e-300)
    # Of energies beyond the highest frequency, the data hold a few sums at most.
    narrow = (band <= _NARROW_BAND * np.maximum(spectrum, height)) & (abs(omega) <= abs(z).max(initial=0))
    return _stretch(omega, narrow, spectrum * measure), bool(relative_band > _WIDE_BAND)


def _trace(matrices: Array) -> Array:
    return np.trace(matrices, axis1=-2, axis2=-1)


def _along_whole_axis(sampler: Sampler, z: Array, eta: float) -> tuple[float, float]:
    """The mean height of the spectrum, and the integrated band over its weight, whatever the window."""
    lowest = max(abs(z[0]), eta)
    omega = lowest * np.sinh(np.linspace(-1, 1, _PROBE_POINTS) * np.arcsinh(max(abs(z[-1]) / lowest, 100)))
    steps = quadrature_weights(omega)
    draws = sampler(omega + 1j * np.maximum(eta, steps / 3)).imag
    weights = abs(_trace(draws.mean(axis=0))) * steps + 1e-300
    low, high = np.interp([(1 - _CORE) / 2, (1 + _CORE) / 2], np.cumsum(weights) / weights.sum(), omega)
    inside = (omega >= low - steps) & (omega <= high + steps)
    relative_band = (_trace(draws.std(axis=0)) * steps)[inside].sum() / weights[inside].sum()
    return float(weights.sum() / (2 * (high - low + eta))), float(relative_band)


def _stretch(omega: Array, narrow: Array, weights: Array) -> tuple[float, float] | None:
    """That of narrow band around ω = 0, where the data say most; or else the one with most weight."""
    order = np.argsort(omega)
    omega, narrow, weights = omega[order], narrow[order], weights[order]
    stretch, centre = np.cumsum(~narrow), abs(omega).argmin()
    totals = np.bincount(stretch, narrow * weights)
    if not narrow[centre] and totals.max() <= _LEAST_TRUSTED_WEIGHT * weights.sum():
        return None
    inside = omega[narrow & (stretch == (stretch[centre] if narrow[centre] else totals.argmax()))]
    return float(inside[0]), float(inside[-1])
