"""The fit of the forecasting model: its volatilities, correlations and innovations."""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from levycore.clocks import VOLUME
from levycore.estimate import clusters
from levycore.estimate.assembly import REAL, Errors, Parameter, assemble, sandwich
from levycore.estimate.bars.checks import return_doubts
from levycore.estimate.bars.return_margins import LOG_SHAPE, LOG_SIGMA
from levycore.estimate.fit import Fit, announce
from levycore.forecast.correlation import (
    FittedFactor,
    correlations_of,
    fit_factor,
    fit_time_of_day,
    influence_on_correlation,
)
from levycore.forecast.doubts import doubts_of_a_drift, doubts_of_a_fallback, doubts_of_short
from levycore.forecast.forecaster import Forecaster
from levycore.forecast.history import History, InformationSet, across_holes
from levycore.forecast.innovations.one_clock import (
    Skew,
    Tails,
    fit_after_closures,
    fit_skew,
    fit_tails,
    residual_model,
)
from levycore.forecast.innovations.own_clocks import FittedClocks, fit_clocks
from levycore.forecast.volatility.model import FittedVolatility, as_tuples, fit_volatility, is_short
from levycore.market.bars.frames import Bars
from levycore.model.family import Domain
from levycore.model.margins.infinite_activity import InverseGaussianProcess
from levycore.model.numerics import Array

POSITIVE = Domain()
# The saved format that brought in the model's form.
FORM = 5


class _Estimate(NamedTuple):
    """A parameter, and each ordinary bar's share of its error, which is NaN if it has none."""

    parameter: Parameter
    influence: Array


def _of_the_volatility(fitted: FittedVolatility, ordinary: Array) -> dict[str, _Estimate]:
    slopes = fitted.model.slopes.items()
    return {
        name: _Estimate(Parameter(slope, REAL), influence)
        for (name, slope), influence in zip(slopes, fitted.influence[ordinary].T)
    }


def _of_the_residuals(tails: Tails, bars: int) -> dict[str, _Estimate]:
    """The estimates of σ and the shape, from so many ordinary `bars`."""

    def estimated(value: float, place: int) -> _Estimate:
        shares = tails.margin.influence[:, place] * value
        if tails.margin.on_edge or tails.fault:
            shares = np.full(shares.shape, np.nan)
        # A bar has one residual for each stock.
        return _Estimate(Parameter(value, POSITIVE), np.bincount(tails.bars, shares, bars))

    return {
        "sigma": estimated(tails.sigma, LOG_SIGMA),
        "shape": estimated(tails.shape, LOG_SHAPE),
    }


def _of_the_clocks(fitted: FittedClocks) -> dict[str, _Estimate]:
    domains = (POSITIVE, POSITIVE, Domain(0.0, 1.0))
    values = fitted.estimates._asdict().items()
    return {
        name: _Estimate(Parameter(value, domain), influence)
        for (name, value), domain, influence in zip(values, domains, fitted.influence.T)
    }


def _of_the_factor(fitted: FittedFactor, skew: Skew, ordinary: Array) -> dict[str, _Estimate]:
    """The slopes of the common and the specific part, and the skew."""
    slopes = fitted.model.slopes if fitted.model else {}
    found = {
        name: _Estimate(Parameter(slope, REAL), fitted.influence[name][ordinary])
        for name, slope in slopes.items()
    }
    return found | {"skew": _Estimate(Parameter(skew.value, REAL), skew.influence)}


def _of_a_pair(tails: Tails, correlation: float, residuals: Array) -> dict[str, _Estimate]:
    """A pair's innovations on one clock, as the parameters of `fit_returns`.

    Its stocks have the same σ and shape, and their copula is Clayton's at δ = ∞.
    """
    shared = _of_the_residuals(tails, len(residuals))
    no_error = np.full(len(residuals), np.nan)
    on_correlation = influence_on_correlation(residuals) if abs(correlation) < 1 else no_error
    return {
        "sigma1": shared["sigma"],
        "shape1": shared["shape"],
        "sigma2": shared["sigma"],
        "shape2": shared["shape"],
        "delta": _Estimate(Parameter(math.inf, POSITIVE), no_error),
        "correlation": _Estimate(Parameter(correlation, Domain(-1.0, 1.0)), on_correlation),
    }


