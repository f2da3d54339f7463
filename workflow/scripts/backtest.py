"""Forecast the bars of one pair, or of the portfolio, out of sample and beside the rivals."""

from levycore.files import write_text
from levycore.study.backtest import backtest_of, forecasts_csv
from levycore.study.clean import accepted_bars
from levycore.study.jobs import job
from levycore.study.labels import warn_of_flags
from levycore.study.options import ForecastOptions
from levycore.study.plan import PORTFOLIO
from levycore.study.running.store import save

with job(snakemake):
    params = snakemake.params
    weights = dict(snakemake.params.weights)
    store = accepted_bars(snakemake.input, weights)
    options = ForecastOptions(**params.options)
    title = "The portfolio" if snakemake.wildcards.held == PORTFOLIO else ""
    cases = [backtest_of(store, weights, minutes, options, title) for minutes in params.minutes]
    save(snakemake.output.results, cases)
    for case, path in zip(cases, snakemake.output.forecasts, strict=True):
        write_text(path, forecasts_csv(case))
    warn_of_flags(case.next_label for case in cases)
