"""Bands that the data hardly reach are used, or warned of. They are never lost in silence."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import white
from lehmann import band, scatter

from triqs_avgpade import continue_data, continue_tau
from triqs_avgpade.models import matsubara_frequencies

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")

OMEGA, ETA = np.linspace(-7, 7, 141), 0.1
BANDS = band(-3.4, -1.6, 0.45, 1, 2) + band(1.4, 3.8, 0.55, 2, 3)


def warns_of(result, words):
    return any(words in doubt for doubt in result.verdict.doubts)


def mott_pole_and_bands(z, share):
    return share / z + (1 - share) * BANDS.green(z)


@pytest.mark.parametrize(("kind", "static"), [("green", 0), ("self_energy", 1.7)])
def test_bands_beyond_a_pole_at_zero_are_fitted(kind, static):
    z = matsubara_frequencies(600, 200)  # up to 2.1
    result = continue_data(z, static + mott_pole_and_bands(z, 0.3) + white(200, 3e-5), OMEGA, ETA, kind)
    assert result.verdict.chi2 < 2
    assert result.verdict.total_weight == pytest.approx(1, abs=0.15)
    assert result.static == pytest.approx(static, abs=0.02)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.floats(0.1, 0.7), st.integers(12, 300), st.sampled_from(["green", "self_energy"]))
def test_wherever_the_frequencies_end_the_weight_is_found_or_warned_of(share, count, kind):
    z = matsubara_frequencies(500, count)
    result = continue_data(z, mott_pole_and_bands(z, share) + white(count, 1e-4), OMEGA, ETA, kind)
    assert abs(result.verdict.total_weight - 1) < 0.1 or warns_of(result, "give higher")


def test_a_term_in_z_as_large_as_a_hubbard_band_gives_is_warned_of():
    z = matsubara_frequencies(40, 100)
    values = 1 + band(-1, 1).green(z) + white(100, 1e-6)
    large, small = (continue_data(z, values - s * z, OMEGA, ETA, "self_energy") for s in (2e-2, 2e-5))
    assert warns_of(large, "give higher") and not small.verdict.doubts


@pytest.mark.parametrize(("beta", "count", "constant"), [(160, 1601, 0.03), (90, 3001, 0.01)])
def test_a_gapped_response_with_a_constant_at_low_temperature(beta, count, constant):
    tau, gapped = np.linspace(0, beta, count), BANDS.even()
    values = gapped.chi_of_time(tau, beta) + constant + scatter(count, 5e-5)
    result = continue_tau(tau, values, OMEGA, ETA, beta=beta, bosonic=True)
    in_gap = abs(OMEGA) < 0.8
    assert not result.verdict.doubts
    np.testing.assert_allclose(result.values[in_gap], gapped.chi(OMEGA + 1j * ETA)[in_gap], atol=0.01)
    assert result.delta[0].real == pytest.approx(beta * constant, rel=0.01)


def test_the_ends_of_coarse_times_are_used_and_the_step_is_warned_of():
    tau, metal = np.linspace(0, 400, 101), BANDS + band(-0.3, 0.4, 0.5)
    result = continue_tau(tau, metal.green_of_time(tau, 400) / 1.5 + scatter(101, 1e-4), OMEGA, ETA)
    assert result.verdict.total_weight == pytest.approx(1, abs=0.02)
    assert warns_of(result, "too coarse")


def test_fine_times_are_not_called_coarse_and_ends_that_are_off_stay_out():
    tau = np.linspace(0, 20, 401)
    values = BANDS.green_of_time(tau, 20) + scatter(401, 1e-4)
    values[[0, -1]] += 0.01  # as after an adjustment to the sum rule
    verdict = continue_tau(tau, values, OMEGA, ETA, beta=20).verdict
    assert not verdict.doubts and "ends lie off the curve" in str(verdict)
    assert verdict.total_weight == pytest.approx(1, abs=0.003)
