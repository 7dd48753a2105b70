"""Which block of Σ lies on which orbital, seen in G(k, ω) against the inverse written out."""

import numpy as np
import pytest
from crystals import ETA, OMEGA, exact_result, fourier_sum, hr_text, random_hoppings, random_self_energy

from triqs_avgpade import ContinuationWarning, InputError, lattice_spectra, read_lattice

pytestmark = pytest.mark.filterwarnings("ignore::triqs_avgpade.ContinuationWarning")
K = np.array([[0.1, 0.2, 0.3], [0.4, -0.1, 0]])


def blocks(*names, size=1):
    rng = np.random.default_rng(0)
    return {name: exact_result(random_self_energy(rng, size)) for name in names}


def model(folder, size, name="a", seed=0, win=None):
    (folder / f"{name}_hr.dat").write_text(hr_text(random_hoppings(seed, size)))
    if win:
        (folder / f"{name}.win").write_text(win)
    return folder / f"{name}_hr.dat"


def green(potential, seed=0):
    size = potential.shape[-1]
    h = fourier_sum(random_hoppings(seed, size), K)[:, None]
    return np.linalg.inv((OMEGA + 1j * ETA)[:, None, None] * np.eye(size) - h - potential)


def diagonal(sigma, *names):
    entries = [np.zeros(len(OMEGA)) if name is None else sigma[name].values[:, 0, 0] for name in names]
    return np.transpose(entries)[:, None] * np.eye(len(names))


def test_a_block_serves_several_orbitals(tmp_path):
    sigma = blocks("Sig/1", "Sig/2", "Sig/3")
    lattice = read_lattice(h_k=model(tmp_path, 5), blocks=list("12212"))
    exact = green(diagonal(sigma, *(f"Sig/{name}" for name in "12212")))
    np.testing.assert_allclose(lattice.green_function(sigma, K), exact, atol=1e-10)
    assert "Σ lies on the orbitals as 1 on 0, 3; 2 on 1, 2, 4" in str(lattice.equations(sigma).notes)


@pytest.mark.parametrize("names", [("m.up", "m.dn"), ("m_down", "m_up"), ("first", "second")])
def test_each_spin_has_its_own_model(tmp_path, names):
    seeds = (1, 0) if "down" in names[0] else (0, 1)
    lattice = read_lattice(
        h_k=[model(tmp_path, 1, name, seed) for name, seed in zip(names, seeds, strict=True)]
    )
    sigma = blocks("down", "up")
    for seed, spin in enumerate(("up", "down")):
        np.testing.assert_allclose(lattice.green_function(sigma, K, spin), green(sigma[spin].values, seed))
        np.testing.assert_allclose(
            lattice.green_function(sigma["up"], K, spin), green(sigma["up"].values, seed)
        )


def test_the_model_of_one_spin_is_not_used_for_the_other_in_silence(tmp_path):
    with pytest.warns(ContinuationWarning, match="give --h-k for each spin"):
        lattice_spectra(blocks("up", "down"), read_lattice(h_k=model(tmp_path, 1, "m.up"), k_mesh=(2, 1, 1)))


def test_spinors_interleave_the_spins(tmp_path):
    path, sigma = model(tmp_path, 4, win="spinors = T"), blocks("up", "down", size=2)
    potential = np.kron(sigma["up"].values, np.diag([1, 0])) + np.kron(sigma["down"].values, np.diag([0, 1]))
    lattice = read_lattice(h_k=path, double_counting=[1, 2])
    np.testing.assert_allclose(lattice.green_function(sigma, K), green(potential - np.diag([1, 1, 2, 2])))
    both = green(np.kron(sigma["up"].values, np.eye(2)))
    np.testing.assert_allclose(read_lattice(h_k=path).green_function(sigma["up"], K), both)
    with pytest.raises(InputError, match="give the blocks of both spins"):
        read_lattice(h_k=path).green_function({"up": sigma["up"]}, K)

    sigma = blocks("up", "down")
    on_second = green(diagonal(sigma, None, None, "up", "down"))
    np.testing.assert_allclose(read_lattice(h_k=path, orbitals=[2, 3]).green_function(sigma, K), on_second)


def test_spinors_in_the_order_of_vasp_5_are_noticed(tmp_path):
    (tmp_path / "a_hr.dat").write_text(hr_text({(x, 0, 0): np.diag([1, 0.3, 1, 0.3]) for x in (1, -1)}))
    (tmp_path / "a.win").write_text("spinors true")
    (doubt,) = read_lattice(h_k=tmp_path / "a_hr.dat").equations(blocks("up", "down", size=2)).doubts
    assert "give --orbitals 0 2 1 3" in doubt


def test_spins_are_not_laid_on_sites_and_the_refusal_says_what_to_give(tmp_path):
    path, sigma = model(tmp_path, 2), blocks("up", "down")
    with pytest.raises(
        InputError, match=r"equivalent sites, give --orbitals 0 --orbitals 1. If they are spinors"
    ):
        lattice_spectra(sigma, read_lattice(h_k=path))
    sites = read_lattice(h_k=path, orbitals=[[0], [1]])
    np.testing.assert_allclose(sites.green_function(sigma, K, "down"), green(diagonal(sigma, "down", "down")))
    with pytest.raises(InputError, match="Give one of the spins"):
        sites.green_function(sigma, K)
    named = read_lattice(h_k=path, blocks=["down", "up"])
    np.testing.assert_allclose(named.green_function(sigma, K), green(diagonal(sigma, "down", "up")))
    assert "count as spinors" in str(named.equations(sigma).notes)
    with pytest.raises(InputError, match="equivalent sites"):
        read_lattice(h_k=model(tmp_path, 2, win="num_wann 2"), blocks=["down", "up"]).equations(sigma)
