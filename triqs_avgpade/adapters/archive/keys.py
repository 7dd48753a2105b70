"""Keys in an archive: finding the one to read, and making sure that the one to write is free."""

import difflib
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py

from ...errors import InputError
from ...jobs.container import Domain
from ...jobs.responses import response_key
from ...jobs.runs import natural_order
from ..hdf5 import is_hdf5, reading
from ..safe_write import PathLike, check_writable
from .diagnostics import SUFFIX
from .gf_layout import green_function_keys, is_green_function

MOST_LISTED = 30


def clean_key(key: str) -> str:
    """The key without spare slashes, so that two spellings of it compare equal."""
    parts = [part for part in key.split("/") if part not in ("", ".")]
    if not parts:
        raise InputError(f"{key!r} is not a key. Give a name such as Sigma_w, or a path such as run/Sigma_w.")
    return "/".join(parts)


def real_axis_key(key: str, domain: Domain | None = "frequency") -> str:
    """The usual name for `key` on the real axis: S_iw gives S_w, and Sigma_freq_0 Sigma_Refreq_0."""
    solid_dmft, triqs = ("freq", "iwn?") if domain == "frequency" else ("(?:time|l)", "(?:tau|l)")
    for pattern, replacement in (
        (rf"_{solid_dmft}(_\d+)$", r"_Refreq\1"),
        (rf"_{triqs}(?=(_[^/]*)?$)", "_w"),
    ):
        if re.search(pattern, key):
            return re.sub(pattern, replacement, key, count=1)
    return f"{key}_w"


def chosen_output_keys(
    defaults: dict[str, str], output_key: str | None, response: Any = None
) -> dict[str, str]:
    """The key to write for each input key: the user's `output_key`, or else its entry in `defaults`.

    A default gains the name of the `response`, if one was asked for.
    """
    if output_key is None:
        return {name: response_key(key, response) for name, key in defaults.items()}
    if len(defaults) > 1:
        raise InputError("--output-key names one function, but there are several impurities. Add --key.")
    return dict.fromkeys(defaults, clean_key(output_key))


def key_pattern(key: str) -> re.Pattern[str]:
    """A * stands for any text within one part of the key. Nothing else is special."""
    return re.compile("([^/]*?)".join(map(re.escape, re.split(r"\*+", key))))


def without_stars(key: str) -> str:
    """The key without its wildcards: G_tau for run_*/G_tau, and Sigma for Sigma-*."""
    *groups, last = key.split("/")
    parts = [part for part in groups if "*" not in part] + [re.sub(r"[-_.]?\*", "", last).strip("-_.")]
    return "/".join(filter(None, parts)) or "runs"


def matching_keys(archive: h5py.Group, pattern: str) -> list[str]:
    """The Green's functions and blocks that fit the pattern, in natural order, but not our own results."""
    keys = [""]
    for part in map(key_pattern, pattern.split("/")):
        groups = [(key, node) for key in keys if isinstance(node := archive.get(key or "."), h5py.Group)]
        keys = [f"{key}{name}/" for key, node in groups for name in node if part.fullmatch(name)]
    keys = [key.removesuffix("/") for key in keys]
    found = [key for key in keys if is_green_function(archive.get(key)) and not _is_result(archive, key)]
    return sorted(found, key=natural_order)


def listing(keys: Sequence[str]) -> str:
    rest = f", and {len(keys) - MOST_LISTED} more (see 'triqs-avgpade inspect')"
    return ", ".join(keys[:MOST_LISTED]) + (rest if len(keys) > MOST_LISTED else "")


def find_function(archive: h5py.Group, key: str) -> h5py.Group:
    """The group of the Green's function at `key`. A wrong key is answered with the right ones."""
    if is_green_function(node := archive.get(key)):
        return node
    problem = f"{archive.file.filename} has no " + ("key" if node is None else "Green's function at")
    keys = green_function_keys(archive)
    if not keys:
        raise InputError(f"{problem} {key!r}, and no Green's function in TRIQS's format at all.")
    if len(keys) > MOST_LISTED:
        keys = difflib.get_close_matches(key, keys, n=len(keys), cutoff=0)
    raise InputError(f"{problem} {key!r}. Its Green's functions are: {listing(keys)}.")


def check_free(archive: h5py.Group, key: str, force: bool) -> None:
    """Refuse a key whose writing would destroy something that the user did not ask to replace."""
    for parent in map(str, list(Path(key).parents)[:-1]):
        node = archive.get(parent)
        if isinstance(node, h5py.Dataset) or is_green_function(node):
            raise InputError(f"{key} would lie inside {parent}, which is not a plain group. Use another key.")
    node = archive.get(key)
    if isinstance(node, h5py.Group) and not is_green_function(node):
        raise InputError(
            f"{key} is a group of other data, which even --force does not replace. Use another key."
        )
    for taken in (key, key + SUFFIX):
        if taken in archive and not force:
            raise InputError(
                f"The output already has {taken}. Use another key or file, or replace it with --force."
            )


def make_room(archive: h5py.Group, key: str, force: bool) -> None:
    """Delete the function at `key` and its diagnostics, which would seem to describe the new one."""
    check_free(archive, key, force)
    for taken in (key, key + SUFFIX):
        if taken in archive:
            del archive[taken]


def check_output(
    sources: PathLike | Sequence[PathLike],
    output: PathLike,
    output_keys: dict[str, str],
    force: bool,
    room: int = 0,
) -> None:
    """Refuse now what writing would refuse after the work. `output_keys` has one for each input key.

    The results will take `room` bytes.
    """
    adding = Path(output).is_file() and is_hdf5(output)
    check_writable(output, may_exist=adding or force, keep_content=adding, room=room)
    if not adding:
        return
    with reading(output) as archive:
        inputs = []
        if is_among(output, sources):
            inputs = [found for key in output_keys for found in (key, *matching_keys(archive, key))]
        for key in output_keys.values():
            if any(f"{read}/".startswith(f"{key}/") for read in inputs):
                raise InputError(f"Writing to {key} would replace the input. Use another output key.")
            check_free(archive, key, force)


def as_paths(paths: PathLike | Sequence[PathLike]) -> list[PathLike]:
    return [paths] if isinstance(paths, str | bytes | os.PathLike) else list(paths)


def is_among(path: PathLike, others: PathLike | Sequence[PathLike]) -> bool:
    """Whether `path` is one of these files, under whatever name."""
    existing = filter(os.path.exists, as_paths(others))
    return os.path.exists(path) and any(os.path.samefile(path, other) for other in existing)


def _is_result(archive: h5py.Group, key: str) -> bool:
    return any(name + SUFFIX in archive for name in (key, key.rpartition("/")[0]))
