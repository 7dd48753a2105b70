"""Orbital character, cuts, the experiment's broadening, and k_F and v_F, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from crystals import (
    BETA,
    ETA,
    OMEGA,
    Z,
    dft_input,
    exact_result,
    fourier_sum,
    hr_text,
    hubbard_atom,
    random_hoppings,
    random_matrices,
    random_self_energy,
    square_hoppings,
    unitary,
    write_archive,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import voigt_profile

from triqs_avgpade import InputError, continue_data, lattice_spectra, plot_results, read_lattice
from triqs_avgpade.adapters.archive.real_axis_input import result_without_errors
from triqs_avgpade.lattice.character import orbital_groups
from triqs_avgpade.lattice.fermi_points import fermi_points

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")
PATH, REAL_Z = "G 0 0 0, X 0.5 0 0", OMEGA + 1j * ETA


def model(folder, hoppings, **options):
    (folder / "a_hr.dat").write_text(hr_text(hoppings))
    return read_lattice(h_k=folder / "a_hr.dat", **options)


def linear(static, slope, omega=OMEGA):
    return result_without_errors("", omega, static + np.multiply.outer(omega, slope) + 0j)


def crossings(sigma, lattice):
    (equation,) = lattice.equations(sigma).equations
    return fermi_points(equation, equation.model, lattice.k_path)


def test_the_orbitals_are_the_diagonal_of_g_and_add_up_to_the_trace(tmp_path):
    """Σ lies on one of three orbitals, so the other two are the uncorrelated ones."""
    hoppings, sigma = random_hoppings(0, 3), exact_result(hubbard_atom)
    options = {"k_path": PATH, "fermi_surface": "", "k_mesh": (3, 2, 1), "mdc": [0.5], "edc": ["X"]}
    lattice = model(tmp_path, hoppings, orbitals=[1], mu=2, orbital_character=True, **options)
    spectra = lattice_spectra(sigma, lattice)

    def exact(k):
        inverse = (REAL_Z + 2)[:, None, None] * np.eye(3) - sigma.values * np.diag([0, 1, 0])
        return (
            np.einsum("kwii->ikw", np.linalg.inv(inverse - fourier_sum(hoppings, k)[:, None])).imag / -np.pi
        )

    bands, surface = spectra.bands[""], spectra.fermi_surfaces[""]
    along_path, on_mesh = (
        exact(bands.k),
        exact(np.indices((3, 2, 1)).reshape(3, -1).T / (3, 2, 1)).mean(axis=1),
    )
    np.testing.assert_allclose(bands.orbitals, along_path, atol=1e-10)
    np.testing.assert_allclose(bands.orbitals.sum(axis=0), bands.values, atol=1e-10)
    np.testing.assert_allclose(surface.orbitals.sum(axis=0), surface.values, atol=1e-10)
    np.testing.assert_allclose(spectra.edcs[""]["X"].orbitals, along_path[:, -1], atol=1e-10)
    np.testing.assert_allclose(spectra.mdcs[""][0.5].orbitals, along_path[..., 85], atol=1e-10)
    others = {name: cut.values for name, cut in spectra.uncorrelated[""].items()}
    np.testing.assert_allclose([others["orbital 0"], others["orbital 2"]], on_mesh[::2], atol=1e-10)
    np.testing.assert_allclose(others["uncorrelated orbitals"], on_mesh[::2].sum(axis=0), atol=1e-10)

    figure = plot_results(sigma, spectra=spectra, self_energy=False)
    assert any(image.get_array().shape[-1:] == (3,) for axes in figure.axes for image in axes.images)


def test_an_archives_orbitals_are_those_of_its_solver(tmp_path):
    """Without dispersion, the EDC at any k is the local spectrum."""
    rng = np.random.default_rng(0)
    h, axes = np.array([[[0, 0.5j], [-0.5j, 1]]]), {"use_rotations": 1, "rot_mat": [unitary(rng, 2)]}
    path = write_archive(tmp_path / "a.h5", {"dft_input": dft_input(h, [2], kpts=np.zeros((1, 3)), **axes)})
    spectra = lattice_spectra(
        exact_result(random_self_energy(rng, 2)), read_lattice(archive=path, mu=0, edc=["P .1 0 0"])
    )
    local = np.diagonal(spectra["up, down"].values, axis1=1, axis2=2).real
    np.testing.assert_allclose(spectra.edcs["up, down"]["P"].orbitals.T, local, atol=1e-10)


@settings(max_examples=10)
@given(st.floats(-0.95, -0.05), st.floats(0.1, 1), st.floats(2, 6))
def test_k_f_and_the_velocity_of_a_square_lattice(tmp_path_factory, mu, weight, a):
    """ε = −(cos kₓa + cos k_y a) / 2, so that along Γ–X cos k_F a = −2μ − 1, and v = Z a sin(k_F a) / 2."""
    lattice = model(tmp_path_factory.getbasetemp(), square_hoppings(), mu=mu + 3, cell=(a, a, 1), k_path=PATH)
    (point,), phase = crossings(linear(3, 1 - 1 / weight), lattice), np.arccos(-2 * mu - 1)
    assert (point.k_f, point.weight) == pytest.approx((phase / a, weight), rel=1e-6)
    assert point.velocity == pytest.approx(weight * a * np.sin(phase) / 2, rel=1e-6)


def test_a_hybridised_band_has_the_velocity_of_the_poles_of_g(tmp_path):
    """With ε = −cos 2πk and a level e of the weight Z, the poles obey (ω − ε)(ω / Z − e) = V²."""
    hoppings = {(0, 0, 0): [[0, 0.3], [0.3, 0.4]]} | {(x, 0, 0): np.diag([-0.5, 0]) for x in (1, -1)}
    (point,) = crossings(linear(0, -4), model(tmp_path, hoppings, orbitals=[1], k_path=PATH))
    phase, mixing = np.arccos(-0.09 / 0.4), 0.09 / 0.4**2
    assert point.k_f == pytest.approx(phase / (2 * np.pi))
    assert point.velocity == pytest.approx(2 * np.pi * np.sin(phase) / (1 + 5 * mixing), rel=1e-6)
    assert point.orbitals == pytest.approx(np.array([1, mixing]) / (1 + mixing))


def test_a_mott_insulator_has_no_fermi_points(tmp_path):
    sigma = result_without_errors("", OMEGA, hubbard_atom(REAL_Z))
    assert crossings(sigma, model(tmp_path, square_hoppings(), mu=1.5, k_path=PATH)) == []


def test_the_errors_of_a_continued_sigma_cover_the_exact_values(tmp_path):
    """Re Σ(0) = 0.3, and its slope is −12/25."""
    values = 0.3 + 2 * (1 / (Z - 2 + 1j) + 1 / (Z + 2 + 1j))
    noisy = values + 1e-4 * random_matrices(np.random.default_rng(0), len(Z))
    sigma = continue_data(Z, noisy, np.linspace(-1, 1, 41), eta=0.05, kind="self_energy")
    spectra = lattice_spectra(sigma, model(tmp_path, square_hoppings(), k_path=PATH, edc=["kF"], mdc=[-0.12]))
    (point,), phase, weight = spectra.bands[""].fermi_points, np.arccos(-0.4), 1 / (1 + 12 / 25)
    assert abs(point.k_f - phase / (2 * np.pi)) < 3 * point.k_f_error < 0.01
    assert abs(point.velocity - weight * np.pi * np.sin(phase)) < 3 * point.velocity_error < 0.2
    cut, z = spectra.mdcs[""][-0.12], -0.12 + 0.05j
    energies = -(np.cos(2 * np.pi * cut.x) + 1) / 2
    exact = -(1 / (z - energies - 0.3 - 2 / (z - 2 + 1j) - 2 / (z + 2 + 1j))).imag / np.pi
    assert abs(cut.values - exact).sum() < 3 * cut.uncertainty.sum() < 0.1 * exact.sum()
    assert list(spectra.edcs[""]) == ["kF 1 on Γ–X"] and "on Γ–X, k_F = 0.31" in str(spectra)


def test_the_resolution_makes_a_voigt_profile_of_a_lorentzian(tmp_path):
    omega, width = np.linspace(-4, 4, 401), 0.3 / np.sqrt(8 * np.log(2))
    sigma = replace(linear(0, 0, omega), eta=0.1)
    options = {
        "k_path": PATH,
        "k_mesh": (2, 1, 1),
        "edc": ["G"],
        "mdc": [-0.31],
        "fermi_surface": "0 0 0, .5 0 0, 0 .5 0",
    }
    spectra = lattice_spectra(sigma, model(tmp_path, square_hoppings(), resolution=0.3, **options))
    energies = -(np.cos(2 * np.pi * spectra.bands[""].k[:, 0]) + 1) / 2
    exact = voigt_profile(omega - energies[:, None], width, 0.1)
    np.testing.assert_allclose(spectra.bands[""].values, exact, atol=5e-4)
    np.testing.assert_allclose(spectra.edcs[""]["Γ"].values, exact[0], atol=5e-4)
    np.testing.assert_allclose(spectra.measured[""].values, exact[[0, -1]].mean(axis=0), atol=5e-4)
    np.testing.assert_allclose(
        spectra.mdcs[""][-0.31].values, voigt_profile(-0.31 - energies, width, 0.1), atol=5e-4
    )
    assert spectra.fermi_surfaces[""].values[-1, 0] == pytest.approx(voigt_profile(0, width, 0.1), abs=5e-4)


@pytest.mark.parametrize(("given", "beta"), [(True, BETA), (0.2, 5)])
def test_the_fermi_function_is_at_the_temperature_of_the_run_or_the_given_one(given, beta):
    spectra = lattice_spectra(exact_result(hubbard_atom), read_lattice(mu=0.5, fermi_function=given))
    np.testing.assert_allclose(
        spectra.measured[""].values, spectra[""].total / (np.exp(beta * OMEGA) + 1), atol=1e-12
    )


def test_the_bands_without_sigma_are_not_split_by_a_magnetic_sigma(tmp_path):
    sigma = {
        spin: exact_result(lambda z, h=h: h + 0 * z[:, None, None])
        for spin, h in (("up", -0.3), ("down", 0.3))
    }
    for bands in lattice_spectra(sigma, model(tmp_path, square_hoppings(), k_path=PATH)).bands.values():
        np.testing.assert_allclose(bands.bare[[0, -1], 0], [-1, 0], atol=0.01)


def test_the_colour_bar_of_an_oblique_fermi_surface_is_clear_of_its_title(tmp_path):
    lattice = model(tmp_path, square_hoppings(), fermi_surface="", cell=[[3, 0, 0], [2.5, 1.5, 0], [0, 0, 9]])
    figure = plot_results(sigma := linear(0, 0), spectra=lattice_spectra(sigma, lattice), self_energy=False)
    (axes,) = (axes for axes in figure.axes if axes.get_title())
    figure.draw_without_rendering()
    bar, title = axes.child_axes[0].get_tightbbox(), axes.title.get_window_extent()
    assert not bar.overlaps(title) and bar.x1 <= figure.bbox.x1


@pytest.mark.parametrize(
    ("size", "sites", "groups"),
    [
        (3, [1], [(0,), (1,), (2,)]),
        (8, [[7], [0]], [(0,), (7,), (1, 2, 3, 4, 5, 6)]),
        (7, None, [(i,) for i in range(7)]),
    ],
)
def test_many_orbitals_share_their_colours(tmp_path, size, sites, groups):
    lattice = model(tmp_path, random_hoppings(0, size), orbitals=sites, blocks=["a"] * (1 if sites else size))
    (equation,) = lattice.equations({"a": linear(0, 0)}).equations
    assert list(orbital_groups({}, equation, size).values()) == groups


def test_the_default_view_is_that_of_the_quasiparticles(tmp_path):
    sigma = replace(linear(0, -4, np.linspace(-5, 5, 2001)), eta=0.005)
    spectra = lattice_spectra(sigma, model(tmp_path, square_hoppings(), k_path="G 0 0 0, M .5 .5 0"))
    (axes,) = (axes for axes in plot_results(sigma, spectra=spectra, self_energy=False).axes if axes.images)
    assert axes.get_ylim() == pytest.approx((-0.3, 0.3))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mdc": [0]}, "needs --k-path"),
        ({"edc": ["Q"], "k_path": PATH}, "no label of the path"),
        ({"mdc": [99], "k_path": PATH}, "needs Σ at ω = 99"),
        ({"resolution": -1}, "must be a number above 0"),
        ({"fermi_function": np.nan}, "NaN or infinity in fermi_function"),
        ({"orbital_character": ["a=0", "b=0"]}, "once"),
        ({"orbital_character": ["0,1"]}, "counted from 0 to 0"),
        ({"orbital_character": ["a=x"]}, "as in"),
    ],
)
def test_bad_views_are_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        lattice_spectra(exact_result(hubbard_atom), model(tmp_path, square_hoppings(), **options))


def test_too_large_a_map_is_refused(tmp_path):
    with pytest.raises(InputError, match="Take a smaller --n-w"):
        lattice_spectra(
            linear(0, 0, np.linspace(-1, 1, 400_000)), model(tmp_path, square_hoppings(), k_path=PATH)
        )
