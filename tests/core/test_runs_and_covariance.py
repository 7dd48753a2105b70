import warnings

import numpy as np
import pytest
from known import ETA, OMEGA, TARGETS, Z, covered, liquid, skewed, white

from triqs_avgpade import ContinuationWarning, InputError, continue_data
from triqs_avgpade.models import error_measure

pytestmark = pytest.mark.filterwarnings("error::triqs_avgpade.ContinuationWarning")

NOISE = white((8, len(Z)), 3e-4)


def from_runs(runs, **options):
    return continue_data(Z, runs.mean(axis=0), OMEGA, ETA, runs=runs, **options)


def test_runs_show_noise_that_neighbours_cannot():
    louder = 1 + 20 * np.exp(-np.arange(len(Z)) / 6)
    result = from_runs(liquid(Z) + NOISE * louder)
    ratios = result.noise.imag / (3e-4 / np.sqrt(8) * louder)
    assert ratios.min() > 1 / 2.5 and ratios.max() < 2.5
    assert covered(result, liquid(TARGETS)) > 0.85


@pytest.mark.parametrize(
    ("deviations", "doubt"),
    [
        (NOISE + np.outer(0.5 ** np.arange(8), 0.02 * skewed(Z)), "runs drift"),
        (np.cumsum(NOISE, axis=0) / 2, "alike|share their noise"),
        (NOISE[0] + 0.1 * NOISE, "share their noise"),
        (NOISE[[0, 0, 0]], "identical"),
    ],
)
def test_runs_that_are_not_independent_are_warned_of(deviations, doubt):
    with pytest.warns(ContinuationWarning, match=doubt):
        from_runs(liquid(Z) + deviations)


def test_a_diagonal_covariance_acts_as_errors_do():
    values = skewed(Z) + NOISE[0]
    full = continue_data(Z, values, OMEGA, ETA, covariance=9e-8 * np.eye(2 * len(Z)))
    assert error_measure(full.values, continue_data(Z, values, OMEGA, ETA, errors=3e-4).values) < 0.02


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_covariance_puts_into_the_band_an_error_that_looks_like_a_spectrum(mirrored):
    false_peak = 0.15 / (Z - 0.5 + 0.1j)
    z, values, shape = Z, skewed(Z) + 0.1 * NOISE[0] + false_peak, false_peak
    if mirrored:
        z, values, shape = z.conj(), values.conj(), shape.conj()
    covariance = 9e-10 * np.eye(2 * len(Z)) + np.outer(*[np.r_[shape.real, shape.imag]] * 2)
    told, untold = (continue_data(z, values, OMEGA, ETA, "green", covariance=c) for c in (covariance, None))
    assert covered(told, skewed(TARGETS)) > 0.9 > covered(untold, skewed(TARGETS))
    assert error_measure(told.values, skewed(TARGETS)) < error_measure(untold.values, skewed(TARGETS))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": [skewed(Z), skewed(Z)[1:]]}, "run 1 has"),
        ({"runs": 2 + NOISE}, "their mean"),
        ({"covariance": np.eye(len(Z))}, "600 × 600"),
        ({"covariance": -np.eye(2 * len(Z))}, "positive semi-definite"),
        ({"covariance": np.eye(2 * len(Z)), "errors": 1e-3}, "place of errors"),
        ({"n_iw": 3}, "n_iw"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        continue_data(Z, skewed(Z), OMEGA, ETA, **options)


@pytest.mark.parametrize(
    ("factors", "noise"), [((0.6, 1, 1.5), 30.0), ((1, 1.06), 0.01)], ids=["far", "precise"]
)
def test_a_series_is_not_taken_for_runs(factors, noise):
    runs = 1 + np.outer(factors, liquid(Z)) + noise * NOISE[: len(factors)]
    with pytest.warns(ContinuationWarning) as caught:
        from_runs(runs)
    assert any("different functions" in str(warning.message) for warning in caught)


def test_very_noisy_runs_are_no_series():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ContinuationWarning)
        verdict = from_runs(1 + liquid(Z) + 600 * NOISE).verdict
    assert "different functions" not in str(verdict)
