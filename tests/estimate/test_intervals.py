"""Intervals for any figure of a fitted model."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import levycore as lc
from levycore.estimate.rebuilding import model_at
from support.many import BARS, JUMPS, RETURNS, bars_of

pytestmark = pytest.mark.filterwarnings("ignore::levycore.FitWarning")
SAVED = Path(__file__).parent / "saved"


def pareto_fit(shape, n=300):
    return lc.fit_jumps(stats.genpareto(shape).rvs(n, 1), horizon=10, jumps=lc.GeneralisedPareto)


def shape_of(model):
    return model.margins[0].jumps.shape


def test_a_parameter_has_its_own_interval():
    fit = pareto_fit(0.05)
    for level in (0.8, 0.99):
        interval = fit.interval(shape_of, level, rng=1)
        assert_allclose(interval, fit.conf_int(level)["shape"], atol=0.2 * fit.std_err["shape"])
    assert (interval.estimate, interval.draws, interval.failed) == (fit.params["shape"], 2048, 0)


def test_the_estimates_depend_on_each_other_as_in_the_fit():
    # The shape and the scale err in opposite directions, which nearly cancel in the mean.
    sizes = stats.expon.rvs(size=5000, random_state=1)
    fit = lc.fit_jumps(sizes, horizon=10, jumps=lc.GeneralisedPareto)
    low, high = fit.interval(lambda model: model.margins[0].jumps.moment(1), rng=1, draws=1024)
    assert (high - low) / 2 == pytest.approx(1.96 * stats.sem(sizes), rel=0.08)


def test_it_is_seeded_takes_arrays_and_survives_a_pickle():
    fit = pareto_fit(0.3)
    both = fit.interval(lambda model: [shape_of(model), model.mean()[0]], rng=5)
    alone = fit.interval(shape_of, rng=5)
    assert alone == (both[0][0], both[1][0]) != fit.interval(shape_of, rng=6)
    assert repr(pickle.loads(pickle.dumps(alone))) == repr(alone)


def test_a_mean_that_may_be_infinite_has_an_endless_interval():
    fit = pareto_fit(0.9)
    low, high = interval = fit.interval(lambda model: model.mean()[0], rng=1)
    assert 0 < low < interval.estimate < high == np.inf
    assert interval.failed == 0


def test_failures_are_counted_and_too_many_are_refused():
    fit = pareto_fit(0.3)

    def only_below(limit):
        return lambda model: shape_of(model) if shape_of(model) <= limit else 1 / 0

    with pytest.warns(lc.FitWarning, match="of the 256 draws gave no figure .division by zero"):
        interval = fit.interval(only_below(fit.conf_int(0.8)["shape"][1]), rng=1)
    assert abs(interval.failed - 25.6) < 8
    assert "too narrow" in repr(interval)
    with pytest.raises(ValueError, match="256 of the 256 draws"):
        fit.interval(lambda model: 1.0 if model is fit.model else np.nan, rng=1)


def test_what_has_no_interval_is_refused():
    fit = pareto_fit(0.3)
    with pytest.raises(ValueError, match="no standard errors.*boundary"):
        pareto_fit(-1.5).interval(shape_of)
    with pytest.raises(ValueError, match="backtest"):
        lc.load_fit(SAVED / "v4/forecast.json").interval(lambda model: 1.0)
    with pytest.raises(ValueError, match="give `weights`"):
        lc.load_fit(SAVED / "v4/jumps.json").interval(lambda model: model.law().mean())
    with pytest.raises(TypeError, match="must be a number"):
        fit.interval(lambda model: model.law())
    with pytest.raises(ValueError, match="at least 40 draws"):
        fit.interval(shape_of, draws=20)
    with pytest.raises(ValueError, match="level must lie"):
        fit.interval(shape_of, 95)


@pytest.mark.parametrize(
    "path",
    [path for path in sorted(SAVED.glob("*/*.json")) if "forecast" not in path.name],
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_the_parameters_of_any_saved_fit_give_its_model(path):
    fit = lc.load_fit(path)
    assert_allclose(model_at(fit, fit.params).mean(), fit.model.mean())
    for name, value in fit.params.items():
        moved = model_at(fit, fit.params | {name: 0.99 * value + 1e-9})
        assert (moved == model_at(fit, fit.params)) == name.startswith("exponent"), name


def test_a_drawn_tree_keeps_its_order():
    nearly_flat = lc.NestedClayton(1.0, [lc.NestedClayton(1.1, [0, 1]), 2])
    clock = lc.Subordinator(JUMPS.margins[:3], nearly_flat)
    fit = lc.fit_jumps(clock.simulate_jumps(20, rng=1).clock, 20, copula=nearly_flat)
    interval = fit.interval(lambda model: np.diff(list(model.copula.params.values())), rng=1)
    assert (interval[0], interval.failed) == ([0], 0)


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize("method", ["returns", "increments", "plain counts"])
def test_the_moments_of_returns_have_the_intervals_of_the_samples(method, count):
    model = (RETURNS if method == "returns" else BARS).select(range(count))
    step = 1.0 if method == "returns" else 1 / 13
    trades, returns = bars_of(model, step, 2000, 1)
    if method == "returns":
        fit = lc.fit_returns(returns, step)
    else:
        fit = lc.fit_increments(trades * (1e6 if method == "plain counts" else 1), returns, step)
    interval = low, high = fit.interval(lambda m: [m.mean(step), m.variance(step)], rng=1)
    # A jackknife over 20 blocks knows a standard error to about 16%.
    assert_allclose((high - low) / 2, [2 * stats.sem(returns), 2 * stats.sem(returns**2)], rtol=0.5)
    assert interval.failed == 0
