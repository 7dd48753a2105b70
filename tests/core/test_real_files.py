"""Real solvers' files on which the default has been wrong. They guard every change to the fit."""

import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.optimize import brentq
from scipy.special import expit

from triqs_avgpade import continue_data, continue_tau, quasiparticle
from triqs_avgpade.adapters.archive import read_function
from triqs_avgpade.models import bethe, error_measure
from triqs_avgpade.numerics.arrays import spectral_matrix

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")

OMEGA, ETA = np.linspace(-3, 6, 901), 0.02


def matsubara_table(path):
    """z, and a row for each function."""
    heights, *parts = np.loadtxt(path, unpack=True)
    return 1j * heights, np.array(parts[::2]) + 1j * np.array(parts[1::2])


def transform_of(energies, imag):
    """The causal function whose imaginary part is the broken line through these points.

    Integrating by parts twice leaves a term (z − ω) log(z − ω) for each kink.
    """
    kinks = np.diff(np.r_[0, np.diff(imag) / np.diff(energies), 0])

    def function(z):
        apart = np.asarray(z)[:, None] - energies
        ends = imag[0] * (np.log(apart[:, 0]) + 1) - imag[-1] * (np.log(apart[:, -1]) + 1)
        return -((apart * np.log(apart)) @ kinks + ends) / np.pi

    return function


def over_smallest(numbers):
    return max(numbers) / min(numbers)


@pytest.mark.parametrize(("beta", "z_tolerance"), [(20, 0.25), (50, 0.12)])
def test_a_doped_mott_insulator_agrees_with_nrg_however_it_is_handed_over(shared, beta, z_tolerance):
    z, (sigma,) = matsubara_table(shared / f"real/doped_beta{beta}_cthyb.dat")
    nrg = transform_of(*np.loadtxt(shared / f"real/doped_beta{beta}_nrg.dat", unpack=True))
    exact, low = 1.6 + nrg(OMEGA + 1j * ETA), abs(OMEGA) < 1.5
    weight = 1 / (1 - np.diff(nrg([-1e-3 + 1e-9j, 1e-3 + 1e-9j]).real).item() / 2e-3)

    def green_at_its_filling(values):
        def green(mu):
            return bethe(OMEGA + 1j * ETA + mu - values)

        return green(brentq(lambda mu: np.average(expit(-beta * OMEGA), weights=green(mu).imag) - 0.4, -2, 3))

    bars = []
    for known in [{}, {"static": 1.6, "moments": [3.84]}] + [{"n_iw": k * beta} for k in (1, 2, 3)]:
        result = continue_data(z, sigma, OMEGA, ETA, "self_energy", **known)
        found = quasiparticle(result, broadened=False)
        assert error_measure(result.values[low], exact[low]) <= 0.07
        assert error_measure(green_at_its_filling(result.values), green_at_its_filling(exact)) <= 0.2
        assert found.weight == pytest.approx(weight, rel=z_tolerance)
        assert result.verdict.chi2 <= 3 and not result.verdict.doubts
        bars.append(found.weight_error)
    assert over_smallest(bars) <= 2.5


def test_a_precise_green_function_on_a_sparse_grid_is_reproduced(shared):
    z, (green,) = matsubara_table(shared / "real/precise_g.dat")
    result = continue_data(z, green, OMEGA, ETA, "green")
    assert abs(result.fit - result.data).max() <= 5e-5 * abs(green).max()


@pytest.mark.parametrize("name", ["Delta.inp", "Gf.out", "Sig.out"])
def test_equal_orbitals_get_nearly_the_same_answer_and_trusted_range(shared, name):
    z, orbitals = matsubara_table(shared / f"codes/edmft/lanio2/{name}.7.1")
    first, second = (continue_data(z, values, np.linspace(-12, 12, 1201), 0.05) for values in orbitals[2:4])
    assert error_measure(second.values, first.values) <= 0.35
    assert max(first.verdict.chi2, second.verdict.chi2) <= 3
    lows, highs = zip(first.verdict.trusted, second.verdict.trusted, strict=True)
    assert min(highs) - max(lows) >= 0.65 * (max(highs) - min(lows))


def test_more_points_of_a_fitted_tail_buy_no_certainty(shared):
    z, sigma = read_function(shared / "archives/sr2ruo4_cthyb.h5", "S_iw/up_0")
    omega = np.linspace(-8, 8, 801)
    results = [continue_data(z, sigma[:, 0, 0], omega, ETA, n_iw=count) for count in (100, 200, 500)]
    assert over_smallest([quasiparticle(result, broadened=False).weight_error for result in results]) <= 1.5
    assert over_smallest([np.ptp(result.verdict.trusted) for result in results]) <= 1.5


