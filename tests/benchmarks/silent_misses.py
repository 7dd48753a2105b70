"""Random input of the kinds on which weight can get lost, and the share of answers that miss in silence.

    python tests/benchmarks/silent_misses.py [KIND ...] [--seeds N] [--first N] [--each]

An answer *misses* if it fails the check of its kind, and is *silent* if no warning but that on the window
says so. `fitted` is the share with χ² < 3, and `error` the typical E. The kind `series` misses always, as
it gives different functions as runs; `runs` and `iterations` are its controls, and should not be warned of.
"""

import argparse
import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
from dmft_models import doped_mott, lumpy_liquid, mott_pole, spin_fluctuations, three_peaks_inverted
from families import GRID, any_bump
from scipy.special import spherical_jn
from solver_noise import Impurity

from triqs_avgpade import Result, continue_data, continue_tau

ENERGIES = GRID[1::4]  # without 0
OMEGA, ETA = np.linspace(-8, 8, 321), 0.1
_LOST = 0.1  # of the weight


@dataclass
class Outcome:
    result: Result
    exact: np.ndarray
    misses: bool
    about: str


def bump(rng, centre, width):
    weights = any_bump(rng, centre, width)[1::4]
    return weights / weights.sum()


def two_bands(rng):
    """Beyond a gap."""
    weights = sum(
        rng.uniform(0.3, 1) * bump(rng, side * rng.uniform(1.5, 4), rng.uniform(0.2, 0.5)) for side in (-1, 1)
    )
    weights *= abs(ENERGIES) > 0.6
    return weights / weights.sum()


def function_of(weights, z):
    return 1 / (z[:, None] - ENERGIES[weights > 1e-14]) @ weights[weights > 1e-14]


def in_time(weights, tau, beta, bosonic):
    energies, weights = ENERGIES[weights > 1e-14], weights[weights > 1e-14]
    if not bosonic:
        return -np.exp(-np.outer(tau, energies) - np.logaddexp(0, -beta * energies)) @ weights
    rates = abs(energies)
    decay = (np.exp(-np.outer(tau, rates)) + np.exp(np.outer(tau - beta, rates))) / 2
    return decay @ (weights * rates / -np.expm1(-beta * rates))


def white(rng, count):
    return rng.normal(size=(count, 2)) @ [1, 1j]


def early_end(rng):
    """A pole or a narrow peak at 0, and frequencies that end below the bands."""
    beta, highest, share = 10 ** rng.uniform(2.2, 3.5), 10 ** rng.uniform(-0.8, 0.5), rng.uniform(0.1, 0.7)
    z = 1j * np.pi / beta * (2 * np.arange(max(int(highest * beta / 2 / np.pi), 16)) + 1)
    width, noise = rng.choice([0, 0, 0.01, 0.03]), 10 ** rng.uniform(-6, -3)
    weights = (1 - share) * two_bands(rng) + (share * bump(rng, 0, width) if width else 0)
    kind, static = ("green", 0) if rng.random() < 0.5 else ("self_energy", 1.5)

    def function(z):
        return static + function_of(weights, z) + share / z * (not width)

    result = continue_data(z, function(z) + noise * white(rng, len(z)), OMEGA, ETA, kind)
    about = f"{kind} β {beta:.0f} up to {abs(z[-1]):.2f} noise {noise:.0e} width {width}"
    return Outcome(result, function(OMEGA + 1j * ETA), abs(result.verdict.total_weight - 1) > _LOST, about)


