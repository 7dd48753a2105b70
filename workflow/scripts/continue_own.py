"""Continue one key of the user's archive, and plot it."""

from pathlib import Path

from job import log_to

from triqs_avgpade.adapters.archive import continue_archive
from triqs_avgpade.adapters.plot import plot_results

log_to(snakemake.log[0])
entry = snakemake.params.entry
options = {name: entry[name] for name in ("output_key", "window", "n_w", "eta") if name in entry}
results = continue_archive(
    snakemake.input.archive, entry["key"], snakemake.output.archive, **options, **entry.get("settings", {})
)
plot_results(results, snakemake.output.plot)
verdicts = "\n\n".join(f"{label}\n{result.verdict}" for label, result in results.items())
Path(snakemake.output.verdicts).write_text(verdicts + "\n", encoding="utf-8")
