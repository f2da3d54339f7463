"""The checks of each fit against its data."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import levycore as lc
from levycore.estimate.adequacy import covariance
from levycore.estimate.choices import start_for
from levycore.estimate.fitted_tree import FittedTree
from support.columns import ANY, NAMES, SEVERAL, doubtful, frame, with_last
from support.many import bars_of
from support.sectors import market_fit

N = lc.NestedClayton
HORIZON = 60
CLAIMS = lc.CompoundPoisson(10.0, lc.Exponential(0.5))
BUSY = lc.CompoundPoisson(1.0, lc.Exponential(1.0), drift=1.0)
UNSEEN = lc.InverseGaussianProcess(1.0, 1.0)
CLAYTON = lc.Clayton(1.5)
CLOSE_PAIR = N(1.0, [*range(8), N(5.0, [8, 9])])


def jumps(margins, copula=CLAYTON):
    return lc.Subordinator(margins, copula).simulate_jumps(HORIZON, rng=1).clock


def bars(margins, count=1000, copula=CLAYTON, correlation=0.3):
    d = len(margins)
    clock = lc.Subordinator(margins, copula)
    model = lc.TimeChangedBrownian(clock, [0] * d, [0.01] * d, correlation if d > 1 else 0)
    return bars_of(model, 1, count, 1)


def fit_increments(trades, returns, **options):
    blocks = np.arange(len(trades)) // 10 % 10
    return lc.fit_increments(trades, returns, 1, exponent=1, groups=blocks, **options)


@ANY
def test_a_right_fit_shows_its_checks_and_keeps_them_when_saved(count, tmp_path):
    fit = lc.fit_jumps(frame(jumps([CLAIMS] * count)), HORIZON)
    assert fit.status == "ok" and f"· Margins: {count} of {count} pass. " in fit.summary()
    assert ("Shared jumps" in fit.summary()) == ("Covariance" in fit.summary()) == (count > 1)
    fit.save(tmp_path / "fit.json")
    assert lc.load_fit(tmp_path / "fit.json").summary() == fit.summary()


@ANY
def test_a_heavy_tail_that_is_fitted_as_exponential_is_doubtful(count):
    heavy = lc.CompoundPoisson(10.0, lc.GeneralisedPareto(0.5, 1.0))
    sizes = frame(jumps([CLAIMS] * (count - 1) + [heavy]))
    name = NAMES[count - 1]
    doubtful(f"sizes of {name} is .*=GeneralisedPareto", lc.fit_jumps, sizes, HORIZON)
    laws = [lc.Exponential] * (count - 1) + [lc.GeneralisedPareto]
    assert lc.fit_jumps(sizes, HORIZON, jumps=laws).status == "ok"


def test_the_models_value_is_the_median_of_that_order_statistic():
    sizes = np.append(stats.expon.ppf((np.arange(199) + 0.5) / 199), 30)
    fit = doubtful("The largest of the 200", lc.fit_jumps, sizes, 1)
    given = float(fit.notes[0].split("gives ")[1].split(". ")[0])
    assert given == pytest.approx(stats.expon(scale=sizes.mean()).ppf(0.5 ** (1 / 200)), rel=0.01)


def test_claims_that_are_truncated_or_capped_are_doubtful():
    claims = np.random.default_rng(1).lognormal(0.5, 1.0, 1000)
    assert lc.fit_jumps(claims, 10, jumps=lc.LogNormal).status == "ok"
    doubtful("`threshold`", lc.fit_jumps, claims[claims > 2], 10, jumps=lc.LogNormal)
    doubtful("capped", lc.fit_jumps, np.minimum(claims, 10), 10, jumps=lc.LogNormal)
    mended = lc.fit_jumps(claims[claims > 2], 10, jumps=lc.GeneralisedPareto, threshold=2)
    assert mended.status == "ok"


def test_a_few_hundred_truncated_claims_are_doubtful_and_rounded_ones_are_not():
    claims = np.random.default_rng(0).lognormal(1.5, 1.0, 1000)
    doubtful("recorded only above", lc.fit_jumps, claims[claims > 2][:400], 10, jumps=lc.LogNormal)
    rounded = np.ceil(np.random.default_rng(0).exponential(3.0, 1000) * 4) / 4
    assert lc.fit_jumps(rounded, 10).status == "ok"


def test_a_certain_but_small_miss_is_no_doubt():
    sizes = np.random.default_rng(1).gamma(1.1, 1.0, 200_000)
    assert stats.kstest(sizes, stats.expon(scale=sizes.mean()).cdf).pvalue < 1e-20
    assert lc.fit_jumps(sizes, 10).status == "ok"


@ANY
def test_an_infinite_mean_is_doubtful(count):
    wild = lc.CompoundPoisson(10.0, lc.GeneralisedPareto(1.4, 1.0))
    laws = [lc.Exponential] * (count - 1) + [lc.GeneralisedPareto]
    sizes = frame(jumps([CLAIMS] * (count - 1) + [wild]))
    doubtful(f"{NAMES[count - 1]} have an infinite mean", lc.fit_jumps, sizes, HORIZON, jumps=laws)


@SEVERAL
@pytest.mark.parametrize("fault", ["shuffled", "reversed"])
def test_a_column_whose_sizes_do_not_go_with_the_others_is_doubtful(count, fault):
    sizes = frame(jumps([CLAIMS] * count))
    last = sizes.iloc[:, -1].to_numpy().copy()
    if fault == "shuffled":
        last = np.random.default_rng(1).permutation(last)
    else:
        moves = last > 0
        last[moves] = np.sort(last[moves])[::-1][last[moves].argsort().argsort()]
    sizes = with_last(sizes, last)
    sizes = sizes[sizes.any(axis=1)]
    doubtful(f"and {NAMES[count - 1]} have \\d+ in common", lc.fit_jumps, sizes, HORIZON, copula=N)


@pytest.mark.slow
def test_one_delta_for_ten_columns_with_a_close_pair_is_doubtful():
    hint = "series 9 and series 10 .* Try copula=NestedClayton"
    sizes = jumps([CLAIMS] * 10, CLOSE_PAIR)
    doubtful(hint, lc.fit_jumps, sizes, HORIZON)
    assert lc.fit_jumps(sizes, HORIZON, copula=N).status == "ok"
    trades, returns = bars([BUSY] * 10, copula=CLOSE_PAIR)
    doubtful(hint, fit_increments, trades, returns)
    assert fit_increments(trades, returns, copula=N).status == "ok"


def test_the_covariance_of_capped_jumps_is_that_of_simulated_ones():
    clock = lc.Subordinator([CLAIMS] * 3, N(0.7, [N(3.0, [0, 2]), 1]))
    caps = np.array([2.0, 4.0, 6.0])
    capped = np.minimum(clock.simulate_jumps(20_000, rng=1).clock, caps)
    assert_allclose(covariance._capped_covariance(clock, caps), capped.T @ capped / 20_000, 0.02)


@pytest.mark.slow
def test_a_fund_that_is_hedged_with_its_own_stocks_is_named():
    stocks = frame(bars([UNSEEN] * 3, 1500, lc.Clayton(1.0))[1])
    tracking = np.random.default_rng(1).normal(0, 0.001, len(stocks))
    returns = stocks.assign(Fund=stocks.mean(axis=1) + tracking)
    blocks = np.arange(1500) // 300
    hedge = r"portfolio of \+1 Fund(, -0\.3\d? [ABC]){3}\."
    fit = doubtful(hedge, lc.fit_returns, returns, 1, groups=blocks)
    weights = np.array([-1, -1, -1, 3])
    ratio = np.sqrt(weights @ fit.model.covariance() @ weights) / (returns @ weights).std()
    said = float(fit.summary().split(" times the data's")[0].split()[-1])
    assert ratio > 1.5 and said == pytest.approx(ratio, rel=0.02)


@SEVERAL
def test_correlated_returns_are_doubtful_in_a_model_without_correlation(count):
    trades, returns = bars([BUSY] * count, correlation=0.7)
    doubtful("Try correlated=True", fit_increments, trades, returns, correlated=False)


def test_many_series_of_few_bars_are_not_doubted_for_their_samples_least_eigenvalue():
    rng = np.random.default_rng(1)
    names = [str(k) for k in range(40)]
    for _ in range(20):
        assert not covariance.of_returns(np.eye(40), rng.normal(size=(80, 40)), names, "").misses
    assert covariance.of_returns(np.eye(40), rng.normal(0, 1.3, (2000, 40)), names, "").misses


@ANY
def test_returns_with_a_tail_that_the_model_lacks_are_doubtful(count):
    trades, returns = map(frame, bars([BUSY] * count, 2000))
    crashes = returns.iloc[:, -1] - 0.15 * (np.arange(2000) % 100 == 0)
    match = f"returns of {NAMES[count - 1]} is"
    doubtful(match, fit_increments, trades, with_last(returns, crashes))


def test_returns_alone_with_a_tail_that_the_model_lacks_are_doubtful():
    returns = bars([UNSEEN], 4000)[1][:, 0] - 0.2 * (np.arange(4000) % 100 == 0)
    doubtful("smallest of the 4,000 returns", lc.fit_returns, returns, 1)


@pytest.mark.slow
@ANY
def test_trades_with_a_tail_that_the_model_lacks_are_doubtful(count):
    trades, returns = map(frame, bars([BUSY] * count, 2000))
    trades.iloc[7, -1] = 500
    doubtful(f"values of the trades of {NAMES[count - 1]} is", fit_increments, trades, returns)


@SEVERAL
def test_a_series_that_starts_late_is_named(count):
    trades, returns = map(frame, bars([BUSY] * count, 2000))
    late = with_last(returns, returns.iloc[:, -1].where(returns.index >= 1500))
    late.iloc[:1500] *= 2
    ratio = late["A"][1500:].std() / late["A"].std()
    match = f"Only 500 of the 2,000 returns of .* {NAMES[count - 1]} has the fewest"
    fit = doubtful(match, fit_increments, trades, late)
    if count == 2:
        assert f"They have {ratio:.2f} times" in fit.summary()
        doubtful(match, lc.fit_returns, late, 1)


def test_a_few_missing_returns_are_shown_and_raise_no_doubt():
    trades, returns = bars([BUSY] * 2)
    returns[::10, 1] = np.nan
    fit = fit_increments(trades, returns)
    assert fit.status == "ok" and "Only 900 of the 1,000 returns of series 1" in fit.summary()


def test_common_jumps_are_not_checked_and_say_so():
    sizes = jumps([lc.CompoundPoisson(10.0, lc.LogNormal(0, 1.0))] * 2, lc.Clayton(3.0))
    fit = lc.fit_common_jumps(sizes[sizes.all(axis=1)], horizon=HORIZON)
    assert fit.status == "ok" and "not checked against the data" in fit.summary()


@pytest.mark.parametrize("margin", [lc.GammaProcess, lc.InverseGaussianProcess])
def test_an_overflow_is_a_refusal_with_a_remedy(margin):
    trades, returns = bars([BUSY], 200)
    with pytest.raises(ValueError, match="units that bring them nearer to 1"):
        lc.fit_increments(trades * 1e45, returns, 1, exponent=2, margin=margin)


def test_sizes_whose_squares_overflow_are_refused_with_a_remedy():
    with pytest.raises(ValueError, match="units that bring them nearer to 1"):
        lc.fit_jumps(jumps([CLAIMS] * 3) * 1e160, HORIZON)


def test_real_losses(real_data):
    costs = pd.read_csv(real_data / "pipeline-accidents.csv").drop(columns="date") / 1e6
    costs = costs[costs.any(axis=1)]
    doubtful("The largest of the 2,761 .* is 840.5", lc.fit_jumps, costs.sum(axis=1), 7)
    doubtful("is 840.5", lc.fit_jumps, costs.sum(axis=1), 7, jumps=lc.LogNormal)
    doubtful("infinite mean", lc.fit_jumps, costs, 7, jumps=lc.GeneralisedPareto, copula=N)
    damage = costs["property"][costs["property"] > 0]
    pareto = {"jumps": lc.GeneralisedPareto, "threshold": 0.1}
    fit = doubtful("mean total of property is 2.25 times", lc.fit_jumps, damage, 7, **pareto)
    assert fit.model.mean(7)[0] / damage.sum() == pytest.approx(2.25, abs=0.005)
    fires = pd.read_csv(real_data / "danish-fire.csv")[["Building", "Contents", "Profits"]]
    doubtful("is 152.4", lc.fit_jumps, fires, 11, jumps=lc.LogNormal, copula=N)
    for threshold, copula in itertools.product((1, 1.5, 2, 3, 5), (N, lc.Clayton)):
        pareto = {"jumps": lc.GeneralisedPareto, "copula": copula, "threshold": threshold}
        doubtful("events whose total .* as one column", lc.fit_jumps, fires, 11, **pareto)
    mended = lc.fit_jumps(fires.sum(axis=1), 11, jumps=lc.GeneralisedPareto, threshold=10)
    in_the_layer = np.clip(fires.sum(axis=1) - 10, 0, 10).sum()
    assert mended.status == "ok"
    assert mended.model.layer(10, 10).mean(11) == pytest.approx(in_the_layer, rel=0.03)


@SEVERAL
def test_small_losses_that_add_to_large_events_show_in_the_totals(count):
    sizes = jumps([CLAIMS] * count, lc.Clayton(0.4))
    assert "· Totals: " in lc.fit_jumps(sizes, HORIZON).summary()
    # The same excesses over 10, in events that cost every other line almost as much.
    large = np.where(sizes > 0, sizes + 10, 0)
    assert lc.fit_jumps(large, HORIZON, threshold=10).status == "ok"
    with_small = np.where(sizes > 0, large, 9.9)
    message = "events whose total .* A lower threshold would win back"
    doubtful(message, lc.fit_jumps, with_small, HORIZON, threshold=10)


def test_the_summary_of_a_market_is_short_and_can_be_had_in_full(real_data):
    with warnings.catch_warnings(action="ignore"):
        fit = market_fit(real_data, "2023")
    short = fit.summary()
    assert len(short.splitlines()) < 110 and "exponent61" not in short and "delta_2 " in short
    assert all(name in short for name in fit.names) and "· exponent: " in short
    full = fit.summary(full=True)
    assert all(f"\n{name} " in full for name in fit.params)


@ANY
def test_a_clock_without_a_drift_is_no_doubt(count):
    fit = fit_increments(*bars([lc.CompoundPoisson(2.0, lc.Exponential(1.0))] * count))
    assert fit.status == "ok" and "bound" in " ".join(fit.notes)


@pytest.mark.parametrize("factor", [9, 2.2, 1 / 2.2])
def test_a_gross_miss_of_a_hedge_is_no_pass_however_heavy_its_tails(factor):
    rng = np.random.default_rng(1)
    market = rng.normal(size=500)
    spread = 0.01 * rng.normal(size=500)
    spread[7] = 1.0
    returns = np.column_stack([market + spread, market - spread])
    hedge = np.array([1, -1])
    modelled = np.cov(returns.T) + (factor**2 - 1) * spread.var() * np.outer(hedge, hedge)
    assert covariance.of_returns(modelled, returns, "AB", "").misses == 1


def hedged_returns(count):
    """The first two are twins, but for the news of one, which gives it another clock."""
    rng = np.random.default_rng(2)
    returns = np.sqrt(rng.wald(1, 2, (1500, count))) * rng.normal(size=(1500, count))
    returns[:, 1] = returns[:, 0] + 0.05 * rng.normal(size=1500)
    return 0.01 * returns


@pytest.mark.slow
def test_a_correlation_that_one_delta_cannot_reach_names_the_copula_that_can():
    returns = hedged_returns(4)
    with pytest.warns(lc.FitWarning, match="cannot reach.*With copula=CompleteDependence"):
        lc.fit_returns(returns, 1.0, copula=lc.Clayton)
    with pytest.warns(lc.FitWarning, match="no clear positive dependence"):
        notes = " ".join(lc.fit_returns(returns, 1.0, copula=lc.CompleteDependence).notes)
    assert "cannot reach" not in notes and "CompleteDependence" not in notes


@pytest.mark.parametrize(
    "choice", [lc.NestedClayton, lc.NestedClayton(1.0, [lc.NestedClayton(2.0, [1, 2]), 0])]
)
def test_no_note_advises_the_tree_to_a_user_who_passed_it(choice):
    own = [[1, 0.999, 0.1], [0.999, 1, 0.1], [0.1, 0.1, 1]]
    one_group = FittedTree(lc.NestedClayton(0.75, [0, 1, 2]), own)
    notes = one_group.doubts("ABC", start_for(choice, 3).advice_on_groups)
    assert len(notes) == 2 and "NestedClayton" not in " ".join(notes)
