"""``triqs-avgpade continue``: read, check the destination, continue, write, report."""

import sys
import warnings
from argparse import Namespace

from ..adapters.archive.continued import k_dims
from ..adapters.source import Source
from ..errors import ContinuationWarning, InputError
from ..jobs.blockwise import by_title, continue_containers
from ..jobs.real_axis import real_axis
from ..result import Result
from ..show.table import result_table, verdict_text
from .destination import Destination, choose_destination
from .options import about_whole_function, continuation_options, window_of
from .sources import read_source


def run_continue(arguments: Namespace) -> None:
    axis = real_axis(window_of(arguments), arguments.n_w, arguments.eta)
    options = continuation_options(arguments)
    source = read_source(arguments, axis)
    destination = choose_destination(arguments, source)
    options = about_whole_function(options, source)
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
