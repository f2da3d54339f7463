# Snakemake reads this file by itself, from beside the Snakefile.
# The outputs of a job that was killed are made again, so that a run resumes.
rerun-incomplete: true
# The terminal gets progress, warnings and findings. --verbose shows Snakemake's whole account.
logger: levycore
# The default scheduler starts a solver for each job, which takes longer than it saves here.
scheduler: greedy
# A file with the same content is the same input, whatever its time, as after a copy.
max-checksum-file-size: 20MB
# Without `code`, which goes by the times of scripts. The study's rules have a hash of their code as a parameter.
rerun-triggers: [mtime, params, input, software-env]
