"""Collects the names that a program can rely on: keys, columns, attributes and arguments.

It uses the public API alone, so it runs under any release. To record a new one, run its default
study in a checkout of it, and then this module from here, with that checkout's Python:

    make -C CHECKOUT
    PYTHONPATH=tests CHECKOUT/.venv/bin/python -m support.released CHECKOUT/results
    PYTHONPATH=tests CHECKOUT/.venv/bin/python -m support.pickled

They write tests/released/VERSION. Never edit those files. Give a new result a case below, under
a condition on `RELEASE`, and keep the labels of the old cases, since the records go by them.
"""

import contextlib
import csv
import inspect
import json
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import levycore as lc

RECORDS = Path(__file__).parents[1] / "released"
RELEASE = tuple(int(part) for part in lc.__version__.split(".")[:2])
# Bars, laws, forecasts and fits to returns came with 0.2.0.
HAS_FORECASTS = RELEASE >= (0, 2)
# Trees, and fits to three columns, came with 0.3.0.
HAS_TREES = RELEASE >= (0, 3)
# Thresholds, highs and lows, and volume as the clock came with 0.4.0.
HAS_RANGES = RELEASE >= (0, 4)

SYMBOLS = ["A", "B", "C"]
BAR_MINUTES = 30
BARS_A_DAY = 13
STEP = 1 / BARS_A_DAY
# The 43 weekdays from this one on have no holiday.
FIRST_DAY = "2023-07-05"
DAYS = 32
WINDOW = 27
HORIZON = 15
INCREMENTS = 400
# The fewest that a fit takes. The jackknife refits once for each.
GROUPS = 5
REPLICATES = 19
THRESHOLD = 0.5
# Written as in a signature: what follows must be given by name.
BY_NAME = "*"
OPTIONAL = "="
SPECIAL_METHODS = ("__call__", "__getitem__", "__len__")


def harmonic(u, v, power):
    """Released pickles refer to this function, so it must keep its name and its module."""
    return (u**-power + v**-power) ** (-1 / power)


def jump_model(count):
    margin = lc.CompoundPoisson(10.0, lc.Exponential(0.5))
    return lc.Subordinator([margin] * count, lc.Clayton(2.0))


def market_model(count):
    margin = lc.CompoundPoisson(26.0, lc.Exponential(0.2), drift=20.0)
    clock = lc.Subordinator([margin] * count, lc.Clayton(1.5))
    return lc.TimeChangedBrownian(clock, [0.0] * count, [1e-3] * count, 0.5)


def jump_sizes(count):
    return jump_model(count).simulate_jumps(HORIZON, rng=1).clock


def common_sizes():
    sizes = jump_sizes(2)
    return sizes[(sizes > 0).all(axis=1)]


def increments(count):
    """Trades in thousands, and returns."""
    paths = market_model(count).simulate(STEP, 1, INCREMENTS, rng=2)
    return paths.clock[:, 1], paths.values[:, 1]


def made_up_bars(count, days=DAYS, missing=(), ranges=False, **settings):
    """Bars as read from files, of which the last symbol's lacks the rows `missing`."""
    opens = pd.bdate_range(f"{FIRST_DAY} 09:30", periods=days, normalize=False)
    offsets = pd.to_timedelta(BAR_MINUTES * np.arange(BARS_A_DAY), unit="min")
    times = pd.DatetimeIndex([start + offset for start in opens for offset in offsets])
    times = times.tz_localize("America/New_York")
    # The numbers are numpy's, since a release may change what its own simulation draws.
    rng = np.random.default_rng(3)
    shape = (len(times), len(SYMBOLS))
    clock = rng.gamma(2.0, size=(len(times), 1)) + rng.gamma(1.0, size=shape)
    marks = rng.normal(size=(len(times), 1)) + rng.normal(size=shape)
    prices = 50 * np.exp(np.cumsum(1e-3 * np.sqrt(clock) * marks, axis=0))
    trades = np.ceil(1000 * clock).astype(int)
    half_ranges = prices * 1e-3 * np.sqrt(clock) * rng.gamma(2.0, 0.5, size=shape)
    symbols = SYMBOLS[:count]
    # A relative path keeps the temporary folder's name out of `inputs`.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("bars").mkdir()
        for k, symbol in enumerate(symbols):
            rows = pd.DataFrame({"time": times, "price": prices[:, k], "trades": trades[:, k]})
            if ranges:
                rows["high"] = prices[:, k] + half_ranges[:, k]
                rows["low"] = prices[:, k] - half_ranges[:, k]
                rows["volume"] = 100 * trades[:, k]
            if symbol == symbols[-1]:
                rows = rows.drop(rows.index[list(missing)])
            rows.to_csv(f"bars/{symbol}_{BAR_MINUTES}min.csv", index=False)
        return lc.read_bars("bars", symbols, BAR_MINUTES, **settings)


