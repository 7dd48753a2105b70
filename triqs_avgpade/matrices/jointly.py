"""Continue a matrix with the preset `auto`: its diagonal first, and then each coupled block as a whole."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from ..answer import Answer, Fitted, fermi_points, value_and_slope
from ..auto.ensemble import ChannelFit, fit_channel
from ..numerics.arrays import Array
from ..numerics.threads import thread_map
from ..preparation.problem import Problem
from ..settings import Settings
from .by_channels import MatrixDraws, assembled, fit_channels
from .functions import MatrixFunctions, rotated
from .joint.block import BlockFit, fit_block
from .polarisation import Direction, Part
from .structure import blocks_of, couplings, natural_form, negligible, rotated_error, varies

_MATRICES = ("values", "static", "total_weight", "fit", "fermi_level")
_ERRORS = ("uncertainty", "spread", "noise", "fermi_level_error")


def fit_jointly(problem: Problem, settings: Settings) -> Fitted:
    """For an `Answer` whose numbers are matrices, on the last two axes."""
    problem, coupled, basis = natural_form(problem, couplings(problem))
    diagonal = [Direction(i, i) for i in range(coupled.shape[1])]
    positions, fits = fit_channels(
        problem, diagonal, partial(fit_channel, settings=settings), 0.5 if coupled.any() else 0.9
    )
    has_spectrum = np.array([isinstance(fits[position], ChannelFit) for position in positions])
    coupled = coupled & np.outer(has_spectrum, has_spectrum)
    blocks: list[tuple[Array, BlockFit]] = []
    covered: list[Direction] = [*diagonal]
    for orbitals in blocks_of(coupled):
        if len(orbitals) > 1:
            parts = _parts_of(problem, coupled, orbitals)
            covered += parts.values()
            own = [fits[positions[i]] for i in orbitals]
            blocks.append((orbitals, _block(problem, orbitals, parts, blocks, own, settings)))

    def answer_at(omega: Array, eta: float) -> Answer:
        answer = assembled(
            problem, diagonal, positions, thread_map(lambda fit: fit(omega, eta), fits, 0.1), covered
        )
        answer = replace(answer, noise=_with_off_diagonal_noise(answer.noise, problem))
        if not blocks and basis is None:
            mean, sampler = (MatrixFunctions(f, [], None) for f in (answer.mean, answer.sampler))  # type: ignore[arg-type]
            return replace(answer, mean=mean, sampler=sampler)
        answer = _with_blocks(answer, blocks, problem.z, omega, eta)
        changes: dict[str, Any] = {
            name: replace(getattr(answer, name), basis=basis) for name in ("mean", "sampler")
        }
        if basis is not None:
            changes |= {name: rotated(getattr(answer, name), basis) for name in _MATRICES}
            changes |= {name: rotated_error(getattr(answer, name), basis) for name in _ERRORS}
        return replace(answer, **changes)

    return answer_at


def _with_off_diagonal_noise(noise: Array, problem: Problem) -> Array:
    """For the verdict and the plots: σᵢⱼ = √(σᵢᵢ σⱼⱼ), as Dyson's equation gives. A constant has none."""
    real, imag = (np.sqrt(np.diagonal(part, axis1=1, axis2=2)) for part in (noise.real, noise.imag))
    means = real[:, :, None] * real[:, None] + 1j * imag[:, :, None] * imag[:, None]
    is_noisy = abs(problem.values - problem.values[0]).max(axis=0) > negligible(problem)
    np.fill_diagonal(is_noisy, False)
    return np.where(is_noisy, means, noise)


def _parts_of(problem: Problem, coupled: Array, orbitals: Array) -> dict[tuple[int, int, bool], Part]:
    """Within a block, a part that is lost in noise is fitted too, so that the band covers it."""
    is_complex = bool(coupled[1][np.ix_(orbitals, orbitals)].any())
    parts: dict[tuple[int, int, bool], Part] = {}
    for a, b in combinations(range(len(orbitals)), 2):
        both = [Part(orbitals[a], orbitals[b], phase) for phase in (1, -1j)[: 1 + is_complex]]
        if any(varies(part.project(problem.values), problem) for part in both):
            parts |= {(a, b, part.is_imaginary): part for part in both}
    return parts


def _block(
    problem: Problem,
    orbitals: Array,
    parts: dict[tuple[int, int, bool], Part],
    known: Sequence[tuple[Array, BlockFit]],
    diagonal: Sequence[Any],
    settings: Settings,
) -> BlockFit:
    """A copy of a `known` block is not fitted again."""
    values = problem.values[:, orbitals[:, None], orbitals]
    for others, fit in known:
        theirs = problem.values[:, others[:, None], others]
        if theirs.shape == values.shape and abs(theirs - values).max() <= negligible(problem):
            return fit
    return fit_block(
        diagonal, {place: part.channel_of(problem) for place, part in parts.items()}, str(settings.kind)
    )


def _with_blocks(
    answer: Answer, blocks: Sequence[tuple[Array, BlockFit]], z: Array, omega: Array, eta: float
) -> Answer:
    """Put the joint fits in the place of the separate fits of their diagonal elements."""
    assert isinstance(answer.mean, MatrixDraws) and isinstance(answer.sampler, MatrixDraws)
    joined = {int(orbital) for orbitals, _ in blocks for orbital in orbitals}
    mean = MatrixFunctions(answer.mean.without(joined), [(o, fit.mean) for o, fit in blocks], None)
    sampler = MatrixFunctions(answer.sampler.without(joined), [(o, fit.draws) for o, fit in blocks], None)
    static, total_weight, near_zero = answer.static.copy(), answer.total_weight.copy(), fermi_points(z, eta)
    for orbitals, fit in blocks:
        static[orbitals, orbitals] = total_weight[orbitals, orbitals] = 0
        static[np.ix_(orbitals, orbitals)] += fit.static
        total_weight[np.ix_(orbitals, orbitals)] += fit.total_weight
    return replace(
        answer,
        values=mean(omega + 1j * eta)[0],
        static=static,
        total_weight=total_weight,
        fit=mean(z)[0],
        fermi_level=np.moveaxis(value_and_slope(np.moveaxis(mean(near_zero)[0], 0, -1), near_zero), -1, 0),
        mean=mean,
        sampler=sampler,
        doubts=answer.doubts + tuple(dict.fromkeys(doubt for _, fit in blocks for doubt in fit.doubts)),
    )
