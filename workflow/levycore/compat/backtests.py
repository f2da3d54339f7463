"""A `Backtest` that 0.2.0 pickled."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from levycore.backtesting.rolling import ModelForecasts, RollingForecasts
from levycore.forecast.history import History


def _upgraded(rolled: RollingForecasts, zone: str, synthetic: bool) -> RollingForecasts:
    """A backtest's forecasts in today's form. They had whole bars, and no cause for a fallback."""
    old: Any = rolled.history
    history = History(
        symbols=old.names,
        bar_minutes=old.bar_minutes,
        step=old.step,
        calendar=old.calendar,
        zone=zone,
        synthetic=synthetic,
        time=old.time,
        day=old.day,
        minute=old.minute,
        length=np.full(old.time.size, old.bar_minutes),
        after_closure=old.after_closure,
        prices=np.full(old.returns.shape, np.nan),
        trades=old.trades,
        returns=old.returns,
        spans=np.ones(old.returns.shape),
    )
    tracks = {}
    for model, track in rolled.tracks.items():
        causes = ["the cause was not recorded"] * vars(track)["fallbacks"]
        tracks[model] = ModelForecasts(
            track.quantiles, track.shortfalls, track.scale, track.fell_back, causes
        )
    return replace(rolled, history=history, tracks=tracks)


def backtest_state(state: dict[str, Any]) -> dict[str, Any]:
    import pandas as pd

    if "time_of_day" in state:
        return state
    zone = str(state["returns"].index.tz)
    rolled = _upgraded(state["_rolled"], zone, state["_synthetic"])
    time_of_day = pd.DataFrame(map(asdict, rolled.by_time_of_day()))
    return state | {"_rolled": rolled, "time_of_day": time_of_day}
