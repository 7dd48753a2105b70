"""Small lattices and self-energies in closed form, and the files that hold them."""

from dataclasses import replace

import h5py
import numpy as np

from triqs_avgpade.adapters.archive import write_matsubara
from triqs_avgpade.adapters.archive.real_axis_input import result_without_errors
from triqs_avgpade.adapters.hdf5 import write_value

BETA, ETA = 20.0, 0.1
Z = 1j * np.pi / BETA * (2 * np.arange(200) + 1)
OMEGA = np.linspace(-8, 8, 161)
LAST = "DMFT_results/last_iter"


def exact_result(function):
    """The result that a perfect continuation of `function` would give."""
    static = function(np.array([1e12j]))[0]
    result = result_without_errors("", OMEGA, function(OMEGA + 1j * ETA))
    return replace(result, eta=ETA, z=Z, fit=function(Z), static=(static + static.conj().T) / 2)


def random_matrices(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j]


def hermitian(matrices):
    return (matrices + matrices.conj().swapaxes(-1, -2)) / 2


def unitary(rng, size):
    return np.linalg.qr(random_matrices(rng, size, size))[0]


def random_self_energy(rng, size):
    static, coupling = hermitian(random_matrices(rng, size, size)), random_matrices(rng, size, size) / 2
    return lambda z: static + coupling @ coupling.conj().T / (z[:, None, None] - 0.4 + 0.3j)


def hubbard_atom(z, u=4.0):
    """Σ at half filling."""
    return (u / 2 + u**2 / 4 / z)[:, None, None]


def lattice_sum(z, weights, hamiltonians, projectors, potential):
    """Σ_k w P G P† and Σ_k w Tr G, written out. The number of bands may vary with k."""
    local, trace = 0, 0
    for weight, h, p in zip(weights, hamiltonians, projectors, strict=True):
        green = np.linalg.inv(z[:, None, None] * np.eye(len(h)) - h - p.conj().T @ potential @ p)
        local, trace = local + weight * p @ green @ p.conj().T, trace + weight * green.trace(0, -2, -1)
    return local, trace


def dft_input(hopping, sizes, impurities=None, **changes):
    """As DFTTools' converters write it, for shells that are the first orbitals of `hopping`, (n_k, n, n)."""
    (count, n_bands), impurities = hopping.shape[:2], impurities or list(range(len(sizes)))
    projectors = np.zeros((count, 1, len(sizes), max(sizes), n_bands), dtype=complex)
    for shell, size in enumerate(sizes):
        projectors[:, 0, shell, :size] = np.eye(n_bands)[sum(sizes[:shell]) :][:size]
    shells = [
        {"atom": atom + 1, "sort": sort, "l": 2, "dim": size, "SO": changes.get("SO", 0), "irep": 0}
        for atom, (sort, size) in enumerate(zip(impurities, sizes, strict=True))
    ]
    n_impurities = max(impurities) + 1
    return {
        **dict.fromkeys(("SP", "SO", "symm_op", "use_rotations", "k_dep_projection"), 0),
        **{"energy_unit": 1.0, "charge_below": 0.0, "density_required": 1.0, "dft_code": "hk"},
        **{"n_k": count, "n_orbitals": np.full((count, 1), n_bands), "bz_weights": np.full(count, 1 / count)},
        **{"hopping": hopping[:, None] + 0j, "proj_mat": projectors},
        **{"n_shells": len(sizes), "shells": shells, "n_corr_shells": len(sizes), "corr_shells": shells},
        **{"rot_mat": [np.eye(size) + 0j for size in sizes], "rot_mat_time_inv": [0] * len(sizes)},
        **{"n_inequiv_shells": n_impurities, "corr_to_inequiv": impurities},
        "inequiv_to_corr": [impurities.index(impurity) for impurity in range(n_impurities)],
        **{name: [0] * n_impurities for name in ("n_reps", "dim_reps", "T")},
    } | changes


def write_archive(path, entries):
    """Each entry by its full key."""
    with h5py.File(path, "a") as archive:
        for key, value in entries.items():
            parent, _, name = key.rpartition("/")
            write_value(archive.require_group(parent) if parent else archive, name, value)
    return path


def square_lattice(count):
    """The k-points of a count × count mesh, and ε = −(cos kx + cos ky) / 2 as matrices."""
    k = np.indices((count, count, 1)).reshape(3, -1).T / count
    return k, -np.cos(2 * np.pi * k[:, :2]).sum(axis=1)[:, None, None] / 2


def write_mott_insulator(path, count=12):
    """An archive of solid_dmft: Hubbard-I on a half-filled square lattice, whose band is centred at 7."""
    k, energies = square_lattice(count)
    write_matsubara(path, f"{LAST}/Sigma_freq_0", hubbard_atom(Z), BETA)
    counted = [dict.fromkeys(("up", "down"), np.array([[1.5]]))]
    state = {f"{LAST}/chemical_potential_post": 7.5, f"{LAST}/DC_pot": counted}
    return write_archive(path, {"dft_input": dft_input(7 + energies, [1], kpts=k)} | state)


def hr_text(hoppings, degeneracy=1):
    """Wannier90's seedname_hr.dat for a dict of H(R) by R."""
    size = len(next(iter(hoppings.values())))
    lines = [" written for a test", str(size), str(len(hoppings)), f"{degeneracy:5d}" * len(hoppings)]
    for vector, matrix in hoppings.items():
        for (n, m), value in np.ndenumerate(degeneracy * np.transpose(matrix) + 0j):
            numbers = "".join(f"{number:5d}" for number in (*vector, m + 1, n + 1))
            lines.append(f"{numbers}{value.real:20.14f}{value.imag:20.14f}")
    return "\n".join(lines) + "\n"


def square_hoppings(level=0.0):
    neighbours = ((1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0))
    return {(0, 0, 0): [[level]]} | {vector: [[-0.25]] for vector in neighbours}


def random_hoppings(seed, size):
    rng = np.random.default_rng(seed)
    half = {vector: random_matrices(rng, size, size) / 3 for vector in ((1, 0, 0), (1, -2, 0), (0, 1, 1))}
    return half | {tuple(-x for x in vector): matrix.conj().T for vector, matrix in half.items()}


def fourier_sum(hoppings, k):
    return sum(np.exp(2j * np.pi * k @ vector)[:, None, None] * h for vector, h in hoppings.items())
