"""From a block, and what the user says about it, to the `Samples` of each k-point."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array
from ..preparation.samples import Samples
from ..settings import make_settings
from . import dlr
from .container import Block, Container, continued_axis, point_label

BY_BLOCK = ("kind", "errors", "covariance", "runs", "static", "moments")


def check_block_names(what: str, names: Collection[Any], containers: Collection[Container]) -> None:
    blocks = dict.fromkeys(name for container in containers for name in container.blocks)
    if unknown := [name for name in names if name not in blocks]:
        raise InputError(f"{what} names the block {unknown[0]!r}, but the blocks are: {', '.join(blocks)}.")


def with_known(container: Container, known: Mapping[str, Any]) -> Container:
    """Let the user's keywords, each one value or a mapping by block, overrule what the source says."""
    blocks = {}
    given: dict[str, Any]
    for name, block in container.blocks.items():
        given = {what: each.get(name) if isinstance(each, Mapping) else each for what, each in known.items()}
        given = {what: value for what, value in given.items() if value is not None}
        if block.tail_is_measured and given.keys() & {"static", "moments"}:
            block = replace(block, static=None, moments=None, tail_is_measured=False)
        if given.keys() & {"errors", "covariance"}:
            block = replace(block, errors=None, covariance=None)
        if "kind" in given:
            given |= {"kind": make_settings(kind=given["kind"]).kind, "kind_is_certain": True}
        if "runs" in given:
            given["runs"] = _checked_runs(given["runs"], block.data.shape, container.title(name))
        blocks[name] = replace(block, **given)
    return replace(container, blocks=blocks)


def taken_from_file(as_read: Block, as_fitted: Block) -> tuple[str, ...]:
    """Which of the errors, the static part and the moments the reader set, and the user did not overrule."""
    read = {what: getattr(as_read, what) for what in ("errors", "static", "moments")}
    return tuple(
        what for what, value in read.items() if value is not None and value is getattr(as_fitted, what)
    )


def block_samples(
    container: Container, name: str, symmetric: bool | None = None, from_file: tuple[str, ...] = ()
) -> Array:
    """An array of `Samples`, with one entry for each k-point of the block. The last two are as there."""
    block = container.blocks[name]
    axis = continued_axis(block)
    mesh, rank = block.meshes[axis], len(block.target_shape)
    k_shape = tuple(other.size for other in block.meshes if not other.domain)
    if dlr.is_packed(mesh) and (np.ndim(block.errors) > 0 or block.covariance is not None):
        raise InputError(f"On a {mesh.kind} the errors must be a single number for each block. Or give runs.")

    def k_first(array: Any) -> Any:
        return np.moveaxis(array, axis, len(k_shape)) if np.shape(array) == block.data.shape else array

    def at(k: tuple[int, ...], value: Any, own_rank: int) -> Any:
        """The value at this k-point. One without the leading axes of the k-mesh holds for all k."""
        depends_on_k = np.ndim(value) == len(k) + own_rank and np.shape(value)[: len(k)] == k_shape
        return np.asarray(value)[k] if k and depends_on_k else value

    z, unpack = dlr.unpacking(mesh) if dlr.is_packed(mesh) else (mesh.points, np.asarray)
    assert z is not None and mesh.domain is not None
    data, errors, static = k_first(block.data), k_first(block.errors), block.static
    is_fermionic = mesh.domain == "frequency" and np.all(z != 0)
    if static is None and block.kind == "green" and block.kind_is_certain and is_fermionic:
        static = 0.0  # so that a noisy tail cannot make a self-energy of it
    samples = np.empty(k_shape, dtype=object)
    for k in np.ndindex(k_shape):
        values = unpack(data[k])
        samples[k] = Samples(
            z,
            values,
            errors=at(k, errors, rank + 1),
            static=at(k, static, rank),
            moments=at(k, block.moments, rank + 1),
            name=container.title(point_label(name, k)),
            runs=None if block.runs is None else np.array([unpack(k_first(run)[k]) for run in block.runs]),
            runs_are_iterations=block.runs_are_iterations,
            covariance=at(k, block.covariance, 2),
            domain=mesh.domain,
            beta=mesh.beta,
            bosonic=mesh.bosonic,
            least_error=0.0 if mesh.dlr is None else mesh.dlr.eps * float(np.abs(values).max()),
            tail_is_measured=block.tail_is_measured,
            kind=block.kind,
            symmetric=symmetric,
            from_file=from_file,
        )
    return samples


def _checked_runs(runs: Any, shape: tuple[int, ...], title: str) -> Array:
    shapes = [np.shape(run) for run in runs] if np.iterable(runs) else [None]
    if odd := [place for place, found in enumerate(shapes) if found != shape]:
        raise InputError(
            f"runs must be a list of arrays, each of the shape {shape} that {title or 'the function'} has, "
            f"and runs[{odd[0]}] is not."
        )
    return np.asarray(runs)
