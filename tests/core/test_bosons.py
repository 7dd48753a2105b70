"""Susceptibilities: the slow weight, and the symmetry about β/2."""

import numpy as np
import pytest
from known import covered
from lehmann import band, bosonic_frequencies, scatter

from triqs_avgpade import continue_data, continue_tau

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")

BETA, ETA = 14.0, 0.03
TAU, NU = np.linspace(0, BETA, 281), bosonic_frequencies(BETA, 120)
OMEGA = np.linspace(0.01, 6, 300)
HALF = len(TAU) // 2 + 1

MODE = band(1, 3, 0.3).even()
METAL = band(-1, 1, 0.5) + MODE


def measured(spectrum, noise):
    """χ(τ) and χ(iνₙ) of one measurement."""
    errors = scatter(len(TAU), noise)
    errors = (errors + errors[::-1]) / np.sqrt(2)
    in_frequency = spectrum.chi(NU).real + TAU[1] * np.fft.fft(errors[:-1]).real[: len(NU)]
    return spectrum.chi_of_time(TAU, BETA) + errors, in_frequency


def in_each_form(spectrum, noise):
    in_time, in_frequency = measured(spectrum, noise)
    return [
        continue_tau(TAU, in_time, OMEGA, ETA, beta=BETA, bosonic=True),
        continue_tau(TAU[:HALF], in_time[:HALF], OMEGA, ETA, beta=BETA, bosonic=True),
        continue_data(NU, in_frequency, OMEGA, ETA),
    ]


def error_over_omega(values, exact, omega=OMEGA):
    return abs((values - exact).imag / omega).sum() / abs(exact.imag / omega).sum()


def static_response(result):
    """Re χ(0 + iη) and its error."""
    return result.fermi_level.value.real, result.fermi_level.draws[:, 0].real.std()


@pytest.fixture(scope="module")
def metals():
    return in_each_form(METAL, 1e-4)


def test_all_times_half_of_them_and_frequencies_give_one_answer(metals):
    exact = METAL.chi(OMEGA + 1j * ETA)
    for result in metals:
        assert error_over_omega(result.values, exact) < 0.2
        assert error_over_omega(result.values, metals[0].values) < 0.1
        assert covered(result, exact) > 0.7


def test_a_drude_peak_keeps_its_weight_and_its_dc_value(metals):
    at_zero, first = METAL.chi(1j * ETA + np.array([0, OMEGA[0]]))
    for result in metals:
        assert static_response(result)[0] == pytest.approx(at_zero.real, rel=0.03)
        assert result.values[0].imag == pytest.approx(first.imag, rel=0.25)
        assert "δ" not in str(result.verdict)


def test_a_window_from_zero_up_is_no_reason_for_a_warning(metals):
    assert [result.verdict.doubts for result in metals] == [(), (), ()]


def test_the_trusted_range_holds_for_chi_over_omega(metals):
    exact = METAL.chi(OMEGA + 1j * ETA).imag / OMEGA
    for result in metals:
        inside = result.verdict.trusted[1] >= OMEGA
        miss = abs(result.values.imag / OMEGA - exact) / np.maximum(exact, exact.mean())
        assert inside.any() and miss[inside].max() < 0.4


@pytest.mark.parametrize("width", [0.03, 0.12])
def test_the_band_shows_that_a_peak_narrower_than_the_temperature_is_not_resolved(width):
    spectrum = band(-width, width, 0.7, 3, 3) + MODE
    exact = spectrum.chi(np.array([1j * ETA]))[0].real
    for result in in_each_form(spectrum, 1e-3):
        value, error = static_response(result)
        assert abs(value - exact) < 3 * error
        assert result.fit[0].real == pytest.approx(1, rel=0.01)


def test_half_of_the_times_are_mirrored_unless_the_user_says_otherwise():
    one_sided, omega = band(0.6, 2.8, 0.5), np.linspace(-5, 5, 200)
    values = one_sided.chi_of_time(TAU[:HALF], BETA) + scatter(HALF, 1e-5)
    mirrored, plain = (
        continue_tau(TAU[:HALF], values, omega, ETA, beta=BETA, bosonic=True, symmetric=symmetric)
        for symmetric in (None, False)
    )
    np.testing.assert_allclose(mirrored.values, mirrored.values[::-1].conj(), atol=1e-6)
    assert "β − τ" in str(mirrored.verdict) and "β − τ" not in str(plain.verdict)
    assert error_over_omega(plain.values, one_sided.chi(omega + 1j * ETA), omega) < 0.2


def test_a_function_that_is_no_autocorrelation_keeps_its_two_sides():
    spectrum, omega = band(0.3, 2.5, 0.6) + band(-2, -1, 0.15), np.linspace(-5, 5, 200)
    values = spectrum.chi_of_time(TAU, BETA) + scatter(len(TAU), 1e-5)
    result = continue_tau(TAU, values, omega, ETA, beta=BETA, bosonic=True)
    assert error_over_omega(result.values, spectrum.chi(omega + 1j * ETA), omega) < 0.2
    assert not result.verdict.doubts


def test_the_band_holds_a_delta_that_the_data_do_not_demand():
    in_time, _ = measured(MODE, 1e-3)
    value, error = static_response(
        continue_tau(TAU, in_time + 0.5 / BETA, OMEGA, ETA, beta=BETA, bosonic=True)
    )
    assert abs(value - 0.3) < 2 * error < 0.5


@pytest.mark.parametrize(("weight", "noise"), [(0.5, 1e-4), (0.5, 1e-5), (30, 1e-3), (30, 1e-5)])
def test_a_delta_below_a_gap_is_reported_and_is_no_part_of_the_static_response(weight, noise):
    in_time, in_frequency = measured(MODE, noise)
    for result in (
        continue_tau(TAU, in_time + weight / BETA, OMEGA, ETA, beta=BETA, bosonic=True),
        continue_data(NU, in_frequency + weight * (NU == 0), OMEGA, ETA),
    ):
        (note,) = (note for note in result.verdict.notes if "δ" in note)
        assert float(note.split("weight ")[1].split()[0]) == pytest.approx(weight, rel=0.03)
        value, error = static_response(result)
        assert abs(value - 0.3) < max(3 * error, 0.01)
        assert error_over_omega(result.values[30:], MODE.chi(OMEGA[30:] + 1j * ETA), OMEGA[30:]) < 0.3


def test_the_error_of_the_static_response_allows_for_slow_noise():
    """As in CT-HYB, the slow noise vanishes at τ = 0, and in χ(0) is 12 times the independent noise."""
    spin = band(-0.4, 0.4, 2.0) + MODE
    exact, right = spin.chi_of_time(TAU, BETA), spin.weights.sum()
    shape = (exact[0] - exact) / (BETA * exact[0] - right)
    runs = (
        exact
        + scatter((8, len(TAU)), 1e-3)
        + 12e-3 * BETA / np.sqrt(2 * len(TAU)) * scatter((8, 1), 1, 1) * shape
    )
    singles = [continue_tau(TAU, run, OMEGA, ETA, beta=BETA, bosonic=True) for run in runs[:5]]
    pooled = continue_tau(TAU, runs.mean(axis=0), OMEGA, ETA, beta=BETA, bosonic=True, runs=runs)
    misses, bars = np.transpose(
        [(r.fit[0].real - right, r.sampler.at_zero.real.std()) for r in (*singles, pooled)]
    )
    assert 0.3 < np.sqrt(np.mean((misses / bars) ** 2)) < 1.5
    assert bars[-1] < 0.6 * bars[:-1].min()
    assert "independent runs" in str(singles[0].verdict) and "independent runs" not in str(pooled.verdict)
