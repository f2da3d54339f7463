"""Each holding's share of the expected shortfall."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import levycore as lc
from support.portfolios import CORRELATION, SIZE, read, stocks, with_ranges

SAVED = Path(__file__).parents[1] / "estimate/saved"
WEIGHTS = np.array([1.0, -0.4, 0.0, 2.0])
STEP = 1e-4


def by_differences(model, bars, weights, level):
    def shortfall(changed):
        return model.law(bars, changed).expected_shortfall(level)

    steps = np.diag(STEP * weights)
    return [(shortfall(weights + step) - shortfall(weights - step)) / (2 * STEP) for step in steps]


@pytest.fixture(scope="module")
def bars():
    """With ranges, a missing bar, and a common part that is skewed and grows through the day."""
    frames, _ = with_ranges(4, end="2023-05-31")
    bars = read(frames | {"S1": frames["S1"].drop(1290)})
    rng = np.random.default_rng(1)
    crashes = (1 - rng.wald(1, 1, len(bars))) * (1 + bars.minute / 200) * SIZE / 2
    return replace(bars, returns=bars.returns.add(crashes, axis=0))


@pytest.fixture(scope="module")
def model(bars):
    fit = lc.fit_forecast(bars[:1000])
    assert fit.params["skew"] < -2 * fit.std_err["skew"]
    return fit.model


@pytest.mark.parametrize("level", [0.01, 0.975])
@pytest.mark.parametrize("end", [1295, 1299, 1300])
def test_they_are_the_finite_differences_and_add_up_to_the_shortfall(model, bars, end, level):
    known = bars[:end]
    law = model.law(known, WEIGHTS)
    assert law.after_closure == (end == 1299)
    found = model.contributions(known, WEIGHTS, level)
    assert found.index.tolist() == ["S0", "S1", "S2", "S3"]
    assert found["S2"] == 0
    assert found.sum() == pytest.approx(law.expected_shortfall(level), rel=1e-9)
    assert_allclose(found, by_differences(model, known, WEIGHTS, level), rtol=1e-5)


@pytest.mark.slow
def test_normal_returns_give_the_closed_form():
    bars = read(stocks(4))
    covariances = (CORRELATION + (1 - CORRELATION) * np.eye(4)) @ WEIGHTS
    shortfall = -SIZE * stats.norm.pdf(stats.norm.ppf(0.01)) / 0.01
    exact = shortfall * WEIGHTS * covariances / np.sqrt(WEIGHTS @ covariances)
    model = lc.fit_forecast(bars).model
    found = [model.contributions(bars[:end], WEIGHTS) for end in range(1000, 3000, 41)]
    assert_allclose(np.mean(found, axis=0), exact, atol=0.03 * abs(exact.sum()))
    assert exact[1] > 0, "the short position is a hedge"


@pytest.mark.parametrize("version", ["v2", "v3"])
def test_a_released_forecaster_has_them_too(version):
    model = lc.load_fit(SAVED / version / "forecast.json").model
    bars = read(dict(zip(model.names, stocks(4, end="2023-03-31").values())))[:700]
    weights = np.array([1, -0.4, 2])[: len(model.names)]
    found = model.contributions(bars, weights, 0.01)
    assert found.sum() == pytest.approx(model.law(bars, weights).expected_shortfall(0.01), 1e-4)
    assert_allclose(found, by_differences(model, bars, weights, 0.01), rtol=1e-3)


@pytest.mark.parametrize("level", [0, 99, np.nan, (0.01, 0.99)])
def test_a_level_is_one_probability(model, bars, level):
    with pytest.raises(ValueError, match="one probability"):
        model.contributions(bars, WEIGHTS, level)
