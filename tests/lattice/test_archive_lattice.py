"""The lattice of an archive of DFTTools or solid_dmft."""

import h5py
import numpy as np
import pytest
from crystals import (
    ETA,
    LAST,
    OMEGA,
    dft_input,
    exact_result,
    hermitian,
    hr_text,
    hubbard_atom,
    lattice_sum,
    random_matrices,
    random_self_energy,
    square_lattice,
    unitary,
    write_archive,
    write_mott_insulator,
)
from scipy.linalg import block_diag

from triqs_avgpade import ContinuationWarning, InputError, lattice_spectra, read_lattice, workflow_config

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")
REAL_Z = OMEGA + 1j * ETA


def test_two_impurities_with_rotations_projectors_a_field_and_a_block_structure(tmp_path):
    """Two equivalent shells of one orbital, and one of two. The solver has swapped the latter."""
    rng, sizes, n_orbitals = np.random.default_rng(0), [1, 2, 1], np.array([6, 5, 2, 6])
    hopping = hermitian(random_matrices(rng, 4, 2, 6, 6))
    axes, counted = [unitary(rng, size) for size in sizes], [np.diag(rng.random(size)) for size in sizes]
    projectors, weights = random_matrices(rng, 4, 2, 3, 2, 6) / 3, np.array([0.1, 0.2, 0.3, 0.4])
    model = dft_input(
        hopping[:, 0], sizes, [0, 1, 0], SP=1, use_rotations=1, rot_mat=axes, bz_weights=weights
    )
    model |= {"hopping": hopping, "proj_mat": projectors, "n_orbitals": np.c_[n_orbitals, n_orbitals]}
    spins = ("up", "down")
    structure = [
        {f"('{spin}_0', 0)": f"('{spin}', 0)" for spin in spins},
        {f"('{spin}_{block}', 0)": f"('{spin}', {1 - block})" for spin in spins for block in (0, 1)},
    ]
    entries = {
        "dft_input": model,
        "DMFT_input/block_structure/solver_to_sumk": structure,
        "DMFT_input/general_params": {"h_field": 0.2, "h_field_it": -1},  # the field stays on
        "DMFT_results/iteration_count": 5,
        f"{LAST}/chemical_potential_post": 0.3,
        f"{LAST}/DC_pot": [dict.fromkeys(spins, matrix) for matrix in counted],
    }
    names = [f"S_{block}".format(spin) for spin in spins for block in ("0/{}_0", "1/{}_0", "1/{}_1")]
    sigma = {name: exact_result(random_self_energy(rng, 1)) for name in names}
    spectra = lattice_spectra(sigma, read_lattice(archive=write_archive(tmp_path / "a.h5", entries)))

    rotation = block_diag(*axes)
    for index, (spin, field) in enumerate(zip(spins, (0.2, -0.2), strict=True)):
        order = [f"S_0/{spin}_0", f"S_1/{spin}_1", f"S_1/{spin}_0", f"S_0/{spin}_0"]
        local = np.hstack([sigma[name].values for name in order]) * np.eye(4) - block_diag(*counted)
        h = [hopping[k, index, :n, :n] for k, n in enumerate(n_orbitals)]
        p = [projectors[k, index].reshape(6, 6)[[0, 2, 3, 4], :n] for k, n in enumerate(n_orbitals)]
        green, trace = lattice_sum(REAL_Z + 0.3 + field, weights, h, p, rotation @ local @ rotation.conj().T)
        within_shells = block_diag(*(np.ones((size, size)) for size in sizes))
        exact = rotation.conj().T @ green @ rotation * within_shells
        np.testing.assert_allclose(spectra[spin].green, exact, atol=1e-10)
        np.testing.assert_allclose(spectra[spin].all_bands, -trace.imag / np.pi, atol=1e-10)