def groups_of(rows):
    return np.arange(len(rows)) * GROUPS // len(rows)


def with_a_mask(values):
    mask = np.zeros(values.shape, bool)
    mask[0] = True
    return np.ma.masked_array(values, mask)


def jump_laws():
    laws = [lc.Gamma, lc.Weibull, lc.LogNormal]
    if HAS_FORECASTS:
        laws.append(lc.GeneralisedPareto)
    return laws


def copula_choices():
    return {
        "Logistic": lc.Logistic,
        "HuslerReiss": lc.HuslerReiss,
        "AliMikhailHaq": lc.AliMikhailHaq,
        "Mixture": lc.Mixture([lc.Clayton(3.0), lc.HuslerReiss(1.5)], [0.5, 0.5]),
        "HomogeneousCopula": lc.HomogeneousCopula(harmonic, {"power": 1.0}),
    }


def tree_choices():
    return {
        "Clayton": lc.Clayton,
        "found tree": lc.NestedClayton,
        "given tree": lc.NestedClayton(1.0, [lc.NestedClayton(2.0, [0, 1]), 2]),
    }


def fits_to_pairs_of_jumps(estimator, sizes):
    x, y = sizes.T
    yield "2 columns", estimator(x, y, HORIZON)
    yield "2 columns, groups", estimator(x, y, HORIZON, groups=groups_of(x))
    yield "2 columns, two laws", estimator(x, y, HORIZON, jumps=(lc.Exponential, lc.Weibull))
    for law in jump_laws():
        yield f"2 columns, {law.__name__}", estimator(x, y, HORIZON, jumps=law)
    for name, copula in copula_choices().items():
        yield f"2 columns, {name}", estimator(x, y, HORIZON, copula=copula)
    if HAS_FORECASTS:
        yield "2 columns, masked", estimator(with_a_mask(x), y, HORIZON)


def fits_to_common_jumps():
    yield from fits_to_pairs_of_jumps(lc.fit_common_jumps, common_sizes())


def fits_to_jumps():
    yield from fits_to_pairs_of_jumps(lc.fit_jumps, jump_sizes(2))
    if not HAS_TREES:
        return
    single = common_sizes()[:, 0]
    sizes = jump_sizes(3)
    yield "1 column", lc.fit_jumps(single, horizon=HORIZON)
    yield "2 columns, as a table", lc.fit_jumps(jump_sizes(2), horizon=HORIZON)
    for law in jump_laws():
        yield f"1 column, {law.__name__}", lc.fit_jumps(single, horizon=HORIZON, jumps=law)
    yield "3 columns, Weibull", lc.fit_jumps(sizes, horizon=HORIZON, jumps=lc.Weibull)
    for name, copula in tree_choices().items():
        yield f"3 columns, {name}", lc.fit_jumps(sizes, horizon=HORIZON, copula=copula)
    if not HAS_RANGES:
        return
    for columns, sample in {
        "1 column": single,
        "2 columns": jump_sizes(2),
        "3 columns": sizes,
    }.items():
        yield f"{columns}, threshold", lc.fit_jumps(sample, horizon=HORIZON, threshold=THRESHOLD)


def fits_to_increments():
    trades, returns = increments(2)
    fit = partial(lc.fit_increments, step=STEP, groups=groups_of(trades))
    choices = {
        "overnight": {"overnight": np.arange(INCREMENTS) % BARS_A_DAY == 0},
        "fixed exponent": {"exponent": 1.0},
        "no drift": {"drift": False},
        "uncorrelated": {"correlated": False},
    }
    for margin in (lc.GammaProcess, lc.InverseGaussianProcess, lc.TemperedStableProcess):
        choices[margin.__name__] = {"margin": margin}
    for law in jump_laws():
        choices[law.__name__] = {"jumps": law}
    for copula in (lc.Logistic, lc.HuslerReiss, lc.AliMikhailHaq, lc.Independence):
        choices[copula.__name__] = {"copula": copula}
    yield "2 columns, no groups", lc.fit_increments(trades, returns, STEP)
    yield "2 columns", fit(trades, returns)
    for name, options in choices.items():
        yield f"2 columns, {name}", fit(trades, returns, **options)
    if HAS_FORECASTS:
        yield "2 columns, masked", fit(with_a_mask(trades), returns)
    if not HAS_TREES:
        return
    trades, returns = increments(3)
    for name, copula in tree_choices().items():
        yield f"3 columns, {name}", fit(trades, returns, copula=copula)
    for name in ("overnight", "fixed exponent", "no drift", "uncorrelated", "GammaProcess"):
        yield f"3 columns, {name}", fit(trades, returns, **choices[name])


