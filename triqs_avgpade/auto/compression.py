"""Reduce the noise-weighted fit at thousands of frequencies to one at a few dozen, losing nothing.

A function that is analytic in the upper half-plane follows from its values at a few nodes, by rational
interpolation with poles at the nodes' mirror images; the error is bounded by the Blaschke product of the
nodes. So χ² = |target − matrix · f(nodes)|² + a constant, where `target` has white noise of size 1.
"""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array
from ..numerics.lanes import WIDTH, aligned, padded, split

_MOST_NODES = 56
_INTERPOLATION_ERROR = 0.03  # in units of the noise
_LEAST_FREEDOM = 36.0  # or, with few nodes, a poor fit would pass for underrated noise
_ROWS_AT_ONCE = 4096
_MOMENT_ERROR = 1e-4  # relative; given moments come from a measurement too


@dataclass(frozen=True)
class Compressed:
    """The fit, in the layout of the kernels.

    `nodes` are as from `split`, and `values` the data there. Row j of `matrix` multiplies Re f at node j,
    and the second half of the rows Im f. `target` has `size` entries and then zeros. An unknown static
    part is eliminated from all this; `static_for` recovers it.
    """

    nodes: Array
    values: Array
    matrix: Array
    target: Array
    size: int
    static_row: Array
    static_target: float

    @property
    def z(self) -> Array:
        return self.nodes[0] + 1j * self.nodes[1]

    @property
    def freedom(self) -> float:
        """The χ² up to which a fit is good. Its parameters take up the other part of `size`."""
        return max(0.6 * self.size, _LEAST_FREEDOM)

    def chi2(self, at_nodes: Array) -> float:
        return float(np.sum((self.target - split(at_nodes).ravel() @ self.matrix) ** 2))

    def static_for(self, at_nodes: Array) -> float:
        """The best static part, given the dynamic part at the nodes."""
        return float(self.static_target - self.static_row @ split(at_nodes).ravel())


def compress(z: Array, values: Array, errors: Array, static_is_free: bool, moments: Array) -> Compressed:
    """For z in units of the spectrum's extent. `moments` are the known coefficients of 1/z, 1/z², …."""
    chosen = _choose_nodes(z, values, errors)
    factor = _triangular_factor(z, values, errors, z[chosen], static_is_free)
    static, factor = (
        (factor[0, 1:] / factor[0, 0], factor[1:, 1:]) if static_is_free else (0 * factor[0], factor)
    )
    factor = factor[: 2 * len(chosen)]

    # Known moments are further rows, which read the expansion in 1/z off nodes far out.
    far = 60j * 2.0 ** np.arange(WIDTH if len(moments) else 0)
    near_count, count = len(chosen), len(chosen) + len(far)
    size = len(factor) + len(moments)
    matrix, static_row = aligned(2 * padded(count), padded(size)), np.zeros((2, padded(count)))
    by_part = matrix.reshape(2, padded(count), -1)
    target = np.zeros(padded(size))
    by_part[:, :near_count, : len(factor)] = factor[:, :-1].T.reshape(2, near_count, -1)
    static_row[:, :near_count], target[: len(factor)] = static[:-1].reshape(2, -1), factor[:, -1]
    if len(moments):
        by_part[:, near_count:count, len(factor) : size], target[len(factor) : size] = _moment_rows(
            moments, far
        )

    at_nodes = np.resize(np.r_[values[chosen], moments[:1] / far], padded(count))
    return Compressed(
        split(np.r_[z[chosen], far]), at_nodes, matrix, target, size, static_row.ravel(), float(static[-1])
    )


def _choose_nodes(z: Array, values: Array, errors: Array) -> list[int]:
    """Put each new node where the interpolation error is largest against the noise."""
    size = abs(values.imag) + 1e-3 * abs(values.imag).max() * abs(z[0] / z) + abs(errors)
    bound = size / np.minimum(errors.real, errors.imag)
    chosen: list[int] = []
    while len(chosen) < min(_MOST_NODES, len(z)):
        worst = int(bound.argmax())
        if bound[worst] < _INTERPOLATION_ERROR and len(chosen) % WIDTH == 0:  # spare lanes cost nothing
            break
        chosen.append(worst)
        bound *= abs((z - z[worst]) / (z - z[worst].conjugate()))
    return chosen


def _interpolation(z: Array, nodes: Array) -> Array:
    """The matrix that takes f(nodes) to f(z)."""
    between = nodes[:, None] - nodes
    np.fill_diagonal(between, 1)
    slopes = np.prod(between / (nodes[:, None] - nodes.conj()), axis=1)
    gaps = z[:, None] - nodes
    blaschke = np.prod(gaps / (z[:, None] - nodes.conj()), axis=1)
    return np.divide(blaschke[:, None], gaps * slopes, out=np.ones_like(gaps), where=gaps != 0)


def _triangular_factor(z: Array, values: Array, errors: Array, nodes: Array, static_is_free: bool) -> Array:
    """Of the weighted columns: the static part if it is free, Re f(nodes), Im f(nodes), the data."""
    factor: Array = np.zeros((0, 2 * len(nodes) + 1 + static_is_free))
    for start in range(0, len(z), _ROWS_AT_ONCE):
        piece = slice(start, start + _ROWS_AT_ONCE)
        basis = _interpolation(z[piece], nodes)
        rows = np.column_stack([np.ones((len(basis), int(static_is_free))), basis, 1j * basis, values[piece]])
        weighted = [rows.real / errors[piece, None].real, rows.imag / errors[piece, None].imag]
        factor = np.asarray(np.linalg.qr(np.concatenate([factor, *weighted]), mode="r"))
    return factor


def _moment_rows(moments: Array, far: Array) -> tuple[Array, Array]:
    orders = np.arange(len(moments))
    unit = abs(far[0])
    powers = (unit / far[:, None]) ** np.arange(1, len(moments) + 5)
    readers = np.linalg.pinv(np.r_[powers.real, powers.imag])[orders] * unit ** (orders[:, None] + 1)
    errors = _MOMENT_ERROR * np.maximum(abs(moments), max(moments[0], 1e-3) * 3.0**orders)
    return (readers.T / errors).reshape(2, len(far), -1), moments / errors
