"""``triqs-avgpade plot``: draw a stored result, and print its table."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from ..adapters.real_axis import read_any_results
from ..outcome.labels import chosen_blocks, printable
from ..outcome.stored import as_result
from ..show.table import result_table, verdict_text
from .arguments import window_of
from .show import asks_for_figure, own_archive, prepare_show


def run_plot(arguments: Namespace) -> None:
    if len(arguments.input) > 1 or arguments.against or arguments.each:
        from .series import plot_series  # which loads Matplotlib

        return plot_series(arguments)
    (path,) = arguments.input
    only_files = (arguments.data or arguments.table) and not (arguments.output or asks_for_figure(arguments))
    figure = None if only_files else arguments.output or Path(f"{path.stem}.png")
    show = prepare_show(arguments, figure, [path], own_archive(arguments, path))

    results, k_dims = read_any_results(
        path, arguments.key, window_of(arguments), arguments.n_w, arguments.eta
    )
    report: list[object] = []
    if (first := as_result(next(iter(results.values())))).is_given:
        show = replace(show, options=show.options | {"self_energy": not show.lattice})
        advice = ", and --eta sets another" * (arguments.eta is None)
        origin = (
            f"{path.name}: Σ is on the real axis already, and has no error band; η = {first.eta:g}{advice}"
        )
        report += [printable(origin), ""]
    written, remarks = show.write(results, k_dims)
    shown = chosen_blocks(results, show.blocks)
    report += [
        result_table(shown, show.unit),
        *remarks,
        *["", verdict_text(shown)] * (arguments.verdicts and not first.is_given),
    ]
    print(*report, f"wrote {', and '.join(written)}", sep="\n")
