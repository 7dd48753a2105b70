"""The error bar of χ(0) from one short CT-HYB run, against the scatter between many such runs.

    python tests/benchmarks/single_runs.py FOLDER     (with TRIQS and its CT-HYB; about 2 minutes)

Each of `IMPURITIES` is an Anderson model with a semicircular bath of half-width 1. Its runs of `O_tau` are
kept in `FOLDER/name.npz`, and later calls read them from there, without TRIQS.
"""

import sys
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.integrate import trapezoid

N_RUNS, N_TIMES = 16, 2001


@dataclass(frozen=True)
class Impurity:
    beta: float
    u: float
    mu: float
    hopping: float
    length_cycle: int
    n_cycles: int
    response: str = "spin"


IMPURITIES = {
    "hot": Impurity(beta=6, u=2.0, mu=1.0, hopping=0.5, length_cycle=50, n_cycles=3000),
    "weak": Impurity(beta=20, u=1.0, mu=0.5, hopping=0.5, length_cycle=100, n_cycles=2000),
    "moment": Impurity(beta=20, u=3.0, mu=1.5, hopping=0.4, length_cycle=100, n_cycles=4000),
    "short_cycles": Impurity(beta=15, u=2.0, mu=1.0, hopping=0.5, length_cycle=10, n_cycles=6000),
    "doped": Impurity(beta=40, u=3.0, mu=0.5, hopping=0.5, length_cycle=200, n_cycles=1000),
    "cold": Impurity(beta=50, u=2.2, mu=1.1, hopping=0.45, length_cycle=100, n_cycles=2000),
    "charge": Impurity(
        beta=15, u=1.5, mu=0.3, hopping=0.5, length_cycle=50, n_cycles=3000, response="charge"
    ),
}


def measured(impurity, seed):
    """⟨SᶻSᶻ⟩(τ) or ⟨NN⟩(τ) of one run."""
    from triqs.gf import SemiCircular, inverse, iOmega_n
    from triqs.operators import n
    from triqs_cthyb import Solver

    solver = Solver(beta=impurity.beta, gf_struct=[("up", 1), ("dn", 1)], n_iw=300, n_tau=N_TIMES)
    solver.G0_iw << inverse(iOmega_n + impurity.mu - impurity.hopping**2 * SemiCircular(1.0))
    up, down = n("up", 0), n("dn", 0)
    operator = 0.5 * (up - down) if impurity.response == "spin" else up + down
    solver.solve(
        h_int=impurity.u * up * down,
        n_cycles=impurity.n_cycles,
        length_cycle=impurity.length_cycle,
        n_warmup_cycles=10_000 // impurity.length_cycle,
        measure_O_tau=(operator, operator),
        move_double=False,
        perform_post_proc=False,
        random_seed=seed,
        verbosity=0,
    )
    return solver.O_tau.data.real.ravel()


def runs_of(name, folder):
    path = folder / f"{name}.npz"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        np.savez(path, runs=[measured(IMPURITIES[name], seed=101 * run + 7) for run in range(N_RUNS)])
    return np.load(path)["runs"]


def deviations_and_bars(tau, runs, group):
    """χ(iν₀) from each `group` of runs, less the mean of all runs; and its error bar."""
    from triqs_avgpade import continue_tau

    right, rows = trapezoid(runs, tau).mean(), []
    for some in runs.reshape(-1, group, len(tau)):
        known = {"runs": some} if group > 1 else {}
        result = continue_tau(tau, some.mean(axis=0), np.zeros(1), 1e-4, bosonic=True, **known)
        at_zero = result.sampler.at_zero.real.ravel()
        rows.append((result.fit[0].real - right, at_zero.std()))
    return np.transpose(rows)


def main(folder):
    warnings.simplefilter("ignore")
    print(f"{'':13} {'runs':>4} {'rms miss / bar':>15} {'within 2 bars':>14} {'bar / scatter':>14}")
    for name, impurity in IMPURITIES.items():
        tau, runs = np.linspace(0, impurity.beta, N_TIMES), runs_of(name, folder)
        for group in (1, 4):
            misses, bars = deviations_and_bars(tau, runs, group)
            scatter = trapezoid(runs, tau).std(ddof=1) / np.sqrt(group)
            rms, within = np.sqrt(np.mean((misses / bars) ** 2)), np.mean(abs(misses) < 2 * bars)
            print(f"{name:13} {group:4} {rms:15.2f} {within:14.2f} {np.median(bars) / scatter:14.2f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
