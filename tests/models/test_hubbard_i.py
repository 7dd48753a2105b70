import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from triqs_avgpade.errors import InputError
from triqs_avgpade.models import Atom, HubbardI, fock_space, hubbard_i, load_atom
from triqs_avgpade.models.coulomb import coulomb_tensor, spin_orbit_matrix

Z = np.array([0.1j, 3j, 0.7 + 0.05j, -1.2 - 0.3j])


def random_hermitian(size, seed):
    real, imag = np.random.default_rng(seed).standard_normal((2, size, size))
    return (real + real.T + 1j * (imag - imag.T)) / 4


@pytest.mark.parametrize(("name", "occupation"), [("Sm", 6.0587), ("Pr", 2.0)])
def test_the_papers_atoms_match_the_reference(shared, name, occupation):
    reference = np.load(shared / "hubbard_i" / f"{name}.npz")
    solver = HubbardI(load_atom(name))
    real_axis = reference["omega"] + 1j * reference["eta"]
    for z, exact in ((reference["z"], reference["sigma_z"]), (real_axis, reference["sigma_omega"])):
        assert abs(solver.self_energy(z[::5]) - exact[::5]).max() < 1e-8 * abs(exact).max()
    assert solver.occupation == pytest.approx(occupation, abs=1e-4)
    assert np.trace(solver.static) == pytest.approx(reference["static_trace"], abs=1e-8)


@given(st.floats(-3, 3), st.floats(0, 5), st.floats(-2, 2), st.floats(0.1, 30))
def test_one_orbital_has_its_closed_form(level, u, mu, beta):
    solver = HubbardI(Atom(level * np.eye(2), (u,), beta, mu))
    single, double = np.exp(-beta * np.array([level - mu, 2 * (level - mu) + u]))
    n = (single + double) / (1 + 2 * single + double)
    green = (1 - n) / (Z + mu - level) + n / (Z + mu - level - u)
    sigma = u * n + u**2 * n * (1 - n) / (Z + mu - level - u * (1 - n))
    np.testing.assert_allclose(solver.green(Z), green[:, None, None] * np.eye(2), atol=1e-11)
    np.testing.assert_allclose(solver.self_energy(Z), sigma[:, None, None] * np.eye(2), atol=1e-10)
    assert solver.occupation == pytest.approx(2 * n, abs=1e-12)


@pytest.mark.parametrize("ell", [1, 2])
def test_without_interaction_a_complex_h_gives_the_resolvent(ell):
    h = random_hermitian(4 * ell + 2, seed=ell)
    solver = HubbardI(Atom(h, (0.0,) * (ell + 1), beta=20, mu=0.3))
    resolvent = np.linalg.inv((Z[:, None, None] + 0.3) * np.eye(len(h)) - h)
    np.testing.assert_allclose(solver.green(Z), resolvent, atol=1e-10)


def test_the_static_part_is_hartree_fock():
    h, slater, beta = random_hermitian(6, seed=3), (1.0, 2.0), 2.0
    solver = HubbardI(Atom(h, slater, beta, mu=2.0))
    z = 1j * np.pi * (2 * np.arange(2000) + 1) / beta
    half_sum = solver.green(z).sum(axis=0) / beta
    density = np.eye(6) / 2 + half_sum + half_sum.conj().T  # [l, j] is <c†_j c_l>
    u = coulomb_tensor(slater)
    hartree_fock = np.einsum("ijkl,lj->ik", u - u.swapaxes(2, 3), density)
    np.testing.assert_allclose(solver.static, hartree_fock, atol=1e-3)


def test_lanczos_picks_the_same_thermal_blocks(monkeypatch):
    atom = Atom(random_hermitian(6, seed=4), (2.0, 2.0), beta=40, mu=3.0)
    dense = HubbardI(atom).green(Z)
    monkeypatch.setattr(fock_space, "LARGEST_DENSE_SEARCH", 10)
    np.testing.assert_allclose(HubbardI(atom).green(Z), dense, atol=1e-12)


def test_two_d_electrons_have_the_textbook_terms():
    u = coulomb_tensor((0.0, 49.0, 441.0))  # F₂ = F₄ = 1
    i, j = np.triu_indices(10, 1)
    pair_energies = np.linalg.eigvalsh((u - u.swapaxes(2, 3))[i, j][:, i, j])
    terms = {"3P": (7 - 84, 9), "3F": (-8 - 9, 21), "1G": (4 + 1, 9), "1D": (-3 + 36, 5), "1S": (14 + 126, 1)}
    np.testing.assert_allclose(pair_energies, np.repeat(*zip(*terms.values(), strict=True)), atol=1e-10)


def test_spin_orbit_splits_f_into_five_and_seven_halves():
    np.testing.assert_allclose(np.linalg.eigvalsh(spin_orbit_matrix(3)), [-2] * 6 + [1.5] * 8, atol=1e-12)


def test_real_frequencies_are_refused():
    with pytest.raises(InputError, match="off the real axis"):
        HubbardI(Atom(np.zeros((2, 2)), (1.0,), 1.0)).green([0.5])


def test_too_many_thermal_states_are_refused(monkeypatch):
    monkeypatch.setattr(hubbard_i, "MOST_AMPLITUDES", 100)
    with pytest.raises(InputError, match="Raise beta"):
        HubbardI(Atom(random_hermitian(6, seed=0), (1.0, 1.0), beta=0.1))
