"""The backtest as users get it: pandas objects, a summary and a plot."""

from __future__ import annotations

from dataclasses import asdict
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from levycore.backtesting.engine import rolling_forecasts
from levycore.backtesting.rivals import LEVY, name_of
from levycore.backtesting.rolling import RollingForecasts
from levycore.backtesting.verdicts import verdict
from levycore.compat.backtests import backtest_state
from levycore.extras import plots, require_extra
from levycore.forecast.history import InformationSet
from levycore.market.bars.frames import Bars
from levycore.market.options import size_in_words
from levycore.model.laws.portfolio import Weights
from levycore.origins import NOTICES, SYNTHETIC

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

NUMBER_FORMAT = "{:.4g}"


class Backtest:
    """Forecasts that were made out of sample, and their scores, as `backtest` returns them.

    Take a return r, and a forecast of its quantile q and its expected shortfall e at a level p up
    to 0.5. The bar is a breach if r < q. A higher level is scored as the level 1 − p of −r. The
    scores are the means of two losses, which are least for the true q and e:

        quantile loss = (r − q)·(p − 1{r < q})
        joint loss = (q − max(q − r, 0)/p)/e + ln(−e) − 1

    `binomial_p` is the exact two-sided p-value of the share of breaches being p, for a sample of
    any length. `kupiec_p` is its approximation for long samples, and `christoffersen_p` the p-value
    of a breach being as likely after one as after none. `loss_ratio` is our quantile loss over a
    rival's. `dm_p` is Diebold and Mariano's p-value for that gap, from daily sums with a Newey–West
    variance. One-day forecasts at the level 0.01 have Basel's `traffic_light` for their last 250
    days: green up to 4 breaches, yellow up to 9, and then red.

    Where horizons overlap, `binomial_p` and `dm_p` allow for it, and the other two are NaN.

    Attributes:
        quantiles, shortfalls: Our forecasts, in log returns: a row for each bar under its own
            start, and a column for each level.
        returns: The weighted sum of log returns over the horizon that starts with each of those
            bars, or NaN if that is not known.
        rivals: Each rival's quantiles, by its name.
        scores: A row for each kind of bar, model and level. A level of NaN stands for all levels,
            and counts each breached bar once. A p-value is NaN where the sample is too small for
            its test.
        time_of_day: Our breaches of any level, and how many are expected (`due`), by the bars'
            minutes after the open.
        fallbacks: For each model, the number of windows whose fit failed.
        window, refit: In days.
        horizon: In bars.

    References:
        Koenker, R. and Bassett, G. (1978). Regression quantiles. Econometrica 46, 33–50. For the
            quantile loss.
        Fissler, T. and Ziegel, J. F. (2016). Higher order elicitability and Osband's principle.
            Annals of Statistics 44, 1680–1707. For joint losses.
        Patton, A. J., Ziegel, J. F. and Chen, R. (2019). Dynamic semiparametric models for expected
            shortfall (and Value-at-Risk). Journal of Econometrics 211, 388–413. For this one, FZ0.
        Kupiec, P. H. (1995). Techniques for verifying the accuracy of risk measurement models.
            Journal of Derivatives 3(2), 73–84.
        Basel Committee on Banking Supervision (1996). Supervisory framework for the use of
            "backtesting" in conjunction with the internal models approach to market risk capital
            requirements.
        Diebold, F. X., Gunther, T. A. and Tay, A. S. (1998). Evaluating density forecasts with
            applications to financial risk management. International Economic Review 39, 863–883.
            For overlapping horizons.
        Christoffersen, P. F. (1998). Evaluating interval forecasts. International Economic Review
            39, 841–862.
        Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. Journal of Business
            & Economic Statistics 13, 253–263.
        Newey, W. K. and West, K. D. (1987). A simple, positive semi-definite, heteroskedasticity
            and autocorrelation consistent covariance matrix. Econometrica 55, 703–708.

    Example:
        >>> test = lc.backtest(lc.read_bars("results/stand_in", ["CSCO", "INTC"], 30))
        >>> test.window, test.quantiles.shape
        (42, (286, 2))
    """

    horizon = 1

    def __init__(self, rolled: RollingForecasts, bars: Bars) -> None:
        import pandas as pd

        self._rolled = rolled
        self._synthetic = bars.synthetic
        times = pd.to_datetime(rolled.history.time, utc=True)
        index = times.tz_convert(bars.trades.index.tz).rename(bars.trades.index.name)
        levels = pd.Index(rolled.levels, name="level")
        self.rivals = {
            name: pd.DataFrame(of_model.quantiles, index, levels)
            for name, of_model in rolled.tracks.items()
        }
        self.quantiles = self.rivals.pop(LEVY)
        self.shortfalls = pd.DataFrame(rolled.tracks[LEVY].shortfalls, index, levels)
        self.returns = pd.Series(rolled.returns, index, name="return")
        self.scores: pd.DataFrame = pd.DataFrame(map(asdict, rolled.scores()))
        self.time_of_day: pd.DataFrame = pd.DataFrame(map(asdict, rolled.by_time_of_day()))
        self.fallbacks = {name: of_model.fallbacks for name, of_model in rolled.tracks.items()}
        self.window = rolled.window
        self.refit = rolled.refit
        self.horizon = rolled.horizon

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(backtest_state(state))

    @cached_property
    def _heading(self) -> str:
        forecasts = self._rolled
        bars = f"{size_in_words(forecasts.history.bar_minutes)} bars"
        if forecasts.horizon > 1:
            bars = f"runs of {forecasts.horizon:,} {bars}"
        text = (
            f"Backtest of {forecasts.holdings}: {len(self.returns):,} {bars}, each forecast from "
            f"a fit to {self.window} earlier days that is renewed every {self.refit}."
        )
        return f"{text} {NOTICES[SYNTHETIC]}" if self._synthetic else text

    def _scores_shown(self) -> pd.DataFrame:
        """The scores, with each model's name for the clock of these bars."""
        clock = self._rolled.history.clock
        return self.scores.assign(model=[name_of(model, clock) for model in self.scores["model"]])

    def summary(self) -> str:
        """The scores as a table of text, and in words who won and whether that is significant."""
        table = self._scores_shown().drop(columns="fallbacks")
        table = table.astype({"level": object}).fillna({"level": "all"})
        text = table.to_string(index=False, float_format=NUMBER_FORMAT.format, na_rep="")
        return "\n".join([self._heading, text, *verdict(self._rolled)])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the returns in their moving band, with the breaches marked, and return the axes."""
        title = f"{self._rolled.holdings}, on {self._rolled.ordinary_bars}"
        if self._synthetic:
            title += f"\n{NOTICES[SYNTHETIC]}"
        return plots().plot_backtest(self._rolled.band(), title, ax)

    def __repr__(self) -> str:
        return f"<{self._heading}>"

    def _repr_html_(self) -> str:
        words = "".join(f"<li>{escape(line)}</li>" for line in verdict(self._rolled))
        scores = self._scores_shown()
        table = scores.to_html(index=False, float_format=NUMBER_FORMAT.format, na_rep="")
        return f"<div><p>{escape(self._heading)}</p><ul>{words}</ul>{table}</div>"


def backtest(
    bars: Bars,
    weights: Weights = None,
    levels: ArrayLike = (0.01, 0.99),
    window: int | None = None,
    refit: int = 21,
    horizon: int = 1,
) -> Backtest:
    """Forecast each bar's risk from the bars before it, beside rivals, and score all.

    It needs the `forecast` extra.

    Each model is fitted to `window` days, forecasts every bar of the next `refit` days, and moves
    on. Ours is that of `fit_forecast`. The rivals are historical simulation, our model without
    trades, our model on one clock, our volatility with empirical quantiles, and three models of the
    portfolio's return r, with a daily level d and a factor m for the time of day:

        rₜ = dₜ·mₜ·uₜ,  uₜ = σₜ·εₜ
        GARCH: σₜ² = ω + α·uₜ₋₁² + β·σₜ₋₁²
        threshold GARCH: σₜ = ω + (α + γ·1{uₜ₋₁ < 0})·|uₜ₋₁| + β·σₜ₋₁
        HAR: rₜ = mₜ·exp(β·xₜ)·εₜ

    In the HAR, x holds the logs of the stocks' mean true range over the last bar and 1, 5 and 22
    days, the logs of the portfolio's mean absolute return over those days, and its direction. The
    GARCH takes the quantiles of ε from the window's residuals, and the other two from Student's t
    law.

    Args:
        bars: Any number of symbols, from `read_bars`.
        weights: The sums held in each symbol, in order or by name, negative for a short position.
            The default is an equally weighted portfolio worth 1. Our model reads every symbol of
            the `bars`, held or not, as `fit_forecast` does.
        levels: Those of the quantiles, such as 0.01 for a 1% loss and 0.99 for a 1% gain.
        window: The trading days that each fit sees. The default is 126, or 750 for daily bars, or
            two thirds of a shorter sample.
        refit: The trading days between fits. In between, the models take in each new bar.
        horizon: The bars that each forecast covers. One starts at every bar, so they overlap. It
            may be at most a quarter of the window.

    Returns:
        The `Backtest`, with a forecast for every bar after the first window.

    References:
        Engle, R. F. and Sokalska, M. E. (2012). Forecasting intraday volatility in the US equity
            market. Multiplicative component GARCH. Journal of Financial Econometrics 10, 54–83.
        Corsi, F. (2009). A simple approximate long-memory model of realized volatility. Journal of
            Financial Econometrics 7, 174–196.
        Zakoian, J.-M. (1994). Threshold heteroskedastic models. Journal of Economic Dynamics and
            Control 18, 931–955.

    Example:
        >>> bars = lc.read_bars("results/stand_in", ["CSCO", "INTC"], 30)
        >>> test = lc.backtest(bars, weights=(1, -1), levels=0.05, window=40)
        >>> bool((test.quantiles[0.05] < 0).all())
        True
    """
    require_extra("forecast", "backtest")
    forecasts = rolling_forecasts(InformationSet.of(bars), weights, levels, window, refit, horizon)
    return Backtest(forecasts, bars)
