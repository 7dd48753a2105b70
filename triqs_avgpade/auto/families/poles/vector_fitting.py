"""Fit f(z) = Σₖ rₖ / (z − pₖ) to the data, with real or with complex poles and residues.

The paper's linear problem, min |P − fQ|², weights each point by the denominator Q. Solving it again and
again, divided by the last Q, removes that bias, and in partial fractions it needs no extended precision
(vector fitting; B. Gustavsen and A. Semlyen, IEEE Trans. Power Delivery 14, 1052 (1999)). Each round solves

    Σₖ rₖ / (z − pₖ) ≈ f(z) · (1 + Σₖ cₖ / (z − pₖ))

for r and c, and takes the zeros of the bracket as the new poles.
"""

from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Array
from ....numerics.jit import inlined, kernel, subroutine
from ....numerics.lanes import WIDTH
from ....numerics.least_squares import back_substitute, project, solve
from ....numerics.rational import reciprocal, zeros_of

INNER = 0.3  # of the extent: nearer to 0, the prior on a pole's place narrows no further
_ON_THE_AXIS = 1e-3  # of its energy: a real pole comes out on either side, and is not reflected
_CONVERGED = 0.01  # the share of χ² that moving the poles would still gain


class Form(NamedTuple):
    """Which sums of poles are allowed."""

    is_complex: bool
    in_pairs: bool  # real poles at ±e: f(z) = Σₖ rₖ z / (z² − pₖ), with pₖ = eₖ²
    has_real_weight: bool  # Σ rₖ is real, or else the spectrum would fall as 1/ω


@kernel
def relocate(
    z: Array,
    values: Array,
    matrix: Array,
    target: Array,
    form: Form,
    poles: Array,
    residues: Array,
    rounds: int,
) -> None:
    """Start from `poles`, and set them and `residues`, of shape (n_poles,), to the best of the `rounds`.

    The first four arguments are `z`, `at_nodes`, `matrix` and a target of `Padded`. A column of the linear
    problem is first written at the nodes, and then projected on the data: r in the first half, c in the last.
    """
    count, step = len(poles), 1 + form.is_complex
    half, last = step * count, 2 * step * count
    at_nodes, factor = np.empty((last, len(matrix))), np.empty((last + 1, last + 1))
    columns, solution = np.empty((last + 1, len(target))), np.empty(last)
    trial, strengths, least = poles.copy(), residues.copy(), np.inf
    for _ in range(rounds):
        _put_fractions(z, form, trial, at_nodes)
        for k in range(count):
            for node in range(len(z)):
                inverse = reciprocal((z[node] * z[node] if form.in_pairs else z[node]) - trial[k])
                _put(at_nodes, half + step * k, node, -values[node] * inverse, form.is_complex)
            # A complex pole that has reached the real axis stays on it, and a real one at 0 stays there.
            if trial[k].imag == 0 and (form.is_complex or trial[k].real == 0):
                for column in range(len(matrix)):
                    at_nodes[half + step * (k + 1) - 1, column] = 0
        project(matrix, at_nodes, columns, last)
        for row in range(len(target)):
            columns[last, row] = target[row]
        promised = chi2 = solve(columns, last, last, factor, solution)
        _take(solution, half, form.is_complex, strengths)
        # The first half of the columns alone gives the fit with the poles where they are.
        for i in range(half, last):
            chi2 += factor[i, last] ** 2 * factor[i, i]
        if chi2 < least:
            least = chi2
            back_substitute(factor, half, last, solution)
            _take(solution, 0, form.is_complex, residues)
            for k in range(count):
                poles[k] = trial[k]
        if chi2 - promised < _CONVERGED * chi2:
            break
        zeros = zeros_of(trial, strengths)
        for k in range(count):
            if trial[k] != 0:
                trial[k] = _allowed(zeros[k], form, trial[k].imag == 0)
    if form.is_complex and form.has_real_weight:
        for k in range(count - 1):
            residues[count - 1] -= 1j * residues[k].imag


@kernel
def occam_term(z: Array, matrix: Array, form: Form, poles: Array, residues: Array) -> float:
    """log det(1 + J Jᵀ), as in `Member`. Each residue has the prior spread 1 / the number of poles."""
    count, step, rows = len(poles), 1 + form.is_complex, matrix.shape[1]
    unknowns = 2 * step * count
    at_nodes = np.empty((unknowns, len(matrix)))
    _put_fractions(z, form, poles, at_nodes)
    for k in range(count):
        spread = (abs(poles[k]) + (INNER**2 if form.in_pairs else INNER)) * (poles[k] != 0)
        for node in range(len(z)):
            inverse = reciprocal((z[node] * z[node] if form.in_pairs else z[node]) - poles[k])
            slope = (z[node] * inverse if form.in_pairs else inverse) * inverse * residues[k]
            _put(at_nodes, step * (count + k), node, slope * (spread * count), form.is_complex)
    system = np.zeros((unknowns + 1, rows + (unknowns + WIDTH - 1) // WIDTH * WIDTH))
    project(matrix, at_nodes, system, unknowns)
    for i in range(unknowns):
        system[i, rows + i] = count
    factor = np.empty((unknowns + 1, unknowns + 1))
    solve(system, unknowns, unknowns, factor, np.empty(unknowns))
    occam = 0.0
    for i in range(unknowns):
        occam += np.log(factor[i, i] / count**2)
    return occam


@subroutine
def _allowed(zero: complex, form: Form, stays_real: bool) -> complex:
    """The pole that the `form` allows in place of this zero: real, or in the lower half-plane."""
    if not form.is_complex:  # a conjugate pair becomes two real poles
        return complex(abs(zero.real + zero.imag) if form.in_pairs else zero.real + zero.imag, 0.0)
    if zero.imag > _ON_THE_AXIS * (abs(zero) + 0.01 * INNER) and not stays_real:
        return zero.conjugate()
    return complex(zero.real, 0.0 if stays_real else min(zero.imag, 0.0))


@subroutine
def _take(solution: Array, first: int, is_complex: bool, numbers: Array) -> None:
    """Read real or complex `numbers` from the real `solution`, from its entry `first` on."""
    for k in range(len(numbers)):
        if is_complex:
            numbers[k] = complex(solution[first + 2 * k], solution[first + 2 * k + 1])
        else:
            numbers[k] = solution[first + k]


@subroutine
def _put_fractions(z: Array, form: Form, poles: Array, at_nodes: Array) -> None:
    """The derivatives of f by the residues. With a real weight, Im r of the last pole balances the others."""
    count, step = len(poles), 1 + form.is_complex
    for node in range(len(z)):
        for k in range(count):
            inverse = reciprocal((z[node] * z[node] if form.in_pairs else z[node]) - poles[k])
            _put(at_nodes, step * k, node, z[node] * inverse if form.in_pairs else inverse, form.is_complex)
        for k in range(count if form.is_complex and form.has_real_weight else 0):
            at_nodes[2 * k + 1, node] -= at_nodes[2 * count - 1, node]
            at_nodes[2 * k + 1, len(z) + node] -= at_nodes[2 * count - 1, len(z) + node]


@inlined
def _put(at_nodes: Array, row: int, node: int, value: complex, is_complex: bool) -> None:
    """A term with a real coefficient; or with a complex one, whose imaginary part takes the next row."""
    imag = at_nodes.shape[1] // 2 + node
    at_nodes[row, node], at_nodes[row, imag] = value.real, value.imag
    if is_complex:
        at_nodes[row + 1, node], at_nodes[row + 1, imag] = -value.imag, value.real
