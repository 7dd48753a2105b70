"""solid_dmft's archive: where it keeps the self-energies, and their measured tails and symmetries."""

import re
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from ...jobs.container import Block, Container
from ..hdf5 import read_value
from .diagnostics import SUFFIX
from .gf_layout import is_green_function, read_layout
from .iterations import LAST_NAME, Iterations

RESULTS = "DMFT_results"
LAST = f"{RESULTS}/{LAST_NAME}"
EVERY = f"{RESULTS}/it_*"

_FUNCTION = re.compile(
    rf"(?P<iteration>{RESULTS}/(last_iter|it_(?P<number>\d+)))/(?P<name>Sigma_freq|Gimp_freq|Gimp_time|Gimp_l)"
    r"_(?P<impurity>\d+)(/(?P<block>[^/]+))?"
)
_DIAGONAL = 1e-3  # relative; smaller off-diagonal elements spoil a moment by less than its noise


def is_solid_dmft(archive: h5py.Group) -> bool:
    return any(impurities(archive, group) for group in (LAST, *_numbered(archive).values()))


def impurities(archive: h5py.Group, iteration: str) -> list[int]:
    """The numbers of the impurities that have a self-energy in the group with the key `iteration`."""
    names = group if isinstance(group := archive.get(iteration), h5py.Group) else ()
    return sorted(int(match[1]) for name in names if (match := re.fullmatch(r"Sigma_freq_(\d+)", name)))


def iteration_groups(archive: h5py.Group, wanted: Iterations | None) -> tuple[list[str], str]:
    """The groups to read, and the one to write to.

    A range that reaches the end gives the final answer, which belongs where the post-processing looks.
    """
    wanted = wanted or Iterations(is_range=False)
    if wanted.is_last and impurities(archive, LAST):
        return [LAST], LAST
    numbered = _numbered(archive)
    stored = [f"it_{number}" for number in sorted(numbered)] + [LAST_NAME] * bool(impurities(archive, LAST))
    final = iteration_count(archive)
    if final is not None and impurities(archive, LAST):
        numbered.setdefault(final, LAST)  # only every h5_save_freq-th iteration has a group of its own
    groups = wanted.among(numbered, archive.file.filename, stored)
    reaches_end = wanted.is_range and LAST in archive and groups[-1] == numbered.get(final or 0)
    return groups, LAST if reaches_end else groups[-1]


def iteration_count(archive: h5py.Group) -> int | None:
    """The number of the iteration in ``last_iter``; None if the archive does not tell."""
    count = archive.get(f"{RESULTS}/iteration_count")
    return max(_numbered(archive), default=None) if count is None else int(read_value(count))


def name_in_iteration(key: str) -> str:
    """``Sigma_freq_0`` for ``DMFT_results/last_iter/Sigma_freq_0``. Other keys stay as they are."""
    return re.sub(rf"^{RESULTS}/(last_iter|it_\*)/", "", key)


def own_real_axis(archive: h5py.Group, iteration: str, impurity: int) -> Container | None:
    """The layout of the self-energy that the impurity's solver gave on the real axis, if it did."""
    for key in (f"{iteration}/Sigma_freq_{impurity}", f"{iteration}/Sigma_Refreq_{impurity}"):
        if is_green_function(archive.get(key)) and key + SUFFIX not in archive:
            layout = read_layout(archive[key], key)
            if all(block.meshes[0].kind == "MeshReFreq" for block in layout.blocks.values()):
                return layout
    return None


def rival_notes(archive: h5py.Group, iteration: str) -> list[str]:
    """Notes on other real-axis self-energies that solid_dmft's post-processing would prefer to ours."""
    rivals = [f"{iteration}/Sigma_maxent_{impurity}" for impurity in impurities(archive, iteration)]
    return [
        f"solid_dmft's post-processing takes {rival} in preference to Sigma_Refreq"
        for rival in rivals
        if rival in archive
    ]


def _numbered(archive: h5py.Group) -> dict[int, str]:
    names = results if isinstance(results := archive.get(RESULTS), h5py.Group) else ()
    groups = {int(name[3:]): f"{RESULTS}/{name}" for name in names if re.fullmatch(r"it_\d+", name)}
    return {number: group for number, group in groups.items() if impurities(archive, group)}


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
