"""Wannier90's files, and the spectra of their models."""

import h5py
import numpy as np
import pytest
from crystals import (
    ETA,
    OMEGA,
    exact_result,
    fourier_sum,
    hr_text,
    hubbard_atom,
    lattice_sum,
    random_hoppings,
    square_hoppings,
)
from hypothesis import given
from hypothesis import strategies as st

from triqs_avgpade import InputError, lattice_spectra, read_lattice
from triqs_avgpade.adapters.wannier90 import read_model, read_path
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


@given(st.integers(0, 99), st.integers(1, 3))
def test_h_at_any_k_is_the_fourier_sum_also_after_interpolation(tmp_path_factory, seed, size):
    hoppings, path = random_hoppings(seed, size), tmp_path_factory.getbasetemp() / "random_hr.dat"
    path.write_text(hr_text(hoppings, degeneracy=3))
    k, mesh = np.random.default_rng(seed).normal(size=(6, 3)), np.indices((3, 5, 4)).reshape(3, -1).T
    on_mesh = fourier_sum(hoppings, mesh / (3, 5, 4)).reshape(3, 5, 4, size, size)
    for model in (read_model(path), TightBinding.interpolating(on_mesh, None)):
        np.testing.assert_allclose(model.at(k), fourier_sum(hoppings, k), atol=1e-12)


def test_a_real_model_gives_the_hopping_that_dft_tools_stored(shared):
    with h5py.File(shared / "archives/la2cuo4_solid_dmft.h5") as archive:
        k, hopping = archive["dft_input/kpts"][()], archive["dft_input/hopping"][:, 0] @ [1, 1j]
    np.testing.assert_allclose(read_model(shared / "lattice/lco_hr.dat").at(k), hopping, atol=1e-12)


@pytest.mark.parametrize(
    "content",
    [
        SQUARE.replace("\n", "\r\n").encode("utf-8-sig"),
        SQUARE.replace("\n", "\n\n").replace("     ", "\t").encode("utf-16"),
        SQUARE.replace("-0.50000000000000", "-5.0D-01").encode(),
        SQUARE.replace(" written for a test", "").encode(),
        SQUARE.replace("\n", "  ! a remark\n# and a line of them\n").encode(),
        SQUARE.replace("   -0.5", "-0.5").replace("    0.00000000000000\n", "-0.10000000-100\n").encode(),
    ],
    ids=["Windows", "UTF-16", "Fortran's exponent", "no title", "comments", "fields run together"],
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
        (SQUARE.replace("-0.50000000000000", "1e300"), "too large"),
        ("", "lacks the number of orbitals"),
    ],
    ids=["cut", "overflow", "not Hermitian", "huge", "empty"],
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
        ({"k_path": "G 0 0 0, X 1e300 0 0"}, "is no k-point"),
        ({"mu": 1e200}, "mu holds a number above"),
        ({"cell": (1, 2, 0)}, "three positive lengths"),
        ({"cell": (1, 0, 0, 0, 1, 0, 1, 1, 0)}, "three independent vectors"),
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


def test_numbers_that_fill_their_fields_are_read_by_column(tmp_path):
    (tmp_path / "a_hr.dat").write_text("deep\n1\n1\n1\n    0    0    0    1    112345.678901    0.000000\n")
    assert read_model(tmp_path / "a_hr.dat").on_site == 12345.678901


def test_the_shifts_beside_the_model_share_a_hopping_among_the_nearest_images(tmp_path):
    """Two sites in a chain. On a mesh of one point, Wannier90 puts both bonds between them at R = 0."""
    (tmp_path / "a_hr.dat").write_text(hr_text({(0, 0, 0): [[0, -2], [-2, 0]]}))
    shifts = {(1, 1): [0], (1, 2): [0, -1], (2, 1): [0, 1], (2, 2): [0]}
    text = "## with use_ws_distance=.true.\n" + "".join(
        f"0 0 0 {m} {n}\n{len(own)}\n" + "".join(f"{x} 0 0\n" for x in own) for (m, n), own in shifts.items()
    )
    (tmp_path / "a_wsvec.dat").write_text(text)
    h = read_lattice(h_k=tmp_path / "a_hr.dat").hamiltonian([0.1, 0, 0])
    assert h[0, 1] == pytest.approx(-1 - np.exp(-0.2j * np.pi))
    for damaged in (
        text[:-6],
        text.replace("0 0 0 2 2", "0 0 0 3 3"),
        text.replace("0 0 0 2 2", "1 0 0 2 2"),
        "",
    ):
        (tmp_path / "a_wsvec.dat").write_text(damaged)
        with pytest.raises(InputError, match="belongs to another model"):
            read_lattice(h_k=tmp_path / "a_hr.dat")


def test_silicon_has_the_bands_that_wannier90_interpolates_and_its_orbitals_on_the_atoms(shared):
    lattice = read_lattice(h_k=shared / "lattice/silicon_hr.dat")
    k = np.loadtxt(shared / "lattice/silicon_band.kpt", skiprows=1)[:, :3]
    bands = np.loadtxt(shared / "lattice/silicon_band.dat")[:, 1].reshape(8, -1).T
    np.testing.assert_allclose(np.linalg.eigvalsh(lattice.hamiltonian(k)), bands, atol=2e-4)
    np.testing.assert_allclose(lattice.models[0].positions, [[-0.25, 0.75, -0.25]] * 4 + [[0, 0, 0]] * 4)


