"""The fit to increments, where a few bars have huge trades."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import levycore as lc
from levycore.estimate.bars import clock_moments, sharing
from support.columns import SEVERAL
from support.laws import SIGMAS, assert_recovers
from support.many import bars_of
from support.sectors import market, market_fit, sector_score

pytestmark = pytest.mark.filterwarnings("ignore::levycore.FitWarning")
BUSY = lc.CompoundPoisson(1.5, lc.Exponential(1.0), drift=1.0)
BARS = 2000
BLOCKS = np.arange(BARS) // 200


def sound_bars(count):
    clock = lc.Subordinator([BUSY] * count, lc.Clayton(1.0))
    model = lc.TimeChangedBrownian(clock, [0] * count, [0.01] * count, 0.3 if count > 1 else 0)
    return bars_of(model, 1, BARS, 1)


def fitted(trades, returns, **options):
    return lc.fit_increments(trades, returns, 1, groups=BLOCKS, exponent=1, **options)


@SEVERAL
def test_a_few_huge_bars_leave_the_copula_alone_and_count_in_the_margin(count):
    trades, returns = sound_bars(count)
    assert "huge bars" not in fitted(trades, returns).summary()
    trades[[100, 900, 1500], -1] = [150, 300, 200]
    fit = fitted(trades, returns)
    assert_recovers(fit, {"delta": 1.0})
    assert fit.std_err["delta"] < 0.1
    assert f"huge bars rule the variance of the trades of series {count}." in fit.summary()
    assert_allclose(fit.model.clock.mean(), trades.mean(axis=0), rtol=1e-4)
    assert_allclose(fit.model.clock.variance(), trades.var(axis=0), rtol=1e-4)


@pytest.mark.parametrize("count", [2, 3])
def test_the_ordinary_bars_estimate_the_true_copula_too(count, monkeypatch):
    monkeypatch.setattr(sharing, "LEAST_OWN_SHARE", np.inf)
    fit = fitted(*sound_bars(count))
    assert_recovers(fit, {"delta": 1.0})
    assert fit.std_err["delta"] < 0.1


def test_opposite_trends_in_volume_do_not_hide_the_dependence():
    trades, returns = sound_bars(2)
    trades *= np.exp(np.outer(np.linspace(-1, 1, BARS), [1, -1]))
    trades[100, 0] = 300
    assert np.corrcoef(np.log(trades).T)[0, 1] < 0
    assert fitted(trades, returns).params["delta"] > 0.5


def test_a_refit_that_lacks_the_spike_still_matches_its_moments():
    increments = sound_bars(1)[0][:, 0]
    whole = clock_moments.match_margin(BUSY, np.append(increments, 1e4), 1, True).part
    with np.errstate(all="ignore"):
        near = clock_moments.refit_margin(whole, increments, 1)
    assert near.solved
    assert_allclose(near.part.cumulant(2), increments.var(), rtol=1e-3)


@pytest.mark.parametrize("count", [1, 3])
def test_a_spike_that_cannot_carry_the_mean_return_leaves_it_to_a_location(count):
    trades, returns = sound_bars(count)
    trades[100, -1] = 3000
    returns[:, -1] += 0.002
    fit = fitted(trades, returns)
    assert fit.status == "doubtful" and "is held at 0, and that mean" in " ".join(fit.notes)
    assert_allclose(fit.model.mean(), returns.mean(axis=0), rtol=1e-4)
    assert_allclose(fit.model.variance(), returns.var(axis=0), rtol=1e-4)
    with pytest.raises(ValueError, match="vary too little for their mean"):
        fitted(trades, returns + 1)


@pytest.mark.parametrize(("first", "least_score"), [("2015", 0.80), ("2023", 0.92)])
def test_the_tree_finds_the_sectors_of_a_real_market(first, least_score, real_data):
    fit = market_fit(real_data, first)
    assert sector_score(fit, real_data) >= least_score
    deltas = fit.model.clock.copula.params
    assert len(deltas) < 35 and all(0.2 < delta < 3 for delta in deltas.values())
    assert "refits" not in " ".join(fit.notes)
    assert all(fit.std_err[name] < delta / SIGMAS * 2 for name, delta in deltas.items())
    exponents = [fit.params[f"exponent{k + 1}"] for k in range(61)]
    increments = fit.sample["trades"] ** exponents
    assert_allclose(fit.model.clock.variance(), increments.var(axis=0), rtol=1e-3)
    assert fit.names == tuple(market(real_data).trades.columns)


def test_one_year_still_shows_the_clearest_sectors(real_data):
    fit = market_fit(real_data, "2018", "2018")
    groups = [{fit.names[k] for k in g.components} for g in fit.model.clock.copula.groups()]
    assert {"BAC", "C", "JPM", "PNC", "USB", "WFC"} in groups
