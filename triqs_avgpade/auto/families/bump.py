"""A positive bump of weight 1 and width about 1, with only four poles: Σ RESIDUES / (x − POLES)."""

import math

import numpy as np

from ...numerics.arrays import Array


def _bump() -> tuple[Array, Array]:
    """1 over the Taylor polynomial of exp(x²/2): nearly a Gaussian, with tails that fall as x⁻⁸."""
    denominator = np.polynomial.Polynomial(
        [(1 - k % 2) / math.factorial(k // 2) / 2 ** (k // 2) for k in range(9)]
    )
    poles = denominator.roots()[denominator.roots().imag < 0]
    residues = 1 / denominator.deriv()(poles)
    return poles, residues / residues.sum()


POLES, RESIDUES = _bump()
