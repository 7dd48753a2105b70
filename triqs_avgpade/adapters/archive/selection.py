"""From archives, a key and iterations to the functions that the user means, each with its runs."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...errors import InputError
from ...jobs.container import Container
from ...jobs.continuable import check_continuable, check_fits_in_memory
from ...jobs.real_axis import RealAxis
from ...jobs.runs import check_alike, join_runs
from ..hdf5 import reading
from ..safe_write import PathLike
from ..source import Source
from . import solid_dmft
from .gf_layout import green_function_keys, is_green_function, read_data, read_layout
from .iterations import Iterations
from .keys import (
    as_paths,
    clean_key,
    find_function,
    key_pattern,
    listing,
    matching_keys,
    real_axis_key,
    without_stars,
)
from .solid_dmft import with_solver_data

# The keys of a function's runs, and its key without the pattern, such as G_tau for run_*/G_tau.
_Keys = tuple[list[str], str]


def select(
    paths: PathLike | Sequence[PathLike],
    key: str | None,
    iteration: Any,
    axis: RealAxis,
    in_place: bool = False,
) -> Source:
    """Read the functions, unless their layout shows that they cannot be continued on `axis`.

    Without a key they are solid_dmft's self-energies, or the only function there is. `iteration` is as for
    `continue_archive`. `in_place` says that the results will go into the archive itself.
    """
    paths = as_paths(paths)
    if not paths:
        raise InputError("There is no archive to read. Give at least one.")
    sources, layouts = [], []
    for path in paths:
        with reading(path) as archive:
            sources.append(source := _located(archive, key, iteration, axis, in_place))
            layouts.append([_layouts(archive, keys) for keys in source.run_keys.values()])
        if len(source.run_keys) != len(sources[0].run_keys):
            raise InputError(f"{path} has other impurities than {paths[0]}. Leave it out, or give a key.")
    first, n_w = sources[0], sources[0].axis.size

    jobs = {}
    for name, *in_each_file in zip(first.run_keys, *layouts, strict=True):
        jobs[name] = [(path, run) for path, runs in zip(paths, in_each_file, strict=True) for run in runs]
        check_alike([(_label(path, run, paths), run) for path, run in jobs[name]])
        check_continuable(jobs[name][0][1], n_w)
    check_fits_in_memory([runs[0][1] for runs in jobs.values()], n_w, max(map(len, jobs.values())))

    containers, notes = {}, list(first.notes)
    for name, runs in jobs.items():
        labelled = [(_label(path, layout, paths), _read(path, layout)) for path, layout in runs]
        containers[name] = replace(join_runs(labelled, name), iteration=labelled[-1][1].iteration)
        if len(runs) > 1:
            notes.append(f"{len(runs)} runs: {listing([label for label, _ in labelled])}")
        notes += _offer_of_deg_shells(containers[name])
    return replace(
        first, containers=containers, notes=notes, paths=[Path(os.fsdecode(path)) for path in paths]
    )


def _located(archive: h5py.Group, key: str | None, iteration: Any, axis: RealAxis, in_place: bool) -> Source:
    """The keys that a key, a pattern or a range of iterations stands for in one archive. No data are read."""
    wanted = None if iteration is None else Iterations.parse(iteration)
    is_solid_dmft = solid_dmft.is_solid_dmft(archive)
    notes: list[str] = []
    if key is None and is_solid_dmft:
        groups, target = solid_dmft.iteration_groups(archive, wanted)
        names, axis, notes = _self_energies(archive, target, axis, in_place)
        found = _in_iterations(names, groups, target)
    else:
        key = _only_candidate(archive) if key is None else clean_key(key)
        name = solid_dmft.name_in_iteration(key)
        if is_solid_dmft and "*" not in name and (wanted is not None or "*" in key):
            found = _in_iterations([name], *solid_dmft.iteration_groups(archive, wanted or Iterations()))
        elif "*" in key and key not in archive:
            found = {key: _matching(archive, key, wanted)}
        elif wanted is None:
            found = {key: ([key], key)}
        else:
            raise InputError(
                "--iteration is for an archive of solid_dmft, or for a key with a * in place of the "
                "iteration's number, as in --key 'Sigma-*'. Give such a key, or leave it out."
            )
    run_keys = {name: keys for name, (keys, _) in found.items()}
    output_keys = {
        name: _output_key(archive, keys[0], plain, in_place) for name, (keys, plain) in found.items()
    }
    return Source({}, notes, paths=[], output_keys=output_keys, axis=axis, run_keys=run_keys)


def _in_iterations(names: list[str], groups: list[str], target: str) -> dict[str, _Keys]:
    title = groups[0] if len(groups) == 1 else solid_dmft.EVERY
    return {
        f"{title}/{name}": ([f"{group}/{name}" for group in groups], f"{target}/{name}") for name in names
    }


def _self_energies(
    archive: h5py.Group, target: str, axis: RealAxis, in_place: bool
) -> tuple[list[str], RealAxis, list[str]]:
    """The names of those to continue for solid_dmft's iteration `target`, their axis, and notes."""
    impurities = solid_dmft.impurities(archive, target)
    own = {i: layout for i in impurities if (layout := solid_dmft.own_real_axis(archive, target, i))}
    notes = solid_dmft.rival_notes(archive, target)
    if in_place and 0 < len(own) < len(impurities):
        impurities = [i for i in impurities if i not in own]
        omega = next(iter(next(iter(own.values())).blocks.values())).meshes[0].points
        assert omega is not None
        axis = RealAxis.on(omega, axis.eta)
        notes.append(
            f"kept the solver's own {', '.join(layout.name for layout in own.values())}. The other "
            f"impurities go on its mesh, {len(omega)} points from {omega[0]:g} to {omega[-1]:g}, in place of "
            "--window and --n-w, since DFTTools needs one mesh for all"
        )
    return [f"Sigma_freq_{i}" for i in impurities], axis, notes


