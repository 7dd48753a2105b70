import numpy as np
import pytest
from known import ETA, OMEGA, TARGETS, Z, skewed, through_dyson, two_bands, white

from triqs_avgpade import ContinuationWarning, continue_data
from triqs_avgpade.models import bethe, error_measure, matsubara_frequencies

pytestmark = pytest.mark.filterwarnings("ignore:little can be trusted")

WHOLE_AXIS = np.sinh(np.linspace(-12, 12, 20001))


def damped_oscillator(z):
    return 1 / (z - 0.3 - 1.5 / (z + 0.8j))


def levels(z):
    return 0.3 / (z + 2) + 0.5 / (z - 0.4) + 0.2 / (z - 1.7)


@pytest.mark.parametrize(
    ("function", "noise", "most"),
    [(two_bands, 1e-5, 0.1), (skewed, 1e-6, 0.05), (damped_oscillator, 1e-6, 0.005), (levels, 1e-7, 0.005)],
)
def test_known_functions(function, noise, most):
    result = continue_data(Z, function(Z) + white(len(Z), noise), OMEGA, ETA)
    assert error_measure(result.values, function(TARGETS)) < most
    assert result.verdict.chi2 == pytest.approx(1, abs=0.5)
    assert result.verdict.total_weight == pytest.approx(1, abs=0.01)
    assert result.settings.kind == "green"


@pytest.mark.parametrize("function", [two_bands, skewed, damped_oscillator])
@pytest.mark.parametrize("noise", [1e-3, 1e-8, 0])
def test_causal_on_the_whole_axis_and_nearly_so_before_it_is_clipped(function, noise):
    result = continue_data(Z, function(Z) + white(len(Z), noise), WHOLE_AXIS, 1e-9, poles=True)
    members, axis = result.members, WHOLE_AXIS[:, None] + 1e-9j
    assert result.values.imag.max() <= 0
    for place in np.flatnonzero(members.kept):
        poles, residues = members.poles[place], members.residues[place]
        negative = np.maximum((1 / (axis - poles) @ residues).imag, 0) @ np.gradient(WHOLE_AXIS) / np.pi
        assert poles.imag.max() <= 0 and negative <= 2e-3 * residues.sum().real


def test_the_answer_is_the_weighted_sum_of_rational_members():
    result = continue_data(Z, 2 + skewed(Z) + white(len(Z), 1e-4), OMEGA, ETA, poles=True)
    table = result.members
    values = [1 / (TARGETS[:, None] - p) @ r for p, r in zip(table.poles, table.residues, strict=True)]
    assert table.kept.sum() > 1
    np.testing.assert_allclose(result.static + table.weight @ values, result.values, atol=1e-7)
    variance = table.weight @ (np.imag(values) - result.values.imag) ** 2
    np.testing.assert_allclose(result.spread, np.sqrt(variance), atol=1e-7)


def test_noise_that_grows_as_omega_squared():
    z = matsubara_frequencies(20, 1000)
    result = continue_data(z, through_dyson(5 + 3 * skewed(z), z, 1e-4), OMEGA, ETA)
    assert result.static == pytest.approx(5, abs=0.02)
    assert result.verdict.n_used < 500
    assert error_measure(result.values, 3 * skewed(TARGETS)) < 0.25


def test_the_band_covers_the_truth_without_being_wide():
    exact, covered, widths = skewed(TARGETS).imag, [], []
    for seed, noise in enumerate([1e-3, 1e-4, 1e-5, 1e-6] * 3):
        result = continue_data(Z, skewed(Z) + white(len(Z), noise, seed), OMEGA, ETA)
        miss = abs(result.values.imag - exact)
        covered.append(exact[miss <= 2 * result.uncertainty].sum() / exact.sum())
        widths.append(result.uncertainty.sum() / miss.sum())
    assert np.mean(covered) > 0.8
    assert np.median(widths) < 4


def test_known_moments_are_kept():
    z = matsubara_frequencies(20, 300)
    noisy = through_dyson(2 + two_bands(z), z, 1e-3)
    result = continue_data(z, noisy, OMEGA, ETA, static=2, moments=[1, 0, 2.2], poles=True)
    best = result.members.weight.argmax()
    second = (result.members.residues[best] @ result.members.poles[best] ** 2).real
    assert result.static == 2
    assert result.verdict.total_weight == pytest.approx(1, abs=1e-3)
    assert second == pytest.approx(2.2, abs=0.005)


