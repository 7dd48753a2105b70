"""Fit free complex poles and residues: the noise-weighted least-squares Padé approximant.

The paper's linear problem weights each point by its denominator. Solving it again and again, divided by
the last denominator, removes that bias (vector fitting; B. Gustavsen and A. Semlyen, IEEE Trans. Power
Delivery 14, 1052 (1999)), and in partial fractions it needs no extended precision.
"""

import numpy as np

from ....numerics.arrays import Array
from ....numerics.jit import kernel, subroutine
from ....numerics.lanes import WIDTH
from ....numerics.least_squares import project, solve
from ....numerics.roots import reciprocal, zeros_of
from ..protocol import noise_factor

_INNER = 0.3  # of the extent: nearer to 0, the prior on a pole's place narrows no further


@kernel
def fit_poles(
    z: Array,
    values: Array,
    matrix: Array,
    target: Array,
    size: int,
    poles: Array,
    residues: Array,
    relocations: int,
) -> tuple[float, float]:
    """Move `poles` and set `residues`. Return χ² and the Occam penalty, as in `Member`."""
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
                _put_pair(
                    at_nodes, 2 * count - 1 + 2 * k, node, -values[node] * reciprocal(z[node] - poles[k])
                )
        project(matrix, at_nodes, columns, used)
        for row in range(rows):
            columns[used, row] = target[row]
        chi2 = solve(columns, used, used, factor, solution)
        if relocation < relocations:
            for k in range(count):
                residues[k] = complex(solution[2 * count - 1 + 2 * k], solution[2 * count + 2 * k])
            zeros = zeros_of(poles, residues)
            for k in range(count):
                # A real pole comes out on either side of the axis, and reflecting it would spoil the fit.
                is_above = zeros[k].imag > 1e-3 * (abs(zeros[k]) + 0.01 * _INNER)
                poles[k] = zeros[k].conjugate() if is_above else zeros[k]

    residues[count - 1] = solution[2 * count - 2]
    for k in range(count - 1):
        residues[k] = complex(solution[2 * k], solution[2 * k + 1])
        residues[count - 1] -= 1j * solution[2 * k + 1]

    # The derivatives by each parameter in units of its prior, with the prior as further rows.
    for k in range(count):
        reach = residues[k] * (np.sqrt(_INNER**2 + abs(poles[k]) ** 2) * count)
        for node in range(len(z)):
            inverse = reciprocal(z[node] - poles[k])
            _put_pair(at_nodes, 2 * count - 1 + 2 * k, node, reach * inverse * inverse)
    system = np.empty((4 * count, rows + (unknowns + WIDTH - 1) // WIDTH * WIDTH))
    project(matrix, at_nodes, system, unknowns)
    scale = 1 / count / noise_factor(chi2, size)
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
        closing = reciprocal(z[node] - poles[last])
        for k in range(last + 1):
            _put_pair(at_nodes, 2 * k, node, reciprocal(z[node] - poles[k]))
            at_nodes[2 * k + 1, node] += closing.imag
            at_nodes[2 * k + 1, len(z) + node] -= closing.real