def _matching(archive: h5py.Group, pattern: str, wanted: Iterations | None) -> _Keys:
    keys = matching_keys(archive, pattern)
    if not keys:
        find_function(archive, pattern)  # refuses, and lists the keys that there are
    if wanted is not None:
        matches = [match for key in keys if (match := key_pattern(pattern).fullmatch(key))]
        numbered = {int(match[1]): match[0] for match in matches if match[1].isdecimal()}
        if len(numbered) < sum(match[1].isdecimal() for match in matches):
            raise InputError(f"Several keys fit {pattern} for one iteration. Use one *, for its number.")
        keys = wanted.among(numbered, f"{pattern} in {archive.file.filename}")
    function, _, block = pattern.rpartition("/")
    if is_green_function(archive[keys[0]].parent) and "*" not in block:
        plain = f"{without_stars(function)}/{block}"
    else:
        plain = without_stars(pattern)
    return keys, plain


def _only_candidate(archive: h5py.Group) -> str:
    candidates, refusals = {}, []
    for key in green_function_keys(archive):
        try:
            check_continuable(layout := read_layout(archive[key], key), n_w=1)
            candidates[key] = {mesh.domain for block in layout.blocks.values() for mesh in block.meshes}
        except InputError as refusal:
            refusals.append(str(refusal))
    on_frequencies = [key for key, domains in candidates.items() if "frequency" in domains]
    if len(found := on_frequencies or list(candidates)) == 1:
        return found[0]
    name = archive.file.filename
    if candidates:
        raise InputError(f"{name} has several functions. Choose with --key: {listing(list(candidates))}.")
    reason = refusals[0] if refusals else "It has no Green's function in TRIQS's format."
    raise InputError(f"{name} has nothing to continue. {reason}")


def _layouts(archive: h5py.Group, keys: list[str]) -> list[Container]:
    return [read_layout(find_function(archive, key), key) for key in keys]


def _label(path: PathLike, layout: Container, paths: Sequence[PathLike]) -> str:
    return layout.name if len(paths) == 1 else f"{layout.name} in {os.fspath(path)}"


def _read(path: PathLike, layout: Container) -> Container:
    with reading(path) as archive:
        return with_solver_data(archive, layout.name, read_data(archive[layout.name], layout))


def _output_key(archive: h5py.Group, first_key: str, plain: str, in_place: bool) -> str:
    group = find_function(archive, first_key)
    block = next(iter(read_layout(group, first_key).blocks.values()))
    domain = next((mesh.domain for mesh in block.meshes if mesh.domain), None)
    if (
        in_place and is_green_function(group.parent) and "/" in plain
    ):  # nothing can be stored inside a BlockGf
        parent, _, block_name = plain.rpartition("/")
        return f"{real_axis_key(parent, domain)}_{block_name}"
    return real_axis_key(plain, domain)


def _offer_of_deg_shells(container: Container) -> list[str]:
    """A note that suggests ``--equivalent deg_shells``, unless solid_dmft has averaged those blocks."""
    unequal = [
        ", ".join(group)
        for group in container.deg_shells or ()
        if set(group) <= container.blocks.keys()
        and not all(np.array_equal(container.blocks[n].data, container.blocks[group[0]].data) for n in group)
    ]
    offer = f"solid_dmft has these blocks of {container.name} as equal: {'; '.join(unequal)}"
    return [f"{offer}. --equivalent deg_shells averages them"] if unequal else []
