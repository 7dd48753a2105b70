"""From archives, a key and iterations to the functions that the user means, each with its runs."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import h5py
import numpy as np

from ...errors import InputError
from ...jobs.container import Container, continued_axis
from ...jobs.continuable import check_continuable, check_fits_in_memory
from ...jobs.real_axis import RealAxis
from ...jobs.runs import check_alike, join_runs
from ..hdf5 import reading
from ..safe_write import PathLike
from .gf_layout import read_data, read_layout
from .keys import as_paths, find_function, listing, real_axis_key
from .request import Request, find_request
from .solver_data import with_solver_data


@dataclass(frozen=True)
class Selection:
    """The functions by key, where each goes by default, the grid, and what the user should be told."""

    containers: dict[str, Container]
    output_keys: dict[str, str]
    axis: RealAxis
    notes: list[str] = field(default_factory=list)


def select(
    paths: PathLike | Sequence[PathLike],
    key: str | None,
    iteration: Any,
    axis: RealAxis,
    in_place: bool = False,
) -> Selection:
    """Read the functions, unless their layout shows that they cannot be continued on `axis`.

    Without a key they are solid_dmft's self-energies, or the only function there is. `in_place` says that
    the results will go into the archive itself.
    """
    paths = as_paths(paths)
    if not paths:
        raise InputError("There is no archive to read. Give at least one.")
    requests, layouts = [], []
    for path in paths:
        with reading(path) as archive:
            requests.append(request := find_request(archive, key, iteration, in_place))
            layouts.append({name: _layouts(archive, keys) for name, keys in request.run_keys.items()})
        if len(request.run_keys) != len(requests[0].run_keys):
            raise InputError(f"{path} has other impurities than {paths[0]}. Leave it out, or give a key.")
    first = requests[0]
    if first.omega is not None:
        axis = RealAxis.on(first.omega, axis.eta)

    jobs = {}
    for name, *in_each_file in zip(first.run_keys, *(each.values() for each in layouts), strict=True):
        jobs[name] = [(path, run) for path, runs in zip(paths, in_each_file, strict=True) for run in runs]
        check_alike([(_label(path, run, paths), run) for path, run in jobs[name]])
        check_continuable(jobs[name][0][1], axis.size)
    check_fits_in_memory([runs[0][1] for runs in jobs.values()], axis.size, max(map(len, jobs.values())))

    containers, notes = {}, list(first.notes)
    for name, runs in jobs.items():
        labelled = [(_label(path, layout, paths), _read(path, layout)) for path, layout in runs]
        containers[name] = replace(join_runs(labelled, name), iteration=labelled[-1][1].iteration)
        if len(runs) > 1:
            notes.append(f"{len(runs)} runs: {listing([label for label, _ in labelled])}")
        notes += _offer_of_deg_shells(containers[name])
    output_keys = {name: _output_key(first, name, containers[name], in_place) for name in containers}
    return Selection(containers, output_keys, axis, notes)


def _layouts(archive: h5py.Group, keys: list[str]) -> list[Container]:
    return [read_layout(find_function(archive, key), key) for key in keys]


def _label(path: PathLike, layout: Container, paths: Sequence[PathLike]) -> str:
    return layout.name if len(paths) == 1 else f"{layout.name} in {os.fspath(path)}"


def _read(path: PathLike, layout: Container) -> Container:
    with reading(path) as archive:
        return with_solver_data(archive, layout.name, read_data(archive[layout.name], layout))


def _output_key(request: Request, name: str, container: Container, in_place: bool) -> str:
    block = next(iter(container.blocks.values()))
    domain, key = block.meshes[continued_axis(block)].domain, request.plain_keys[name]
    if in_place and request.is_block and "/" in key:  # nothing can be stored inside the BlockGf itself
        parent, _, block_name = key.rpartition("/")
        return f"{real_axis_key(parent, domain)}_{block_name}"
    return real_axis_key(key, domain)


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
