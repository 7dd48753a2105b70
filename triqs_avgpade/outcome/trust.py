"""The trusted range, and whether the band is so wide that little can be trusted.

The trusted range reaches from ω = 0 to either side, until the uncertainty has added up to 1.5 % of the total
weight. Being an integral, it moves little when the band changes little.
"""

import numpy as np

from ..answer import Answer, quadrature_weights
from ..numerics.arrays import Array, as_matrices
from ..result import Result

_MOST_DOUBTFUL_WEIGHT = 0.015  # of the total, on each side
_WIDE_BAND = 0.5  # the integrated band over the integrated spectrum
_PROBE_POINTS = 200  # an even number, which leaves ω = 0 out


def trust(
    answer: Answer | Result, z: Array, omega: Array, eta: float, is_auto: bool, bosonic: bool = False
) -> tuple[tuple[float, float] | None, bool]:
    """The trusted range within the window, and whether the band is wide. `z` are the frequencies in use.

    A matrix is judged by its diagonal, and a `bosonic` χ by χ″/ω.
    """
    if not len(answer.members):  # a constant, or no fit at all
        is_known = answer.values.any() and not answer.uncertainty.any()
        return (float(omega.min()), float(omega.max())) if is_known else None, False
    if is_auto:  # along the whole axis, so that the window has no say
        assert answer.sampler is not None
        lowest = max(abs(z[0]), eta)
        reach = np.arcsinh(max(abs(z[-1]) / lowest, 100))
        energies = lowest * np.sinh(np.linspace(-reach, reach, _PROBE_POINTS))
        draws = _diagonal(answer.sampler(energies + 1j * np.maximum(eta, np.gradient(energies) / 2)).imag)
        spectrum, band = abs(draws.mean(axis=0)).sum(axis=1), draws.std(axis=0).sum(axis=1)
    elif answer.uncertainty.any():
        energies, order = np.unique(omega, return_index=True)
        spectrum, band = (
            abs(_diagonal(as_matrices(f[order]))).sum(axis=1)
            for f in (answer.values.imag, answer.uncertainty)
        )
    else:
        return None, False
    measure = quadrature_weights(energies) / (np.hypot(energies, 1e-9 * abs(z[0])) if bosonic else 1)
    weight = measure @ spectrum + 1e-300
    doubtful = measure * band / weight

    # Of energies beyond the highest frequency, the data hold a few sums at most.
    low, high = (side * min(_reach(side * energies, doubtful), abs(z).max()) for side in (-1, 1))
    low, high = max(low, omega.min()), min(high, omega.max())
    is_resolved = high - low > min(2 * eta, np.ptp(omega) / 2) or low == high == omega[0] == omega[-1]
    return (float(low), float(high)) if is_resolved else None, bool(measure @ band > _WIDE_BAND * weight)


def _reach(energies: Array, doubtful: Array) -> float:
    """The positive energy up to which the doubtful weight stays within its limit."""
    order = np.argsort(energies)[np.sort(energies) > 0]
    sums = np.cumsum(np.r_[0, doubtful[order]]) - np.r_[0, doubtful[order]] / 2
    if sums[-1] <= _MOST_DOUBTFUL_WEIGHT:
        return np.inf
    return float(np.interp(_MOST_DOUBTFUL_WEIGHT, sums, np.r_[0, energies[order]]))


def _diagonal(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=-2, axis2=-1)
