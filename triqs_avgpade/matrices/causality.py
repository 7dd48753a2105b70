"""Make a matrix causal. Each channel is, but between their directions the spectral matrix can dip below 0.

The missing spectral weight is added as a function of its own: its real part is the Hilbert transform of
that weight over the whole axis. A congruence, which keeps the matrix causal, then restores the sum rule.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array, adjoint, hermitian_part, missing_weight
from ..preparation.channel import Answer, quadrature_weights

_GRID_POINTS = 250  # three times: spread over the axis, and twice more where the spectrum is found
_CHUNK = 512
_SMALL_REPAIR, _LARGE_REPAIR = 1e-3, 0.1  # of the total weight


def made_causal(
    answer: Answer,
    block: Array,
    mean: Callable[[Array], Array],
    trace: Callable[[Array], Array],
    z: Array,
    omega: Array,
    eta: float,
    keep_zeros: bool,
) -> Answer:
    """Repair the orbitals `block`, whose `mean` and its `trace` can be evaluated anywhere.

    `z` is the input's. With `keep_zeros`, weight is added on the diagonal alone.
    """
    grid = _grid_for(trace, z, eta)
    missing = missing_weight(mean(grid + 1j * eta), keep_zeros)
    missing[[0, -1]] = 0
    added = np.tensordot(np.diff(grid), missing[1:] + missing[:-1], 1) / 2

    here = (..., block[:, None], block)
    static, total_weight = answer.static[here], answer.total_weight[here]
    dynamic = answer.values[here] - static
    dynamic += _hilbert_transform(grid, missing, omega) - 1j * np.pi * missing_weight(dynamic, keep_zeros)
    congruence = _congruence(total_weight, added, keep_zeros)
    values, uncertainty = answer.values.copy(), answer.uncertainty.copy()
    values[here] = static + congruence @ dynamic @ adjoint(congruence)
    uncertainty[here] = np.hypot(uncertainty[here], (values - answer.values)[here].imag)

    share = (np.trace(added) / np.trace(total_weight)).real
    message = (f"{share:.1%} of a block's weight was moved to make its spectral matrix positive",)
    notes = answer.notes + message * bool(
        _SMALL_REPAIR < share <= _LARGE_REPAIR and message[0] not in answer.notes
    )
    doubts = answer.doubts + message * bool(share > _LARGE_REPAIR and message[0] not in answer.doubts)
    return replace(answer, values=values, uncertainty=uncertainty, notes=notes, doubts=doubts)


def _grid_for(trace: Callable[[Array], Array], z: Array, eta: float) -> Array:
    """Energies over the whole axis that crowd where the spectrum is."""
    lowest, highest = abs(z[0]), max(abs(z[-1]), 1e3 * abs(z[0]))
    grid = lowest * np.sinh(np.linspace(-1, 1, _GRID_POINTS) * np.arcsinh(highest / lowest))
    for _ in range(2):
        # Broadened to the grid, no peak is missed. The square root gives weak ones their share.
        steps = quadrature_weights(grid)
        shares = np.cumsum(
            steps * np.sqrt(abs(trace(grid + 1j * np.maximum(steps, eta)).imag) / (abs(grid) + lowest))
        )
        grid = np.sort(
            np.r_[grid, np.interp(np.linspace(0, shares[-1], _GRID_POINTS), shares, grid + steps / 2)]
        )
        grid = grid[np.r_[True, np.diff(grid) > 1e-6 * (abs(grid[1:]) + lowest)]]
    return grid


def _hilbert_transform(grid: Array, spectrum: Array, omega: Array) -> Array:
    """∫ spectrum(e) / (ω − e) de for a broken line. Each of its kinks contributes x log |x|."""
    slopes = np.diff(spectrum, axis=0) / np.diff(grid)[:, None, None]
    kinks = np.diff(np.pad(slopes, ((1, 1), (0, 0), (0, 0))), axis=0)
    pieces = []
    for start in range(0, len(omega), _CHUNK):
        x = omega[start : start + _CHUNK, None] - grid
        pieces.append(np.tensordot(x * np.log(np.maximum(abs(x), np.finfo(float).tiny)), kinks, 1))
    return hermitian_part(np.concatenate(pieces))  # the kinks are large, and so is their rounding


def _congruence(total_weight: Array, added: Array, keep_zeros: bool) -> Array:
    """The matrix C with C (total_weight + added) C† = total_weight."""
    floor = 1e-12 * np.trace(total_weight).real
    if keep_zeros:
        return np.diag(
            np.sqrt((np.diag(total_weight).real + floor) / (np.diag(total_weight + added).real + floor))
        )
    return _power(total_weight, 0.5, floor) @ _power(total_weight + added, -0.5, floor)


def _power(matrix: Array, exponent: float, floor: float) -> Array:
    """The floor also makes the sum rule forgive a direction that has no weight, or less than none."""
    levels, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(levels, floor) ** exponent) @ adjoint(vectors)
