"""The misses and the error bars of Z, Γ, the dc conductivity and the Seebeck coefficient.

    python tests/benchmarks/published_numbers.py [--seeds 6] [--runs FOLDER]

Each cell has the median miss and the median bar, both relative but for the Seebeck coefficient, which is in
k_B / e; and the shares of the cases that lie within one and within two bars. Right bars have 0.68 and 0.95.
FOLDER holds the CT-HYB runs of `falicov_kimball.py`.
"""

import argparse
import warnings
from pathlib import Path

import dmft_models
import falicov_kimball
import families
import low_energy
import numpy as np
from solver_noise import Impurity

from triqs_avgpade import continue_data, quasiparticle

FIRST_SEED = 1000  # calibrate.py uses those from 0 on
FORMS_AND_NOISE = (("raw", 3e-4), ("tail_fitted", 3e-5), ("legendre", 3e-5), ("raw", 3e-6))
SETS = {
    "smooth on the scale of T": (
        dmft_models.doped_perturbation, dmft_models.warm_three_peaks, dmft_models.warm_doped_mott,
        dmft_models.spin_fluctuations, families.dmft_self_energy, dmft_models.phonons,
    ),
    "sharper than T": (
        dmft_models.three_peaks_inverted, dmft_models.doped_mott, dmft_models.lumpy_liquid,
        dmft_models.small_impurity, families.alloy, families.long_tails,
    ),
}  # fmt: skip


def measure(z, sigma, exact, lattice, runs=None):
    """The four misses, and the four bars."""
    points = low_energy.points(lattice[0])
    result = continue_data(z, sigma, points.real, low_energy.HEIGHT, "self_energy", runs=runs)
    right, answer, draws = (low_energy.numbers(f, *lattice) for f in (exact, result.values, result.draws))
    found = quasiparticle(result, broadened=False)
    bars = np.r_[
        found.weight_error, found.scattering_rate_error, np.quantile(abs(draws - answer), 0.683, 0)[2:]
    ]
    return np.array([abs(answer - right), bars]) / low_energy.units(right)


def on_a_model(family, seed):
    model = Impurity(family, seed)
    exact, lattice = low_energy.on_the_axis(model), (model.beta, model.mu, model.half_width)
    if -exact.imag.max() < low_energy.LEAST_RATE:
        return []
    return [measure(model.z, model.delivered(*form), exact, lattice) for form in FORMS_AND_NOISE]


def on_real_runs(path, together):
    """A row for each group of `together` runs."""
    impurity, stored = falicov_kimball.IMPURITIES[path.stem], np.load(path)
    exact, lattice = impurity.sigma(low_energy.points(impurity.beta)), (impurity.beta, impurity.mu, 2.0)
    if -exact.imag.max() < low_energy.LEAST_RATE:
        return []
    groups = stored["Sigma_iw"].reshape(-1, together, len(stored["z"]))
    return [
        measure(stored["z"], runs.mean(axis=0), exact, lattice, runs if together > 1 else None)
        for runs in groups
    ]


def report(label, rows):
    cells = []
    for misses, bars in np.transpose(rows):
        misses, bars = misses[np.isfinite(misses)], bars[np.isfinite(misses)]
        shares = ", ".join(f"{np.mean(misses <= count * bars):.2f}" for count in (1, 2))
        cells.append(f"{np.median(misses):.3f}, {np.median(bars):.3f}; {shares}")
    print(f"| {label} ({len(rows)}) | {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=6, help="functions for each family")
    parser.add_argument("--runs", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print(f"| | {' | '.join(low_energy.NAMES)} |")
    for label, members in SETS.items():
        seeds = range(FIRST_SEED, FIRST_SEED + arguments.seeds)
        report(label, [row for family in members for seed in seeds for row in on_a_model(family, seed)])
    for together in (1, falicov_kimball.N_RUNS) if arguments.runs else ():
        rows = [row for path in sorted(arguments.runs.glob("*.npz")) for row in on_real_runs(path, together)]
        report(f"CT-HYB, runs at a time: {together}", rows)


if __name__ == "__main__":
    main()
