"""Forecasts of a chosen pair's next bar, and their test out of sample."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass

import numpy as np

from levycore.forecast.forecasters import LEVY
from levycore.forecast.rolling import next_bar, roll
from levycore.market.bars.aligned import AlignedBars
from levycore.present.cases import NOT_FITTED, ForecastCase
from levycore.present.columns import PAIR, PAIR_KEYS, STATUS, Column, Row, table
from levycore.study.clean import label_of


@dataclass(frozen=True)
class ForecastOptions:
    """Each field is the setting of the same name."""

    calendar: str
    forecast_weights: list[float]
    forecast_levels: list[float]
    forecast_window: int | None
    forecast_refit: int


def backtest_pair(bars: AlignedBars, options: ForecastOptions) -> ForecastCase:
    """A test that cannot be made becomes a flagged result, never an exception."""
    label = label_of(bars)
    try:
        rolled = roll(
            bars, options.forecast_weights, options.forecast_levels, options.forecast_window, options.forecast_refit
        )
    except ValueError as error:
        return ForecastCase(label.flagged(NOT_FITTED, f"No forecasts: {error}."), bars.zone)
    if failed := rolled.tracks[LEVY].fallbacks:
        label = label.flagged(
            "doubtful", f"In {failed} of {rolled.windows} windows, the forecasts fell back on a simpler model."
        )
    try:
        return ForecastCase(label, bars.zone, rolled, next_bar(bars, rolled))
    except ValueError as error:
        return ForecastCase(label.flagged("doubtful", f"{label.note} No next bar: {error}.".strip()), bars.zone, rolled)


def forecasts_csv(case: ForecastCase) -> str:
    """Each bar's forecasts by every model. Without forecasts there is the header alone."""
    columns: dict[str, Iterable[object]] = dict.fromkeys(["time", "after_closure", "return", "data_origin"], ())
    if rolled := case.rolled:
        returns = ["" if np.isnan(value) else value for value in rolled.returns.tolist()]
        columns = {
            "time": map(case.stamp, rolled.history.time),
            "after_closure": rolled.history.after_closure,
            "return": returns,
        }
        for model, track in rolled.tracks.items():
            prefix = "" if model == LEVY else f"{model.lower().replace(' ', '_')}_"
            for k, level in enumerate(rolled.levels):
                columns[f"{prefix}quantile_{level:g}"] = track.quantiles[:, k].tolist()
                columns[f"{prefix}shortfall_{level:g}"] = track.shortfalls[:, k].tolist()
        columns |= {"fell_back": rolled.tracks[LEVY].fell_back, "data_origin": [case.label.data_origin] * len(returns)}
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([list(columns), *zip(*columns.values())])
    return text.getvalue()


LEVEL = Column("level", "Level", ".4g")


@table(
    "backtest",
    "Forecasts of the next bar, out of sample",
    "A row without a level is over all levels. Beyond is the share of bars past the quantile. Kupiec and Runs are "
    "p-values: of that share being right, and of breaches not coming in runs (Christoffersen). A lower loss is better. "
    "Ratio is levycore's quantile loss over this model's, and DM is the p-value of that gap (Diebold and Mariano).",
    [
        *PAIR,
        *(Column("bars", "Bars"), Column("model", "Model"), LEVEL, Column("share_beyond", "Beyond", ".2%")),
        *(Column("kupiec_p", "Kupiec", ".3f"), Column("christoffersen_p", "Runs", ".3f")),
        *(Column("quantile_loss", "Loss"), Column("joint_loss", "Joint loss", ".3f")),
        *(Column("loss_ratio", "Ratio", ".3f"), Column("dm_p", "DM", ".3f"), STATUS),
    ],
    about="The kind of `bars`, the `model` and the `level`, which is empty for all levels; `n`, `breaches`, "
    "`share_beyond`; `kupiec_p`, `christoffersen_p`; the mean `quantile_loss` and `joint_loss`; our loss over this "
    "model's, `loss_ratio`, and its `dm_p`; `fallbacks` among the `windows`; `window` and `refit` in days; `weight`",
    first=[*PAIR_KEYS, "bars", "model", "level"],
)
def backtest_table(cases: Iterable[ForecastCase]) -> Iterator[Row]:
    for case in cases:
        if (rolled := case.rolled) is None:
            yield case.label.cells()
            continue
        plan: Row = {"windows": rolled.windows, "window": rolled.window, "refit": rolled.refit}
        plan |= {f"weight{k}": weight for k, weight in enumerate(rolled.weights.tolist(), 1)}
        yield from (case.label.cells() | asdict(score) | plan for score in rolled.scores())


@table(
    "next_bar",
    "The forecast for the bar after the data ends",
    "The portfolio's log return at each level, and the mean beyond it. The bar starts at the exchange's time shown.",
    [
        *PAIR,
        Column("time", "Bar"),
        LEVEL,
        Column("quantile", "Quantile", ".3%"),
        Column("shortfall", "Shortfall", ".3%"),
        STATUS,
    ],
    about="The bar's start, `time`, and whether it comes `after_closure`; `level`, `quantile`, `shortfall`; whether "
    "the model `fell_back`",
    first=[*PAIR_KEYS, "time", "level", "quantile", "shortfall"],
)
def next_bar_table(cases: Iterable[ForecastCase]) -> Iterator[Row]:
    for case in cases:
        if case.rolled is None or (bar := case.next_bar) is None:
            yield case.label.cells()
            continue
        row = case.label.cells() | {
            "time": case.stamp(bar.time),
            "after_closure": bar.after_closure,
            "fell_back": bar.fell_back,
        }
        for level, quantile, shortfall in zip(case.rolled.levels, bar.quantiles, bar.shortfalls):
            yield row | {"level": level, "quantile": quantile, "shortfall": shortfall}


TABLES = [backtest_table, next_bar_table]
