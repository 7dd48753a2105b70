"""The transport of a continued archive, which may be a point of a series."""

from pathlib import Path

from triqs_avgpade import InputError, plot_transport, transport
from triqs_avgpade.adapters.archive.continued import read_results
from triqs_avgpade.show.series import calculation_of_transport
from triqs_avgpade.show.transport import write_transport_data
from triqs_avgpade.studies.attempt import attempt, failure_in, write_calculation
from triqs_avgpade.workflow_config import lattice_of, transport_options


def write_transport(folder: Path) -> None:
    entry, result = snakemake.params.entry, Path(snakemake.input.result)
    if result.is_dir():
        if failure_in(result):
            raise InputError("It has not been continued.")
        result /= "result.h5"
    found = transport(read_results(result, None)[0], lattice_of(entry), **transport_options(entry))
    (folder / "transport.txt").write_text(f"{found}\n", "utf-8")
    write_transport_data(folder / "transport.npz", found, force=True)
    for name in ("optical.png", "optical.pdf") if found.optical else ():
        plot_transport(found, folder / name)
    write_calculation(folder, calculation_of_transport("", found))


attempt(write_transport, snakemake.output.folder, snakemake.log[0])
