"""Functions in closed form, and noise for them."""

import numpy as np

from triqs_avgpade.models import bethe, matsubara_frequencies

Z = matsubara_frequencies(40, 300)
OMEGA = np.linspace(-6, 6, 601)
ETA = 0.05
TARGETS = OMEGA + 1j * ETA


def two_bands(z):
    return 0.6 * bethe((z - 1) / 2) / 2 + 0.4 * bethe(z + 1.5)


def skewed(z):
    """ρ = (1 + x)³(1 − x) on x = ω/2 ∈ [−1, 1], which is none of auto's line shapes."""
    x, weights = np.polynomial.legendre.leggauss(600)
    weights = weights * (1 + x) ** 3 * (1 - x)
    return 1 / (z[:, None] - 2 * x) @ weights / weights.sum()


def white(shape, size, seed=0):
    return size * (np.random.default_rng(seed).standard_normal((*np.atleast_1d(shape), 2)) @ [1, 1j])


def through_dyson(sigma, z, size, seed=0):
    """A self-energy with the noise that its Green's function hands on."""
    green = bethe((z - sigma + sigma[-1].real) / 2) / 2
    return sigma + 1 / green - 1 / (green + white(len(z), size, seed))
