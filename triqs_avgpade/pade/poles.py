"""Poles and residues of a member."""

import numpy as np

from ..numerics.arrays import Array
from ..numerics.jit import kernel
from . import double_double as dd
from .evaluate import evaluate

_MAX_ITERATIONS = 200


def denominator(coefficients: Array, degree: int) -> Array:
    """In double precision, with the highest power first."""
    return (coefficients[0] + 1j * coefficients[2])[2 * degree + 1 :: -2]


def poles_and_residues(coefficients: Array, degree: int) -> tuple[Array, Array]:
    """For one member's coefficients, of shape (4, columns)."""
    derivative = np.zeros((1, *coefficients.shape))
    _differentiate_denominator(coefficients[None], degree, derivative)
    newton_step, residue = derivative.copy(), derivative.copy()
    newton_step[0, :, 0::2], residue[0, :, 0::2] = coefficients[:, 1::2], coefficients[:, 0::2]

    def at(ratio: Array, z: Array) -> Array:
        return evaluate(ratio, np.array([degree]), z)[0][0]

    # Roots from double precision can be wrong in the first digit. Aberth's iteration corrects them.
    poles = np.roots(denominator(coefficients, degree)).astype(complex)
    with np.errstate(divide="ignore", invalid="ignore"):  # an exactly rational input has multiple roots
        for _ in range(_MAX_ITERATIONS):
            gaps = poles[:, None] - poles
            np.fill_diagonal(gaps, np.inf)
            step = at(newton_step, poles)
            step = np.nan_to_num(step / (1 - step * (1 / gaps).sum(axis=1)), posinf=0, neginf=0)
            poles -= step
            if np.all(abs(step) <= 1e-14 * abs(poles)):
                break
    return poles, np.nan_to_num(at(residue, poles), posinf=0, neginf=0)


@kernel
def _differentiate_denominator(coefficients: Array, degree: int, derivative: Array) -> None:
    for k in range(1, degree + 1):
        dd.put(derivative, 0, 2 * k - 1, dd.scaled((float(k), 0.0), dd.get(coefficients, 0, 2 * k + 1)))
