"""Join several estimates of one function, from any source, into one container with runs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..outcome.labels import natural_order as natural_order
from .container import Block, Container, Mesh

_SAME_POINTS = 1e-6  # relative; text files print their meshes with few digits


def join_runs(runs: Sequence[tuple[str, Container]], name: str | None = None) -> Container:
    """The mean of the containers, with each as a run. They come in order, each with a label for messages."""
    if not runs:
        raise InputError("There are no runs. Give at least one function.")
    check_alike(runs)
    distinct: list[tuple[str, Container]] = []
    notes = [note for _, container in runs for note in container.notes]
    for label, container in runs:
        original = next((other for other, kept in distinct if _is_copy(container, kept)), None)
        if original is None:
            distinct.append((label, container))
        else:  # it would make the scatter look smaller than it is
            notes.append(f"{label} is a copy of {original}, and was counted once")
    first = distinct[0][1]
    blocks = {key: pooled([container.blocks[key] for _, container in distinct]) for key in first.blocks}
    name = first.name if name is None else name
    doubts = dict.fromkeys(doubt for _, container in runs for doubt in container.doubts)
    return replace(first, name=name, blocks=blocks, notes=tuple(dict.fromkeys(notes)), doubts=tuple(doubts))


def check_alike(runs: Sequence[tuple[str, Container]]) -> None:
    """Refuse runs whose blocks or meshes differ, and name one that differs from the majority."""
    groups: list[list[tuple[str, Container]]] = []
    for run in runs:
        group = next((group for group in groups if not _container_difference(run[1], group[0][1])), None)
        if group is None:
            groups.append([run])
        else:
            group.append(run)
    if len(groups) > 1:
        usual, odd, *_ = sorted(groups, key=len, reverse=True)
        raise InputError(
            f"{odd[0][0]} cannot be a run of the same function as {usual[0][0]}: it has "
            f"{_container_difference(odd[0][1], usual[0][1])}. Leave it out, or continue it on its own."
        )


def block_difference(odd: Block, usual: Block) -> str:
    """What keeps two blocks from being runs of one function, in words; empty if nothing does."""
    if odd.target_shape != usual.target_shape:
        return f"the target shape {odd.target_shape}, not {usual.target_shape}"
    return mesh_difference(odd, usual)


def mesh_difference(odd: Block, usual: Block) -> str:
    """How the meshes of two blocks differ, in words; empty if they do not."""
    odd_kinds, usual_kinds = (" × ".join(mesh.kind for mesh in block.meshes) for block in (odd, usual))
    if odd_kinds != usual_kinds:
        return f"a {odd_kinds}, not a {usual_kinds}"
    return next(filter(None, map(_axis_difference, odd.meshes, usual.meshes)), "")


def pooled(blocks: Sequence[Block]) -> Block:
    """The mean of independent estimates, with them as its runs. It keeps what all know of errors and tail."""
    if len(blocks) == 1:
        return blocks[0]

    def known(attribute: str) -> Any:
        values = [getattr(block, attribute) for block in blocks]
        if any(value is None for value in values):
            return None
        if attribute == "moments":  # the orders that all of them have
            values = [np.asarray(value)[: min(map(len, values))] for value in values]
        return np.array(np.broadcast_arrays(*values))

    def mean(attribute: str) -> Any:
        return None if (values := known(attribute)) is None else values.mean(axis=0)

    errors, covariance = known("errors"), mean("covariance")
    if errors is not None:  # a complex error holds those of the real and of the imaginary part
        real, imaginary = (np.linalg.norm(part, axis=0) / len(blocks) for part in (errors.real, errors.imag))
        errors = real + 1j * imaginary
    runs = known("data")
    return Block(
        blocks[0].meshes,
        runs.mean(axis=0),
        runs=runs,
        kind=next((block.kind for block in blocks if block.kind), None),
        kind_is_certain=all(block.kind_is_certain for block in blocks),
        errors=errors,
        covariance=None if covariance is None else covariance / len(blocks),
        static=mean("static"),
        moments=mean("moments"),
        # Values that differ from run to run are not exact, whatever each run says of its own.
        tail_is_measured=any(
            block.tail_is_measured or not np.array_equal(block.static, blocks[0].static) for block in blocks
        ),
    )


def _is_copy(first: Container, second: Container) -> bool:
    return all(np.array_equal(block.data, second.blocks[key].data) for key, block in first.blocks.items())


def _container_difference(odd: Container, usual: Container) -> str:
    if (odd.triqs_class, odd.blocks.keys()) != (usual.triqs_class, usual.blocks.keys()):
        odd_blocks, usual_blocks = (
            f"the blocks {', '.join(each.blocks)}" if each.block_names else "one function"
            for each in (odd, usual)
        )
        return f"{odd_blocks}, not {usual_blocks}"
    for key, block in odd.blocks.items():
        if difference := block_difference(block, usual.blocks[key]):
            return difference
    return ""


def _axis_difference(odd: Mesh, usual: Mesh) -> str:
    if odd.beta and usual.beta and not np.isclose(odd.beta, usual.beta, rtol=_SAME_POINTS, atol=0):
        return f"β = {odd.beta:.10g}, not {usual.beta:.10g}"
    if odd.bosonic != usual.bosonic:
        return "a bosonic mesh, not a fermionic one" if odd.bosonic else "a fermionic mesh, not a bosonic one"
    if odd.size != usual.size:
        return f"{odd.size} points on its {odd.kind}, not {usual.size}"
    pairs = [(odd.points, usual.points)]
    if odd.dlr and usual.dlr:
        pairs.append((odd.dlr.beta_omega, usual.dlr.beta_omega))
    for mine, theirs in pairs:
        if (
            mine is not None
            and theirs is not None
            and not np.allclose(mine, theirs, rtol=_SAME_POINTS, atol=0)
        ):
            return f"other points on its {odd.kind}"
    return ""
