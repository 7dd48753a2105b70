"""What a DMFT run adds to the lattice: μ, the double counting, the solver's blocks, and its own results."""

import re
from typing import Any

import h5py
import numpy as np

from ...errors import InputError
from ...lattice.material import DmftState, SolverBlock
from ...lattice.tight_binding import LARGEST_ENERGY
from ...numerics.arrays import Array, as_matrices
from ..archive.gf_layout import is_green_function, read_data, read_layout
from ..archive.solid_dmft import LAST, RESULTS
from ..hdf5 import read_value, reading
from ..safe_write import PathLike

# After solid_dmft's iteration: where scripts keep them, with `SumkDFT.save` or by hand.
_GROUPS = (RESULTS, "user_data", "dmft_output")
_MU_NAMES = ("chemical_potential_post", "chemical_potential", "mu")
_DOUBLE_COUNTING_NAMES = ("DC_pot", "dc_imp", "dc")
_LOCAL_GREEN = re.compile(r"(?i)g_?loc(?:_?iwn?)?(?:_(\d+))?")  # with the number of the impurity
_COMPARED = 64  # Matsubara frequencies of it
_PAIR = re.compile(r"\(u?'(.*)', (?:np\.int\d+\()?'?(\d+)'?\)?\)")  # (block, orbital), as Python prints it


def read_state(path: PathLike, iteration: int | None = None) -> DmftState:
    with reading(path) as archive:
        groups = (iteration_group(archive, iteration), *_GROUPS)
        if f"{groups[0]}/DC_pot_dyn" in archive:
            raise InputError(
                f"The double counting in {path} depends on the frequency, which is not supported. Continue "
                "Σ − DC_pot_dyn, and follow 'On to DFTTools' in the manual."
            )
        mu_key, counted_key = (
            next((key for group in groups for name in names if (key := f"{group}/{name}") in archive), None)
            for names in (_MU_NAMES, _DOUBLE_COUNTING_NAMES)
        )
        mu, counted = (key and read_value(archive[key]) for key in (mu_key, counted_key))
        if not (isinstance(mu, int | float) and abs(mu) <= LARGEST_ENERGY):
            mu, mu_key = None, None
        if not (isinstance(counted, list) and all(isinstance(shell, dict) for shell in counted)):
            counted, counted_key = None, None
        mu_key, counted_key = (key and key.removeprefix(f"{RESULTS}/") for key in (mu_key, counted_key))
        return DmftState(
            mu,
            mu_key,
            counted,
            counted_key,
            _solver_blocks(archive),
            _occupations(archive, groups[0]),
            _local_green(archive, groups) if groups[0] not in archive else {},
            _weiss_field(archive, groups[0]),
            _rotation_doubts(archive, iteration),
        )


def _occupations(archive: h5py.Group, group: str) -> list[dict[tuple[int, str], Array]]:
    found = []
    for name in ("dens_mat_pre", "dens_mat_post"):
        stored = optional(archive, f"{group}/{name}")
        if isinstance(stored, list) and all(isinstance(blocks, dict) for blocks in stored):
            entries = (
                ((number, name), np.atleast_2d(each))
                for number, blocks in enumerate(stored)
                for name, each in blocks.items()
            )
            found.append(
                {key: each for key, each in entries if each.dtype.kind in "fc" and np.isfinite(each).all()}
            )
    return found


def _local_green(archive: h5py.Group, groups: tuple[str, ...]) -> dict[tuple[int, str], tuple[Array, Array]]:
    """A script's G_loc: one function, a list of them, or one for each impurity with its number in the key."""
    found: dict[tuple[int, str], tuple[Array, Array]] = {}
    for group in (node for key in (*groups, "/") if isinstance(node := archive.get(key), h5py.Group)):
        for name, match in ((name, match) for name in group if (match := _LOCAL_GREEN.fullmatch(name))):
            node = group[name]
            is_list = (
                isinstance(node, h5py.Group) and all(map(str.isdecimal, node)) and not is_green_function(node)
            )
            for number, each in node.items() if is_list else [(match[1] or 0, node)]:
                for block, (z, values) in _on_matsubara_axis(each).items():
                    found.setdefault((int(number), block), (z[:_COMPARED], values[:_COMPARED]))
    return found


def _weiss_field(archive: h5py.Group, group: str) -> dict[str, tuple[complex, Array]]:
    """Unless the run is magnetic, solid_dmft averages G₀ over the spins, and it tells nothing of a field."""
    is_magnetic = optional(archive, "DMFT_input/general_params/magnetic")
    blocks = _on_matsubara_axis(archive.get(f"{group}/G0_freq_0")) if is_magnetic else {}
    return {name: (z[-1], values[-1]) for name, (z, values) in blocks.items()}


