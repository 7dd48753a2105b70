"""Reduce the fit to a few dozen numbers with white noise of size 1, losing nothing.

The singular values of the kernel 1/(z − ω) fall exponentially, so only its leading singular vectors, the
*directions*, can hold a spectrum above the noise. And a function that is analytic in the upper half-plane
follows from its values at a few nodes. So χ² = |target − parts(f(nodes)) · matrix|² + a constant.

A pivoted QR decomposition stands in for the SVD. Its R is called `reach`: reach[k, j] is what a pole at the
energy j, with the envelope's weight, adds to the direction k. A *row* in this file is the linear form that
gives one datum from parts(f(nodes)). `Data` stores each as a column.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...numerics.arrays import Array, triangular_factor
from ...numerics.bump import Bumps
from ...numerics.least_squares import LEAST_DIRECTION, leading_directions
from .observations import Observations, parts
from .scale import Scale

_LEAST_SIGNAL = 0.5  # in units of the noise, for the largest spectrum that the envelope allows
_INTERPOLATION_ERROR = 0.1  # the same
_ROUNDING = 3e-14  # relative, of a member's values
_MOST_NODES = 64
_NODES_AT_ONCE = 8  # they are added in such steps; the members take no longer for a full one
_MOST_ROWS = 88  # of the directions that are kept


@dataclass(frozen=True)
class Data:
    """The fit, in units in which the spectrum has about weight 1 and extent 1.

    A function f, without its static part, has χ² = |target − parts(f(z)) · matrix|² + left_over.

    Attributes
    ----------
    z, at_nodes
        Complex, of shape (n_nodes,): the nodes, and a rough estimate of the function there.
    matrix, target
        Of shapes (2 n_nodes, size) and (size,).
    free_rows, free_target
        Of shapes (2 n_nodes, n_terms) and (n_terms,). The static part and the drifts are eliminated from χ²,
        and `free_terms` recovers them from these.
    static_noise, static_range
        The error of the static part for a known spectrum, and for any within the envelope.
    lowest
        The lowest frequency.
    left_over
        The χ² in the directions that were dropped.
    slow_share
        As in `Scale`.
    is_bosonic
        Whether f is the quotient (χ(z) − χ(0)) / z.
    odd_rows
        None, unless the spectrum is taken to be even. `matrix` then sees only the even part of a function,
        and these rows, which are no part of the fit, see the odd part.
    """

    z: Array
    at_nodes: Array
    matrix: Array
    target: Array
    free_rows: Array
    free_target: Array
    static_noise: float
    static_range: float
    lowest: float
    left_over: float
    slow_share: float
    is_bosonic: bool
    odd_rows: Array | None = None

    @property
    def symmetric(self) -> bool:
        return self.odd_rows is not None

    @property
    def size(self) -> int:
        """How many numbers are fitted."""
        return len(self.target)

    @cached_property
    def digits(self) -> float:
        """log₁₀ of the signal over the noise."""
        return float(np.log10(1 + np.linalg.norm(self.target)))

    def chi2(self, at_nodes: Array) -> float:
        """χ², without `left_over`, of a function with these complex values at `z`, of shape (n_nodes,)."""
        return float(np.sum((self.target - parts(at_nodes) @ self.matrix) ** 2))

    def of_bumps(self, bumps: Bumps) -> Array:
        """The `target` that each bump alone would give, of shape (n_bumps, size)."""
        return bumps.at(self.z) @ self.matrix

    def with_noise(self, factor: float) -> "Data":
        """With all errors multiplied by `factor`."""
        return replace(
            self,
            matrix=self.matrix / factor,
            target=self.target / factor,
            static_noise=self.static_noise * factor,
            left_over=self.left_over / factor**2,
            odd_rows=None if self.odd_rows is None else self.odd_rows / factor,
        )

    def with_odd_part(self) -> "Data":
        """For an even spectrum, with the measurements that its odd part is 0."""
        return (
            self if self.odd_rows is None else self.with_rows(self.odd_rows, np.zeros(self.odd_rows.shape[1]))
        )

    def free_terms(self, at_nodes: Array) -> Array:
        """The best static part and drifts beside a dynamic part, in the units of `Observations`.

        `at_nodes` is complex, of shape (n_nodes,) or (n_nodes, n_functions). The result has the shape
        (n_terms,) or (n_functions, n_terms), in the order of `Errors.free`.
        """
        return self.free_target - parts(at_nodes).T @ self.free_rows

    def with_rows(self, rows: Array, targets: Array) -> "Data":
        """With k further data parts(f(z)) · rows = targets ± 1, of shapes (2 n_nodes, k) and (k,)."""
        return replace(self, matrix=np.column_stack([self.matrix, rows]), target=np.r_[self.target, targets])


def compression_for(
    observed: Observations, free: Array, scale: Scale, candidates: Array, far: Array
) -> Callable[[Array], Data]:
    """The function that reduces `observed.values`, or other values with the same errors, to `Data`.

    Parameters
    ----------
    observed, scale
        With the final errors.
    free
        Of shape (n_rows, n_terms), as in `Errors`.
    candidates
        Complex frequencies from `ordered_nodes`. The first few become the nodes.
    far
        Further nodes, in units of the extent, which the fit does not use.
    """
    # Whiten, project the free terms out, and keep the directions in which a spectrum exceeds the noise.
    energies, envelope = observed.energies / scale.extent, scale.envelope(observed.energies) / scale.weight
    whitened = whitening(observed)
    columns, free = whitened(observed.kernel * scale.envelope(observed.energies)), whitened(free)
    present = free.any(axis=0)
    basis, triangle = np.linalg.qr(free[:, present])
    along = basis.T @ columns
    columns -= basis @ along
    least = max(_LEAST_SIGNAL, LEAST_DIRECTION * abs(columns).max())
    directions, reach = leading_directions(columns, least, 1)
    size = min(len(reach), _MOST_ROWS, len(columns) - basis.shape[1])
    directions, reach = directions[:size], reach[:size]
    nodes, rows = _at_nodes(np.r_[reach, along], candidates / scale.extent, energies, envelope, size)

    # The linear fit: pole weights envelope · x of either sign, with a standard normal prior on x. Its best x
    # is Rᵀ (1 + R Rᵀ)⁻¹ target = gain · closingᵀ · target, with R = reach. |unfixed| is the posterior
    # standard deviation of the static part in that fit.
    posterior = np.linalg.qr(np.r_[reach.T, np.eye(size)])[0]
    gain, closing = posterior[:-size], posterior[-size:]
    to_terms = np.zeros((free.shape[1], len(triangle)))
    to_terms[present] = np.linalg.inv(triangle)
    static_row = to_terms[0] @ along
    unfixed = np.r_[static_row - gain @ (static_row @ gain), closing @ (static_row @ gain), to_terms[0]]

    nodes, known = np.r_[nodes, far], len(nodes)
    by_part = np.zeros((2, len(nodes), rows.shape[1]))
    by_part[:, :known] = rows.reshape(known, 2, -1).transpose(1, 0, 2)
    rows = by_part.reshape(-1, rows.shape[1])
    poles_at_nodes = 1 / (nodes[:, None] - energies)

    def compress(values: Array) -> Data:
        values = whitened(values[:, None])[:, 0]
        free_values = basis.T @ values
        values = values - basis @ free_values
        target = directions @ values
        spectrum = gain @ (closing.T @ target)
        spectrum += gain @ (closing.T @ (target - reach @ spectrum))  # precise data need the lost digits
        at_nodes = poles_at_nodes @ (spectrum * envelope)
        # The rows cancel heavily, and on data without noise their rounding is the larger error.
        errors = np.hypot(1, _ROUNDING * abs(parts(at_nodes)) @ abs(rows[:, :size]))
        return Data(
            z=nodes,
            at_nodes=at_nodes,
            matrix=rows[:, :size] / errors,
            target=target / errors,
            free_rows=rows[:, size:] @ to_terms.T,
            free_target=to_terms @ free_values,
            static_noise=float(np.linalg.norm(to_terms[0])),
            static_range=float(np.linalg.norm(unfixed)),
            lowest=float(abs(observed.z[0]) / scale.extent),
            left_over=float(np.sum((values - target @ directions) ** 2)),
            slow_share=scale.slow_share,
            is_bosonic=observed.is_bosonic,
        )

    return compress


def even_part(data: Data, observed: Observations, scale: Scale) -> tuple[Data, float]:
    """The fit for an even spectrum, which on the imaginary axis has Re f = 0; and the χ² that it leaves.

    Only the directions that Im f reaches are kept. The rest of the target is then noise, or an odd part.
    """
    energies, envelope = observed.energies / scale.extent, scale.envelope(observed.energies) / scale.weight
    of_poles = parts(envelope / (data.z[:, None] - energies))
    is_imag = (np.arange(len(data.matrix)) >= len(data.z))[:, None]
    matrix, odd = data.matrix * is_imag, data.matrix * ~is_imag
    directions, odd_directions = (
        leading_directions(m.T @ of_poles, _LEAST_SIGNAL, 1)[0] for m in (matrix, odd)
    )
    target = directions @ data.target
    rest = float(np.sum((data.target - target @ directions) ** 2))
    even = replace(
        data,
        at_nodes=1j * data.at_nodes.imag,
        matrix=matrix @ directions.T,
        target=target,
        free_rows=data.free_rows * is_imag,
        left_over=data.left_over + rest,
        odd_rows=odd @ odd_directions.T,
    )
    return even, rest


def whitening(observed: Observations) -> Callable[[Array], Array]:
    """The product C^(−1/2) · columns, for columns of shape (n_rows, k). It makes the noise white and 1."""
    errors = observed.errors[:, None]
    if not observed.correlated.size:
        return lambda columns: columns / errors
    basis, sizes, _ = np.linalg.svd(observed.correlated / errors, full_matrices=False)
    damped = basis * (1 - 1 / np.hypot(1, sizes))
    return lambda columns: columns / errors - damped @ (basis.T @ (columns / errors))


def signed_misfit(columns: Array, values: Array) -> float:
    """The least |values − columns · x|² + |x|²: χ² and the prior, for pole weights x of either sign."""
    directions, reach = leading_directions(columns, 0.1, 0)
    along = directions @ values
    factor = triangular_factor(np.r_[reach.T, np.eye(len(reach))])
    return float(np.sum((values - along @ directions) ** 2) + np.sum(np.linalg.solve(factor.T, along) ** 2))


def _at_nodes(
    reach: Array, candidates: Array, energies: Array, envelope: Array, size: int
) -> tuple[Array, Array]:
    """As few nodes as will do, and the rows that give `reach` from Re f and Im f at each of them.

    `reach`, of shape (n, n_poles), is what the pole of the envelope's weight at each energy adds to n
    numbers. The rows solve Σⱼ rowsⱼ · (that pole at node j) = reach by least squares. One QR decomposition
    gives the residual for every count of nodes. The first `size` of the numbers are the directions.
    """
    # Up to one node for each direction, as a symmetric mesh uses Re f and Im f apart.
    step = _NODES_AT_ONCE
    nodes = candidates[: min(step * (math.ceil(size / step) + 1), _MOST_NODES)]
    terms = np.ascontiguousarray(envelope[:, None] / (nodes - energies[:, None])).view(float)
    norms = np.linalg.norm(terms, axis=0)
    count = terms.shape[1]
    system = np.zeros((len(terms) + count, count + len(reach)))
    system[: len(terms)] = np.column_stack([terms / norms, reach.T])
    system[len(terms) :, :count] = 1e-16 * np.eye(count)  # keeps the rows finite where nodes say the same
    factor = triangular_factor(system)
    left_over = np.sqrt(np.cumsum((factor[::-1, count:] ** 2).sum(axis=1))[::-1])
    enough = (k for k in range(2 * step, count, 2 * step) if left_over[k] < _INTERPOLATION_ERROR)
    used = next(enough, count)
    rows = np.linalg.solve(factor[:used, :used], factor[:used, count:])
    return nodes[: used // 2], rows / norms[:used, None]


def ordered_nodes(z: Array, precision: Array) -> Array:
    """The most telling of the points `z`, best first. `precision` says how well f is known at each.

    Each next one lies where interpolation from those before is worst. For a function that is analytic in the
    upper half-plane, that error is bounded by the Blaschke product Π |z − zⱼ| / |z − z̄ⱼ|.
    """
    factors, bound, chosen = abs((z - z[:, None]) / (z - z[:, None].conj())), precision.copy(), []
    for _ in range(min(_MOST_NODES, len(z))):
        chosen.append(int(bound.argmax()))
        bound *= factors[chosen[-1]]
    return z[chosen]
