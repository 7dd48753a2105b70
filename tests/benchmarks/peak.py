"""The compensated evaluation of the paper's members, against the processor's peak.

python tests/benchmarks/peak.py
"""

import os

import numba
import numpy as np
from scaling import OMEGA, RNG, seconds

from triqs_avgpade.numerics.jit import inlined
from triqs_avgpade.numerics.lanes import WIDTH, lane_sum, multiply_add, splat
from triqs_avgpade.pade.evaluate import evaluate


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
def busy(rounds, x):
    """Eight independent chains of multiply-adds and eight of additions, which keep all vector units busy."""
    (a, b, c, d, e, f, g, h), (i, j, k, m, n, o, p, q), y = eight(x), eight(-x), splat(x / 9)
    for _ in range(rounds):
        a, b, c, d = (
            multiply_add(a, y, y),
            multiply_add(b, y, y),
            multiply_add(c, y, y),
            multiply_add(d, y, y),
        )
        e, f, g, h = (
            multiply_add(e, y, y),
            multiply_add(f, y, y),
            multiply_add(g, y, y),
            multiply_add(h, y, y),
        )
        i, j, k, m, n, o, p, q = i + y, j + y, k + y, m + y, n + y, o + y, p + y, q + y
    return lane_sum(a + b + c + d + e + f + g + h + i + j + k + m + n + o + p + q)


def kernel_against_peak():
    os.environ["OMP_NUM_THREADS"] = "1"
    members, degree, rounds = 364, 33, 10**7
    arguments = (RNG.random((members, 4, 72)), np.full(members, degree), OMEGA[:1000] / 5 + 0j)
    operations = members * degree * 1000 / WIDTH * 36  # 9 for each of Re P, Im P, Re Q, Im Q
    rate = operations / min(seconds(evaluate, *arguments) for _ in range(20))
    peak = 16 * rounds / min(seconds(busy, rounds, 0.1) for _ in range(5))
    print(f"{rate / 1e9:.1f} G vector operations/s, {rate / peak:.0%} of the peak, {peak / 1e9:.1f}")


if __name__ == "__main__":
    kernel_against_peak()
