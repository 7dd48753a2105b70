"""Go to the real axis."""


# All seeds are in one job, because starting a job takes longer than a continuation.
rule continue_noisy:
    input:
        model=rules.solve.output[0],
        noisy=rules.inject_noise.output[0],
    output:
        f"{OUT}/continued/{{function}}/{{noise}}/{{method}}.h5",
    log:
        f"{OUT}/logs/continue_noisy/{{function}}/{{noise}}/{{method}}.log",
    params:
        method=lambda wildcards: CONFIG["methods"][wildcards.method],
        seeds=CONFIG["seeds"],
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        "../envs/numerics.yaml"
    script:
        "../scripts/continue_noisy.py"


rule continue_own:
    input:
        archives=lambda wildcards: workflow_config.archive_paths(ARCHIVES[wildcards.name]),
        lattice=lambda wildcards: workflow_config.lattice_files(ARCHIVES[wildcards.name]),
    output:
        archive=f"{OUT}/own/{{name}}.h5",
        plot=f"{OUT}/own/{{name}}.png",
        table=f"{OUT}/own/{{name}}.json",
        verdicts=f"{OUT}/own/{{name}}.txt",
        csv=f"{OUT}/own/{{name}}.csv",
        latex=f"{OUT}/own/{{name}}.tex",
    log:
        f"{OUT}/logs/continue_own/{{name}}.log",
    params:
        entry=lambda wildcards: workflow_config.for_continuation(ARCHIVES[wildcards.name]),
        version=__version__,
    threads: 2
    resources:
        mem_mb=4000,
        runtime=60,
    conda:
        "../envs/numerics.yaml"
    script:
        "../scripts/continue_own.py"
