import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from triqs_avgpade import continue_data, models
from triqs_avgpade.baselines import fit_on_grid
from triqs_avgpade.baselines.methods import (
    GRID_METHODS,
    entropy_response,
    follow_alpha,
    reduced_problem,
    tikhonov_response,
)
from triqs_avgpade.errors import ContinuationWarning, InputError
from triqs_avgpade.numerics.threads import single_threaded_blas

Z = models.matsubara_frequencies(50, 200)
OMEGA = np.linspace(-2, 2, 201)
ETA = 0.05


@pytest.fixture(autouse=True)
def one_thread_as_in_continue_data():
    with single_threaded_blas():
        yield


def noisy(function, sigma, z=Z, seed=0):
    exact = function(z)
    return models.add_noise(exact, sigma, seed), sigma * abs(exact) * (1 + 1j)


def error_of(method, function, sigma, z=Z):
    energies, weights = fit_on_grid(method, z, *noisy(function, sigma, z), OMEGA, ETA)
    assert weights.min() >= 0
    return models.error_measure(models.poles(OMEGA + 1j * ETA, energies, weights), function(OMEGA + 1j * ETA))


def two_poles(z):
    return models.poles(z, [-0.513, 0.807], [0.3, 0.7])


@pytest.mark.parametrize("method", GRID_METHODS)
def test_two_poles_are_found(method):
    assert error_of(method, two_poles, 1e-8) < 0.03


@pytest.mark.parametrize("method", ["tikhonov", "maxent"])
@pytest.mark.parametrize(("sigma", "bound"), [(1e-3, 0.15), (1e-6, 0.06), (1e-15, 0.02)])
def test_the_semicircle_is_found(method, sigma, bound):
    assert error_of(method, models.bethe, sigma) < bound


@pytest.mark.parametrize("method", GRID_METHODS)
def test_weight_outside_the_window_does_no_harm(method):
    assert error_of(method, lambda z: two_poles(z) + 1 / (z - 7), 1e-8) < 0.05


def test_ten_thousand_frequencies_become_a_small_problem():
    z = models.matsubara_frequencies(50, 10_000)
    assert reduced_problem(z, *noisy(two_poles, 1e-6, z), OMEGA).n_rows < 400
    assert error_of("nnls", two_poles, 1e-6, z) < 0.03


@pytest.fixture
def small_problem():
    return reduced_problem(Z, *noisy(models.bethe, 1e-3), np.linspace(-2, 2, 61))


def test_tikhonov_weights_equal_scipys_for_the_stacked_system(small_problem):
    for _, (alpha, weights) in zip(range(16), follow_alpha(small_problem, tikhonov_response), strict=False):
        stacked = np.vstack([small_problem.kernel, np.sqrt(alpha) * np.eye(61)])
        expected = optimize.nnls(stacked, np.r_[small_problem.data, np.zeros(61)])[0]
        np.testing.assert_allclose(weights, expected, atol=5e-3 * expected.max())
    assert small_problem.chi2(weights) < 2 * small_problem.n_rows


def test_maxent_weights_equal_those_of_a_general_minimiser(small_problem):
    path = follow_alpha(small_problem, entropy_response(1 / 61))
    alpha, weights = [next(path) for _ in range(7)][-1]

    def cost(x):
        return small_problem.chi2(x) / (2 * alpha) + (x * np.log(61 * x) - x).sum()

    options = {"ftol": 1e-14, "maxiter": 500}
    found = optimize.minimize(
        cost, np.full(61, 1 / 61), method="SLSQP", bounds=[(1e-12, 1)] * 61, options=options
    )
    np.testing.assert_allclose(weights, found.x, atol=5e-3 * weights.max())


@settings(max_examples=6)
@given(st.sampled_from(GRID_METHODS), st.integers(-30, 30), st.integers(-30, 30), st.integers(0, 99))
def test_the_sum_rule_holds_in_any_unit(method, energy_power, value_power, seed):
    unit, scale = 2.0**energy_power, 2.0**value_power
    values, errors = noisy(models.bethe, 1e-4, seed=seed)
    _, weights = fit_on_grid(method, unit * Z, scale * values, scale * errors, unit * OMEGA, unit * ETA)
    assert weights.sum() == pytest.approx(scale * unit, rel=5e-3)


@pytest.mark.parametrize("method", GRID_METHODS)
def test_zero_has_no_weight(method):
    assert not fit_on_grid(method, Z, 0 * Z, np.full(len(Z), 1 + 1j), OMEGA, ETA)[1].any()


@pytest.mark.parametrize("method", GRID_METHODS)
def test_continue_data_offers_the_method(method):
    values, errors = noisy(two_poles, 1e-8)
    result = continue_data(Z, 3 + values, OMEGA, ETA, method=method, static=3, errors=errors)
    exact = 3 + two_poles(OMEGA + 1j * ETA)
    assert abs(result.values - exact).max() < 0.05 * abs(exact).max()


def test_a_grid_coarser_than_eta_is_reported():
    with pytest.warns(ContinuationWarning, match="raise eta"):
        fit_on_grid("maxent", Z, *noisy(models.bethe, 1e-2), OMEGA, 1e-4)


@pytest.mark.parametrize(("method", "eta"), [("other", ETA), ("nnls", 0.0)])
def test_bad_arguments_are_refused(method, eta):
    with pytest.raises(InputError):
        fit_on_grid(method, Z, *noisy(models.bethe, 1e-2), OMEGA, eta)
