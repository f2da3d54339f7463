"""Pickles one of each kind of public object, and notes what each answers.

It uses the public API alone, so it runs under any release: `support.released` says how.
There is no `Law` among them, since no release could pickle one.
"""

import pickle

import numpy as np

import levycore as lc
from support import released
from support.released import HAS_FORECASTS, HAS_RANGES, HAS_TREES, HORIZON, STEP

# Each public function and class, pickled by itself.
REFERENCES = "references.pickle"
# `Bars.length` and `Law.time` came with 0.3.0.
HAS_TIMING = released.RELEASE >= (0, 3)
SHORT_DAYS = 2
# Rows that the last symbol lacks: two on the first day, one on the second, and the very last.
MISSING = (3, 4, 17, -1)
SLICES = {
    "whole": slice(None),
    "head": slice(None, 10),
    "tail": slice(-10, None),
    "first day": slice(released.FIRST_DAY, released.FIRST_DAY),
}
LEVEL = 0.05
SIZE = 1.5


def models():
    margins = [lc.GammaProcess(5.0, 5.0), lc.InverseGaussianProcess(1.0, 4.0, drift=0.1)]
    clock = lc.Subordinator(margins, lc.Clayton(2.0))
    found = {
        "subordinator": released.jump_model(2),
        "brownian": lc.TimeChangedBrownian(clock, (-0.1, 0.05), (0.2, 0.3), 0.5),
    }
    if HAS_TREES:
        tree = released.tree_choices()["given tree"]
        clocks = lc.Subordinator([margins[0]] * 3, tree, names=released.SYMBOLS)
        marks = [[1, 0.8, 0.3], [0.8, 1, 0.3], [0.3, 0.3, 1]]
        three = lc.TimeChangedBrownian(clocks, (0, 0, 0), (0.2, 0.3, 0.4), marks, (0.1, 0, 0))
        found["brownian_tree"] = three
    return found


def families():
    choices = released.copula_choices()
    copulas = [lc.Clayton(2.0), lc.Logistic(2.0), lc.HuslerReiss(1.0), lc.AliMikhailHaq(0.5)]
    copulas += [lc.Independence(), lc.CompleteDependence()]
    copulas += [choices["Mixture"], choices["HomogeneousCopula"]]
    laws = [lc.Exponential(0.5), *(law(0.2, 2.0) for law in released.jump_laws())]
    if HAS_RANGES:
        laws.append(lc.Shifted(lc.Exponential(0.5), released.THRESHOLD))
    margins = [lc.CompoundPoisson(10.0, law) for law in laws]
    margins += [lc.GammaProcess(5.0, 5.0), lc.InverseGaussianProcess(1.0, 4.0)]
    margins += [lc.TemperedStableProcess(0.5, 1.0, 2.0), lc.StableProcess(0.5, 1.0)]
    return {"copulas": copulas, "margins": margins}


def simulations():
    model = models()["brownian"]
    return {
        "paths": model.simulate(1.0, 4, 3, rng=1),
        "jumps": released.market_model(2).simulate_jumps(0.5, rng=1),
        "clock_paths": model.clock.simulate(1.0, 4, 3, rng=1),
    }


def fits():
    x, y = released.common_sizes().T
    common = lc.fit_common_jumps(x, y, HORIZON)
    trades, returns = released.increments(2)
    groups = released.groups_of(trades)
    found = {
        "fit_common_jumps": common,
        "goodness": lc.goodness_of_fit(common, x, y, replicates=released.REPLICATES, rng=1),
        "fit_jumps": lc.fit_jumps(*released.jump_sizes(2).T, HORIZON, jumps=lc.Weibull),
        "fit_increments": lc.fit_increments(trades, returns, STEP, groups=groups),
    }
    if HAS_FORECASTS:
        found["fit_returns_1"] = lc.fit_returns(returns[:, 0], STEP)
        found["fit_returns_2"] = lc.fit_returns(returns, STEP)
    if HAS_TREES:
        trades, returns = released.increments(3)
        sizes = released.jump_sizes(3)
        tree = lc.NestedClayton
        found["fit_jumps_1"] = lc.fit_jumps(x, horizon=HORIZON)
        found["fit_jumps_tree"] = lc.fit_jumps(sizes, horizon=HORIZON, copula=tree)
        found["fit_increments_tree"] = lc.fit_increments(trades, returns, STEP, copula=tree)
        found["fit_returns_tree"] = lc.fit_returns(returns, STEP, copula=tree)
    if HAS_RANGES:
        found["fit_jumps_threshold"] = lc.fit_jumps(
            released.jump_sizes(2), horizon=HORIZON, threshold=released.THRESHOLD
        )
    return found


def forecasts():
    found = {}
    for count, bars in enumerate(released.bars_by_columns().values(), 1):
        found[f"fit_forecast_{count}"] = lc.fit_forecast(bars)
        found[f"bars_{count}"] = released.made_up_bars(count, SHORT_DAYS, MISSING)
    if HAS_RANGES:
        found["fit_forecast_ranges"] = lc.fit_forecast(released.bars_with_ranges())
        found["bars_ranges"] = released.bars_with_ranges(SHORT_DAYS, MISSING)
    pair = released.made_up_bars(2)
    found["backtest"] = lc.backtest(pair, levels=LEVEL, window=released.WINDOW)
    return found


