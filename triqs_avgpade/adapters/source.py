"""What the readers hand on: the functions in one file, and those that all files and options stand for."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..jobs.container import LONE_BLOCK, Container
from ..jobs.real_axis import RealAxis
from ..numerics.arrays import Array

if TYPE_CHECKING:
    from .programs import Program
    from .text import TextInput


@dataclass(frozen=True)
class Contents:
    """What a file holds.

    Attributes
    ----------
    containers
        The functions by key, with their static parts included.
    notes
        How the file was read, for the user.
    carried
        Lists of numbers that the output needs again, by name. Those of several runs are averaged.
    subtracted
        For each function, a constant that text output leaves out, as the program expects it.
    added
        For each function, a constant that the file's columns lack, and that the reader has added.
    """

    containers: dict[str, Container]
    notes: list[str]
    carried: dict[str, Array] = field(default_factory=dict)
    subtracted: Array | None = None
    added: Array | None = None

    @classmethod
    def of(cls, text: "TextInput") -> "Contents":
        return cls({LONE_BLOCK: text.container}, text.notes)

    @property
    def kinds(self) -> set[str | None]:
        return {block.kind for each in self.containers.values() for block in each.blocks.values()}

    @property
    def carried_lines(self) -> list[str]:
        """`carried` as header lines, such as ``s_oo= [25.4, 25.7]``. DMFTwDFT cannot read exponents."""
        return [
            f"{name}= [{', '.join(np.format_float_positional(x, trim='0') for x in numbers)}]"
            for name, numbers in self.carried.items()
        ]


@dataclass(frozen=True, kw_only=True)
class Source(Contents):
    """The functions to continue, with the runs of all files joined.

    Attributes
    ----------
    paths
        The files.
    output_keys
        Each function's usual key in an output archive.
    axis
        Where the answer is wanted. An archive may prescribe other frequencies than the user asked for.
    run_keys
        In an archive, the keys of each function's runs.
    program
        Which one wrote the files; None for TRIQS archives.
    other_kind
        What another program's file holds, in words, if that is not Σ.
    """

    paths: list[Path]
    output_keys: dict[str, str]
    axis: RealAxis
    run_keys: dict[str, list[str]] = field(default_factory=dict)
    program: "Program | None" = None
    is_hdf5: bool = True
    other_kind: str | None = None

    @property
    def name(self) -> str:
        first, last = self.paths[0], self.paths[-1]
        if len(self.paths) == 1:
            return first.name
        return f"{first} to {last}" if first.name == last.name else f"{first.name} to {last.name}"
