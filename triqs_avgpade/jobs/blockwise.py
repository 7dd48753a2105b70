"""Continue every block and k-point of containers: the one path for objects, archives and text."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import ContinuationWarning, InputError
from ..numerics.arrays import Array
from ..outcome.labels import Label
from ..result import Result
from . import equivalence
from .block_matrix import split_results
from .container import LONE_BLOCK, Block, Container, continued_axis, point_label, real_mesh
from .continuable import check_continuable, check_fits_in_memory
from .job import Job, prepare
from .real_axis import RealAxis
from .remarks import add_remarks
from .to_samples import BY_BLOCK, block_samples, check_block_names


@dataclass(frozen=True)
class Continued:
    """A container on the real axis, and the full results behind it.

    `results` has an array of `Result` for each block: of shape () for a plain function, and of the
    shape of the other meshes for one on a product mesh.
    """

    container: Container
    results: dict[str, Array]

    def by_label(self) -> dict[str, Result]:
        """The results under names such as ``"up"``, or ``"up[3]"`` for a k-point."""
        return {
            point_label(name, index): result
            for name, results in self.results.items()
            for index, result in np.ndenumerate(results)
        }


def continue_containers(
    containers: Mapping[str, Container],
    axis: RealAxis,
    *,
    equivalent: Any = None,
    response: Any = None,
    symmetric: bool | None = None,
    **options: Any,
) -> dict[str, Continued]:
    """Continue all of `containers`, as one job on one grid.

    `equivalent`, `response` and `symmetric` are as for `continue_gf`. The `options` in `BY_BLOCK` are those
    of `continue_data`, for all blocks or in a mapping by block. The others go to `continue_many`.
    """
    if symmetric not in (None, True, False):
        raise InputError(f"symmetric must be True or False, or be left out, not {symmetric!r}.")
    known = _take_known(options, containers)
    for container in containers.values():
        check_continuable(container, axis.size)
    check_fits_in_memory(containers.values(), axis.size)
    groups = equivalence.named_groups(equivalent, containers)
    jobs = {key: prepare(each, known, groups[key], response) for key, each in containers.items()}

    fitted = _fit(list(jobs.values()), axis, symmetric, options)
    return {
        key: _finish(job, results, options) for (key, job), results in zip(jobs.items(), fitted, strict=True)
    }


def by_title(continued: dict[str, Continued]) -> dict[str, Result]:
    """The results of all functions in one dict, under titles such as ``"S_iw/up"``."""
    return {
        Label(
            function.container.title(label), function.container.impurity, function.container.iteration
        ): result
        for function in continued.values()
        for label, result in function.by_label().items()
    }


def gather(results: Array, attribute: str) -> Array:
    """One attribute of a block's results as a single array, with the k-points first."""
    values = np.array([getattr(result, attribute) for result in results.flat])
    return values.reshape(results.shape + values.shape[1:])


def _take_known(options: dict[str, Any], containers: Mapping[str, Container]) -> dict[str, Any]:
    """Remove from `options` the keywords that may differ by block, and return them.

    A `kind` that holds for all blocks stays in `options` too.
    """
    known = {what: options.pop(what) for what in (*BY_BLOCK, "tail_is_measured") if what in options}
    for what, value in known.items():
        if isinstance(value, Mapping):
            check_block_names(what, value, containers.values())
    if not isinstance(known.get("kind"), Mapping):
        options["kind"] = known.get("kind")
    return known


def _fit(
    jobs: list[Job], axis: RealAxis, symmetric: bool | None, options: dict[str, Any]
) -> list[dict[str, Array]]:
    """For each job, the results for the blocks of `Job.to_fit`."""
    from . import batch  # loads Numba, which a refusal should not wait for

    by_job = [
        {
            name: block_samples(job.to_fit, name, symmetric, job.from_file.get(name, ()))
            for name in job.to_fit.blocks
        }
        for job in jobs
    ]
    functions = [samples for blocks in by_job for block in blocks.values() for samples in block.flat]
    omega = batch.AutoGrid(axis.n_w) if axis.omega is None else axis.omega
    remaining = iter(batch.continue_many(functions, omega, axis.eta, warn=False, **options))

    fitted = []
    for blocks in by_job:
        fitted.append({name: np.empty(samples.shape, dtype=object) for name, samples in blocks.items()})
        for results in fitted[-1].values():
            for k in np.ndindex(results.shape):
                results[k] = next(remaining)
    if _is_first_rank(options):
        batch.warn_of_doubts(functions, [r for job in fitted for block in job.values() for r in block.flat])
    return fitted


def _finish(job: Job, results: dict[str, Array], options: dict[str, Any]) -> Continued:
    """From the results for `Job.to_fit` to the container on the real axis."""
    container = job.container
    if job.is_one_matrix:
        results = split_results(container, results[LONE_BLOCK])
    results |= {name: results[group[0]].copy() for group in job.groups for name in group}
    doubts = add_remarks(job, results, options)
    for doubt in doubts if _is_first_rank(options) else ():
        warnings.warn(doubt, ContinuationWarning, stacklevel=4)
    blocks = {name: _on_real_axis(block, results[name]) for name, block in container.blocks.items()}
    return Continued(replace(container, blocks=blocks), results)


def _is_first_rank(options: dict[str, Any]) -> bool:
    return options.get("comm") is None or options["comm"].rank == 0


def _on_real_axis(block: Block, results: Array) -> Block:
    axis = continued_axis(block)
    meshes = (*block.meshes[:axis], real_mesh(results.flat[0].omega), *block.meshes[axis + 1 :])
    return Block(meshes, np.ascontiguousarray(np.moveaxis(gather(results, "values"), results.ndim, axis)))
