"""What a DMFT run adds to the lattice: μ, the double counting, and where the solver's blocks lie."""

import re
from typing import Any

import h5py

from ...errors import InputError
from ...lattice.material import DmftState, SolverBlock
from ..archive.solid_dmft import LAST, RESULTS
from ..hdf5 import read_value, reading
from ..safe_write import PathLike

# After solid_dmft's iteration: where scripts keep them, with `SumkDFT.save` or by hand.
_GROUPS = (RESULTS, "user_data", "dmft_output")
_MU_NAMES = ("chemical_potential_post", "chemical_potential", "mu")
_DOUBLE_COUNTING_NAMES = ("DC_pot", "dc_imp", "dc")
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
        if not isinstance(mu, int | float):
            mu, mu_key = None, None
        if not (isinstance(counted, list) and all(isinstance(shell, dict) for shell in counted)):
            counted, counted_key = None, None
        mu_key, counted_key = (key and key.removeprefix(f"{RESULTS}/") for key in (mu_key, counted_key))
        return DmftState(mu, mu_key, counted, counted_key, _solver_blocks(archive))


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
    """The magnetic field in this iteration. It ends after `h_field_it` iterations, if that is above 0."""
    field, last = (
        optional(archive, f"DMFT_input/general_params/{name}") for name in ("h_field", "h_field_it")
    )
    iteration = iteration or optional(archive, f"{RESULTS}/iteration_count") or 0
    return 0.0 if not field or 0 < (last or 0) < iteration else float(field)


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
        name: SolverBlock(impurity, each[0][1], tuple(orbital for *_, orbital in sorted(each)))
        for name, each in rows.items()
    }
