import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import levycore as lc
from support.laws import MARGINS, assert_mean

GAMMA = lc.GammaProcess(5.0, 5.0)
NAMED = lc.Subordinator([GAMMA, lc.GammaProcess(2.0, 3.0, drift=0.3)], lc.Clayton(2), ["A", "B"])
PAIR = lc.TimeChangedBrownian(NAMED, (-0.2, 0.1), (0.3, 0.4), correlation=0.5, location=7.0)


def call(model, spot, strike, rate, t):
    law = model.risk_neutral(rate).law(t)
    return np.exp(-rate * t) * law.expect(lambda x: np.maximum(spot * np.exp(x) - strike, 0))


@pytest.mark.parametrize(("t", "price", "error"), [(1, 19.0993547, 1e-6), (0.1, 10.9937032, 1e-5)])
def test_the_variance_gamma_call(t, price, error):
    model = lc.TimeChangedBrownian(GAMMA, mu=-0.14, sigma=0.12)
    assert call(model, 100, 90, 0.1, t) == pytest.approx(price, abs=error)


@pytest.mark.filterwarnings("error")
def test_digital_options_have_four_digits():
    law = lc.TimeChangedBrownian(GAMMA, mu=-0.14, sigma=0.12).risk_neutral(0.1).law(1.0)
    strikes = np.log(np.linspace(0.8, 1.4, 31))
    assert_allclose([law.expect(lambda x, k=k: x > k) for k in strikes], law.sf(strikes), rtol=1e-4)


def test_a_steady_clock_gives_the_price_of_black_and_scholes():
    steady = lc.CompoundPoisson(1e-12, lc.Exponential(1.0), drift=1.0)
    d = (np.log(100 / 90) + 0.1 * 2) / np.sqrt(0.08) + np.array([0.5, -0.5]) * np.sqrt(0.08)
    price = stats.norm.cdf(d) @ [100, -90 * np.exp(-0.2)]
    model = lc.TimeChangedBrownian(steady, mu=0.7, sigma=0.2)
    assert call(model, 100, 90, 0.1, 2) == pytest.approx(price, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("margin", MARGINS)
def test_the_forward_grows_at_the_rate_on_every_clock(margin):
    mu = 0.02 if margin.tail_decay else -0.02
    model = lc.TimeChangedBrownian(margin, mu, 0.1, location=3.0).risk_neutral(0.05)
    assert model.law(0.5).expect(np.exp) == pytest.approx(np.exp(0.025), rel=1e-5)


@pytest.mark.parametrize("model", [PAIR, PAIR + PAIR.risk_neutral(1.0)], ids=["pair", "sum"])
def test_discounted_prices_are_martingales_each_at_its_rate(model):
    paths = model.risk_neutral({"B": -0.01, "A": 0.3}).simulate(1.0, 2, 20_000, rng=1)
    discounted = np.exp(paths.values - np.outer(paths.times, [0.3, -0.01]))
    assert_mean(discounted, 1.0)


def test_only_the_location_changes():
    neutral = PAIR.risk_neutral(0.03)
    assert_allclose(neutral.covariance(), PAIR.covariance())
    assert neutral.clock.names == ("A", "B")
    assert neutral.risk_neutral(0.03) == neutral


def test_a_heavy_tailed_clock_may_have_a_martingale_without_any_drift():
    model = lc.TimeChangedBrownian(lc.StableProcess(0.5, 1.0), mu=-0.02, sigma=0.2)
    assert model.risk_neutral(0.03).location == (0.03,)


@pytest.mark.parametrize(
    ("margin", "mu", "sigma", "words"),
    [
        (GAMMA, 0.0, 4.0, "is 8, and must be below 5"),
        (GAMMA, 3.0, 2.0, "is 5, and must be below 5"),
        (lc.InverseGaussianProcess(1.0, 1.0), 0.0, 1.0, "is 0.5, and must be below 0.5"),
        (lc.StableProcess(0.5, 1.0), 0.0, 0.1, "heavy tail"),
        (lc.CompoundPoisson(1.0, lc.LogNormal(0.0, 1.0)), 0.0, 0.1, "heavy tail"),
    ],
)
def test_an_infinite_exponential_moment_is_refused(margin, mu, sigma, words):
    clock = lc.Subordinator([GAMMA, margin], lc.Clayton(1.0), ["A", "B"])
    model = lc.TimeChangedBrownian(clock, (0, mu), (0.1, sigma))
    for refused in model, PAIR + model:
        with pytest.raises(ValueError, match=f"price of B.*infinite.*{words}"):
            refused.risk_neutral(0.03)


@pytest.mark.parametrize("rate", [np.nan, "3%", None, [0.1] * 3, {"A": 0.1}, [[0.1, 0.1]] * 2])
def test_a_rate_is_one_number_or_one_for_each(rate):
    with pytest.raises(ValueError, match="rate"):
        PAIR.risk_neutral(rate)


def test_clocks_have_no_prices():
    with pytest.raises(TypeError, match="a clock is no log price"):
        (NAMED + NAMED).risk_neutral(0.03)
