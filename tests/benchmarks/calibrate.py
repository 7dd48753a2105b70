"""Fit the numbers in triqs_avgpade/auto/calibration.json on the development families.

    python tests/benchmarks/calibrate.py fermions   # the smooth family's priors
    python tests/benchmarks/calibrate.py bosons     # the same for bosons
    python tests/benchmarks/calibrate.py weights    # the families' prior odds, and the temperature
    python tests/benchmarks/calibrate.py families   # fits nothing: the figures with each family left out

Each step takes some minutes on 2 cores, starts from the file, and rewrites it. `loss` says what is asked for.
"""

import argparse
import json
import os
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import low_energy
import numpy as np
from calibration_cases import N_POINTS, development_cases

from triqs_avgpade.auto import ensemble
from triqs_avgpade.auto.calibration import CALIBRATION, PATH, calibrated
from triqs_avgpade.auto.families import members_for
from triqs_avgpade.auto.families.paper import members as paper
from triqs_avgpade.auto.families.poles import members as poles
from triqs_avgpade.auto.families.smooth import members as smooth
from triqs_avgpade.auto.families.smooth.function import MOST_DEPTH
from triqs_avgpade.auto.families.smooth.priors import Prior, priors_for
from triqs_avgpade.auto.weights import bounds_for, log_odds, posterior, shares_of_draws, towards_the_median
from triqs_avgpade.matrices.polarisation import Direction
from triqs_avgpade.preparation.bosonic import as_fermionic
from triqs_avgpade.preparation.noise import noise_of
from triqs_avgpade.preparation.problem import checked_problem
from triqs_avgpade.settings import Settings

SHARES = {"solver": 3, "precise solver": 2, "clean continua": 1, "levels": 2, "bosons": 1}  # in the loss
N_DRAWS, N_OTHERS = 6, 3  # for each member; and the members that are not smooth
PRIOR_ROUNDS, PRIORS_PER_ROUND = 3, 22
# Beside "smooth 0". The odds of a δ are set to 1 : 20, so that it counts only where the data demand it.
FITTED_ODDS = ("level", "free poles", "pade", "smooth 1", "smooth 2")
SIGNED_BELOW_POLES = 2  # in log odds: its envelope is taken from them, so its evidence is too good
LEAST_WIDTH_UNDER_A_LEVEL = 1.0
ZERO_TEMPERATURE = 0.1  # a prior's `thermal`
USEFUL_WIDTH = 2.1  # of the band over the error, in the mean of a group; a wider one says too little
BAR_OVER_MISS = 1.3  # beside a bar that is right for a normal law: to err on the safe side
MEAN_ROOT = 0.822  # of √|x|, for a standard normal x
NEEDLE = 3.0  # times the height of the spectrum
FINE_POINTS, FINE_HEIGHT = 600, 0.25  # where needles are looked for; the height is in units of η
GENERATIONS, POPULATION = 25, 30
PRIOR_RANGES = {
    "amplitude": (0.5, 3.5), "length": (0.25, 2.5), "smoothness": (1.5, 8), "warp": (0.05, 1.0),
    "width": (0.3, 3.5), "fall": (3, 16), "dip_width": (0.1, 1.5), "thermal": (0.2, 1.5),
    "blur": (0.1, 1.0),
}  # fmt: skip


@dataclass
class Table:
    """Arrays over the cases and their members. A miss is the spectrum less the truth."""

    family: np.ndarray
    has_delta: np.ndarray
    digits: np.ndarray
    cost: np.ndarray
    miss: np.ndarray
    mean_shift: np.ndarray  # of the draws from their member, scaled to a spread of 1
    variance: np.ndarray
    needles: np.ndarray  # the share of the draws that have one
    low_miss: np.ndarray  # of the numbers in `low_energy`: the member's, and then each draw's

    def of_members(self, places):
        return Table(*(getattr(self, field.name)[:, places] for field in fields(self)))


def described(pool, cases, priors=None, with_others=True):
    rows = pool.map(describe, [(case, priors, with_others, CALIBRATION) for case in cases], chunksize=4)
    return Table(*(np.array(column) for column in zip(*rows, strict=True)))


