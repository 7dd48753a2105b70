# snakemake --profile workflow/profiles/slurm
# Needs snakemake-executor-plugin-slurm. Each rule states its threads, memory and time.
executor: slurm
jobs: 50
cores: 2  # for each submission; without it, a bundle asks for a core for each of its jobs
latency-wait: 60  # seconds for a shared file system to show a new file

# Where the cluster has no defaults for these, name yours:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition

# Most jobs take seconds, so they are submitted in bundles.
groups:
  inject_noise: noise
  continue_noisy: continuation
group-components:
  noise: 8
  continuation: 8
