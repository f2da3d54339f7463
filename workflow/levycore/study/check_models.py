"""Both fitted models set against their data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from levycore.estimate.bars import diagnostics
from levycore.estimate.bars.diagnostics import Check, Sample
from levycore.market.bars.aligned import AlignedBars
from levycore.model.numerics import Array
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.study.clean import label_of
from levycore.study.fit_brownian import BrownianFit
from levycore.study.fit_copula import PairFit
from levycore.study.fit_increments import exponents_of, fitted_rows
from levycore.study.labels import Label
from levycore.study.simulate import stream_for

SIMULATED_BARS = 100_000
LAGGED_DAYS = 2
FEWEST_LAGS = 10


@dataclass(frozen=True)
class CheckedFit:
    """One fit's checks against its data, of which there are none without a usable model.

    `quantiles` has the QQ points of trades and of returns.
    """

    label: Label
    checks: list[Check]
    quantiles: dict[str, Array]
    in_trade_time: Array | None


@dataclass(frozen=True)
class Patterns:
    """Each symbol's intraday pattern and autocorrelation of trades, which no Lévy model has."""

    in_calendar_time: Array
    minutes: Array
    by_time_of_day: list[Array]
    autocorrelation: list[Array]


@dataclass(frozen=True)
class CheckedCase:
    label: Label
    fits: dict[str, CheckedFit]
    patterns: Patterns | None


def observed_and_simulated(
    model: TimeChangedBrownian,
    exponents: Sequence[float],
    bars: AlignedBars,
    count: int,
    rng: np.random.Generator,
) -> tuple[Sample, Sample]:
    """The observed sample, and one of `count` bars simulated from the model.

    The simulated bars have the lengths of the real ones, in the same proportions.
    """
    parts = []
    for share, seen in zip(*np.unique(bars.shares, return_counts=True)):
        wanted = round(count * seen / len(bars))
        parts.append(diagnostics.simulate_bars(model, share * bars.step, wanted, exponents, rng))
    trades = np.vstack([part.trades for part in parts])
    returns = np.vstack([part.returns for part in parts])
    return Sample(bars.in_units, bars.returns, bars.shares[:, None]), Sample(trades, returns)


def _checked(
    model: TimeChangedBrownian,
    label: Label,
    exponents: list[float],
    bars: AlignedBars,
    rng: np.random.Generator,
) -> CheckedFit:
    data, simulated = observed_and_simulated(model, exponents, bars, SIMULATED_BARS, rng)
    return CheckedFit(
        label,
        diagnostics.check_model(data, simulated, bars.minute, exponents, bars.clock),
        diagnostics.quantile_pairs(data, simulated),
        diagnostics.normal_quantiles(diagnostics.in_trade_time(data, exponents)),
    )


def _patterns(bars: AlignedBars) -> Patterns:
    lags = range(1, min(max(round(LAGGED_DAYS / bars.step), FEWEST_LAGS), len(bars) // 2) + 1)
    paces = bars.in_units.T / bars.shares
    by_time = [diagnostics.intraday_pattern(pace / pace.mean(), bars.minute) for pace in paces]
    return Patterns(
        diagnostics.normal_quantiles(bars.returns),
        by_time[0].minutes,
        [pattern.means for pattern in by_time],
        [diagnostics.autocorrelation(pace, lags) for pace in paces],
    )


def check_case(
    bars: AlignedBars, brownian: BrownianFit, increments: PairFit, seed: int
) -> CheckedCase:
    """Check both of a pair's models, each on the bars that it was fitted to."""
    model, label = brownian.model()
    fits = {
        "paper": CheckedFit(label, [], {}, None),
        "increments": CheckedFit(increments.label, [], {}, None),
    }
    if model is not None:
        fits["paper"] = _checked(
            model, label, [1.0, 1.0], bars, stream_for(seed, "check paper", label)
        )
    if fit := increments.usable_fit:
        rng = stream_for(seed, "check increments", label)
        fits["increments"] = _checked(
            fit.model, increments.label, exponents_of(fit), bars.rows(fitted_rows(bars)), rng
        )
    patterns = _patterns(bars) if any(fit.checks for fit in fits.values()) else None
    label = replace(label_of(bars), other_families=brownian.label.other_families)
    return CheckedCase(label, fits, patterns)
