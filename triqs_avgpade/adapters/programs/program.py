"""The interface of a reader for another program: `Program` takes an `InputFile`, and gives `Contents`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from zipfile import is_zipfile

import numpy as np

from ...jobs.blockwise import Continued
from ...jobs.container import Block, Container
from ..hdf5 import check_readable, is_hdf5
from ..source import Contents
from ..text.read import TextInput, functions_of
from ..text.table import Table, read_table

_TOLERANCE = 0.15  # of z G(z) − 1, which is about ⟨ω⟩ / z


@dataclass(frozen=True)
class InputFile:
    """A file, and what the user says about it. The attributes are the command's options of the same names."""

    path: Path
    columns: str | None = None
    beta: float | None = None
    statistics: str | None = None
    error_file: Path | None = None
    key: str | None = None
    iteration: str | None = None

    @cached_property
    def storage(self) -> str:
        """How the file is stored: ``"hdf5"``, ``"npz"`` or ``"text"``."""
        check_readable(self.path)
        return "hdf5" if is_hdf5(self.path) else "npz" if is_zipfile(self.path) else "text"

    @cached_property
    def table(self) -> Table:
        return read_table(self.path)

    def functions(self, roles: list[str] | None = None, table: Table | None = None) -> TextInput:
        """The functions in the file's table, or in a changed one. The user's columns overrule `roles`."""
        return functions_of(
            table or self.table, self.columns, roles, beta=self.beta, statistics=self.statistics
        )


@dataclass(frozen=True)
class WayBack:
    """The file of --write-back, from which a program reads Σ(ω). `write`'s last argument is `force`."""

    file_name: str
    write: Callable[[Path, Continued, Contents, bool], None]


@dataclass(frozen=True)
class Program:
    """How the files of one program are read.

    Attributes
    ----------
    title
        Its name in messages.
    recognises, read
        Whether it wrote a file, and what that holds. They are called only for files of the given `storage`.
    way_back
        How to write the result for the program, with ``--write-back``.
    options
        The attributes of `InputFile` that the user may set. Any other is refused.
    """

    title: str
    recognises: Callable[[InputFile], bool]
    read: Callable[[InputFile], Contents]
    way_back: WayBack | None = None
    storage: tuple[str, ...] = ("text",)
    options: tuple[str, ...] = ("columns", "beta", "statistics")


def at_highest_frequency(block: Block) -> tuple[complex, complex]:
    """The highest frequency z of a scalar function, and f(z)."""
    z = block.meshes[0].points
    assert z is not None
    place = int(np.argmax(z.imag))
    return complex(z[place]), complex(block.data[place])


def falls_as_green(container: Container) -> bool:
    """Whether each function ends as 1/z, or, as an off-diagonal element does, far below that."""
    products = np.array([np.prod(at_highest_frequency(block)) for block in container.blocks.values()])
    is_diagonal = abs(products - 1) < _TOLERANCE
    return bool(is_diagonal.any() and np.all(is_diagonal | (abs(products) < _TOLERANCE)))