def coarse_times(rng):
    """G(τ) or χ(τ), with a step in τ that is as long as the bands take to decay, or longer."""
    step, count, share = 10 ** rng.uniform(-0.5, 0.9), int(rng.choice([41, 101, 201])), rng.uniform(0.1, 0.6)
    beta, bosonic, noise = step * (count - 1), rng.random() < 0.4, 10 ** rng.uniform(-5, -3)
    weights = (1 - share) * two_bands(rng) + share * bump(rng, rng.normal(0, 0.1), rng.uniform(0.05, 0.3))
    weights = (weights + weights[::-1]) / 2 if bosonic else weights
    tau, z = np.linspace(0, beta, count), OMEGA + 1j * ETA
    values = in_time(weights, tau, beta, bosonic) + noise * rng.normal(size=count)
    result = continue_tau(tau, values, OMEGA, ETA, bosonic=bosonic)
    exact = 1 - z * function_of(weights, z) if bosonic else function_of(weights, z)
    about = f"{'χ' if bosonic else 'G'} step {step:.2f} of {count} noise {noise:.0e}"
    return Outcome(result, exact, abs(result.verdict.total_weight - 1) > _LOST, about)


def gapped_with_constant(rng):
    """χ(τ) of an insulator, with a Curie term or ⟨N⟩², at low temperature."""
    beta, count = 10 ** rng.uniform(1.5, 2.4), int(rng.choice([1001, 2001, 4001]))
    constant, noise = 10 ** rng.uniform(-3, 0), 10 ** rng.uniform(-5, -3)
    weights, tau, z = two_bands(rng), np.linspace(0, beta, count), OMEGA + 1j * ETA
    weights = (weights + weights[::-1]) / 2
    values = in_time(weights, tau, beta, True) + constant + noise * rng.normal(size=count)
    result, exact = continue_tau(tau, values, OMEGA, ETA, bosonic=True), 1 - z * function_of(weights, z)
    in_gap = np.argmin(abs(OMEGA - 0.4))
    about = f"β {beta:.0f} of {count} constant {constant:.3f} noise {noise:.0e}"
    return Outcome(result, exact, abs(result.values[in_gap].real / exact[in_gap].real - 1) > 0.05, about)


def wild_tail(rng):
    """A metal's Σ, good at low frequencies. It misses if the fit lies far outside their noise."""
    family = (lumpy_liquid, three_peaks_inverted, spin_fluctuations, doped_mott)[rng.integers(4)]
    model, level = Impurity(family, int(rng.integers(1000))), 10 ** rng.uniform(-4, -2.7)
    z, noise = model.z, model.noisy_runs(level, rng).mean(axis=0)
    sigma = model.dyson(model.green_iw + model.fourier(noise))
    start = int(np.clip(rng.uniform(0.8, 2) * model.edge * model.beta / 2 / np.pi, 25, 150))
    size, past = (
        abs(model.sigma_iw.imag).max() * rng.uniform(0.3, 3),
        np.maximum(np.arange(len(z)) / start - 1, 0),
    )
    form = rng.choice(["legendre", "legendre", "wave", "jump", "zeros", "spikes"])
    if form == "legendre":  # far more coefficients than stand above the noise
        orders, n = np.arange(rng.integers(60, 140)), np.arange(len(z))[:, None]
        polynomials = np.polynomial.legendre.legvander(2 * model.tau / model.beta - 1, orders[-1])
        terms = (-1.0) ** n * 1j ** (orders + 1) * (2 * orders + 1) * spherical_jn(orders, (n + 0.5) * np.pi)
        series, jump = (noise * model.bins) @ polynomials, (2 * orders + 1) * (orders % 2 == 0)
        series -= (orders % 2 == 0) * (jump @ series) / jump.sum()  # the 1/z of G stays 1
        sigma = model.dyson(model.green_iw + terms @ series)
    elif form == "wave":
        sigma += size * np.tanh(past) ** 2 * np.exp(1j * rng.uniform(2, 8) * np.log1p(past))
    elif form == "jump":  # a tail with the wrong moments
        sigma[start:] = (
            model.static + rng.normal(0, size) + rng.uniform(0.3, 3) * model.weights.sum() / z[start:]
        )
    elif form == "zeros":
        sigma[start:] = 0
    else:
        sigma += (
            size * (past > 0) * (rng.random(len(z)) < 0.05) * rng.standard_cauchy(len(z)) * white(rng, len(z))
        )
    result = continue_data(z, sigma, OMEGA, ETA, "self_energy")
    allowed = 0.02 * abs(model.sigma_iw[:3].imag) + 10 * level / abs(model.green_iw[:3]) ** 2
    misses = np.any(abs(result.fit[:3] - model.sigma_iw[:3]) > allowed)
    return Outcome(
        result,
        model.sigma(OMEGA + 1j * ETA),
        misses,
        f"{form} β {model.beta:.0f} from {start} noise {level:.0e}",
    )


