"""Fit the numbers in triqs_avgpade/auto/calibration.json on the development families.

    python tests/benchmarks/calibrate.py priors    # the smooth family's priors; about 7 minutes on 2 cores
    python tests/benchmarks/calibrate.py weights   # the families' costs and the temperature; about 3
    python tests/benchmarks/calibrate.py spread    # the width of the draws; about 2

Each step starts from the file and rewrites it. `loss` says what is asked for.
"""

import argparse
import json
import math
import os
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from unittest import mock

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import dmft_models
import families
import numpy as np
from solver_noise import FORMS, Impurity

from triqs_avgpade import InputError, continue_data
from triqs_avgpade.auto import ensemble
from triqs_avgpade.auto.calibration import CALIBRATION, PATH
from triqs_avgpade.auto.draws import PROBE_STEPS, probed, values_of
from triqs_avgpade.auto.families import protocol
from triqs_avgpade.auto.families.smooth import members as smooth
from triqs_avgpade.auto.weights import by_similarity, weights_and_shares
from triqs_avgpade.matrices.polarisation import Direction
from triqs_avgpade.models import Atom, HubbardI, add_noise, matsubara_frequencies
from triqs_avgpade.models.coulomb import spin_orbit_matrix
from triqs_avgpade.preparation.noise import noise_of
from triqs_avgpade.preparation.problem import checked_problem
from triqs_avgpade.preparation.samples import Samples
from triqs_avgpade.settings import Settings

SOLVER_SEEDS, CLEAN_SEEDS, CLEAN_LEVELS = 36, 4, (1e-3, 1e-4, 1e-6, 1e-8, 1e-10)
SHARP_SELF_ENERGIES = (dmft_models.three_peaks_inverted, dmft_models.doped_mott)  # typical, so twice as many
LINES = (families.few_levels, families.multiplets, families.crowded_levels)
ATOMS = 12
N_POINTS, N_REFITS, MOST_MEMBERS = 200, 6, 20
N_PRIORS, PRIOR_ROUNDS, PRIORS_PER_ROUND = 10, 4, 30
GENERATIONS, POPULATION = 40, 50
COVERAGE_ON_SOLVER_DATA = 0.91
# Each fitted family, with the share of the Occam penalty that the fit is pulled towards. That of the
# last three is of a far looser model.
FITTED = {
    "smooth 1": 1,
    "level": 1,
    "narrow": 1,
    "free poles": 1,
    "pick": 0.5,
    "pade": 0.5,
    "pade lines": 0.5,
}
# No case here is a sum of these peaks, so no fit can say how likely they are. They keep their pure evidence,
# with the prior of the whole smooth family.
UNFITTED = dict.fromkeys(("gaussian", "ellipse", "mixed"), (round(-2 * math.log(N_PRIORS), 1), 1))
PRIOR_RANGES = {
    "amplitude": (0.5, 3), "length": (0.25, 2.5), "smoothness": (1.5, 8), "warp": (0.08, 0.8),
    "width": (0.5, 3.5), "fall": (3, 16), "dip_width": (0.15, 1.5), "thermal": (0.1, 1.5),
}  # fmt: skip


@dataclass
class Case:
    samples: Samples
    kind: str
    targets: np.ndarray
    exact: np.ndarray  # −Im f
    group: str  # "solver", "continuum" or "lines"
    slope: float = np.nan  # d Re f/dω at the height of the targets, for a metal's Z
    paper: float = np.inf  # the error of paper-mirror


