"""The functions on which `calibrate.py` fits: all from the development families."""

from dataclasses import dataclass, replace

import dmft_models
import families
import low_energy
import numpy as np
import responses
from solver_noise import FORMS, Impurity

from triqs_avgpade.models import Atom, HubbardI, add_noise, matsubara_frequencies
from triqs_avgpade.models.coulomb import spin_orbit_matrix
from triqs_avgpade.preparation.samples import Samples

N_POINTS = 200
SOLVER_NOISE = (3e-4, 3e-5, 3e-6, 3e-4, 3e-5, 3e-7, 2e-3)
CLEAN_NOISE = (1e-3, 1e-4, 1e-6, 1e-8, 1e-10)
BOSON_NOISE = (1e-2, 1e-3, 1e-3, 1e-4, 1e-2, 1e-6, 1e-3)
TYPICAL = (dmft_models.warm_three_peaks, dmft_models.warm_doped_mott)  # so twice as many
INSULATORS = (families.gapped, families.pole_in_gap)
LEVELS = (
    families.few_levels,
    families.multiplets,
    families.crowded_levels,
    families.satellites,
    families.gapped_crowd,
)


@dataclass
class Case:
    samples: Samples
    kind: str
    targets: np.ndarray
    exact: np.ndarray  # −Im f, or χ″/ω
    group: str
    lattice: tuple | None = None  # β, μ and the half-width, for a metal's Σ
    numbers: np.ndarray | None = None  # its exact ones; see `low_energy`


def solver_case(family, seed):
    model, form, noise = (
        Impurity(family, seed),
        FORMS[seed % len(FORMS)],
        SOLVER_NOISE[seed % len(SOLVER_NOISE)],
    )
    data, kind = model.delivered(form, noise), "green" if form == "tau" else "self_energy"
    samples = Samples(model.tau, data, static=0, domain="tau") if form == "tau" else Samples(model.z, data)
    samples = replace(samples, values=data.mean(axis=0), runs=data) if form == "runs" else samples
    group = "solver" if noise > 1e-5 else "precise solver"
    case = Case(samples, kind, model.omega + 1j * model.eta, -model.exact[kind].imag, group)
    sigma, lattice = low_energy.on_the_axis(model), (model.beta, model.mu, model.half_width)
    if form == "tau" or family in INSULATORS or -sigma[low_energy.MIDDLE].imag < low_energy.LEAST_RATE:
        return case
    return replace(case, lattice=lattice, numbers=low_energy.numbers(sigma, *lattice))


def clean_case(family, seed):
    drawn = families.draw(family, seed, "relative", CLEAN_NOISE[seed % len(CLEAN_NOISE)])
    samples = Samples(drawn.z, drawn.values, static=0 if drawn.kind == "green" else None)
    group = "levels" if family in LEVELS else "clean continua"
    return Case(samples, drawn.kind, drawn.omega + 1j * drawn.eta, -drawn.exact.imag, group)


def atom_case(orbital, seed):
    """The trace of Σ for an open d or f shell of random strength and filling."""
    rng = np.random.default_rng([orbital, seed])
    u, hund, filling = rng.uniform(4, 8), rng.uniform(0.6, 1.1), rng.integers(2, 4 * orbital)
    slater = (u, *hund * np.array([8.6, 5.4] if orbital == 2 else [11.9, 8.0, 5.9]))
    h = rng.uniform(0.05, 0.3) * spin_orbit_matrix(orbital)
    solver = HubbardI(Atom(h, slater, beta := rng.uniform(4, 15), (filling - 0.5) * (u - hund / 2)))
    z, targets = matsubara_frequencies(beta, 400), np.linspace(-2, 2, N_POINTS) * u + 0.025j * u
    values, exact = (np.trace(solver.self_energy(points), axis1=1, axis2=2) for points in (z, targets))
    noisy = add_noise(values, 10.0 ** -(4 + seed % 8), seed, values[-1].real)
    return Case(Samples(z, noisy), "self_energy", targets, -exact.imag, "levels")


def boson_case(family, seed):
    model, form = responses.Response(family, seed), responses.FORMS[seed % 2]
    data = model.delivered(form, BOSON_NOISE[seed % len(BOSON_NOISE)])
    samples = (
        Samples(model.tau, data, domain="tau", bosonic=True) if form == "tau" else Samples(model.z, data)
    )
    return Case(samples, "green", model.omega + 1j * model.eta, model.exact, "bosons")


def made(job):
    maker, *arguments = job
    case = maker(*arguments)
    chosen = np.linspace(0, len(case.targets) - 1, N_POINTS).round().astype(int)
    return replace(case, targets=case.targets[chosen], exact=case.exact[chosen])


def development_cases(pool):
    plan = [(solver_case, f, 36 * (1 + (f in TYPICAL))) for f in dmft_models.DEVELOPMENT]
    plan += [(clean_case, f, 30 if f in LEVELS else 15) for f in families.DEVELOPMENT]
    plan += [(atom_case, 2, 24), (atom_case, 3, 16)] + [(boson_case, f, 60) for f in responses.DEVELOPMENT]
    return list(pool.map(made, [(maker, f, seed) for maker, f, count in plan for seed in range(count)]))
