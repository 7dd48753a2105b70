"""How time grows with the size of the input and falls with threads; the kernel against the processor's peak.

python tests/benchmarks/scaling.py
"""

import os
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numba
import numpy as np
from families import bethe_green

from triqs_avgpade import continue_data
from triqs_avgpade.batch import continue_many
from triqs_avgpade.numerics.jit import inlined
from triqs_avgpade.numerics.lanes import WIDTH, lane_sum, splat
from triqs_avgpade.numerics.lanes import multiply_add as fma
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


@inlined
def eight(x):
    return (
        splat(x),
        splat(2 * x),
        splat(3 * x),
        splat(4 * x),
        splat(5 * x),
        splat(6 * x),
        splat(7 * x),
        splat(8 * x),
    )


@numba.njit
def multiply_add(rounds, x):
    """Eight independent chains of multiply-adds and eight of additions, which keep all vector units busy."""
    (a, b, c, d, e, f, g, h), (i, j, k, m, n, o, p, q), y = eight(x), eight(-x), splat(x / 9)
    for _ in range(rounds):
        a, b, c, d = fma(a, y, y), fma(b, y, y), fma(c, y, y), fma(d, y, y)
        e, f, g, h = fma(e, y, y), fma(f, y, y), fma(g, y, y), fma(h, y, y)
        i, j, k, m, n, o, p, q = i + y, j + y, k + y, m + y, n + y, o + y, p + y, q + y
    return lane_sum(a + b + c + d + e + f + g + h + i + j + k + m + n + o + p + q)


def kernel_against_peak():
    os.environ["OMP_NUM_THREADS"] = "1"
    members, degree, rounds = 364, 33, 10**7
    arguments = (RNG.random((members, 4, 72)), np.full(members, degree), OMEGA[:1000] / 5 + 0j)
    operations = members * degree * 1000 / WIDTH * 32  # 8 for each of Re P, Im P, Re Q, Im Q
    rate = operations / min(seconds(evaluate, *arguments) for _ in range(20))
    peak = 16 * rounds / min(seconds(multiply_add, rounds, 0.1) for _ in range(5))
    print(
        f"evaluation: {rate / 1e9:.1f} G vector operations/s, {rate / peak:.0%} of the peak, {peak / 1e9:.1f}"
    )


def with_threads(threads, blocks, preset):
    os.environ["OMP_NUM_THREADS"] = str(threads)
    return seconds(continue_many, blocks, OMEGA, 0.05, preset=preset)


def two_against_one(preset):
    """Two separate processes show what the machine allows."""
    blocks, runs = k_points(60), []
    with_threads(1, blocks[:2], preset)
    for _ in range(4):
        with ProcessPoolExecutor(2) as pool:
            processes = max(pool.map(with_threads, [1, 1], [blocks[::2], blocks[1::2]], [preset] * 2))
        runs.append((with_threads(1, blocks, preset), with_threads(2, blocks, preset), processes))
    one, threads, processes = np.min(runs, axis=0)
    print(f"{preset}, 60 blocks: two threads gain {one / threads:.2f}, two processes {one / processes:.2f}")


def main():
    warnings.simplefilter("ignore")
    for preset in ("auto", "paper-mirror"):
        two_against_one(preset)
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
