"""Continue the user's archive, and make its table and its figure. It may be a point of a series."""

import json
from dataclasses import asdict, replace
from pathlib import Path

from triqs_avgpade import InputError, lattice_spectra, plot_results, result_table
from triqs_avgpade.adapters.archive import continue_archive
from triqs_avgpade.adapters.archive.continued import stored_k_dims
from triqs_avgpade.outcome.labels import chosen_blocks
from triqs_avgpade.show.series import calculation_of
from triqs_avgpade.show.table import verdict_text
from triqs_avgpade.studies.attempt import attempt, write_calculation
from triqs_avgpade.studies.job import log_to
from triqs_avgpade.workflow_config import (
    archive_options,
    archive_paths,
    blocks_of,
    figure_options,
    lattice_of,
)

entry = snakemake.params.entry


def continue_entry(paths: list[str], archive: Path):
    """Write the `archive`, and the other files beside it. Return the chosen blocks and their spectra."""
    unit, lattice = entry.get("unit", ""), lattice_of(entry)
    options = archive_options(entry) | {"unit": unit, "lattice": lattice}
    results = continue_archive(paths, entry.get("key"), archive, **options)

    shown = chosen_blocks(results, blocks_of(entry))
    spectra = lattice_spectra(results, lattice) if lattice else None
    plot_results(
        shown,
        archive.with_suffix(".png"),
        spectra=spectra,
        k_dims=stored_k_dims(archive),
        **figure_options(entry),
    )

    table = result_table(results, unit)
    checks = [] if spectra is None else str(spectra).splitlines()
    for suffix, text in (
        (".json", json.dumps(asdict(replace(table, remarks=table.remarks + checks)))),
        (".csv", table.as_csv()),
        (".tex", table.as_latex()),
        (".txt", verdict_text(results) + "\n"),
    ):
        archive.with_suffix(suffix).write_text(text, encoding="utf-8")
    return shown, spectra


def continue_point(folder: Path) -> None:
    if snakemake.params.fault:
        raise InputError(snakemake.params.fault)
    shown, spectra = continue_entry(archive_paths(entry), folder / "result.h5")
    found = calculation_of("", shown, entry.get("unit", ""), spectra, entry.get("self_energy", True))
    write_calculation(folder, found)


if snakemake.output.get("folder"):
    attempt(continue_point, snakemake.output.folder, snakemake.log[0])
else:
    log_to(snakemake.log[0])
    continue_entry(list(snakemake.input.archives), Path(snakemake.output.archive))
