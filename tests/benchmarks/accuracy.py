"""Error of the presets, and calibration of their bands, on the random families.

    python tests/benchmarks/accuracy.py [--seeds 4]

error is the geometric mean of E, each at least 0.001; coverage is the share of the spectral weight on which
the truth lies within twice the uncertainty; width is the integrated uncertainty over the integrated error.
"""

import argparse
import os
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from families import DEVELOPMENT, HELD_OUT, NOISE_LEVELS, SMOOTH_SELF_ENERGIES, draw

from triqs_avgpade import ContinuationWarning, InputError, continue_data

PRESETS = ("auto", "paper", "paper-mirror")
ERROR_OF_FAILURE = 2.0


def measure(job):
    """Error, coverage and width for each preset."""
    warnings.simplefilter("ignore", ContinuationWarning)
    case, rows = draw(*job), []
    for preset in PRESETS:
        try:
            result = continue_data(case.z, case.values, case.omega, case.eta, case.kind, preset)
        except InputError:
            rows.append((ERROR_OF_FAILURE, 0, np.nan))
            continue
        miss, weight = abs((result.values - case.exact).imag), abs(case.exact.imag)
        covered = weight[miss <= 2 * result.uncertainty].sum() / weight.sum()
        error = np.clip(miss.sum() / weight.sum(), 1e-3, ERROR_OF_FAILURE)
        rows.append((error, covered, max(result.uncertainty.sum() / miss.sum(), 1e-3)))
    return rows


def report(label, runs):
    errors, widths = (np.exp(np.nanmean(np.log(runs[:, :, k]), axis=0)) for k in (0, 2))
    cells = [f"{error:.3f}" for error in errors] + [f"{runs[:, 0, 1].mean():.2f}", f"{widths[0]:.2f}"]
    print(f"| {label} | {' | '.join(cells)} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4, help="functions for each family and noise level")
    seeds = parser.parse_args().seeds
    os.environ["OMP_NUM_THREADS"] = "1"
    print(f"| | {' | '.join(PRESETS)} | coverage of auto | width of auto |")
    with ProcessPoolExecutor() as pool:
        for name, families in (("development", DEVELOPMENT), ("held out", HELD_OUT)):
            for suite, levels in NOISE_LEVELS.items():
                runs = []
                for family in families:
                    if suite == "relative" or family in SMOOTH_SELF_ENERGIES:
                        jobs = [
                            (family, seeds * k + n, suite, s)
                            for k, s in enumerate(levels)
                            for n in range(seeds)
                        ]
                        runs.append(np.array(list(pool.map(measure, jobs))))
                        report(family.__name__, runs[-1])
                report(f"**{name}, {suite}**", np.concatenate(runs))


if __name__ == "__main__":
    main()
