"""Make data whose answer is known."""


rule solve:
    input:
        atom=atom_file_of,
    output:
        f"{OUT}/models/{{function}}.h5",
    log:
        f"{OUT}/logs/solve/{{function}}.log",
    params:
        function=lambda wildcards: CONFIG["functions"][wildcards.function],
        version=__version__,
    threads: 1
    resources:
        mem_mb=4000,
        runtime=60,
    conda:
        "../envs/numerics.yaml"
    script:
        "../scripts/solve.py"


rule inject_noise:
    input:
        model=rules.solve.output[0],
    output:
        f"{OUT}/noisy/{{function}}/{{noise}}.h5",
    log:
        f"{OUT}/logs/inject_noise/{{function}}/{{noise}}.log",
    params:
        seeds=CONFIG["seeds"],
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    conda:
        "../envs/numerics.yaml"
    script:
        "../scripts/inject_noise.py"
