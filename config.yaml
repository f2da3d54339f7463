# Every setting, with its default. Any of them can also be given as: snakemake --config key=value

# --- Which bars ---

# A folder, one file with a symbol column, or a pattern with {symbol} and perhaps {minutes}; null for the stand-in.
data: null

# Two or more distinct symbols in quotes: a letter or digit, then up to 39 of those, spaces or ._/:&=$#%+!-
symbols: ["CSCO", "INTC", "MSFT"]

# Distinct bar sizes, in whole minutes from 1 to 1440, which is a trading day; finer input is aggregated.
bar_minutes: [30, 10]

# --- Cleaning ---

# FX, or a calendar of exchange_calendars, such as XNAS, XLON, XTKS or 24/7.
calendar: XNAS

# The hours in the calendar's zone, as 10:00-17:00 or 09:00-11:30,12:30-15:00; null for the calendar's.
hours: null

# The first day, as 2024-08-06; null for the start of the data.
start: null

# The last day, included, as 2024-11-04; null for the end of the data.
end: null

# after_close drops rows from the close on; last drops each day's last row too; none keeps the row at the close.
end_of_day: after_close

# keep, or drop so that a day's first bar gets no return.
overnight: keep

# --- Data without files of your own ---

# true studies the daily bars of the S&P 500 and the Nasdaq Composite that the arch package ships, and sets `symbols`, `bar_minutes` and `clock` for them; false does not.
demo: false

# true fetches the bars from Massive, with the key in MASSIVE_API_KEY; false does not.
download: false

# Another https address (or http on this machine) for that service, which is sent the key; null for the vendor's.
download_url: null

# --- Reading: null leaves it to the file, and a file that leaves it open is refused ---

# What runs each stock's clock: trades for their number, as in the paper, or volume; read_bars also takes none, for prices alone.
clock: trades

# The header of the column of symbols.
symbol_column: null

# The header of the column of dates, if the time of day has a column of its own.
date_column: null

# The header of the column of time stamps.
time_column: null

# The header of the column of closing prices.
price_column: null

# The header of the column of highs.
high_column: null

# The header of the column of lows.
low_column: null

# The header of the column of numbers of trades, or of volumes if `clock` is volume.
trades_column: null

# The form of the stamps, as in pandas, such as %Y%m%d %H%M%S.
time_format: null

# The zone of stamps that name none, such as UTC or America/New_York.
timezone: null

# Which end of its bar a stamp marks: start or end.
bar_label: null

# How to read a date such as 03/04/24: mdy, dmy or ymd.
date_order: null

# The decimal mark, in quotes: "." or ",".
decimal: null

# The encoding of text without a byte-order mark, such as cp932.
encoding: null

# What a row is: bars, or ticks for single trades.
rows: null

# A name for each column of a file without a header, as ["time", "price", "size"]; trades is a count.
column_names: null

# The header of the column that says what kind of event each row is.
event_column: null

# The values in that column that are trades, as ["E", "P"]; other rows are dropped.
trade_events: null

# The venues whose trades are kept, as ["T", "Q"] for Nasdaq in TAQ; null for all.
venues: null

# The only sale conditions that a trade may have, as ["@", "F"], where @ is a regular sale; null for any.
keep_conditions: null

# Sale conditions whose trades are dropped, as ["I"] for odd lots in TAQ; null for none.
drop_conditions: null

# The largest file that is read, in GB once unpacked; a number above 0.
max_input_gb: 500

# --- Models ---

# The Lévy copula: clayton, logistic, husler_reiss or ali_mikhail_haq.
copula: clayton

# The law of jump sizes: exponential, gamma, weibull, lognormal or generalised_pareto.
jumps: exponential

# One or more copulas to rank for each chosen pair.
candidate_copulas: ["clayton", "logistic", "husler_reiss"]

# One or more jump laws to rank with them; gamma and weibull are slow, and on bars often have no maximum.
candidate_jumps: ["exponential", "lognormal"]

# The clock of the fit to increments: compound_poisson, gamma_process, inverse_gaussian_process or tempered_stable_process.
increments_margin: compound_poisson

# Pairs that get placebos, paths, checks, forecasts and figures, as [["CSCO", "INTC"]]; null for all of up to four symbols, else the first three. Results name a pair in the order of `symbols`.
pairs: null

# The trading days of a period, 5 or more; null for 64, or 252 of daily bars. The chosen pairs are fitted in each period, if the sample holds two or more.
period_days: null

# --- Forecasts ---

# The portfolio weights of the two stocks of each chosen pair, in the order written in `pairs`, or else in `symbols`; negative for a short position.
forecast_weights: [0.5, 0.5]

# The levels of the forecast quantiles: distinct numbers between 0 and 1.
forecast_levels: [0.01, 0.99]

# The trading days that each fit sees, 20 or more; null for 126, or 750 of daily bars, or two thirds of a shorter sample.
forecast_window: null

# The trading days between fits: 1 or more.
forecast_refit: 21

# The bars that each forecast covers, at every bar size: 10 is ten days of daily bars. At most a quarter of the window.
horizon: 1

# --- The portfolio ---

# The weight of each symbol, as {"CSCO": 1, "INTC": -0.5}, or CSCO:1,INTC:-0.5 on the command line; negative for a short position; null for an equally weighted portfolio, if there are three symbols or more.
portfolio: null

# --- Simulation and figures ---

# The seed of every random draw: a whole number, 0 or more.
seed: 1503

# exact for the two-pass form, or series for the paper's, which loses jumps.
simulation: exact

# Where the paper's series is truncated, r, in jumps a day above 0; null for the rate of the pair's stock that comes first in `symbols`.
series_cut: null

# The length of the drawn paths, in trading days above 0 and up to 1000.
path_days: 1

# Days simulated for the nonparametric estimate: 20 or more.
simulated_days: 2000

# Steps in each of those days: 1 or more.
steps_per_day: 390

# --- Your own rules ---

# Keys that your own rules keep in this config, as ["my_threshold"]. Any other key that is no setting is refused.
own_keys: null