def test_given_errors_are_used():
    errors = np.where(np.arange(len(Z)) == 2, 1.0, 1e-6)
    result = continue_data(Z, damped_oscillator(Z) + errors * white(len(Z), 0.1), OMEGA, ETA, errors=errors)
    assert error_measure(result.values, damped_oscillator(TARGETS)) < 0.01


def test_errors_far_above_the_scatter_are_noted():
    noisy = two_bands(Z) + white(len(Z), 1e-5)
    right, large = (continue_data(Z, noisy, OMEGA, ETA, errors=errors) for errors in (1e-5, 1e-3))
    assert "too large" in str(large.verdict) and "too large" not in str(right.verdict)


@pytest.mark.parametrize("slope", [-2e-6, 2e-6])
def test_sharp_levels_survive_a_drift(slope):
    energies = np.random.default_rng(2).normal(0, 2, 14)
    values, exact = (np.mean(1 / (z[:, None] - energies), axis=1) for z in (Z, TARGETS))
    result = continue_data(Z, values + slope * Z, OMEGA, ETA, "self_energy", sharp=True)
    assert result.verdict.total_weight == pytest.approx(1, rel=0.01)
    assert error_measure(result.values, exact) < 0.6


def test_sharp_gives_a_sharper_answer():
    def close_levels(z):
        return sum(1 / (z - energy) for energy in (-2.4, -1.6, 1.5, 2.5))

    def peak_and_error(sharp):
        inputs = (close_levels(Z) + white(len(Z), 3e-4, seed) for seed in range(4))
        results = [continue_data(Z, values, OMEGA, ETA, sharp=sharp) for values in inputs]
        assert not sharp or set(results[0].members.family) == {"level", "pade"}
        return np.mean(
            [(r.spectrum.max(), error_measure(r.values, close_levels(TARGETS))) for r in results], 0
        )

    peak_ratio, error_ratio = peak_and_error(True) / peak_and_error(False)
    assert peak_ratio > 1.5 and error_ratio < 0.7


def test_twenty_frequencies_are_enough():
    z = matsubara_frequencies(10, 20)
    result = continue_data(z, 3 + skewed(z) + white(20, 1e-5), OMEGA, ETA)
    assert result.static == pytest.approx(3, abs=1e-3)
    assert error_measure(result.values, skewed(TARGETS)) < 0.1


def test_a_symmetric_input_gives_a_symmetric_spectrum():
    values = (skewed(Z) - skewed(Z).conj()) / 2 + white(len(Z), 1e-4)
    spectrum = continue_data(Z, 1 + values, OMEGA, ETA).spectrum
    np.testing.assert_allclose(spectrum, spectrum[::-1], atol=1e-10)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_bosonic_function_has_a_spectrum_with_the_sign_of_omega(sign):
    def susceptibility(z):
        return sign / (2.25 - z**2 - 0.8j * z)

    z = 2j * np.pi / 40 * np.arange(200)
    result = continue_data(z, susceptibility(z) + white(200, 1e-6).real, OMEGA, ETA)
    np.testing.assert_allclose(result.values, susceptibility(TARGETS), atol=5e-3)
    assert np.all(sign * OMEGA * result.values.imag >= -1e-12)


@pytest.mark.parametrize(
    ("values", "omega", "options", "doubt"),
    [
        (1 / (Z - 1) - 0.5 / (Z + 0.1), OMEGA, {}, "acausal"),
        (two_bands(Z), np.linspace(0, 1, 50), {}, "window holds only"),
        (1 + white(len(Z), 1e-3), OMEGA, {}, "little can be trusted"),
        (two_bands(Z) + white(len(Z), 1e-3), OMEGA, {"errors": 1e-6}, "does not reproduce"),
        (1 + two_bands(Z), OMEGA, {"kind": "green"}, "static part that was assumed"),
        (
            np.where(np.arange(len(Z)) == 19, -1e-9j, -bethe(Z)),
            OMEGA,
            {"errors": 1e-3, "kind": "green"},
            "no member is physical",
        ),
    ],
)
def test_doubts_are_warned_of_and_the_answer_stays_causal(values, omega, options, doubt):
    with pytest.warns(ContinuationWarning) as caught:
        result = continue_data(Z, values, omega, ETA, **options)
    assert any(doubt in str(warning.message) for warning in caught)
    assert doubt in str(result.verdict)
    assert result.values.imag.max() <= 0
