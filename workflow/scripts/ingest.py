"""Read one symbol's files into checked rows, for each bar size."""

from pathlib import Path
from typing import TYPE_CHECKING

from levycore.market.ingest import read_symbol
from levycore.market.merge import rows_for_bars
from levycore.market.options import ReadOptions
from levycore.study.jobs import job
from levycore.study.store import write_arrays

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    params, options = snakemake.params, ReadOptions(**snakemake.params.options)
    last_read = None
    for source, path in zip(params.sources, snakemake.output, strict=True):
        if source["files"] != last_read:
            last_read = source["files"]
            pieces = read_symbol(
                [Path(f) for f in last_read], source["named"], params.symbol, source["rivals"], options
            )
        rows = rows_for_bars(pieces, source["minutes"], options.calendar)
        write_arrays(path, dict(rows), rows.attrs | {"symbol": params.symbol, "bar_minutes": source["minutes"]})
