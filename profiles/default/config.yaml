# Snakemake reads this file by itself, from beside the Snakefile.
# The outputs of a job that was killed are made again, so the same command resumes a run.
rerun-incomplete: true