def describe(job):
    """The sums of poles and the paper's member, and then the smooth ones."""
    case, priors, with_others, calibration = job
    CALIBRATION.update(calibration)
    problem, bosonic = checked_problem(case.samples), case.group == "bosons"
    channel = Direction(0, 0).channel_of(as_fermionic(problem) if bosonic else problem)
    task, likelihood, tail = ensemble.task_for(channel, noise_of(channel), Settings(kind=case.kind))
    members, task, growth = members_for(task)
    found = []
    if with_others:
        found = [poles.levels(task.data, False), poles.free_poles(task.data, False), [paper.fit(task)]]
    rivals = [member for member in members[1:] if not member.takes]
    found += [hopeful(task.data, prior, rivals) for prior in priors or priors_for(bosonic)]
    found += [[]] * (0 if priors else max(len(priors_for(b)) for b in (False, True)) + N_OTHERS - len(found))
    fitted = task, likelihood.with_noise(growth), tail
    missing = "level", False, 0.0, 1e30, *np.zeros((3, N_POINTS)), 0.0, np.zeros((1 + N_DRAWS, 4))
    rows = [row_of(members[0], case, fitted) if members else missing for members in found]
    columns = [np.array(column) for column in zip(*rows, strict=True)]
    return columns[:4] + [column.astype(np.float32) for column in columns[4:]]


def hopeful(data, prior, rivals):
    """Its member, unless that would get no weight even if today's best member were gone."""
    most_cost, _ = bounds_for(f"smooth {prior.depth}", prior.has_delta, rivals, data)
    return [member for member in smooth.fit(data, [prior], rivals) if member.cost < most_cost]


def row_of(member, case, fitted):
    """The entries of `Table` for one member."""
    bosonic, rng = case.group == "bosons", np.random.default_rng(0)
    refits = member.draw(N_DRAWS, rng)
    average, draws, _ = ensemble._completed([member.function], np.ones(1), refits, *fitted, rng)
    fine = np.linspace(*case.targets.real[[0, -1]], FINE_POINTS) + 1j * FINE_HEIGHT * case.targets[0].imag
    points = np.r_[case.targets, fine, low_energy.points(case.lattice[0] if case.lattice else 1)]
    values, finely, near_zero = np.split(
        np.r_[average(points), draws(points)], [N_POINTS, N_POINTS + FINE_POINTS], axis=1
    )
    spectra = -(values * (case.targets / case.targets.real if bosonic else 1)).imag
    misses = (spectra - case.exact) / case.exact.sum()
    shifts = (misses[1:] - misses[0]) / calibrated("spread", bosonic)
    has_needle = (-finely[1:].imag).max(axis=1) > NEEDLE * case.exact.max()
    low_miss = np.zeros((1 + N_DRAWS, 4))
    if case.lattice:
        low_miss = (low_energy.numbers(near_zero, *case.lattice) - case.numbers) / low_energy.units(
            case.numbers
        )
    return (
        member.family, member.has_delta, fitted[0].data.digits, member.cost, misses[0], shifts.mean(axis=0),
        shifts.var(axis=0), has_needle.mean() * ("solver" in case.group), np.clip(low_miss, -1, 1),
    )  # fmt: skip


def figures(cases, table):
    """For each case: the error, the coverage, the width, the needles, and `low_energy`'s misses and bars."""
    odds = sum(
        log_odds(family, table.has_delta, table.digits) * (table.family == family)
        for family in CALIBRATION["log odds"]
    )
    is_bosonic = np.array([case.group == "bosons" for case in cases])[:, None, None]
    weights = [posterior(table.cost, odds, each).astype(np.float32)[:, None] for each in (True, False)]
    weights = np.where(is_bosonic, *weights)
    moved = towards_the_median(weights[:, 0], table.miss)[:, None]
    is_smooth = np.char.startswith(table.family, "smooth")[:, None]
    shares = np.where(is_bosonic, *(shares_of_draws(weights, is_smooth, each) for each in (True, False)))
    spread = np.where(is_bosonic, *(np.float32(calibrated("spread", each)) for each in (True, False)))
    miss, means = (moved @ table.miss)[:, 0], table.miss + spread * table.mean_shift
    mean, square = ((shares @ part)[:, 0] for part in (means, means**2 + spread**2 * table.variance))
    band, exact = np.sqrt(np.maximum(square - mean**2, 1e-24)), np.array([case.exact for case in cases])
    squared = np.minimum((miss / (2 * band)) ** 2, 1e6)
    covered = 1 / (1 + squared * squared * squared)  # a soft edge keeps the loss smooth
    errors, coverage = abs(miss).sum(axis=1), (covered * exact).sum(axis=1) / exact.sum(axis=1)

    # A bar is from the mean of √|draw − answer|, which heeds outliers as little as the package's quantiles.
    low_miss = moved @ table.low_miss[:, :, 0]
    roots = np.sqrt(abs(table.low_miss[:, :, 1:] - low_miss[:, None])).mean(axis=2)
    is_metal = np.array([case.lattice is not None for case in cases])[:, None]
    bars = np.where(is_metal, ((shares @ roots)[:, 0] / MEAN_ROOT) ** 2 + 1e-3, np.nan)
    needles = (shares[:, 0] * table.needles).sum(axis=1)
    return np.maximum(errors, 1e-3), coverage, band.sum(axis=1) / errors, needles, abs(low_miss[:, 0]), bars


