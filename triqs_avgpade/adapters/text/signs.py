"""Tests that tell what a column holds from its numbers. Each takes one function, along a rising axis."""

import numpy as np

from ...numerics.arrays import Array
from .grid import matsubara_grid, significant_digits

SMALL = 0.1  # an error is below this share of the function; Re f and Im f vary by similar amounts
SIGNIFICANT = 6  # in units of the noise
ROUND = 4  # the most digits of a number that a person chose


def is_count(column: Array) -> bool:
    """Whether the column holds consecutive whole numbers, in any order."""
    return bool(np.all(column == np.round(column)) and np.all(np.diff(np.sort(column)) == 1))


def is_error_of(values: Array, column: Array) -> bool:
    """Whether `column` is the error of `values`: positive, and either constant or small.

    Small means against the variation of `values`, since Re f and Im f vary by similar amounts.
    """
    if column.min() < 0 or column[0] == 0:
        return False
    change = abs(values - values[0])
    halfway = int(np.argmax(change >= change.max() / 2))
    return bool(np.ptp(column) == 0 or column[: halfway + 1].max() < SMALL * change.max())


def is_error_at_zero(column: Array) -> bool:
    """Whether a bosonic column is an error and not Im χ, which would vanish at ν = 0."""
    return bool(column.min() > 0 and column[0] > 2 * SMALL * column[:4].max())


def may_be_imaginary_part(frequency: Array, column: Array, errors: Array) -> bool:
    """Whether −ω × column is positive and never falls, as −ω Im f(iω) for a positive spectrum."""
    edges = 2 ** np.arange(int(np.log2(len(column))))  # octaves, in which the noise averages out
    highest = 0.0
    for moment, error in zip(*(np.split(frequency * x, edges) for x in (-column, errors)), strict=True):
        scatter = np.diff(moment).std() if len(moment) > 4 else 0  # often more than the errors say
        doubt = SIGNIFICANT * max(error.mean(), scatter) / np.sqrt(len(moment))
        if moment.mean() + doubt < 0.7 * highest:
            return False
        highest = max(highest, moment.mean() - doubt)
    return highest > 0


def falls_off(frequency: Array, column: Array) -> bool:
    """Whether the column decays, as Im f ~ 1/ω does. Re f may level off at the static part."""
    half, last = (
        abs(np.median(column[(frequency >= 0.75 * end) & (frequency <= end)]))
        for end in (frequency[len(frequency) // 2], frequency[-1])
    )
    return bool(last < max(0.7 * half, abs(column).max() * SMALL / 2))


def is_legendre_series(column: Array) -> bool:
    """Whether the column decays as G_l does: within a few orders, or in a zigzag of even and odd l."""
    turns = np.count_nonzero(np.diff(np.sign(np.diff(column[:10]))))
    rest = abs(column) / (abs(column).max() or 1)
    return bool(
        rest[-len(column) // 4 :].max() < 2 * SMALL and (turns >= 4 or rest[5:].max(initial=0) < 1e-2)
    )


def rises_at_both_ends(axis: Array, column: Array) -> bool:
    """Whether |column| is convex and rises towards both ends, as |G(τ)| does, beyond its noise."""
    if len(column) < 9:
        return False
    size = column * np.sign(column[0])
    width = max(1, len(size) // 500)  # the points to average, in a finely binned and noisy G(τ)
    smooth = np.convolve(size, np.ones(width) / width, "valid")
    centres = np.convolve(axis, np.ones(width) / width, "valid")
    middle, far, near, last = np.interp(np.array([0.5, 0.8, 0.9, 1]) * axis[-1], centres, smooth)
    # Fourth differences hold little of a smooth curve; their median is 5.6 times the noise.
    rough = max(np.median(abs(np.diff(size[-max(9, len(size) // part) :], 4))) for part in (2, 10)) / 5.6
    least = max(SIGNIFICANT * rough / np.sqrt(width), 1e-3 * abs(size).max())
    return bool(min(smooth[0] - middle, last - near, (last - near) - (near - far)) > least and last > 0)


def has_unit_weight(column: Array) -> bool:
    """Whether |G(0) + G(β)| = 1, the sum rule of a fermionic Green's function."""
    return bool(abs(abs(column[0] + column[-1]) - 1) < 0.05)


def starts_as_time(axis: Array, column: Array) -> bool | None:
    """Whether an axis from 0 holds times or bosonic frequencies, if the function only falls. None in doubt.

    β is usually round. It is the last of the times, or 2π over the step of the frequencies.
    """
    grid = matsubara_grid(axis)
    if grid is None:
        return has_unit_weight(column)
    as_time, as_frequency = significant_digits(axis[-1]), significant_digits(grid.beta)
    is_round = as_time <= min(ROUND, as_frequency - 2)
    if as_frequency <= min(ROUND, as_time - 2) or not (is_round or has_unit_weight(column)):
        return False
    steps = np.diff(np.interp(np.array([1, 2, 4, 8]) / 8 * axis[-1], axis, column))
    if np.all((0.2 * abs(steps[:-1]) < abs(steps[1:])) & (abs(steps[1:]) < 0.45 * abs(steps[:-1]))):
        return False  # each octave falls by a quarter of the one before, as 1/ν² does
    return True if is_round and has_unit_weight(column) else None
