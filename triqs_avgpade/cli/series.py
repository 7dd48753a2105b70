"""Several inputs to ``plot`` or ``transport``: a series, with one table and one figure."""

import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..adapters.hdf5 import check_readable
from ..adapters.real_axis import read_any_results
from ..adapters.safe_write import replacing
from ..errors import ContinuationWarning, InputError
from ..lattice.coefficients import Transport
from ..lattice.spectra import lattice_spectra
from ..outcome.labels import chosen_blocks, printable
from ..show.curves import unit_of
from ..show.series import (
    TEMPERATURE,
    Calculation,
    Series,
    arranged,
    calculation_of,
    calculation_of_transport,
    common_unit,
    in_order,
)
from ..show.table import verdict_text
from .arguments import window_of
from .show import PLOT_SUFFIXES, TABLE_SUFFIXES, check_outputs, has_lattice, lattice_of, own_archive

# The options that --each can give, and how it reads one of its words.
_EACH: dict[str, Callable[[str], Any]] = {
    "mu": float,
    "double-counting": lambda word: [float(part) for part in word.split(",")],
    "h-loc": lambda word: [float(part) for part in word.split(",")],
    "lattice": str,
    "h-k": lambda word: [Path(word)] if Path(word).exists() else [Path(part) for part in word.split(",")],
    "dos": Path,
    "cell": lambda word: [word] if Path(word).exists() else word.split(","),
    "key": str,
    "beta": float,
}


def plot_series(arguments: Namespace) -> None:
    if any(getattr(arguments, name) is not None for name in ("k_path", "fermi_surface", "edc", "mdc")):
        raise InputError(
            "A series has no maps over k. Plot each result alone for its bands or its Fermi surface."
        )
    inputs = _inputs(arguments)
    if arguments.no_self_energy and not has_lattice(inputs[0]):
        raise InputError("With --no-self-energy there is no spectrum to draw. Add --lattice, --h-k or --dos.")
    figure = _checked_figure(arguments, inputs)
    stored = []
    for own in inputs:  # all are read first, so that a bad one is refused at once
        with _naming(own.input):
            results, _ = read_any_results(own.input, own.key, window_of(own), own.n_w, own.eta)
            lattice = lattice_of(own, own_archive(own, own.input))
            stored.append((results, chosen_blocks(results, own.blocks), lattice))

    unit = common_unit([unit_of(results) for results, _, _ in stored], arguments.unit)
    calculations, verdicts = [], []
    for own, (results, shown, lattice) in zip(inputs, stored, strict=True):
        with _naming(own.input):
            spectra = lattice_spectra(results, lattice) if lattice else None
            calculations.append(calculation_of(own.label, shown, unit, spectra, not own.no_self_energy))
        verdicts += ["", printable(f"{own.input}:"), verdict_text(shown)] if own.verdicts else []
    _write(arguments, calculations, figure, verdicts)


def transport_series(arguments: Namespace, transport_of: Callable[[Namespace, Path], Transport]) -> None:
    """`transport_of` takes the options and one input."""
    inputs, calculations = _inputs(arguments), []
    figure = _checked_figure(arguments, inputs)
    for own in inputs:
        check_readable(own.input)  # before the long sums
    for own in inputs:
        with _naming(own.input):
            calculations.append(calculation_of_transport(own.label, transport_of(own, own.input)))
    _write(arguments, calculations, figure, [])


def _inputs(arguments: Namespace) -> list[Namespace]:
    """The command's options as they hold for each input, with its `label` in the series."""
    inputs = [Namespace(**vars(arguments) | {"input": path, "label": str(path)}) for path in arguments.input]
    if arguments.against and arguments.against != [TEMPERATURE]:
        for own, word in _paired("--against", arguments.against, inputs):
            own.label = word
    for option, *words in arguments.each or ():
        name = option.replace("-", "_")
        if option not in _EACH or name not in arguments:
            known = [each for each in _EACH if each.replace("-", "_") in arguments]
            raise InputError(f"--each begins with one of {', '.join(known)}, and not with {option!r}.")
        if getattr(inputs[0], name) is not None:
            raise InputError(
                f"{option} is given twice. Give it for all with --{option}, or once with --each."
            )
        for own, word in _paired("--each", [option, *words], inputs):
            try:
                setattr(own, name, _EACH[option](word))
            except ValueError:
                raise InputError(f"--each {option} takes numbers, and {word!r} is none.") from None
    return inputs


def _paired(option: str, words: list[str], inputs: list[Namespace]) -> list[tuple[Namespace, str]]:
    if len(words) != 1 + len(inputs):
        raise InputError(
            f"{option} takes a name and then a value for each of the {len(inputs)} inputs, and after "
            f"{words[0]!r} there are {len(words) - 1}. Put the inputs before it."
        )
    return list(zip(inputs, words[1:], strict=True))


def _checked_figure(arguments: Namespace, inputs: list[Namespace]) -> Path | None:
    """Check all output files. The figure is left out if only others are asked for."""
    draws = arguments.title or getattr(arguments, "omega_range", None)
    only_files = (arguments.data or arguments.table) and not draws
    figure = arguments.output or (None if only_files else Path("series.png"))
    outputs = {
        "The plot": (figure, PLOT_SUFFIXES),
        "--data of a series": (arguments.data, (".npz",)),
        "--table": (arguments.table, TABLE_SUFFIXES),
    }
    taken = [path for own in inputs for path in (own.input, own.dos, own.lattice, *(own.h_k or ())) if path]
    check_outputs(outputs, list(map(Path, taken)), arguments.force)
    return figure


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Name the input in a refusal. Its warnings stand in the table, and are not issued."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ContinuationWarning)
            yield
    except InputError as refusal:
        raise InputError(refusal if str(path) in str(refusal) else f"{path}: {refusal}") from None


def _write(
    arguments: Namespace, calculations: list[Calculation], figure: Path | None, below: list[str]
) -> None:
    name, *values = arguments.against or [None]
    series = in_order(Series(calculations, name)) if values else arranged(calculations, "file", name)
    table = series.table()
    written = []
    try:
        if arguments.table is not None:
            with replacing(arguments.table, may_exist=arguments.force) as scratch:
                is_csv = arguments.table.suffix.lower() == ".csv"
                scratch.write_text(table.as_csv() if is_csv else table.as_latex(), "utf-8")
            written.append(f"the table {arguments.table}")
        if arguments.data is not None:
            with replacing(arguments.data, may_exist=arguments.force) as scratch, scratch.open("wb") as file:
                np.savez(file, **series.arrays())  # type: ignore[arg-type]
            written.append(f"the numbers {arguments.data}")
        if figure is not None:
            series.plot(figure, title=arguments.title, omega_range=getattr(arguments, "omega_range", None))
            written.append(f"the plot {figure}")
    finally:  # the numbers may have taken long
        if not (arguments.against or series.by_temperature):
            below = [
                *below,
                "To draw the results against a parameter, give its name and values to --against.",
            ]
        print(table, *below, *[f"wrote {', and '.join(written)}"] * bool(written), sep="\n")
