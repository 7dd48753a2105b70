"""A series of archives: a job for each, and one table and figure for all."""


# The output is a folder, since an archive that fails leaves only the reason, and the others go on.
rule continue_point:
    input:
        lambda wildcards: workflow_config.point_inputs(SERIES[wildcards.name], wildcards.point),
    output:
        folder=directory(f"{OUT}/series/{{name}}/{{point}}"),
    log:
        f"{OUT}/logs/continue_point/{{name}}/{{point}}.log",
    params:
        entry=lambda wildcards: point_of(wildcards).entry,
        fault=lambda wildcards: point_of(wildcards).fault,
        version=__version__,
    threads: 2
    resources:
        mem_mb=4000,
        runtime=60,
    conda:
        "../envs/numerics.yaml"
    script:
        "../scripts/continue_own.py"


rule series:
    input:
        folders=folders_of,
    output:
        plot=f"{OUT}/series/{{name}}.png",
        pdf=f"{OUT}/series/{{name}}.pdf",
        csv=f"{OUT}/series/{{name}}.csv",
        latex=f"{OUT}/series/{{name}}.tex",
        section=f"{OUT}/series/{{name}}.json",
    log:
        f"{OUT}/logs/series/{{name}}.log",
    params:
        entry=lambda wildcards: SERIES[wildcards.name].entry,
        points=points_of,
    threads: 1
    resources:
        mem_mb=4000,
        runtime=15,
    conda:
        "../envs/numerics.yaml"
    script:
        "../scripts/series.py"
