# %%
from IPython.display import HTML

from levycore.study.results import Results

results = Results()

# %% [markdown]
# # Two stocks, each on its own clock
#
# This study models a stock's price as a random walk that moves only when the stock trades. It asks how two stocks' trading is tied together, and whether that explains how their prices move together.

# %%
HTML(results.opening())

# %% [markdown]
# ## 1. What was fitted
#
# The model is that of Panov and Sirotkin (arXiv:1503.02214). Each stock has a **clock** T, its running count of trades, which rises in jumps. Its log price is X = μT + σW(T): a Brownian motion W, read at the clock's time. A **Lévy copula** says how often the two clocks jump together, and how alike those jumps are in size. It is fitted in two ways.
#
# - **The paper's fit** counts each bar as one jump that both clocks share. The two Brownian motions are independent.
# - **The fit to increments** treats a bar as the sum of whatever happened in it. It adds a steady flow of trading, lets variance grow as a power of the trades, and lets the two prices move together.
#
# ## 2. How well it fits
#
# Each fitted model is simulated, and its bars are compared with the data. Shaded rows are misses. All checks are in sample, so a match is the least that a useful model must do. The fit to increments is built to match the first two moments; kurtosis and portfolio risk are its real tests.

# %%
HTML(results.table("verdicts"))

# %% [markdown]
# Kurtosis measures heavy tails, and is 3 for a normal law. If trades are the right clock, returns divided by the root of their clock are nearer normal than raw ones (Ané and Geman). The portfolio holds equal sums in both stocks. In the figure, a model fits where its marks lie on the black lines.

# %%
HTML(results.check_figures() + results.folded_table("checks", "Every check, for every chosen pair"))

# %% [markdown]
# ## 3. The data
#
# Only regular trading hours count, and no return spans a hole in the data.

# %%
HTML(
    results.table("trades")
    + results.table("returns")
    + results.folded_table("cleaning", "What was dropped, and why")
    + results.folded_table("inputs", "The files, and how they were read")
)

# %% [markdown]
# ## 4. The paper's fit
#
# The clock is fitted first. λ is how often a clock jumps. With exponential jumps, 1/θ is their mean size; with the Clayton copula, a larger δ is a stronger tie. A status other than "ok" has a note under the table, and the numbers of a BOUNDARY or FAILED row are not estimates.

# %%
HTML(results.table("copula", 30) + results.table("brownian", 30))

# %%
HTML(
    results.dependence_maps()
    + results.folded_table("dependence", "Pairs ranked by dependence")
    + results.folded_table("candidates", "Other copulas and jump laws, ranked")
)

# %% [markdown]
# ## 5. The fit to increments
#
# The clock's drift is a floor under each bar's trades. It is placed to fit the bulk of the bars, so the quietest ones can lie below it. The rows on quiet bars in section 2 show by how much.

# %%
HTML(results.table("increments"))

# %% [markdown]
# ## 6. Simulated paths
#
# These are the paper's figures, drawn from the paper's fit to this run's data. The three paths of a pair share their random draws.

# %%
HTML(
    results.numbered_figures(range(1, 7))
    + results.other_figures()
    + results.folded_table("simulation", "Jumps that the simulation loses")
)

# %% [markdown]
# ## 7. Do the returns inherit the clocks' copula?
#
# The paper closes with this question. F(u, v) is the daily rate of jumps that are among the u largest of a day in one stock and the v largest in the other. For X it is computed exactly here. It lies well below the clock's, because a large jump in trading need not bring a large move, and the move may go either way. Estimates from simulation should follow the exact lines. Those from the data need not: bars are coarse steps, and the model may be wrong.

# %%
HTML(results.numbered_figures(range(7, 8)) + results.folded_table("nonparametric", "The values on the diagonal"))

# %% [markdown]
# ## 8. Does the paper reproduce?
#
# Its data is not public, so this section uses its printed tables alone. They agree with each other if time is in days, trades are in thousands and each bar is one common jump. Its Table 2 takes the whole sample as the time of one return, so those values are n times too small to simulate with.

# %%
HTML(
    results.table("audit_clock")
    + results.folded_table("audit_brownian", "Table 2, value by value")
    + results.published_figures()
    + results.comparison()
)

# %% [markdown]
# ## 9. Repeating this run
#
# The same settings and files give the same tables and figures. The file manifest.json, beside this page, has the checksums of the inputs and the versions of the packages.

# %%
HTML(results.provenance())
