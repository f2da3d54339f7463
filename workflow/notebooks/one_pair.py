# %% [markdown]
# # The paper's analysis for one pair
#
# This notebook goes through the study's steps with the public library alone, so that you can change
# any of them. It is a jupytext file: open it in Jupyter or VS Code, or run it as a plain script.
#
# Run the study once first. It writes the **synthetic** stand-in that is read below, which is not
# market data and not the paper's data. Then put your own files and symbols in the next cell.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import levycore as lc

DATA = "results/stand_in/{symbol}_{minutes}min.csv"
SYMBOLS = ["CSCO", "INTC"]
MINUTES = 30
SEED = 1503

# %% [markdown]
# ## 1. Read
#
# `read_bars` keeps the regular hours, and the bars that both stocks have. It says what it dropped.

# %%
bars = lc.read_bars(DATA, SYMBOLS, MINUTES, calendar="XNAS")
origin = "Synthetic stand-in data" if bars.synthetic else "Market data"
print(bars)
print(bars.cleaning.to_string(index=False))

# %% [markdown]
# ## 2. Describe
#
# These are the paper's Tables 3 and 4, in short. The paper counts trades in thousands, and time in
# trading days.

# %%
trades = bars.trades / 1000
days = bars.length.sum()
print(pd.concat({"trades": trades.describe(), "returns": bars.returns.describe()}, axis=1))

pace = trades.div(bars.length / bars.step, axis=0)
by_time_of_day = pace.groupby(bars.minute).mean()
by_time_of_day.plot(xlabel="Minutes since the open", ylabel="Thousand trades", title=origin)

# %% [markdown]
# ## 3. Fit
#
# A stock's clock is its running count of trades. The paper counts each bar as one common jump, a
# jump of both clocks at once. This is its Table 1. Trading is busy for days at a time, so the
# standard errors are clustered by week.

# %%
first = trades[SYMBOLS[0]]
second = trades[SYMBOLS[1]]
weeks = bars.day.dt.strftime("%G-%V")
clock_fit = lc.fit_common_jumps(
    first, second, horizon=days, copula=lc.Clayton, jumps=lc.Exponential, groups=weeks
)
print(clock_fit.summary())

# %% [markdown]
# The tail-dependence coefficient F(u, u)/u is the share of one clock's jumps above a size that come
# with an equally rare jump of the other. For Clayton's copula it is 2^(−1/δ) at every size.
#
# This fit gives unrelated stocks a high one too, since they share a time of day. So set it against
# a placebo: the same fit, with the second stock's days moved round by half the sample. The study's
# table `placebo` tries every such move.

# %%
elsewhere = second.groupby(bars.minute).transform(lambda own: np.roll(own, len(own) // 2))
placebo = lc.fit_common_jumps(first, elsewhere, horizon=days)
print(f"Tail-dependence coefficient: {clock_fit.model.copula(1.0, 1.0):.2f}")
print(f"With the days out of step: {placebo.model.copula(1.0, 1.0):.2f}")

# %% [markdown]
# Over one bar, E X = μ E T and Var X = σ² E T + μ² Var T. Solving these gives the paper's Table 2.

# %%
clock = clock_fit.model
bar = bars.length.mean()
mu = bars.returns.mean() / clock.mean(bar)
variance = (bars.returns.var(ddof=0) - mu**2 * clock.variance(bar)) / clock.mean(bar)
paper = lc.TimeChangedBrownian(clock, mu, np.sqrt(variance))
print(pd.DataFrame({"mu": mu, "variance": variance}))

# %% [markdown]
# A bar is really the sum of many jumps. The fit to increments treats it so, and lets the Brownian
# motions be correlated.

# %%
increments_fit = lc.fit_increments(
    trades, bars.returns, bars.step, overnight=bars.overnight, groups=weeks
)
print(increments_fit.summary())

# %% [markdown]
# ## 4. Check
#
# A model fits where its points lie on the line. A small p-value rejects the paper's clock.

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
figure.suptitle(origin)
clock_fit.plot(left)
increments_fit.plot(right)

goodness = lc.goodness_of_fit(clock_fit, first, second, replicates=99, rng=SEED)
print("p-value of the paper's clock:", goodness.p_value)
print(f"Correlation of returns in the data: {bars.returns.corr().iloc[0, 1]:.2f}")
models = {"the paper's fit": paper, "the fit to increments": increments_fit.model}
for name, model in models.items():
    covariance = model.covariance()
    print(f"In {name}: {covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]):.2f}")

# %% [markdown]
# ## 5. Simulate
#
# One day of the clocks and of the returns, as in the paper's Figures 2 and 3. A portfolio's risk
# needs no simulation, since its distribution follows from the model's characteristic function.

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
figure.suptitle(origin)
clock.simulate_jumps(horizon=1.0, rng=SEED).plot(left)
paper.simulate_jumps(horizon=1.0, rng=SEED).plot(right)

day = increments_fit.model.law(t=1.0, weights=(0.5, 0.5))
print(
    f"Within a day, the 1% quantile is {day.ppf(0.01):.2%}, and the expected shortfall "
    f"{day.expected_shortfall(0.01):.2%}"
)

# %% [markdown]
# ## 6. Forecast
#
# The fits above do not know a busy hour from a quiet one. The forecasting model does, and the
# backtest shows how it fares out of sample.

# %%
forecaster = lc.fit_forecast(bars).model
print(f"The next bar's 1% quantile is {forecaster.law(bars, weights=(0.5, 0.5)).ppf(0.01):.2%}")

test = lc.backtest(bars, weights=(0.5, 0.5), levels=(0.01, 0.99))
print(test.summary())
test.plot()
plt.show()
