"""The backtest and the next bar."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace

import numpy as np

from levycore.backtesting.rivals import LEVY, RIVALS, name_of
from levycore.backtesting.verdicts import overall, strongest
from levycore.present.tables.columns import (
    AMOUNT,
    PAIR,
    PAIR_KEYS,
    STATUS,
    Column,
    Look,
    Row,
    Spec,
    label_cells,
    table,
)
from levycore.present.tables.table import Table
from levycore.study.backtest import ForecastCase

Cases = Iterable[ForecastCase]
LEVEL = Column("level", "Level", ".4g")
HORIZON = Column("horizon", "Horizon")
HELD = [Column("name", "Of"), *PAIR[1:]]


@table(
    "backtest",
    "Forecasts out of sample",
    "A row without a level is over all levels. A breach is a return beyond the quantile, and "
    "Rate is the breaches' share of the bars, as a mean of the two tails if both count. Exact is "
    "the p-value of the binomial test of that share, and Kupiec that of its approximation. Indep. "
    "is that of Christoffersen's test of independence. Light is Basel's, for one day at 1%, over "
    "the last 250. Loss is the mean "
    "quantile loss, and Joint loss is Fissler and Ziegel's, for the quantile and the expected "
    "shortfall; lower is better. Ratio is levycore's quantile loss over this model's, and DM is "
    "the p-value of the Diebold–Mariano test of equal loss. A p-value is empty where the sample "
    "is too small for its test, or where that does not allow for overlapping horizons.",
    [
        *PAIR,
        Column("bars", "Bars"),
        Column("model", "Model"),
        LEVEL,
        Column("breaches", "Breaches"),
        Column("share_beyond", "Rate", ".2%"),
        Column("binomial_p", "Exact", ".3f"),
        Column("kupiec_p", "Kupiec", ".3f"),
        Column("christoffersen_p", "Indep.", ".3f"),
        Column("traffic_light", "Light"),
        Column("quantile_loss", "Loss"),
        Column("joint_loss", "Joint loss", ".3f"),
        Column("loss_ratio", "Ratio", ".3f"),
        Column("dm_p", "DM", ".3f"),
        STATUS,
    ],
    about=(
        "The kind of `bars`, the `model` and the `level`, which is empty for all levels; `n`, "
        "`breaches`, and their share of the bars, `share_beyond`; the tests' p-values "
        "`binomial_p`, `kupiec_p` and `christoffersen_p`; Basel's `traffic_light`; the mean "
        "`quantile_loss` and `joint_loss`; our quantile loss "
        "over this model's, `loss_ratio`, and its Diebold–Mariano p-value `dm_p`; `fallbacks` "
        "among the `windows`; `window` and `refit` in days; `horizon` in bars; `weight`"
    ),
    first=[*PAIR_KEYS, "bars", "model", "level"],
)
def _backtests(cases: Iterable[ForecastCase]) -> Iterator[Row]:
    for case in cases:
        forecasts = case.rolling
        if forecasts is None:
            yield label_cells(case.label)
            continue
        plan: Row = {
            "windows": forecasts.windows,
            "window": forecasts.window,
            "refit": forecasts.refit,
            "horizon": forecasts.horizon,
        }
        if not case.label.title:
            held = dict(zip(forecasts.history.symbols, forecasts.weights.tolist()))
            for k, symbol in enumerate(case.label.symbols, 1):
                plan[f"weight{k}"] = held.get(symbol, 0.0)
        for score in forecasts.scores():
            model = name_of(score.model, case.label.clock)
            yield label_cells(case.label) | asdict(score) | {"model": model} | plan


@table(
    "next_bar",
    "The forecast after the data ends",
    "Quantile is that of the change in the holdings' value, in the money of the weights. At a low "
    "level it is the value at risk, as a loss. Shortfall is the mean beyond it. Each is also given "
    "as a share of the gross position, which is the sum of the weights' sizes. The horizon is in "
    "bars, and starts at the exchange's time shown.",
    [
        *PAIR,
        Column("time", "From"),
        HORIZON,
        LEVEL,
        Column("pnl_quantile", "Quantile", AMOUNT),
        Column("pnl_quantile_share", "Of gross", ".3%"),
        Column("pnl_shortfall", "Shortfall", AMOUNT),
        Column("pnl_shortfall_share", "Of gross", ".3%"),
        STATUS,
    ],
    about=(
        "The first bar's start, `time`, and whether it comes `after_closure`; the `horizon` in "
        "bars; at each `level`, the `quantile` and the expected `shortfall` of the weighted sum of "
        "log returns; those of the revalued holdings in money, `pnl_quantile` and "
        "`pnl_shortfall`; those over the `gross` position, `pnl_quantile_share` and "
        "`pnl_shortfall_share`; whether the model `fell_back`"
    ),
    first=[*PAIR_KEYS, "time", "level", "quantile", "shortfall"],
)
def _next_bars(cases: Iterable[ForecastCase]) -> Iterator[Row]:
    for case in cases:
        bar = case.next_bar
        if bar is None:
            yield label_cells(case.label)
            continue
        row = {
            **label_cells(case.next_label),
            "time": case.stamp(bar.time),
            "after_closure": bar.after_closure,
            "fell_back": bar.fell_back,
            "horizon": bar.horizon,
            "gross": bar.gross,
        }
        for k, level in enumerate(bar.levels):
            yield row | {
                "level": level,
                "quantile": bar.quantiles[k],
                "shortfall": bar.shortfalls[k],
                "pnl_quantile": bar.pnl.quantiles[k],
                "pnl_shortfall": bar.pnl.shortfalls[k],
                "pnl_quantile_share": bar.pnl.quantiles[k] / bar.gross,
                "pnl_shortfall_share": bar.pnl.shortfalls[k] / bar.gross,
            }


def _of_pairs(spec: Spec[Cases]) -> Spec[Cases]:
    def rows(cases: Cases) -> Iterable[Row]:
        return spec.rows(case for case in cases if not case.label.title)

    return replace(spec, rows=rows)


def _of_the_portfolio(spec: Spec[Cases], name: str, title: str) -> Spec[Cases]:
    first = [key for key in spec.look.first if not key.startswith("symbol")]
    look = replace(spec.look, name=name, title=title, columns=spec.look.columns[1:], first=first)
    about = f"As `{spec.name}`, for the setting `portfolio`"
    return Spec(look, about, lambda cases: spec.rows(case for case in cases if case.label.title))


@table(
    "time_of_day",
    "Breaches by the time of day",
    "Our model's breaches of any level, in bars that follow no market closure. Start is in "
    "minutes after the open, and Rate is the breaches' share of the bars. If the forecasts are "
    "right, and of one bar each, a count's standard deviation is about the square root of the "
    "expected count.",
    [
        *HELD,
        Column("minute", "Start"),
        Column("n", "Bars"),
        Column("breaches", "Breaches"),
        Column("due", "Expected", ".1f"),
        Column("share_beyond", "Rate", ".2%"),
    ],
    about=(
        "For the portfolio and each chosen pair: the bars' `minute` after the open, `n`, "
        "`breaches`, the expected number `due`, and `share_beyond`"
    ),
    first=["of", *PAIR_KEYS, "minute"],
)
def _times_of_day(cases: Cases) -> Iterator[Row]:
    for case in cases:
        slots = case.rolling.by_time_of_day() if case.rolling else []
        yield from (label_cells(case.label) | asdict(slot) for slot in slots)


@table(
    "contributions",
    "Each holding's share of the risk after the data ends",
    "A holding's contribution is its mean change in value beyond the portfolio's quantile, in the "
    "money of the weights. The contributions add up to the expected shortfall, and Share is each "
    "one's part of it. A holding that hedges the others has a negative share.",
    [
        *HELD,
        LEVEL,
        Column("holding", "Holding"),
        Column("weight", "Weight", AMOUNT),
        Column("pnl_contribution", "Contribution", AMOUNT),
        Column("pnl_share", "Share", ".1%"),
        STATUS,
    ],
    about=(
        "For the portfolio and each chosen pair, over the `horizon` after the data ends, which "
        "starts at `time`: at each `level`, each `holding`'s `weight`, its `contribution` to the "
        "`shortfall` of `next_bar`, and that as a `share` of it; the same for `pnl_shortfall`, as "
        "`pnl_contribution` and `pnl_share`"
    ),
    first=["of", *PAIR_KEYS, "time", "level", "holding"],
)
def _contributions(cases: Cases) -> Iterator[Row]:
    for case in cases:
        bar = case.next_bar
        if bar is None or bar.contributions is None or bar.pnl.contributions is None:
            yield label_cells(case.label)
            continue
        row = label_cells(case.next_label) | {"time": case.stamp(bar.time)}
        shares = bar.pnl.shares()
        for k, level in enumerate(bar.levels):
            for held in np.flatnonzero(bar.weights):
                yield row | {
                    "level": level,
                    "holding": bar.symbols[held],
                    "weight": bar.weights[held],
                    "contribution": bar.contributions[k, held],
                    "share": bar.contributions[k, held] / bar.shortfalls[k],
                    "horizon": bar.horizon,
                    "pnl_contribution": bar.pnl.contributions[k, held],
                    "pnl_share": shares[k, held],
                }


FORECAST_TABLES = [
    _of_pairs(_backtests),
    _of_pairs(_next_bars),
    _of_the_portfolio(_backtests, "portfolio", "Forecasts of the portfolio, out of sample"),
    _of_the_portfolio(
        _next_bars, "portfolio_next_bar", "The portfolio's forecast after the data ends"
    ),
    _times_of_day,
    _contributions,
]


def forecasts_at_a_glance(cases: Sequence[ForecastCase]) -> Table:
    rows = []
    for case in sorted(cases, key=lambda case: (not case.label.title, -case.label.bar_minutes)):
        row = label_cells(case.label)
        scores = overall(case.rolling.scores()) if case.rolling else {}
        if scores:
            row["n"] = scores[LEVY].n
            row["breaches"] = scores[LEVY].breaches
            row["beyond"] = scores[LEVY].share_beyond
            for rival in RIVALS:
                row[rival] = scores[rival].loss_ratio
            best = strongest(scores)
            row["strongest"] = RIVALS[best.model].heading
            row["p"] = best.dm_p
        rows.append(row)
    ratios = [
        Column(name, rival.heading, ".3f") for name, rival in RIVALS.items() if rival.in_overview
    ]
    columns = [
        *HELD,
        Column("n", "Bars"),
        Column("breaches", "Breaches"),
        Column("beyond", "Rate", ".2%"),
        *ratios,
        Column("strongest", "Strongest"),
        Column("p", "p", ".3f"),
        STATUS,
    ]
    note = (
        "For bars that follow no market closure. Rate is the share that breached a quantile, "
        "as a mean of the two tails. Under each rival is our quantile loss over that rival's, so "
        "below 1 we do better. Strongest is the rival with the lowest loss, our variants aside, "
        "and p is the p-value of the Diebold–Mariano test against it: below 0.05, the difference "
        "is significant at 5%. It is empty where the sample is too small for that test."
    )
    return Table(Look("backtest", "The forecasts at a glance", note, columns), rows)
