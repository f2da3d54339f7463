"""pandas labels and numpy masks, at every way in."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import levycore as lc
from levycore.estimate import samples
from levycore.estimate.bars.diagnostics import simulate_bars
from support.laws import TABLE_1, common_jumps

X, Y = common_jumps(TABLE_1[0], 30, rng=1)
A, B = pd.Series(X, name="A"), pd.Series(Y, name="B")
BUSY = lc.CompoundPoisson(12, lc.Exponential(0.1), drift=50)
MODEL = lc.TimeChangedBrownian(
    lc.Subordinator([BUSY, BUSY], lc.Clayton(1.5)), (0, 0), (1e-3, 2e-3), 0.6
)
BARS = simulate_bars(MODEL, 1 / 13, 600, (1.5, 1.0), rng=1)
STAMPS = pd.date_range("2024-01-02", periods=600, freq="30min", tz="UTC")
TRADES, RETURNS = (pd.DataFrame(part, STAMPS, ["A", "B"]) for part in (BARS.trades, BARS.returns))
NIGHTS, BLOCKS = (
    pd.Series(np.arange(600) % 13 == 0, STAMPS),
    pd.Series(np.arange(600) // 120, STAMPS),
)

pytestmark = pytest.mark.filterwarnings("ignore::levycore.FitWarning")
ON_PAIRS = pytest.mark.parametrize(
    "function",
    [
        lambda x, y: lc.fit_jumps(x, y, 30).params,
        lambda x, y: lc.fit_common_jumps(x, y, 30).params,
        lambda x, y: lc.goodness_of_fit(lc.fit_common_jumps(X, Y, 30), x, y, replicates=3, rng=1),
        lambda x, y: lc.empirical_levy_copula(x, y, 0.1, [1, 2], [1, 3]).tolist(),
    ],
)


def shuffled(values, seed=1):
    return values.sample(frac=1, random_state=seed)


@ON_PAIRS
def test_rows_are_matched_by_label_or_refused(function):
    assert function(A, shuffled(B)) == function(X, Y)
    with pytest.raises(
        ValueError, match="labels of x and y differ: 1 are in x alone and 1 in y alone"
    ):
        function(A.iloc[:-1], B.iloc[1:])
    with pytest.raises(ValueError, match="repeated"):
        function(A.set_axis(A.index // 2), shuffled(B.set_axis(B.index // 2)))


@ON_PAIRS
def test_masked_rows_are_left_out(function):
    x = np.ma.masked_equal(np.append(X, [9999, 1, np.nan]), 9999)
    y = np.ma.masked_invalid(np.append(Y, [1, np.nan, np.inf]))
    assert function(x, y) == function(X, Y)


def test_groups_of_jumps_follow_labels_and_masks():
    groups = np.arange(X.size) // 20
    expected = lc.fit_common_jumps(X, Y, 30, groups=groups).std_err
    assert lc.fit_common_jumps(A, B, 30, groups=shuffled(pd.Series(groups))).std_err == expected
    fit = lc.fit_common_jumps(
        np.append(X, 5), np.append(Y, 5), 30, groups=np.ma.masked_less(np.append(groups, -1), 0)
    )
    assert (fit.std_err, fit.info) == (expected, {"horizon": 30, "rows_left_out": 1})


def test_the_test_knows_the_sample_of_its_fit():
    fit = lc.fit_common_jumps(A, B, 30)
    assert lc.goodness_of_fit(fit, B, A, replicates=3, rng=1) == lc.goodness_of_fit(
        fit, X, Y, replicates=3, rng=1
    )
    with pytest.raises(ValueError, match="same sample"):
        lc.goodness_of_fit(fit, Y, X)


def test_bars_are_matched_by_label_and_masks_are_honoured():
    plain = lc.fit_increments(
        BARS.trades, BARS.returns, 1 / 13, overnight=NIGHTS.values, groups=BLOCKS.values
    )
    mixed = lc.fit_increments(
        TRADES,
        shuffled(RETURNS[["B", "A"]]),
        1 / 13,
        overnight=shuffled(NIGHTS, 2),
        groups=shuffled(BLOCKS, 3),
    )
    spoilt = np.ma.masked_less(np.where(NIGHTS.values[:, None], [-1, 1], BARS.trades), 0)
    masked = lc.fit_increments(spoilt, BARS.returns, 1 / 13, groups=BLOCKS)
    for fit in (mixed, masked):
        assert fit.params == pytest.approx(plain.params) and fit.std_err == pytest.approx(
            plain.std_err, rel=1e-3
        )
        assert np.array_equal(fit.sample["trades"], BARS.trades[~NIGHTS])
    assert (plain.names, mixed.names) == ((), ("A", "B"))


@pytest.mark.parametrize(
    ("trades", "returns", "options", "message"),
    [
        (TRADES.iloc[:-1], RETURNS.iloc[1:], {}, "labels of trades and returns differ"),
        (TRADES, RETURNS.tz_localize(None), {}, "labels of trades and returns differ"),
        (TRADES, RETURNS, {"overnight": NIGHTS.shift(freq="30min")}, "trades and overnight differ"),
        (TRADES, RETURNS, {"groups": BLOCKS.reset_index(drop=True)}, "trades and groups differ"),
        (TRADES, RETURNS.set_axis(["A", "C"], axis=1), {}, "same ones"),
        (TRADES.add_prefix("trades_"), RETURNS[["B", "A"]].add_prefix("ret_"), {}, "swapped"),
        (TRADES, RETURNS[["B", "A"]].add_prefix("ret"), {}, "swapped"),
    ],
)
def test_bars_that_do_not_match_are_refused(trades, returns, options, message):
    with pytest.raises(ValueError, match=message):
        lc.fit_increments(trades, returns, 1 / 13, **options)


@pytest.mark.parametrize("columns", [["ret_A", "ret_B"], ["first", "second"], [0, 1]])
def test_unrelated_names_are_paired_by_position(columns):
    sample = samples.bars(
        TRADES.add_prefix("trades_"), RETURNS.set_axis(columns, axis=1), None, None
    )
    assert np.array_equal(sample.returns, BARS.returns)


def test_a_table_has_columns_and_names():
    values, names = samples.table(np.ma.masked_equal([1, 2], 2), "returns")
    np.testing.assert_equal((values, names), ([[1], [np.nan]], None))
    named = [
        samples.table(values, "returns")[1] for values in (A, RETURNS, pd.DataFrame(BARS.returns))
    ]
    assert named == [("A",), ("A", "B"), None]


def test_names_are_shown_and_escaped():
    fit = lc.fit_common_jumps(A, B, 30)
    assert "1 = A, 2 = B" in fit.summary() and "A and B" in repr(fit)
    page = replace(fit, names=("<i>", "AT&T"))._repr_html_()
    assert "&lt;i&gt;" in page and "AT&amp;T" in page and "<th>delta</th>" in page


UNKNOWN = np.arange(len(TRADES)) % 13 == 0
WITH_UNKNOWN = TRADES.assign(B=TRADES["B"].mask(UNKNOWN))


@pytest.mark.filterwarnings("ignore::levycore.FitWarning")
@pytest.mark.parametrize("fitting", [lc.fit_common_jumps, lc.fit_jumps])
def test_bars_with_unknown_trades_are_left_out_with_their_time(fitting):
    fit = fitting(WITH_UNKNOWN.to_numpy(), len(TRADES) / 13)
    without = fitting(TRADES[~UNKNOWN], np.sum(~UNKNOWN) / 13)
    assert fit.params == pytest.approx(without.params, rel=1e-6)
    assert fit.info["rows_left_out"] == 47 and "47 rows" in " ".join(fit.notes)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::levycore.FitWarning")
def test_the_other_fits_leave_them_out_too():
    fit = lc.fit_increments(WITH_UNKNOWN, RETURNS, 1 / 13)
    assert fit.params == lc.fit_increments(TRADES[~UNKNOWN], RETURNS[~UNKNOWN], 1 / 13).params
    assert "not known: 47 bars" in " ".join(fit.notes)

    def of_each_way(trades, days):
        first, second = trades["A"], trades["B"]
        common = lc.fit_common_jumps(trades, days)
        test = lc.goodness_of_fit(common, first, second, replicates=19, rng=1)
        return [test.statistic, lc.empirical_levy_copula(first, second, 1 / 13, 1, 1).item()]

    expected = of_each_way(TRADES[~UNKNOWN], np.sum(~UNKNOWN) / 13)
    assert of_each_way(WITH_UNKNOWN, len(TRADES) / 13) == pytest.approx(expected, rel=1e-6)


def test_a_doubt_is_reported_at_the_callers_line():
    unrelated = np.random.default_rng(1).gamma(9.0, size=(300, 2))
    returns = np.random.default_rng(2).normal(size=(300, 2)) * np.sqrt(unrelated)
    fits = [
        lambda: lc.fit_jumps(unrelated, 10.0),
        lambda: lc.fit_common_jumps(unrelated, 10.0),
        lambda: lc.fit_increments(unrelated[:, 0], returns[:, 0].round(-1), 1.0),
        lambda: lc.fit_returns(returns[:, 0].round(-1), 1.0),
    ]
    for fit in fits:
        with pytest.warns(lc.FitWarning) as caught:
            fit()
        assert caught[0].filename == __file__