def solver_case(job):
    family, seed = job
    model, form = Impurity(family, seed), FORMS[seed // 2 % len(FORMS)]
    data, kind = (
        model.delivered(form, 2e-3 if seed % 9 == 8 else (3e-4, 3e-5)[seed % 2]),
        "green" if form == "tau" else "self_energy",
    )
    samples = Samples(model.tau, data, static=0, domain="tau") if form == "tau" else Samples(model.z, data)
    samples = replace(samples, values=data.mean(axis=0), runs=data) if form == "runs" else samples
    weight, rate = model.z_factor(model.eta)
    slope = 1 - 1 / weight if form != "tau" and 0 < weight < 1 and rate < 0.1 else np.nan
    return thinned(
        Case(samples, kind, model.omega + 1j * model.eta, -model.exact[kind].imag, "solver", slope)
    )


def clean_case(job):
    family, seed = job
    drawn = families.draw(family, seed, "relative", CLEAN_LEVELS[seed % len(CLEAN_LEVELS)])
    samples, exact = (
        Samples(drawn.z, drawn.values, static=0 if drawn.kind == "green" else None),
        -drawn.exact.imag,
    )
    case = Case(
        samples, drawn.kind, drawn.omega + 1j * drawn.eta, exact, "lines" if family in LINES else "continuum"
    )
    return thinned(with_paper(case))


def atom_cases(seed):
    """The trace of Σ for an open d or f shell of random strength and filling, at each noise level."""
    rng, orbital = np.random.default_rng(seed), 2 + seed % 2
    u, hund, filling = rng.uniform(4, 8), rng.uniform(0.6, 1.1), rng.integers(2, 4 * orbital)
    slater = (u, *hund * np.array([8.6, 5.4] if orbital == 2 else [11.9, 8.0, 5.9]))
    h = rng.uniform(0.05, 0.3) * spin_orbit_matrix(orbital)
    solver = HubbardI(Atom(h, slater, beta := rng.uniform(4, 15), (filling - 0.5) * (u - hund / 2)))
    z, targets = matsubara_frequencies(beta, 400), np.linspace(-2, 2, N_POINTS) * u + 0.025j * u
    values, exact = (np.trace(solver.self_energy(points), axis1=1, axis2=2) for points in (z, targets))
    noisy = [add_noise(values, 10.0**-digits, seed, values[-1].real) for digits in range(4, 12)]
    return [with_paper(Case(Samples(z, f), "self_energy", targets, -exact.imag, "atoms")) for f in noisy]


def with_paper(case):
    omega, eta = case.targets.real, case.targets[0].imag
    try:
        result = continue_data(case.samples.z, case.samples.values, omega, eta, case.kind, "paper-mirror")
    except InputError:
        return case
    return replace(case, paper=abs(result.values.imag + case.exact).sum() / case.exact.sum())


def thinned(case):
    chosen = np.linspace(0, len(case.targets) - 1, N_POINTS).round().astype(int)
    return replace(case, targets=case.targets[chosen], exact=case.exact[chosen])


def development_cases(pool, cache):
    if cache and cache.exists():
        return pickle.loads(cache.read_bytes())
    solver = [
        (f, n)
        for f in dmft_models.DEVELOPMENT
        for n in range(SOLVER_SEEDS * (1 + (f in SHARP_SELF_ENERGIES)))
    ]
    seeds = CLEAN_SEEDS * len(CLEAN_LEVELS)
    clean = [(f, n) for f in families.DEVELOPMENT for n in range(seeds * (2 if f in LINES else 1))]
    cases = [*pool.map(solver_case, solver), *pool.map(clean_case, clean)]
    cases += [case for some in pool.map(atom_cases, range(ATOMS)) for case in some]
    if cache:
        cache.write_bytes(pickle.dumps(cases))
    return cases


def describe(job):
    """For each member: its family, evidence, spectrum, and the first two moments of its draws."""
    case, priors, spread = job
    CALIBRATION["spread"] = spread
    channel = Direction(0, 0).channel_of(checked_problem(case.samples))
    task, likelihood, _ = ensemble.task_for(channel, noise_of(channel), Settings(kind=case.kind))
    if priors:
        with mock.patch.object(smooth, "_HOPELESS", np.inf):
            members = [next(iter(smooth.fit(task, [], [prior])), None) for prior in priors]
    else:
        with mock.patch.object(protocol, "_LEAST", -1):
            found = ensemble.members_for(task)
        firsts = {member.family: member for member in reversed(found)}.values()
        members = [*firsts, *(m for m in found if all(m is not first for first in firsts))]
        members = (members + [None] * MOST_MEMBERS)[:MOST_MEMBERS]
    rows, rng = [], np.random.default_rng(0)
    for member in members:
        if member is None:
            rows.append(
                (
                    "",
                    1e9,
                    0.0,
                    False,
                    np.inf,
                    0 * PROBE_STEPS.astype(np.float32),
                    np.zeros((3, N_POINTS + 1), dtype=np.float32),
                )
            )
            continue
        functions = [member.function, *member.draw(N_REFITS, rng)]
        points = np.r_[case.targets, 1j * case.targets[0].imag + np.array([-1e-5, 1e-5])]
        values = values_of(functions, points / likelihood.energy_unit) * likelihood.value_unit
        slopes = (values[:, -1] - values[:, -2]).real / 2e-5 - np.nan_to_num(case.slope)
        misses = np.column_stack([(-values[:, :-2].imag - case.exact) / case.exact.sum(), slopes])
        moments = np.array(
            [misses[0], misses[1:].mean(axis=0), (misses[1:] ** 2).mean(axis=0)], dtype=np.float32
        )
        spectrum = probed([member.function])[0] * np.sqrt(PROBE_STEPS)
        rows.append(
            (
                member.family,
                member.misfit,
                member.occam,
                member.is_sharp,
                member.chi2 / task.data.size,
                spectrum.astype(np.float32),
                moments,
            )
        )
    return [np.array(column) for column in zip(*rows, strict=True)]


def described(pool, cases, priors=None):
    """Arrays over the cases and their members."""
    rows = pool.map(describe, [(case, priors, CALIBRATION["spread"]) for case in cases], chunksize=8)
    return [np.array(column) for column in zip(*rows, strict=True)]


def figures(cases, table):
    """For each case: the error, coverage and width; the coverage and error bar of Z; the raggedness."""
    names, misfits, occams, is_sharp, chi2, spectra, moments = table
    for family, (own, share) in CALIBRATION["families"].items():
        misfits, occams = misfits + own * (names == family), np.where(names == family, share * occams, occams)
    weights, shares = (
        part.astype(np.float32) for part in weights_and_shares(misfits + occams, occams, is_sharp, chi2)
    )
    weights, shares = by_similarity(weights, spectra)[:, None], shares[:, None]
    miss, mean, square = ((part @ moments[:, :, k])[:, 0] for k, part in enumerate((weights, shares, shares)))
    band, exact = np.sqrt(np.maximum(square - mean**2, 1e-24)), np.array([case.exact for case in cases])
    # A soft edge keeps the loss smooth.
    covered = 1 / (1 + (miss / (2 * band)).astype(float) ** 6)
    ragged = abs(np.diff(band[:, :-1], 2)).sum(axis=1) / band[:, :-1].sum(axis=1)
    errors, of_z = (
        abs(miss[:, :-1]).sum(axis=1),
        np.where([np.isnan(case.slope) for case in cases], np.nan, [covered[:, -1], band[:, -1]]),
    )
    return (
        errors,
        (covered[:, :-1] * exact).sum(axis=1) / exact.sum(axis=1),
        band[:, :-1].sum(axis=1) / errors,
        of_z,
        ragged,
    )


def loss(cases, table):
    """A low error, never above the paper's; and a smooth band that seldom misses much, yet is narrow."""
    errors, coverage, width, of_z, ragged = figures(cases, table)
    errors, paper = np.maximum(errors, 1e-3), np.array([case.paper for case in cases])
    behind = np.log(np.maximum(errors / np.maximum(paper, 1e-3), 1))
    of_band = (
        (1 - coverage)
        + 2 * (1 - coverage) ** 2
        + 0.3 * np.log(np.maximum(width, 0.5))
        + 0.1 * np.log(ragged + 0.05)
    )
    return np.mean(np.log(errors) + 3 * behind + of_band) + np.nanmean(
        0.5 * (1 - of_z[0]) + 0.05 * np.log(of_z[1])
    )


def report(cases, table):
    errors, coverage, width, of_z, ragged = figures(cases, table)
    for group in dict.fromkeys(case.group for case in cases):
        here = np.array([case.group == group for case in cases])
        typical = [np.exp(np.log(part[here]).mean()) for part in (np.maximum(errors, 1e-3), width)]
        print(
            f"{group}: error {typical[0]:.4f}, coverage {coverage[here].mean():.3f}, "
            f"width {typical[1]:.2f}, ragged {np.median(ragged[here]):.2f}"
        )
    print(f"Z covered {np.nanmean(of_z[0]):.2f}; loss {loss(cases, table):.4f}", flush=True)


def varied(prior, rng):
    """A prior near this one or, now and then, anywhere."""
    reach = rng.choice([0.3, 0.3, 1.0])
    numbers = {
        name: float(f"{np.clip(getattr(prior, name) * rng.lognormal(0, reach), *limits):.2g}")
        for name, limits in PRIOR_RANGES.items()
    }
    depth, dip = (
        (int(rng.choice([0, 1, 1, 2])), int(rng.choice([-1, 0, 1])))
        if reach == 1
        else (prior.depth, prior.dip)
    )
    return smooth.Prior(depth=depth, dip=dip, **numbers)


def fit_priors(pool, cases):
    """Swap each prior for the best of some variations, round by round."""
    cases = [case for case in cases if case.group == "solver"] + [c for c in cases if c.group == "continuum"][
        ::3
    ]
    rng, chosen = np.random.default_rng(0), list(smooth.PRIORS)
    chosen += [varied(prior, rng) for prior in chosen[: N_PRIORS - len(chosen)]]
    for _ in range(PRIOR_ROUNDS):
        priors = chosen + [varied(chosen[k % N_PRIORS], rng) for k in range(PRIORS_PER_ROUND)]
        table, places = described(pool, cases, priors), list(range(N_PRIORS))

        def loss_of(places, table=table):
            return loss(cases, [column[:, places] for column in table])

        for slot in [*range(N_PRIORS)] * 2:
            places = min(([*places[:slot], k, *places[slot + 1 :]] for k in range(len(priors))), key=loss_of)
        order = []  # the first few must do well alone, since they serve as pilots
        while places:
            order.append(places.pop(int(np.argmin([loss_of([*order, place]) for place in places]))))
        chosen = [priors[place] for place in order]
        report(cases, [column[:, order] for column in table])
    CALIBRATION["smooth priors"] = [asdict(prior) for prior in chosen]


def fit_weights(pool, cases):
    """By an evolution strategy. A weak pull towards pure evidence settles what the cases leave open."""
    table = described(pool, cases)
    pure = np.array([1, 0, *np.ravel([(0, share) for share in FITTED.values()])])
    units = np.array([2, 0.02, *[10, 0.05] * len(FITTED)])
    known = [CALIBRATION["families"].get(family, (0, 1)) for family in FITTED]
    numbers = np.array([CALIBRATION["temperature"], CALIBRATION["warming"], *np.ravel(known)], dtype=float)

    def loss_at(numbers):
        temperature, warming, *terms = numbers.round(4).tolist()
        CALIBRATION.update(temperature=temperature, warming=warming)
        CALIBRATION["families"] = UNFITTED | dict(
            zip(FITTED, zip(terms[::2], terms[1::2], strict=True), strict=True)
        )
        is_valid = temperature >= 0.5 and warming >= 0
        return loss(cases, table) + 3e-4 * np.sum(((numbers - pure) / units) ** 2) if is_valid else np.inf

    report(cases, table)
    rng, reach = np.random.default_rng(0), units
    for _ in range(GENERATIONS):
        trials = numbers + reach * rng.standard_normal((POPULATION, len(numbers)))
        best = np.array(sorted(trials, key=loss_at)[: POPULATION // 5])
        numbers, reach = best.mean(axis=0), (3 * reach + np.sqrt(np.mean((best - numbers) ** 2, axis=0))) / 4
    loss_at(numbers)
    report(cases, table)


def fit_spread(pool, cases):
    cases, spreads, coverages = [case for case in cases if case.group == "solver"], (1.0, 1.2, 1.5), []
    for CALIBRATION["spread"] in spreads:
        report(cases, table := described(pool, cases))
        coverages.append(figures(cases, table)[1].mean())
    CALIBRATION["spread"] = round(float(np.interp(COVERAGE_ON_SOLVER_DATA, coverages, spreads)), 2)


def main():
    steps = {"priors": fit_priors, "weights": fit_weights, "spread": fit_spread}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("step", choices=steps)
    parser.add_argument("--cache", type=Path, help="a file of your own that keeps the cases between calls")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    with ProcessPoolExecutor() as pool:
        steps[arguments.step](pool, development_cases(pool, arguments.cache))
    lines = [f'  "{name}": {json.dumps(CALIBRATION[name])}' for name in ("spread", "temperature", "warming")]
    costs = ",\n".join(
        f'    "{name}": {json.dumps(terms)}' for name, terms in CALIBRATION["families"].items()
    )
    priors = ",\n".join(f"    {json.dumps(prior)}" for prior in CALIBRATION["smooth priors"])
    lines += [f'  "families": {{\n{costs}\n  }}', f'  "smooth priors": [\n{priors}\n  ]']
    PATH.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
