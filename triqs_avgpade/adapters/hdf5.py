"""Open HDF5 files with clear messages, and store Python values the way TRIQS's ``HDFArchive`` does."""

import errno
import io
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import h5py
import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array
from .safe_write import DeferredErrorFile, PathLike, in_use, locks_demanded, replacing

# What h5py raises when a file's inside is not what its outside promised.
DAMAGE = (OSError, LookupError, RuntimeError, TypeError, ValueError)
_LEAST_COMPRESSED = 6000  # bytes; the index of a compressed array takes about half as many
_CHUNK = 1 << 20  # bytes


def is_hdf5(path: PathLike) -> bool:
    """Whether the file carries HDF5's signature. Unlike ``h5py.is_hdf5``, this needs no lock."""
    with open(path, "rb") as file:
        for offset in (0, *(512 << doubling for doubling in range(12))):  # behind a user block, if any
            file.seek(offset)
            if file.read(8) == b"\x89HDF\r\n\x1a\n":
                return True
    return False


def check_readable(path: PathLike) -> None:
    """Refuse a path that is missing, is no regular file, or may not be read."""
    if not os.path.exists(path):
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    if not os.path.isfile(path):
        raise InputError(f"{path} is not a regular file. Give an archive or a text file.")
    if not os.access(path, os.R_OK):
        raise InputError(f"You may not read {path}. Check its permissions.")


@contextmanager
def reading(path: PathLike) -> Iterator[h5py.File]:
    """Open an archive for reading, and turn every way in which that fails into an `InputError`."""
    check_readable(path)
    if not is_hdf5(path):
        what = "is empty" if os.path.getsize(path) == 0 else "is not an HDF5 file"
        raise InputError(f"{path} {what}. Give an archive that TRIQS's HDFArchive wrote.")
    try:
        with _open_to_read(path) as file:
            yield file
    except InputError:
        raise
    except DAMAGE as error:
        if getattr(error, "errno", None) == errno.EAGAIN or re.search(
            "already open|locking flag", str(error)
        ):
            raise in_use(path) from error
        if _is_lock_failure(error):
            raise locks_demanded(path) from error
        what = "truncated" if "truncated" in str(error) else f"damaged ({error})"
        raise InputError(
            f"{path} is {what}. Copy it again, or take it from a run that has finished."
        ) from error


@contextmanager
def writing(path: PathLike | h5py.Group, *, force: bool = False) -> Iterator[h5py.Group]:
    """Open an archive to add to it, or create it. Either all the changes are made or none.

    Give the open archive to the writing functions, in place of a path, to store many keys in one go.
    With `force`, a file that is no archive is replaced.
    """
    if isinstance(path, h5py.Group):
        yield path
        return
    exists = os.path.isfile(path)
    adding = exists and is_hdf5(path)
    if adding:
        with reading(path):  # a damaged or locked archive gets its own message
            pass
    with (
        replacing(path, may_exist=adding or (exists and force), keep_content=adding) as scratch,
        DeferredErrorFile(scratch) as stream,
        h5py.File(stream, "r+" if adding else "w") as file,
    ):
        yield file


def triqs_format(node: h5py.HLObject) -> str:
    """The class that TRIQS would read the node as; empty for a plain group or array."""
    return str(_decoded(node.attrs.get("Format", node.attrs.get("TRIQS_HDF5_data_scheme", ""))))


def array_shape(dataset: h5py.Dataset) -> tuple[int, ...]:
    """The shape without the last axis in which TRIQS stores the real and the imaginary part."""
    return dataset.shape[:-1] if "__complex__" in dataset.attrs else dataset.shape


def read_value(node: h5py.HLObject) -> Any:
    """Read a number, string, array, list or dict, as ``HDFArchive`` stores it."""
    if isinstance(node, h5py.Group):
        if triqs_format(node) in ("List", "Tuple", "PythonListWrap", "PythonTupleWrap"):
            return [read_value(node[name]) for name in sorted(node, key=int)]  # old files pad with zeros
        return {name: read_value(child) for name, child in node.items()}
    value = node[()]
    if "__complex__" in node.attrs:
        value = np.ascontiguousarray(value, dtype=float).view(complex).reshape(array_shape(node))
    if np.ndim(value) == 0:
        return _decoded(np.asarray(value).item())
    return [_decoded(item) for item in value] if value.dtype.kind in "SO" else value


def write_value(parent: h5py.Group, name: str, value: Any, compress: bool = False) -> None:
    """Store a number, string, array, list or dict, so that ``HDFArchive`` can read it.

    With `compress`, large arrays go through HDF5's own lossless filters, which every reader undoes.
    """
    if isinstance(value, Mapping):
        group = write_group(parent, name, "Dict", {})
        for key, item in value.items():
            write_value(group, key, item, compress)
    elif isinstance(value, list | tuple):
        write_group(parent, name, "List", {str(index): item for index, item in enumerate(value)})
    elif isinstance(value, str):
        # A file name may hold bytes that are no UTF-8.
        parent[name] = value.encode(errors="replace").decode()
    else:
        _write_numbers(parent, name, value, compress and np.asarray(value).nbytes > _LEAST_COMPRESSED)


def _write_numbers(parent: h5py.Group, name: str, numbers: Any, compress: bool) -> None:
    data = _as_pairs(numbers) if np.iscomplexobj(numbers) else numbers
    filters = {}
    if compress:
        chunks = (max(len(data) // (1 + data.nbytes // _CHUNK), 1), *data.shape[1:])
        filters = {"chunks": chunks, "shuffle": True, "compression": "gzip", "compression_opts": 4}
    dataset = parent.create_dataset(name, data=data, **filters)
    if np.iscomplexobj(numbers):
        dataset.attrs["__complex__"] = "1"


def write_group(parent: h5py.Group, name: str, triqs_class: str, items: Mapping[str, Any]) -> h5py.Group:
    """Create a group that TRIQS reads as a `triqs_class`, such as ``Gf``, and store the `items`."""
    group = parent.create_group(name)
    group.attrs["Format"] = triqs_class
    for key, value in items.items():
        write_value(group, key, value)
    return group


def snapshot(group: h5py.Group) -> bytes:
    """A copy of the group that outlives its file."""
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        file.copy(group, "group")
    return image.getvalue()


def restore(parent: h5py.Group, name: str, image: bytes) -> None:
    """Write a group that `snapshot` has copied."""
    with h5py.File(io.BytesIO(image), "r") as file:
        parent.copy(file["group"], name)


def _open_to_read(path: PathLike) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError as error:
        if error.errno == errno.EAGAIN or not _is_lock_failure(error):
            raise
    # The file system has no locks. Reading harms nobody, and HDF5_USE_FILE_LOCKING overrules this.
    return h5py.File(path, "r", locking=False)


def _is_lock_failure(error: Exception) -> bool:
    return re.search(r"unable to f?lock|file locking disabled", str(error), re.IGNORECASE) is not None


def _as_pairs(value: Any) -> Array:
    return np.ascontiguousarray(value, dtype=complex).view(float).reshape(*np.shape(value), 2)


def _decoded(value: Any) -> Any:
    return value.decode(errors="replace") if isinstance(value, bytes) else value
