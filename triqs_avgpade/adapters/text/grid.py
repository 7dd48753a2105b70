"""Recognise Matsubara frequencies that were printed with few digits, and give them back in full."""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array

FULL_PRECISION = 1e-14
SINGLE_PRECISION = 2e-7


@dataclass(frozen=True)
class Grid:
    beta: float
    bosonic: bool
    frequencies: Array


def matsubara_grid(printed: Array) -> Grid | None:
    """The Matsubara frequencies that round to `printed`, in the same order; None if there are none."""
    size = np.abs(printed)
    if len(np.unique(size)) < 3:
        return None
    rounding, bosonic = _rounding(size), bool(size.min() == 0)
    for precision in (FULL_PRECISION, SINGLE_PRECISION):  # the second for programs that compute in float32
        if found := _multiples(size, rounding + precision * size, bosonic):
            multiples, low, high = found
            beta = _roundest(np.pi / high, np.pi / low)
            exact = np.sign(printed) * (multiples * np.pi / beta)
            is_complete = np.allclose(printed, exact, rtol=FULL_PRECISION, atol=0)
            return Grid(beta, bosonic, printed if is_complete else exact)
    return None


def _rounding(size: Array) -> Array:
    """Half a unit of the last digit, for a fixed number of decimals or of significant digits."""
    exponents = np.floor(np.log10(np.where(size > 0, size, size.max())))
    # Shortest forms, such as 1.25e+01. Some numbers end in zeros, so the longest one shows the format.
    digits = np.array([sum(map(str.isdigit, np.format_float_scientific(x).split("e")[0])) for x in size])
    last_decimal = np.min((exponents - digits + 1)[size > 0])
    return 0.5 * 10.0 ** np.maximum(last_decimal, exponents - digits.max() + 1) * (size > 0)


def _multiples(size: Array, tolerance: Array, bosonic: bool) -> tuple[Array, float, float] | None:
    """Write each frequency as an odd (bosons: even) multiple of π/β, and bound π/β from both sides.

    The lowest is taken to be the first frequency. Each further one narrows the bounds.
    """
    parity, multiples = int(not bosonic), np.zeros(len(size))
    order = [index for index in np.argsort(size) if size[index] > 0]
    first = order[0]
    if tolerance[first] > 0.1 * size[first]:  # so coarse that any numbers would match
        return None
    low, high = 0.0, np.inf
    unit = size[first] / (2 - parity)
    for index in order:
        multiples[index] = multiple = max(2 * round((size[index] / unit - parity) / 2) + parity, 1)
        low = max(low, (size[index] - tolerance[index]) / multiple)
        high = min(high, (size[index] + tolerance[index]) / multiple)
        if low > high:
            return None
        unit = (low + high) / 2
    # With gaps and few digits the multiples are a guess, so then the digits must single them out.
    distinct = np.unique(multiples)
    if np.any(np.diff(distinct) != 2) and np.any(tolerance > 0.1 * unit):
        return None
    return multiples, low, high


def _roundest(low: float, high: float) -> float:
    """The number between the two that has the fewest digits: β is usually round."""
    middle = (low + high) / 2
    return next((x for digits in range(17) if low <= (x := float(f"{middle:.{digits}e}")) <= high), middle)
