"""``triqs-avgpade continue``: read, check the destination, continue, write, report."""

import sys
import warnings
from argparse import Namespace
from textwrap import indent

from ..adapters.blockwise import continue_containers
from ..adapters.real_axis import real_axis
from ..errors import ContinuationWarning, InputError
from ..result import Result
from .destination import Destination, by_title, choose_destination
from .options import about_whole_function, continuation_options, window_of
from .sources import Source, read_source

MOST_VERDICTS = 20  # past this, the report is a summary
VERDICTS_IN_SUMMARY = 3


def run_continue(arguments: Namespace) -> None:
    axis = real_axis(window_of(arguments), arguments.n_w, arguments.eta)
    options = continuation_options(arguments)
    source = read_source(arguments, axis)
    destination = choose_destination(arguments, source)
    contents = source.contents
    options = about_whole_function(options, contents)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ContinuationWarning)  # the verdicts hold the same doubts
        try:
            continued = continue_containers(
                contents.containers, source.axis, progress=sys.stderr.isatty(), **options
            )
        except InputError as refusal:
            if source.is_hdf5:
                raise
            raise InputError(
                f"{refusal} Note that the input was {', and '.join(contents.notes[:2])}."
            ) from None

    written = destination.write(continued, source)
    results = by_title(continued)
    if destination.plot is not None:
        from ..adapters.plot import plot_results  # Matplotlib is slow to load

        plot_results(results, destination.plot)
        written += f", and the plot {destination.plot}"
    notes = _notes(source, destination, next(iter(results.values())))
    print(*(f"{source.name}: {note}" for note in notes), *_report(results), sep="\n")
    print(f"wrote {written}")


def _notes(source: Source, destination: Destination, result: Result) -> list[str]:
    notes, program, omega = list(source.contents.notes), source.program, result.omega
    if program and len(source.paths) > 1:
        notes.append(f"the {len(source.paths)} files were taken as runs of one function")
    if program and program.way_back and not destination.way_back:
        notes.append(f"--write-back writes {program.way_back.file_name} for {program.title}")
    if source.axis.omega is None:
        grid = f"--window {omega[0]:.6g} {omega[-1]:.6g} --n-w {len(omega)} --eta {result.eta:.6g}"
        notes.append(f"--window auto chose {grid}")
    return notes


def _report(results: dict[str, Result]) -> list[str]:
    lines, shown = [], list(results)
    if len(results) > MOST_VERDICTS:
        doubted = sum(bool(result.verdict.doubts) for result in results.values())
        shown.sort(key=lambda name: (len(results[name].verdict.doubts), results[name].verdict.chi2))
        shown = shown[-VERDICTS_IN_SUMMARY:]
        lines.append(f"{len(results)} functions, {doubted} with warnings. The output has every verdict.")
        lines.append("Those with the most warnings and the largest χ²:")
    for name in shown:
        kind = str(results[name].settings.kind).replace("_", "-").replace("green", "Green's function")
        lines += [f"{name} ({kind})", indent(str(results[name].verdict), "  ")]
    return lines
