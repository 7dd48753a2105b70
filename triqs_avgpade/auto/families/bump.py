"""A positive bump of weight 1 and width about 1, with only four poles: Σ RESIDUES / (x − POLES).

Its spectrum is HEIGHT over the Taylor polynomial of exp(x²/2): nearly a Gaussian, with x⁻⁸ tails.
"""

import math

import numpy as np

from ...numerics.arrays import Array

TAYLOR = np.array([(1 - k % 2) / math.factorial(k // 2) / 2 ** (k // 2) for k in range(9)])


def _bump() -> tuple[Array, Array]:
    denominator = np.polynomial.Polynomial(TAYLOR)
    poles = denominator.roots()[denominator.roots().imag < 0]
    residues = 1 / denominator.deriv()(poles)
    return poles, residues / residues.sum()


POLES, RESIDUES = _bump()
HEIGHT = float(np.sum(RESIDUES / POLES).imag)  # −Im at x = 0
