"""What is assumed about the errors of solver data, with all the constants of those assumptions.

An error has up to four parts. All but the drift are Gaussian, and make the covariance of the fit.

| part        | what it is                                   | its size comes from                         |
|-------------|----------------------------------------------|---------------------------------------------|
| independent | scatter from point to point, and rounding    | the user, the runs, or `noise`              |
| smooth      | what a filter or a joined tail leaves        | `auto.likelihood.hidden_errors`             |
| slow        | Monte Carlo noise that looks like a spectrum | the runs, or else the constants below       |
| drift       | a term in z, a constant Im f, a polynomial   | a free fit, if `hidden_errors` asks for one |

Where a part cannot be measured it follows a *law*: a dependence on the frequency, up to one factor. Both
estimates try a few laws, and weight them by their likelihood.
"""

import numpy as np

from ..numerics.arrays import Array

# The slow noise of CT-HYB looks like a few poles near ω = 0, of random weight. It makes the error of the
# first frequency some times that of the others.
SLOW_ENERGIES = np.array([-9.0, -3, -1, 1, 3, 9])  # in units of the lowest frequency
SLOW_SIZE = 1.5  # of the pole at −1, in units of the independent noise
SLOW_CONSTANT = 4.0  # a boson also has a random constant in τ: the error of χ(iν₀) over that of χ(iν₁)
PRIOR_RUNS = 2.0  # that these guesses are worth beside real runs
_SLOW_OVER_WHITE = 32.0  # see `slow_noise_of_boson`. Runs of tests/benchmarks/single_runs.py have 5 to 70
_MOST_SLOW_NOISE = 0.3  # relative

_HYBRIDISATIONS = (2, 6, 18, 54)  # in units of the lowest frequency: from a hot to a cold metal
_KNEES = (0.5, 1.5, 5, 15)  # in units of the extent: from where on the errors of a filter grow faster


def _through_dyson(height: Array, size: Array, hybridisation: float) -> Array:
    """Noise on G reaches Σ as δG / G², and |1/G| = |z − Σ − Δ| is about the sum of the three sizes."""
    return (height + size + hybridisation) ** 2


def laws_of_scatter(z: Array, dynamic: Array, is_self_energy: bool, may_be_relative: bool) -> Array:
    """How the independent errors may vary.

    Parameters
    ----------
    z, dynamic
        The frequencies, and the function less its static part, of shape (n_z,).
    is_self_energy
        Whether the noise is known to have come through Dyson's equation. Otherwise it may be constant too.
    may_be_relative
        Whether it may also be in proportion to |f|, or to Re f and Im f apart.

    Returns
    -------
    Array
        Of shape (n_laws, 2, n_z), for Re f and Im f. The largest value of each law is 1.
    """
    height, size = abs(z), abs(dynamic)
    laws = [np.tile(_through_dyson(height, size, factor * height[0]), (2, 1)) for factor in _HYBRIDISATIONS]
    if not is_self_energy:
        laws.append(np.ones((2, len(z))))
        if may_be_relative:
            laws += [np.array([size, size]), abs(np.array([dynamic.real, dynamic.imag]))]
    return np.array([law / law.max() + 1e-9 for law in laws if law.any()])


def laws_of_smooth_errors(height: Array, size: Array, weight: float, extent: float, kind: str) -> Array:
    """How the smooth errors may vary.

    Parameters
    ----------
    height, size
        |z| and |Im f|, of shape (n_z,).
    weight, extent
        The total weight of the spectrum, and about its half-width.
    kind
        "self_energy", "boson" for a quotient (χ(z) − χ(0)) / z, or any other.

    Returns
    -------
    Array
        Of shape (n_laws, n_z), for Re f and Im f alike. The first is the usual one for this `kind`.
    """
    # Σ becomes an energy if its weight is taken for half the square of its extent, so that units drop out.
    dyson, flat = _through_dyson(height, size / weight * extent**2 / 2, extent / 3), np.ones(len(height))
    usual, other = {"self_energy": (dyson, flat), "boson": (1 / height, flat)}.get(kind, (flat, dyson))
    steep = [dyson * (1 + (height / extent / knee) ** 3) for knee in _KNEES]
    return np.array([usual, other, np.sqrt(dyson), 1 / (height + extent), *steep])


def slow_noise_of_boson(white: float, at_zero: float, rest: float, n_runs: int) -> float:
    """The relative error of the size of a bosonic χ, from slow Monte Carlo noise.

    Such noise moves weight between χ(iν₀), `at_zero`, and the sum over all other frequencies, `rest`, while
    their total β χ(τ = 0) hardly changes. So it grows with the smaller share of the two. `white` is the
    independent noise of one Matsubara value. The more runs there are, the less this guess counts.
    """
    error = _SLOW_OVER_WHITE * white * min(at_zero, rest) / (at_zero + rest)
    return min(error / at_zero * np.sqrt(PRIOR_RUNS / (PRIOR_RUNS + n_runs - 1)), _MOST_SLOW_NOISE)
