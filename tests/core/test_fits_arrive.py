"""Where a causal function fits the input, the answer does too."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import white
from lehmann import Spectrum, band

from triqs_avgpade import continue_data
from triqs_avgpade.models import error_measure, matsubara_frequencies

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")

OMEGA, ETA = np.linspace(-8, 8, 321), 0.1
LEVELS = Spectrum(np.array([-2.7, -0.9, 0.6, 1.4, 3.1]), np.array([0.9, 0.2, 0.15, 0.5, 1.25]))


def bands_and_levels(seed):
    """Two bands, whose edges may diverge, and three levels of very different weights."""
    rng = np.random.default_rng(seed)
    first, second = (band(*np.sort(rng.uniform(-4, 4, 2)), 0.5, *rng.uniform(-0.5, 3, 2)) for _ in range(2))
    return first + second + Spectrum(rng.uniform(-5, 5, 3), 10 ** rng.uniform(-3, 0, 3))


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.floats(5, 100), st.floats(-7, -3))
def test_any_spectrum_is_fitted_within_its_noise(seed, beta, exponent):
    z, noise = matsubara_frequencies(beta, 300), 10**exponent
    result = continue_data(z, bands_and_levels(seed).green(z) + white(len(z), noise, seed), OMEGA, ETA)
    assert np.sqrt(np.mean(abs(result.fit - result.data)[:50] ** 2)) < 3 * noise
    assert not any("causal" in doubt for doubt in result.verdict.doubts)


@pytest.mark.parametrize("seed", range(2))
def test_precise_data_on_a_sparse_grid_are_fitted_to_many_digits(seed):
    z = matsubara_frequencies(80, 3000)[np.unique(np.geomspace(1, 3000, 45).astype(int)) - 1]
    result = continue_data(z, bands_and_levels(seed).green(z), OMEGA, ETA, "green")
    assert abs(result.fit - result.data).max() < 1e-5 * abs(result.data).max()


@pytest.mark.parametrize("lost", [3e-8, -1e-5])
@pytest.mark.parametrize("spectrum", [LEVELS, band(-3, 2, 3)], ids=["levels", "band"])
def test_a_tiny_term_in_z_leaves_the_static_part_and_the_weight(spectrum, lost):
    """Exact diagonalisation drops small weights from G, and Dyson's equation makes a term in z of that."""
    z = matsubara_frequencies(8, 4000)
    weiss = z + 1.5 - 0.6 / (z - 0.3)
    result = continue_data(z, weiss - (weiss - 1.7 - spectrum.green(z)) / (1 - lost), OMEGA, ETA)
    assert result.static == pytest.approx(1.7, abs=1e-3)
    assert result.verdict.total_weight == pytest.approx(3, rel=5e-3)
    assert error_measure(result.values, spectrum.green(OMEGA + 1j * ETA)) < 0.05


@pytest.mark.parametrize(("energy", "noise"), [(8, 1e-10), (12, 1e-12)])
def test_precise_data_that_end_near_their_levels_are_fitted_at_every_seed(energy, noise):
    def pair(z):
        return 0.5 / (z - energy - 0.1) + 0.5 / (z - energy + 0.1)

    z, omega = matsubara_frequencies(100, 256), np.linspace(-1, 14, 301)
    for seed in range(15):
        real, imag = 1 + noise * np.random.default_rng(seed).normal(size=(2, len(z)))
        result = continue_data(z, pair(z).real * real + 1j * pair(z).imag * imag, omega, 0.1)
        assert error_measure(result.values, pair(omega + 0.1j)) < 0.05


@pytest.mark.parametrize("count", [9, 13])
def test_any_number_of_nodes_is_padded_for_the_kernels(count):
    z = 1j * np.pi / 5 * (2 * np.arange(count) + 1)
    values = 1 / (z - 0.3 + 0.8j) + np.random.default_rng(0).normal(size=(count, 2)) @ [1e-4, 1e-4j]
    result = continue_data(z, values, np.linspace(-9, 9, 61), 0.1, "green", errors=1e-4)
    assert result.verdict.chi2 < 3
