# Snakemake reads this profile by itself.
rerun-incomplete: true  # so that a killed run resumes
show-failed-logs: true
