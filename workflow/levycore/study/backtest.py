"""Forecasts of the next bar of a chosen pair or of the portfolio, and their test out of sample."""

import csv
import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from levycore.backtesting.engine import rolling_forecasts
from levycore.backtesting.next_bar import NextBar, next_bar
from levycore.backtesting.rivals import LEVY, name_of
from levycore.backtesting.rolling import RollingForecasts
from levycore.backtesting.verdicts import of_the_left_out
from levycore.estimate.status import cause_of
from levycore.forecast.history import InformationSet
from levycore.market.bars.aligned import align, left_out
from levycore.market.options import DAILY
from levycore.model.laws.law import bars_from
from levycore.notation import some_names, some_of
from levycore.study.clean import BarStore, label_of
from levycore.study.labels import NOT_FITTED, Label
from levycore.study.options import ForecastOptions

NO_BACKTEST = "No backtest: "


@dataclass(frozen=True)
class ForecastCase:
    """The backtest of a pair or the portfolio at one bar size, and its latest forecast.

    With too few days there are no `rolling` forecasts, and the label's note says so. There may
    still be a `next_bar`, which is then doubtful.
    """

    label: Label
    zone: str
    rolling: RollingForecasts | None = None
    next_bar: NextBar | None = None
    # Those that bear on the next bar and not on the backtest, such as a stale holding.
    doubts: str = ""

    @property
    def next_label(self) -> Label:
        """The label of the forecast for the bar after the data ends."""
        if self.next_bar is None:
            return self.label
        # A note that flags nothing concerns the backtest alone.
        note = "" if self.label.status == "ok" else self.label.note
        status = "doubtful" if self.doubts else self.label.status
        notes = [note, self.doubts, *self.next_bar.pnl.remarks]
        return self.label.flagged(status, " ".join(filter(None, notes)))

    @property
    def bars_ahead(self) -> str:
        """The bars that the forecast after the data ends covers, in words."""
        assert self.next_bar
        bars = self.next_bar.horizon
        start = self._local(self.next_bar.time)
        if self.label.bar_minutes == DAILY:
            return f"{start:%Y-%m-%d}" if bars == 1 else f"the {bars} days from {start:%Y-%m-%d}"
        return f"{bars_from(f'{start:%Y-%m-%d %H:%M}', bars)} ({self.label.bar_minutes} min)"

    def _local(self, nanoseconds: int) -> datetime:
        return datetime.fromtimestamp(int(nanoseconds) // 10**9, ZoneInfo(self.zone))

    def stamp(self, time: int) -> str:
        return self._local(time).isoformat(" ", "minutes")


def _tested(
    information: InformationSet,
    weights: Mapping[str, float],
    options: ForecastOptions,
    label: Label,
) -> ForecastCase:
    zone = information.common.zone
    window = options.forecast_window
    try:
        forecasts = rolling_forecasts(
            information,
            weights,
            options.forecast_levels,
            window,
            options.forecast_refit,
            options.horizon,
        )
    except ValueError as error:
        return ForecastCase(label.flagged(NOT_FITTED, f"{NO_BACKTEST}{cause_of(error)}."), zone)

    label = replace(label, note=" ".join(of_the_left_out(forecasts)))
    failed = forecasts.tracks[LEVY].fallbacks
    if failed:
        share = some_of(failed, forecasts.windows, "window")
        note = f"In {share}, the forecasts fell back on a simpler model. {label.note}".strip()
        label = label.flagged("doubtful", note)
    return ForecastCase(label, zone, forecasts)


def backtest_of(
    store: BarStore,
    weights: Mapping[str, float],
    minutes: int,
    options: ForecastOptions,
    title: str,
) -> ForecastCase:
    """Backtest these weights at one bar size, and forecast the bar after the data ends.

    A test that cannot be made becomes a flagged result, never an exception.
    """
    series = store.each(weights, minutes)
    common = align(series, minutes, store.clock.unit)
    information = InformationSet(common, left_out(series, common))
    case = _tested(information, weights, options, replace(label_of(common), title=title))
    window = case.rolling.window if case.rolling else options.forecast_window
    try:
        forecast = next_bar(information, weights, options.forecast_levels, window, options.horizon)
    except ValueError as error:
        if case.rolling is None:
            return case
        note = f"{case.label.note} No next bar: {cause_of(error)}.".strip()
        return replace(case, label=case.label.flagged("doubtful", note))
    if case.rolling is None and forecast.contributions is None:
        # Historical simulation on so few days is no forecast.
        return case

    is_counted = (forecast.weights != 0) & ~np.isin(common.symbols, forecast.left_out)
    doubts = [] if case.rolling else ["This forecast is untested."]
    doubts += [*information.doubts_of_stale(is_counted), *forecast.doubts]
    if forecast.left_out:
        doubts.append(
            f"The next bar's risk leaves out {some_names(forecast.left_out)}, for want of recent "
            "returns."
        )
    return replace(case, next_bar=forecast, doubts=" ".join(doubts))


def _prefix(model: str, label: Label) -> str:
    """The prefix of a model's columns in the CSV file. Ours have none."""
    if model == LEVY:
        return ""
    name = name_of(model, label.clock).lower().replace(" ", "_")
    return f"{name}_"


def _columns(case: ForecastCase) -> dict[str, Iterable[object]]:
    forecasts = case.rolling
    if forecasts is None:
        return {"time": (), "after_closure": (), "return": (), "data_origin": ()}
    columns: dict[str, Iterable[object]] = {
        "time": map(case.stamp, forecasts.history.time),
        "after_closure": forecasts.history.after_closure,
        "return": ["" if np.isnan(value) else value for value in forecasts.returns.tolist()],
    }
    for model, of_model in forecasts.tracks.items():
        prefix = _prefix(model, case.label)
        for k, level in enumerate(forecasts.levels):
            columns[f"{prefix}quantile_{level:g}"] = of_model.quantiles[:, k].tolist()
            columns[f"{prefix}shortfall_{level:g}"] = of_model.shortfalls[:, k].tolist()
    columns["fell_back"] = forecasts.tracks[LEVY].fell_back
    columns["horizon"] = [forecasts.horizon] * len(forecasts.returns)
    columns["data_origin"] = [case.label.data_origin] * len(forecasts.returns)
    return columns


def forecasts_csv(case: ForecastCase) -> str:
    """Each bar's forecasts by every model. Without forecasts there is the header alone."""
    columns = _columns(case)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*columns.values()))
    return text.getvalue()
