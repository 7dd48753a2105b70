"""The k-points that are chosen, and the error of a sum, against closed forms and much finer sums."""

import re
from dataclasses import replace

import numpy as np
import pytest
from crystals import hermitian, random_matrices, square_lattice
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ellipk, elliprf

from triqs_avgpade import lattice_spectra, plot_results, read_lattice
from triqs_avgpade.adapters.archive import continue_archive
from triqs_avgpade.adapters.archive.real_axis_input import result_without_errors
from triqs_avgpade.lattice import convergence
from triqs_avgpade.lattice.bands import tabulated_bands
from triqs_avgpade.lattice.convergence import BareLevels
from triqs_avgpade.lattice.description import Lattice
from triqs_avgpade.lattice.tight_binding import TightBinding
from triqs_avgpade.lattice.zone import Zone

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")

OMEGA = np.linspace(-3, 3, 601)


def one_band(*steps):
    """ε = −Σ cos(2π k·step) / 2."""
    vectors = np.r_[np.array(steps), -np.array(steps)]
    return TightBinding(vectors, np.full((len(vectors), 1, 1), -0.25 + 0j))


def fermi_liquid(omega=OMEGA, eta=0.01):
    """Im Σ vanishes at ω = 0, and elsewhere is so large that it hides any mesh."""
    return replace(result_without_errors("", omega, 2 / (omega + 2j) - 0.02 / (omega + 0.02j)), eta=eta)


def of_square_lattice(sigma, mu):
    """G = 2 K(1/ζ²) / πζ."""
    inverse = sigma.omega + 1j * sigma.eta + mu - sigma.values
    return 2 * elliprf(0, 1 - 1 / inverse**2, 1) / np.pi / inverse


def only(spectra):
    (spectrum,) = spectra.values()
    return spectrum


@settings(max_examples=10)
@given(st.integers(0, 99), st.sampled_from([64, 16384]))
def test_the_fourier_transform_gives_h_and_its_gradient_on_the_lattice(seed, count):
    rng = np.random.default_rng(seed)
    steps, hoppings, shift = rng.integers(-3, 4, (5, 3)), random_matrices(rng, 5, 2, 2), rng.random(3)
    adjoints = 2 * hermitian(hoppings) - hoppings
    model = TightBinding(np.r_[steps, -steps], np.r_[hoppings, adjoints], cell=rng.normal(size=(3, 3)))
    zone = Zone.of(model, None, np.eye(3))
    batches = list(zone.points(count, shift).batches())
    numbers = np.arange(count).reshape(-1, len(batches))[:9, -1]  # those of the last batch
    k = (numbers[:, None] * zone.generator / count + shift) % 1
    np.testing.assert_allclose(batches[-1].h[:9], model.at(k), atol=1e-7)
    along_x = 1e-5 * model.cell[:, 0] / (2 * np.pi)
    slope = (model.at(k + along_x) - model.at(k - along_x)) / 2e-5
    np.testing.assert_allclose(batches[-1].velocities[:9, 0], slope, atol=1e-4)
    assert sum(batch.weights.sum() for batch in batches) == pytest.approx(1)


@pytest.mark.parametrize("steps", [[(1, 0, 0), (0, 1, 0)], [(1, 0, 1), (0, 1, 1)], [(3, -2, 5), (1, 7, 2)]])
def test_the_default_is_the_square_lattices_closed_form_in_any_cell(steps):
    sigma = fermi_liquid()
    spectra = lattice_spectra(sigma, Lattice(models=(one_band(*steps),), mu=0.3))
    spectrum, exact = only(spectra), of_square_lattice(sigma, 0.3)
    assert abs(spectrum.green / exact - 1).max() < 0.001
    assert "sum over k: 512 to" in str(spectra) and "too few" not in str(spectra)
    assert spectrum.k_points.argmax() in range(298, 303) and spectrum.k_points.max() < 600_000


def test_a_sum_that_is_cut_short_says_so_and_its_error_is_the_miss(monkeypatch):
    monkeypatch.setattr(convergence, "_BUDGET", 0)
    omega = np.linspace(-0.9, 0.9, 200)
    sigma = replace(result_without_errors("", omega, 0j * omega), eta=1e-4)
    spectra = lattice_spectra(sigma, Lattice(models=(one_band((1, 0, 0), (0, 1, 0)),)))
    spectrum, exact = only(spectra), 2 * ellipk(1 - omega**2) / np.pi**2
    assert "16384 k-points are too few" in str(spectra)
    assert np.std(spectrum.values - exact) / np.sqrt(np.mean(spectrum.uncertainty**2)) == pytest.approx(
        1, abs=0.3
    )


