"""Fit free complex poles and residues: the noise-weighted least-squares Padé approximant.

The paper's linear problem weights each point by its denominator. Solving it again and again, divided by
the last denominator, removes that bias (vector fitting; B. Gustavsen and A. Semlyen, IEEE Trans. Power
Delivery 14, 1052 (1999)), and in partial fractions it needs no extended precision.
"""

import numpy as np

from ..numerics.arrays import Array
from ..numerics.jit import kernel, subroutine
from ..numerics.lanes import WIDTH
from .least_squares import project, solve


@kernel
def fit_poles(
    z: Array,
    values: Array,
    matrix: Array,
    target: Array,
    freedom: float,
    poles: Array,
    residues: Array,
    relocations: int,
) -> tuple[float, float]:
    """Move `poles` and set `residues`. Return χ² and the Occam penalty, as `fit_peaks` does."""
    count, rows = len(poles), len(target)
    unknowns = 4 * count - 1
    at_nodes, factor, solution = (
        np.empty((unknowns, len(matrix))),
        np.empty((4 * count, 4 * count)),
        np.empty(unknowns),
    )
    columns = np.empty((4 * count, rows))
    for relocation in range(relocations + 1):
        # The last round solves for the residues alone.
        used = unknowns if relocation < relocations else 2 * count - 1
        _fraction_columns(z, poles, at_nodes)
        for k in range(count):
            for node in range(len(z)):
                _put_pair(at_nodes, 2 * count - 1 + 2 * k, node, -values[node] * _inverse(z[node] - poles[k]))
        project(matrix, at_nodes, columns, used)
        for row in range(rows):
            columns[used, row] = target[row]
        chi2 = solve(columns, used, used, factor, solution)
        if relocation < relocations:
            for k in range(count):
                residues[k] = complex(solution[2 * count - 1 + 2 * k], solution[2 * count + 2 * k])
            _move_to_zeros(poles, residues)

    residues[count - 1] = solution[2 * count - 2]
    weight = solution[2 * count - 2]
    for k in range(count - 1):
        residues[k] = complex(solution[2 * k], solution[2 * k + 1])
        residues[count - 1] -= 1j * solution[2 * k + 1]
        weight += solution[2 * k]

    # The derivatives by each parameter in units of its prior, with the prior as further rows.
    for k in range(count):
        reach = residues[k] * (np.sqrt(1 + abs(poles[k]) ** 2) * count / weight)
        for node in range(len(z)):
            inverse = _inverse(z[node] - poles[k])
            _put_pair(at_nodes, 2 * count - 1 + 2 * k, node, reach * inverse * inverse)
    system = np.empty((4 * count, rows + (unknowns + WIDTH - 1) // WIDTH * WIDTH))
    project(matrix, at_nodes, system, unknowns)
    scale = np.sqrt(min(1.0, freedom / chi2)) * weight / count
    for i in range(4 * count):
        for row in range(system.shape[1]):
            system[i, row] = (
                system[i, row] * scale if row < rows and i < unknowns else 1.0 * (row == rows + i)
            )
    solve(system, unknowns, unknowns, factor, solution)
    occam = 0.0
    for i in range(unknowns):
        occam += np.log(factor[i, i])
    return chi2, occam


@subroutine
def _put_pair(at_nodes: Array, row: int, node: int, value: complex) -> None:
    """The two real columns of a term with a complex coefficient."""
    imag = at_nodes.shape[1] // 2 + node
    at_nodes[row, node], at_nodes[row, imag] = value.real, value.imag
    at_nodes[row + 1, node], at_nodes[row + 1, imag] = -value.imag, value.real


@subroutine
def _fraction_columns(z: Array, poles: Array, at_nodes: Array) -> None:
    """The last residue has no imaginary part of its own: the sum must be real, or ρ ∝ 1/ω far out."""
    last = len(poles) - 1
    for node in range(len(z)):
        closing = _inverse(z[node] - poles[last])
        for k in range(last + 1):
            _put_pair(at_nodes, 2 * k, node, _inverse(z[node] - poles[k]))
            at_nodes[2 * k + 1, node] += closing.imag
            at_nodes[2 * k + 1, len(z) + node] -= closing.real


@subroutine
def _move_to_zeros(poles: Array, strengths: Array) -> None:
    """Move the poles to the zeros of 1 + Σ strengths / (z − poles), reflected into the lower half-plane."""
    count = len(poles)
    zeros = np.empty(count, dtype=np.complex128)
    for k in range(count):
        zeros[k] = poles[k] + abs(poles[k]) * (1e-3 + 2e-3j)
    for _ in range(80):  # Aberth's iteration
        moved = 0.0
        for k in range(count):
            value, slope, repulsion = 1 + 0j, 0j, 0j
            own = zeros[k] - poles[k]
            for j in range(count):
                if j != k:
                    inverse = _inverse(zeros[k] - poles[j])
                    value += strengths[j] * inverse
                    slope -= strengths[j] * inverse * inverse
                    repulsion += inverse - _inverse(zeros[k] - zeros[j])
            # Multiplied by z − poles[k], which keeps it regular when the fit has converged.
            value, slope = value * own + strengths[k], slope * own + value
            step = value * _inverse(slope + value * repulsion)
            zeros[k] -= step
            moved = max(moved, abs(step) / (abs(zeros[k]) + 1e-3))
        if moved < 1e-9:
            break
    for k in range(count):
        # A real pole comes out on either side of the axis, and reflecting it would spoil the fit.
        is_above = zeros[k].imag > 1e-3 * (abs(zeros[k]) + 0.01)
        poles[k] = zeros[k].conjugate() if is_above else zeros[k]


@subroutine
def _inverse(value: complex) -> complex:
    """Numba's own complex division raises at 0."""
    return value.conjugate() * (1 / (value.real**2 + value.imag**2 + 1e-300))
