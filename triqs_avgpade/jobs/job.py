"""What is fitted for a container: its blocks, their averages, the matrix that they form, or their sums."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..errors import InputError
from . import block_matrix
from .container import Container
from .equivalence import Groups, with_groups_pooled
from .responses import responses_of
from .to_samples import taken_from_file, with_known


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


def prepare(as_read: Container, known: Mapping[str, Any], groups: Groups, response: Any) -> Job:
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
