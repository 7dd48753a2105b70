"""``triqs-avgpade continue``: read, check the destination, continue, write, report."""

import sys
import warnings
from argparse import Namespace
from dataclasses import fields
from typing import Any

from ..adapters.archive.continued import k_dims
from ..adapters.programs import Contents
from ..adapters.source import Source
from ..errors import ContinuationWarning, InputError
from ..jobs.blockwise import by_title, continue_containers
from ..jobs.real_axis import real_axis
from ..result import Result
from ..settings import Settings, make_settings
from ..show.table import result_table, verdict_text
from .arguments import window_of
from .destination import Destination, choose_destination
from .sources import read_source


def run_continue(arguments: Namespace) -> None:
    axis = real_axis(window_of(arguments), arguments.n_w, arguments.eta)
    options = _continuation_options(arguments)
    source = read_source(arguments, axis)
    destination = choose_destination(arguments, source)
    options = _about_whole_function(options, source)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ContinuationWarning)  # the verdicts hold the same doubts
        try:
            continued = continue_containers(
                source.containers,
                source.axis,
                progress=sys.stderr.isatty(),
                lattice=destination.show.lattice,
                **options,
            )
        except InputError as refusal:
            if source.is_hdf5:
                raise
            raise InputError(
                f"{refusal} Note that the input was {', and '.join(source.notes[:2])}."
            ) from None

    written, results = destination.write(continued, source), by_title(continued)
    try:
        shown, remarks = destination.show.write(results, k_dims(source.containers.values()))
    except InputError as refusal:
        raise InputError(f"{refusal} The results are safe: {written}.") from None
    notes = _notes(source, destination, next(iter(results.values())))
    report = [result_table(results, arguments.unit), *remarks]
    report += ["", verdict_text(results)] if arguments.verdicts else []
    print(*(f"{source.name}: {note}" for note in notes), *[""] * bool(notes), *report, sep="\n")
    print(f"wrote {', and '.join([written, *shown])}")


def _notes(source: Source, destination: Destination, result: Result) -> list[str]:
    notes, program, omega = list(source.notes), source.program, result.omega
    if program and len(source.paths) > 1:
        notes.append(f"the {len(source.paths)} files were taken as runs of one function")
    if program and program.way_back and not destination.way_back:
        notes.append(f"--write-back writes {program.way_back.file_name} for {program.title}")
    if source.axis.omega is None:
        grid = f"--window {omega[0]:.6g} {omega[-1]:.6g} --n-w {len(omega)} --eta {result.eta:.6g}"
        notes.append(f"--window auto chose {grid}")
    return notes


def _continuation_options(arguments: Namespace) -> dict[str, Any]:
    """The keywords for `continue_containers`. Bad settings are refused here, before a file is read."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    options = {field.name: given[field.name] for field in fields(Settings) if field.name in given}
    kinds = [(block, [make_settings(kind=kind).kind]) for block, (kind,) in options.pop("kind", ())]
    make_settings(**options)
    if kinds:
        options["kind"] = _by_block("kind", list(dict(kinds).items()))
    options |= {
        name: _by_block(name, given[name]) for name in ("static", "moments", "errors") if name in given
    }
    return options | {name: getattr(arguments, name) for name in ("equivalent", "response", "symmetric")}


def _about_whole_function(options: dict[str, Any], contents: Contents) -> dict[str, Any]:
    """Shift ``--static`` and ``--kind green``, which refer to the columns, by what the reader added."""
    if contents.added is None:
        return options
    (container,) = contents.containers.values()
    static, kind = (
        dict(value) if isinstance(value, dict) else dict.fromkeys(container.blocks, value)
        for value in (options.get("static"), options.get("kind"))
    )
    for name, constant in zip(container.blocks, contents.added, strict=True):
        if kind.get(name) == "green":
            kind[name], static[name] = "self_energy", static.get(name) or 0.0
        if static.get(name) is not None:
            static[name] += constant
    return options | {"static": static, "kind": {name: each for name, each in kind.items() if each}}


def _by_block(option: str, items: list[tuple[str | None, list[Any]]]) -> Any:
    """The value for all blocks, or a dict by block. Only the moments are a list."""
    values: dict[str | None, Any] = {}
    for block, numbers in items:
        values.setdefault(block, []).extend(numbers)
    if option != "moments":
        if any(len(numbers) > 1 for numbers in values.values()):
            raise InputError(f"--{option} takes one number, or one for each block as in up=5.0 down=4.9.")
        values = {block: numbers[0] for block, numbers in values.items()}
    if None in values and len(values) > 1:
        raise InputError(f"--{option} mixes values with and without the name of a block. Name each block.")
    return values.get(None, values)
