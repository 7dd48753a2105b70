"""Real CT-HYB runs with an exact answer: impurities of the Falicov-Kimball model.

    python tests/benchmarks/falicov_kimball.py FOLDER     (with TRIQS and its CT-HYB; about 4 minutes)

An electron c feels a repulsion U from a particle f that cannot hop, and is there with probability w. So

    G(z) = (1 − w) / (z + μ − Δ) + w / (z + μ − U − Δ),
    Σ(z) = w U + w (1 − w) U² / (z + μ − (1 − w) U − Δ).

The solver knows nothing of that, and its noise is that of any other run. Each of `IMPURITIES` gives a file
`FOLDER/name.npz` with `tau`, `z`, and `G_tau`, `G_iw` and the raw `Sigma_iw`, which have a row for each run.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

N_RUNS, N_FREQUENCIES, N_TIMES, N_CYCLES = 6, 400, 4001, 100_000


@dataclass(frozen=True)
class Impurity:
    """`bath` holds the weight, centre and half-width of each semi-ellipse in the spectrum of Δ."""

    beta: float
    u: float
    mu: float
    w: float
    bath: tuple[tuple[float, float, float], ...]

    def delta(self, z):
        return sum(
            2 * weight / (z - centre + np.sqrt(z - centre - half) * np.sqrt(z - centre + half))
            for weight, centre, half in self.bath
        )

    def sigma(self, z):
        u, w = self.u, self.w
        return w * u + w * (1 - w) * u**2 / (z + self.mu - (1 - w) * u - self.delta(z))

    def green(self, z):
        return 1 / (z + self.mu - self.delta(z) - self.sigma(z))

    def level_of_f(self):
        """The energy at which f is there with probability w, from the partition functions of c."""
        z = 1j * np.pi / self.beta * (2 * np.arange(1_000_000) + 1)
        delta = self.delta(z)
        without, with_f = (
            np.logaddexp(0, -self.beta * level) + 2 * np.log(abs(1 - delta / (z - level))).sum()
            for level in (-self.mu, self.u - self.mu)
        )
        return (with_f - without - np.log(self.w / (1 - self.w))) / self.beta


# A peak in Δ is a dip in Im Σ, as in a correlated metal, and a gap in Δ can hold a pole of Σ.
IMPURITIES = {
    "metal": Impurity(beta=30, u=2.5, mu=1.2, w=0.5, bath=((0.3, 0.0, 0.4), (0.3, 0.3, 2.0))),
    "doped": Impurity(beta=20, u=2.0, mu=0.2, w=0.2, bath=((0.6, 0.2, 1.6),)),
    "sharp": Impurity(beta=50, u=1.1, mu=0.5, w=0.35, bath=((0.12, 0.02, 0.15), (0.3, -0.2, 1.8))),
    "gapped": Impurity(beta=16, u=2.4, mu=1.3, w=0.45, bath=((0.5, -1.3, 0.8), (0.45, 1.2, 0.8))),
    "near_gap": Impurity(
        beta=25, u=1.6, mu=0.85, w=0.5, bath=((0.2, -0.8, 0.7), (0.2, 0.7, 0.7), (0.04, 0, 1))
    ),
    "hot_metal": Impurity(beta=8, u=2.5, mu=1.2, w=0.5, bath=((0.3, 0.0, 0.4), (0.3, 0.3, 2.0))),
    "cold_doped": Impurity(beta=45, u=2.0, mu=0.2, w=0.2, bath=((0.6, 0.2, 1.6),)),
}


def solved(impurity, seed, n_cycles=N_CYCLES):
    """CT-HYB's solver after one run. Its block `c` is the electron."""
    from triqs.operators import n
    from triqs_cthyb import Solver

    solver = Solver(beta=impurity.beta, gf_struct=[("c", 1), ("f", 1)], n_iw=N_FREQUENCIES, n_tau=N_TIMES)
    z = np.array([complex(point) for point in solver.G0_iw.mesh.values()])
    upper = z.real + 1j * abs(z.imag)
    delta = np.where(z.imag > 0, impurity.delta(upper), impurity.delta(upper).conj())
    solver.G0_iw["c"].data[:, 0, 0] = 1 / (z + impurity.mu - delta)
    solver.G0_iw["f"].data[:, 0, 0] = 1 / (z - impurity.level_of_f())
    solver.solve(
        h_int=impurity.u * n("c", 0) * n("f", 0),
        n_cycles=n_cycles,
        length_cycle=20,
        n_warmup_cycles=1000,
        proposal_prob={"f": 1e-9},  # f has no bath, so its moves would all be rejected
        move_double=False,
        random_seed=seed,
        verbosity=0,
    )
    return solver


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for number, (name, impurity) in enumerate(IMPURITIES.items()):
        runs = [solved(impurity, seed=1000 * number + 37 * run + 1) for run in range(N_RUNS)]
        np.savez_compressed(
            folder / f"{name}.npz",
            tau=np.linspace(0, impurity.beta, N_TIMES),
            z=1j * np.pi / impurity.beta * (2 * np.arange(N_FREQUENCIES) + 1),
            G_tau=[run.G_tau["c"].data[:, 0, 0].real for run in runs],
            G_iw=[run.G_iw["c"].data[N_FREQUENCIES:, 0, 0] for run in runs],
            Sigma_iw=[run.Sigma_iw["c"].data[N_FREQUENCIES:, 0, 0] for run in runs],
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
