"""A matrix is fitted as a matrix, from any form of input; and so is a function that changes sign."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import covered, white
from lehmann import band, bosonic_frequencies, scatter
from scipy.linalg import block_diag
from scipy.stats import unitary_group

from triqs_avgpade import continue_data, continue_tau
from triqs_avgpade.auto.ensemble import fit_channel
from triqs_avgpade.jobs.batch import continue_many
from triqs_avgpade.matrices.elements import elements_of
from triqs_avgpade.matrices.polarisation import Direction, Part
from triqs_avgpade.models import error_measure, matsubara_frequencies
from triqs_avgpade.numerics.arrays import adjoint, hermitian_part, spectral_matrix
from triqs_avgpade.preparation.problem import checked_problem
from triqs_avgpade.preparation.samples import Samples
from triqs_avgpade.settings import make_settings

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")

BETA, ETA = 25.0, 0.08
Z, NU, TAU = matsubara_frequencies(BETA, 150), bosonic_frequencies(BETA, 100), np.linspace(0, BETA, 251)
OMEGA = np.linspace(-5, 5, 120)
TARGETS = OMEGA + 1j * ETA
SEEDS = st.integers(0, 10**6)


class Bands:
    """Three bands for each orbital. Each band has a fixed direction, which leans towards the others."""

    def __init__(self, size, leaning, seed):
        rng = np.random.default_rng(seed)
        centres = np.repeat([-2, 0, 2], size) + rng.normal(0, 0.3, 3 * size)
        self.spectra = [band(c - 1.2, c + 1.2, rng.uniform(0.2, 0.45)) for c in centres]
        self.vectors = np.tile(np.eye(size), (3, 1)) + white((3 * size, size), leaning, seed)

    def summed(self, function):
        scalars = [function(spectrum) for spectrum in self.spectra]
        return np.einsum("kz,ki,kj->zij", scalars, self.vectors, self.vectors.conj())

    def green(self, z):
        return self.summed(lambda spectrum: spectrum.green(z))

    def green_of_time(self, tau):
        return self.summed(lambda spectrum: spectrum.green_of_time(tau, BETA))


PAIR = Bands(2, 0.15, 11)


def noisy(values, size=1e-4, seed=0):
    return values + white(values.shape, size, seed)


def from_legendre_coefficients():
    x, weights = np.polynomial.legendre.leggauss(200)
    polynomials = np.polynomial.legendre.legvander(x, 39) * np.sqrt(2 * np.arange(40) + 1)
    values = (
        BETA / 2 * np.einsum("t,tl,tij->lij", weights, polynomials, PAIR.green_of_time(BETA * (x + 1) / 2))
    )
    samples = Samples(np.arange(40), hermitian_part(noisy(values)), domain="legendre", beta=BETA)
    return next(iter(continue_many([samples], OMEGA, ETA)))


def from_runs():
    runs = PAIR.green(Z) + white((6, len(Z), 2, 2), 2e-4)
    return continue_data(Z, runs.mean(axis=0), OMEGA, ETA, runs=runs)


FORMS = {
    "frequencies": lambda: continue_data(Z, noisy(PAIR.green(Z)), OMEGA, ETA),
    "times": lambda: continue_tau(TAU, hermitian_part(noisy(PAIR.green_of_time(TAU))), OMEGA, ETA),
    "legendre": from_legendre_coefficients,
    "runs": from_runs,
}


def off_diagonal_error(values, exact):
    """Leaving these elements out would score 1."""
    off = ~np.eye(exact.shape[-1], dtype=bool)
    return abs(spectral_matrix(values - exact)[:, off]).sum() / abs(spectral_matrix(exact)[:, off]).sum()


def assert_causal(values):
    levels = np.linalg.eigvalsh(spectral_matrix(values))
    assert levels.min() > -1e-10 * levels.max()


@pytest.mark.parametrize("form", FORMS)
def test_small_off_diagonal_elements_are_found_and_their_band_covers_them(form):
    result, exact = FORMS[form](), PAIR.green(TARGETS)
    assert error_measure(result.values, exact) < 0.25
    assert off_diagonal_error(result.values, exact) < 0.5
    assert_causal(result.draws)
    truth, answer, draws = (spectral_matrix(f)[..., 0, 1] for f in (exact, result.values, result.draws))
    for part in (np.real, np.imag):
        weight, error = abs(part(truth)), part(draws).std(axis=0)
        assert weight[abs(part(answer - truth)) <= 2 * error].sum() > 0.75 * weight.sum()
        assert error.sum() < 2 * weight.sum()


@pytest.mark.parametrize("in_time", [False, True])
def test_a_bosonic_matrix(in_time):
    if in_time:
        values = hermitian_part(noisy(PAIR.summed(lambda spectrum: spectrum.chi_of_time(TAU, BETA))))
        result = continue_tau(TAU, values, OMEGA, ETA, beta=BETA, bosonic=True)
    else:
        result = continue_data(NU, noisy(PAIR.summed(lambda spectrum: spectrum.chi(NU))), OMEGA, ETA)
    exact = PAIR.summed(lambda spectrum: spectrum.chi(TARGETS))
    assert error_measure(result.values, exact) < 0.3
    assert off_diagonal_error(result.values, exact) < 0.5
    assert_causal((result.fit[0] - result.values) / TARGETS[:, None, None])


def test_a_matrix_of_sharp_levels_is_exact():
    hamiltonian = hermitian_part(white((6, 6), 0.8, 4))

    def green(z):
        return np.linalg.inv(z[:, None, None] * np.eye(6) - hamiltonian)[:, :3, :3]

    result = continue_data(Z, green(Z), OMEGA, ETA)
    assert off_diagonal_error(result.values, green(TARGETS)) < 1e-3
    assert not result.verdict.doubts


def test_the_draws_keep_the_correlation_between_elements():
    """The odd orbital is weak and well known, and is a difference of large elements."""
    rotation, scales = np.array([[1, 1], [1, -1]]) / np.sqrt(2), np.array([1, 0.1])
    values = rotation @ (np.outer(scales, scales) * noisy(PAIR.green(Z))) @ rotation
    draws = continue_data(Z, values, OMEGA, ETA).draws
    odd = (rotation @ draws @ rotation)[..., 1, 1]
    assert odd.imag.std(axis=0).sum() < 0.1 * draws[..., 0, 0].imag.std(axis=0).sum()


def test_the_basis_does_not_matter_with_noise():
    values, rotation = noisy(PAIR.green(Z)), unitary_group.rvs(2, random_state=3)
    plain, rotated = (
        continue_data(Z, f, OMEGA, ETA) for f in (values, rotation @ values @ adjoint(rotation))
    )
    assert error_measure(adjoint(rotation) @ rotated.values @ rotation, plain.values) < 0.05


def test_a_matrix_says_each_thing_once():
    values = Bands(3, 0.2, 5).green(Z) + 1e-4 * Z[:, None, None] * np.diag([1, 2, 3])
    verdict = continue_data(Z, np.round(noisy(values, 1e-6), 5), OMEGA[50:70], ETA).verdict
    remarks = [re.sub(r"[-+.\de]*\d", "", remark) for remark in verdict.notes + verdict.doubts]
    assert len(remarks) == len(set(remarks)) >= 2


@settings(max_examples=5)
@given(SEEDS, st.integers(2, 3), st.floats(0.02, 1), st.floats(-6, -2))
def test_the_answer_and_every_draw_are_causal(seed, size, leaning, exponent):
    values = noisy(Bands(size, leaning, seed).green(Z), 10**exponent, seed)
    result = continue_data(Z, values, 4 * OMEGA, 0.01)
    assert_causal(result.values)
    assert_causal(result.draws)


@settings(max_examples=4)
@given(SEEDS, st.permutations(range(3)))
def test_exact_zeros_stay_in_the_answer_and_in_every_draw(seed, order):
    blocks = (noisy(Bands(size, 0.3, seed + size).green(Z), seed=seed) for size in (2, 1))
    values = np.array([block_diag(*pair) for pair in zip(*blocks, strict=True)])[:, order][:, :, order]
    result = continue_data(Z, values, OMEGA, ETA)
    for function in (result.values, result.uncertainty, *result.draws):
        np.testing.assert_array_equal(function.any(axis=0), values.any(axis=0))


@pytest.mark.parametrize("noise", [0, 1e-9])
def test_the_band_of_a_signed_function_holds_on_clean_data(noise):
    shares = []
    for edge in (0.2, 0.3, 0.5):
        above = band(edge, 1, 0.2, 1, 3) + band(1, 3, -0.1)
        exact = above.green(TARGETS) + above.green(-TARGETS)
        values = (above.green(Z) + above.green(-Z)).real + scatter(len(Z), noise)
        result = continue_data(Z, values, OMEGA, ETA, "signed")
        assert error_measure(result.values, exact) < 0.15
        shares.append(covered(result, exact))
    assert np.mean(shares) > 0.75


@pytest.mark.parametrize("noise", [0, 1e-5])
def test_a_hybridisation_of_rank_one_gets_no_warning_about_its_null_space(noise):
    bath, coupling = band(-2, 2), np.outer([0.8, 0.5], [0.8, 0.5])
    errors = white((len(Z), 2, 2), noise, 3)
    values = bath.green(Z)[:, None, None] * coupling + errors + errors.swapaxes(1, 2)
    result = continue_data(Z, values, OMEGA, ETA)
    assert not result.verdict.doubts
    assert error_measure(result.values[:, 0, 1], bath.green(TARGETS) * coupling[0, 1]) < 0.1


def test_a_few_noisy_levels_of_a_matrix_are_exact():
    hamiltonian = hermitian_part(white((5, 5), 1, 2))

    def green(z):
        return np.linalg.inv(z[:, None, None] * np.eye(5) - hamiltonian)[:, :2, :2]

    result = continue_data(Z, green(Z) + white((len(Z), 2, 2), 1e-8, 0), OMEGA, ETA)
    assert abs(result.values - green(TARGETS)).sum() < 0.01 * abs(green(TARGETS)).sum()


def misfit_of_draws(result, exact):
    """The root mean square at the lowest frequencies, of the real and the imaginary part."""
    return np.sqrt(np.mean(abs(result.draws_at(Z[:3]) - exact[:3]) ** 2) / 2)


def test_a_large_and_strongly_mixed_block_reports_its_noise_and_has_draws_that_fit():
    exact = Bands(7, 0.4, 2).green(Z)
    result = continue_data(Z, noisy(exact, 1e-4), OMEGA, ETA)
    assert np.median(result.noise.imag) == pytest.approx(1e-4, rel=0.2)
    assert result.verdict.chi2 == pytest.approx(1, abs=0.3)
    assert misfit_of_draws(result, exact) < 4e-4


@settings(max_examples=4)
@given(SEEDS, st.integers(2, 3), st.floats(0.05, 0.6), st.floats(-6, -3))
def test_the_draws_fit_the_data_within_the_noise(seed, size, leaning, exponent):
    exact, noise = Bands(size, leaning, seed).green(Z), 10**exponent
    result = continue_data(Z, noisy(exact, noise, seed), OMEGA, ETA)
    assert 0.5 * noise < misfit_of_draws(result, exact) < 4 * noise


def test_a_precise_diagonal_element_is_no_worse_than_on_its_own():
    ratios = []
    for seed in range(3):
        model = Bands(2, 0.4, seed)
        values, exact = noisy(model.green(Z), 1e-7, seed), model.green(TARGETS)[:, 0, 0]
        whole, alone = (continue_data(Z, f, OMEGA, ETA).values for f in (values, values[:, 0, 0]))
        ratios.append(error_measure(whole[:, 0, 0], exact) / error_measure(alone, exact))
    assert np.mean(ratios) < 1.2


def test_weak_coupling_leaves_an_orbital_its_own_answer_and_its_band_at_the_fermi_level():
    values = noisy(Bands(2, 1e-3, 7).green(Z), 1e-5)
    whole, alone = (continue_data(Z, f, OMEGA, ETA) for f in (values, values[:, 0, 0]))
    assert whole.values[:, 0, 1].any()
    assert error_measure(whole.values[:, 0, 0], alone.values) < 0.03
    bands = whole.draws_at(0j)[..., 0, 0].imag.std(), alone.draws_at(0j).imag.std()
    assert bands[0] == pytest.approx(bands[1], rel=0.5)


def test_a_basis_that_is_found_from_noisy_data_has_an_error():
    """Even and odd orbitals do not mix, but the data cannot say so exactly."""
    orbitals = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    own = np.stack([band(-2, 1).green(Z), band(-1, 2).green(Z)], axis=1)[:, :, None] * np.eye(2)
    result = continue_data(Z, noisy(orbitals @ own @ orbitals, 1e-3), OMEGA, ETA)
    mixing = spectral_matrix(orbitals @ result.draws @ orbitals)[..., 0, 1].real
    assert np.mean(abs(mixing.mean(axis=0)) < 3 * mixing.std(axis=0)) > 0.9
    assert mixing.std(axis=0).max() < 0.1 * abs(result.values.imag).max() / np.pi


def test_elements_share_a_likelihood_only_if_they_have_the_same_noise():
    exact, sizes = Bands(3, 0.3, 1).green(Z), np.full((3, 3), 1e-5)
    sizes[1, 2] = sizes[2, 1] = 1e-3
    problem = checked_problem(Samples(Z, exact + sizes * white(exact.shape, 1)))
    options = make_settings(kind="green")
    diagonal = [fit_channel(Direction(i, i).channel_of(problem), options) for i in range(3)]
    parts = {(i, j, False): Part(i, j).channel_of(problem) for i, j in [(0, 1), (1, 2), (0, 2)]}
    first, noisier, last = (element.likelihood for element in elements_of(diagonal, parts, "green")[3:])
    errors = [np.median(each.observed.errors) * each.observed.value_unit for each in (first, noisier, last)]
    np.testing.assert_allclose(np.divide(errors, errors[0]), [1, 100, 1], rtol=0.4)
    assert last.observed.kernel is first.observed.kernel


def test_a_continuum_that_is_coupled_to_levels_stays_a_continuum():
    def green(z):
        parts = [*(1 / (z - energy) for energy in (-1.3, -0.3, 0.2, 1.1)), band(1, 3).green(z)]
        vectors = np.array([*2 * [[1, 0.01], [1, -0.01]], [0, 1]])
        return np.einsum("kz,ki,kj->zij", parts, vectors, vectors)

    result = continue_data(Z, noisy(green(Z)), OMEGA, ETA)
    assert "level" in result.members.family[result.members.weight > 0.5]
    assert error_measure(result.values[:, 1, 1], green(TARGETS)[:, 1, 1]) < 0.2


def test_off_diagonal_elements_that_no_causal_matrix_has_get_a_warning():
    """Each orbital of this chain is causal, but its links are stronger than the orbitals allow."""
    link, own = band(-1, 1).green(Z), np.stack([band(-2, 2 + k).green(Z) for k in range(3)], axis=1)
    chain = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    values = own[:, :, None] * np.eye(3) + link[:, None, None] * chain
    result = continue_data(Z, values * (1 + white(values.shape, 1e-5)), OMEGA, ETA)
    assert any("no causal matrix comes within" in doubt for doubt in result.verdict.doubts)
    assert_causal(result.draws)


@pytest.mark.parametrize("count", [13, 18])
def test_a_matrix_on_a_few_frequencies(count):
    z = Z[:60:3][:count]
    result = continue_data(z, noisy(PAIR.green(z), 1e-7), OMEGA, ETA)
    np.testing.assert_allclose(result.fit, PAIR.green(z), atol=1e-5)
