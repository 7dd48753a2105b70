"""Continue every block and k-point of containers: the one path for objects, archives and text.

A `Job` says what is fitted for a container: its blocks, their averages, the matrix that they form, or their
sums. Afterwards the verdicts gain what no single fit can know of: remarks on the reading and on equal blocks.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import ContinuationWarning, InputError
from ..numerics.arrays import Array
from ..outcome.labels import Label
from ..result import Result
from . import block_matrix, equivalence
from .block_matrix import split_results
from .container import LONE_BLOCK, Block, Container, continued_axis, point_label, real_mesh
from .continuable import check_continuable, check_fits_in_memory
from .equivalence import Groups, with_groups_pooled
from .real_axis import RealAxis
from .responses import responses_of
from .to_samples import BY_BLOCK, block_samples, check_block_names, taken_from_file, with_known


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


@dataclass(frozen=True)
class Job:
    """One container on its way to the real axis.

    Attributes
    ----------
    container
        The input, with what the user knows about it. The output has its blocks.
    to_fit
        The same with the equivalent blocks averaged; or, if it `is_one_matrix`, that matrix.
    groups
        The equivalent blocks.
    from_file
        For each block of `to_fit`, which of the errors, the static part and the moments the reader supplied.
    """

    container: Container
    to_fit: Container
    groups: Groups
    from_file: dict[str, tuple[str, ...]]
    is_one_matrix: bool = False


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
    jobs = {key: _prepare(each, known, groups[key], response) for key, each in containers.items()}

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
    doubts = _add_remarks(job, results, options)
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


def _prepare(as_read: Container, known: Mapping[str, Any], groups: Groups, response: Any) -> Job:
    """`known` is what the user says about the blocks, such as their errors, and `groups` which are equal."""
    container = with_known(as_read, known)
    if response is not None:  # a sum over all blocks gains nothing from averaging some of them first
        summed = responses_of(container, response)
        return Job(summed, summed, [], {})

    pooled = with_groups_pooled(container, groups)
    is_signed = any(block.kind == "signed" for block in container.blocks.values())
    is_square = block_matrix.has_square_blocks(container)
    if not (is_signed and is_square) and block_matrix.is_one_matrix(container):
        if not (obstacle := block_matrix.obstacle(pooled)):
            container = replace(container, notes=(*container.notes, "the blocks were fitted as one matrix"))
            return Job(container, block_matrix.as_one_matrix(pooled), groups, {}, is_one_matrix=True)
        if not is_square:
            raise InputError(f"The blocks can only be fitted as one matrix, but {obstacle}. Leave that out.")
        doubt = (
            f"the blocks form one matrix, but were fitted apart, each with a spectrum of one sign, because "
            f"{obstacle}; leave that out"
        )
        container = replace(container, doubts=(*container.doubts, doubt))
    from_file = {name: taken_from_file(as_read.blocks[name], b) for name, b in container.blocks.items()}
    return Job(container, pooled, groups, from_file)


def _add_remarks(job: Job, results: dict[str, Array], options: dict[str, Any]) -> list[str]:
    """Add the job's remarks to the verdicts in `results`, and return the new warnings."""
    container = job.container
    notes = dict.fromkeys(container.blocks, container.notes)
    doubts = dict.fromkeys(container.blocks, container.doubts)
    averaged = {name: group for group in job.groups for name in group}
    for name, group in averaged.items():
        notes[name] += (equivalence.note_on_pooled(group),)
    if not job.is_one_matrix:
        alone = {
            name: each.item() for name, each in results.items() if name not in averaged and not each.ndim
        }
        for name, advice in equivalence.advice_to_pool(alone).items():
            notes[name] += (advice,)
    for group, difference in equivalence.far_apart(container, job.groups).items():
        if not _is_noise(container, group, results[group[0]], options):
            for name in group:
                doubts[name] += (equivalence.doubt_on_pooled(container, group, difference),)

    for name, block_results in results.items():
        for k, result in np.ndenumerate(block_results) if notes[name] or doubts[name] else ():
            old = result.verdict
            verdict = replace(old, notes=old.notes + notes[name], doubts=old.doubts + doubts[name])
            block_results[k] = replace(result, verdict=verdict)
    return list(dict.fromkeys(doubt for each in doubts.values() for doubt in each))


def _is_noise(container: Container, group: tuple[str, ...], pooled: Array, options: dict[str, Any]) -> bool:
    """Whether noise explains the difference between pooled blocks. Each is fitted alone to find that."""
    from .batch import continue_many  # loads Numba

    if pooled.ndim:  # a k-mesh would take too long
        return False
    functions, result = [block_samples(container, name).item() for name in group], pooled.item()
    options = options | {"progress": False}
    try:
        alone = continue_many(functions, result.omega, result.eta, warn=False, **options)
    except InputError:
        return False
    return equivalence.agree_within_noise(alone)
