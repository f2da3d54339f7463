"""Compute each symbol's statistics, and gather the account of what was read and dropped."""

from levycore.origins import NOTICES, SYNTHETIC
from levycore.study.clean import accepted_bars
from levycore.study.describe import data_warnings, describe_symbols
from levycore.study.jobs import NOTE, job, warn_of
from levycore.study.running.store import save

with job(snakemake):
    store = accepted_bars(snakemake.input)
    series = list(describe_symbols(store, snakemake.params.symbols, snakemake.params.minutes))
    save(snakemake.output.results, series)
    # The warnings count the symbols, and this log has each one's own.
    for one in series:
        for warning in one.warnings:
            print(f"{one.symbol}: {warning}")
    warn_of(data_warnings(series))
    if any(one.synthetic for one in series):
        print(NOTE + NOTICES[SYNTHETIC])
