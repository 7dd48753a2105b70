from dataclasses import replace

import numpy as np
import pytest
from noisy import ETA, OMEGA, continued, flat_bands

from triqs_avgpade import InputError, real_uncertainty, spectral_function
from triqs_avgpade.models import bethe
from triqs_avgpade.numerics.arrays import spectral_matrix
from triqs_avgpade.outcome import bands

TARGETS = OMEGA + 1j * ETA
ENERGIES = np.linspace(-1, 1, 7)


def test_a_of_k_and_its_error_follow_from_the_draws(sigma, monkeypatch):
    monkeypatch.setattr(bands, "_VALUES_IN_A_PIECE", 100)
    found = spectral_function(sigma, h_k=ENERGIES, mu=1.2, full_result=True)

    def a_of_k(values):
        return -(1 / (TARGETS + 1.2 - ENERGIES[:, None] - values)).imag / np.pi

    answer, draws = a_of_k(sigma.values), np.array([a_of_k(draw) for draw in sigma.draws])
    np.testing.assert_allclose(found.k_resolved, answer)
    np.testing.assert_allclose(found.values, spectral_function(sigma, h_k=ENERGIES, mu=1.2))
    np.testing.assert_allclose(found.values, answer.mean(axis=0))
    np.testing.assert_allclose(found.k_resolved_uncertainty**2, ((draws - answer) ** 2).mean(axis=0), 1e-5)
    np.testing.assert_allclose(found.uncertainty**2, ((draws - answer).mean(axis=1) ** 2).mean(axis=0), 1e-5)
    np.testing.assert_allclose(real_uncertainty(sigma), sigma.draws.real.std(axis=0), 1e-5)


def test_the_bands_have_the_size_of_the_true_errors():
    sigma, energies = continued(flat_bands), -np.cos(np.linspace(0, np.pi, 150))
    found = spectral_function(sigma, dos=(energies, np.sin(np.arccos(energies))), mu=1.5, full_result=True)
    exact = -bethe(TARGETS + 1.5 - flat_bands(TARGETS)).imag / np.pi
    assert 0.3 < found.uncertainty.sum() / abs(found.values - exact).sum() < 10
    assert 0.3 < real_uncertainty(sigma).sum() / abs((sigma.values - flat_bands(TARGETS)).real).sum() < 10
    assert 0 < bands.static_uncertainty(sigma) < 1e-3


def test_a_list_is_a_block_diagonal_self_energy(sigma, matrix):
    hopping = np.array([[0.3, 0.2j, 0.1], [-0.2j, -0.5, 0], [0.1, 0, 0.1]])
    h_k = np.array([hopping, -hopping])
    joined = np.zeros((len(OMEGA), 3, 3), dtype=complex)
    joined[:, 0, 0], joined[:, 1:, 1:] = sigma.values, matrix.values
    exact = spectral_matrix(np.linalg.inv(TARGETS[:, None, None] * np.eye(3) - joined - h_k[:, None]))
    found = spectral_function([sigma, matrix], h_k=h_k, full_result=True)
    np.testing.assert_allclose(found.values, exact.mean(axis=0), atol=1e-12)
    np.testing.assert_allclose(found.k_resolved, np.trace(exact, axis1=2, axis2=3).real)
    assert np.all(found.total_uncertainty <= 1.0001 * np.trace(found.uncertainty, axis1=1, axis2=2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"h_k": np.ones((3, 2, 2))}, "shape"),
        ({"h_k": [1j]}, "Hermitian"),
        ({"h_k": [np.nan]}, "h_k"),
        ({"h_k": [0], "dos": ([0, 1], [1, 1])}, "one of them"),
    ],
)
def test_a_bad_lattice_is_refused(sigma, options, message):
    with pytest.raises(InputError, match=message):
        spectral_function(sigma, **options)


def test_bad_self_energies_are_refused(sigma):
    for given, message in (([sigma, replace(sigma, eta=1)], "same omega"), ({"up": sigma}, "take one")):
        with pytest.raises(InputError, match=message):
            spectral_function(given)
