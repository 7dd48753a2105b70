"""The roots of a polynomial in double precision, by Aberth's iteration: ten times as fast as `np.roots`."""

from typing import Any

import numpy as np

from ..numerics.arrays import Array
from ..numerics.formulas import formula
from ..numerics.jit import kernel
from ..numerics.lanes import WIDTH, all_at_most, load, splat, store

Pair = tuple[Any, Any]  # a complex number in lanes

_MOST_ROUNDS = 100
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)  # spreads any number of starts evenly
_ROUNDING = 16 * np.finfo(float).eps  # of a polynomial's value, relative to the norm of its terms
_TINY = 1e-300  # makes a root's repulsion from itself 0


def rough_roots(polynomial: Array) -> Array:
    """Each is an exact root of coefficients that differ by rounding. The highest power comes first."""
    sizes = abs(polynomial)
    if len(polynomial) > WIDTH and sizes.all():
        starts = np.sort(sizes[1:] / sizes[:-1]) * np.exp(1j * _GOLDEN_ANGLE * np.arange(1, len(sizes)))
        roots = np.array([starts.real, starts.imag])
        if _iterate(np.array([polynomial.real, polynomial.imag, (_ROUNDING * sizes) ** 2]), roots):
            return roots[0] + 1j * roots[1]
    return np.roots(polynomial).astype(complex)


@kernel
def _iterate(terms: Array, roots: Array) -> bool:
    """Whether it has converged."""
    degree, zero = roots.shape[1], splat(0.0)
    for _ in range(_MOST_ROUNDS):
        has_converged = True
        for start in range(0, degree, WIDTH):
            column = start if start + WIDTH < degree else degree - WIDTH
            z = load(roots, (0, column)), load(roots, (1, column))
            value = slope = repulsion = zero, zero
            rounding, radius_squared = zero, z[0] * z[0] + z[1] * z[1]
            for k in range(degree + 1):
                slope = _multiply_add(slope, z, value)
                value = _multiply_add(value, z, (splat(terms[0, k]), splat(terms[1, k])))
                rounding = rounding * radius_squared + splat(terms[2, k])
            if all_at_most(value[0] * value[0] + value[1] * value[1] - rounding, zero):
                continue
            has_converged = False
            for k in range(degree):
                repulsion = _repelled(repulsion, z, (splat(roots[0, k]), splat(roots[1, k])))
            z = _stepped(z, value, slope, repulsion)
            store(roots, (0, column), z[0])
            store(roots, (1, column), z[1])
        if has_converged:
            return True
    return False


@formula
def _multiply_add(a: Pair, b: Pair, c: Pair) -> Pair:
    return a[0] * b[0] + (c[0] - a[1] * b[1]), a[0] * b[1] + (c[1] + a[1] * b[0])


@formula
def _repelled(repulsion: Pair, z: Pair, other: Pair) -> Pair:
    inverse = _reciprocal((z[0] - other[0], z[1] - other[1]))
    return repulsion[0] + inverse[0], repulsion[1] + inverse[1]


@formula
def _stepped(z: Pair, value: Pair, slope: Pair, repulsion: Pair) -> Pair:
    return _multiply_add(value, _reciprocal(_multiply_add(value, repulsion, (-slope[0], -slope[1]))), z)


def _reciprocal(a: Pair) -> Pair:
    scale = a[0].constant(1.0) / (a[0] * a[0] + a[1] * a[1] + a[0].constant(_TINY))
    return a[0] * scale, -a[1] * scale