def test_lists_of_old_archives_have_padded_names(tmp_path):
    path, sigma = write_mott_insulator(tmp_path / "a.h5", 4), exact_result(hubbard_atom)
    with h5py.File(path, "a") as archive:
        for name in ("corr_shells", "rot_mat", "corr_to_inequiv"):
            archive.move(f"dft_input/{name}/0", f"dft_input/{name}/0000000000")
    assert lattice_spectra(sigma, read_lattice(archive=path)).filling == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("title", ["S/ud_0", "S"])
def test_a_single_block_with_spin_orbit_coupling_counts_once(tmp_path, title):
    model = dft_input(square_lattice(4)[1] * np.eye(2), [2], SO=1, SP=1)
    structure = [{f"('ud_0', {i})": f"('ud', {i})" for i in (0, 1)}]
    entries = {"dft_input": model, "user_data/block_structure/solver_to_sumk": structure}
    lattice = read_lattice(archive=write_archive(tmp_path / "a.h5", entries), mu=2, double_counting=0)
    spectra = lattice_spectra({title: exact_result(lambda z: hubbard_atom(z) * np.eye(2))}, lattice)
    assert list(spectra) == ["ud"] and spectra.filling == pytest.approx(1, abs=1e-3)


def test_a_wrong_filling_is_reported_with_the_mu_that_mends_it(tmp_path):
    path, sigma = write_mott_insulator(tmp_path / "a.h5", 4), exact_result(hubbard_atom)
    with pytest.warns(ContinuationWarning, match="the archive asks for 1;.*--mu 7.5 would"):
        lattice_spectra(sigma, read_lattice(archive=path, mu=5))


def test_the_iteration_decides_whose_mu_is_taken(tmp_path):
    path = write_mott_insulator(tmp_path / "a.h5", 4)
    write_archive(path, {"DMFT_results/it_3/chemical_potential_post": 6.25})
    sigma = exact_result(hubbard_atom)
    by_title = lattice_spectra({"DMFT_results/it_3/Sigma_freq_0": sigma}, read_lattice(archive=path))
    entry = {"path": str(path), "iteration": "1:3", "dyson": {"lattice": True, "fermi_surface": False}}
    by_config = lattice_spectra(sigma, workflow_config.lattice_of(entry))
    assert "μ = 6.25 (it_3/" in str(by_title) and "μ = 6.25 (it_3/" in str(by_config)
    with pytest.raises(InputError, match="no μ and no double counting of iteration 4"):
        read_lattice(archive=path, iteration=4)


def test_between_the_archives_k_points_h_is_interpolated(tmp_path):
    lattice = read_lattice(archive=write_mott_insulator(tmp_path / "a.h5", 5), k_path="G 0 0 0, M .5 .5 0")
    (bands,) = lattice_spectra(exact_result(hubbard_atom), lattice).bands.values()
    energies = -np.cos(2 * np.pi * bands.k[:, :1])
    exact = 1 / (REAL_Z - energies - 4 / REAL_Z)
    np.testing.assert_allclose(bands.values, -exact.imag / np.pi, atol=1e-10)
    np.testing.assert_allclose(bands.bare, energies, atol=0.01)


