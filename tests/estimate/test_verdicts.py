"""Fits that must not be called ok, and intervals that must hold in any unit."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import levycore as lc
from benchmarks.windows import windows
from levycore.estimate.bars import increments
from levycore.estimate.bars.diagnostics import simulate_bars
from levycore.estimate.bars.jackknife import Refits
from levycore.estimate.intervals import product_interval
from levycore.estimate.newton import inverse_curvature
from support.laws import TABLE_1, all_jumps, common_jumps

STEP = 1 / 13
BUSY = lc.CompoundPoisson(12, lc.Exponential(0.1), drift=50)


def bars_of(margin, count=768):
    model = lc.TimeChangedBrownian(
        lc.Subordinator([margin, margin], lc.Clayton(1.5)), (0, 1e-4), (1e-3, 1e-3), 0.6
    )
    bars = simulate_bars(model, STEP, count, (1.5, 1.5), rng=1)
    return bars.trades, bars.returns


TRADES, RETURNS = bars_of(BUSY)
BLOCKS = np.arange(768) // 96


def test_a_margin_that_is_mostly_unseen_is_doubtful():
    clock = lc.Subordinator(
        [lc.CompoundPoisson(rate, lc.Exponential(1)) for rate in (300, 15)], lc.Clayton(1)
    )
    with pytest.warns(lc.FitWarning, match="jumps that the fit gives series 1 .* unseen"):
        assert lc.fit_common_jumps(*common_jumps(clock, 300, rng=1), 300).status == "doubtful"
    assert lc.fit_jumps(*all_jumps(clock, 20, rng=1), 20).status == "ok"


def test_real_bars_that_are_mostly_unseen(real_data):
    trades = windows(real_data / "nasdaq-30min", ["AAPL", "MSFT"], 30, 64)[0][3][0]
    with pytest.warns(lc.FitWarning, match=r"only 0.77% .* series 2"):
        assert lc.fit_common_jumps(*trades.T, 64, jumps=lc.LogNormal).status == "doubtful"


def test_a_floor_under_bars_with_no_trades_is_doubtful():
    trades = TRADES.copy()
    trades[:3, 1] = 0
    with pytest.warns(lc.FitWarning, match="drift2 .* rules out its 3 bars with no trades"):
        assert lc.fit_increments(trades, RETURNS, STEP, groups=BLOCKS).status == "doubtful"


@pytest.mark.parametrize("seed", range(4))
def test_an_unidentified_mixture_is_flagged(seed):
    start = lc.Mixture([lc.Clayton(2), lc.Independence()], [0.5, 0.5])
    with pytest.warns(lc.ConvergenceWarning, match="flat in weight1"):
        assert not lc.fit_common_jumps(
            *common_jumps(TABLE_1[0], 64, seed), 64, copula=start
        ).converged


@pytest.mark.parametrize(
    "hessian", [-np.ones((2, 2)), np.diag([-1, -1e-18]), np.eye(2), np.full((2, 2), np.nan)]
)
def test_only_a_strict_maximum_is_inverted(hessian):
    assert inverse_curvature(hessian) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "fitting"),
    [
        ("theta1", lambda copula: lc.fit_jumps(*all_jumps(TABLE_1[0], 20, 1), 20, copula=copula)),
        (
            "lambda1",
            lambda copula: lc.fit_common_jumps(*common_jumps(TABLE_1[0], 20, 1), 20, copula=copula),
        ),
        (
            "mu1",
            lambda copula: lc.fit_increments(TRADES, RETURNS, STEP, copula=copula, exponent=1.0),
        ),
        (
            "correlation",
            lambda copula: lc.fit_increments(TRADES, RETURNS, STEP, copula=copula, exponent=1.0),
        ),
    ],
)
def test_a_copulas_parameter_does_not_overwrite_another(name, fitting, monkeypatch):
    # The refits are nine tenths of the time, and the names do not depend on them.
    monkeypatch.setattr(increments, "refits_of", lambda full, *_: Refits(full, []))

    def clayton(u, v, **named):
        return (u ** -named[name] + v ** -named[name]) ** (-1 / named[name])

    expected = fitting(lc.Clayton).params
    expected[f"copula_{name}"] = expected.pop("delta")
    assert fitting(lc.HomogeneousCopula(clayton, {name: 1.4})).params == pytest.approx(
        expected, rel=1e-3
    )


@pytest.mark.slow
def test_a_clock_with_no_variance_is_refused():
    trades, returns = bars_of(lc.CompoundPoisson(20, lc.GeneralisedPareto(0.9, 1), drift=5), 2000)
    with pytest.raises(ValueError, match="no variance"):
        lc.fit_increments(trades, returns, STEP, jumps=lc.GeneralisedPareto, exponent=1.5)


@pytest.mark.parametrize(
    ("lost", "message"), [(1, "1 of the 8 refits .* leave them out"), (3, "no standard errors")]
)
def test_failed_refits_are_reported_and_not_used(lost, message, monkeypatch):
    sound, calls = increments.estimate, iter(range(99))

    def failing(*arguments):
        found = sound(*arguments)
        if 1 <= next(calls) <= lost:
            return replace(found, misfit=1.0, model=replace(found.model, correlation=-0.99))
        return found

    monkeypatch.setattr(increments, "estimate", failing)
    with pytest.warns(lc.FitWarning, match=message):
        fit = lc.fit_increments(TRADES, RETURNS, STEP, groups=BLOCKS)
    assert fit.status == "doubtful" and not fit.std_err["correlation"] > 0.1


@pytest.mark.filterwarnings("ignore::levycore.FitWarning")
def test_real_intervals_stay_in_their_domains_in_either_unit(real_data):
    trades, returns, nights = windows(real_data / "nasdaq-30min", ["NVDA", "TXN"], 30, 64)[0][6]
    fit = lc.fit_increments(trades, returns, STEP, margin=lc.TemperedStableProcess)
    low, high = fit.conf_int()["correlation"]
    assert 0 < low < high < 1 and "refits" in " ".join(fit.notes)
    counts = lc.fit_increments(
        1000 * trades, returns, STEP, margin=lc.TemperedStableProcess, overnight=nights
    )
    # With trades in thousands, alpha1 is the same.
    assert counts.converged and counts.params["alpha1"] == pytest.approx(0.52544, rel=1e-3)


def test_whether_mu_differs_from_zero_does_not_depend_on_units():
    for factor in (1, 1000):
        intervals = lc.fit_increments(TRADES * factor, RETURNS, STEP, groups=BLOCKS).conf_int()
        assert intervals["mu1"][0] < 0 < intervals["mu1"][1] and intervals["mu2"][0] > 0


@pytest.mark.parametrize("scale_error", [0.05, 0.8])
def test_a_products_interval_covers(scale_error):
    a, b = np.random.default_rng(1).normal([4, 0], [1, scale_error], (3000, 2)).T
    ends = np.array(
        [product_interval(x * y, (y, scale_error, 0.0), 1.96) for x, y in zip(a, np.exp(b))]
    )
    assert (
        stats.binomtest(int(np.sum((ends[:, 0] < 4) & (ends[:, 1] > 4))), 3000, 0.95).pvalue > 1e-3
    )