def _errors_of(estimates: dict[str, _Estimate], days: Array) -> Errors:
    """The sandwich covariance of the estimates, clustered in blocks of days.

    `days` has the day of each ordinary bar.
    """
    influence = np.column_stack([estimate.influence for estimate in estimates.values()])
    codes = clusters.group_codes(clusters.day_blocks(days), len(days))
    return sandwich(clusters.clustered_covariance(influence, codes), codes)


def _remarks(
    model: Forecaster, tails: Tails, own: FittedClocks | None, closures_without_a_law: int
) -> list[str]:
    remarks = []
    if closures_without_a_law:
        remarks.append(
            f"The {closures_without_a_law} bars after a closure give no law of their own, so they "
            "take the others'."
        )
    if model.rates.log_trades and model.clock == VOLUME:
        remarks.append(
            "The clock is volume, so the slopes that are named for trades are those of volume."
        )
    if own:
        remarks.append(
            "The forecasts run on a shared clock plus own ones, with scale, shared_shape and "
            "own_share. sigma and shape are those of the same residuals on one clock alone."
        )
    if own and not own.significant:
        remarks.append(
            "One clock fits these residuals about as well. own_share then comes from the pull "
            "toward its usual value, and has no standard error."
        )
    if len(model.names) == 2:
        remarks.append(
            "A single clock gives both stocks the same sigma and shape. delta is infinite, as it "
            "is for any clock that they share whole."
        )
    if tails.margin.on_edge and not tails.fault:
        remarks.append(
            "The tails of the standardised residuals are no heavier than a normal law's, so their "
            "law is all but normal."
        )
    return remarks


def _loglik(tails: Tails, own: FittedClocks | None, residuals: Array, volatilities: Array) -> float:
    """The log-likelihood of the stocks' returns r = s·z, as if they were independent.

    It is Σ (ln density(z) − ln s), and the density has no skew.
    """
    if own:
        return own.loglik - float(np.log(volatilities[~np.isnan(residuals)]).sum())
    densities = InverseGaussianProcess.log_return_density(residuals, 0.0, tails.sigma, tails.shape)
    return float(np.nansum(densities - np.log(volatilities)))


def fit_history(history: History, with_trades: bool) -> Fit[Forecaster]:
    """Fit the volatilities, then the common factor, the innovations' law and the time of day.

    The parameters and the likelihood are those of the ordinary bars, which follow no closure.
    """
    fitted = fit_volatility(history, with_trades)
    residuals = history.returns / fitted.volatilities
    has_a_return = ~np.isnan(residuals).all(axis=1)
    ordinary = has_a_return & ~history.after_closure
    in_session = residuals[ordinary]
    correlations = correlations_of(in_session)
    factor = fit_factor(history, residuals, fitted.activity, correlations)
    unscaled = factor.scaling.inverse_of(residuals)
    after_closures = unscaled[has_a_return & history.after_closure]

    tails = fit_tails(in_session)
    skew = fit_skew(unscaled[ordinary], correlations, tails)
    own = None if tails.fault else fit_clocks(in_session, tails, skew.by_stock)
    of_ordinary_bars = residual_model(tails.sigma, tails.shape, correlations, skew.by_stock)
    of_closures = fit_after_closures(after_closures, of_ordinary_bars, tails.shape)
    matrices = fit_time_of_day(history, unscaled, ordinary)
    model = Forecaster(
        names=history.symbols,
        bar_minutes=history.bar_minutes,
        rates=fitted.model,
        surprise=of_ordinary_bars,
        after_closure=of_closures or of_ordinary_bars,
        time_of_day=tuple(map(as_tuples, matrices)),
        fell_back=tails.fault,
        clock=history.clock.name,
        parts=factor.model,
        form=FORM,
        innovations=own.clocks.as_model(history.symbols) if own else None,
        short=tuple(compress(history.symbols, is_short(history))),
    )

    estimates = _of_the_volatility(fitted, ordinary)
    estimates |= _of_the_residuals(tails, len(in_session))
    # Own clocks take the place of σ and the shape in the likelihood, and have one parameter more.
    likelihood_params = len(estimates) + bool(own)
    if len(history.symbols) == 2:
        estimates |= _of_a_pair(tails, correlations[0, 1], in_session)
    estimates |= _of_the_factor(factor, skew, ordinary)
    if own:
        estimates |= _of_the_clocks(own)

    doubts = return_doubts(history.returns[ordinary], history.step, history.symbols)
    doubts += doubts_of_a_drift(history)
    doubts += doubts_of_short(model.short)
    closures_without_a_law = 0 if of_closures else len(after_closures)
    return assemble(
        "forecast",
        model,
        {name: estimate.parameter for name, estimate in estimates.items()},
        _errors_of(estimates, history.day[ordinary]),
        status="ok",
        doubts=[*doubts, *doubts_of_a_fallback(tails.fault)],
        remarks=_remarks(model, tails, own, closures_without_a_law),
        loglik=_loglik(tails, own, in_session, fitted.volatilities[ordinary]),
        likelihood_params=likelihood_params,
        info={
            "step": history.step,
            "days": float(history.day_number[-1] + 1),
            "bars_after_closure": float(len(after_closures)),
        },
        names=history.symbols,
        sample={"returns": in_session},
    )


