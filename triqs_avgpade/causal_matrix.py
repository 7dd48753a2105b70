"""Make a matrix causal. Each channel is, but between their directions the spectral matrix can dip below 0.

The missing spectral weight is added as a function of its own: its real part is the Hilbert transform of
that weight over the whole axis. A congruence, which keeps the matrix causal, then restores the sum rule.
"""

from dataclasses import dataclass

import numpy as np

from .arrays import Array, adjoint, spectral_matrix

_GRID_POINTS = 1500
_CHUNK = 512


@dataclass(frozen=True)
class Repair:
    """The spectral weight to add, at rising energies `grid`, linear in between."""

    grid: Array
    missing: Array
    congruence: Array
    keep_zeros: bool
    added_share: float

    def applied(self, dynamic: Array, omega: Array) -> Array:
        """The causal function, from the dynamic part at omega + iη."""
        hilbert = np.concatenate([self._hilbert(omega[k : k + _CHUNK]) for k in range(0, len(omega), _CHUNK)])
        repaired = dynamic + hilbert - 1j * np.pi * missing_weight(dynamic, self.keep_zeros)
        return self.congruence @ repaired @ adjoint(self.congruence)

    def _hilbert(self, omega: Array) -> Array:
        """∫ missing(e) / (ω − e) de. Each kink of the broken line contributes x log |x|."""
        slopes = np.diff(self.missing, axis=0) / np.diff(self.grid)[:, None, None]
        kinks = np.diff(np.pad(slopes, ((1, 1), (0, 0), (0, 0))), axis=0)
        x = omega[:, None] - self.grid
        return np.tensordot(x * np.log(np.maximum(abs(x), np.finfo(float).tiny)), kinks, 1)


def grid_for(poles: Array, residues: Array, eta: float) -> Array:
    """Energies over the whole axis that crowd where the spectrum of Σ residues / (z − poles) does."""
    weights = abs(residues) / abs(residues).sum()
    centre = weights @ poles.real
    spread = np.sqrt(weights @ (poles.real - centre) ** 2) + weights @ abs(poles.imag) + eta
    everywhere = centre + spread * np.sinh(np.linspace(-6, 6, _GRID_POINTS // 2))
    # The quantiles of a set of Lorentzians, one for each pole; the square root gives weak poles their share.
    shares = np.cumsum(np.sqrt(weights))
    count = _GRID_POINTS // 2
    chosen = np.searchsorted(shares, (np.arange(count) + 0.5) / count * shares[-1])
    quantiles = np.tan(np.pi * 0.9 * ((np.arange(count) * 0.618034) % 1 - 0.5))
    crowded = poles.real[chosen] + (abs(poles.imag[chosen]) + eta + 1e-6 * spread) * quantiles
    grid = np.sort(np.r_[everywhere, crowded])
    return grid[np.r_[True, np.diff(grid) > 1e-6 * spread]]


def repair_for(grid: Array, dynamic: Array, total_weight: Array, keep_zeros: bool) -> Repair:
    """From the dynamic part at grid + iη. With `keep_zeros`, weight is added on the diagonal alone."""
    missing = missing_weight(dynamic, keep_zeros)
    missing[[0, -1]] = 0
    added = np.tensordot(np.diff(grid), missing[1:] + missing[:-1], 1) / 2
    if keep_zeros:
        congruence = np.diag(np.sqrt(np.diag(total_weight).real / np.diag(total_weight + added).real))
    else:
        floor = 1e-12 * np.trace(total_weight).real
        wanted = total_weight + np.pi * missing_weight(-1j * total_weight, False)
        congruence = _power(wanted, 0.5, floor) @ _power(total_weight + added, -0.5, floor)
        congruence /= max(np.linalg.norm(congruence, 2), 1)
    return Repair(
        grid, missing, congruence, keep_zeros, float((np.trace(added) / np.trace(total_weight)).real)
    )


def missing_weight(values: Array, keep_zeros: bool) -> Array:
    """What makes the spectral matrix positive semi-definite."""
    levels, vectors = np.linalg.eigh(spectral_matrix(values))
    deficits = np.maximum(-levels, 0)
    if keep_zeros:
        return deficits[..., :1, None] * np.eye(values.shape[-1])
    return (vectors * deficits[..., None, :]) @ adjoint(vectors)


def _power(matrix: Array, exponent: float, floor: float) -> Array:
    levels, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(levels, floor) ** exponent) @ adjoint(vectors)
