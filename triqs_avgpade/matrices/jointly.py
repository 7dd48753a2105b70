"""Continue a matrix with the preset `auto`: its diagonal first, and then the rest of each coupled block."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from ..answer import Answer, Fitted
from ..auto.ensemble import ChannelFit, fit_channel
from ..auto.likelihood.observations import parts
from ..numerics.arrays import Array
from ..numerics.threads import thread_map
from ..preparation.problem import Problem
from ..settings import Settings
from .by_channels import Block, assembled, fit_channels
from .causal import made_causal
from .elements import Layout, Place, System, elements_of
from .functions import BlockFunctions
from .grid import on_common_grid
from .levels import fitted_as_levels
from .off_diagonal import with_off_diagonal
from .polarisation import Direction, Part
from .structure import blocks_of, natural_form, negligible, varies


def fit_jointly(problem: Problem, settings: Settings) -> Fitted:
    """Fit `problem`, whose values have the shape (n_z, n, n), with n = 1 for a scalar.

    What is returned gives the `Answer` for any ω and η. Its arrays have the matrix on their last two axes.
    """
    problem, coupled, basis = natural_form(problem)
    diagonal = [Direction(i, i) for i in range(coupled.shape[1])]
    method = partial(fit_channel, settings=settings)
    positions, fits = fit_channels(problem, diagonal, method, 0.5 if coupled.any() else 0.9)
    has_spectrum = np.array([isinstance(fits[position], ChannelFit) for position in positions])
    coupled = coupled & np.outer(has_spectrum, has_spectrum)
    blocks: list[Block] = []
    for orbitals in blocks_of(coupled):
        if len(orbitals) > 1:
            own = [fits[positions[i]] for i in orbitals]
            blocks.append(_block(problem, coupled, orbitals, own, blocks, str(settings.kind)))

    def answer_at(omega: Array, eta: float) -> Answer:
        answers = thread_map(lambda fit: fit(omega, eta), fits, 0.1)
        return assembled(problem, diagonal, positions, answers, omega, eta, blocks, basis)

    return answer_at


def _block(
    problem: Problem,
    coupled: Array,
    orbitals: Array,
    diagonal: Sequence[Any],
    known: Sequence[Block],
    kind: str,
) -> Block:
    """Fit the block of these `orbitals`, or take the fits of a `known` block that has the same values.

    `diagonal` has the `ChannelFit` of each of the orbitals. `coupled` is from `structure.natural_form`.
    """
    places = _parts_of(problem, coupled, orbitals)
    values = problem.values[:, orbitals[:, None], orbitals]
    for block in known:
        theirs = problem.values[:, block.orbitals[:, None], block.orbitals]
        if theirs.shape == values.shape and abs(theirs - values).max() <= negligible(problem):
            return replace(block, orbitals=orbitals, parts=list(places.values()))

    channels = {place: part.channel_of(problem) for place, part in places.items()}
    layout, rng = Layout(elements_of(diagonal, channels, kind)), np.random.default_rng(0)
    system, weights = fitted_as_levels(layout, diagonal, rng) or _fitted_on_a_grid(layout, diagonal, rng)
    mean, draws = _functions(system, weights, diagonal, rng)
    misfit = system.visible_misfit(weights)
    doubt = (
        f"no causal matrix comes within {misfit:.1%} of the input; check that the off-diagonal elements "
        "belong to this diagonal, and have its convention"
    )
    return Block(orbitals, list(places.values()), mean, draws, (doubt,) if misfit else ())


def _parts_of(problem: Problem, coupled: Array, orbitals: Array) -> dict[Place, Part]:
    """The off-diagonal parts to fit, by their place in the block: all but those of constant elements.

    A part that is lost in noise is fitted too, so that the band covers it.
    """
    is_complex = bool(coupled[1][np.ix_(orbitals, orbitals)].any())
    places: dict[Place, Part] = {}
    for a, b in combinations(range(len(orbitals)), 2):
        both = [Part(orbitals[a], orbitals[b], phase) for phase in (1, -1j)[: 1 + is_complex]]
        if any(varies(part.project(problem.values), problem) for part in both):
            places |= {(a, b, part.is_imaginary): part for part in both}
    return places


def _fitted_on_a_grid(
    layout: Layout, diagonal: Sequence[ChannelFit], rng: np.random.Generator
) -> tuple[System, Array]:
    """The system, and the weights with the axes (element, fit, cell)."""
    cells, inner, on_diagonal = on_common_grid(diagonal)
    system = System.on(layout, cells)
    weights = with_off_diagonal(system, on_diagonal, inner, rng)
    # The diagonal is to give the data of the scalar fits themselves, and not those of their copy on the grid.
    targets = weights @ system.kernels
    for i, fit in enumerate(diagonal):
        data = layout.elements[i].data
        at_nodes = np.vstack(
            [fit.average.weights @ fit.average.fits.dynamic(data.z), fit.draws.dynamic(data.z)]
        )
        targets[i, :, : data.size] = parts(at_nodes.T).T @ data.matrix / system.raised[i]
    return system, made_causal(system, weights, targets)


def _functions(
    system: System, weights: Array, diagonal: Sequence[ChannelFit], rng: np.random.Generator
) -> tuple[BlockFunctions, BlockFunctions]:
    """The answer and the draws, each with the static part that fits beside it and the diagonal's drifts."""
    layout = system.layout
    pieces = zip(layout.elements, weights, system.at_nodes, strict=True)
    static = np.array([element.constants(own @ at_nodes, rng) for element, own, at_nodes in pieces])
    rates = np.diag([fit.draws.constants[0].imag for fit in diagonal])
    constants, matrices = layout.matrices_of(static) + 1j * rates, layout.matrices_of(weights)
    slopes = np.array([fit.draws.slope for fit in diagonal], dtype=float)
    return (
        BlockFunctions(system.cells, matrices[:1], constants[:1], slopes),
        BlockFunctions(system.cells, matrices[1:], constants[1:], slopes),
    )
