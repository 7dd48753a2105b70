"""The data of a block, as linear functions of its spectral weight.

A Hermitian spectral matrix consists of real spectra, its *elements*: ρᵢᵢ, and for i < j the real and the
imaginary part of ρᵢⱼ. Each has its own data. The noise of different elements is taken to be independent.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..auto.ensemble import ChannelFit, constants_of
from ..auto.families import quick_fit
from ..auto.likelihood.build import Likelihood, likelihood_like, likelihood_within
from ..auto.likelihood.compression import Data
from ..auto.likelihood.tail import Tail, with_known_tail
from ..numerics.arrays import Array
from ..numerics.bump import Bumps
from ..preparation.channel import Channel
from ..preparation.noise import Noise, noise_of

Place = tuple[int, int, bool]  # in a block: the row, the column, and whether it is the imaginary part

_MOST_TRIED = 6  # of the latest likelihoods; more tries would cost more than a new one
_POOR_CHI2 = 5.0  # per datum: up to this, a misfit counts as noise
_VISIBLE_MISFIT = 3e-3  # of the data; a smaller one does no harm, however precise they are
_FINEST_ERROR = 1e-8  # of what the whole weight could give; a grid represents no sharper peaks


@dataclass(frozen=True)
class Element:
    """One real spectrum of a block. `data` are those of `likelihood`, with the user's `tail` added."""

    place: Place
    data: Data
    likelihood: Likelihood
    tail: Tail

    def at_nodes(self, cells: Bumps) -> Array:
        """Re f and Im f at the nodes of `data`, for a unit weight in each cell: shape (n_cells, 2 n_nodes).

        The cells and that weight are in the user's units, and f in those of `data`.
        """
        return cells.at(self.data.z * self.likelihood.energy_unit) / self.likelihood.value_unit

    def constants(self, at_nodes: Array, rng: np.random.Generator) -> Array:
        """The static part of each fit in the user's units, from `at_nodes` of shape (n_fits, 2 n_nodes)."""
        values = at_nodes[:, : len(self.data.z)] + 1j * at_nodes[:, len(self.data.z) :]
        return constants_of(values, np.ones(1), self.data, self.likelihood, self.tail, rng)[0]


def elements_of(diagonal: Sequence[ChannelFit], parts: dict[Place, Channel], kind: str) -> list[Element]:
    """The elements of the `diagonal`, then of the off-diagonal `parts`, which share likelihoods if alike."""
    elements = [
        Element((i, i, False), fit.task.data.with_odd_part(), fit.likelihood, fit.tail)
        for i, fit in enumerate(diagonal)
    ]
    known: list[tuple[Likelihood, Noise]] = []
    for place, channel in parts.items():
        likelihood = _shared_likelihood(channel, known)
        if likelihood is None:
            noise = noise_of(channel)
            likelihood = _own_likelihood(channel, noise, [diagonal[i] for i in place[:2]], kind)
            known.insert(0, (likelihood, noise))
        # Only moments are worth a trial fit. A static part holds if any signed spectrum can bear it.
        pilot = partial(quick_fit, is_signed=True) if len(channel.moments) else lambda data: None
        data, tail = with_known_tail(likelihood, channel, pilot)
        elements.append(Element(place, data, likelihood, tail))
    return elements


def _shared_likelihood(channel: Channel, known: Sequence[tuple[Likelihood, Noise]]) -> Likelihood | None:
    for other, noise in known[:_MOST_TRIED]:
        shared = likelihood_like(other, channel, noise if channel.errors is None else noise_of(channel))
        if shared is not None:
            return shared
    return None


def _own_likelihood(channel: Channel, noise: Noise, pair: Sequence[ChannelFit], kind: str) -> Likelihood:
    """A new likelihood for the element between this `pair` of orbitals, whose spectra give its envelope."""
    extent = max(fit.likelihood.energy_unit for fit in pair)
    weight = float(np.mean([fit.average.total_weight for fit in pair]))

    def bound(z: Array) -> Array:
        """|ρᵢⱼ| ≤ (ρᵢᵢ + ρⱼⱼ) / 2."""
        return np.mean([fit.average.fits.decaying(z)[0] for fit in pair], axis=0)

    return likelihood_within(channel, noise, kind, bound, weight, extent)


