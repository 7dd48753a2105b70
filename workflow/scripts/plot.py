"""Draw one figure of a study."""

from triqs_avgpade.studies import figures
from triqs_avgpade.studies.job import log_to, read_cases
from triqs_avgpade.studies.score_table import read_scores

FROM_RUNS = {"spectra": figures.spectra, "members": figures.members}
FROM_SCORES = {
    "error": figures.error,
    "resolution": figures.resolution,
    "static": figures.static,
}

log_to(snakemake.log[0])
files = zip(snakemake.params.runs, snakemake.input.models, snakemake.input.continued, strict=True)
runs = [figures.Run(*run, model, continued) for run, model, continued in files]
name = snakemake.wildcards.figure
if name in FROM_RUNS:
    figure = FROM_RUNS[name](runs)
else:
    models = {run.function: run.model for run in runs}
    units = {function: read_cases(model)[0].unit for function, model in models.items()}
    figure = FROM_SCORES[name](read_scores(snakemake.input.scores), units)
figure.savefig(snakemake.output[0], dpi=100)
