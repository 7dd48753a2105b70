"""From the input file and the options to the functions that the user means."""

from argparse import Namespace
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py

from ..adapters.archive import solid_dmft
from ..adapters.archive.functions import read_continuable
from ..adapters.archive.gf_layout import green_function_keys, read_layout
from ..adapters.archive.keys import clean_key, listing
from ..adapters.blockwise import check_continuable
from ..adapters.container import Container
from ..adapters.hdf5 import check_readable, is_hdf5, reading
from ..adapters.text import read_text
from ..errors import InputError

ARCHIVE_SUFFIXES = (".h5", ".hdf5", ".hdf")


@dataclass(frozen=True)
class Source:
    """The functions by key, the settings that the file implies, and what the user should be told."""

    containers: dict[str, Container]
    is_archive: bool
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def is_archive(path: Path) -> bool:
    """A file that is named like an archive counts as one, so that a broken one is not read as text."""
    check_readable(path)
    return is_hdf5(path) or path.suffix.lower() in ARCHIVE_SUFFIXES


def read_source(arguments: Namespace, n_w: int) -> Source:
    path = arguments.input
    if not is_archive(path):
        _refuse_options(
            arguments, ("key", "iteration", "in_place"), f"archives, and {path} is not an HDF5 file"
        )
        text = read_text(path, arguments.columns)
        return Source({"gf": text.container}, False, {"errors": text.errors}, text.notes)

    with reading(path) as archive:
        _refuse_options(arguments, ("columns",), f"text, and {path} is an archive")
        settings, notes = {}, []
        if arguments.key is None and solid_dmft.is_solid_dmft(archive):
            keys = solid_dmft.self_energy_keys(archive, arguments.iteration)
            settings, notes = {"kind": "self_energy"}, solid_dmft.notes(archive, keys)
        else:
            _refuse_options(arguments, ("iteration",), "an archive of solid_dmft, with no --key")
            keys = [_only_candidate(archive) if arguments.key is None else clean_key(arguments.key)]
    return Source({key: read_continuable(path, key, n_w) for key in keys}, True, settings, notes)


def _refuse_options(arguments: Namespace, names: tuple[str, ...], purpose: str) -> None:
    for name in names:
        if getattr(arguments, name) is not None and getattr(arguments, name) is not False:
            raise InputError(f"--{name.replace('_', '-')} is for {purpose}. Leave it out.")


def _only_candidate(archive: h5py.Group) -> str:
    candidates, refusals = [], []
    for key in green_function_keys(archive):
        try:
            check_continuable(read_layout(archive[key], key), n_w=1)
            candidates.append(key)
        except InputError as refusal:
            refusals.append(str(refusal))
    if len(candidates) == 1:
        return candidates[0]
    name = archive.file.filename
    if candidates:
        raise InputError(f"{name} has several Matsubara functions. Choose with --key: {listing(candidates)}.")
    reason = refusals[0] if refusals else "It has no Green's function in TRIQS's format."
    raise InputError(f"{name} has nothing to continue. {reason}")
