"""The joint fit of one block, from the fits of its diagonal elements."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...auto.ensemble import ChannelFit
from ...auto.families import quick_fit
from ...auto.likelihood.build import likelihood_within
from ...auto.likelihood.tail import with_known_tail
from ...auto.member import deviates
from ...numerics.arrays import Array, hermitian_part
from ...numerics.threads import thread_map
from ...preparation.channel import N_DRAWS, Channel
from ...preparation.noise import noise_of
from ..functions import BlockFunctions
from . import levels
from .descent import Descent, products
from .elements import Element, Layout, System
from .grid import cells_for, weights_in
from .prior import cell_by_cell, prior_for

_INNER = 0.15  # of the extent: the grid and the process are even in asinh(ω / inner)
_INNER_OVER_LOWEST = 16.0  # at most, at very low temperatures
_FINE_MISFIT, _VISIBLE_MISFIT = 1e-5, 3e-3  # relative: what a fit aims at, and what is worth a warning
_MOST_SHARPENING = 4


@dataclass(frozen=True)
class BlockFit:
    """The answer, the draws, and any reason to doubt them."""

    mean: BlockFunctions
    draws: BlockFunctions
    doubts: tuple[str, ...]

    @property
    def static(self) -> Array:
        return hermitian_part(self.mean.constants[0])

    @property
    def total_weight(self) -> Array:
        return self.mean.weights[0].sum(axis=0)


def fit_block(
    diagonal: Sequence[ChannelFit], parts: dict[tuple[int, int, bool], Channel], kind: str
) -> BlockFit:
    """`parts` has the real and the imaginary part of each off-diagonal element that is not 0."""
    elements = [Element.on_diagonal(i, fit) for i, fit in enumerate(diagonal)]
    elements += thread_map(lambda place: _off_diagonal(place, parts[place], diagonal, kind), list(parts))
    layout, rng = Layout(elements, len(diagonal)), np.random.default_rng(0)
    system, weights = _as_levels(layout, diagonal, rng) or _as_factors(layout, diagonal, rng)
    cells, at_nodes = system.cells, system.at_nodes
    constants = np.array(
        [e.constants(w @ a, rng) + 0j for e, w, a in zip(elements, weights, at_nodes, strict=True)]
    )
    slopes = np.zeros(len(diagonal))
    for i, fit in enumerate(diagonal):
        constants[i] += 1j * fit.draws.constants[0].imag
        slopes[i] = fit.draws.slope
    mean, draws = (
        BlockFunctions(
            cells, layout.matrices_of(weights[:, rows]), layout.matrices_of(constants[:, rows]), slopes
        )
        for rows in (slice(1), slice(1, None))
    )
    return BlockFit(mean, draws, _doubts(system, weights))


def _as_levels(
    layout: Layout, diagonal: Sequence[ChannelFit], rng: np.random.Generator
) -> tuple[System, Array] | None:
    """The weights, with the axes (element, fit, cell); None unless a few levels fit every element."""
    if not layout.is_dense or (system := levels.fit_to_levels(layout, diagonal)) is None:
        return None
    factors = levels.factors_for(system, system.targets)
    if system.misses(layout.parts_of(products(factors)), _VISIBLE_MISFIT):  # it needs negative residues
        return None
    factors = _sharpened(system, factors, np.ones((layout.size, layout.size), dtype=bool))
    cells, weights = system.cells, [products(factors)]
    for targets in np.split(system.resampled(rng), N_DRAWS, axis=1):
        moved = levels.relocated(system, targets)
        cells += moved.cells
        weights.append(
            products(levels.factors_for(moved, targets * (system.noise / moved.noise)[:, None, None]))
        )
    # Each fit has its own levels, and no weight at those of the others.
    by_fit = layout.parts_of(np.concatenate(weights))[:, :, None] * np.eye(len(weights))[:, :, None]
    return System.on(layout, cells), by_fit.reshape(len(by_fit), len(weights), -1)


def _as_factors(
    layout: Layout, diagonal: Sequence[ChannelFit], rng: np.random.Generator
) -> tuple[System, Array]:
    extent = max(fit.likelihood.energy_unit for fit in diagonal)
    lowest = float(abs(diagonal[0].channel.z[0]))
    inner = max(min(_INNER * extent, _INNER_OVER_LOWEST * lowest), lowest / 2)

    def answers(z: Array) -> Array:
        return np.array([fit.average.weights @ fit.average.fits.decaying(z) for fit in diagonal])

    system = System.on(layout, cells := cells_for(answers, inner, extent))
    best = weights_in(answers, cells, inner)[None]
    drawn = np.stack([weights_in(fit.draws.decaying, cells, inner) for fit in diagonal], axis=1)
    typical = (best[0] + drawn.mean(axis=0)) / 2
    prior = prior_for(system, inner, typical)
    descent = Descent(system, prior, typical)
    factors = descent.best_fit(system.targets, prior.base(best))
    factors = _sharpened(system, factors, prior.variances[0] > 0)
    # A draw starts with directions from the prior, and with the diagonal of the orbitals' own draws.
    turned = factors + prior.sample(deviates(diagonal[0].task.data, rng, N_DRAWS, prior.spreads.size))
    lengths = abs(np.linalg.norm(factors, axis=3) + (np.sqrt(drawn) - np.sqrt(best)).swapaxes(1, 2))
    starts = turned * (lengths / np.linalg.norm(turned, axis=3))[..., None]
    draws = descent.refitted(system.resampled(rng), starts)
    return system, layout.parts_of(products(np.concatenate([factors, draws])))


def _sharpened(system: System, factors: Array, support: Array) -> Array:
    """Sharp peaks of mixed orbitals need more than a smooth change of L. Free its cells until it fits."""
    for _ in range(_MOST_SHARPENING):
        if not system.misses(system.layout.parts_of(products(factors)), _FINE_MISFIT):
            break
        weights = np.sum(abs(factors[0]) ** 2, axis=2).T
        descent = Descent(system, cell_by_cell(system.layout, weights, support), weights)
        factors = descent.best_fit(system.targets, factors)
    return factors


def _off_diagonal(
    place: tuple[int, int, bool], channel: Channel, diagonal: Sequence[ChannelFit], kind: str
) -> Element:
    pair = [diagonal[orbital] for orbital in place[:2]]
    extent = max(fit.likelihood.energy_unit for fit in pair)
    weight = float(np.mean([fit.average.total_weight for fit in pair]))

    def bound(z: Array) -> Array:
        return np.mean([fit.average.fits.decaying(z)[0] for fit in pair], axis=0)

    likelihood = likelihood_within(channel, noise_of(channel), kind, bound, weight, extent)
    # Only moments are worth a trial fit. A static part holds if any signed spectrum can bear it.
    data, tail = with_known_tail(
        likelihood, channel, lambda data: quick_fit(data, True) if len(channel.moments) else None
    )
    return Element(*place, data, likelihood, tail)


def _doubts(system: System, weights: Array) -> tuple[str, ...]:
    if not system.misses(weights, _VISIBLE_MISFIT):
        return ()
    misfit = np.sqrt(system.chi2(weights) / system.chi2(0 * weights))
    return (
        f"no causal matrix comes within {misfit:.1%} of the input; check that the off-diagonal elements "
        "belong to this diagonal, and have its convention",
    )
