import numpy as np
import pandas as pd

from support.market import write
from support.workflow import SMALL, run, table


def test_the_whole_study_on_currencies_in_hourly_and_daily_bars(tmp_path):
    hours = pd.date_range("2024-01-08", "2024-05-04", freq="h", inclusive="left")
    times = (hours[hours.day_of_week < 5] - pd.Timedelta("7h")).tz_localize("America/New_York")
    rng = np.random.default_rng(1)
    busy = rng.gamma(4, size=times.size) * np.repeat(rng.gamma(6, size=times.size // 24), 24)
    frames = {}
    for name in ("EURUSD", "GBPUSD"):
        trades = (40 * busy * np.repeat(rng.gamma(12, 1 / 12, times.size // 24), 24)).astype(int) + 20
        prices = np.exp(np.cumsum(3e-5 * np.sqrt(trades) * rng.standard_normal(times.size)))
        frames[name] = pd.DataFrame(
            {"time": times, "price": prices, "trades": trades + rng.integers(0, 400, times.size)}
        )
    settings = SMALL | {"bar_minutes": [1440, 60], "calendar": "FX", "bar_label": "start", "forecast_refit": 100}
    run(tmp_path, data=write(tmp_path / "data", **frames), symbols=list(frames), **settings)
    copula = table(tmp_path, "copula")
    assert copula["n"].tolist() == [85, 85 * 24] and copula["days"].round(9).tolist() == [85, 85]
    assert table(tmp_path, "returns")["n"].tolist() == [84, 84, 85 * 24 - 1, 85 * 24 - 1]
    assert table(tmp_path, "increments")["n"].tolist() == [84, 85 * 24 - 17]
    assert set(table(tmp_path, "next_bar")["time"]) == {"2024-05-05 17:00-04:00"}
    assert "EURUSD and GBPUSD, daily bars" in (tmp_path / "results/report.html").read_text()
