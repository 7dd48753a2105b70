"""``triqs-avgpade continue``: read, check the destination, continue, write, report."""

import sys
import warnings
from argparse import Namespace
from dataclasses import fields
from textwrap import indent
from typing import Any

from ..adapters.blockwise import DEFAULT_ETA, DEFAULT_N_W, DEFAULT_WINDOW, continue_container, real_grid
from ..errors import ContinuationWarning, InputError
from ..result import Result
from ..settings import Settings, make_settings
from .destination import by_title, choose_destination
from .sources import read_source

MOST_VERDICTS = 20  # past this, the report is a summary
VERDICTS_IN_SUMMARY = 3


def run_continue(arguments: Namespace) -> None:
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    omega = real_grid(given.get("window", DEFAULT_WINDOW), given.get("n_w", DEFAULT_N_W))
    settings = {field.name: given[field.name] for field in fields(Settings) if field.name in given}
    make_settings(**settings)  # only to refuse bad ones now
    settings |= {
        name: _by_block(name, given[name]) for name in ("static", "moments", "errors") if name in given
    }

    source = read_source(arguments, len(omega))
    destination = choose_destination(arguments, source)
    settings = source.settings | settings
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ContinuationWarning)  # the verdicts hold the same doubts
        try:
            continued = {
                key: continue_container(
                    container, omega, given.get("eta", DEFAULT_ETA), progress=sys.stderr.isatty(), **settings
                )
                for key, container in source.containers.items()
            }
        except InputError as refusal:
            if source.is_archive:
                raise
            raise InputError(f"{refusal} Note that {source.notes[0]}.") from None

    written = destination.write(continued, arguments.input)
    results = by_title(continued)
    if destination.plot is not None:
        from ..adapters.plot import plot_results  # Matplotlib is slow to load

        plot_results(results, destination.plot)
        written += f", and the plot {destination.plot}"
    print(*(f"{arguments.input.name}: {note}" for note in source.notes), *_report(results), sep="\n")
    print(f"wrote {written}")


def _by_block(option: str, items: list[tuple[str | None, list[float]]]) -> Any:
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