@pytest.mark.parametrize("block", ["data0", "data1"])
def test_the_drift_of_exact_diagonalisation_spoils_neither_static_part_nor_weight(shared, block):
    stored = np.load(shared / "codes/dcore/ed_sigma_iw.npz")
    result = continue_data(stored["iwn"], stored[block][:, 0, 0], np.linspace(-10, 10, 1001), ETA)
    assert result.static == pytest.approx(2.0111, abs=0.005)
    assert result.verdict.total_weight == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize("count", [100, 1000])
def test_the_papers_haldane_ribbon_is_as_good_as_by_its_own_recipe(shared, count):
    table, omega = np.loadtxt(shared / "text/haldane_matsubara.dat")[:count], np.linspace(-3, 3, 601)
    exact = transform_of(*np.loadtxt(shared / "text/haldane_exact.dat", unpack=True))(omega + 0.01j)
    auto, paper = (
        continue_data(1j * table[:, 1], table[:, 2:] @ [1, 1j], omega, 0.01, preset=preset).values
        for preset in ("auto", "paper")
    )
    assert error_measure(auto, exact) <= 1.1 * error_measure(paper, exact)


def test_the_static_response_of_single_runs_scatters_as_its_bar_says(shared):
    file = shared / "archives/spin_response_cthyb.h5"
    runs = [read_function(file, f"O_tau-{run}") for run in range(24)]
    integrals = [trapezoid(values.real.ravel(), tau) for tau, values in runs]
    results = [
        continue_tau(tau, values.real.ravel(), np.zeros(1), 1e-4, bosonic=True) for tau, values in runs
    ]
    found, bars = np.transpose([(result.values.real.item(), result.draws.real.std()) for result in results])
    assert np.mean(((found - np.mean(integrals)) / bars) ** 2) <= 1.5**2
    assert np.median(bars) <= 4 * np.std(integrals, ddof=1)


@pytest.mark.parametrize(
    ("key", "answer", "most_of_one", "most_of_all"),
    [("Sigma_iw", "Sigma_w", 0.125, 0.1), ("G_tau", "G_w", 0.15, 0.11)],
)
def test_monte_carlo_matrices_with_an_exact_answer(shared, key, answer, most_of_one, most_of_all):
    file = shared / "archives/falicov_kimball_cthyb.h5"
    points, runs = zip(*(read_function(file, f"run_{run}/{key}") for run in range(6)), strict=True)
    omega, exact = read_function(file, f"exact/{answer}")

    def error(values, **known):
        if key == "G_tau":
            result = continue_tau(points[0], values, omega, 0.05, **known)
        else:
            result = continue_data(points[0], values, omega, 0.05, "self_energy", **known)
        norms = np.linalg.norm(spectral_matrix(np.array([result.values - exact, exact])), axis=(2, 3))
        return norms[0].sum() / norms[1].sum()

    assert np.mean([error(run) for run in runs]) <= most_of_one
    assert error(np.mean(runs, axis=0), runs=np.array(runs)) <= most_of_all


@pytest.mark.parametrize("orbital", range(3))
def test_good_low_frequencies_survive_a_wild_tail(shared, orbital):
    z, orbitals = matsubara_table(shared / "real/t2g_wild_tail.dat")
    result = continue_data(z, orbitals[orbital], np.linspace(-15, 15, 301), 0.1, "self_energy")
    np.testing.assert_allclose(result.fit[:3].imag, result.data[:3].imag, rtol=0.06)
    assert quasiparticle(result, broadened=False).weight == pytest.approx(0.31, rel=0.15)


def test_a_series_in_u_is_not_taken_for_runs_in_silence(shared):
    files = sorted(shared.glob("series/U*.h5"))
    times, runs = zip(*(read_function(file, "G_tau-11/up") for file in files), strict=True)
    runs = np.real(runs)[..., 0, 0]
    result = continue_tau(times[0], runs.mean(axis=0), np.linspace(-6, 6, 601), ETA, runs=runs)
    assert any("runs" in doubt for doubt in result.verdict.doubts)


def test_the_noise_of_a_raw_self_energy_does_not_depend_on_its_tail(shared):
    z, sigma = read_function(shared / "series/U1.5.h5", "Sigma-11/up")
    results = [continue_data(z, sigma[:, 0, 0], OMEGA, ETA, "self_energy", n_iw=n) for n in (None, 60)]
    assert over_smallest([result.verdict.noise for result in results]) <= 2


def test_the_band_of_smooth_hubbard_bands_has_no_needles(shared):
    omega = np.linspace(-6, 6, 2401)
    tau, green = read_function(shared / "series/U3.5.h5", "G_tau-11/up")
    z, sigma = read_function(shared / "archives/bethe_tail_fitted_cthyb.h5", "Sigma_iw/up")
    for result in (
        continue_tau(tau, green.real.ravel(), omega, 0.01),
        continue_data(z, sigma[:, 0, 0], omega, 0.01),
    ):
        assert result.uncertainty.max() <= 0.8 * abs(result.values.imag).max()
