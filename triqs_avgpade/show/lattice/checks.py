"""The checks that a physicist would make on A(ω): its weight, the filling, and the ripples of the k-mesh."""

from collections.abc import Sequence

import numpy as np

from ...answer import quadrature_weights
from ...dyson import Spectrum
from ...dyson.bare_levels import BareLevels
from ...dyson.sum_rules import shift_of_mu, spectrum_edges, total_weight
from ...numerics.arrays import as_matrices
from ...outcome.window import Extent, window_for
from .sectors import Sector

_MISSING_WEIGHT = 0.05
_FILLING_OFF = 0.03  # of the filling, within the next two bounds in electrons
_LEAST_OFF, _MOST_OFF = 0.02, 0.15
_ON_THE_REAL_AXIS = 4  # times as much: that estimate neglects T, and has the tails of η
_RIPPLED_WEIGHT = 0.03  # of A
_METALLIC = 0.05  # of the maximum of A; a lower A(0) is a gap, whose ripples nobody sees
_ROUNDED_UP = 1.05  # so that a number is still enough when it is cut to two digits


def of_local_spectra(
    sectors: Sequence[Sector], spectra: Sequence[Spectrum]
) -> tuple[float, list[str], list[str]]:
    """The share of A's weight in the window, for the worst spin; and the notes and the warnings."""
    shares = list(map(_weight_in_window, sectors, spectra))
    worst = int(np.argmax(abs(np.array(shares) - 1)))
    note, ripples = (max(each, key=bool) for each in zip(*map(_mesh_remarks, sectors, spectra), strict=True))
    return shares[worst], [] if ripples else note, _weight_doubts(sectors[worst], shares[worst]) + ripples


def _weight_in_window(sector: Sector, spectrum: Spectrum) -> float:
    """∫ dω Tr A over the window, as a share of that over the whole axis."""
    inside = quadrature_weights(spectrum.omega) @ spectrum.total
    return float(inside / total_weight(sector.sigma, sector.lattice))


def _weight_doubts(sector: Sector, share: float) -> list[str]:
    if abs(share - 1) <= _MISSING_WEIGHT:
        return []
    omega, eta = sector.sigma.omega, sector.sigma.eta
    low, high = spectrum_edges(sector.sigma, sector.lattice, omega.min(), omega.max())
    window = "{:g} {:g}".format(*window_for([Extent(low, high, 0.0)]))
    remedy = f"continue again with --window auto and the same lattice, or with --window {window}"
    step = np.diff(np.sort(omega)).max(initial=0)
    if share > 1 or step > 2 * eta:  # such a grid steps over sharp peaks, or hits them
        finer = f"a larger --n-w, or with --eta {step:.2g}"
        remedy = (
            f"continue again with {finer}" if share > 1 else f"{remedy}; if that does not help, with {finer}"
        )
    if not _was_continued_here(sector):
        remedy = "compute Σ on a wider window, or on a finer grid"
    return [f"the window holds {percent(share)} of the weight of A(ω); {remedy}"]


def has_exact_filling(sectors: Sequence[Sector]) -> bool:
    return all(sector.sigma.temperature is not None for sector in sectors)


def filling_doubts(sectors: Sequence[Sector], filling: float, required: float | None, mu: float) -> list[str]:
    if required is None:
        return []
    allowed = np.clip(_FILLING_OFF * required, _LEAST_OFF, _MOST_OFF)
    if abs(filling - required) <= allowed * (1 if has_exact_filling(sectors) else _ON_THE_REAL_AXIS):
        return []
    shift = shift_of_mu([(each.sigma, each.lattice, len(each.names)) for each in sectors], required)
    other_mu = "" if shift is None else f" (--mu {mu + shift:.5g} would give that filling)"
    return [
        f"the filling is {filling:.3f}, and the archive asks for {required:.4g}; check the double counting, "
        f"that Σ has its static part and belongs to this run, and μ{other_mu}"
    ]


def _mesh_remarks(sector: Sector, spectrum: Spectrum) -> tuple[list[str], list[str]]:
    """A note if the k-mesh leaves ripples near ω = 0 alone, or a warning if it does so over much of A.

    Each eigenvalue of H(k) becomes a peak of the half-width η + |Im Σ|, and neighbouring peaks must overlap.
    """
    bands, sigma = sector.lattice.bands, sector.sigma
    if bands is None or bands.count == 1:
        return [], []
    least = BareLevels.of(bands).least_broadening()
    diagonals = [np.diagonal(as_matrices(block.values), axis1=1, axis2=2) for block in sigma.blocks]
    is_rippled = sigma.eta - np.concatenate(diagonals, axis=1).imag.max(axis=1) < least
    weights, at_zero = quadrature_weights(sigma.omega) * spectrum.total, abs(sigma.omega).argmin()
    finding = f"the {bands.count} k-points are too few for η = {sigma.eta:g}"
    remedy = "take a finer --k-mesh" if sector.has_any_k else "compute H(k) on more k-points"
    if weights[is_rippled].sum() > _RIPPLED_WEIGHT * weights.sum():
        if _was_continued_here(sector):
            remedy += (
                f", or continue with --eta {_ROUNDED_UP * least:.2g} (half of that on a mesh twice as fine)"
            )
        return [], [f"{finding}, so A(ω) has ripples that are not real; {remedy}"]
    is_metal = spectrum.total[at_zero] > _METALLIC * spectrum.total.max()
    if is_rippled[at_zero] and is_metal and sigma.omega.min() <= 0 <= sigma.omega.max():
        return [
            f"lattice: near ω = 0, where Im Σ is small, {finding}, so A(ω) has ripples there; {remedy}"
        ], []
    return [], []


def _was_continued_here(sector: Sector) -> bool:
    return any(block.verdict.n_given for block in sector.sigma.blocks)


def percent(share: float) -> str:
    return f"{100 * share:.{1 if share > 0.01 else 2}f} %"