def test_wannier90s_file_is_matched_to_the_archives_orbitals_and_zero_of_energy(tmp_path):
    k = square_lattice(4)[0]
    hopping = -np.cos(2 * np.pi * k[:, :2, None]) * np.eye(2)
    path = write_archive(tmp_path / "a.h5", {"dft_input": dft_input(hopping, [2], kpts=k)})
    along = {1: np.diag([-0.5, 0]), 0: np.diag([0, -0.5])}  # the other way round
    hoppings = {tuple(sign * np.eye(3, dtype=int)[axis]): along[axis] for axis in (0, 1) for sign in (1, -1)}
    (tmp_path / "a_hr.dat").write_text(hr_text(hoppings | {(0, 0, 0): 9 * np.eye(2)}))
    sigma, options = exact_result(random_self_energy(np.random.default_rng(0), 2)), {"archive": path, "mu": 0}
    own = lattice_spectra(sigma, read_lattice(archive_mesh=True, **options))
    matched = lattice_spectra(sigma, read_lattice(h_k=tmp_path / "a_hr.dat", k_mesh=(4, 4, 1), **options))
    np.testing.assert_allclose(matched["up, down"].green, own["up, down"].green, atol=1e-10)
    assert "Wannier90's 1, 0" in str(matched) and "shifted by -9" in str(matched)

    (tmp_path / "a_hr.dat").write_text(hr_text({key: 2 * value for key, value in hoppings.items()}))
    with pytest.raises(InputError, match="another model"):
        lattice_spectra(sigma, read_lattice(h_k=tmp_path / "a_hr.dat", **options))


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"mu": None}, "no chemical potential. Give it with --mu"),
        ({"symm_op": 1}, {}, "dft_symmcorr_input with the symmetries is missing"),
        ({"bz_weights": np.ones(3)}, {}, "do not fit each other.*On to DFTTools"),
        ({"hopping": np.full((4, 1, 1, 1), np.nan)}, {}, "holds NaN"),
        ({"proj_mat": np.arange(1.0, 5).reshape(4, 1, 1, 1, 1)}, {"k_mesh": (2, 2, 2)}, "depend on k"),
        ({}, {"k_path": "0 0 0, 1 0 0"}, "not known to be a full mesh"),
        ({"n_orbitals": np.full((4, 1), 3)}, {}, "n_orbitals is not a number of bands up to 1"),
        ({"n_orbitals": np.ones((3, 1))}, {}, "n_orbitals is not"),
        ({"SP": 1}, {}, "does not fit SP and SO"),
        ({"hopping": np.full((4, 1, 1, 1), 1e300)}, {}, "a huge number"),
        ({"use_rotations": 1, "rot_mat": [np.zeros((1, 1))]}, {}, "rot_mat is not unitary"),
        ({}, {"orbitals": [0]}, "Leave out --orbitals"),
    ],
)
def test_what_is_not_supported_is_refused(tmp_path, changes, options, message):
    path = write_archive(tmp_path / "a.h5", {"dft_input": dft_input(square_lattice(2)[1], [1]) | changes})
    with pytest.raises(InputError, match=message):
        lattice_spectra(exact_result(hubbard_atom), read_lattice(archive=path, **{"mu": 2} | options))


def test_a_double_counting_that_depends_on_the_frequency_is_refused(tmp_path):
    path = write_archive(write_mott_insulator(tmp_path / "a.h5", 2), {f"{LAST}/DC_pot_dyn": [{}]})
    with pytest.raises(InputError, match="depends on the frequency"):
        read_lattice(archive=path)


def test_self_energies_that_do_not_fit_the_archive_are_refused(tmp_path):
    lattice, sigma = (
        read_lattice(archive=write_mott_insulator(tmp_path / "a.h5", 2)),
        exact_result(hubbard_atom),
    )
    with pytest.raises(InputError, match=r"each of its 1 impurity problem\(s\), and there are 2"):
        lattice_spectra({"A/up": sigma, "B/up": sigma}, lattice)
    with pytest.raises(InputError, match="do not make up its 1 orbital"):
        lattice_spectra({"up_0": sigma, "up_1": sigma}, lattice)


def test_the_points_of_an_hk_archive_are_not_taken_for_a_cube(tmp_path):
    energies = -np.cos(2 * np.pi * np.indices((4, 4, 4)).reshape(3, -1) / 4).sum(axis=0)[:, None, None]
    paths = [
        write_archive(tmp_path / f"{code}.h5", {"dft_input": dft_input(energies, [1], dft_code=code)})
        for code in ("w90", "hk")
    ]
    assert read_lattice(archive=paths[0], mu=0).hamiltonian([0.1, 0, 0]) == pytest.approx(-2.809017)
    with pytest.raises(InputError, match="not known to be a full mesh"):
        read_lattice(archive=paths[1], mu=0).hamiltonian([0.1, 0, 0])


