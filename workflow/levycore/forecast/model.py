"""The forecasting model: predictable rates, and a time-changed Brownian motion for the surprise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from levycore.estimate import samples
from levycore.estimate.assembly import Parameter, assemble, sandwich
from levycore.estimate.fit import Fit, announce
from levycore.estimate.returns import FEWEST_RETURNS, fit_standardised
from levycore.estimate.serialise import register
from levycore.estimate.status import SampleError
from levycore.forecast.history import history_of, with_next_bar
from levycore.forecast.rates import Rates, fit_rates
from levycore.market.bars.aligned import AlignedBars
from levycore.market.bars.frames import Bars
from levycore.model.brownian import TimeChangedBrownian, overlap_rate
from levycore.model.brownian_transform import portfolio_law
from levycore.model.copulas import Clayton
from levycore.model.family import Domain
from levycore.model.infinite_activity import InverseGaussianProcess
from levycore.model.law import Law
from levycore.model.names import checked_weights
from levycore.model.numerics import Array
from levycore.model.portfolio import Weights
from levycore.model.subordinator import Subordinator

# A portfolio's quantile over its standard deviation is interpolated between this many directions of the weights.
DIRECTIONS = 12
QUADRATURE_STEP = 1 / 4
# The likelihood is ruled by ordinary bars, and leaves the far tails too thin out of sample. So the clocks of the
# surprise get this many times their fitted variance. It was chosen with the constants of the rates.
WIDENING = 1.75


def held_weights(weights: Weights, names: Sequence[str]) -> Array:
    """Equal sums in all by default."""
    return np.full(len(names), 1 / len(names)) if weights is None else checked_weights(weights, names, len(names))


def surprises(rates: Rates, history: AlignedBars) -> Array:
    return np.linalg.solve(rates.mixing(history), history.returns[:, :, None])[:, :, 0]


def risk_of_many(model: TimeChangedBrownian, weights: Array, levels: Array) -> tuple[Array, Array]:
    """The quantiles and shortfalls of a symmetric model over a unit of time, for each row of weights.

    Both grow in proportion to the weights, and depend smoothly on their direction once the covariance is taken out.
    So a few laws serve all rows.
    """
    root = np.linalg.cholesky(model.covariance())
    white = weights @ root
    tails, which = np.unique(np.minimum(levels, 1 - levels).round(15), return_inverse=True)
    place = (
        np.arctan2(white[:, -1], white[:, 0]) % np.pi / np.pi * DIRECTIONS if len(root) == 2 else np.zeros(len(white))
    )
    nearest = np.rint(place).astype(int)
    offset = place - nearest
    shares = np.column_stack([offset * (offset - 1) / 2, 1 - offset**2, offset * (offset + 1) / 2])
    nodes = (nearest[:, None] + [-1, 0, 1]) % DIRECTIONS if len(root) == 2 else np.zeros((len(white), 3), int)
    table = np.zeros((DIRECTIONS, 2, levels.size))
    for node in np.unique(nodes):
        angle = np.pi * node / DIRECTIONS
        direction = np.linalg.solve(root.T, [np.cos(angle), np.sin(angle)][: len(root)])
        law = portfolio_law(model, 1.0, direction, QUADRATURE_STEP)
        table[node] = law.ppf(tails)[which], law.expected_shortfall(tails)[which]
    risk = np.einsum("nk,nkml->mnl", shares, table[nodes]) * np.linalg.norm(white, axis=1)[:, None]
    quantiles, shortfalls = risk * np.where(levels > 0.5, -1, 1)
    return quantiles, shortfalls


@register
@dataclass(frozen=True)
class Forecaster:
    """The model that `fit_forecast` fits. It takes in new bars without a refit.

    Attributes:
        names: The symbols.
        bar_minutes: The length of its bars.
        rates: What is predictable: the shape of the day, and the effect of past returns and trades.
        surprise: A bar's returns once that is taken out, with time counted in bars.
        after_closure: The same for a bar that holds a night or a lunch break.

    Example:
        >>> bars = lc.read_bars("results/stand_in", ["CSCO", "INTC"], 30)
        >>> model = lc.fit_forecast(bars[:500]).model
        >>> law = model.law(bars[:600], weights=(1, -1))
        >>> bool(law.expected_shortfall(0.01) < law.ppf(0.01) < 0)
        True
    """

    names: Sequence[str]
    bar_minutes: int
    rates: Rates
    surprise: TimeChangedBrownian
    after_closure: TimeChangedBrownian

    def law(self, bars: Bars, weights: ArrayLike | None = None) -> Law:
        """The law of the portfolio's log return over the bar that follows the last of `bars`.

        Args:
            bars: The bars up to now. Give three months or more if you have them, since the model remembers that long.
            weights: The sums held in each symbol, negative for a short position. The default is equal shares of 1.
        """
        history = history_of(bars)
        if (history.symbols, history.bar_minutes) != (tuple(self.names), self.bar_minutes):
            raise SampleError(
                f"the model is for {self.bar_minutes}-minute bars of {', '.join(self.names)}, in that order, and "
                f"these are {history.bar_minutes}-minute bars of {', '.join(history.symbols)}"
            )
        history = with_next_bar(history)
        surprise = self.after_closure if history.after_closure[-1] else self.surprise
        return surprise.law(1.0, held_weights(weights, self.names) @ self.rates.mixing(history)[-1])


def _widened(model: TimeChangedBrownian) -> TimeChangedBrownian:
    """The model with more variable clocks, and the same variances and, as far as it can be, the same correlation."""
    margins = [margin.with_params({"shape": margin.params["shape"] / WIDENING}) for margin in model.clock.margins]
    wide = replace(model, clock=Subordinator(margins, model.clock.copula))
    if not model.correlation:
        return wide
    correlation = model.correlations[0, 1] * overlap_rate(model.clock) / overlap_rate(wide.clock)
    return replace(wide, correlation=float(np.clip(correlation, -1, 1)))


def fit_history(history: AlignedBars, with_trades: bool, with_errors: bool = True) -> Fit[Forecaster]:
    rates, influence = fit_rates(history, with_trades)
    left, ordinary = surprises(rates, history), history.known & ~history.after_closure
    codes = samples.group_codes(samples.day_blocks(history.day[ordinary]), int(ordinary.sum()))
    within = fit_standardised(left[ordinary], 1.0, InverseGaussianProcess, Clayton, codes, True, with_errors)
    closures, notes = left[history.known & history.after_closure], []
    across = None
    if len(closures) >= FEWEST_RETURNS:
        across = fit_standardised(closures, 1.0, InverseGaussianProcess, Clayton, None, True, with_errors=False)
    if len(closures) and not (across and across.converged):
        notes.append(f"The {len(closures)} bars after a closure give no law of their own, so they take the others'.")
    surprise = _widened(within.model)
    after_closure = _widened(across.model) if across and across.converged else surprise
    model = Forecaster(history.symbols, history.bar_minutes, rates, surprise, after_closure)
    kept = [k for k, name in enumerate(within.params) if not name.startswith("mu")]
    count = len(rates.slopes)
    covariance = np.zeros((count + len(kept),) * 2)
    covariance[:count, :count] = samples.clustered_covariance(influence, codes) if within.converged else np.nan
    covariance[count:, count:] = within.covariance[np.ix_(kept, kept)]
    parameters = {name: Parameter(slope, Domain(-np.inf)) for name, slope in rates.slopes.items()}
    for name in np.array(list(within.params))[kept].tolist():
        parameters[name] = Parameter(within.params[name], Domain(*within._ranges[name]))
    return assemble(
        "forecast",
        model,
        parameters,
        sandwich(covariance, codes),
        status=within.status,
        doubts=list(dict.fromkeys([*samples.return_doubts(history.returns[ordinary], history.symbols), *within.notes])),
        remarks=notes,
        loglik=within.loglik - float(np.linalg.slogdet(rates.mixing(history)[ordinary])[1].sum()),
        likelihood_params=within._likelihood_params + count,
        info={
            "step": history.step,
            "days": float(history.day_number[-1] + 1),
            "bars_after_closure": float(len(closures)),
        },
        names=history.symbols,
        sample=within.sample,
    )


def fit_forecast(bars: Bars, *, use_trades: bool = True) -> Fit[Forecaster]:
    """Fit the model that forecasts the next bar's risk.

    Args:
        bars: One or two symbols, from `read_bars`. About 126 days serve well; `bars[-1638:]` takes the last ones.
        use_trades: With False, the rates follow past returns alone.

    Returns:
        The `Fit`, whose `model` is a `Forecaster`. The parameters are the slopes of a bar's log standard deviation
        on each predictor, and then those of the surprise, with time in bars, before its tails are widened.

    Example:
        >>> bars = lc.read_bars("results/stand_in", ["CSCO", "INTC"], 30)
        >>> lc.fit_forecast(bars).converged
        True
    """
    return announce(fit_history(history_of(bars), use_trades))
