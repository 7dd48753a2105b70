"""The notes and warnings that no single fit can know of: on the reading, and on equivalent blocks."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..numerics.arrays import Array
from . import equivalence
from .container import Container
from .job import Job
from .to_samples import block_samples


def add_remarks(job: Job, results: dict[str, Array], options: dict[str, Any]) -> list[str]:
    """Add them to the verdicts in `results`, and return the new warnings. `options` are those of the fit."""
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
