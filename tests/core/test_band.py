"""The band, the draws and the trusted range keep their promises."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from known import ETA, OMEGA, TARGETS, Z, covered, hubbard_bands, liquid, skewed, through_dyson, white
from scipy.stats import norm

from triqs_avgpade import continue_data, quasiparticle
from triqs_avgpade.models import add_noise, error_measure, matsubara_frequencies
from triqs_avgpade.numerics.arrays import spectral_matrix

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")


def test_the_band_is_the_spread_of_causal_draws_that_fit_the_data():
    result = continue_data(Z, through_dyson(1 + liquid(Z), Z, 1e-4), OMEGA, ETA)
    draws = pickle.loads(pickle.dumps(result)).draws
    assert draws.shape[1:] == result.values.shape and draws.imag.max() <= 0
    np.testing.assert_allclose(draws.imag.std(axis=0), result.uncertainty, rtol=1e-6, atol=1e-8)
    misfit = result.sampler(result.z[:40])[..., 0, 0] - result.data[:40]
    assert np.mean(abs(misfit / result.noise[:40]) ** 2, axis=1).max() < 10


def test_one_wild_draw_does_not_set_the_error_of_z():
    result = continue_data(Z, through_dyson(1 + liquid(Z), Z, 1e-4), OMEGA, ETA)
    level = result.fermi_level
    slopes = level.slope + 1e-3 * norm.ppf((np.arange(320) + 0.5) / 320)
    slopes[0] = 0.999
    draws = np.column_stack([np.full(len(slopes), level.value), slopes])
    found = quasiparticle(replace(result, fermi_level=replace(level, draws=draws)))
    assert found.weight_error == pytest.approx(1e-3 * found.weight**2, rel=0.02)


def test_the_draws_of_a_matrix_are_causal_and_give_its_band():
    vectors = white((2, 2), 0.6)
    values = np.einsum("zk,ki,kj->zij", np.stack([skewed(Z), liquid(Z)], axis=1), vectors, vectors.conj())
    result = continue_data(Z, values + white(values.shape, 1e-4), OMEGA, ETA)
    assert np.linalg.eigvalsh(spectral_matrix(result.draws)).min() > -1e-10
    assert result.draws.imag.std(axis=0).sum() == pytest.approx(result.uncertainty.sum(), rel=0.25)


@pytest.mark.parametrize("chosen", [slice(None), np.unique(np.geomspace(1, 300, 18).astype(int) - 1)])
def test_hubbard_bands_are_covered_from_all_frequencies_or_few(chosen):
    z = Z[chosen]
    results = [
        continue_data(z, hubbard_bands(z) + white(len(z), 1e-4, seed), OMEGA, ETA) for seed in range(4)
    ]
    assert np.mean([covered(result, hubbard_bands(TARGETS)) for result in results]) > 0.8


def test_z_lies_within_its_error_bar():
    exact = 1 / (1 - np.diff(liquid(1j * ETA + np.array([-1e-5, 1e-5])).real)[0] / 2e-5)
    found = [
        quasiparticle(continue_data(Z, through_dyson(liquid(Z), Z, 1e-5, seed), OMEGA, ETA))
        for seed in range(8)
    ]
    assert sum(abs(q.weight - exact) > 2 * q.weight_error for q in found) <= 1
    assert np.median([q.weight_error for q in found]) < 0.02 * exact


@pytest.mark.parametrize("beta", [40, 4000])
def test_the_trusted_range_holds_what_it_promises(beta):
    z, exact = matsubara_frequencies(beta, 400), abs(liquid(TARGETS).imag)
    result = continue_data(z, 1 + liquid(z) + white(len(z), 1e-5), OMEGA, ETA)
    low, high = result.verdict.trusted
    inside = (low <= OMEGA) & (high >= OMEGA)
    assert (abs(result.values.imag + exact) / np.maximum(exact, exact.mean()))[inside].max() < 0.4
    assert ("frequencies end before" in str(result.verdict)) == (beta == 4000)


def test_cleaner_data_give_a_better_answer():
    errors = [
        np.mean(
            [
                error_measure(
                    continue_data(Z, liquid(Z) + white(len(Z), noise, seed), OMEGA, ETA).values,
                    liquid(TARGETS),
                )
                for seed in range(3)
            ]
        )
        for noise in (1e-2, 1e-4, 1e-6, 1e-9)
    ]
    assert errors == sorted(errors, reverse=True)


@pytest.mark.parametrize("noise", [1e-9, 1e-11])
def test_the_default_keeps_up_with_the_paper_on_crowds_of_levels(noise):
    z, targets, errors = matsubara_frequencies(40, 400), OMEGA + 0.1j, []
    for seed in range(20, 26):
        rng = np.random.default_rng(seed)
        energies, weights = rng.normal(0, 1, 40) + rng.choice([-1.5, 1.5], 40), rng.lognormal(0, 1.2, 40)
        values, exact = (1 / (points[:, None] - energies) @ weights for points in (z, targets))
        auto, paper = (
            continue_data(z, add_noise(values, noise, seed), OMEGA, 0.1, "green", preset)
            for preset in ("auto", "paper-mirror")
        )
        assert any(family.startswith("pade") for family in auto.members.family)
        errors.append([error_measure(result.values, exact) for result in (auto, paper)])
    auto, paper = np.mean(errors, axis=0)
    assert auto < 1.05 * paper
