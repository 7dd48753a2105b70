"""Score `auto` on real CT-HYB runs of matrices with an exact answer.

    python tests/benchmarks/matrix_runs.py FOLDER

Runs that are not yet in FOLDER are made first, which needs TRIQS with its CT-HYB and takes a minute. They are
short, with a noise of 1e-2 on G(iωₙ). The model is that of `falicov_kimball.py` with several orbitals:

    G(z) = (1 − w) [z − h − Δ]⁻¹ + w [z − h − U − Δ]⁻¹,    U = diag(u).

The figures are geometric means over the impurities, of E of the spectral matrix and of its off-diagonal part.
"""

import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from families import bethe_green

from triqs_avgpade import continue_data, continue_tau
from triqs_avgpade.models import error_measure
from triqs_avgpade.numerics.arrays import adjoint, spectral_matrix

N_RUNS, N_FREQUENCIES, N_TIMES, N_CYCLES = 4, 250, 2501, 130_000
OMEGA, ETA = np.linspace(-5, 5, 501), 0.05


@dataclass(frozen=True)
class Impurity:
    """`bath` holds the couplings, centre and half-width of each semi-ellipse in the spectrum of Δ."""

    beta: float
    u: tuple
    w: float
    h: tuple
    bath: tuple

    def delta(self, z):
        return sum(bethe_green(z - e, half)[:, None, None] * np.outer(v, v) for v, e, half in self.bath)

    def weiss_inverse(self, z):
        return z[:, None, None] * np.eye(len(self.u)) - self.h - self.delta(z)

    def green(self, z):
        free = self.weiss_inverse(z)
        return (1 - self.w) * np.linalg.inv(free) + self.w * np.linalg.inv(free - np.diag(self.u))

    def sigma(self, z):
        return self.weiss_inverse(z) - np.linalg.inv(self.green(z))

    def frequencies(self, count=N_FREQUENCIES):
        return 1j * np.pi / self.beta * (2 * np.arange(count) + 1)

    def level_of_f(self):
        """The energy at which f is there with probability w, from the electrons' partition functions."""
        z, one = self.frequencies(30_000), np.eye(len(self.u))

        def log_partition(h):
            dressing = np.linalg.det(one - np.linalg.solve(z[:, None, None] * one - h, self.delta(z)))
            return np.logaddexp(0, -self.beta * np.linalg.eigvalsh(h)).sum() + 2 * np.log(abs(dressing)).sum()

        gain = log_partition(self.h + np.diag(self.u)) - log_partition(np.array(self.h))
        return (gain - np.log(self.w / (1 - self.w))) / self.beta


IMPURITIES = {
    "dimer": Impurity(
        16,
        (2.2, 2.2),
        0.45,
        ((-1.2, 0.35), (0.35, -0.8)),
        (((0.7, 0.15), -0.3, 2.6), ((-0.1, 0.75), 0.4, 2.4), ((0.25, 0.25), 0, 0.5)),
    ),
    "unequal": Impurity(
        20, (1.8, 1.3), 0.35, ((-0.5, 0.15), (0.15, -0.5)), (((0.65, 0.25), 0.6, 2.2), ((0.2, -0.6), -0.4, 2))
    ),
    "trimer": Impurity(
        10,
        (2.5, 2.5, 2.0),
        0.5,
        ((-1.4, 0.25, 0.1), (0.25, -1, -0.3), (0.1, -0.3, -0.9)),
        (((0.8, 0.1, 0), 0, 2.8), ((0, 0.7, 0.2), -0.4, 2.5), ((0.2, -0.1, 0.75), 0.3, 2.6)),
    ),
}


def solved(impurity, seed):
    """G(τ) and the raw Σ(iωₙ) of one run."""
    from triqs.operators import n
    from triqs_cthyb import Solver

    blocks = [("c", len(impurity.u)), ("f", 1)]
    solver = Solver(beta=impurity.beta, gf_struct=blocks, n_iw=N_FREQUENCIES, n_tau=N_TIMES)
    z = impurity.frequencies()
    weiss = np.linalg.inv(impurity.weiss_inverse(z))
    solver.G0_iw["c"].data[:] = np.r_[adjoint(weiss[::-1]), weiss]
    solver.G0_iw["f"].data[:, 0, 0] = 1 / (np.r_[-z[::-1], z] - impurity.level_of_f())
    solver.solve(
        h_int=sum(u * n("c", i) * n("f", 0) for i, u in enumerate(impurity.u)),
        n_cycles=N_CYCLES,
        length_cycle=8,
        n_warmup_cycles=500,
        proposal_prob={"f": 1e-9},  # f has no bath, so its moves would all be rejected
        move_double=False,
        random_seed=seed,
        verbosity=0,
    )
    return solver.G_tau["c"].data.real.copy(), solver.Sigma_iw["c"].data[N_FREQUENCIES:].copy()


def figures(impurity, key, values, **known):
    """E, the off-diagonal error, and the share of the weight within two errors."""
    if key == "G_tau":
        result = continue_tau(np.linspace(0, impurity.beta, N_TIMES), values, OMEGA, ETA, **known)
    else:
        result = continue_data(impurity.frequencies(), values, OMEGA, ETA, "self_energy", **known)
    exact = (impurity.green if key == "G_tau" else impurity.sigma)(OMEGA + 1j * ETA)
    weight, miss = abs(spectral_matrix(exact)), abs(spectral_matrix(result.values - exact))
    off, covered = ~np.eye(len(impurity.u), dtype=bool), miss <= 2 * spectral_matrix(result.draws).std(axis=0)
    off_error = miss[:, off].sum() / weight[:, off].sum()
    return error_measure(result.values, exact), off_error, weight[covered].sum() / weight.sum()


def main(folder):
    warnings.simplefilter("ignore")
    folder.mkdir(parents=True, exist_ok=True)
    for number, (name, impurity) in enumerate(IMPURITIES.items()):
        if not (folder / f"{name}.npz").exists():
            green, sigma = zip(
                *(solved(impurity, 77 * number + 13 * k + 5) for k in range(N_RUNS)), strict=True
            )
            np.savez(folder / f"{name}.npz", G_tau=green, Sigma_iw=sigma)
    for key in ("G_tau", "Sigma_iw"):
        cases = [(impurity, np.load(folder / f"{name}.npz")[key]) for name, impurity in IMPURITIES.items()]
        alone = [figures(impurity, key, run) for impurity, runs in cases for run in runs]
        together = [figures(impurity, key, runs.mean(axis=0), runs=runs) for impurity, runs in cases]
        for what, rows in (("one run", alone), (f"{N_RUNS} runs", together)):
            error, off_error = np.exp(np.log(rows).mean(axis=0))[:2]
            coverage = np.mean(rows, axis=0)[2]
            print(f"{key}, {what}: E {error:.3f}, off-diagonal {off_error:.2f}, coverage {coverage:.2f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
