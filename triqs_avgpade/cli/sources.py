"""From the input files and the options to the functions that the user means."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from ..adapters.archive.keys import is_among, real_axis_key
from ..adapters.archive.selection import select
from ..adapters.programs import Contents, InputFile, program_of, read_files
from ..adapters.source import Source
from ..errors import InputError
from ..jobs.real_axis import RealAxis
from ..jobs.runs import natural_order
from ..settings import make_settings

ARCHIVE_SUFFIXES = (".h5", ".hdf5", ".hdf")
READING_OPTIONS = ("columns", "error_file", "beta", "statistics")
OTHER_KINDS = {"hybridisation": "a hybridisation", "green": "a Green's function"}


def read_source(arguments: Namespace, axis: RealAxis) -> Source:
    files = input_files(arguments.input, arguments)
    if arguments.input == sorted(arguments.input, key=str):  # as the shell expands a *, with 10 before 2
        files.sort(key=lambda file: natural_order(str(file.path)))
    paths = [file.path for file in files]
    if is_triqs_archive(files[0], arguments.format):
        refuse_reading_options(arguments, paths[0])
        in_place = arguments.in_place or (arguments.output is not None and is_among(arguments.output, paths))
        return select(paths, arguments.key, arguments.iteration, axis, in_place)

    is_hdf5 = files[0].storage == "hdf5"
    if arguments.in_place:
        what = "another program's" if is_hdf5 else "not an HDF5 file"
        raise InputError(f"--in-place is for TRIQS archives, and {paths[0]} is {what}. Leave it out.")
    program, contents = read_files(files, arguments.format)
    if other_kind := _other_kind(arguments, contents):  # the program would take its file for Σ
        program = replace(program, way_back=None)
    output_keys = {key: real_axis_key(key) for key in contents.containers}
    return Source(
        **vars(contents),
        paths=paths,
        output_keys=output_keys,
        axis=axis,
        program=program,
        is_hdf5=is_hdf5,
        other_kind=other_kind,
    )


def _other_kind(arguments: Namespace, contents: Contents) -> str | None:
    """What the file holds if that is not Σ, in words.

    `--kind green` on a self-energy does not count: it only says that the columns have no static part.
    """
    chosen = {make_settings(kind=kind).kind for block, (kind,) in arguments.kind or () if block is None}
    if "self_energy" in chosen:
        return None
    kinds = contents.kinds | (chosen - {"green"})
    return next((words for kind, words in OTHER_KINDS.items() if kind in kinds), None)


def input_files(paths: list[Path], arguments: Namespace) -> list[InputFile]:
    error_files = arguments.error_file or [None] * len(paths)
    if len(error_files) != len(paths):
        raise InputError(
            f"There are {len(paths)} input file(s). Give --error-file once for each, in their order."
        )
    options = {
        name: getattr(arguments, name, None) for name in ("columns", "beta", "statistics", "key", "iteration")
    }
    return [
        InputFile(path, error_file=errors, **options) for path, errors in zip(paths, error_files, strict=True)
    ]


def is_triqs_archive(file: InputFile, format_name: str | None) -> bool:
    """Whether the file is an archive. Its name suffices, so that a broken one is not read as text."""
    if file.storage == "hdf5":
        return program_of(file, format_name) is None
    return format_name is None and file.path.suffix.lower() in ARCHIVE_SUFFIXES


def refuse_reading_options(arguments: Namespace, path: Path) -> None:
    for name in READING_OPTIONS:
        if getattr(arguments, name) is not None:
            raise InputError(
                f"--{name.replace('_', '-')} is for text, and {path} is an archive. Leave it out."
            )
