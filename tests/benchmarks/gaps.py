"""The gap and its error on random insulators, and whether a metal gets one. Run it from this folder."""

import warnings

import numpy as np

from triqs_avgpade import continue_data
from triqs_avgpade.outcome.gap import edges, gap_of

ENERGIES = np.linspace(-8, 8, 8001)
OMEGA = np.linspace(-6, 6, 121)


def band(rng, side):
    """With a random edge, width, skew and power of its onset."""
    x = (side * ENERGIES - rng.uniform(0.3, 1.5)) / rng.uniform(1, 3)
    shape = np.clip(x, 0, 1) ** rng.uniform(0.3, 1.5) * np.clip(1 - x, 0, 1) ** rng.uniform(0.5, 2)
    return shape / shape.sum()


def measure(seed, noise, peak):
    """The exact gap, and the estimates from G and from Σ = z − 1/G. `peak` is the weight at ω = 0."""
    rng = np.random.default_rng(seed)
    filling, centre = rng.uniform(0.35, 0.65), np.exp(-((ENERGIES / 0.08) ** 2))
    weights = (1 - peak) * (
        filling * band(rng, -1) + (1 - filling) * band(rng, 1)
    ) + peak * centre / centre.sum()
    z = 1j * np.pi / rng.uniform(20, 100) * (2 * np.arange(300) + 1)
    green = (1 / (z[:, None] - ENERGIES)) @ weights + noise * rng.normal(size=(300, 2)) @ [1, 1j]
    results = (
        continue_data(z, green, OMEGA, 0.1, "green"),
        continue_data(z, z - 1 / green, OMEGA, 0.1, "self_energy"),
    )
    return np.ptp(edges(ENERGIES, weights.cumsum())), [gap_of(result, 0) for result in results]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("noise  from  found  miss   bar    within one, two bars   metals with a gap")
    for noise in (1e-3, 1e-4, 1e-5):
        insulators = [measure(seed, noise, 0.0) for seed in range(16)]
        metals = [measure(seed, noise, 0.05)[1] for seed in range(4)]
        for place, name in enumerate("GΣ"):
            found = np.array([(exact, *gaps[place]) for exact, gaps in insulators if gaps[place]])
            miss, bar = abs(found[:, 1] / found[:, 0] - 1), found[:, 2] / found[:, 0]
            print(
                f"{noise:.0e}  {name}     {len(found):2}/16  {np.median(miss):.3f}  {np.median(bar):.3f}  "
                f"{np.mean(miss < bar):.2f}  {np.mean(miss < 2 * bar):.2f}  "
                f"{sum(bool(each[place]) for each in metals)}/4"
            )
