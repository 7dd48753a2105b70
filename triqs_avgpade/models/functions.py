"""Green's functions that are known at every complex frequency."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Array
from ..numerics.threads import single_threaded_blas


def matsubara_frequencies(beta: float, count: int) -> Array:
    """The first `count` positive fermionic points iωₙ = i(2n − 1)π/β."""
    return 1j * np.pi * (2 * np.arange(count) + 1) / beta


def bethe(z: ArrayLike) -> Array:
    """G = 2z(1 − √(1 − z⁻²)) of the Bethe lattice: a semicircle on [−1, 1]."""
    points = np.asarray(z, complex)
    return 2 / (points + np.sqrt(points - 1) * np.sqrt(points + 1))  # the same, without cancellation


def poles(z: ArrayLike, energies: ArrayLike, weights: ArrayLike) -> Array:
    """G = Σ weights / (z − energies)."""
    points = np.asarray(z, complex)
    levels, strengths = np.ravel(energies), np.ravel(weights)
    if len(levels) != len(strengths):
        raise InputError(f"There are {len(levels)} energies and {len(strengths)} weights. Give one for each.")
    pieces = np.array_split(points.ravel(), 1 + points.size * len(levels) // 2**18)  # to bound the memory
    return np.concatenate([(1 / (p[:, None] - levels)) @ strengths for p in pieces]).reshape(points.shape)


def haldane_edge(z: ArrayLike, coupling: float = 0.1, chains: int = 20, n_k: int = 1024) -> Array:
    """G of an outermost atom of a zigzag honeycomb ribbon in Haldane's model, in units of the hopping t.

    Parameters
    ----------
    z
        The frequencies.
    coupling
        λ/t, where ±iλ is the hopping to next-nearest neighbours.
    chains
        The ribbon's width in zigzag chains.
    n_k
        The wave numbers along the edge. The curve is smooth for Im z well above 2π/n_k.
    """
    k = 2 * np.pi * (np.arange(n_k)[:, None] + 0.5) / n_k
    sites = np.arange(2 * chains)
    sense = (-1) ** sites  # the two sublattices circulate in opposite senses
    h = np.zeros((n_k, len(sites), len(sites)))
    h[:, sites, sites] = 2 * coupling * sense * np.sin(k)
    h[:, sites[1:], sites[:-1]] = np.where(sense[:-1] > 0, 2 * np.cos(k / 2), 1.0)
    h[:, sites[2:], sites[:-2]] = -2 * coupling * sense[:-2] * np.sin(k / 2)
    with single_threaded_blas():
        energies, vectors = np.linalg.eigh(h, UPLO="L")
        return poles(z, energies, vectors[:, 0] ** 2 / n_k)