def loss(cases, table):
    """A low error; a band that seldom misses much, yet is narrow and has no needles; and small, true bars.

    The last term is −log of Student's density with 4 degrees of freedom.
    """
    errors, coverage, width, needles, misses, bars = figures(cases, table)
    of_band = 0.5 * (1 - coverage) + 2 * (1 - coverage) ** 2 + 0.1 * np.log(np.clip(width, 0.5, 5)) + needles
    of_bars = 0.1 * np.nansum(np.log(bars) + 2.5 * np.log1p((BAR_OVER_MISS * misses / bars) ** 2 / 4), axis=1)
    _, groups, counts = np.unique([case.group for case in cases], return_inverse=True, return_counts=True)
    typical_width = np.exp(np.bincount(groups, np.log(width)) / counts)[groups]
    is_noisy = np.array([case.group != "clean continua" for case in cases])  # else any band is narrow
    of_band += 0.5 * np.log(np.maximum(typical_width / USEFUL_WIDTH, 1)) * is_noisy
    shares = np.array([SHARES[case.group] for case in cases]) / counts[groups]
    return np.average(np.log(errors) + 0.5 * np.minimum(errors, 2) + of_band + of_bars, weights=shares)


def report(cases, table):
    errors, coverage, width, needles, misses, bars = figures(cases, table)
    for group in dict.fromkeys(case.group for case in cases):
        here = np.array([case.group == group for case in cases])
        typical = [np.exp(np.log(part[here]).mean()) for part in (errors, width)]
        print(
            f"  {group}: error {typical[0]:.4f}, coverage {coverage[here].mean():.3f}, width {typical[1]:.2f}"
        )
    for name, miss, bar in zip(low_energy.NAMES, misses.T, bars.T, strict=True):
        if (known := np.isfinite(bar)).any():
            miss, bar = miss[known], bar[known]
            within = np.mean(miss < 2 * bar)
            print(f"  {name}: miss {np.median(miss):.3f}, bar {np.median(bar):.3f}, within two {within:.2f}")
    print(f"  needles {needles.mean():.3f}; loss {loss(cases, table):.4f}", flush=True)


def varied(prior, bosonic, rng):
    """A prior near this one or, now and then, anywhere."""
    reach, numbers = rng.choice([0.3, 0.3, 1.0]), asdict(prior)
    ranges = PRIOR_RANGES | ({"slow_peak": (0.05, 1.5)} if prior.slow_peak else {})
    for name, limits in (ranges | ({"knee": (0.05, 2), "amplitude": (2, 30)} if prior.knee else {})).items():
        numbers[name] = float(f"{np.clip(numbers[name] * rng.lognormal(0, reach), *limits):.2g}")
    if reach == 1:
        numbers |= {
            "depth": int(rng.integers(2 if bosonic else MOST_DEPTH + 1)) * (not prior.slow_peak),
            "dip": int(rng.integers(-1, 2)),
        }
    if numbers["depth"]:  # a narrower continuum leaves the level's poles undamped: needles in noisy data
        numbers["width"] = max(numbers["width"], LEAST_WIDTH_UNDER_A_LEVEL)
    return Prior(**numbers)


