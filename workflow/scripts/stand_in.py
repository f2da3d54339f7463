"""Write synthetic files with the paper's published means and standard deviations."""

from itertools import product

from levycore.files import write_text
from levycore.market.stand_in import Targets, stand_in_bars, trading_days
from levycore.paper import printed_by_symbol
from levycore.progress import progress
from levycore.study.jobs import job

with job(snakemake):
    params = snakemake.params
    returns = printed_by_symbol("returns")
    published = {}
    for key, trades in printed_by_symbol("trades").items():
        moves = returns[key]
        published[key] = Targets(trades["mean"], trades["stdev"], moves["mean"], moves["stdev"])
    sessions = trading_days(params.calendar, **params.window)
    files = list(zip(product(params.symbols, params.minutes), snakemake.output, strict=True))
    for (symbol, minutes), path in progress(files, "stand-in files"):
        bars = stand_in_bars(symbol, minutes, sessions, params.seed, published)
        write_text(path, bars.to_csv(index=False, lineterminator="\n"))
