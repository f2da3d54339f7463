"""Fetch one-minute bars from Massive. Finished months stay in downloads/."""

from datetime import date
from pathlib import Path

from levycore.files import write_text
from levycore.market.download import Downloader
from levycore.study.jobs import job

with job(snakemake):
    downloader = Downloader(Path("downloads"), snakemake.params.url, clock=snakemake.params.clock)
    start, end = (date.fromisoformat(snakemake.params.window[key]) for key in ("start", "end"))
    for symbol, path in zip(snakemake.params.symbols, snakemake.output, strict=True):
        write_text(path, downloader.csv(symbol, start, end))