def _on_matsubara_axis(node: Any) -> dict[str, tuple[Array, Array]]:
    """For each block the positive iωₙ, and the matrices there. Empty if `node` is no such function."""
    if not is_green_function(node):
        return {}
    layout = read_layout(node, node.name)
    if any([mesh.kind for mesh in block.meshes] != ["MeshImFreq"] for block in layout.blocks.values()):
        return {}
    found = {}
    for name, block in read_data(node, layout).blocks.items():
        z = np.asarray(block.meshes[0].points)
        if np.isfinite(block.data).all():
            found[name] = z[z.imag > 0], as_matrices(block.data)[z.imag > 0]
    return found


def _rotation_doubts(archive: h5py.Group, iteration: int | None) -> list[str]:
    is_earlier = iteration not in (None, optional(archive, f"{RESULTS}/iteration_count"))
    if is_earlier and has_own_rotation(archive) and f"{RESULTS}/it_{iteration}/dft_input" in archive:
        return [
            f"with set_rot, a charge self-consistent run keeps only its last rotation, and that of iteration "
            f"{iteration} may have been another; take the last iteration"
        ]
    return []


def has_own_rotation(archive: h5py.Group) -> bool:
    """With set_rot, solid_dmft turns the rotations on and replaces them, but leaves dft_input as it is."""
    return optional(archive, "DMFT_input/general_params/set_rot") in ("hloc", "den")


def iteration_group(archive: h5py.Group, iteration: int | None) -> str:
    """The key of an iteration's group. solid_dmft numbers only every h5_save_freq-th iteration."""
    numbered = f"{RESULTS}/it_{iteration}"
    if numbered in archive:
        return numbered
    if (
        iteration is None
        or LAST not in archive
        or iteration == optional(archive, f"{RESULTS}/iteration_count")
    ):
        return LAST
    raise InputError(
        f"{archive.file.filename} holds no μ and no double counting of iteration {iteration}. End at an "
        "iteration that it has stored, or give --lattice the archive of that run."
    )


def solid_dmft_field(archive: h5py.Group, iteration: int | None) -> float:
    """The magnetic field in this iteration, which ends after `h_field_it` iterations.

    "Never" is −1 since solid_dmft 3.3, and was 0 before.
    """
    field, last = (
        optional(archive, f"DMFT_input/general_params/{name}") for name in ("h_field", "h_field_it")
    )
    version = re.match(r"(\d+)\.(\d+)", str(optional(archive, "DMFT_input/version/solid_dmft_version")))
    is_new = (
        tuple(map(int, version.groups())) >= (3, 3) if version else "DMFT_input/solver_params/0" in archive
    )
    iteration = iteration or optional(archive, f"{RESULTS}/iteration_count") or 1
    has_ended = last is not None and (0 if is_new else 1) <= last < iteration
    return 0.0 if not field or has_ended else float(field)


def optional(group: h5py.Group, key: str) -> Any:
    """The value at `key`; None if it is missing, or is the word that stands for None in an archive."""
    value = read_value(group[key]) if key in group else None
    return None if isinstance(value, str) and value.lower() == "none" else value


def of_block_structure(archive: h5py.Group, name: str) -> Any:
    """An entry of DFTTools' `BlockStructure`, wherever solid_dmft or a script has stored that."""
    keys = (f"{group}/block_structure" for group in ("DMFT_input", *_GROUPS))
    return next((optional(archive, f"{key}/{name}") for key in keys if key in archive), None)


def _solver_blocks(archive: h5py.Group) -> list[dict[str, SolverBlock]] | None:
    mappings = of_block_structure(archive, "solver_to_sumk")
    return mappings and [_of_impurity(number, mapping) for number, mapping in enumerate(mappings)]


def _of_impurity(impurity: int, mapping: dict[str, str]) -> dict[str, SolverBlock]:
    """The solver's blocks, from DFTTools' `mapping` of (block, orbital) to (spin, orbital of the shell)."""
    rows: dict[str, list[tuple[int, str, int]]] = {}
    for solver, shell in mapping.items():
        here, there = _PAIR.fullmatch(solver), _PAIR.fullmatch(shell)
        if here is None or there is None:
            raise InputError(
                f"The archive's block structure maps {solver!r:.60} to {shell!r:.60}, which is not "
                "supported. Follow 'On to DFTTools' in the manual."
            )
        rows.setdefault(here[1], []).append((int(here[2]), there[1], int(there[2])))
    return {
        name: SolverBlock(impurity, each[0][1], tuple(orbital for *_, orbital in sorted(each)), name)
        for name, each in rows.items()
    }
