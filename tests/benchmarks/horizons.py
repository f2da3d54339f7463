"""Forecasts of several bars: ten days against a simulated GJR-GARCH, and other horizons."""

import os
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from arch import arch_model
from arch.univariate import StudentsT

import levycore as lc
from benchmarks.clocks import REFIT, portfolios, sets
from benchmarks.forecasts import LEVELS, SETS, UNSEEN
from benchmarks.measure import show
from levycore.backtesting.rivals import OUTSIDE_RIVALS
from levycore.backtesting.scores import breaches, quantile_loss

WINDOW = 750
PATHS = 4000
MOST_MEAN, MOST_WORST, SHARES_BELOW = 0.97, 1.01, (0.6, 1.6)


def simulated_gjr(returns, horizon):
    """Its quantiles of the sum from each day after the first window, with Student's errors."""
    quantiles = []
    for split in range(WINDOW, len(returns), REFIT):
        known = np.nan_to_num(returns[split - WINDOW : split + REFIT])
        unit = known[:WINDOW].std()
        model = arch_model(known / unit, mean="zero", o=1, rescale=False)
        model.distribution = StudentsT(seed=1)
        with warnings.catch_warnings(action="ignore"):
            fit = model.fit(last_obs=WINDOW, disp="off", show_warning=False)
        ahead = fit.forecast(
            horizon=horizon, start=WINDOW - 1, method="simulation", simulations=PATHS
        )
        sums = ahead.simulations.values[:-1].sum(axis=2)
        quantiles.append(unit * np.quantile(sums, LEVELS, axis=1).T)
    return np.vstack(quantiles)


def scored(test, others):
    """Each model's loss, and the percent of our forecasts that were breached."""
    known = test.returns.notna().to_numpy()
    returns, levels = test.returns.to_numpy()[known], np.array(LEVELS)
    models = {"ours": test.quantiles, **{name: test.rivals[name] for name in OUTSIDE_RIVALS}}
    row = {
        name: quantile_loss(returns, np.asarray(quantiles)[known], levels).mean()
        for name, quantiles in (models | others).items()
    }
    below, above = 100 * breaches(returns, test.quantiles.to_numpy()[known], levels).mean(axis=0)
    return row | {"% below": below, "% above": above}


def of_daily_stocks(data):
    bars = data.read()
    rows = []
    for name, weights in portfolios(bars.trades.shape[1]).items():
        of_a_day = lc.backtest(bars, weights, refit=REFIT).quantiles
        for days in (10, 21):
            others = {"root of time": np.sqrt(days) * of_a_day}
            if days == 10:
                others["GJR"] = simulated_gjr(bars.returns.to_numpy() @ weights, days)
            test = lc.backtest(bars, weights, refit=REFIT, horizon=days)
            rows.append({"horizon": f"{days} days", "row": name} | scored(test, others))
    return pd.DataFrame(rows)


def of_the_others(data):
    bars = data.read()
    count = bars.trades.shape[1]
    day = round(1 / bars.step)
    horizons = {"10 days": 10 * day} | ({"4 bars": 4, "1 day": day} if day > 1 else {})
    rows = []
    for name, horizon in horizons.items():
        for weights in (np.ones(count), (-1.0) ** np.arange(count)):
            test = lc.backtest(bars, weights, refit=42 if day > 1 else REFIT, horizon=horizon)
            row = scored(test, {})
            losses = {model: row[model] / row["ours"] for model in ("ours", *OUTSIDE_RIVALS)}
            rows.append({"horizon": name, "row": data.group} | row | losses)
    return pd.DataFrame(rows)


def table_of(results):
    means = pd.concat(results).groupby(["horizon", "row"]).mean()
    shares = means[["% below", "% above"]]
    table = shares.join(means.drop(columns=["ours", *shares]).rdiv(means["ours"], axis=0))
    print(f"\nOur loss over each rival's\n{table.round(3).to_string()}")
    return table


def main():
    if "LEVYCORE_TEST_DATA" not in os.environ:
        return show("Skipped", "LEVYCORE_TEST_DATA is unset")
    others = [data for data in SETS if data.minutes in (30, 60) or data.group == UNSEEN]
    with ProcessPoolExecutor() as pool:
        ten_days = table_of(pool.map(of_daily_stocks, sets())).loc["10 days"]
        table_of(pool.map(of_the_others, others))
    mean, worst = ten_days["GJR"].agg(["mean", "max"])
    show("Ten days over the GJR-GARCH, mean", f"{mean:.3f}", f"≤ {MOST_MEAN}", mean <= MOST_MEAN)
    show("The same, worst row", f"{worst:.3f}", f"≤ {MOST_WORST}", worst <= MOST_WORST)
    below = ten_days["% below"]
    met = below.between(*SHARES_BELOW).all()
    return show("% below the 1% quantile", below.round(2).tolist(), "0.6 to 1.6", met)
