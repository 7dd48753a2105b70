"""Wannier90's files, and the spectra of their models."""

import h5py
import numpy as np
import pytest
from crystals import (
    ETA,
    OMEGA,
    exact_result,
    hr_text,
    hubbard_atom,
    lattice_sum,
    random_matrices,
    square_hoppings,
)
from hypothesis import given
from hypothesis import strategies as st

from triqs_avgpade import InputError, lattice_spectra, read_lattice
from triqs_avgpade.adapters.wannier90 import read_hr, read_path
from triqs_avgpade.lattice.tight_binding import TightBinding

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")
SQUARE = hr_text(square_hoppings(), degeneracy=2)
WIN = """! a square lattice
Begin Unit_Cell_Cart
Bohr
 2.0d0 0 0
 0 4 0  # twice as long
 0 0 9
End Unit_Cell_Cart
begin kpoint_path
G 0 0 0  X 1/2 0 0
Y 0 .5 0  Gamma 0 0 0
end kpoint_path
"""


def random_hoppings(seed, size):
    rng = np.random.default_rng(seed)
    half = {vector: random_matrices(rng, size, size) / 3 for vector in ((1, 0, 0), (1, -2, 0), (0, 1, 1))}
    return half | {tuple(-x for x in vector): matrix.conj().T for vector, matrix in half.items()}


def fourier_sum(hoppings, k):
    return sum(np.exp(2j * np.pi * k @ vector)[:, None, None] * h for vector, h in hoppings.items())


@given(st.integers(0, 99), st.integers(1, 3))
def test_h_at_any_k_is_the_fourier_sum_also_after_interpolation(tmp_path_factory, seed, size):
    hoppings, path = random_hoppings(seed, size), tmp_path_factory.getbasetemp() / "random_hr.dat"
    path.write_text(hr_text(hoppings, degeneracy=3))
    k, mesh = np.random.default_rng(seed).normal(size=(6, 3)), np.indices((3, 5, 4)).reshape(3, -1).T
    on_mesh = fourier_sum(hoppings, mesh / (3, 5, 4)).reshape(3, 5, 4, size, size)
    for model in (read_hr(path), TightBinding.interpolating(on_mesh, None)):
        np.testing.assert_allclose(model.at(k), fourier_sum(hoppings, k), atol=1e-12)


def test_a_real_model_gives_the_hopping_that_dft_tools_stored(shared):
    with h5py.File(shared / "archives/la2cuo4_solid_dmft.h5") as archive:
        k, hopping = archive["dft_input/kpts"][()], archive["dft_input/hopping"][:, 0] @ [1, 1j]
    np.testing.assert_allclose(read_hr(shared / "lattice/lco_hr.dat").at(k), hopping, atol=1e-12)


@pytest.mark.parametrize(
    "content",
    [
        SQUARE.replace("\n", "\r\n").encode("utf-8-sig"),
        SQUARE.replace("\n", "\n\n").replace("     ", "\t").encode("utf-16"),
        SQUARE.replace("-0.50000000000000", "-5.0D-01").encode(),
        SQUARE.replace(" written for a test", "").encode(),
    ],
    ids=["Windows", "UTF-16", "Fortran's exponent", "no title"],
)
def test_the_file_is_read_however_it_was_saved(tmp_path, content):
    (tmp_path / "model.txt").write_bytes(content)
    model = read_lattice(h_k=tmp_path / "model.txt")
    np.testing.assert_allclose(model.hamiltonian(np.array([[0, 0, 0], [0.5, 0.25, 0]])).ravel(), [-1, 0.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SQUARE.rpartition("    0   -1")[0], "should have 5 × 1² lines of hoppings, and has 4"),
        (SQUARE.replace("-0.50000000000000", "********", 1), "Line 6 of .* is not"),
        (SQUARE.replace("-0.50000000000000", "-0.7", 1), "not Hermitian"),
        ("", "lacks the number of orbitals"),
    ],
    ids=["cut", "overflow", "not Hermitian", "empty"],
)
def test_a_damaged_file_is_refused(tmp_path, text, message):
    (tmp_path / "a_hr.dat").write_text(text)
    with pytest.raises(InputError, match=message):
        read_lattice(h_k=tmp_path / "a_hr.dat")


def test_a_win_file_gives_the_labels_the_jumps_and_the_lengths(tmp_path):
    (tmp_path / "a.win").write_text(WIN)
    path, cell = read_path(tmp_path / "a.win")
    ticks, to_x = path.sampled(cell)[2], np.pi / (2 * 0.529177)
    assert list(ticks.values()) == ["Γ", "X|Y", "Γ"]
    assert list(ticks) == pytest.approx([0, to_x, 1.5 * to_x], rel=1e-5)
    assert list(read_path("G 0 0 0, X 1/2 0 0 | Y 0 .5 0, G 0 0 0")[0].sampled(cell)[2]) == list(ticks)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k_path": "G 0 0 0"}, "two or more points"),
        ({"k_path": "G 0 0 0, X 2**3 0 0"}, "is no k-point"),
        ({"fermi_surface": "0 0 0, 1 0 0, 2 0 0"}, "lie on a line"),
        ({"k_mesh": (4, 0, 1)}, "three positive whole numbers"),
        ({"orbitals": [1]}, "from 0 to 0"),
        ({"h_k": None, "k_mesh": (4, 4, 1)}, "need H at any k"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, message):
    (tmp_path / "a_hr.dat").write_text(SQUARE)
    with pytest.raises(InputError, match=message):
        read_lattice(**{"h_k": tmp_path / "a_hr.dat"} | options)


def test_sigma_acts_on_the_named_orbitals_of_each_site(tmp_path):
    hoppings, sigma = random_hoppings(0, 4), exact_result(hubbard_atom)
    (tmp_path / "a_hr.dat").write_text(hr_text(hoppings))
    options = {"k_mesh": (3, 2, 1), "orbitals": [[3], [1]], "double_counting": 1.5, "mu": 0.2}
    (spectrum,) = lattice_spectra(sigma, read_lattice(h_k=tmp_path / "a_hr.dat", **options)).values()
    h = fourier_sum(hoppings, np.indices((3, 2, 1)).reshape(3, -1).T / (3, 2, 1))
    potential = (sigma.values - 1.5) * np.eye(2)
    green, trace = lattice_sum(OMEGA + 0.2 + 1j * ETA, [1 / 6] * 6, h, [np.eye(4)[[3, 1]]] * 6, potential)
    np.testing.assert_allclose(spectrum.green, green, atol=1e-10)
    np.testing.assert_allclose(spectrum.all_bands, -trace.imag / np.pi, atol=1e-10)


def test_the_fermi_surface_is_a_at_zero_energy(tmp_path):
    (tmp_path / "a_hr.dat").write_text(SQUARE)
    sigma = exact_result(lambda z: 1 + 1 / (z[:, None, None] + 5j))
    spectra = lattice_spectra(sigma, read_lattice(h_k=tmp_path / "a_hr.dat", mu=1, fermi_surface=""))
    (surface,) = spectra.fermi_surfaces.values()
    energies = -np.cos(2 * np.pi * surface.k[..., :2]).sum(axis=-1) / 2
    width = ETA + 1 / (5 + ETA)
    np.testing.assert_allclose(surface.values, width / np.pi / (energies**2 + width**2), atol=1e-10)
    np.testing.assert_allclose(surface.bare[..., 0], energies, atol=0.01)
    assert "nothing is subtracted from Σ" in str(spectra)
