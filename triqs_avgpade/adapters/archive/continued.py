"""Find the results that an archive holds."""

import io
from collections.abc import Iterable
from pathlib import Path

import h5py

from ...errors import InputError
from ...jobs.container import Container
from ...outcome.labels import Label, block_of
from ...outcome.stored import AnyResult, StoredResult
from ..hdf5 import read_value, reading
from ..safe_write import PathLike
from .diagnostics import SUFFIX, read_diagnostics
from .gf_layout import green_function_keys, read_data, read_layout
from .keys import clean_key, key_pattern, listing
from .stored_results import stored_results


def result_keys(archive: h5py.Group) -> list[str]:
    return [key for key in green_function_keys(archive) if key + SUFFIX in archive]


def read_titled(archive: h5py.Group, key: str) -> dict[str, StoredResult]:
    """The results at `key`, under titles such as ``"S_w/up"``."""
    container = read_data(archive[key], read_layout(archive[key], key))
    diagnostics = read_diagnostics(archive, key)
    numbers = {name: diagnostics["source"].get(name) for name in ("impurity", "iteration")}
    results = stored_results(container, diagnostics)
    return {Label(container.title(label), **numbers): result for label, result in results.items()}


def read_results(path: PathLike, key: str | None) -> tuple[dict[str, AnyResult], tuple[int, ...] | None]:
    """The results at `key`, or all of them, and the size of their k-mesh. A key may be a group or a block."""
    with reading(path) as archive:
        keys, wanted = result_keys(archive), None if key is None else clean_key(key)
        if not keys:
            raise InputError(f"{path} holds no result of triqs-avgpade. Give the output of 'continue'.")
        inside = [each for each in keys if wanted is None or key_pattern(f"{wanted}/").match(f"{each}/")]
        chosen = inside or [each for each in keys if f"{wanted}/".startswith(f"{each}/")]
        results: dict[str, AnyResult] = {
            title: result
            for each in chosen
            for title, result in read_titled(archive, each).items()
            if inside or wanted in (title, block_of(title))
        }
        if not results:
            raise InputError(f"{path} has no result at {key!r}. Its results are: {listing(keys)}.")
        return results, k_dims(read_layout(archive[each], each) for each in chosen)


def lattice_archive(path: Path) -> Path:
    """The archive that a bare ``--lattice`` means for the results in `path`.

    That is `path` itself if it has a lattice, and else the results' input, if that lies in the same folder.
    """
    with reading(path) as archive:
        keys = [] if "dft_input" in archive else result_keys(archive)
        names = [read_value(archive[f"{key}{SUFFIX}/source/file"]).split(", ")[0] for key in keys[:1]]
    return next(filter(Path.is_file, (path.parent / Path(name).name for name in names)), path)


def stored_k_dims(path: PathLike) -> tuple[int, ...] | None:
    with reading(path) as archive:
        return k_dims(read_layout(archive[key], key) for key in result_keys(archive))


def k_dims(containers: Iterable[Container]) -> tuple[int, ...] | None:
    """The number of points along each axis of the k-mesh, if there is one that says so."""
    found = set()
    for mesh in (mesh for each in containers for block in each.blocks.values() for mesh in block.meshes):
        if isinstance(mesh.native, bytes) and mesh.kind.startswith("MeshBr"):
            with h5py.File(io.BytesIO(mesh.native), "r") as image:
                dims = image["group"].get("dims")
                found.add(None if dims is None else tuple(map(int, read_value(dims))))
    return found.pop() if len(found) == 1 else None
