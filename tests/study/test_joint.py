from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import squareform

import levycore as lc
from levycore.market.bars.aligned import AlignedBars
from levycore.model.copulas.families import Clayton
from levycore.model.copulas.nested import NestedClayton
from levycore.present.report.dependence_findings import GROUPS_NAMED, clear_groups, of_the_tree
from levycore.present.tables.joint import joint_checks_table, joint_left_out_table, joint_table
from levycore.study.fit_increments import increments_of, placebos_of
from levycore.study.fit_joint import fit_joint
from levycore.study.joint_members import costly, fit_most
from support.many import BARS, BUSY, bars_of
from support.market import store_of
from support.sectors import sectors_of
from support.unrelated import joint_in, made_up_store

pytestmark = pytest.mark.filterwarnings("ignore::levycore.FitWarning")


def joint_of(bars, own_returns=()):
    return fit_joint(bars, bars.minute, "compound_poisson", "exponential", 1, own_returns)


def test_the_true_groups_are_named():
    joint = joint_of(aligned(BARS))
    assert of_the_tree([joint])[0][0] == "These stocks trade together: A + C; B + D."
    rows = list(joint_table.rows([joint]))
    assert [(row["parent"], row["members"]) for row in rows] == [
        (None, "A, C, B, D"),
        (1, "A, C"),
        (1, "B, D"),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_no_group_is_named_where_all_are_tied_alike(seed):
    alike = replace(BARS, clock=lc.Subordinator(BUSY, lc.Clayton(1.5)))
    assert of_the_tree([joint_of(aligned(alike, seed=seed))])[0][0].startswith("No group")


def aligned(model, count=3000, seed=1):
    trades, returns = bars_of(model, 1 / 13, count, seed)
    rows = np.arange(count)
    return AlignedBars(
        symbols=tuple("ABCD"),
        bar_minutes=30,
        step=1 / 13,
        calendar="XNAS",
        zone="UTC",
        synthetic=True,
        time=rows,
        day=rows // 13,
        minute=rows % 13 * 30,
        length=np.full(count, 30),
        after_closure=np.zeros(count, bool),
        prices=np.exp(returns.cumsum(axis=0)),
        trades=1000 * trades,
        returns=returns,
    )


def checks_of(bars):
    return {row["statistic"]: row for row in joint_checks_table.rows([joint_of(bars)])}


@pytest.mark.slow
def test_the_joint_model_is_checked_for_every_symbol_and_pair():
    bars = aligned(BARS)
    rows = checks_of(bars)
    assert rows["mean of trades"]["matches"] == "4 of 4"
    assert rows["correlation of returns"]["matches"] == "6 of 6"
    assert rows["portfolio beyond the 99% quantile"]["verdict"] == "matches"
    bars.trades[bars.minute == 30, 3] *= 4
    assert checks_of(bars)["intraday pattern of trades (R²)"]["missed_by"] == "D"


def test_of_very_many_symbols_some_are_checked_and_the_table_says_how_many(monkeypatch):
    monkeypatch.setattr("levycore.study.fit_joint.MOST_SYMBOLS_CHECKED", 2)
    row = checks_of(aligned(BARS))["correlation of returns"]
    # A and C, whose returns correlate most.
    assert (row["checked"], row["matches"]) == (2, "1 of 1") and row["model"] > 0.5


def test_a_symbol_that_starts_late_makes_the_joint_fit_doubtful():
    bars = aligned(BARS, 780)
    own = [np.tile(column, 4) for column in bars.returns.T[:3]] + [bars.returns[:, 3]]
    label = joint_of(bars, own).label
    assert label.status == "doubtful" and "Only 780 of the 3,120 returns of A" in label.note
    assert "D has the fewest" in label.note


@pytest.mark.parametrize("first", ["2015-01-01", "2023-01-01"])
def test_the_groups_that_a_real_markets_report_names_are_mostly_one_sector(first, real_data):
    sectors = sectors_of(real_data)
    store = store_of(real_data / "daily-market", list(sectors.index), [1440], "volume", start=first)
    found = clear_groups(joint_in(store).groups)
    assert 8 <= len(found) <= 14
    for group in found[:GROUPS_NAMED]:
        assert sectors[list(group.symbols)].value_counts(normalize=True).iloc[0] > 0.6


def test_unrelated_stocks_that_are_grouped_by_their_time_of_day_are_not_named():
    store = made_up_store(np.random.default_rng(1), "ABCDE", ends_busier=[6, 6, 2, 2, 2])
    joint = joint_in(store)
    closest = max(joint_table.rows([joint]), key=lambda row: row["dependence"])
    assert closest["members"] == "A, B" and closest["dependence"] > 0.5
    assert closest["rotated"] == pytest.approx(closest["dependence"], abs=0.1)
    assert closest["p_value"] > 0.05 and of_the_tree([joint])[0][0].startswith("No group")


@pytest.mark.slow
def test_unrelated_stocks_that_are_grouped_by_their_trends_are_not_named():
    symbols = [f"S{k}" for k in range(10)]
    joint = joint_in(made_up_store(np.random.default_rng(0), symbols, 500, 1440, persistence=0.98))
    assert max(group.dependence - group.placebo for group in joint.groups) > 0.2
    [(lead, text)] = of_the_tree([joint])
    assert lead.startswith("No group") and "no clear dependence" in text


@pytest.mark.slow
@pytest.mark.parametrize("spike", [1, 60])
@pytest.mark.parametrize(("symbols", "family"), [("AB", Clayton), ("ABC", NestedClayton)])
def test_the_placebo_of_a_fit_to_increments_is_the_mean_of_refits_to_rotated_days(
    symbols, family, spike
):
    store = made_up_store(np.random.default_rng(1), symbols, days=24, shared=0.6)
    bars = store.aligned(symbols, 30)
    bars.trades[100, 0] *= spike
    bars.returns[100, 0] *= spike**0.5

    def fitted(shift):
        moved = {name: getattr(bars, name).copy() for name in ("trades", "returns")}
        for values in moved.values():
            for k in range(len(symbols)):
                values[:, k] = np.roll(values[:, k], 13 * shift * k)
        return increments_of(replace(bars, **moved), "compound_poisson", family, "exponential")

    def mean_coefficient(result):
        copula = result.fitted.fit.model.clock.copula
        return np.mean([copula.pair(*pair)(1, 1) for pair in combinations(range(len(symbols)), 2)])

    real = fitted(0)
    assert ("few huge bars" in str(real.fitted.fit.summary())) == (spike > 1)
    placebo = squareform(placebos_of(real, bars, bars.minute), checks=False).mean()
    refits = [mean_coefficient(fitted(shift)) for shift in range(24)]
    assert placebo == pytest.approx(np.mean(refits), abs=0.015) and refits[0] > placebo + 0.1


def test_a_short_sample_gets_no_placebo_and_no_verdict_on_its_groups():
    store = made_up_store(np.random.default_rng(1), "ABC", days=19, shared=0.5)
    joint = joint_in(store)
    assert {(row["rotated"], row["p_value"]) for row in joint_table.rows([joint])} == {(None, None)}
    assert "too short" in of_the_tree([joint])[0][0]


@pytest.mark.slow
def test_a_weak_dependence_of_many_stocks_is_not_denied_for_their_number():
    symbols = [f"S{k}" for k in range(16)]
    joint = joint_in(made_up_store(np.random.default_rng(1), symbols, shared=0.15))
    # A correction for the 120 pairs would hide it.
    assert 0.05 / 120 < joint.groups[0].p_value < 0.05
    assert "no clear dependence" not in of_the_tree([joint])[0][1]


def with_only(store, **rows):
    """Each of these symbols has a return only in some of its bars."""
    for symbol, kept in rows.items():
        bars = store.series[symbol][30]
        returns = np.full(bars.returns.size, np.nan)
        returns[kept] = bars.returns[kept]
        store.series[symbol][30] = replace(bars, returns=returns)
    return store


@pytest.mark.parametrize(
    ("rows", "left_out"),
    [
        ({"A": slice(600, None), "B": slice(600, None), "F": slice(100)}, "ABF"),
        ({"A": slice(50, None), "B": slice(-50)}, ""),
        ({symbol: slice(400, None) for symbol in "ABCDE"}, ""),
        ({symbol: np.arange(832) % 11 != k for k, symbol in enumerate("ABCDE")}, "DE"),
    ],
)
def test_the_symbols_that_would_cost_much_of_the_sample(rows, left_out):
    store = with_only(made_up_store(np.random.default_rng(1), "ABCDEFGH"), **rows)
    found = costly(store.each("ABCDEFGH", 30))
    assert len(found) == len(left_out) and set(found) <= set(rows)


@pytest.mark.slow
def test_a_late_symbol_and_those_that_cannot_be_fitted_are_left_out_and_named():
    store = made_up_store(np.random.default_rng(1), "ABCDEF", shared=0.6)
    with_only(store, A=slice(700, None))
    edge = store.series["B"][30]
    # Its returns shrink as its trades grow, so its exponent runs to the edge.
    edge.returns[:] *= (edge.trades.mean() / edge.trades) ** 2
    store.series["F"] = store.series["E"]
    joint = fit_most(store, "ABCDEF", 30, "compound_poisson", "exponential", 1)
    assert joint.usable_fit and joint.label.symbols == tuple("CDE") and joint.n == 64 * 12
    reasons = {row["symbol"]: row["reason"] for row in joint_left_out_table.rows([joint])}
    assert "of the sample's 768 bars" in reasons["A"] and "as in E" in reasons["F"]
    assert "edge of the range of exponent" in reasons["B"]
    assert "all but A, B, F," in of_the_tree([joint])[0][1]


@pytest.mark.slow
def test_unknown_volumes_are_not_blamed_on_another_symbol():
    store = made_up_store(np.random.default_rng(1), "ABC", shared=0.6)
    for by_size in store.series.values():
        by_size[30].trades[5::13] = np.nan
    joint = fit_most(store, "ABC", 30, "compound_poisson", "exponential", 1)
    assert "not known: 64 bars" in joint.label.note
    assert "another series lacks" not in str(joint.fit.summary())