@pytest.mark.parametrize("omega", [OMEGA, OMEGA[295:306]])
def test_a_given_mesh_is_kept_and_its_ripples_widen_the_band_in_any_window(omega):
    sigma, model = fermi_liquid(omega), one_band((1, 0, 0), (0, 1, 0))
    spectra = lattice_spectra(sigma, Lattice(models=(model,), mu=0.3, k_mesh=(30, 30, 1)))
    inverse = omega + 1j * sigma.eta + 0.3 - sigma.values
    on_mesh = np.mean(1 / (inverse - square_lattice(30)[1][:, 0]), axis=0)
    np.testing.assert_allclose(only(spectra).green, on_mesh, atol=1e-10)
    miss = abs((on_mesh - of_square_lattice(sigma, 0.3)).imag) / np.pi
    np.testing.assert_allclose(only(spectra).uncertainty, miss, atol=0.002)
    assert "warning: the 900 k-points are too few" in str(spectra)
    figure = plot_results(sigma, spectra=spectra, self_energy=False)
    assert any("not converged" in text.get_text() for area in figure.subfigs for text in area.texts)


def test_a_mesh_that_is_flat_in_a_cubic_crystal_is_seen_though_it_has_no_ripples():
    sigma = replace(result_without_errors("", OMEGA, 0 * OMEGA - 0.2j), eta=0.01)
    cubic = Lattice(models=(one_band(*np.eye(3, dtype=int)),))
    assert "too few" in str(lattice_spectra(sigma, replace(cubic, k_mesh=(60, 60, 1))))
    assert "too few" not in str(lattice_spectra(sigma, replace(cubic, k_mesh=(20, 20, 20))))


def test_the_error_of_a_table_of_k_points_is_of_the_size_of_its_miss_and_the_named_eta_ends_it():
    omega = np.linspace(0.2, 0.8, 101)

    def spectra(count, eta):
        sigma = replace(result_without_errors("", omega, 0j * omega), eta=eta)
        found = lattice_spectra(sigma, {"h_k": square_lattice(count)[1]}, k_resolved=False)
        return found, only(found).values + of_square_lattice(sigma, 0).imag / np.pi

    coarse, miss = spectra(30, 0.01)
    assert np.std(miss) / np.sqrt(np.mean(only(coarse).uncertainty ** 2)) == pytest.approx(1, abs=0.4)
    eta = float(re.search(r"too few .* --eta (\S+)", str(coarse))[1])
    assert "too few" not in str(spectra(30, eta)[0]) + str(spectra(300, 0.01)[0])


@pytest.mark.parametrize(("along_y", "diagonal", "count"), [(1, 0, 20), (1, -0.3, 100), (0.1, 0, 40)])
def test_the_least_broadening_is_where_the_ripples_of_the_mesh_end(along_y, diagonal, count):
    """Beside a flat band, whose sharp peak is no ripple."""

    def energies(n):
        x, y = np.cos(2 * np.pi * np.indices((n, n)).reshape(2, -1) / n)
        return x + along_y * y + 2 * diagonal * x * y

    def ripples(width):
        z = np.linspace(-3, 3, 301)[:, None] + 1j * width
        coarse, fine = (np.mean(1 / (z - energies(n)), axis=1).imag for n in (count, 2 * count + 1))
        return abs(coarse - fine).sum() / abs(fine).sum()

    h_k = energies(count)[:, None, None] * np.diag([1, 0]) + np.diag([0, 4])
    least = BareLevels.of(tabulated_bands(h_k, 2)).least_broadening()
    assert ripples(2 * least) < 0.03 < ripples(least / 2)


def test_sr2ruo4_has_no_pseudogap_and_on_its_own_points_a_warning(shared, tmp_path):
    """The even mesh 41 × 43 × 47 gives A(0) = 0.468 for xz and yz."""
    path = shared / "lattice/sr2ruo4_w90.h5"
    results = continue_archive(path, None, tmp_path / "w.h5", window=(-0.1, 0.1), n_w=5, eta=0.005)
    chosen, own = (
        only(lattice_spectra(results, read_lattice(archive=path, archive_mesh=x))) for x in (False, True)
    )
    np.testing.assert_allclose(chosen.values[2].diagonal()[1:], 0.468, rtol=0.01)
    assert np.all(np.diagonal(chosen.sum_error < chosen.uncertainty / np.sqrt(2), 0, 1, 2)) and chosen.trusted
    assert own.values[2, 1, 1].real < 0.43 < own.values[2, 1, 1].real + own.uncertainty[2, 1, 1]
    assert own.trusted is None
