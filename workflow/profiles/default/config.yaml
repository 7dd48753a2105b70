# Snakemake reads this profile by itself.
rerun-incomplete: true  # so that a killed run resumes
show-failed-logs: true
keep-going: true  # a job that the cluster has killed does not stop the others
