"""A result is a function: it can be evaluated anywhere, without a new fit."""

import pickle

import numpy as np
import pytest

from triqs_avgpade import InputError, continue_data, continue_tau
from triqs_avgpade.outcome.assembly import beta_of
from triqs_avgpade.outcome.reevaluation import reevaluate

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")

BETA = 25.0
Z = 1j * np.pi / BETA * (2 * np.arange(150) + 1)
NU = 2j * np.pi / BETA * np.arange(150)
WIDE, NARROW = np.linspace(-8, 8, 161), np.linspace(-1, 2, 61)


def band(z):
    return 2 * (z - np.sqrt(z - 1) * np.sqrt(z + 1))


def noisy(values):
    return values + 1e-5 * np.random.default_rng(1).normal(size=(*values.shape, 2)) @ [1, 1j]


def matrix(z):
    return band(z - 0.5)[:, None, None] * [[1, 0.4], [0.4, 0.5]] + band(z + 1)[:, None, None] * np.eye(2)


INPUTS = {
    "scalar": (Z, noisy(1.5 + band(Z - 0.3))),
    "matrix": (Z, noisy(matrix(Z))),
    "boson": (NU, noisy(1 - NU * band(NU + 1e-30j)).real),
}


@pytest.mark.parametrize("name", INPUTS)
@pytest.mark.parametrize("eta", [0.03, 0.0])
def test_it_gives_what_a_new_continuation_would(name, eta):
    again = reevaluate(continue_data(*INPUTS[name], WIDE, 0.1), NARROW, eta)
    direct = continue_data(*INPUTS[name], NARROW, eta)
    for attribute in ("values", "uncertainty", "draws"):
        np.testing.assert_allclose(getattr(again, attribute), getattr(direct, attribute), 1e-5, 1e-7)
    np.testing.assert_allclose(again.fermi_level.draws, direct.fermi_level.draws, 1e-4, 1e-6)
    assert again.verdict.trusted == pytest.approx(direct.verdict.trusted)
    assert again.verdict.window_weight == pytest.approx(direct.verdict.window_weight, rel=0.02)
    assert again.beta == BETA


def test_any_point_above_the_axis_can_be_had():
    result = pickle.loads(pickle.dumps(continue_data(Z, matrix(Z), WIDE, 0.1)))
    points = np.array([[0.3j, 1 + 2j, 40j], [-3 + 0.5j, 0.2 + 0.3j, 5]])
    np.testing.assert_allclose(result.at(points), matrix(points.ravel()).reshape(2, 3, 2, 2), atol=2e-3)
    assert result.draws_at(points).shape == (32, 2, 3, 2, 2) and result.at(1j).shape == (2, 2)
    for wrong in (-1j, [np.nan], [], "omega"):
        with pytest.raises(InputError, match="points"):
            result.at(wrong)


def test_beta_is_known_only_on_a_matsubara_grid():
    tau = np.linspace(0, 10, 101)
    assert continue_tau(tau, -np.exp(-0.5 * tau) / (1 + np.exp(-5)), WIDE, 0.1).beta == 10
    assert beta_of(Z[[0, 1, 2, 5, 17]]) == BETA and beta_of(Z.round(5)) == pytest.approx(BETA, rel=1e-5)
    assert beta_of(Z + 0.1) is None and beta_of(1j * np.geomspace(0.1, 50, 30)) is None
