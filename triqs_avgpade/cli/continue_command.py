"""``triqs-avgpade continue``: read, check the destination, continue, write, report."""

import logging
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from textwrap import indent

from ..adapters.blockwise import continue_containers
from ..adapters.real_axis import real_axis
from ..errors import ContinuationWarning, InputError
from ..result import Result
from .destination import by_title, choose_destination
from .options import about_whole_function, continuation_options, window_of
from .sources import read_source

MOST_VERDICTS = 20  # past this, the report is a summary
VERDICTS_IN_SUMMARY = 3


def run_continue(arguments: Namespace) -> None:
    axis = real_axis(window_of(arguments), arguments.n_w, arguments.eta)
    options = continuation_options(arguments)
    with _warnings_at_once():
        source = read_source(arguments, axis)
        destination = choose_destination(arguments, source)
    contents, notes = source.contents, list(source.contents.notes)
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
            raise InputError(f"{refusal} Note that the input was {notes[0]}, and {notes[1]}.") from None
        written = destination.write(continued, source)

    results = by_title(continued)
    if destination.plot is not None:
        from ..adapters.plot import plot_results  # Matplotlib is slow to load

        plot_results(results, destination.plot)
        written += f", and the plot {destination.plot}"
    if len(source.paths) > 1:
        notes.append(f"the {len(source.paths)} files were taken as runs of one function")
    if source.program and source.program.way_back and not destination.way_back:
        notes.append(f"--write-back writes {source.program.way_back.file_name} for {source.program.title}")
    if source.axis.omega is None:
        omega, eta = (getattr(next(iter(results.values())), name) for name in ("omega", "eta"))
        notes.append(
            f"--window auto chose --window {omega[0]:.6g} {omega[-1]:.6g} --n-w {len(omega)} --eta {eta:.6g}"
        )
    print(*(f"{source.name}: {note}" for note in notes), *_report(results), sep="\n")
    print(f"wrote {written}")


@contextmanager
def _warnings_at_once() -> Iterator[None]:
    """A doubt about the files comes as one line, while there is still time to stop the command."""
    handler, logger = logging.StreamHandler(sys.stderr), logging.getLogger("triqs_avgpade")
    handler.setFormatter(logging.Formatter("triqs-avgpade: warning: %(message)s"))
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", ContinuationWarning)
            warnings.showwarning = lambda message, *_, **__: logger.warning("%s", message)
            yield
    finally:
        logger.removeHandler(handler)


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
