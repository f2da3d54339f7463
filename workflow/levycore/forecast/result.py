"""A forecast as users get it: one joint law, and what any weights read from it."""

from collections.abc import Sequence
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from levycore.estimate.fit import FitWarning
from levycore.estimate.status import SampleError
from levycore.forecast.joint_law import JointLaw, held_weights
from levycore.forecast.pnl import ProfitAndLoss, profit_and_loss
from levycore.forecast.revaluation import simple_returns
from levycore.model.laws.law import Law, bars_from
from levycore.model.laws.levels import require_level
from levycore.model.laws.portfolio import Weights
from levycore.model.numerics import Array, Seed, require_count, warn_the_user
from levycore.model.processes.names import has_labels
from levycore.notation import some_names

if TYPE_CHECKING:
    import pandas as pd

# A `law` warns if, in this many fixed scenarios, its quantile at one of these levels differs from
# that of the revalued book by over this share.
SCREENING_PATHS = 4000
SCREENING_LEVELS = (0.01, 0.99)
PLAIN_GAP = 0.15

AnyLaw = TypeVar("AnyLaw", Law, ProfitAndLoss)


class Forecast:
    """The joint law of the symbols' log returns in the next bars, from `Forecaster.forecast`.

    It knows nothing of weights. Each portfolio's `law` is read from it, and is that of the same
    portfolio of the scenarios that `simulate` draws.

    Attributes:
        names: The symbols of the bars, in the model's order.
        time: The start of the first bar, in the zone of the bars' index.
        after_closure: Whether that bar follows a night or a lunch break.
        horizon: The number of bars that the returns run over.

    Example:
        >>> bars = lc.read_bars("results/stand_in", ["CSCO", "INTC", "MSFT"], 30)
        >>> forecast = lc.fit_forecast(bars).model.forecast(bars)
        >>> variance = forecast.covariance().loc["INTC", "INTC"]
        >>> round(float(forecast.law({"INTC": 2}).var() / variance), 9)
        4.0
        >>> forecast.simulate(paths=1000, rng=1).shape
        (1000, 3)
    """

    def __init__(
        self,
        joint: JointLaw,
        fitted: Sequence[str],
        is_given: Array,
        is_reordered: bool,
        time: Any,
        after_closure: bool,
        horizon: int,
    ) -> None:
        self._joint = joint
        self._fitted = fitted
        self._is_given = is_given
        self._is_reordered = is_reordered
        self.names = tuple(compress(fitted, is_given))
        self.time = time
        self.after_closure = after_closure
        self.horizon = horizon

    def _weights(self, weights: Weights) -> Array:
        """The weights of the `names`. They may be given for all that the model was fitted to."""
        if weights is None:
            return held_weights(weights, self.names)
        if self._is_reordered and not has_labels(weights):
            message = (
                "the bars have the symbols in another order than the model, and the weights have "
                f"no names. They are taken in the model's order: {some_names(self.names)}"
            )
            warn_the_user(message, UserWarning)
        if not has_labels(weights) and np.asarray(weights).size == len(self.names):
            return held_weights(weights, self.names)
        amounts = held_weights(weights, self._fitted)
        lacking = list(compress(self._fitted, (amounts != 0) & ~self._is_given))
        if lacking:
            raise SampleError(
                f"the portfolio holds {some_names(lacking)}, which the bars lack. Read those bars "
                "too, or give weights for the other symbols alone"
            )
        return amounts[self._is_given]

    def _symbols(self) -> "pd.Index":
        import pandas as pd

        return pd.Index(self.names, name="symbol")

    def _dated(self, law: AnyLaw) -> AnyLaw:
        law.time = self.time
        law.after_closure = self.after_closure
        law.horizon = self.horizon
        return law

    @cached_property
    def _screening_scenarios(self) -> Array:
        return self._joint.draw(SCREENING_PATHS, np.random.default_rng(0))

    def _warn_if_unlike_money(self, weights: Array) -> None:
        returns = self._screening_scenarios
        in_logs = np.quantile(returns @ weights, SCREENING_LEVELS)
        in_money = np.quantile(simple_returns(returns) @ weights, SCREENING_LEVELS)
        for level, logs, money in zip(SCREENING_LEVELS, in_logs, in_money):
            if abs(money - logs) > PLAIN_GAP * abs(logs) > 0:
                message = (
                    "This is about a sum of log returns, which here is not the change in the "
                    f"book's value: in money, the {level:.0%} quantile is about {money / logs:.2g} "
                    "times as large. Use `pnl` for that."
                )
                warn_the_user(message, FitWarning)
                return

    def law(self, weights: Weights = None) -> Law:
        """The law of Σ wᵢ·rᵢ, the weighted sum of the log returns.

        For small moves that is near the `pnl`. A `FitWarning` says if their 1% or 99% quantiles
        differ by over 15%.

        `weights` are as for `Forecaster.law`, or in the order of `names`. The default is equal
        weights on those.
        """
        amounts = self._weights(weights)
        self._warn_if_unlike_money(amounts)
        return self._dated(self._joint.law(amounts))

    def pnl(self, weights: Weights = None) -> ProfitAndLoss:
        """The law of the book's profit Σ wᵢ·(exp(rᵢ) − 1), in the money of the `weights`.

        Those are the sums held, given as for `law`.
        """
        return self._dated(profit_and_loss(self._joint, self._weights(weights), self.names))

    def contributions(self, weights: Weights = None, level: float = 0.01) -> "pd.Series":
        """Each symbol's share of the shortfall of `law`, as for `Forecaster.contributions`."""
        import pandas as pd

        require_level(level)
        amounts = self._weights(weights)
        self._warn_if_unlike_money(amounts)
        [found] = self._joint.contributions(amounts, np.array([level]))
        return pd.Series(found, self._symbols(), name="contribution")

    def covariance(self) -> "pd.DataFrame":
        """The covariance matrix of the log returns, by symbol. Their means are 0."""
        import pandas as pd

        return pd.DataFrame(self._joint.covariance(), self._symbols(), self._symbols())

    def simulate(self, paths: int = 10_000, rng: Seed = None) -> "pd.DataFrame":
        """Scenarios of the log returns, with a row for each path and a column for each symbol.

        Args:
            paths: The number of scenarios, which are exact and independent draws.
            rng: A seed or a generator.
        """
        import pandas as pd

        draws = self._joint.draw(require_count("paths", paths), np.random.default_rng(rng))
        return pd.DataFrame(draws, columns=self._symbols())

    def __repr__(self) -> str:
        bars = bars_from(f"{self.time:%Y-%m-%d %H:%M %Z}", self.horizon)
        return f"<Forecast of {some_names(self.names)} for {bars}>"