def fits_to_returns():
    _, pair = increments(2)
    fit = partial(lc.fit_returns, step=STEP, groups=groups_of(pair))
    for columns, returns in {"1 column": pair[:, 0], "2 columns": pair}.items():
        yield columns, fit(returns)
        yield f"{columns}, no groups", lc.fit_returns(returns, STEP)
        yield f"{columns}, GammaProcess", fit(returns, margin=lc.GammaProcess)
        yield f"{columns}, masked", fit(with_a_mask(returns))
        if HAS_TREES:
            yield f"{columns}, no location", fit(returns, location=False)
    for copula in (lc.Logistic, lc.HuslerReiss, lc.Independence):
        yield f"2 columns, {copula.__name__}", fit(pair, copula=copula)
    if not HAS_TREES:
        return
    # Each of these takes a second or two, so the second has all the other options at once.
    _, three = increments(3)
    options = {"margin": lc.GammaProcess, "copula": lc.NestedClayton, "location": False}
    yield "3 columns", fit(three)
    yield "3 columns, GammaProcess, found tree, no location", fit(three, **options)


def bars_by_columns():
    samples = {"1 column": made_up_bars(1), "2 columns": made_up_bars(2)}
    if HAS_TREES:
        samples["3 columns"] = made_up_bars(3)
    return samples


def bars_with_ranges(days=DAYS, missing=()):
    return made_up_bars(2, days, missing, ranges=True, clock="volume")


def fits_to_forecast():
    for columns, bars in bars_by_columns().items():
        yield columns, lc.fit_forecast(bars)
        yield f"{columns}, no trades", lc.fit_forecast(bars, use_trades=False)
    yield "2 columns, nights dropped", lc.fit_forecast(made_up_bars(2, overnight="drop"))
    if HAS_RANGES:
        yield "2 columns, ranges and volume", lc.fit_forecast(bars_with_ranges())


def estimators():
    cases = {
        "fit_jumps": fits_to_jumps,
        "fit_common_jumps": fits_to_common_jumps,
        "fit_increments": fits_to_increments,
    }
    if HAS_FORECASTS:
        cases["fit_returns"] = fits_to_returns
        cases["fit_forecast"] = fits_to_forecast
    return cases


def attributes(thing):
    return [name for name in dir(thing) if not name.startswith("_") or name in SPECIAL_METHODS]


def keys_of_fits():
    found = {}
    for estimator, cases in estimators().items():
        for case, fit in cases():
            label = f"{estimator}({case})"
            found[f"{label}.params"] = list(fit.params)
            found[f"{label}.std_err"] = list(fit.std_err)
            found[f"{label}.conf_int()"] = list(fit.conf_int())
            found[f"{label}.info"] = list(fit.info)
            found[f"{label}.to_dict()"] = list(fit.to_dict())
            if HAS_FORECASTS:
                found[f"{label}.sample"] = list(fit.sample)
    return found


def attributes_of_results():
    model = market_model(2)
    x, y = common_sizes().T
    fit = lc.fit_common_jumps(x, y, HORIZON)
    paths = model.simulate(rng=1)
    results = {
        "Fit": fit,
        "GoodnessOfFit": lc.goodness_of_fit(fit, x, y, replicates=REPLICATES, rng=1),
        "Paths": paths,
        "Jumps": model.simulate_jumps(rng=1),
        "Truncation": paths.truncation,
        "Subordinator": model.clock,
        "TimeChangedBrownian": model,
    }
    if HAS_FORECASTS:
        bars = made_up_bars(2)
        forecaster = lc.fit_forecast(bars).model
        results["Bars"] = bars
        results["Forecaster"] = forecaster
        results["Forecaster.law()"] = forecaster.law(bars)
        results["TimeChangedBrownian.law()"] = model.law(1.0, (1, 1))
        results["Subordinator.law()"] = jump_model(2).law(1.0, (1, 1))
    return {f"attributes of {name}": attributes(result) for name, result in results.items()}


