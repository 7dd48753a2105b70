"""Make the table and the figure of a series, from those of its archives that have not failed."""

import json
import shlex
from dataclasses import asdict
from pathlib import Path

from triqs_avgpade.adapters.archive.continued import read_results
from triqs_avgpade.outcome.labels import chosen_blocks, printable
from triqs_avgpade.show.series import TEMPERATURE, Calculation, arranged, beta_of, findings_of_results
from triqs_avgpade.studies.job import failure_in, log_to, read_findings
from triqs_avgpade.studies.series_entry import paths_of, wildcard_of
from triqs_avgpade.workflow_config import blocks_of

log_to(snakemake.log[0])
entry, output = snakemake.params.entry, snakemake.output
unit, against, wildcard = entry.get("unit", ""), entry.get("against"), wildcard_of(entry)

calculations, failures = [], []
for point, folder in zip(snakemake.params.points, snakemake.input.folders, strict=True):
    if reason := failure_in(folder):
        what = printable(", ".join(point["paths"]))
        failures.append({"what": what, "reason": reason, "folder": shlex.quote(folder)})
        continue
    results = chosen_blocks(read_results(Path(folder) / "result.h5", None)[0], blocks_of(entry))
    findings = findings_of_results(results, unit, entry.get("self_energy", True)) + read_findings(folder)
    calculations.append(Calculation(point["value"], beta_of(results), findings))

for path in output:
    Path(path).touch()  # they stay empty if all have failed
tables = []
if calculations:
    name = wildcard if against in (None, TEMPERATURE) else against
    series = arranged(calculations, name, unit, against and against == TEMPERATURE)
    for path in (output.plot, output.pdf):
        series.plot(path, title=entry.get("title", ""), omega_range=entry.get("omega_range"))
    tables.append(table := series.table())
    Path(output.csv).write_text(table.as_csv(), "utf-8")
    Path(output.latex).write_text(table.as_latex(), "utf-8")

title = entry.get("name") or " of ".join(filter(None, (entry.get("key"), ", ".join(paths_of(entry)))))
section = {"title": title, "failures": failures, "tables": list(map(asdict, tables))}
Path(output.section).write_text(json.dumps(section))
