"""Functions in closed form, and their continuations from noisy data."""

import numpy as np

from triqs_avgpade import continue_data

BETA, ETA = 20.0, 0.05
Z = 1j * np.pi / BETA * (2 * np.arange(150) + 1)
OMEGA = np.linspace(-9, 9, 451)


def metal(z):
    return 1.5 + 1 / (z - 2 + 0.5j) + 2 / (z + 3 + 0.4j)


def flat_bands(z):
    """Two boxes with soft edges, which no family of members holds exactly."""
    return (
        1.5
        + np.log((z - 1 + 0.3j) / (z - 3 + 0.3j)) / 2
        + np.log((z + 4.5 + 0.3j) / (z + 1.5 + 0.3j)) * 2 / 3
    )


def coupled(z):
    first, second = np.outer([1, 0.5], [1, 0.5]), np.outer([-0.4, 1], [-0.4, 1])
    z = z[:, None, None]
    return np.diag([1.0, 2.0]) + first / (z - 2 + 0.5j) + second / (z + 3 + 0.4j)


def with_noise(values, level=1e-4, seed=0):
    return values + level * np.random.default_rng(seed).normal(size=(*values.shape, 2)) @ [1, 1j]


def continued(function, **settings):
    return continue_data(Z, with_noise(function(Z)), OMEGA, ETA, **settings)
