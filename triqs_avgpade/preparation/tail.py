"""The paper's fit of the high-frequency tail."""

import numpy as np

from ..numerics.arrays import Array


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
