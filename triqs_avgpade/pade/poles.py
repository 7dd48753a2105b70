"""The poles and residues of a member P/Q: the zeros of Q, and P/Q′ there."""

import numpy as np

from ..numerics.arrays import Array
from ..numerics.jit import kernel
from ..numerics.rational import reciprocal
from . import double_double as dd
from .evaluate import evaluate

_MOST_ROUNDS = 200
_TOLERANCE = 1e-14  # relative, of a pole's last step


def poles_and_residues(coefficients: Array, degree: int) -> tuple[Array, Array]:
    """For one member's `coefficients`, of shape (4, columns), whose Q has this `degree`."""
    derivative = np.zeros((1, *coefficients.shape))
    _differentiate_denominator(coefficients[None], degree, derivative)
    newton_step, residue = derivative.copy(), derivative.copy()
    newton_step[0, :, 0::2], residue[0, :, 0::2] = coefficients[:, 1::2], coefficients[:, 0::2]

    degrees = np.array([degree])

    # Roots from double precision can be wrong in the first digit. Aberth's iteration corrects them.
    poles = np.roots((coefficients[0] + 1j * coefficients[2])[2 * degree + 1 :: -2]).astype(complex)
    for _ in range(_MOST_ROUNDS):
        if _aberth_step(poles, evaluate(newton_step, degrees, poles)[0][0]):
            break
    return poles, np.nan_to_num(evaluate(residue, degrees, poles)[0][0], posinf=0, neginf=0)


@kernel
def _aberth_step(poles: Array, steps: Array) -> bool:
    """Move the `poles` by Newton's `steps` Q/Q′, corrected for their repulsion. Return whether none moved."""
    for k in range(len(poles)):
        repulsion = 0j
        for j in range(len(poles)):
            repulsion += reciprocal(poles[k] - poles[j])  # 0 for j = k
        steps[k] *= reciprocal(1 - steps[k] * repulsion)
    has_converged = True
    for k in range(len(poles)):
        if abs(steps[k]) < np.inf:  # an exactly rational input has multiple roots, where Q/Q′ may be 0/0
            poles[k] -= steps[k]
            has_converged &= abs(steps[k]) <= _TOLERANCE * abs(poles[k])
    return has_converged


@kernel
def _differentiate_denominator(coefficients: Array, degree: int, derivative: Array) -> None:
    for k in range(1, degree + 1):
        dd.put(derivative, 0, 2 * k - 1, dd.scaled((float(k), 0.0), dd.get(coefficients, 0, 2 * k + 1)))