class Layout:
    """Converts between matrices, on the last two axes of an array, and their elements, on the first axis.

    The first `size` elements are the diagonal. A place that has no element holds 0.
    """

    def __init__(self, elements: Sequence[Element]) -> None:
        self.elements = elements
        self.rows, self.columns, is_imaginary = np.array([element.place for element in elements]).T
        self.size, self.is_complex = int(self.rows.max()) + 1, bool(is_imaginary.any())
        self.is_coupled = np.zeros((self.size, self.size), dtype=bool)
        self.is_coupled[self.rows, self.columns] = self.is_coupled[self.columns, self.rows] = True

        # Where each element lies among the real numbers of a matrix, above and below the diagonal.
        shape = (self.size, self.size, 1 + self.is_complex)
        self._above = np.ravel_multi_index((self.rows, self.columns, is_imaginary), shape)
        self._below = np.ravel_multi_index((self.columns, self.rows, is_imaginary), shape)
        self._signs = (1 - 2 * is_imaginary[:, None]).astype(np.float32)
        self._n_numbers = int(np.prod(shape))

    def elements_in(self, matrices: Array) -> Array:
        """The real elements (element, …) of Hermitian matrices (…, row, column)."""
        return self._numbers(matrices)[self._above].reshape(-1, *matrices.shape[:-2])

    def elements_in_sum(self, matrices: Array) -> Array:
        """`elements_in(M + M†)` for any matrices M, without forming the sum."""
        numbers = self._numbers(matrices)
        return (numbers[self._above] + self._signs * numbers[self._below]).reshape(-1, *matrices.shape[:-2])

    def matrices_of(self, elements: Array) -> Array:
        """The Hermitian matrices (…, row, column) that have these real elements (element, …)."""
        flat = elements.reshape(len(elements), -1)
        numbers = np.zeros((self._n_numbers, flat.shape[1]), flat.dtype)
        numbers[self._below], numbers[self._above] = self._signs * flat, flat
        matrices = numbers.T.copy().view(
            np.result_type(flat, np.complex64) if self.is_complex else flat.dtype
        )
        return matrices.reshape(*elements.shape[1:], self.size, self.size)

    def _numbers(self, matrices: Array) -> Array:
        return np.ascontiguousarray(matrices).view(matrices.real.dtype).reshape(-1, self._n_numbers).T


@dataclass(frozen=True)
class System:
    """targets = weights @ kernels + noise of size 1, for weights with the axes (element, fit, cell).

    Attributes
    ----------
    at_nodes
        `Element.at_nodes` of each element.
    kernels, targets
        With the axes (element, cell, datum) and (element, 1, datum). Zeros pad an element with fewer data.
    raised
        The factor by which each element's errors were raised, to what a grid can reach.
    """

    layout: Layout
    cells: Bumps
    at_nodes: list[Array]
    kernels: Array
    targets: Array
    raised: Array

    @staticmethod
    def on(layout: Layout, cells: Bumps) -> "System":
        at_nodes = [element.at_nodes(cells) for element in layout.elements]
        kernels = np.zeros((len(at_nodes), len(cells.steps), max(e.data.size for e in layout.elements)))
        targets = np.zeros_like(kernels[:, :1])
        raised = np.ones(len(at_nodes))
        for k, (element, bumps) in enumerate(zip(layout.elements, at_nodes, strict=True)):
            data, weight = element.data, element.likelihood.value_unit * element.likelihood.energy_unit
            of_cells = bumps @ data.matrix
            if cells.steps.any():
                raised[k] = max(1, _FINEST_ERROR * weight * np.linalg.norm(of_cells, axis=1).max())
            kernels[k, :, : data.size] = of_cells / raised[k]
            targets[k, :, : data.size] = data.target / raised[k]
        return System(layout, cells, at_nodes, kernels, targets, raised)

    @cached_property
    def n_data(self) -> int:
        return sum(element.data.size for element in self.layout.elements)

    def chi2(self, weights: Array) -> float:
        """χ² per datum of the first fit in `weights`."""
        return float(np.sum((self.targets - weights[:, :1] @ self.kernels) ** 2)) / self.n_data

    def visible_misfit(self, weights: Array) -> float:
        """|targets − the first fit| / |targets|; or 0 if that is within the noise, or harmless."""
        chi2 = self.chi2(weights)
        misfit = float(np.sqrt(chi2 / self.chi2(0 * weights))) if chi2 > _POOR_CHI2 else 0.0
        return misfit if misfit > _VISIBLE_MISFIT else 0.0