def test_without_a_cell_the_interpolated_energies_are_said_to_be_uncertain(tmp_path):
    options = {"archive": write_mott_insulator(tmp_path / "a.h5", 2), "k_mesh": (3, 3, 1)}
    for cell in (None, (1, 1, 1)):
        notes = read_lattice(**options, cell=cell).equations(exact_result(hubbard_atom)).notes
        assert any("energies between" in note for note in notes) == (cell is None)


def test_the_shifts_of_wannier90_are_left_out_where_the_run_did_without_them(tmp_path):
    """The shift by two cells vanishes on a mesh of two points, and on one of three makes another lattice."""
    (tmp_path / "a_hr.dat").write_text(hr_text({(x, 0, 0): [[-0.5]] for x in (1, -1)}))
    (tmp_path / "a_wsvec.dat").write_text("".join(f"{x} 0 0 1 1\n1\n{2 * x} 0 0\n" for x in (1, -1)))
    for count, reach in ((2, 3), (3, 1)):
        k = np.outer(np.arange(count) / count, [1, 0, 0])
        model = dft_input(-np.cos(2 * np.pi * k[:, :1, None]), [1], kpts=k)
        path = write_archive(tmp_path / f"{count}.h5", {"dft_input": model})
        h = read_lattice(archive=path, h_k=tmp_path / "a_hr.dat", mu=0).hamiltonian([0.1, 0, 0])
        assert h == pytest.approx(-np.cos(0.2 * np.pi * reach))


def test_an_earlier_iteration_has_its_own_rotation(tmp_path):
    rng = np.random.default_rng(0)
    h, axes = hermitian(random_matrices(rng, 1, 2, 2)), [unitary(rng, 2) for _ in range(2)]
    early, late = (dft_input(h, [2], use_rotations=1, rot_mat=[each]) for each in axes)
    entries = {"dft_input": late, "DMFT_input/rot_mat": [axes[1]], "DMFT_results/it_1/dft_input": early}
    path, sigma = write_archive(tmp_path / "a.h5", entries), exact_result(random_self_energy(rng, 2))
    for iteration, rotation in zip((1, None), axes, strict=True):
        (found,) = lattice_spectra(sigma, read_lattice(archive=path, mu=0, iteration=iteration)).values()
        exact = np.linalg.inv(
            REAL_Z[:, None, None] * np.eye(2) - rotation.conj().T @ h @ rotation - sigma.values
        )
        np.testing.assert_allclose(found.green, exact, atol=1e-10)


def test_chosen_blocks_may_repeat_in_an_archive_without_a_block_structure(tmp_path):
    path = write_archive(tmp_path / "a.h5", {"dft_input": dft_input(np.zeros((1, 3, 3)), [3])})
    sigma = {name: exact_result(random_self_energy(np.random.default_rng(int(name)), 1)) for name in "12"}
    (found,) = lattice_spectra(sigma, read_lattice(archive=path, mu=0, blocks=list("212"))).values()
    exact = [1 / (REAL_Z - sigma[name].values[:, 0, 0]) for name in "212"]
    np.testing.assert_allclose(np.diagonal(found.green, axis1=1, axis2=2).T, exact)


def test_impurities_are_in_the_order_of_their_numbers_whoever_continued_them(tmp_path):
    path = write_archive(tmp_path / "a.h5", {"dft_input": dft_input(np.zeros((1, 2, 2)), [1, 1])})
    first, second = (exact_result(lambda z, u=u: hubbard_atom(z, u)) for u in (2, 6))
    sigma = {f"{LAST}/Sigma_Refreq_1/up": second, f"{LAST}/Sigma_maxent_0/up": first}
    (equation,) = read_lattice(archive=path, mu=0).equations(sigma).equations
    np.testing.assert_allclose(equation.potential(equation.sigma.static), np.diag([1, 3]), atol=1e-9)
