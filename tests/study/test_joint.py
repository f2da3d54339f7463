from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import levycore as lc
from levycore.market.bars.aligned import AlignedBars
from levycore.origins import SYNTHETIC
from levycore.present.tables.joint import (
    GROUPS_NAMED,
    clear_groups,
    joint_checks_table,
    joint_table,
    of_the_tree,
)
from levycore.study.fit_copula import PairFit
from levycore.study.fit_joint import fit_joint, groups_of
from levycore.study.labels import Label
from support.many import BARS, BUSY, bars_of
from support.sectors import market_fit, sectors_of

pytestmark = pytest.mark.filterwarnings("ignore::levycore.FitWarning")


def fitted(model, seed):
    trades, returns = bars_of(model, 1 / 13, 3000, seed)
    fit = lc.fit_increments(
        pd.DataFrame(trades, columns=list("ABCD")), returns, 1 / 13, copula=lc.NestedClayton
    )
    return PairFit(Label(fit.names, 30, SYNTHETIC, title="All symbols"), fit.n, fit)


def test_the_true_groups_are_named():
    joint = fitted(BARS, 1)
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
    assert of_the_tree([fitted(alike, seed)])[0][0].startswith("No group")


def aligned(model, count=3000):
    trades, returns = bars_of(model, 1 / 13, count, 1)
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
    joint = fit_joint(bars, "compound_poisson", "exponential", seed=1)
    return {row["statistic"]: row for row in joint_checks_table.rows([joint])}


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
    label = fit_joint(bars, "compound_poisson", "exponential", 1, own).label
    assert label.status == "doubtful" and "Only 780 of the 3,120 returns of A" in label.note
    assert "D has the fewest" in label.note


@pytest.mark.parametrize("first", ["2015", "2023"])
def test_the_groups_that_a_real_markets_report_names_are_mostly_one_sector(first, real_data):
    sectors = sectors_of(real_data)
    found = clear_groups(groups_of(market_fit(real_data, first)))
    assert 8 <= len(found) <= 14
    for group in found[:GROUPS_NAMED]:
        assert sectors[list(group.symbols)].value_counts(normalize=True).iloc[0] > 0.6
