"""The zeros of a rational function in partial fractions."""

import numpy as np

from .arrays import Array
from .jit import kernel, subroutine

_MOST_ROUNDS, _TOLERANCE = 60, 1e-9  # it converges cubically, so the last step leaves only rounding


@kernel
def zeros_of(poles: Array, strengths: Array) -> Array:
    """Those of 1 + Σ strengths / (z − poles), by Aberth's iteration from the poles."""
    count = len(poles)
    zeros = np.empty(count, dtype=np.complex128)
    for k in range(count):
        zeros[k] = poles[k] + abs(poles[k]) * (1e-3 + 2e-3j)
    for _ in range(_MOST_ROUNDS + len(poles)):
        moved = 0.0
        for k in range(count):
            value, slope, repulsion = 1 + 0j, 0j, 0j
            own = zeros[k] - poles[k]
            for j in range(count):
                if j != k:
                    inverse = reciprocal(zeros[k] - poles[j])
                    value += strengths[j] * inverse
                    slope -= strengths[j] * inverse * inverse
                    repulsion += inverse - reciprocal(zeros[k] - zeros[j])
            # Multiplied by z − poles[k], which keeps it regular when the fit has converged.
            value, slope = value * own + strengths[k], slope * own + value
            step = value * reciprocal(slope + value * repulsion)
            zeros[k] -= step
            moved = max(moved, abs(step) / (abs(zeros[k]) + 1e-3))
        if moved < _TOLERANCE:
            break
    return zeros


@subroutine
def reciprocal(value: complex) -> complex:
    """Numba's own complex division raises at 0."""
    return value.conjugate() * (1 / (value.real**2 + value.imag**2 + 1e-300))
