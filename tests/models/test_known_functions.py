import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from triqs_avgpade import models
from triqs_avgpade.errors import InputError


def test_bethe_is_a_semicircle():
    omega = np.linspace(-0.99, 0.99, 21)
    np.testing.assert_allclose(models.bethe(omega + 1e-13j), 2 * (omega - 1j * np.sqrt(1 - omega**2)))


def test_the_haldane_edge_atom_has_two_neighbours_and_four_next_nearest():
    z = 100j
    second_moment = (z * models.haldane_edge(z, coupling=0.3, n_k=16) - 1) * z**2
    assert second_moment == pytest.approx(2 + 4 * 0.3**2, rel=1e-3)


def test_haldane_matches_the_reference(shared):
    cases = np.load(shared / "benchmark" / "cases.npz")
    np.testing.assert_allclose(models.haldane_edge(cases["haldane/z"]), cases["haldane/values"], atol=1e-10)


def test_matsubara_sum_of_a_pole_is_the_fermi_function():
    green = models.poles(models.matsubara_frequencies(5.0, 300_000), [0.3], [1.0])
    assert 0.5 + 2 * green.real.sum() / 5.0 == pytest.approx(1 / (np.exp(1.5) + 1), abs=1e-5)


@given(st.integers(0, 2**32))
def test_noise_is_seeded_relative_and_spares_the_static_part(seed):
    clean = np.full(4000, 102 - 3j)
    noisy = models.add_noise(clean, 1e-3, seed, static=100)
    np.testing.assert_array_equal(noisy, models.add_noise(clean, 1e-3, seed, static=100))
    assert [noisy.real.std(), noisy.imag.std()] == pytest.approx([2e-3, 3e-3], rel=0.1)
    assert abs(np.corrcoef(noisy.real, noisy.imag)[0, 1]) < 0.1


def test_the_error_of_a_shifted_lorentzian():
    z = np.linspace(-2000, 2000, 100_001) + 1j
    error = models.error_measure(1 / (z - 1), 1 / (z + 1))
    assert error == pytest.approx(4 / np.pi * np.arctan(1), rel=1e-3)


def test_the_error_of_matrices_ignores_a_hermitian_constant():
    exact = np.array([[1, 0.5j], [-0.5j, 1]]) / (np.linspace(-1, 1, 9) + 0.1j)[:, None, None]
    assert models.error_measure(1.25 * exact + np.array([[0, 1j], [-1j, 0]]), exact) == pytest.approx(0.25)


@pytest.mark.parametrize(("values", "exact"), [([1j], [1j, 1j]), ([np.nan], [1j]), ([1j], [1.0])])
def test_an_error_that_means_nothing_is_refused(values, exact):
    with pytest.raises(InputError):
        models.error_measure(values, exact)


@pytest.mark.parametrize(("found", "resolved"), [([0.9, 1.1], True), ([1.0], False), ([0.7, 1.1], False)])
def test_each_pole_needs_a_maximum_of_its_own(found, resolved):
    omega = np.linspace(0, 2, 201)
    values = models.poles(omega + 0.1j, found, np.ones(len(found)))
    assert models.resolves(omega, values, [0.9, 1.1], eta=0.1) == resolved
