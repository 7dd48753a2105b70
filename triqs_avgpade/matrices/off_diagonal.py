"""The linear fit of the off-diagonal elements, given the spectra ρᵢ of the diagonal.

To first order, orbitals mix in two ways. They share states, which gives at most √(ρᵢ ρⱼ); and the
eigenvectors turn by a small angle, which gives that angle times ρᵢ − ρⱼ. So the prior of an element is

    ρᵢⱼ(ω) = a · [√(ρᵢ ρⱼ) X(ω) + t (ρᵢ − ρⱼ) Y(ω)],

where X and Y are smooth Gaussian processes of variance 1. The sharp structure comes from the diagonal, which
is known better. For each amplitude a the posterior is Gaussian, and the evidence weights the amplitudes.
"""

import numpy as np

from ..auto.member import deviates
from ..numerics.arrays import Array, thin_svd
from ..numerics.bump import Bumps
from .elements import System

_AMPLITUDES = np.geomspace(1e-3, 0.5, 20)  # with a flat prior; at the largest, |ρᵢⱼ| reaches its bound at 2σ
_TURNING = 1.5  # t; the errors change by 2 % between 1 and 2
_SMOOTH_WITHIN = 8.0  # the scale on which X and Y vary, over the grid's `inner`; usually about the extent
_NUGGET = 1e-10  # of the variance, independent from cell to cell; it keeps the Cholesky factor real


def with_off_diagonal(system: System, diagonal: Array, inner: float, rng: np.random.Generator) -> Array:
    """The weights of all elements from those of the `diagonal`. Both have the axes (element, fit, cell).

    `inner` is the energy from `grid.on_common_grid`. The matrices may have negative eigenvalues.
    """
    layout, root = system.layout, _correlation_root(system.cells, _SMOOTH_WITHIN * inner)
    weights = list(diagonal)
    for k in range(layout.size, len(layout.elements)):
        data = layout.elements[k].data
        first, second = diagonal[layout.rows[k]], diagonal[layout.columns[k]]
        normal = deviates(data, rng, len(first) - 1, 2 * len(root) + min(data.size, 2 * len(root)))
        kernel, target = system.kernels[k, :, : data.size], system.targets[k, 0, : data.size]
        weights.append(_fits(kernel, target, first, second, root, normal, rng))
    return np.array(weights)


def _typical(weights: Array) -> Array:
    """Half the answer and half the mean draw, so that it has weight wherever a fit has."""
    return (weights[0] + weights[1:].mean(axis=0)) / 2


def _fits(
    kernel: Array,
    target: Array,
    first: Array,
    second: Array,
    root: Array,
    normal: Array,
    rng: np.random.Generator,
) -> Array:
    """The weights (fit, cell) of one element, between the orbitals with the weights `first` and `second`.

    Those two have the same axes. `kernel` (cell, datum) and `target` (datum) are the element's part of the
    `System`. X and Y are `root` (cell, cell) times independent normal numbers. `normal` has a row of those
    for each draw: for X, for Y, and for the noise of the data.
    """
    # In the singular vectors of the map from X and Y to the data, each number is a problem of its own.
    shapes = _shapes(_typical(first), _typical(second))
    reach = root.T @ (shapes[:, :, None] * kernel)
    modes, sizes, directions = thin_svd(reach.reshape(-1, len(target)))
    seen = directions @ target
    variances = 1 + (_AMPLITUDES[:, None] * sizes) ** 2
    costs = np.sum(np.log(variances) + seen**2 / variances, axis=1)  # −2 log evidence
    posterior = np.exp((costs.min() - costs) / 2) * _AMPLITUDES
    posterior /= posterior.sum()

    # The answer averages over the amplitudes. A draw takes one, and fits a sample of its prior to noisy data.
    n_draws = len(normal)
    drawn = rng.permutation(np.searchsorted(np.cumsum(posterior), (np.arange(n_draws) + 0.5) / n_draws))
    gains = _AMPLITUDES[:, None] ** 2 * sizes / variances
    gains = np.vstack([posterior @ gains, gains[drawn]])
    normal = np.vstack([0 * normal[0], normal])
    samples = np.r_[0, _AMPLITUDES[drawn]][:, None] * normal[:, : len(modes)]
    samples += (gains * (seen + normal[:, len(modes) :] - samples @ modes * sizes)) @ modes.T
    processes = samples.reshape(n_draws + 1, 2, -1).swapaxes(0, 1) @ root.T

    # Each fit then takes the shapes of its own diagonal, and is moved back to the data that it had.
    weights = np.sum(_shapes(first, second) * processes, axis=0)
    lost = samples @ modes * sizes - weights @ kernel @ directions.T
    weights_of_modes = np.sum(shapes[:, :, None] * (root @ modes.reshape(2, len(root), -1)), axis=0)
    return weights + (gains * lost) @ weights_of_modes.T


def _shapes(first: Array, second: Array) -> Array:
    """The factors of X and of Y, along a new first axis."""
    return np.array([np.sqrt(first * second), _TURNING * (first - second)])


def _correlation_root(cells: Bumps, scale: float) -> Array:
    """The Cholesky factor of Matérn's correlation (1 + d) e⁻ᵈ, with d = √3 |Δ asinh(ω / scale)|."""
    places, is_delta = np.arcsinh(cells.energies / scale), cells.steps == 0
    distances = np.sqrt(3) * abs(places[:, None] - places)
    correlation = (1 + distances) * np.exp(-distances) * (is_delta[:, None] == is_delta)  # a δ is on its own
    return np.linalg.cholesky(correlation + _NUGGET * np.eye(len(places)))