def objects():
    found = models() | families() | simulations() | fits()
    if HAS_FORECASTS:
        found |= forecasts()
    return found


def plain(values):
    return np.ravel(values).tolist()


def answers_of_model(model):
    simulated = model.simulate(1.0, 2, 3, rng=1)
    return {
        "mean": plain(model.mean()),
        "variance": plain(model.variance()),
        "covariance": plain(model.covariance()),
        "shape of paths": plain(simulated.clock.shape),
    }


def answers_of_fit(fit):
    again = lc.Fit.from_dict(fit.to_dict())
    summary = fit.summary()
    answers = {"verdict": [fit.method, fit.status], "criteria": [fit.n, fit.aic, fit.bic]}
    for name, interval in fit.conf_int().items():
        assert name in summary
        answers[name] = [fit.params[name], again.params[name], fit.std_err[name], *interval]
    if fit.method != "forecast":
        answers["mean of the model"] = plain(fit.model.mean())
    return answers


def answers_of_simulation(simulated):
    answers = {
        "times": plain(simulated.times),
        "clock": plain(simulated.clock),
        "values": plain(simulated.values),
        "smallest jump": plain(simulated.truncation.smallest_jump),
        "lost share": plain(simulated.truncation.lost_share),
    }
    if not np.array_equal(simulated.values, simulated.clock):
        answers["brownian"] = plain(simulated.brownian)
    return answers


def answers_of_bars(bars):
    answers = {"cleaning": plain(bars.cleaning["count"]), "inputs": plain(bars.inputs["rows"])}
    for name, rows in SLICES.items():
        part = bars[rows]
        assert repr(part)
        sums = [part.trades.sum().sum(), part.returns.sum().sum()]
        answers[name] = [len(part), str(part.trades.index[-1]), *plain(sums)]
        if HAS_TIMING:
            answers[f"days in {name}"] = plain(part.length.sum())
    return answers


def answers_of_backtest(test):
    summary = test.summary()
    assert all(rival in summary for rival in test.rivals)
    return {
        "days": [test.window, test.refit],
        "quantiles": plain(test.quantiles.sum()),
        "losses": plain(test.scores["quantile_loss"]),
    }


def answers_of(thing):
    """What a program gets from using the object, as lists of numbers and words."""
    assert repr(thing)
    if isinstance(thing, list) and isinstance(thing[0], lc.LevyCopula):
        return {"values": plain([copula(SIZE, 2 * SIZE) for copula in thing])}
    if isinstance(thing, list):
        return {"tails": plain([margin.tail(SIZE) for margin in thing])}
    if isinstance(thing, lc.Subordinator | lc.TimeChangedBrownian):
        return answers_of_model(thing)
    if isinstance(thing, lc.Paths | lc.Jumps):
        return answers_of_simulation(thing)
    if isinstance(thing, lc.GoodnessOfFit):
        return {"fields": [thing.statistic, thing.p_value, thing.replicates, thing.failed]}
    if isinstance(thing, lc.Fit):
        return answers_of_fit(thing)
    if isinstance(thing, lc.Bars):
        return answers_of_bars(thing)
    return answers_of_backtest(thing)


def answers_of_forecaster(forecaster, bars):
    """A forecast also takes in the bars that only some symbols have, which nothing else shows."""
    answers = {}
    for name, rows in SLICES.items():
        law = forecaster.law(bars[rows])
        answers[f"forecast after {name}"] = plain(law.ppf(LEVEL))
        if HAS_TIMING:
            answers[f"next bar after {name}"] = [str(law.time)]
    if HAS_RANGES:
        answers["contributions"] = plain(forecaster.contributions(bars, level=LEVEL))
    return answers


def answers_from(path):
    """Open a pickle, and use it. Bars also go to the forecaster that lies beside them."""
    thing = pickle.loads(path.read_bytes())
    answers = answers_of(thing)
    if path.stem.startswith("bars"):
        beside = path.with_stem(path.stem.replace("bars", "fit_forecast"))
        fit = pickle.loads(beside.read_bytes())
        answers |= answers_of_forecaster(fit.model, thing)
    return {f"{path.stem}: {name}": values for name, values in answers.items()}


def record():
    folder = released.RECORDS / lc.__version__ / "pickles"
    folder.mkdir(parents=True, exist_ok=True)
    for name, thing in objects().items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(thing))
    answers = {}
    for path in sorted(folder.iterdir()):
        answers |= answers_from(path)
    released.write_record("answers.json", answers)
    things = {name: getattr(lc, name) for name in lc.__all__}
    references = {name: pickle.dumps(thing) for name, thing in things.items() if callable(thing)}
    (folder.parent / REFERENCES).write_bytes(pickle.dumps(references))


if __name__ == "__main__":
    with released.quietly():
        record()
