"""Make the table and the figure of a series, or of its transport, from the jobs that have not failed."""

import json
from dataclasses import asdict, replace
from pathlib import Path

from triqs_avgpade.show.series import arranged
from triqs_avgpade.studies.attempt import failure_in, read_calculation
from triqs_avgpade.studies.job import log_to

log_to(snakemake.log[0])
whole, output = snakemake.params.whole, snakemake.output

calculations, failures = [], []
for (value, paths), folder in zip(whole["points"], snakemake.input.folders, strict=True):
    if reason := failure_in(folder):
        failures.append({"what": paths, "reason": reason, "folder": folder})
    else:
        calculations.append(replace(read_calculation(folder), label=value))

for path in output:
    Path(path).touch()  # they stay empty if all have failed
section = {"title": whole["heading"], "failures": failures, "table": None}
if calculations:
    series = arranged(calculations, whole["wildcard"], whole["against"])
    for path in (output.plot, output.pdf):
        series.plot(path, title=whole["title"], omega_range=whole["omega_range"])
    table = series.table()
    Path(output.csv).write_text(table.as_csv(), "utf-8")
    Path(output.latex).write_text(table.as_latex(), "utf-8")
    section["table"] = asdict(table)
Path(output.section).write_text(json.dumps(section))
