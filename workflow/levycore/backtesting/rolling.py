"""The rolling forecasts of the model and its rivals, and their scores on the same bars."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from levycore.backtesting import scores
from levycore.backtesting.rivals import LEVY
from levycore.forecast.history import History
from levycore.market.options import DAILY
from levycore.model.laws.levels import tails_of
from levycore.model.numerics import Array
from levycore.notation import amount_text

# The most holdings that a heading lists.
HOLDINGS_NAMED = 6
# The two kinds of bar, which are scored apart.
ORDINARY = "within the session"
AFTER_CLOSURE = "after a closure"


def holdings_in_words(symbols: Sequence[str], weights: Array) -> str:
    held = [f"{amount_text(weight)} in {name}" for weight, name in zip(weights, symbols) if weight]
    if len(held) > HOLDINGS_NAMED:
        named = held[: HOLDINGS_NAMED - 1]
        held = [*named, f"{len(held) - len(named)} more"]
    if len(held) == 1:
        return held[0]
    return f"{', '.join(held[:-1])} and {held[-1]}"


@dataclass(frozen=True)
class ModelForecasts:
    """One model's forecasts for each bar.

    `fell_back` marks those of failed windows, which have one cause each.
    """

    quantiles: Array
    shortfalls: Array
    scale: Array
    fell_back: Array
    causes: list[str]

    @property
    def fallbacks(self) -> int:
        return len(self.causes)


@dataclass(frozen=True)
class Score:
    """One model's losses and coverage tests on one kind of bar.

    They are at one `level` or, for None, over all of them. `loss_ratio` is our quantile loss over
    this model's, and `dm_p` is Diebold and Mariano's p-value for that gap. Over all levels, a bar
    is one breach however many quantiles it passes.
    """

    bars: str
    model: str
    level: float | None
    n: int
    breaches: int
    share_beyond: float
    kupiec_p: float
    christoffersen_p: float
    quantile_loss: float
    joint_loss: float
    loss_ratio: float
    dm_p: float
    fallbacks: int
    binomial_p: float
    traffic_light: str


@dataclass(frozen=True)
class SlotBreaches:
    """Our breaches of any level, in the ordinary bars that start at `minute` after the open."""

    minute: int
    n: int
    breaches: int
    due: float
    share_beyond: float


class ResidualDiagnostics(NamedTuple):
    """Tests of the standardised residuals' sizes, in the ordinary bars.

    Kruskal–Wallis tests for a time-of-day pattern, and Ljung–Box for autocorrelation.
    `autocorrelation` is that of the ranks at lag 1.
    """

    kruskal_wallis_p: float
    autocorrelation: float
    ljung_box_p: float


class TrafficLight(NamedTuple):
    """Basel's zone, from the breaches of the 1% quantile in the latest days."""

    zone: str
    breaches: int
    days: int


class Band(NamedTuple):
    """Our forecasts for the ordinary bars, as shares of the gross position, for a plot."""

    days: Array
    returns: Array
    quantiles: Array
    levels: Array
    breached: Array