def pooled(rng, form):
    """Three to six G(τ) or Σ. In a series Σ grows as U², over steps of 5 to 25 %; iterations are mixed."""
    family = (lumpy_liquid, three_peaks_inverted, spin_fluctuations, mott_pole)[rng.integers(4)]
    seed, count, in_tau = int(rng.integers(1000)), rng.integers(3, 7), rng.random() < 0.5
    step, level = rng.uniform(0.05, 0.25) * (form == "series"), 10 ** rng.uniform(-4.5, -2.7)
    noise, runs = Impurity(family, seed).noisy_runs(level, rng), []
    for place in range(count):
        model = Impurity(family, seed)
        model.weights = model.weights * (1 + step * place) ** 2
        model.sigma_iw, model.green_iw = model.sigma(model.z), model.green(model.z)
        own = noise[place] + 0.3 * noise[place - 1] * (form == "iterations")
        runs.append(
            model.green_tau(model.tau) + own if in_tau else model.dyson(model.green_iw + model.fourier(own))
        )
    runs, z = np.array(runs), OMEGA + 1j * ETA
    if in_tau:
        result, exact = continue_tau(model.tau, runs.mean(axis=0), OMEGA, ETA, runs=runs), model.green(z)
    else:
        result, exact = (
            continue_data(model.z, runs.mean(axis=0), OMEGA, ETA, "self_energy", runs=runs),
            model.sigma(z),
        )
    about = f"{count} {'G' if in_tau else 'Σ'} of {family.__name__} step {step:.2f} noise {level:.0e}"
    return Outcome(result, exact, form == "series", about)


KINDS = {kind.__name__: kind for kind in (early_end, coarse_times, gapped_with_constant, wild_tail)}
KINDS |= {form: partial(pooled, form=form) for form in ("series", "runs", "iterations")}


def figures(outcome):
    verdict, miss = outcome.result.verdict, abs((outcome.result.values - outcome.exact).imag)
    weight = abs(outcome.exact.imag)
    is_warned = any("the window holds" not in doubt for doubt in verdict.doubts)
    coverage = weight[miss <= 2 * outcome.result.uncertainty].sum() / weight.sum()
    is_silent = outcome.misses and not is_warned
    return outcome.misses, is_silent, is_warned, verdict.chi2 < 3, coverage, miss.sum() / weight.sum()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(KINDS))
    parser.add_argument("--seeds", type=int, default=60)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--each", action="store_true", help="a line for each answer that misses or misfits")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    print(
        f"{'':22}", *(f"{name:>9}" for name in ("misses", "silent", "warned", "fitted", "coverage", "error"))
    )
    for name in arguments.kinds:
        rows = []
        for seed in range(arguments.first, arguments.first + arguments.seeds):
            rows.append(figures(outcome := KINDS[name](np.random.default_rng(seed))))
            if arguments.each and (outcome.misses or not rows[-1][3]):
                verdict = outcome.result.verdict
                about = f"{seed}: {outcome.about}: weight {verdict.total_weight:.2f} χ² {verdict.chi2:.2g}"
                remarks = " | ".join(remark[:28] for remark in verdict.notes + verdict.doubts)
                print(f"{about}: {remarks}")
        *shares, errors = np.transpose(rows)
        print(f"{name:22}", *(f"{x:9.3f}" for x in (*np.mean(shares, axis=1), np.exp(np.log(errors).mean()))))


if __name__ == "__main__":
    main()
