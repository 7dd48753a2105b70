"""Where solid_dmft keeps the self-energies in its archive, and what it knows about them."""

import re
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from ..container import LONE_BLOCK, Block, Container
from ..hdf5 import read_value
from .diagnostics import SUFFIX
from .gf_layout import is_green_function, read_layout
from .iterations import Iterations

RESULTS = "DMFT_results"
LAST = f"{RESULTS}/last_iter"
EVERY = f"{RESULTS}/it_*"

_FUNCTION = re.compile(
    rf"(?P<iteration>{RESULTS}/(last_iter|it_\d+))/(?P<name>Sigma_freq|Gimp_freq|Gimp_time|Gimp_l)"
    r"_(?P<impurity>\d+)(/(?P<block>[^/]+))?"
)
_DIAGONAL = 1e-3  # relative; smaller off-diagonal elements spoil a moment by less than its noise


def is_solid_dmft(archive: h5py.Group) -> bool:
    return any(impurities(archive, group) for group in (LAST, *_numbered(archive).values()))


def impurities(archive: h5py.Group, iteration: str) -> list[int]:
    names = group if isinstance(group := archive.get(iteration), h5py.Group) else ()
    return sorted(int(match[1]) for name in names if (match := re.fullmatch(r"Sigma_freq_(\d+)", name)))


def iteration_groups(archive: h5py.Group, wanted: Iterations | None) -> tuple[list[str], str]:
    """The groups to read, and the one to write to.

    A range that reaches the end gives the final answer, which belongs where the post-processing looks.
    """
    if wanted is None and impurities(archive, LAST):
        return [LAST], LAST
    numbered = _numbered(archive)
    stored = [f"it_{number}" for number in sorted(numbered)] + ["last_iter"] * (LAST in archive)
    count = archive.get(f"{RESULTS}/iteration_count")
    final = max(numbered, default=None) if count is None else int(read_value(count))
    if final is not None and impurities(archive, LAST):
        numbered.setdefault(final, LAST)  # only every h5_save_freq-th iteration has a group of its own
    if wanted is None:
        wanted = Iterations(max(numbered), max(numbered), is_range=False)
    groups = wanted.among(numbered, archive.file.filename, stored)
    reaches_end = wanted.is_range and LAST in archive and groups[-1] == numbered.get(final or 0)
    return groups, LAST if reaches_end else groups[-1]


def name_in_iteration(key: str) -> str:
    """``Sigma_freq_0`` for ``DMFT_results/last_iter/Sigma_freq_0``. Other keys stay as they are."""
    return re.sub(rf"^{RESULTS}/(last_iter|it_\*)/", "", key)


def own_real_axis(archive: h5py.Group, iteration: str, impurity: int) -> Container | None:
    """The layout of the self-energy that the impurity's solver gave on the real axis, if it did."""
    for key in (f"{iteration}/Sigma_freq_{impurity}", f"{iteration}/Sigma_Refreq_{impurity}"):
        if is_green_function(archive.get(key)) and key + SUFFIX not in archive:
            layout = read_layout(archive[key], key)
            if all(block.meshes[0].is_real_frequency for block in layout.blocks.values()):
                return layout
    return None


def rival_notes(archive: h5py.Group, iteration: str) -> list[str]:
    """What would keep solid_dmft's post-processing from using the continued self-energies."""
    rivals = [f"{iteration}/Sigma_maxent_{impurity}" for impurity in impurities(archive, iteration)]
    return [
        f"solid_dmft's post-processing takes {rival} in preference to Sigma_Refreq"
        for rival in rivals
        if rival in archive
    ]


def with_solver_data(archive: h5py.Group, key: str, container: Container) -> Container:
    """Add the measured tail and the symmetries, if `key` is one of solid_dmft's functions."""
    match = _FUNCTION.fullmatch(key)
    if match is None:
        return container

    def stored(name: str) -> dict[str, Any]:
        node = archive.get(f"{match['iteration']}/{name}_{match['impurity']}")
        by_block = read_value(node) if isinstance(node, h5py.Group) else {}
        if not isinstance(by_block, dict):
            return {}
        return {LONE_BLOCK: by_block.get(match["block"])} if match["block"] else by_block

    if match["name"] == "Sigma_freq":
        hartree, tails = stored("Sigma_Hartree"), stored("Sigma_moments")
        blocks = {
            name: _with_self_energy_tail(block, hartree.get(name), tails.get(name))
            for name, block in container.blocks.items()
        }
    else:
        tails = stored("G_moments")
        blocks = {
            name: _with_tail(block, None, _orders(tails.get(name), block)[1:])
            for name, block in container.blocks.items()
        }
    used = {
        what: None
        for block in blocks.values()
        for what, value in (("Hartree term", block.static), ("moments", block.moments))
        if value is not None
    }
    notes = (f"with the {' and the '.join(used)} that the solver measured",) if used else ()
    return replace(container, blocks=blocks, notes=notes, deg_shells=_deg_shells(archive, match["impurity"]))


def _numbered(archive: h5py.Group) -> dict[int, str]:
    names = results if isinstance(results := archive.get(RESULTS), h5py.Group) else ()
    groups = {int(name[3:]): f"{RESULTS}/{name}" for name in names if re.fullmatch(r"it_\d+", name)}
    return {number: group for number, group in groups.items() if impurities(archive, group)}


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


def _deg_shells(archive: h5py.Group, impurity: str) -> tuple[tuple[str, ...], ...]:
    """DFTTools lists the equal blocks, or maps each to the transformation that makes them equal."""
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


def self_energy_keys(archive: h5py.Group, iteration: int | None) -> list[str]:
    (group,), _ = iteration_groups(archive, None if iteration is None else Iterations.parse(iteration))
    return [f"{group}/Sigma_freq_{i}" for i in impurities(archive, group)]


def notes(archive: h5py.Group, keys: list[str]) -> list[str]:
    return rival_notes(archive, keys[0].rpartition("/")[0])