@dataclass(frozen=True)
class RollingForecasts:
    """Every model's out-of-sample forecasts, with the returns that they are scored by.

    `history` has just the bars that were forecast, `returns` are the portfolio's, and `tracks` has
    each model's forecasts by its name.

    Each forecast and each return runs over the `horizon` that starts with its bar.

    `left_out` has each holding that was not in the portfolio throughout, with the number of bars.
    """

    history: History
    returns: Array
    weights: Array
    levels: Array
    window: int
    refit: int
    windows: int
    tracks: dict[str, ModelForecasts]
    left_out: tuple[tuple[str, int], ...] = ()
    horizon: int = 1

    @property
    def holdings(self) -> str:
        return holdings_in_words(self.history.symbols, self.weights)

    @property
    def ordinary_bars(self) -> str:
        is_daily = self.history.bar_minutes == DAILY
        if self.horizon == 1:
            return "whole days" if is_daily else "bars that follow no closure"
        if is_daily:
            return f"overlapping runs of {self.horizon} days"
        return f"overlapping runs of {self.horizon:,} bars that start within the session"

    def rows_of(self, bars: str) -> Array:
        """The bars of one kind that have a return to be scored by."""
        closure = self.history.after_closure
        of_the_kind = closure if bars == AFTER_CLOSURE else ~closure
        return np.isfinite(self.returns) & of_the_kind

    def losses(self, model: str, rows: Array) -> Array:
        quantiles = self.tracks[model].quantiles[rows]
        return scores.quantile_loss(self.returns[rows], quantiles, self.levels)

    def _breaches(self, model: str, rows: Array) -> Array:
        quantiles = self.tracks[model].quantiles[rows]
        return scores.breaches(self.returns[rows], quantiles, self.levels)

    def overlap(self, rows: Array) -> int:
        """The most of these rows whose horizons may have one bar in common."""
        starts = np.flatnonzero(rows)
        ends = np.searchsorted(starts, starts + self.horizon)
        return int(np.max(ends - np.arange(starts.size), initial=1))

    def light(self, model: str) -> TrafficLight | None:
        """Basel's traffic light for a model, or None unless it forecasts one day at 1%."""
        at_the_level = np.isclose(self.levels, scores.BASEL_LEVEL)
        if self.history.bar_minutes != DAILY or self.horizon > 1 or not at_the_level.any():
            return None
        breached = self._breaches(model, self.rows_of(ORDINARY))
        latest = breached[-scores.BASEL_DAYS :, np.argmax(at_the_level)]
        count = int(latest.sum())
        return TrafficLight(scores.traffic_light(count, latest.size), count, latest.size)

    def band(self) -> Band:
        """Our forecast band and the returns, for a plot.

        It leaves out the bars after a closure, whose band is several times as wide.
        """
        rows = self.rows_of(ORDINARY)
        gross = np.abs(self.weights).sum()
        return Band(
            days=self.history.day[rows],
            returns=self.returns[rows] / gross,
            quantiles=self.tracks[LEVY].quantiles[rows] / gross,
            levels=self.levels,
            breached=np.asarray(self._breaches(LEVY, rows).any(axis=1)),
        )

    def _scores_of(self, bars: str, model: str) -> Iterator[Score]:
        """A model's scores on one kind of bar: over all the levels, and then at each."""
        rows = self.rows_of(bars)
        of_model = self.tracks[model]
        returns = self.returns[rows]
        overlap = self.overlap(rows)
        block = self.history.day_number[rows] // math.ceil(self.horizon / self.history.bars_a_day)
        tails = tails_of(self.levels)
        ours = self.tracks[LEVY].quantiles[rows]
        theirs = of_model.quantiles[rows]
        breached = self._breaches(model, rows)
        losses = self.losses(model, rows)
        our_losses = self.losses(LEVY, rows)
        joint_losses = scores.joint_loss(returns, theirs, of_model.shortfalls[rows], self.levels)

        def score(level: float | None, columns: slice, counted: Array) -> Score:
            """The score with the losses of the `columns`, and the breaches of the `counted`."""
            loss = losses[:, columns].mean()
            loss_ratio = np.nan
            if model != LEVY and loss > 0:
                loss_ratio = float(our_losses[:, columns].mean() / loss)
            levels = self.levels[columns]
            dm_p = scores.equal_loss(
                returns, ours[:, columns], theirs[:, columns], levels, block, overlap
            )
            is_breach = np.asarray(breached[:, counted].any(axis=1))
            tail = float(tails[counted].sum())
            # These two tests are of one level, and take the forecasts as independent.
            has_all_tests = level is not None and overlap == 1
            has_a_light = level is not None and np.isclose(level, scores.BASEL_LEVEL)
            light = self.light(model) if has_a_light else None
            return Score(
                bars=bars,
                model=model,
                level=level,
                n=returns.size,
                breaches=int(is_breach.sum()),
                share_beyond=float(breached[:, counted].mean()),
                kupiec_p=scores.kupiec(is_breach, tail) if has_all_tests else np.nan,
                christoffersen_p=scores.christoffersen(is_breach) if has_all_tests else np.nan,
                quantile_loss=float(loss),
                joint_loss=float(joint_losses[:, columns].mean()),
                loss_ratio=loss_ratio,
                dm_p=dm_p,
                fallbacks=of_model.fallbacks,
                binomial_p=scores.binomial(is_breach, tail, overlap),
                traffic_light=light.zone if light else "",
            )

        yield score(None, slice(None), scores.widest_tails(self.levels))
        for k, level in enumerate(self.levels.tolist()):
            yield score(level, slice(k, k + 1), np.array([k]))

    def scores(self) -> list[Score]:
        found: list[Score] = []
        for bars in (ORDINARY, AFTER_CLOSURE):
            if self.rows_of(bars).any():
                for model in self.tracks:
                    found += self._scores_of(bars, model)
        return found

    def by_time_of_day(self, minutes: int = 1) -> list[SlotBreaches]:
        """Our breaches by the time of day, in slots of this many minutes."""
        rows = self.rows_of(ORDINARY)
        counted = scores.widest_tails(self.levels)
        breached = self._breaches(LEVY, rows)[:, counted]
        expected_a_bar = tails_of(self.levels)[counted].sum()
        starts = self.history.minute[rows] // minutes * minutes
        slots = []
        for start in np.unique(starts):
            part = breached[starts == start]
            slot = SlotBreaches(
                minute=int(start),
                n=len(part),
                breaches=int(part.sum()),
                due=float(len(part) * expected_a_bar),
                share_beyond=float(part.mean()),
            )
            slots.append(slot)
        return slots

    def diagnostics(self) -> ResidualDiagnostics:
        if self.horizon > 1:
            # The residuals of overlapping horizons are alike by construction.
            return ResidualDiagnostics(np.nan, np.nan, np.nan)
        rows = self.rows_of(ORDINARY)
        residuals = (self.returns / self.tracks[LEVY].scale)[rows]
        autocorrelation, ljung_box_p = scores.ljung_box(residuals, lags=self.history.bars_a_day)
        kruskal_wallis_p = scores.kruskal_wallis(residuals, self.history.minute[rows])
        return ResidualDiagnostics(kruskal_wallis_p, autocorrelation, ljung_box_p)
