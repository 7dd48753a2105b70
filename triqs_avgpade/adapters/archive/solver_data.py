"""What solid_dmft stores about a function beside its values: the measured tail, and the symmetries."""

import re
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from ...jobs.container import Block, Container
from ..hdf5 import read_value
from .solid_dmft import RESULTS, iteration_count

_FUNCTION = re.compile(
    rf"(?P<iteration>{RESULTS}/(last_iter|it_(?P<number>\d+)))/(?P<name>Sigma_freq|Gimp_freq|Gimp_time|Gimp_l)"
    r"_(?P<impurity>\d+)(/(?P<block>[^/]+))?"
)
_DIAGONAL = 1e-3  # relative; smaller off-diagonal elements spoil a moment by less than its noise


def with_solver_data(archive: h5py.Group, key: str, container: Container) -> Container:
    """Add the measured tail and the symmetries, if `key` is one of solid_dmft's functions."""
    match = _FUNCTION.fullmatch(key)
    if match is None:
        return container
    iteration, function, impurity = archive[match["iteration"]], match["name"], int(match["impurity"])
    blocks = {}
    for name, block in container.blocks.items():
        owner = _original(iteration, function, impurity, match["block"] or name, block)
        if function == "Sigma_freq" and _is_magnetic_ctseg(archive, owner[0]):
            blocks[name] = block  # its Hartree term is built from the occupation of the wrong spin
        elif function == "Sigma_freq":
            hartree, tail = (
                _stored(iteration, entry, *owner) for entry in ("Sigma_Hartree", "Sigma_moments")
            )
            blocks[name] = _with_self_energy_tail(block, hartree, tail)
        else:
            blocks[name] = _with_tail(
                block, None, _orders(_stored(iteration, "G_moments", *owner), block)[1:]
            )
    is_known = any(block.tail_is_measured for block in blocks.values())
    notes = ("the tail that the solver measured was read from the archive",) if is_known else ()
    container = replace(
        container,
        blocks=blocks,
        notes=notes,
        deg_shells=_deg_shells(archive, impurity),
        impurity=impurity,
        iteration=int(match["number"]) if match["number"] else iteration_count(archive),
    )
    return container.with_kind("self_energy" if function == "Sigma_freq" else "green")


def _is_magnetic_ctseg(archive: h5py.Group, impurity: int) -> bool:
    """Since solid_dmft 3.3 each solver lists its impurities, unless it has them all."""
    inputs = archive.get("DMFT_input", {})
    magnetic, only, solvers = (
        read_value(inputs[key]) if key in inputs else None
        for key in ("general_params/magnetic", "general_params/solver_type", "solver_params")
    )
    for solver in solvers if isinstance(solvers, list) else ():
        own = solver.get("idx_impurities")
        if isinstance(own, str | None) or impurity in own:
            only = solver.get("type")
    return bool(magnetic) and only == "ctseg"


def _original(
    iteration: h5py.Group, function: str, impurity: int, name: str, block: Block
) -> tuple[int, str]:
    """The impurity and the block whose stored moments belong to this block.

    In an antiferromagnet solid_dmft copies an earlier impurity, and swaps the spins of all but its tail.
    """
    flipped = name.replace("up", "down") if "up" in name else name.replace("down", "up")
    for earlier in range(impurity):
        for candidate in (name, flipped):
            data = iteration.get(f"{function}_{earlier}/{candidate}/data")
            if isinstance(data, h5py.Dataset) and np.array_equal(read_value(data), block.data):
                return earlier, candidate
    return impurity, name


def _stored(iteration: h5py.Group, entry: str, impurity: int, name: str) -> Any:
    node = iteration.get(f"{entry}_{impurity}")
    return read_value(node[name]) if isinstance(node, h5py.Group) and name in node else None


def _orders(tail: Any, block: Block) -> list[Any]:
    """The coefficients of 1, 1/z, …; none if the entry is not a tail of this block, as when it is None."""
    tail = np.asarray(tail)
    fits = tail.dtype.kind in "fc" and tail.ndim > 0 and tail.shape[1:] == block.target_shape
    return list(tail) if fits and np.isfinite(tail).all() else []


def _with_self_energy_tail(block: Block, hartree: Any, tail: Any) -> Block:
    orders = _orders(tail, block)
    static = next(iter(_orders([hartree], block) + orders), None)
    if static is not None and abs(np.triu(np.atleast_2d(static), 1)).max() > _DIAGONAL * abs(static).max():
        orders = []  # CT-HYB's 1/z term squares the static part element by element
    return _with_tail(block, static, orders[1:])


def _with_tail(block: Block, static: Any, moments: list[Any]) -> Block:
    is_known = static is not None or bool(moments)
    return replace(block, static=static, moments=moments or None, tail_is_measured=is_known)


def _deg_shells(archive: h5py.Group, impurity: int) -> tuple[tuple[str, ...], ...]:
    """The groups of blocks that ``deg_shells`` declares equal, without those that need a rotation.

    DFTTools stores a group as a list of names, or as a dict from each name to its transformation.
    """
    node = archive.get(f"DMFT_input/deg_shells/{impurity}")
    groups = []
    for group in read_value(node) if isinstance(node, h5py.Group) else ():
        if isinstance(group, dict):
            group = [
                name for name, (unitary, transposed) in group.items() if _is_trivial(unitary, transposed)
            ]
        groups.append(tuple(map(str, group)))
    return tuple(group for group in groups if len(group) > 1)


def _is_trivial(unitary: Any, transposed: Any) -> bool:
    """Whether the transformation leaves a block as it is. A common phase does."""
    unitary = np.atleast_2d(unitary)
    return len(unitary) == 1 or (
        not transposed and np.allclose(unitary, unitary[0, 0] * np.eye(len(unitary)))
    )
