"""Fits to one column, and to three or more."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import levycore as lc
from levycore.estimate.fitted_tree import delta_interval
from levycore.estimate.level_grid import LevelGrid, at_coefficients
from levycore.model.processes.brownian import overlap_rate
from support.laws import assert_recovers, clock_params
from support.many import BARS, JUMPS, MARKS, RETURNS, TREE, bars_of, correlations_of
from support.sectors import market_fit

N = lc.NestedClayton
SIZES = pd.DataFrame(JUMPS.simulate_jumps(150, rng=1).clock, columns=list("ABCD"))
pytestmark = pytest.mark.filterwarnings("ignore::levycore.FitWarning")


def groups_of(tree):
    return [set(group.components) for group in tree.groups()]


@pytest.fixture(scope="module")
def fit():
    return lc.fit_jumps(SIZES, horizon=150, copula=N)


def test_jumps_give_their_tree_by_name(fit):
    assert fit.status == "ok" and groups_of(fit.model.copula) == groups_of(TREE)
    assert_recovers(fit, clock_params(JUMPS))
    assert ": A, C" in fit.summary() and "from the tree" in fit.summary()
    assert fit.model.law(1, {"C": 1}).mean() == pytest.approx(SIZES["C"].sum() / 150)
    assert [text.get_text() for text in fit.plot(Figure().subplots()).get_yticklabels()] == list(
        "ACBD"
    )


def test_a_tree_that_misses_is_doubtful():
    flat = lc.fit_jumps(SIZES, 150)
    assert type(flat.model.copula) is lc.Clayton and "Try copula=NestedClayton" in flat.notes[0]
    wrong = lc.fit_jumps(SIZES, 150, copula=N(1, [N(2, [0, 3]), 1, 2]))
    assert wrong.status == "doubtful" and "delta_2 is held" in " ".join(wrong.notes)
    with pytest.raises(ValueError, match="must be NestedClayton"):
        lc.fit_jumps(SIZES, 150, copula=lc.Logistic)


def test_two_columns_are_the_fit_of_a_pair():
    pair = SIZES[["A", "B"]].query("A + B > 0")
    together, apart = lc.fit_jumps(pair, 150, copula=N), lc.fit_jumps(pair["A"], pair["B"], 150)
    assert together.params == apart.params and together.model.names == ("A", "B")
    assert lc.fit_jumps(pair.to_numpy(), horizon=150).params == apart.params


def test_a_tree_is_saved_whole(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    loaded = lc.load_fit(tmp_path / "fit.json")
    assert (
        loaded.model == fit.model
        and loaded.summary() == fit.summary()
        and loaded.model.names == tuple("ABCD")
    )
    assert loaded.plot(Figure().subplots()).get_title() == "The tree"


def test_mcneils_tail_of_the_danish_totals_and_weights_by_name(real_data):
    fires = pd.read_csv(real_data / "danish-fire.csv")
    fit = lc.fit_jumps(
        fires["Total"][fires["Total"] > 10] - 10, horizon=11, jumps=lc.GeneralisedPareto
    )
    assert (round(fit.params["shape"], 2), round(fit.params["scale"], 1), fit.params["lambda"]) == (
        0.5,
        7.0,
        109 / 11,
    )
    assert len(fit.plot(Figure().subplots()).lines) == 2
    pair = fires.query("Building + Contents > 0")
    model = lc.fit_jumps(pair[["Building", "Contents"]], 11, jumps=lc.LogNormal).model
    assert model.law(1, pd.Series({"Contents": 1, "Building": 0})).ppf(0.995) == model.law(
        1, (0, 1)
    ).ppf(0.995)


@pytest.mark.parametrize("model", [BARS, RETURNS])
@pytest.mark.parametrize("delta", [0.5, 6.0])
def test_the_grid_of_levels_gives_the_moments_of_the_bivariate_quadrature(model, delta):
    pair = lc.Subordinator(model.clock.margins[:2], lc.Clayton(delta))
    grid = LevelGrid(pair.margins)
    sizes, coefficients = grid.sizes(pair.margins), np.full((2, 2), 2 ** (-1 / delta))
    drifts = np.sqrt(pair.margins[0].drift * pair.margins[1].drift)
    found = [
        at_coefficients(grid.curves(values), coefficients)[0, 1]
        for values in (sizes, np.sqrt(sizes))
    ]
    assert_allclose(found, [pair.covariance()[0, 1], overlap_rate(pair) - drifts], rtol=3e-3)


def test_increments_give_the_tree_and_the_correlations(monkeypatch, tmp_path):
    monkeypatch.setattr("levycore.estimate.bars.jackknife.SAVED_WHOLE_UP_TO", 5)
    fit = lc.fit_increments(*bars_of(BARS, 1 / 13, 8000, 1), 1 / 13, copula=N)
    assert fit.status == "ok" and groups_of(fit.model.clock.copula) == groups_of(TREE)
    assert_recovers(fit, clock_params(BARS.clock) | correlations_of(MARKS) | {"exponent3": 1})
    fit.save(tmp_path / "fit.json")
    loaded = lc.load_fit(tmp_path / "fit.json")
    assert loaded.model == fit.model and loaded.std_err == pytest.approx(fit.std_err)


@pytest.mark.slow
def test_returns_give_a_given_trees_parameters():
    returns = bars_of(RETURNS, 1.0, 8000, 1)[1]
    fit = lc.fit_returns(returns, 1.0, copula=TREE, groups=np.arange(8000) // 800)
    assert_recovers(fit, TREE.params | correlations_of(MARKS) | {"location2": 0.2, "mu2": -0.2})
    assert_allclose(fit.model.covariance(), np.cov(returns.T), atol=0.05)


def test_the_location_gives_scipys_nig_on_the_nasdaq():
    returns = np.log(nasdaq.load()["Adj Close"]).diff()["2010":].to_numpy()
    fit, nig = lc.fit_returns(returns, 1.0), stats.norminvgauss(*stats.norminvgauss.fit(returns))
    assert fit.loglik >= nig.logpdf(returns).sum() - 1e-4 and fit.model.cumulant(3)[0] < 0
    assert_allclose(fit.model.law().ppf([0.01, 0.99]), [-0.0335, 0.0285], atol=5e-5)
    assert lc.fit_returns(returns, 1.0, location=False).model.law().ppf(0.01) == pytest.approx(
        -0.0293, abs=5e-5
    )


def test_zeros_and_gross_returns_are_named_in_every_fit():
    trades, returns = bars_of(BARS.select([0, 1]), 1 / 13, 1000, 1)
    stale = returns * np.column_stack([np.ones(1000), np.arange(1000) % 7 > 2])
    for fit in (
        lc.fit_returns(stale, 1),
        lc.fit_increments(trades, stale, 1 / 13, groups=np.arange(1000) // 200),
    ):
        assert fit.status != "ok" and "43% of series 2 is exactly 0" in " ".join(fit.notes)
    assert "gross returns" in lc.fit_returns(1 + returns[:, 0], 1).notes[0]


def test_an_interval_for_a_weakly_known_delta_is_even_in_its_coefficient():
    # At δ = 1 the coefficient is 1/2, and its slope is ln(2)/2.
    assert_allclose(delta_interval(1.0, 0.25 / np.log(2), 2.0), [0.5, -1 / np.log2(0.75)])
    assert delta_interval(9.0, 20.0, 2.0)[1] == np.inf


def test_the_plot_of_a_large_tree_has_room_for_every_name(real_data):
    axes = market_fit(real_data, "2023").plot()
    axes.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in axes.get_yticklabels()]
    assert len(boxes) == 61 and not any(a.overlaps(b) for a, b in pairwise(boxes))
    assert axes.get_legend().get_window_extent().y0 >= axes.get_window_extent().y1
    pyplot.close(axes.figure)
