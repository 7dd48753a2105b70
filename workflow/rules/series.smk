"""A series of archives, with a job for each and one table and figure for all; and transport.

The jobs of one archive write a folder. If they fail, it holds the reason, and the others go on.
"""


rule continue_point:
    input:
        lambda wildcards: workflow_config.point_inputs(SERIES[wildcards.name], wildcards.point),
    output:
        folder=directory(f"{OUT}/series/{{name}}/{{point}}"),
    log:
        f"{OUT}/logs/continue_point/{{name}}/{{point}}.log",
    params:
        entry=lambda wildcards: workflow_config.for_continuation(point_of(wildcards).entry),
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


rule transport:
    input:
        unpack(transport_inputs),
    output:
        folder=directory(f"{OUT}/transport/{{archive}}"),
    log:
        f"{OUT}/logs/transport/{{archive}}.log",
    params:
        entry=transport_entry,
    threads: 2
    resources:
        mem_mb=4000,
        runtime=120,
    conda:
        "../envs/numerics.yaml"
    script:
        "../scripts/transport.py"


rule series:
    input:
        folders=folders_of,
    output:
        plot=f"{OUT}/{{subject}}/{{name}}.png",
        pdf=f"{OUT}/{{subject}}/{{name}}.pdf",
        csv=f"{OUT}/{{subject}}/{{name}}.csv",
        latex=f"{OUT}/{{subject}}/{{name}}.tex",
        section=f"{OUT}/{{subject}}/{{name}}.json",
    log:
        f"{OUT}/logs/series/{{subject}}/{{name}}.log",
    params:
        whole=lambda wildcards: SERIES[wildcards.name].whole(of_transport=wildcards.subject == "transport"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=15,
    conda:
        "../envs/numerics.yaml"
    script:
        "../scripts/series.py"
