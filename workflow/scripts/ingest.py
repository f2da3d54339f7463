"""Read a batch of symbols' files into checked rows, for each bar size."""

import json

from levycore.files import write_text
from levycore.market.find.names import Found
from levycore.market.options import ReadOptions
from levycore.study.ingest import read_batch
from levycore.study.jobs import job

with job(snakemake):
    params = snakemake.params
    # The files that the study made itself may lie under a module's prefix.
    made = dict(zip(params.made, snakemake.input.made, strict=True))
    files: dict[str, dict[int, Found]] = {}
    for symbol, sizes in params.files:
        files[symbol] = {}
        for minutes, (own, *rest) in sizes:
            paths = [made.get(path, path) for path in own]
            files[symbol][minutes] = Found(paths, *rest)
    options = ReadOptions(**params.options)
    read = read_batch(files, params.symbols, options, snakemake.output.rows)
    write_text(snakemake.output.read, json.dumps(read))
