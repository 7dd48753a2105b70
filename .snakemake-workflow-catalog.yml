# What the Snakemake workflow catalog shows. It takes the text on the config from config/README.md.
usage:
  software-stack-deployment:
    conda: true  # workflow/envs/numerics.yaml; triqs_avgpade itself must be installed beside Snakemake
  report: false  # the workflow writes its own report.html