def fit_priors(pool, cases, bosonic):
    """Swap each prior for the best of some variations, round by round. That for T = 0 stays: such cases
    are rare here, but nothing else describes them.
    """
    cases = [case for case in cases if (case.group == "bosons") == bosonic]
    rng, chosen = np.random.default_rng(len(str(CALIBRATION))), priors_for(bosonic)
    kept = [prior for prior in chosen if prior.thermal <= ZERO_TEMPERATURE]
    chosen = [prior for prior in chosen if prior not in kept]
    known, fixed = described(pool, cases, kept + chosen), list(range(N_OTHERS + len(kept)))
    for _ in range(PRIOR_ROUNDS):
        priors = chosen + [varied(chosen[k % len(chosen)], bosonic, rng) for k in range(PRIORS_PER_ROUND)]
        new = described(pool, cases, priors[len(chosen) :], with_others=False)
        table = Table(*(np.concatenate([getattr(t, f.name) for t in (known, new)], 1) for f in fields(Table)))

        def loss_of(places, table=table):
            return loss(cases, table.of_members(fixed + [len(fixed) + place for place in places]))

        places, order = list(range(len(chosen))), []
        for slot in range(len(chosen)):
            unused = [k for k in range(len(priors)) if k == places[slot] or k not in places]
            places = min(([*places[:slot], k, *places[slot + 1 :]] for k in unused), key=loss_of)
        while places:  # the first few must do well alone, since they serve as pilots
            order.append(places.pop(int(np.argmin([loss_of([*order, place]) for place in places]))))
        chosen, known = [priors[k] for k in order], table.of_members(fixed + [len(fixed) + k for k in order])
        report(cases, known)
    defaults = {field.name: field.default for field in fields(Prior)}
    CALIBRATION["boson priors" if bosonic else "fermion priors"] = [
        {name: x for name, x in asdict(prior).items() if x != defaults.get(name)} for prior in chosen + kept
    ]


def fit_weights(cases, table):
    """By an evolution strategy."""
    reaches = {"fermion temperature": 1, "boson temperature": 1, "warming": 0.01, "free poles per digit": 0.2}
    # The draw powers are set. With higher ones the band covers under 80 % of a crowd of levels, or of a
    # slow mode beside a fast one.
    reaches |= dict.fromkeys(["fermion spread", "boson spread"], 0.15)
    names, fitted, odds = list(reaches), list(FITTED_ODDS), CALIBRATION["log odds"]
    reach = np.r_[list(reaches.values()), np.ones(len(fitted))]
    numbers = np.array([*map(CALIBRATION.get, names), *map(odds.get, fitted)], dtype=float)

    def loss_at(numbers):
        CALIBRATION.update(zip(names, numbers[: len(names)].round(3).tolist(), strict=True))
        odds.update(zip(fitted, numbers[len(names) :].round(1).tolist(), strict=True))
        odds["signed"] = round(odds["free poles"] - SIGNED_BELOW_POLES, 1)
        return loss(cases, table) if numbers[:2].min() >= 1 and numbers[: len(names)].min() > 0 else np.inf

    rng = np.random.default_rng(0)
    for _ in range(GENERATIONS):
        trials = numbers + reach * rng.standard_normal((POPULATION, len(numbers)))
        best = np.array(sorted(trials, key=loss_at)[: POPULATION // 5])
        numbers, reach = best.mean(axis=0), (3 * reach + np.sqrt(np.mean((best - numbers) ** 2, axis=0))) / 4
    loss_at(numbers)
    report(cases, table)


def leave_out(cases, table):
    for family in ("none", "level", "free poles", "pade", "smooth"):
        print(f"left out: {family}")
        cost = np.where(np.char.startswith(table.family, family), 1e31, table.cost)
        report(cases, replace(table, cost=cost))


def save():
    """With a line for each prior."""
    texts = {
        name: "[\n" + ",\n".join(f"    {json.dumps(row)}" for row in entry) + "\n  ]"
        if isinstance(entry, list)
        else json.dumps(entry)
        for name, entry in CALIBRATION.items()
    }
    PATH.write_text("{\n" + ",\n".join(f'  "{name}": {text}' for name, text in texts.items()) + "\n}\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("step", choices=["fermions", "bosons", "weights", "families"])
    parser.add_argument("--cache", type=Path, help="a file of your own that keeps the cases between calls")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    with ProcessPoolExecutor() as pool:
        is_cached = arguments.cache and arguments.cache.exists()
        cases = pickle.loads(arguments.cache.read_bytes()) if is_cached else development_cases(pool)
        if arguments.cache:
            arguments.cache.write_bytes(pickle.dumps(cases))
        if arguments.step in ("fermions", "bosons"):
            fit_priors(pool, cases, arguments.step == "bosons")
        else:
            (fit_weights if arguments.step == "weights" else leave_out)(cases, described(pool, cases))
    save()


if __name__ == "__main__":
    main()
