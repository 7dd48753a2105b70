"""Good low frequencies survive a bad tail, and the verdict speaks of them."""

import numpy as np
import pytest
from known import ETA, OMEGA, Z, liquid, through_dyson, white
from scipy.special import spherical_jn

from triqs_avgpade import continue_data
from triqs_avgpade.models import bethe

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")

SIGMA = 2 + 2 * liquid(Z)
GREEN = bethe((Z - SIGMA + 2) / 2) / 2


def verdict_on(values, **options):
    return continue_data(Z, values, OMEGA, ETA, "self_energy", **options).verdict


def test_too_many_noisy_legendre_coefficients():
    level, orders, n = 5e-4, np.arange(110), np.arange(len(Z))[:, None]
    unitary = (
        (-1.0) ** n * 1j ** (orders + 1) * np.sqrt(2 * orders + 1) * spherical_jn(orders, (n + 0.5) * np.pi)
    )
    errors, ratios = level / abs(GREEN[:4]) ** 2, []
    for seed in range(3):
        noise = unitary @ white(len(orders), level * np.sqrt(2), seed).real
        result = continue_data(Z, SIGMA + 1 / GREEN - 1 / (GREEN + noise), OMEGA, ETA, "self_energy")
        assert np.mean(abs(result.fit - result.data)[:4] / errors) < 3
        assert not any("acausal" in doubt for doubt in result.verdict.doubts)
        ratios.append(np.mean(result.noise[:4].imag / errors))
    assert np.median(ratios) == pytest.approx(1, abs=0.5)


def test_the_noise_in_the_verdict_is_that_of_the_lowest_frequencies():
    values = through_dyson(SIGMA, Z, 1e-4)
    values[[200, 260]] += [300, -500j]
    right = np.median(1e-4 / abs(GREEN[:10]) ** 2) / abs(SIGMA - 2).max()
    assert verdict_on(values).noise == pytest.approx(right, rel=0.6)


def test_an_acausal_point_is_named_and_warned_of_only_where_it_matters():
    values = through_dyson(SIGMA, Z, 1e-4)
    in_tail, at_start = values.copy(), values.copy()
    in_tail[280] += 3j
    at_start[0] = values[0].conj() + 0.05j
    harmless, harmful = verdict_on(in_tail), verdict_on(at_start, method="tikhonov", static=2)
    assert f"at the frequency {Z[280].imag:.4g}" in " ".join(harmless.notes)
    assert not any("acausal" in doubt for doubt in harmless.doubts)
    assert f"acausal: Im f > 0 beyond its noise at the frequency {Z[0].imag:.4g}" in " ".join(harmful.doubts)


def test_a_pole_at_zero_does_not_excuse_a_large_misfit():
    z = 1j * np.pi / 2000 * (2 * np.arange(400) + 1)
    values = 1 / z + 0.01 * abs(z) * np.sin(30 * abs(z))  # by 2 % of the last value, and 2e-5 of the first
    one_pole = {"n_points": [400], "n_coefficients": [2], "static": 0}
    verdict = continue_data(z, values, OMEGA, ETA, "green", "paper", errors=1e-6, **one_pole).verdict
    assert "so precise" not in str(verdict)
    assert any("does not reproduce" in doubt for doubt in verdict.doubts)
