"""How time grows with the size of the input and falls with threads; the kernel against the processor's peak.

python tests/benchmarks/scaling.py
"""

import os
import resource
import time
import warnings

import numba
import numpy as np
from families import bethe_green

from triqs_avgpade import continue_data
from triqs_avgpade.batch import continue_many
from triqs_avgpade.numerics.lanes import WIDTH, fma, lane_sum, splat
from triqs_avgpade.pade.evaluate import evaluate
from triqs_avgpade.samples import Samples

RNG = np.random.default_rng(0)
OMEGA = np.linspace(-5, 5, 1001)


def seconds(function, *args, **kwargs):
    start = time.perf_counter()
    function(*args, **kwargs)
    return time.perf_counter() - start


def frequencies(count):
    return 1j * np.pi / 40 * (2 * np.arange(count) + 1)


def noisy(values, noise):
    return values + noise * (RNG.standard_normal(values.shape) + 1j * RNG.standard_normal(values.shape))


def k_points(count, n_z=1000):
    z = frequencies(n_z)
    return [
        Samples(z, noisy(1 / (z - energy - bethe_green(z, 2)), 1e-6)) for energy in np.linspace(-2, 2, count)
    ]


def dense_block(size, noise):
    """An impurity with three baths, whose couplings do not commute."""
    z = frequencies(512)[:, None, None]
    h, *couplings = ((a + a.conj().T) / np.sqrt(4 * size) for a in noisy(np.zeros((4, size, size)), 1))
    baths = sum(
        bethe_green(z - centre, 2) * (v @ v) / 2 for v, centre in zip(couplings, (-1.5, 0, 1.5), strict=True)
    )
    return z.ravel(), noisy(np.linalg.inv(z * np.eye(size) - h - baths), noise)


@numba.njit
def multiply_add(rounds, x):
    """Twelve independent chains of vector instructions: as many as keep the units busy."""
    chains = (splat(x), splat(2 * x), splat(3 * x), splat(4 * x), splat(5 * x), splat(6 * x))
    a, b, c, d, e, f = chains
    g, h, i, j, k, m = -a, -b, -c, -d, -e, -f
    y = splat(x / 7)
    for _ in range(rounds):
        a, b, c, d, e, f = fma(a, y, y), fma(b, y, y), fma(c, y, y), fma(d, y, y), fma(e, y, y), fma(f, y, y)
        g, h, i, j, k, m = g + y, h + y, i + y, j + y, k + y, m + y
    return lane_sum(a + b + c + d + e + f + g + h + i + j + k + m)


def kernel_against_peak():
    os.environ["OMP_NUM_THREADS"] = "1"
    members, degree, rounds = 364, 33, 10**7
    arguments = (RNG.random((members, 4, 72)), np.full(members, degree), OMEGA[:1000] / 5 + 0j)
    operations = members * degree * 1000 / WIDTH * 32  # 8 for each of Re P, Im P, Re Q, Im Q
    rate = operations / min(seconds(evaluate, *arguments) for _ in range(20))
    peak = 12 * rounds / min(seconds(multiply_add, rounds, 0.1) for _ in range(5))
    print(
        f"evaluation: {rate / 1e9:.1f} G vector operations/s, {rate / peak:.0%} of the peak, {peak / 1e9:.1f}"
    )


def main():
    warnings.simplefilter("ignore")
    blocks = k_points(100)
    for preset in ("auto", "paper-mirror"):
        continue_many(blocks[:2], OMEGA, 0.05, preset=preset)
        best = {"1": np.inf, "2": np.inf}
        for threads in [*best] * 2:
            os.environ["OMP_NUM_THREADS"] = threads
            best[threads] = min(best[threads], seconds(continue_many, blocks, OMEGA, 0.05, preset=preset))
        print(f"{preset}, 100 blocks: two threads are {best['1'] / best['2']:.2f} times as fast as one")

    for count in (10, 100, 1000):
        print(f"{count} k-points: {seconds(continue_many, k_points(count), OMEGA, 0.05):.1f} s")
    print(f"peak memory so far: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    for n_z, n_w in ((1000, 1000), (10_000, 1000), (1000, 10_000)):
        taken = seconds(continue_many, k_points(10, n_z), np.linspace(-5, 5, n_w), 0.05)
        print(f"10 blocks, {n_z} Matsubara and {n_w} real frequencies: {taken:.2f} s")
    for noise in (1e-5, 1e-8, 0):
        taken = seconds(continue_data, *dense_block(14, noise), OMEGA, 0.05)
        print(f"dense 14 × 14, noise {noise:g}: {taken:.1f} s")
    kernel_against_peak()


if __name__ == "__main__":
    main()
