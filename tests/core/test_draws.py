"""The draws give bars of the right size near ω = 0, and a band without needles that holds far from it."""

import numpy as np
import pytest
from known import ETA, OMEGA, Z, covered, leggauss, skewed, through_dyson, white

from triqs_avgpade import continue_data, quasiparticle
from triqs_avgpade.models import bethe, error_measure, matsubara_frequencies

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")


def warm_liquid(z, beta, scale):
    """ρ = (ω² + π²T²) e^(−|ω|/scale) smoothed at 0, heavier above, with weight 2. Also ρ(0)."""
    x, weights = leggauss(800)
    energies, steps = np.sinh(5 * x) / 8, weights * np.cosh(5 * x) * 5 / 8
    thermal = (np.pi / beta) ** 2
    rho = (energies**2 + thermal) / np.cosh(energies / scale) * (1 + 0.3 * np.tanh(energies))
    return 1 / (z[:, None] - energies) @ (2 * rho * steps / (rho @ steps)), 2 * thermal / (rho @ steps)


def test_the_bars_of_z_and_the_rate_are_a_few_times_their_misses():
    rows = []
    for seed, (beta, scale) in enumerate([(20, 0.6), (40, 0.4), (60, 0.8)] * 4):
        z = matsubara_frequencies(beta, 300)
        sigma, at_zero = warm_liquid(z, beta, scale)
        near, _ = warm_liquid(np.array([0.004j, 0.008j]), beta, scale)
        weight = 1 / (1 - np.diff(near.imag).item() / 0.004)
        result = continue_data(z, through_dyson(sigma, z, 3e-5, seed), OMEGA, ETA)
        found = quasiparticle(result, broadened=False)
        misses = found.weight - weight, found.scattering_rate - weight * np.pi * at_zero
        rows.append(np.abs(misses) / [found.weight_error, found.scattering_rate_error])
        assert found.weight_error < 0.1 * weight
    assert np.mean(np.array(rows) < 2) >= 0.85
    assert np.median(rows, axis=0).min() > 0.2


@pytest.mark.parametrize("seed", range(4))
def test_the_band_of_an_insulators_bands_has_no_needles(seed):
    def bands(z):
        return skewed(2 * (z - 1.5)) + skewed(2 * (z + 2))

    result = continue_data(Z, bands(Z) + white(len(Z), 2e-3, seed), np.linspace(-4, 4, 1601), 0.01, "green")
    assert result.uncertainty.max() < 0.6 * abs(result.values.imag).max()


def test_the_band_shows_what_hot_data_cannot_resolve():
    shares = []
    for seed in range(10):
        rng, z = np.random.default_rng(seed), matsubara_frequencies(1.5, 80)
        centres, widths = rng.uniform(-2.5, 2.5, 3), rng.uniform(0.4, 0.9, 3)

        def bands(z, centres=centres, widths=widths):
            return (
                sum(
                    skewed((z - centre) / width) / width
                    for centre, width in zip(centres, widths, strict=True)
                )
                / 3
            )

        result = continue_data(z, bands(z) + white(80, 1e-5, seed), OMEGA, 0.1, "green")
        shares.append(covered(result, bands(OMEGA + 0.1j)))
    assert np.mean(shares) > 0.85


def ladder(z):
    """Two chains, whose four band edges diverge."""
    return sum(0.5 / (np.sqrt(z - centre - 1) * np.sqrt(z - centre + 1)) for centre in (-0.4, 0.7))


def impurity_in_a_band(z):
    return 1 / (z - 0.4 - 0.25 * bethe(z) - 0.3 * bethe(z / 2.5))


@pytest.mark.parametrize("function", [ladder, impurity_in_a_band])
def test_a_clean_continuum_is_no_worse_than_by_the_papers_recipe(function):
    z, omega = matsubara_frequencies(60, 500), np.linspace(-3, 3, 601)
    auto, paper = (continue_data(z, function(z), omega, 0.01, preset=name) for name in ("auto", "paper"))
    exact = function(omega + 0.01j)
    assert error_measure(auto.values, exact) < 1.3 * error_measure(paper.values, exact)
    assert covered(auto, exact) > 0.7  # all draws round the edges off alike
