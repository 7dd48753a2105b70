"""The numbers that a paper takes from Σ near ω = 0: Z, Γ, the dc conductivity and the Seebeck coefficient.

The last two are those of the Bethe lattice, by plain sums that owe nothing to the package.
"""

import numpy as np
from families import STEP, bethe_green
from scipy.special import expit

NAMES = ("Z", "Γ", "dc", "Seebeck")
BETA_OMEGA = 2 * np.sinh(np.arcsinh(7) * np.linspace(-1, 1, 61))  # to 14 T, where −df/dω is negligible
MIDDLE = len(BETA_OMEGA) // 2
HEIGHT = 1e-6
LEAST_RATE = 1e-4  # −Im Σ(0) of a metal


def points(beta):
    return BETA_OMEGA / beta + 1j * HEIGHT


def on_the_axis(model):
    """Σ at `points` of an `Impurity`. Its spectrum is a comb, so Re Σ is taken just above the teeth."""
    omega, order = BETA_OMEGA / model.beta, np.argsort(model.energies)
    spectrum = np.interp(omega, model.energies[order], model.weights[order]) / STEP
    return model.sigma(omega + 1.5j * STEP).real - 1j * np.pi * spectrum


def numbers(sigma, beta, mu, half_width):
    """The four numbers, along the last axis, of Σ at `points`. S is in k_B / e, and σ in arbitrary units.

    With g = G / 2 at ζ = (ω + μ − Σ) / D, ∫ (1 − ε²)^(3/2) A(ε, ω)² dε follows from the transform 3g − g³.
    """
    omega = BETA_OMEGA / beta
    slope = (sigma[..., MIDDLE + 1] - sigma[..., MIDDLE - 1]).real / (2 * omega[MIDDLE + 1])
    zeta = (omega + mu - sigma.real + 1j * np.maximum(-sigma.imag, HEIGHT / 10)) / half_width
    g = bethe_green(zeta, 1) / 2
    phi = (3 * g * (1 - g**2) / (g - zeta)).real - (3 * g - g**3).imag / zeta.imag
    kernel = phi * expit(BETA_OMEGA) * expit(-BETA_OMEGA) * np.gradient(BETA_OMEGA)
    weight, dc = 1 / (1 - slope), kernel.sum(axis=-1)
    return np.stack([weight, -weight * sigma[..., MIDDLE].imag, dc, -(kernel @ BETA_OMEGA) / dc], axis=-1)


def units(exact):
    """What the misses are divided by: the number itself, but 1 for S; and NaN where it means nothing."""
    weight, rate, dc, seebeck = exact
    of_a_metal = [weight, rate] if 0 < weight < 1 else [np.nan, np.nan]
    return np.array([*of_a_metal, dc, 1 if abs(seebeck) > 1e-3 else np.nan])
