"""Random self-energies with the looks of DMFT. None is made of a line shape that `auto` has.

Each returns a spectrum as energies and weights, as those of `families` do.
"""

import numpy as np
from families import GRID, any_bump, bethe_green, convolve, on_grid, second_order, spectrum_of, unit
from scipy.special import expit


def doped_perturbation(rng, beta):
    """Iterated perturbation theory away from half filling, in the form that has the right atomic limit."""
    u, half_width, filling = rng.uniform(1.5, 4.5), rng.uniform(0.8, 1.4), rng.uniform(0.3, 0.47)
    level, green = rng.uniform(0, 0.6) * half_width, bethe_green(GRID + 0.02j, half_width)
    asymmetry = rng.choice([-1, 1]) * rng.uniform(0.3, 1.5) * (0.5 - filling) * 8 / u
    for _ in range(12):
        bath = spectrum_of(1 / (GRID + 0.004j - 0.1 * level - half_width**2 / 4 * green))
        bare = u**2 * on_grid(second_order(bath, beta))
        sigma = bare / (1 - asymmetry * bare)
        at_zero = sigma[len(GRID) // 2].real
        green = (green + bethe_green(GRID - level * (0.5 - filling) - sigma + at_zero, half_width)) / 2
    return GRID, spectrum_of(sigma) / np.cosh(GRID / 6) ** 2


def three_peaks_inverted(rng, beta):
    """What Dyson's equation makes of a quasiparticle peak between two Hubbard bands."""
    shift, gap = rng.choice([0, 1]) * rng.uniform(-1, 1), rng.uniform(1.2, 2.4)
    bands = [any_bump(rng, gap * (shift * 0.6 + sign), rng.uniform(0.35, 0.7)) for sign in (-1, 1)]
    peak = any_bump(rng, rng.normal(0, 0.03), rng.uniform(0.08, 0.3))
    spectrum = rng.uniform(0.2, 1) * peak + (1 - 0.3 * shift) * bands[0] + (1 + 0.3 * shift) * bands[1]
    green = on_grid(unit(spectrum))
    sigma = -1 / green - green / abs(green[len(GRID) // 2]) ** 2 * rng.uniform(0.85, 0.99)
    return GRID, np.maximum(-sigma.imag - 0.004, 0) / np.cosh(GRID / 4) ** 2


def spin_fluctuations(rng, beta):
    """Electrons that scatter off a soft and a hard boson, as in a Hund's metal."""
    band = any_bump(rng, rng.normal(0, 0.5), rng.uniform(0.6, 1.5))
    soft, hard = rng.uniform(0.1, 0.6), rng.uniform(1.5, 3.5)
    modes = rng.uniform(0.05, 0.5) * unit(GRID**2 * np.exp(-abs(GRID) / soft * 2))
    modes += unit(any_bump(rng, hard, hard / 4) * (GRID > 0) * np.tanh(GRID) ** 2) * 2 * (GRID > 0)
    emitted = modes * (GRID > 0)
    above, below = (
        convolve(band * expit(beta * GRID), emitted),
        convolve(band * expit(-beta * GRID), emitted[::-1]),
    )
    return GRID, above + rng.uniform(0.5, 1.5) * below + 0.02 * rng.random() * band


def lumpy_liquid(rng, beta):
    """Two to five skewed bumps, broader farther out, under the dip of a Fermi liquid."""
    centres = rng.choice([-1, 1], 5) * rng.uniform(0.6, 2, 5) ** 2 * [1, -1, 1, -1, 1]
    bumps = sum(
        rng.lognormal(0, 0.6) * any_bump(rng, centre, abs(centre) * rng.uniform(0.15, 0.5))
        for centre in centres[: rng.integers(2, 6)]
    )
    thermal = GRID**2 + (np.pi / beta) ** 2
    return GRID, (bumps + 0.2 * any_bump(rng, 0, 2)) * thermal / (thermal + rng.uniform(0.1, 0.6) ** 2)
