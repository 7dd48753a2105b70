"""Random self-energies with the looks of DMFT. None is made of a line shape that `auto` has.

Each returns a spectrum as energies and weights, as those of `families` do.
"""

from functools import reduce

import families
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
    return inverted(spectrum, rng)


def doped_mott(rng, beta):
    """The same for a band that the quasiparticles cling to, and a far one; their tails meet in the gap."""
    side, gap = rng.choice([-1, 1]), rng.uniform(2, 4.5)
    near, far = (
        logarithmic_bump(-side * rng.uniform(0.5, 1.2), rng.uniform(0.4, 0.7)),
        logarithmic_bump(side * gap, rng.uniform(0.12, 0.3)),
    )
    peak = any_bump(rng, side * rng.uniform(0, 0.2), rng.uniform(0.12, 0.35))
    floor = rng.uniform(0.002, 0.05) * any_bump(rng, side * gap / 2, gap / 2)
    return inverted(rng.uniform(0.3, 1) * peak + near + rng.uniform(0.5, 1) * far + floor, rng)


def warm_three_peaks(rng, beta):
    return warmed(three_peaks_inverted(rng, beta)[1], beta)


def warm_doped_mott(rng, beta):
    return warmed(doped_mott(rng, beta)[1], beta)


def warmed(spectrum, beta):
    """Broadened by the thermal kernel βω / sinh(βω/2) of a scattered pair, as interactions are."""
    x = np.clip(beta * abs(GRID) / 2, 1e-9, 300)
    return GRID, convolve(spectrum, unit(x / np.sinh(x)))


def logarithmic_bump(centre, width):
    return unit(np.exp(-((np.log(np.maximum(GRID / centre, 1e-9)) / width) ** 2) / 2))


def inverted(spectrum, rng):
    """The spectrum of Σ on a Bethe lattice whose hopping leaves a little scattering where G is largest."""
    green = on_grid(unit(spectrum))
    sigma = -1 / green - green / abs(green).max() ** 2 * rng.uniform(0.85, 0.99)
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
    thermal = GRID**2 + rng.choice([0, 1]) * (np.pi / beta) ** 2  # NRG and DMRG often work at T = 0
    return GRID, (bumps + 0.2 * any_bump(rng, 0, 2)) * thermal / (thermal + rng.uniform(0.1, 0.6) ** 2)


# Held out


def phonons(rng, beta):
    """Steps at the energies of two phonons, on a band with hard edges and weak electronic scattering."""
    x = (GRID - rng.normal(0, 0.4)) / rng.uniform(1.5, 3)
    band = unit(np.maximum(1 - x**4, 0) ** rng.uniform(0.3, 1))
    steps = sum(expit(beta * (abs(GRID) - energy)) for energy in rng.uniform(0.05, 0.5, 2))
    return GRID, unit(band * steps) + rng.uniform(0.2, 1) * unit(second_order(band, beta))


def mott_pole(rng, beta):
    """An insulator: the pole between two Hubbard bands, and what the bands leave beside it."""
    gap, shift = rng.uniform(1.6, 3), rng.normal(0, 0.3)
    bands = [any_bump(rng, shift + sign * gap, rng.uniform(0.35, 0.55)) for sign in (-1, 1)]
    return inverted(bands[0] + bands[1] + 1e-3 * any_bump(rng, shift, 1), rng)


def small_impurity(rng, beta):
    """Hubbard's atom on three bath levels, diagonalised, with its lines broadened as NRG does."""
    u, filling, bath = (
        rng.uniform(1.5, 5),
        rng.uniform(0.2, 0.5),
        np.array([-1, 0.05, 1]) * rng.uniform(0.4, 1),
    )
    lower, sign = np.array([[0, 1], [0, 0]]), np.diag([1, -1])
    c = [reduce(np.kron, [sign] * k + [lower] + [np.eye(2)] * (7 - k)) for k in range(8)]
    h = u * c[0].T @ c[0] @ c[4].T @ c[4]
    for spin in (0, 4):
        h = h - filling * u * c[spin].T @ c[spin]
        for k, energy in enumerate(bath, spin + 1):
            h = h + energy * c[k].T @ c[k] + 0.3 * (c[spin].T @ c[k] + c[k].T @ c[spin])
    energies, states = np.linalg.eigh(h)
    boltzmann = np.exp(-beta * (energies - energies[0]))
    weights = (states.T @ c[0] @ states) ** 2 * (boltzmann[:, None] + boltzmann)
    strong = weights > 1e-4 * weights.max()
    lines = zip((energies - energies[:, None])[strong], weights[strong], strict=True)
    return inverted(
        sum(w * unit(1 / np.cosh(np.clip((GRID - e) / (0.06 + 0.2 * abs(e)), -40, 40))) for e, w in lines),
        rng,
    )


DEVELOPMENT = [
    doped_perturbation, three_peaks_inverted, doped_mott, warm_three_peaks, warm_doped_mott,
    spin_fluctuations, lumpy_liquid,
    families.dmft_self_energy, families.alloy, families.gapped, families.pole_in_gap, families.long_tails,
]  # fmt: skip
HELD_OUT = [phonons, mott_pole, small_impurity, families.polaron]