def columns_of_bars():
    # With a missing bar, `cleaning` has a row, and so its columns.
    bars = made_up_bars(2, missing=[BARS_A_DAY + 1])
    frames = ("trades", "returns", "prices", "cleaning", "inputs")
    return {f"Bars.{name}": list(getattr(bars, name)) for name in frames}


def keys_of_backtests():
    found = {}
    for columns, bars in bars_by_columns().items():
        test = lc.backtest(bars, window=WINDOW)
        label = f"backtest({columns})"
        found[f"attributes of {label}"] = attributes(test)
        for name in ("quantiles", "shortfalls", "scores", "rivals", "fallbacks"):
            found[f"{label}.{name}"] = list(getattr(test, name))
        for name in ("bars", "model"):
            found[f"{label}.scores[{name}]"] = list(test.scores[name].unique())
        if HAS_TREES:
            found[f"{label}.time_of_day"] = list(test.time_of_day)
    return found


def public_classes():
    """All but the warnings, whose members are Python's."""
    things = {name: getattr(lc, name) for name in lc.__all__}
    classes = {name: thing for name, thing in things.items() if inspect.isclass(thing)}
    return {name: kind for name, kind in classes.items() if not issubclass(kind, Exception)}


def names_in_the_namespace():
    found = {"__all__": list(lc.__all__)}
    for name, kind in public_classes().items():
        found[f"members of {name}"] = attributes(kind)
    return found


@contextlib.contextmanager
def quietly():
    """The samples are small, and many families are wrong for them, so fits are doubtful."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lc.FitWarning)
        warnings.simplefilter("ignore", lc.AccuracyWarning)
        if HAS_FORECASTS:
            warnings.simplefilter("ignore", lc.DataWarning)
        yield


def library_names():
    """For each place in the library, the names that it has."""
    with quietly():
        found = names_in_the_namespace() | attributes_of_results() | keys_of_fits()
        if HAS_FORECASTS:
            found |= columns_of_bars() | keys_of_backtests()
    return found


def arguments_of(function):
    """Such as ["x", "y=", "*", "jumps="]."""
    words = []
    for name, argument in inspect.signature(function).parameters.items():
        if name == "self" or name.startswith("_"):
            continue
        if argument.kind is argument.KEYWORD_ONLY and BY_NAME not in words:
            words.append(BY_NAME)
        if argument.kind is argument.VAR_POSITIONAL:
            words += [f"*{name}", BY_NAME]
        elif argument.kind is argument.VAR_KEYWORD:
            words.append(f"**{name}")
        else:
            words.append(name if argument.default is argument.empty else name + OPTIONAL)
    return words


def library_arguments():
    """The arguments of each public function, constructor and method."""
    things = {name: getattr(lc, name) for name in lc.__all__}
    functions = {name: thing for name, thing in things.items() if inspect.isfunction(thing)}
    for name, kind in public_classes().items():
        functions[name] = kind
        for member in attributes(kind):
            method = getattr(kind, member)
            if inspect.isfunction(method) or inspect.ismethod(method):
                functions[f"{name}.{member}"] = method
    return {name: arguments_of(function) for name, function in functions.items()}


def nested_keys(content, place):
    """The keys at each depth of some JSON. A list has the keys of all its items."""
    found = {}
    if isinstance(content, dict):
        found[place] = list(content)
        for key, value in content.items():
            found |= nested_keys(value, f"{place}: {key}")
    elif isinstance(content, list):
        for item in content:
            for inner, keys in nested_keys(item, place).items():
                found[inner] = list(dict.fromkeys(found.get(inner, []) + keys))
    return found


def study_names(results):
    """The files in each folder of a study's results, their columns, and the manifest's keys."""
    found = {}
    for path in sorted(results.rglob("*")):
        name = path.relative_to(results)
        # The README is the checkout's, and `work` holds the files between rules.
        if path.is_dir() or name.parts[0] in ("README.md", "work"):
            continue
        folder = Path("results", name).parent.as_posix()
        found.setdefault(f"files in {folder}", []).append(name.name)
        if path.suffix == ".csv":
            with path.open(encoding="utf-8", newline="") as file:
                found[f"columns of {name.as_posix()}"] = next(csv.reader(file))
    manifest = json.loads((results / "manifest.json").read_bytes())
    # Which packages are installed is no promise of ours.
    manifest["packages"] = None
    return found | nested_keys(manifest, "manifest.json")


def write_record(name, content):
    """JSON with a line for each entry."""
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
    path = RECORDS / lc.__version__ / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write_record("names.json", library_names())
    write_record("arguments.json", library_arguments())
    write_record("study.json", study_names(Path(sys.argv[1])))
