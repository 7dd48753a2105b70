"""Functions whose spectrum changes sign."""

import numpy as np
import pytest
from known import ETA, OMEGA, TARGETS, Z, covered, white
from lehmann import band

from triqs_avgpade import InputError, continue_data
from triqs_avgpade.models import bethe, error_measure

pytestmark = pytest.mark.filterwarnings("error::triqs_avgpade.ContinuationWarning")


def molecule(z):
    return 0.7 / ((z - 0.2) ** 2 - 0.49)


def dimer_on_baths(z):
    return 0.5 / ((z - 0.2 - 0.25 * bethe(z / 2)) ** 2 - 0.25)


def anomalous(z, gap):
    root = np.sqrt(z - gap) * np.sqrt(z + gap)
    return gap / root * bethe(root / 3) / 3


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("function", [molecule, dimer_on_baths])
def test_the_off_diagonal_element_of_a_dimer(function, seed):
    result = continue_data(Z, function(Z) + white(len(Z), 1e-4, seed), OMEGA, ETA, "signed")
    assert error_measure(result.values, function(TARGETS)) < 0.15
    assert covered(result, function(TARGETS)) > 0.7


@pytest.mark.parametrize("preset", ["auto", "paper"])
@pytest.mark.parametrize("phase", [1, np.exp(0.7j)])
@pytest.mark.parametrize("gap", [0.1, 0.5])
def test_the_anomalous_function_of_bcs(gap, phase, preset):
    result = continue_data(Z, phase * anomalous(Z, gap), OMEGA, ETA, "signed", preset, static=0)
    assert error_measure(result.values, phase * anomalous(TARGETS, gap)) < 0.05


def test_a_static_part_is_found():
    result = continue_data(Z, 0.3 + dimer_on_baths(Z) + white(len(Z), 1e-6), OMEGA, ETA, "signed")
    assert result.static == pytest.approx(0.3, abs=1e-3)


def test_the_cross_checks_refuse():
    with pytest.raises(InputError, match="positive spectrum"):
        continue_data(Z, molecule(Z), OMEGA, ETA, "signed", method="maxent")


def test_a_wide_band_whose_f_falls_as_one_over_the_frequency():
    def wide(z):
        return 0.3 / np.sqrt(0.09 - z**2)

    assert error_measure(continue_data(Z, wide(Z), OMEGA, ETA, "signed").values, wide(TARGETS)) < 0.02


@pytest.mark.parametrize("centre", [0.04, 0.05])
def test_the_band_covers_a_clean_gap_function(centre):
    """As from Eliashberg's equations: real and even on the imaginary axis, with a static part."""
    upper = band(centre - 0.015, centre + 0.015, 2e-4) + band(0.06, 0.14, -1e-4)

    def gap(z):
        return -0.001 - upper.green(z) - upper.green(-z)

    z, omega = 1j * np.pi / 800 * (2 * np.arange(70) + 1), np.linspace(0, 0.2, 201)
    result, exact = continue_data(z, gap(z).real, omega, 0.002, "signed"), gap(omega + 0.002j)
    assert covered(result, exact) > 0.8
    assert result.static == pytest.approx(-0.001, rel=1e-3)
