"""Made-up stocks that share a time of day, and as much of their activity as is asked for."""

import numpy as np
from scipy.signal import lfilter

from levycore.market.bars.series import SymbolBars
from levycore.market.options import DAILY
from levycore.study.clean import BarStore
from levycore.study.fit_joint import fit_joint
from levycore.study.placebo import placebo_of

DAY_MINUTES = 390
HALF_DAY_MINUTES = 210
# The days before a sample, in which its daily level forgets its start.
RUN_IN = 200


def _activity(rng, day, persistence):
    """A daily level that persists, and noise in each bar."""
    shocks = rng.normal(0, 0.25 * np.sqrt(1 - persistence**2), RUN_IN + day[-1] + 1)
    levels = lfilter([1], [1, -persistence], shocks)[RUN_IN:]
    return levels[day] + rng.normal(0, 0.25, day.size)


def _grid(days, minutes, first_bar, half_days):
    rows = []
    for day in range(days):
        close = HALF_DAY_MINUTES if day in half_days else DAY_MINUTES
        ends = [close] if minutes == DAILY else range(first_bar or minutes, close + 1, minutes)
        rows += [(day, start, end - start, close) for start, end in zip([0, *ends], ends)]
    return np.array(rows).T


def made_up_store(
    rng,
    symbols="AB",
    days=64,
    minutes=30,
    shared=0.0,
    persistence=0.8,
    first_bar=None,
    half_days=(),
    missing=0.0,
    ends_busier=3,
):
    """`shared` is the correlation of the stocks' log activity, beyond the time of day.

    `missing` is the share of each stock's bars that it lacks. `ends_busier` may have a value for
    each stock.
    """
    day, minute, length, close = _grid(days, minutes, first_bar, half_days)
    from_noon = 2 * (minute + length / 2) / close - 1
    common = _activity(rng, day, persistence)
    whole = np.full(day.size, DAILY)
    store = BarStore([])
    for symbol, ends in zip(symbols, np.broadcast_to(ends_busier, len(symbols))):
        own = _activity(rng, day, persistence)
        activity = np.exp(np.sqrt(shared) * common + np.sqrt(1 - shared) * own)
        trades = 100 * length * (1 + (ends - 1) * from_noon**2) * activity
        returns = rng.normal(0, 4e-5 * np.sqrt(trades))
        arrays = {
            "time": day * DAILY + minute,
            "day": day,
            "minute": minute,
            "length": 1.0 * (whole if minutes == DAILY else length),
            "day_minutes": whole if minutes == DAILY else close,
            "day_kind": close,
            "price": 40 * np.exp(returns.cumsum()),
            "trades": trades,
            "returns": returns,
            "after_closure": (minute == 0) & (minutes < DAILY),
        }
        kept = rng.random(day.size) >= missing
        bars = SymbolBars(
            **{name: values[kept] for name, values in arrays.items()},
            high=None,
            low=None,
            clock="trades",
            calendar="XNAS",
            zone="UTC",
            synthetic=True,
            sources=[],
            account=[],
            warnings=[],
        )
        vars(bars)["provenance"] = "made-up bars"
        store.series[symbol] = {minutes: bars}
    return store


def placebo_in(store, pair="AB", copula="clayton", period_days=None):
    [minutes] = store.series[pair[0]]
    bars = store.aligned(tuple(pair), minutes)
    return placebo_of(store, bars, copula, "exponential", period_days, seed=1)


def joint_in(store):
    [minutes] = next(iter(store.series.values()))
    bars = store.aligned(list(store.series), minutes)
    return fit_joint(bars, store.times_of_day(bars), "compound_poisson", "exponential", seed=1)
