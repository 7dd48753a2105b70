"""Make a matrix causal. Each channel is, but between their directions the spectral matrix can dip below 0.

The missing spectral weight is added as a function of its own: its real part is the Hilbert transform of
that weight over the whole axis. A congruence, which keeps the matrix causal, then restores the sum rule.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..channel import Answer
from ..numerics.arrays import Array, adjoint, hermitian_part, spectral_matrix
from .polarisation import Direction, assemble

if TYPE_CHECKING:
    from ..numerics.rational import Rational

_GRID_POINTS = 750  # twice: spread over the axis, and near the poles
_CHUNK = 512
_SMALL_REPAIR, _LARGE_REPAIR = 1e-3, 0.1  # of the total weight


def made_causal(
    answer: Answer,
    block: Array,
    functions: "dict[Direction, Rational | None]",
    omega: Array,
    eta: float,
    keep_zeros: bool,
) -> Answer:
    """Repair the orbitals `block`. With `keep_zeros`, weight is added on the diagonal alone."""
    position = {orbital: k for k, orbital in enumerate(block)}
    inside = {
        replace(d, i=position[d.i], j=position[d.j]): f for d, f in functions.items() if d.i in position
    }
    diagonal = [function for direction, function in inside.items() if function and direction.i == direction.j]
    if not diagonal:
        return answer
    grid = _grid_for(diagonal, eta)
    on_grid = [function(grid + 1j * eta) if function else 0j * grid for function in inside.values()]
    missing = _missing_weight(assemble(list(inside), on_grid), keep_zeros)
    missing[[0, -1]] = 0
    added = np.tensordot(np.diff(grid), missing[1:] + missing[:-1], 1) / 2

    here = (..., block[:, None], block)
    static, total_weight = answer.static[here], answer.total_weight[here]
    dynamic = answer.values[here] - static
    dynamic += _hilbert_transform(grid, missing, omega) - 1j * np.pi * _missing_weight(dynamic, keep_zeros)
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


def _grid_for(functions: "list[Rational]", eta: float) -> Array:
    """Energies over the whole axis that crowd where the functions have their spectra."""
    poles = np.concatenate([function.poles for function in functions])
    weights = abs(np.concatenate([function.residues for function in functions]))
    weights /= weights.sum()
    centre = weights @ poles.real
    spread = np.sqrt(weights @ (poles.real - centre) ** 2) + weights @ abs(poles.imag) + eta
    everywhere = centre + spread * np.sinh(np.linspace(-6, 6, _GRID_POINTS))
    # Quantiles of a Lorentzian around each pole. The square root gives weak poles their share.
    shares, count = np.cumsum(np.sqrt(weights)), np.arange(_GRID_POINTS)
    chosen = np.searchsorted(shares, (count + 0.5) / _GRID_POINTS * shares[-1])
    quantiles = np.tan(0.9 * np.pi * (count * 0.618034 % 1 - 0.5))
    near_poles = poles.real[chosen] + (abs(poles.imag[chosen]) + eta + 1e-6 * spread) * quantiles
    grid = np.sort(np.r_[everywhere, near_poles])
    return grid[np.r_[True, np.diff(grid) > 1e-6 * spread]]


def _missing_weight(values: Array, keep_zeros: bool) -> Array:
    """What makes the spectral matrix positive semi-definite."""
    levels, vectors = np.linalg.eigh(spectral_matrix(values))
    deficits = np.maximum(-levels, 0)
    if keep_zeros:
        return deficits[..., :1, None] * np.eye(values.shape[-1])
    return (vectors * deficits[..., None, :]) @ adjoint(vectors)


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
