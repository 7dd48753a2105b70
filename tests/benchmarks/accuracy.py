"""Error of the presets, and calibration of the band of `auto`, on the random families.

    python tests/benchmarks/accuracy.py [--seeds 4] [--sets development "held out"]

error is the geometric mean of E, each at least 0.001; coverage is the share of the spectral weight on which
the truth lies within twice the uncertainty; width is the integrated uncertainty over the integrated error;
misled is the share of results that cover less than 0.6 with no warning; Z is the share of metals whose Z lies
within twice its error bar.
"""

import argparse
import os
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import dmft_models
import families
import numpy as np
from solver_noise import FORMS, Impurity

from triqs_avgpade import InputError, continue_data, continue_tau, quasiparticle

PRESETS = ("auto", "paper-mirror")
ERROR_OF_FAILURE = 2.0
SOLVER_NOISE = (3e-4, 3e-5)
FIRST_SEED = 1000  # calibrate.py uses those from 0 on


def measure(continued, exact, z_factor=np.nan):
    """The error of each preset and, for `auto`, coverage, width, warning and coverage of Z."""
    warnings.simplefilter("ignore")
    results = []
    for preset in PRESETS:
        try:
            results.append(continued(preset=preset))
        except InputError:
            results.append(None)
    weight = abs(exact.imag)
    misses = [ERROR_OF_FAILURE * weight if r is None else abs((r.values - exact).imag) for r in results]
    errors = [np.clip(miss.sum() / weight.sum(), 1e-3, ERROR_OF_FAILURE) for miss in misses]
    auto, miss = results[0], misses[0]
    found = quasiparticle(auto)
    z_covered = np.nan if np.isnan(z_factor) else abs(found.weight - z_factor) <= 2 * found.weight_error
    coverage, width = (
        weight[miss <= 2 * auto.uncertainty].sum() / weight.sum(),
        auto.uncertainty.sum() / miss.sum(),
    )
    return *errors, coverage, max(width, 1e-3), bool(auto.verdict.doubts), z_covered


def on_clean_data(job):
    case = families.draw(*job)
    return measure(partial(continue_data, case.z, case.values, case.omega, case.eta, case.kind), case.exact)


def on_solver_data(job):
    """A row for each form, and last one for the mean of the runs alone."""
    model, rows = Impurity(*job), []
    weight, rate = model.z_factor(model.eta)
    z_factor, axis = weight if 0 < weight < 1 and rate < 0.1 else np.nan, (model.omega, model.eta)
    for form in (*FORMS, "mean"):
        data = model.delivered("runs" if form == "mean" else form, SOLVER_NOISE[job[1] % 2])
        if form == "tau":
            rows.append(measure(partial(continue_tau, model.tau, data, *axis), model.exact["green"]))
            continue
        values, runs = data.mean(axis=0) if data.ndim == 2 else data, data if form == "runs" else None
        continued = partial(continue_data, model.z, values, *axis, "self_energy", runs=runs)
        rows.append(measure(continued, model.exact["self_energy"], z_factor))
    return rows


def report(label, rows):
    auto, paper, coverage, width, warned, z_covered = np.array(rows, dtype=float).T
    typical = [np.exp(np.log(numbers).mean()) for numbers in (auto, paper, width)]
    shares = [coverage.mean(), np.mean((coverage < 0.6) & (warned == 0)), warned.mean()]
    of_z = f"{np.nanmean(z_covered):.2f}" if np.isfinite(z_covered).any() else ""
    cells = [
        f"{typical[0]:.3f}",
        f"{auto.max():.2f}",
        f"{typical[1]:.3f}",
        f"{shares[0]:.2f}",
        f"{typical[2]:.1f}",
    ]
    print(f"| {label} | {' | '.join(cells)} | {shares[1]:.2f} | {shares[2]:.2f} | {of_z} |", flush=True)


def main():
    sets = {"held out": "HELD_OUT", "development": "DEVELOPMENT"}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=4, help="functions for each family and noise level")
    parser.add_argument("--sets", nargs="+", choices=sets, default=list(sets))
    arguments = parser.parse_args()
    print("| | error | worst | error of paper-mirror | coverage | width | misled | warned | Z |")
    with ProcessPoolExecutor() as pool:
        for name in arguments.sets:
            seeds = range(FIRST_SEED, FIRST_SEED + len(SOLVER_NOISE) * arguments.seeds)
            jobs = [(family, seed) for family in getattr(dmft_models, sets[name]) for seed in seeds]
            rows = np.array(list(pool.map(on_solver_data, jobs)), dtype=float)
            for place, form in enumerate((*FORMS, "mean of the runs")):
                report(f"{name}, {form}", rows[:, place])
            jobs = [
                (family, FIRST_SEED + arguments.seeds * k + n, "relative", noise)
                for family in getattr(families, sets[name])
                for k, noise in enumerate(families.NOISE_LEVELS["relative"])
                for n in range(arguments.seeds)
            ]
            report(f"{name}, relative", list(pool.map(on_clean_data, jobs)))


if __name__ == "__main__":
    main()
