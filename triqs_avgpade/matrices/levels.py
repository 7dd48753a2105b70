"""A block with a few sharp levels: f(z) = Σₖ Wₖ / (z − eₖ), with one set of energies for all elements.

The energies come from vector fitting, as in `auto.families.poles`, with one denominator for the whole block.
"""

from collections.abc import Sequence

import numpy as np

from ..auto.ensemble import ChannelFit
from ..auto.likelihood.observations import parts
from ..auto.member import deviates
from ..numerics.arrays import Array
from ..numerics.bump import Bumps
from ..preparation.channel import N_DRAWS
from .causal import made_causal
from .elements import Layout, System

_FIT_ROUNDS, _DRAW_ROUNDS = 6, 2  # of moving the levels; a draw starts from those of the answer
_MOST_LEVELS = 0.6  # per number of an element's data; with more, residues of either sign fit any spectrum
_LEAST_SHARE = 1e-14  # of an orbital's largest residue
_CONTINUA = ("smooth", "pade mean")  # how the names of the families that describe a continuum begin
_GOOD_CHI2 = 1.5  # per datum, at which no further level is added


def fitted_as_levels(
    layout: Layout, diagonal: Sequence[ChannelFit], rng: np.random.Generator
) -> tuple[System, Array] | None:
    """The system, and the weights with the axes (element, fit, level); None unless a few levels fit."""
    if not layout.is_coupled.all() or (system := _fewest_levels(layout, diagonal)) is None:
        return None
    cells, weights = system.cells, [_residues(system, system.targets)]
    if system.visible_misfit(weights[0]):  # it needs negative residues
        return None
    for noise in deviates(layout.elements[0].data, rng, N_DRAWS, system.targets.size):
        targets = system.targets + noise.reshape(system.targets.shape) * (system.targets != 0)
        moved = _relocated(system, targets)
        cells += moved.cells
        weights.append(_residues(moved, targets))
    # Each fit has its own levels, and no weight at those of the others.
    by_fit = np.concatenate(weights, axis=1)[:, :, None] * np.eye(len(weights))[:, :, None]
    return System.on(layout, cells), by_fit.reshape(len(by_fit), len(weights), -1)


def _fewest_levels(layout: Layout, diagonal: Sequence[ChannelFit]) -> System | None:
    """The system on the fewest levels that fit every element; None if a few levels do not.

    Enough levels fit any noisy data, so one orbital must show levels on its own, and none a continuum.
    """
    found = [fit.draws.as_rational(fit.best.function).poles.real for fit in diagonal if fit.has_levels]
    if not found or any(fit.best.family.startswith(_CONTINUA) for fit in diagonal):
        return None
    energies = max(found, key=len)
    most = min(len(energies) * layout.size, _MOST_LEVELS * max(e.data.size for e in layout.elements))
    system = _on_levels(layout, energies)
    while len(energies) <= most:
        system = _relocated(system, system.targets, _FIT_ROUNDS)
        if system.chi2(system.targets @ np.linalg.pinv(system.kernels)) < _GOOD_CHI2:
            return system
        beside_the_mean = energies.mean() + np.ptp(energies) / (len(energies) + 0.5)  # any new energy will do
        energies = np.append(system.cells.energies, beside_the_mean)
        system = _on_levels(layout, energies)
    return None


def _relocated(system: System, targets: Array, rounds: int = _DRAW_ROUNDS) -> System:
    """Solve Σₖ Wₖ / (z − eₖ) ≈ f(z) (1 + Σₖ cₖ / (z − eₖ)), and move the levels to the bracket's zeros."""
    for _ in range(rounds):
        energies, products = system.cells.energies, np.zeros_like(system.kernels)
        for element, product, raised in zip(system.layout.elements, products, system.raised, strict=True):
            data = element.data
            terms = data.at_nodes[:, None] / (data.z[:, None] * element.likelihood.energy_unit - energies)
            product[:, : data.size] = parts(terms).T @ data.matrix / raised
        columns = np.concatenate([system.kernels, -products, targets], axis=1).swapaxes(1, 2)
        # The triangle's lower rows hold what the residues of each element cannot fit.
        triangles, count = np.asarray(np.linalg.qr(columns, mode="r")), len(energies)
        rest = triangles[:, count:, count:].reshape(-1, count + 1)
        norms = np.linalg.norm(rest[:, :-1], axis=0) + 1e-300
        strengths = np.linalg.lstsq(rest[:, :-1] / norms, rest[:, -1], rcond=None)[0] / norms
        zeros = np.linalg.eigvals(np.diag(energies) - strengths)
        system = _on_levels(system.layout, zeros.real + zeros.imag)  # a conjugate pair becomes two levels
    return system


def _residues(system: System, targets: Array) -> Array:
    """The elements of positive matrices Wₖ that fit `targets`, with the axes (element, 1, level)."""
    weights = targets @ np.linalg.pinv(system.kernels)
    fitted, diagonal = weights @ system.kernels, weights[: system.layout.size]
    np.maximum(diagonal, _LEAST_SHARE * abs(diagonal).max(axis=2, keepdims=True), out=diagonal)
    return made_causal(system, weights, fitted, 0.0)


def _on_levels(layout: Layout, energies: Array) -> System:
    return System.on(layout, Bumps(energies, 0 * energies))
