"""Keys in an archive: finding the one to read, and making sure that the one to write is free."""

import difflib
import os
import re
from collections.abc import Sequence
from pathlib import Path

import h5py

from ...errors import InputError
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


def real_axis_key(key: str) -> str:
    """The usual name for `key` on the real axis: S_iw gives S_w, and Sigma_freq_0 Sigma_Refreq_0."""
    for pattern, replacement in ((r"_freq(_\d+)$", r"_Refreq\1"), (r"_iwn?(?=(_[^/]*)?$)", "_w")):
        if re.search(pattern, key):
            return re.sub(pattern, replacement, key, count=1)
    return f"{key}_w"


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
    """Free `key`. Old diagnostics go with the old function, or they would seem to describe the new one."""
    check_free(archive, key, force)
    for taken in (key, key + SUFFIX):
        if taken in archive:
            del archive[taken]


def check_output(source: PathLike, output: PathLike, output_keys: dict[str, str], force: bool) -> None:
    """Refuse now what writing would refuse after the work. `output_keys` has one for each input key."""
    adding = Path(output).is_file() and is_hdf5(output)
    check_writable(output, may_exist=adding or force)
    if not adding:
        return
    with reading(output) as archive:
        for key in output_keys.values():
            if os.path.samefile(source, output) and any(
                f"{read}/".startswith(f"{key}/") for read in output_keys
            ):
                raise InputError(f"Writing to {key} would replace the input. Use another output key.")
            check_free(archive, key, force)
