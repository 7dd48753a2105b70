import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known import Z, skewed, white

from triqs_avgpade.matrices.polarisation import Direction
from triqs_avgpade.preparation.noise import noise_of
from triqs_avgpade.preparation.problem import checked_problem
from triqs_avgpade.preparation.samples import Samples

CLEAN = skewed(Z)
LAWS = {"absolute": np.ones(len(Z)), "relative": abs(CLEAN), "growing": abs(Z + 1j) ** 2 / 100}


def estimate(values):
    return noise_of(Direction(0, 0).channel_of(checked_problem(Samples(Z, values))))


@given(st.sampled_from(list(LAWS)), st.integers(4, 10), st.integers(0, 100))
def test_the_noise_is_found_at_each_frequency(law, digits, seed):
    true = LAWS[law] * 10.0**-digits
    noise = estimate(2 + CLEAN + true * white(len(Z), 1, seed))
    ratios = noise.errors.imag[20 : noise.n_usable] / true[20 : noise.n_usable]
    assert ratios.min() > 1 / 3 and ratios.max() < 3
    assert noise.seam is None


@given(st.integers(15, 100), st.integers(0, 100))
def test_a_fitted_tail_is_noticed_and_trusted_no_more_than_the_noisy_data(seam, seed):
    noise = estimate(np.where(np.arange(len(Z)) < seam, CLEAN + white(len(Z), 1e-4, seed), 1 / Z))
    assert noise.seam == pytest.approx(seam, abs=1)
    assert noise.errors[seam + 1 :].imag.min() > 1e-4 / 3


def test_an_outlier_is_no_seam():
    assert estimate(CLEAN + white(len(Z), 1e-6) + 0.05 * (np.arange(len(Z)) == 40)).seam is None


@pytest.mark.parametrize(
    ("form", "note"), [("{:.6f}", "rounded to 1e-06"), ("{:.4e}", "rounded to 5 digits"), ("{:.17g}", "")]
)
def test_rounding_is_noticed(form, note):
    printed = [complex(float(form.format(f.real)), float(form.format(f.imag))) for f in 2 + CLEAN]
    notes = checked_problem(Samples(Z, printed)).notes
    assert notes == ((f"the values are {note}",) if note else ())


@pytest.mark.parametrize("seed", range(8))
def test_a_tail_that_is_mostly_noise_does_not_pass_for_relative_noise(seed):
    true = 0.01 * abs(Z + 1j) ** 2
    ratios = estimate(2 + CLEAN + true * white(len(Z), 1, seed)).errors.imag[:5] / true[:5]
    assert ratios.max() < 4