CELL, PLACES = np.array([[2.0, 0, 0], [1, 3, 0], [0, 0, 4]]), np.array([[0, 0, 0], [0.5, 0.25, -0.5]])


def rows(numbers, form="{} {} {}"):
    return "".join(form.format(*row) + "\n" for row in numbers)


def test_a_tb_file_gives_the_model_the_cell_and_the_positions(tmp_path):
    hoppings = random_hoppings(1, 2) | {(0, 0, 0): np.eye(2)}
    text, pairs = f"written today\n{rows(CELL)}2\n7\n{'    2' * 7}\n", list(np.ndindex(2, 2))
    for vector, h in hoppings.items():
        text += (
            "\n"
            + rows([vector])
            + "".join(f"{m + 1} {n + 1} {2 * h[m, n].real} {2 * h[m, n].imag}\n" for n, m in pairs)
        )
    for vector in hoppings:
        text += "\n" + rows([vector])
        for n, m in pairs:
            text += rows(
                [PLACES[m] @ CELL if m == n and not any(vector) else [9] * 3],
                f"{m + 1} {n + 1} {{}} 0 {{}} 0 {{}} 0",
            )
    (tmp_path / "a_tb.dat").write_text(text)
    lattice, k = read_lattice(h_k=tmp_path / "a_tb.dat"), np.random.default_rng(0).random((3, 3))
    np.testing.assert_allclose(lattice.hamiltonian(k), fourier_sum(hoppings, k), atol=1e-12)
    np.testing.assert_allclose(lattice.cell, CELL)
    np.testing.assert_allclose(lattice.models[0].positions, PLACES, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a_centres.xyz", "3\ncentres\n" + rows(PLACES @ CELL, "X {} {} {}") + "Xe 1 1 1\n"),
        (
            "a.wout",
            "Lattice Vectors (Bohr)\n WF centre and spread 1 ( 9.0, 9.0, 9.0 ) 1.0\n Final State\n"
            + rows(
                PLACES @ CELL / 0.52917721, " WF centre and spread    1  ({:10.6f},{:10.6f},{:10.6f} ) 1.0"
            ),
        ),
        ("a.win", "begin projections\nf=0,0,0 : l=2,mr=4\n c= 1.25, 0.75, -2 : dz2:z=0,0,1\nend projections"),
        (
            "a.win",
            f"begin atoms_cart\nang\n{rows(PLACES @ CELL, 'Cu {} {} {}')}end atoms_cart\n"
            "begin projections\nCU:s\nend projections",
        ),
        (
            "a.win",
            "begin atoms_frac\nO 0 0 0\nNi .5 .25 -.5\nend atoms_frac\nselect_projections 4-5\n"
            "begin projections\nO: s; l=1\nNi: sp3\nend projections",
        ),
    ],
    ids=["centres", "output", "coordinates", "atoms", "selected"],
)
def test_the_positions_are_found_beside_the_model(tmp_path, name, text):
    (tmp_path / "a_hr.dat").write_text(hr_text(random_hoppings(0, 2)))
    (tmp_path / name).write_text(text)
    (model,) = read_lattice(h_k=tmp_path / "a_hr.dat", cell=CELL).models
    np.testing.assert_allclose(model.positions, PLACES, atol=1e-6)


def test_a_win_file_may_use_all_the_freedom_that_wannier90_allows(tmp_path):
    path = [(x, 0, 0) for x in (0, 0.25, 0.5)] + [(0, y, 0) for y in (0.5, 0.3, 0.1)] + [(0, 0.1, 0.2)]
    (tmp_path / "a.win").write_text(
        "NUM_WANN : 2\nSpinors\t.True.\nBEGIN_unit_cell_cart\nAngstrom\n"
        "2, 2*0\n0,2.d0,0\n2*0 2\nend_unit_cell_cart\n"
        f"begin explicit_kpath_labels\nG 0 0 0\nX .5 0 0\nY 0 .5 0\nend explicit_kpath_labels\n"
        f"begin explicit_kpath\n{rows(path)}end explicit_kpath\n"
    )
    (tmp_path / "a_hr.dat").write_text(hr_text(random_hoppings(0, 2)))
    lattice = read_lattice(h_k=tmp_path / "a_hr.dat", k_path=tmp_path / "a.win")
    ticks = lattice.k_path.sampled(lattice.cell)[2]
    assert lattice.models[0].spin == "ud" and list(ticks.values()) == [
        "Γ",
        "X|Y",
        "(0, 0.1, 0)",
        "(0, 0.1, 0.2)",
    ]
    assert list(ticks) == pytest.approx(np.pi * np.array([0, 0.5, 0.9, 1.1]))


def test_the_win_file_of_other_orbitals_says_nothing_of_spinors_and_a_damaged_one_is_refused(tmp_path):
    (tmp_path / "a_hr.dat").write_text(hr_text(random_hoppings(0, 2)))
    for count, spin in ((2, "ud"), (4, None)):
        (tmp_path / "path.win").write_text(f"{WIN}num_wann {count}\nspinors t")
        assert read_lattice(h_k=tmp_path / "a_hr.dat", k_path=tmp_path / "path.win").models[0].spin == spin
    (tmp_path / "a.win").write_text("begin unit_cell_cart\n1 0 0")
    with pytest.raises(InputError, match="one 'end unit_cell_cart'"):
        read_lattice(h_k=tmp_path / "a_hr.dat")
