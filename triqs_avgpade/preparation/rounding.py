"""Find how finely the values were stored. Rounding is noise that a smooth stretch of data can hide."""

import numpy as np

from ..numerics.arrays import Array

_SAMPLE = 200
_MAX_DIGITS = 12
_UNIFORM = 1 / np.sqrt(12)  # the standard deviation of a rounding error, in units of the last digit


def rounding_errors(values: Array) -> tuple[Array, tuple[str, ...]]:
    """A lower bound on the error of each value, and a note if it is above that of double precision."""
    parts = np.stack([values.real, values.imag])
    last_digit, notes = _last_digit(parts)
    errors = np.maximum(_UNIFORM * last_digit, np.finfo(float).eps * abs(values))
    return errors[0] + 1j * errors[1], notes


def _last_digit(parts: Array) -> tuple[Array, tuple[str, ...]]:
    # Exact constants such as 2.5 say nothing about rounding, so look at distinct values only.
    distinct = np.unique(abs(parts[:, :_SAMPLE]))
    distinct = distinct[distinct > 1e-30]
    sample = distinct[:: len(distinct) // _SAMPLE + 1]
    if len(sample) < 8:
        return np.zeros_like(parts), ()
    leading = _leading_place(sample)
    largest = leading.max()
    fixed = next((n for n in range(_MAX_DIGITS) if _are_multiples(sample, largest / 10**n)), None)
    floating = next((n for n in range(_MAX_DIGITS) if _are_multiples(sample, leading / 10**n)), None)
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


def _are_multiples(numbers: Array, unit: Array | float) -> bool:
    ratios = numbers / unit
    return bool(np.all(abs(ratios - np.round(ratios)) <= 1e-15 * ratios))
