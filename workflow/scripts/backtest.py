"""Forecast one pair's bars out of sample, beside the rivals."""

from levycore.files import write_text
from levycore.study.backtest import backtest_pair, forecasts_csv
from levycore.study.clean import BarStore
from levycore.study.jobs import job
from levycore.study.labels import warn_of_flags
from levycore.study.options import ForecastOptions
from levycore.study.running.store import save

with job(snakemake):
    params = snakemake.params
    store, options = BarStore(snakemake.input.bars, params.pair), ForecastOptions(**params.options)
    cases = [backtest_pair(store.aligned(params.pair, minutes), options) for minutes in params.minutes]
    save(snakemake.output.results, cases)
    for case, path in zip(cases, snakemake.output.forecasts, strict=True):
        write_text(path, forecasts_csv(case))
    warn_of_flags(case.label for case in cases)
