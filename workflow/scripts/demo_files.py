"""Write the two indices that the arch package ships, as files for the study to read."""

from levycore.files import write_text
from levycore.study.demo import CREDIT, demo_csv
from levycore.study.jobs import NOTE, job

with job(snakemake):
    for symbol, path in zip(snakemake.params.symbols, snakemake.output, strict=True):
        write_text(path, demo_csv(symbol))
    print(NOTE + CREDIT)
