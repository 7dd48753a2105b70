"""Whether the k-points are enough: how much broadening makes the eigenvalues of H(k) a continuum."""

from dataclasses import dataclass

import numpy as np

from ..answer import quadrature_weights
from ..numerics.arrays import Array, as_matrices
from .bands import Bands
from .equation import Equation

_BINS = 8192
_PADDING = 4  # ranges of the histogram in a period of its Fourier transform: Lorentzians hardly wrap around
_WIDTHS = np.geomspace(1 / 4000, 1 / 4, 60)  # of that range: the broadenings that are tried
_SLACK = 1e-3  # electrons; the filling of an insulator is whole only so far
_RIPPLED_WEIGHT = 0.03  # of A
_METALLIC = 0.05  # of the maximum of A; a lower A(0) is a gap, whose ripples nobody sees
_ROUNDED_UP = 1.05  # so that a number is still enough when it is cut to two digits

# For the structure S(γ) of `least_broadening`.
_VISIBLE = 0.06  # the ripples then change the density of states by some 3 %
_OF_A_BAND = 1.05  # √(γ / band width) times this bounds S of a band; a chain has 0.9
_OF_A_LEVEL = 1.5  # bounds S of a single level


@dataclass(frozen=True)
class BareLevels:
    """The density of states without Σ, as histograms between `edges`: all `states`, and each orbital's.

    `band_widths` has the standard deviation of each band's energies, and `characters` each orbital's weight
    in it, (m, n_bands). At each k-point the bands are counted from the lowest.
    """

    edges: Array
    states: Array
    by_orbital: Array
    band_widths: Array
    characters: Array

    @classmethod
    def of(cls, bands: Bands) -> "BareLevels":
        levels = (np.linalg.eigvalsh(batch.h) for batch in bands.batches())
        bottoms, tops, counts = zip(
            *((each.min(), each.max(), each.shape[1]) for each in levels), strict=True
        )
        margin = 1e-6 * (max(tops) - min(bottoms) or 1.0)
        edges = np.linspace(min(bottoms) - margin, max(tops) + margin, _BINS + 1)
        histograms, by_band = np.zeros(()), np.zeros(())
        for batch in bands.batches():
            energies, vectors = np.linalg.eigh(batch.h)
            shares = abs(vectors if batch.projectors is None else batch.projectors @ vectors) ** 2
            weights = np.r_[np.ones((1, *energies.shape)), shares.swapaxes(0, 1)] * batch.weights[:, None]
            bins = np.searchsorted(edges, energies.ravel()).clip(1, _BINS) - 1
            histograms = histograms + [np.bincount(bins, each.ravel(), _BINS) for each in weights]
            sums = np.r_[[weights[0] * energies, weights[0] * energies**2], weights].sum(axis=1)
            by_band = by_band + np.pad(sums, [(0, 0), (0, max(counts) - energies.shape[1])])
        mean, square = by_band[:2] / np.where(by_band[2] > 0, by_band[2], 1)
        return cls(edges, histograms[0], histograms[1:], np.sqrt(abs(square - mean**2)), by_band[3:])

    def fermi_level(self, filling: float) -> float:
        """The energy below which there are `filling` states; the middle of a gap, if it lies in one."""
        counts = np.r_[0, np.cumsum(self.states)]
        return float(np.interp([filling - _SLACK, filling + _SLACK], counts, self.edges).mean())

    def least_broadening(self) -> float:
        """The half-width γ below which some orbital's density of states shows the ripples of the mesh.

        With D_γ the density of states broadened by γ, its structure on that scale is measured by
        S(γ) ∝ ∫ dε |D_γ − 3 D_2γ + 3 D_3γ − D_4γ|. The van Hove singularities of a continuum give at most
        a multiple of √(γ / band width) for each band. Whatever exceeds that comes from the mesh.
        """
        span, count = np.ptp(self.edges), _PADDING * _BINS
        damping = np.exp(-2 * np.pi / _PADDING * _WIDTHS[:, None] * np.arange(count // 2 + 1))
        band_pass = damping * (1 - damping) ** 3 * 4**4 / 3**3  # its maximum is 1
        relative_widths = np.maximum(self.band_widths / span, 1 / _BINS**2)
        of_bands = np.minimum(_OF_A_BAND * np.sqrt(_WIDTHS[:, None] / relative_widths), _OF_A_LEVEL)
        is_rippled = np.zeros(len(_WIDTHS), dtype=bool)
        for histogram, character in zip(self.by_orbital, self.characters, strict=True):
            structure = abs(np.fft.irfft(np.fft.rfft(histogram, count) * band_pass)).sum(axis=1)
            is_rippled |= structure > np.maximum(_VISIBLE * histogram.sum(), of_bands @ character)
        return float(span * _WIDTHS[is_rippled].max(initial=0) * _WIDTHS[1] / _WIDTHS[0])


def mesh_remarks(equation: Equation, total: Array) -> tuple[list[str], list[str]]:
    """A note if the k-mesh leaves ripples near ω = 0 alone, or a warning if it does so over much of A.

    Each eigenvalue of H(k) becomes a peak of the half-width η + |Im Σ|, and neighbouring peaks must overlap.
    `total` is Tr A(ω) on these k-points.
    """
    bands, sigma = equation.bands, equation.sigma
    if bands is None or bands.count == 1:
        return [], []
    least = BareLevels.of(bands).least_broadening()
    diagonals = [np.diagonal(as_matrices(block.values), axis1=1, axis2=2) for block in sigma.blocks]
    is_rippled = sigma.eta - np.concatenate(diagonals, axis=1).imag.max(axis=1) < least
    weights, at_zero = quadrature_weights(sigma.omega) * total, abs(sigma.omega).argmin()
    finding = f"the {bands.count} k-points are too few for η = {sigma.eta:g}"
    remedy = "take a finer --k-mesh" if equation.has_any_k else "compute H(k) on more k-points"
    if weights[is_rippled].sum() > _RIPPLED_WEIGHT * weights.sum():
        if equation.sigma.was_continued_here:
            remedy += (
                f", or continue with --eta {_ROUNDED_UP * least:.2g} (half of that on a mesh twice as fine)"
            )
        return [], [f"{finding}, so A(ω) has ripples that are not real; {remedy}"]
    is_metal = total[at_zero] > _METALLIC * total.max()
    if is_rippled[at_zero] and is_metal and sigma.omega.min() <= 0 <= sigma.omega.max():
        return [
            f"lattice: near ω = 0, where Im Σ is small, {finding}, so A(ω) has ripples there; {remedy}"
        ], []
    return [], []
