"""``triqs-avgpade plot``: draw a stored result, and print its table."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from ..adapters.archive.continued import lattice_archive, read_results
from ..adapters.archive.real_axis_input import read_real_axis_input
from ..adapters.hdf5 import check_readable, is_hdf5
from ..errors import InputError
from ..jobs.real_axis import on_new_axis
from ..outcome.labels import chosen_blocks, printable
from ..show.table import result_table, verdict_text
from .options import window_of
from .show import asks_for_figure, has_lattice, prepare_show


def run_plot(arguments: Namespace) -> None:
    path = arguments.input
    check_readable(path)
    if not is_hdf5(path):
        raise InputError(
            f"{path} is no archive. Give the output of 'continue -o NAME.h5', or use 'continue --plot'."
        )
    only_files = (arguments.data or arguments.table) and not (arguments.output or asks_for_figure(arguments))
    figure = None if only_files else arguments.output or Path(f"{path.stem}.png")
    show = prepare_show(arguments, figure, [path], lattice_archive(path) if arguments.lattice == "" else path)

    report: list[object]
    if has_lattice(arguments) and (given := read_real_axis_input(path, arguments.key)):
        if show.table is not None:
            raise InputError(
                f"{path} has a Σ that was not continued here, and so no table. Leave out --table."
            )
        written, remarks = replace(show, options=show.options | {"self_energy": False}).write(given, None)
        eta = next(iter(given.values())).eta
        origin = f"{path.name}: Σ is on the real axis already, and has no error band; η = {eta:g} is its step"
        report = [printable(origin), *remarks]
    else:
        results, k_dims = read_results(path, arguments.key)
        results = on_new_axis(results, window_of(arguments), arguments.n_w, arguments.eta)
        written, remarks = show.write(results, k_dims)
        shown = chosen_blocks(results, show.blocks)
        report = [result_table(shown, show.unit), *remarks, *["", verdict_text(shown)] * arguments.verdicts]
    print(*report, f"wrote {', and '.join(written)}", sep="\n")
