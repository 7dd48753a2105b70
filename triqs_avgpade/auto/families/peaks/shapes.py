"""Line shapes: fixed rational functions Σ residues / (x − poles), with a positive spectrum of weight 1.

A member is a sum of shifted and stretched copies with positive weights, so it is rational and causal.
The poles of the two smooth shapes are the nodes of the trapezoidal rule for ∫ρ(e)/(x − e) de, on a
contour below the real axis, where that rule converges exponentially. Both have variance 1.
"""

import numpy as np
from numba.extending import register_jitable

from ....numerics.arrays import Array
from ....numerics.jit import subroutine
from ....numerics.roots import reciprocal

NAMES = (
    "level",
    "narrow",
    "gaussian",
    "ellipse",
)  # a narrow peak is a Gaussian with another prior on its width
LEVEL, NARROW, GAUSSIAN, ELLIPSE = range(len(NAMES))


def _gaussian() -> tuple[Array, Array]:
    poles = 0.52 * np.arange(-16, 17) - 2.8j
    return _with_margin(poles, np.exp(-(poles**2) / 2), {-3j: 2e-11})


def _ellipse() -> tuple[Array, Array]:
    """The semi-ellipse, whose square-root edges are those of a three-dimensional lattice."""
    s = (0.35 * np.arange(-54, 55) - 0.5j * np.pi) / 2
    return _with_margin(2 * np.tanh(s), np.cosh(s) ** -3, {-2j: 2e-11, -2 - 1e-7j: 2e-11, 2 - 1e-7j: 2e-11})


def _with_margin(poles: Array, residues: Array, margin: dict[complex, float]) -> tuple[Array, Array]:
    """Add faint Lorentzians (pole: weight) that outweigh the rule's error, and keep ρ positive."""
    residues = np.r_[residues / residues.sum(), list(margin.values())]
    return np.r_[poles, list(margin)], residues / residues.sum().real


SHAPES = [(np.array([0j]), np.array([1 + 0j])), _gaussian(), _gaussian(), _ellipse()]

# For the kernels: the columns STARTS[shape] up to STARTS[shape + 1] of TABLE belong to a shape.
STARTS = np.cumsum([0] + [len(poles) for poles, _ in SHAPES])
TABLE = np.concatenate([[p.real, p.imag, r.real, r.imag] for p, r in SHAPES], axis=1)


@register_jitable
def count_parameters(shape: int, n_peaks: int) -> int:
    """A place and a weight for each, and a width unless they are levels."""
    return n_peaks * (2 if shape == LEVEL else 3)


@subroutine
def ellipse_at(z: complex, width: float) -> tuple[complex, complex, complex]:
    """The semi-ellipse of this width, and its derivatives by the centre and by log width."""
    square = z * z - 4 * width**2
    larger = np.sqrt((np.sqrt(square.real**2 + square.imag**2) + abs(square.real)) / 2)
    smaller = abs(square.imag) / (2 * larger)
    real, imag = (larger, smaller) if square.real > 0 else (smaller, larger)
    root = complex(np.copysign(real, z.real), imag)  # the one in the upper half-plane
    value, inverse = 2 * reciprocal(z + root), reciprocal(root)
    return value, value * inverse, 2 * width**2 * value * value * inverse
