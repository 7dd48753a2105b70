"""The gap of an insulator.

A continued spectrum has no sharp edges, so they are defined by weight: the gap is the interval around ω = 0
that holds 1 % of the spectral weight on either side. That puts the edge of a semicircular Hubbard band a
tenth of its half-width too far out, and that of a sharp level in its place.

A self-energy has a pole where the spectrum has a Mott gap, and the data do not settle its width. Its gap is
therefore that of G = 1 / (ω − Σ + Σ(∞)). This leaves out the hopping, but in DMFT Σ has its continuum where
the lattice's G has its bands. Hubbard-I has none, and gives the atom's gap.
"""

from collections.abc import Callable

import numpy as np

from ..numerics.arrays import Array, as_matrices
from ..result import Result
from .quasiparticles import Estimate, error_from

_IN_THE_GAP = 0.01  # of the weight, on either side
_LEAST_SIDE = 0.05  # of the weight; an orbital that is nearly full or empty has no gap of its own
_INNER_BAND = 0.4  # of the weight on one side
# The mean height in the middle half of a gap, over that of the inner bands, is at most this. A pole in Σ
# tells of the gap already, and noise broadens it into a faint floor, so it is allowed more.
_MOST_FILLED, _MOST_FILLED_BY_POLE = 0.05, 0.2
_LEAST_IN_WINDOW = 0.8  # of the weight
_MOTT = 2.0  # |Σ(iω₀) − Σ(∞)| over the root of Σ's weight; a metal's Σ(0) − Σ(∞) reaches about 1
_COARSE, _FINER, _ZOOMS = 81, 9, 3  # the points of the first grid, and those put into the step with an edge
_HEIGHTS = np.exp(np.arange(-14.0, 9.0))  # the trapezoidal rule in log y is good to 1e-4 with this step


def has_mott_pole(z: Array, dynamic: Array) -> Array:
    """Whether Σ − Σ(∞), given at the rising frequencies `z` along its first axis, has a pole near ω = 0.

    For the pole w / (z − e) this means that |iω₀ − e| < √w / 2, which is a quarter of the atom's gap.
    """
    weights = (z.imag * -dynamic.imag.T).T.max(axis=0, initial=0)
    return (weights > 0) & (abs(dynamic[0]) ** 2 > _MOTT**2 * weights)


def gap_of(result: Result, orbital: int) -> Estimate | None:
    """The gap in one diagonal element of a Green's function or a self-energy; None if it has none."""
    if not (result.has_functions and result.settings.is_auto and len(result.members)):
        return None
    static, is_self_energy = (
        np.atleast_2d(result.static)[orbital, orbital].real,
        result.settings.kind == "self_energy",
    )
    if is_self_energy and not has_mott_pole(result.z, as_matrices(result.fit)[:, orbital, orbital] - static):
        return None

    def green(z: Array, of_draws: bool = False) -> Array:
        values = result.draws_at(z) if of_draws else result.at(z)[None]
        values = values[..., orbital, orbital] if result.values.ndim > 1 else values
        return 1 / (z - values + static) if is_self_energy else values

    lowest, highest = abs(result.z[0]), max(abs(result.z[-1]), 300 * abs(result.z[0]))
    energies = lowest * np.sinh(np.linspace(-1, 1, _COARSE) * np.arcsinh(highest / lowest))
    heights = np.sqrt(lowest * highest) * _HEIGHTS
    (below,) = _weight_below(green, energies, heights)
    if not is_gapped(energies, below, most_filled=_MOST_FILLED_BY_POLE if is_self_energy else _MOST_FILLED):
        return None
    for _ in range(_ZOOMS):
        steps = np.searchsorted(energies, edges(energies, below))
        added = np.linspace(energies[steps - 1], energies[steps], _FINER)[1:-1].ravel()
        energies, order = np.unique(np.r_[energies, added], return_index=True)
        below = np.r_[below, _weight_below(green, added, heights)[0]][order]
    draws = _weight_below(lambda z: green(z, of_draws=True), energies, heights)
    return _width(energies, np.r_[below[None], draws])


def gap_on_grid(omega: Array, eta: float, green: Array, draws: Array, n_orbitals: int) -> Estimate | None:
    """The gap in the trace of a G that is known on a window only, as that of a lattice is.

    None if there is no gap, or if the window cuts the spectrum.

    Parameters
    ----------
    omega, eta, green
        The trace is `green`, of shape (n_w,), at `omega` + i `eta`.
    draws
        −Im / π of that trace for each draw, of shape (n_draws, n_w).
    n_orbitals
        The whole weight. The gap holds 1 % of one orbital's on either side.
    """
    order = np.argsort(omega)
    omega, spectra = omega[order], np.r_[-green.imag[None] / np.pi, draws][:, order]
    steps = np.diff(omega) * (spectra[:, 1:] + spectra[:, :-1]) / 2
    # The last term takes out the tails that η puts into the gap.
    below = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0))) + eta * green.real[order] / np.pi
    is_whole = omega[0] < 0 < omega[-1] and np.ptp(below[0]) > _LEAST_IN_WINDOW * n_orbitals
    return _width(omega, below, n_orbitals) if is_whole and is_gapped(omega, below[0], n_orbitals) else None


def _width(energies: Array, below: Array, n_orbitals: int = 1) -> Estimate:
    """From the weight below each of the rising `energies`, with a row for the answer and one for each draw.

    The error includes the step of the grid at the edges.
    """
    ends = np.array([edges(energies, row, n_orbitals) for row in below])
    widths, steps = np.diff(ends)[:, 0], np.diff(energies)[np.searchsorted(energies, ends[0]) - 1]
    error = error_from(widths[1:] - widths[0]) if len(widths) > 1 else 0.0
    return float(widths[0]), float(np.hypot(error, steps.mean() / 2))


def edges(energies: Array, below: Array, n_orbitals: int = 1) -> Array:
    """The lower and the upper end of the gap. `below` is the weight below each energy, up to a constant."""
    shares = _shares(below)
    inside = np.array([-1, 1]) * _IN_THE_GAP / n_orbitals
    return np.interp(np.interp(0, energies, shares) + inside, shares, energies)


def is_gapped(energies: Array, below: Array, n_orbitals: int = 1, most_filled: float = _MOST_FILLED) -> bool:
    """Whether the spectrum between the `edges` is far lower than in the bands on either side."""
    if not (np.isfinite(below).all() and below[-1] > below[0]):
        return False
    shares, (low, high) = _shares(below), edges(energies, below, n_orbitals)
    filling = np.interp(0, energies, shares)
    sides = np.array([-filling, 1 - filling])
    if abs(sides).min() < _LEAST_SIDE / n_orbitals:
        return False
    inner = np.ptp(np.interp(filling + _INNER_BAND * sides, shares, energies)) - (high - low)
    middle = np.ptp(np.interp([(3 * low + high) / 4, (low + 3 * high) / 4], energies, shares))
    return bool(
        middle * inner < most_filled * (_INNER_BAND - 2 * _IN_THE_GAP / n_orbitals) * (high - low) / 2
    )


def _shares(below: Array) -> Array:
    return np.maximum.accumulate(below - below[0]) / (below.max() - below[0])


def _weight_below(green: Callable[[Array], Array], energies: Array, heights: Array) -> Array:
    """∫ρ up to each energy, plus a constant: Re ∫ G(ω + iy) dy / π. So no peak is missed, however sharp."""
    return np.sum([green(energies + 1j * height).real * height for height in heights], axis=0) / np.pi