def fit_forecast(bars: Bars, *, use_trades: bool = True) -> Fit[Forecaster]:
    """Fit the model that forecasts the next bar's risk, for any portfolio of the symbols.

    The model is a `Forecaster`, in which a return is r = m·exp(a + β·x)·z. First, m is each stock's
    mean absolute return at each time of day, once each day's level is taken out. Then the slopes β,
    which all the stocks share, minimise a negative log quasi-likelihood of the sizes y = |r|/m with
    a ridge. Where the bars have highs and lows, y is the mean of that and the true range over its
    own usual value.

        Σᵢ nᵢ·ln mean(yᵢ·exp(−β·(xᵢ − x̄ᵢ))) + 10·|β|²

    The means are over stock i's nᵢ bars that follow no closure. Its level a gives its standardised
    residuals z a mean square of 1 there. The same regression gives the volatilities of their common
    factor and of the rest.

    Last come the clocks. For the correlations R of z, stock i's own clock carries the variance

        dᵢ = scale²·own_share/(R⁻¹)ᵢᵢ

    and the shared one the covariance scale²·R − diag(d). `scale`, `own_share` and `shared_shape`
    maximise the likelihood of all the stocks' z, with a slight pull of the last two toward 0.35 and
    2.5. The skew maximises the likelihood of their common factor. The standard errors are sandwich
    estimates, clustered in blocks of days. They take m as known, and each step takes the steps
    before it as known.

    Args:
        bars: Any number of symbols, from `read_bars`. About 126 days serve well, or 750 for daily
            bars; `bars[-1638:]` takes the last ones. Each symbol's whole history is used.
        use_trades: With False, the volatilities follow past returns and ranges alone.

    Returns:
        The `Fit`, whose `model` is a `Forecaster`. The parameters are the slopes of a bar's log
        standard deviation on each predictor, and then the `sigma` and `shape` of the standardised
        residuals on one clock alone, before its tails are widened. For that clock, a pair also has
        `sigma1`, `shape1`, `sigma2` and `shape2`, which repeat them; `delta`, which is infinite;
        and the residuals' `correlation`. Then come the slopes of the `common_` and `specific_`
        parts, for two symbols or more, and the `skew`, which is the common factor's μ/σ on one
        clock. A forecast keeps two thirds of that. Last come `scale`, `shared_shape` and
        `own_share`, unless the fit fell back.

    References:
        Ané, T. and Geman, H. (2000). Order flow, transaction clock, and normality of asset returns.
            Journal of Finance 55, 2259–2284. For the number of trades as business time.
        Barndorff-Nielsen, O. E. (1997). Normal inverse Gaussian distributions and stochastic
            volatility modelling. Scandinavian Journal of Statistics 24, 1–13. For the law of z.
        Liang, K.-Y. and Zeger, S. L. (1986). Longitudinal data analysis using generalized linear
            models. Biometrika 73, 13–22. For the clustered errors.

    Example:
        >>> bars = lc.read_bars("results/stand_in", ["CSCO", "INTC"], 30)
        >>> lc.fit_forecast(bars).converged
        True
    """
    history = across_holes(InformationSet.of(bars).to_fit())
    return announce(fit_history(history, use_trades))
