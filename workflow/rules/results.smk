"""Compare with the exact answer, and show it."""


rule score:
    input:
        models=models_of,
        continued=continued_of,
    output:
        f"{OUT}/scores/{{study}}.tsv",
    log:
        f"{OUT}/logs/score/{{study}}.log",
    params:
        runs=runs_of,
    threads: 1
    resources:
        mem_mb=500,
        runtime=15,
    conda:
        "../envs/numerics.yaml"
    script:
        "../scripts/score.py"


rule plot:
    input:
        models=models_of,
        continued=continued_of,
        scores=rules.score.output[0],
    output:
        f"{OUT}/plots/{{study}}.{{figure}}.png",
    log:
        f"{OUT}/logs/plot/{{study}}.{{figure}}.log",
    params:
        runs=runs_of,
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        "../envs/numerics.yaml"
    script:
        "../scripts/plot.py"


rule report:
    input:
        template=workflow.source_path("../report/report.html"),
        scores=[f"{OUT}/scores/{study}.tsv" for study in STUDIES],
        plots=[f"{OUT}/plots/{study}.{figure}.png" for study, figure in FIGURES],
        own_plots=[f"{OUT}/own/{name}.png" for name in ARCHIVES],
        own_tables=[f"{OUT}/own/{name}.json" for name in ARCHIVES],
        own_verdicts=[f"{OUT}/own/{name}.txt" for name in ARCHIVES],
        own_transport=[f"{OUT}/transport/{name}" for name in WITH_TRANSPORT],
        series_plots=[f"{OUT}/{summary}.png" for summary in SUMMARIES],
        series_sections=[f"{OUT}/{summary}.json" for summary in SUMMARIES],
    output:
        f"{OUT}/report.html",
    log:
        f"{OUT}/logs/report.log",
    params:
        config=CONFIG,
        archives=ARCHIVES,
        summaries=SUMMARIES,
        figures=FIGURES,
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    conda:
        "../envs/numerics.yaml"
    script:
        "../scripts/report.py"
