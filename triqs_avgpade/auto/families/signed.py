"""A member whose spectrum may change sign: ρ(ω) = envelope(ω) · c(ω), with a Gaussian process c.

This is how the off-diagonal elements of a matrix are fitted, to first order. There the diagonal gives the
envelope; here it is the broadened |ρ| of a sum of poles, and not the bound `Scale.envelope`. The fit is
linear, so its draws are exact.
"""

import numpy as np

from ...numerics.arrays import Array, thin_svd
from ...numerics.bump import Bumps, BumpSum
from ..likelihood.compression import Data
from ..member import Function, Member, deviates, resampled

_CELLS, _INNER, _REACH = 192, 0.15, 30.0  # energies are in units of the extent
_BLUR = 0.15  # of the envelope, in asinh(ω / inner)
_FLOOR = 1e-3  # of the envelope's weight, spread over all cells
_AMPLITUDES = np.geomspace(0.3, 100, 12)  # of c; the most probable one is taken
_LENGTHS, _SHARES = (1.0, 0.15), (0.8, 0.2)  # of a slow and a fast part of c, in asinh ω; their variances
_NUGGET = 1e-8  # of the variance, independent from cell to cell


def fit(data: Data, guide: Member | None) -> Member:
    """The member "signed". The `guide` is the sum of poles that shapes the envelope; else that is broad."""
    inner = max(_INNER, data.lowest / 2)
    cells = Bumps.even_in_asinh(inner, _REACH, _CELLS)
    places, broad = np.arcsinh(cells.energies / inner), cells.steps / (1 + cells.energies**2) ** 2
    envelope = broad
    if guide is not None:
        blur = np.exp(-(((places[:, None] - places) / _BLUR) ** 2) / 2)
        envelope = blur @ abs(cells.sampled(guide.function.as_rational())) / blur.sum(axis=1)
    modes = (envelope + _FLOOR * envelope.sum() * broad / broad.sum())[:, None] * _correlation_root(places)
    to_modes, sizes, to_data = thin_svd(modes.T @ data.of_bumps(cells))
    seen = to_data @ data.target
    variances = 1 + (_AMPLITUDES[:, None] * sizes) ** 2
    amplitude = _AMPLITUDES[np.argmin(np.sum(np.log(variances) + seen**2 / variances, axis=1))]
    modes, sizes = amplitude * modes, amplitude * sizes

    def posterior(targets: Array, centres: Array) -> Array:
        misfits = targets @ to_data.T - (centres @ to_modes) * sizes
        return centres + (misfits * sizes / (1 + sizes**2)) @ to_modes.T

    def draw(count: int, rng: np.random.Generator) -> list[Function]:
        points = posterior(resampled(data, count, rng), deviates(data, rng, count, _CELLS))
        return [BumpSum(cells, weights) for weights in points @ modes.T]

    best = posterior(data.target[None], np.zeros((1, _CELLS)))[0]
    function = BumpSum(cells, modes @ best)
    chi2 = data.chi2(BumpSum.values_of([function], data.z)[0])
    return Member("signed", chi2, float(best @ best), float(np.log1p(sizes**2).sum()), _CELLS, function, draw)


def _correlation_root(places: Array) -> Array:
    """The Cholesky factor of Σ share · (1 + d + d²/3) e⁻ᵈ, with d = √5 |distance| / length (Matérn 5/2)."""
    correlation = _NUGGET * np.eye(len(places))
    for length, share in zip(_LENGTHS, _SHARES, strict=True):
        distances = np.sqrt(5) * abs(places[:, None] - places) / length
        correlation += share * (1 + distances + distances**2 / 3) * np.exp(-distances)
    return np.linalg.cholesky(correlation)
