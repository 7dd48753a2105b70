"""``triqs-avgpade transport``: the resistivity, the thermopower and σ(Ω) from a stored Σ."""

import warnings
from argparse import Namespace
from pathlib import Path

from ..adapters.lattice import read_two_columns
from ..adapters.real_axis import read_any_results
from ..errors import ContinuationWarning, InputError
from ..lattice.coefficients import Transport
from ..lattice.transport import transport
from ..show.transport import plot_transport, write_transport_data
from .show import DATA_SUFFIXES, PLOT_SUFFIXES, check_outputs, lattice_of, own_archive


def run_transport(arguments: Namespace) -> None:
    if len(arguments.input) > 1 or arguments.against or arguments.each or arguments.table:
        from .series import transport_series  # which loads Matplotlib

        return transport_series(arguments, transport_of)
    (path,), figure, data = arguments.input, arguments.output, arguments.data
    if figure is None and data is None and arguments.optical is not None:
        figure = Path(f"{path.stem}_optical.png")
    if figure is not None and arguments.optical is None:
        raise InputError("The figure of one result is its σ(Ω). Add --optical MAX, or leave out -o.")
    taken = [path, *filter(None, (*(arguments.h_k or ()), arguments.transport_function))]
    check_outputs(
        {"The plot": (figure, PLOT_SUFFIXES), "--data": (data, DATA_SUFFIXES)}, taken, arguments.force
    )

    found, written = transport_of(arguments, path), []
    try:
        if figure is not None:
            plot_transport(found, figure, arguments.title)
            written.append(f"the plot {figure}")
        if data is not None:
            write_transport_data(data, found, arguments.force)
            written.append(f"the numbers {data}")
    finally:  # the numbers may have taken long
        print(found, *[f"wrote {', and '.join(written)}"] * bool(written), sep="\n")


def transport_of(arguments: Namespace, path: Path) -> Transport:
    """The transport of the Σ in `path`, with the command's options. Nothing is written or warned."""
    lattice = lattice_of(arguments, own_archive(arguments, path))
    results, _ = read_any_results(path, arguments.key)
    table = arguments.transport_function and tuple(read_two_columns(arguments.transport_function, "Φ(ε)"))
    options = {
        name: getattr(arguments, name) for name in ("optical", "bethe", "beta", "unit", "eta", "window")
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ContinuationWarning)  # they are printed with the table
        return transport(results, lattice, transport_function=table, **options)
