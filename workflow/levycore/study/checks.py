"""The fit to increments, and both fitted models set against their data."""

from dataclasses import asdict
from functools import partial

import numpy as np

from levycore.estimate import diagnostics
from levycore.estimate.diagnostics import Bars
from levycore.estimate.fit import Fit
from levycore.estimate.increments import fit_increments
from levycore.estimate.samples import has_both
from levycore.model.brownian import TimeChangedBrownian
from levycore.model.catalogue import JumpLaw, LevyCopula, Margin
from levycore.origins import Record
from levycore.study.bars import PairBars
from levycore.study.fits import fit_record
from levycore.study.records import label_of, usable
from levycore.study.simulations import papers_model, stream_for

SIMULATED_BARS = 100_000
LAGGED_DAYS = 2


def increments_record(bars: PairBars, margin: str, copula: str, jumps: str) -> Record:
    families: Record = {
        "margin": Margin.named(margin),
        "copula": LevyCopula.named(copula),
        "jumps": JumpLaw.named(jumps),
    }
    fitting = partial(fit_increments, bars.trades, bars.returns, bars.step, overnight=bars.after_gap)
    record = fit_record(bars, lambda: fitting(groups=bars.blocks, **families))
    names = {key: family.__name__ for key, family in families.items()}
    return record | names | record.get("fit", {}).get("info", {})


def _check_one(
    model: TimeChangedBrownian, exponents: list[float], rows: np.ndarray, bars: PairBars, rng: np.random.Generator
) -> Record:
    data = Bars(bars.trades[rows], bars.returns[rows])
    simulated = diagnostics.simulate_bars(model, bars.step, SIMULATED_BARS, exponents, rng)
    return {
        "checks": [asdict(check) for check in diagnostics.check_model(data, simulated, bars.minute[rows], exponents)],
        "quantiles": diagnostics.quantile_pairs(data, simulated),
        "in_trade_time": diagnostics.normal_quantiles(diagnostics.in_trade_time(data, exponents)),
    }


def check_case(bars: PairBars, brownian: Record, increments: Record, seed: int) -> Record:
    """Each model is checked on the bars that it was fitted to."""
    model, label = papers_model(brownian)
    fits = {"paper": label, "increments": label_of(increments)}
    if model is not None:
        everything = np.ones(len(bars.trades), bool)
        fits["paper"] |= _check_one(model, [1.0, 1.0], everything, bars, stream_for(seed, "check paper", label))
    if usable(increments):
        intraday = ~bars.after_gap & has_both(bars.returns)
        exponents = [increments["exponent1"], increments["exponent2"]]
        rng = stream_for(seed, "check increments", label)
        fits["increments"] |= _check_one(Fit.from_dict(increments["fit"]).model, exponents, intraday, bars, rng)
    case = bars.label | {"fits": fits}
    if any("checks" in fit for fit in fits.values()):
        lags = range(1, min(round(LAGGED_DAYS / bars.step), len(bars.trades) // 2) + 1)
        patterns = [diagnostics.intraday_pattern(column / column.mean(), bars.minute) for column in bars.trades.T]
        case |= {
            "normal_scores": diagnostics.NORMAL_SCORES,
            "in_calendar_time": diagnostics.normal_quantiles(bars.returns),
            "minutes": patterns[0][0],
            "pattern": [pattern[1] for pattern in patterns],
            "autocorrelation": [diagnostics.autocorrelation(column, lags) for column in bars.trades.T],
        }
    return case
