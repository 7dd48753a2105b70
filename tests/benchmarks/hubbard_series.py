"""A real temperature series: DMFT with CT-HYB for the doped Hubbard model on a simple cubic lattice.

    python tests/benchmarks/hubbard_series.py FOLDER     (with TRIQS and its CT-HYB; about 2 minutes)

It writes `cubic_hr.dat`, and for each β an archive `beta{β}/dmft.h5` with `mu` and the raw `Sigma-n` of the
last iterations. `mu` stays fixed in those, so that they are runs of one function. Energies are in eV.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

HOPPING, U, FILLING = 0.25, 4.0, 0.8
BETAS = (8, 12, 17, 25)  # from hot to cold, since each starts from the Σ of the one before
N_FREQUENCIES, N_TIMES = 300, 3001
CYCLES_TO_CONVERGE, CYCLES_TO_KEEP = [25_000] * 6, [220_000] * 4


def density_of_states(n_k=120, n_bins=600):
    """Energies, and the share of the k-points at each."""
    chain = -2 * HOPPING * np.cos(np.pi * (np.arange(n_k) + 0.5) / n_k)
    counts, edges = np.histogram(chain[:, None, None] + chain[:, None] + chain, n_bins)
    return (edges[1:] + edges[:-1]) / 2, counts / counts.sum()


ENERGIES, WEIGHTS = density_of_states()


def local_green(z, mu, sigma):
    return (1 / ((z + mu - sigma)[:, None] - ENERGIES)) @ WEIGHTS


def chemical_potential(z, sigma, beta):
    def excess(mu):
        level = U * FILLING / 2 - mu  # a pole with the tail of G, whose sum is the Fermi function
        rest = (local_green(z, mu, sigma) - 1 / (z - level)).real.sum() * 2 / beta
        return 2 * (rest + 1 / (1 + np.exp(beta * level))) - FILLING

    return brentq(excess, -U, 2 * U)


def smoothed(z, sigma):
    """Σ with an atom's tail in place of the noisy high frequencies. Only the next bath is made from it."""
    n = FILLING / 2
    tail = U * n + U**2 * n * (1 - n) / (z - (1 - n) * U + 0.3 * U)
    share = 1 / (1 + (z.imag / (2 * U)) ** 8)
    return share * np.where(z.imag < 4 * U, sigma, tail) + (1 - share) * tail


def solved(beta, weiss, n_cycles, seed):
    from triqs.operators import n
    from triqs_cthyb import Solver

    solver = Solver(beta=beta, gf_struct=[("up", 1), ("down", 1)], n_iw=N_FREQUENCIES, n_tau=N_TIMES)
    for _, block in solver.G0_iw:
        block.data[:, 0, 0] = np.r_[weiss[::-1].conj(), weiss]
    solver.solve(
        h_int=U * n("up", 0) * n("down", 0),
        n_cycles=n_cycles,
        length_cycle=15,
        n_warmup_cycles=1000,
        move_double=False,
        random_seed=seed,
        verbosity=0,
    )
    return solver


def main(folder):
    from h5 import HDFArchive

    folder.mkdir(parents=True, exist_ok=True)
    neighbours = [" ".join(map(str, r)) for r in np.r_[np.eye(3, dtype=int), -np.eye(3, dtype=int)]]
    lines = ["simple cubic", "1", "6", "1 1 1 1 1 1", *(f"{r} 1 1 {-HOPPING} 0" for r in neighbours)]
    (folder / "cubic_hr.dat").write_text("\n".join(lines) + "\n")
    z, sigma = np.array([1j]), np.array([U * FILLING / 2 - 0.5j])
    for beta in BETAS:
        before, z = z, 1j * np.pi / beta * (2 * np.arange(N_FREQUENCIES) + 1)
        sigma = smoothed(z, np.interp(z.imag, before.imag, sigma))
        (folder / f"beta{beta}").mkdir(exist_ok=True)
        with HDFArchive(str(folder / f"beta{beta}/dmft.h5"), "w") as archive:
            for iteration, n_cycles in enumerate(CYCLES_TO_CONVERGE + CYCLES_TO_KEEP):
                if iteration <= len(CYCLES_TO_CONVERGE):
                    archive["mu"] = mu = chemical_potential(z, sigma, beta)
                weiss = 1 / (1 / local_green(z, mu, sigma) + sigma)
                solver = solved(beta, weiss, n_cycles, seed=100 * beta + iteration)
                green = np.mean([block.data[N_FREQUENCIES:, 0, 0] for _, block in solver.G_iw], axis=0)
                sigma = smoothed(z, 1 / weiss - 1 / green)
                filling = -sum(block.data[-20:].real.mean() for _, block in solver.G_tau)
                print(f"β = {beta}, μ = {mu:.3f}, n = {filling:.2f}, Σ(iω₀) = {sigma[0]:.3f}", flush=True)
                if iteration >= len(CYCLES_TO_CONVERGE):
                    archive[f"Sigma-{iteration}"] = solver.Sigma_iw


if __name__ == "__main__":
    main(Path(sys.argv[1]))
