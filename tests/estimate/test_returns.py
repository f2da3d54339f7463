from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import levycore as lc
from levycore.model.margins.infinite_activity import TemperedPowerLaw

STEP = 1 / 13
FAMILIES = [lc.InverseGaussianProcess, lc.GammaProcess]


def pair(family, delta=2.0, correlation=0.6):
    clock = lc.Subordinator([family.unit_clock(shape) for shape in (13.0, 20.0)], lc.Clayton(delta))
    return lc.TimeChangedBrownian(clock, (-2e-3, 1e-3), (0.01, 0.02), correlation)


def draw(model, n, seed):
    return model.simulate(STEP, 1, n, rng=seed).values[:, 1]


@pytest.mark.parametrize("family", FAMILIES)
def test_the_closed_density_is_the_inverted_transform(family):
    x = np.array([-3, -0.4, 1e-3, 0.9, 5])
    law = lc.TimeChangedBrownian(family.unit_clock(1.7), 0.3, 0.8).law()
    assert_allclose(np.exp(family.log_return_density(x, 0.3, 0.8, 1.7)), law.pdf(x), rtol=1e-6)


@pytest.mark.parametrize("held", [{}, {"floc": 0}])
def test_one_series_reaches_the_likelihood_of_scipy(held):
    x = stats.norminvgauss(1.2, -0.3, scale=0.004).rvs(1500, random_state=1)
    fit = lc.fit_returns(x, STEP, location=not held)
    theirs = stats.norminvgauss(*stats.norminvgauss.fit(x, **held))
    assert fit.status == "ok" and fit.loglik == pytest.approx(theirs.logpdf(x).sum(), abs=1e-3)
    assert fit.model.law(STEP).ppf(0.01) == pytest.approx(theirs.ppf(0.01), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_two_series_give_back_their_parameters(family):
    fit = lc.fit_returns(draw(pair(family), 20_000, 1), STEP, margin=family)
    truth = {"mu1": -2e-3, "sigma1": 0.01, "shape1": 13, "location1": 0}
    truth |= {"mu2": 1e-3, "sigma2": 0.02, "shape2": 20, "location2": 0}
    truth |= {"delta": 2.0, "correlation": 0.6}
    assert fit.status == "ok" and list(fit.params) == list(truth)
    for name, value in truth.items():
        assert abs(fit.params[name] - value) < 4 * fit.std_err[name], name
    assert fit.std_err["delta"] < 0.5 * fit.params["delta"]


@pytest.mark.filterwarnings("ignore:The returns hardly")
def test_units_names_gaps_and_saving(tmp_path):
    frame = pd.DataFrame(draw(pair(lc.InverseGaussianProcess), 3000, 2), columns=["A", "B"])
    frame.iloc[0, 0] = np.nan
    fit, percent = (
        lc.fit_returns(frame, STEP),
        lc.fit_returns(100 * frame, 1.0, groups=frame.index // 50),
    )
    assert fit.names == ("A", "B") and fit.n == 2999
    assert percent.params["delta"] == pytest.approx(fit.params["delta"], rel=1e-3)
    assert percent.std_err["correlation"] == pytest.approx(fit.std_err["correlation"], rel=0.3)
    covariance = fit.model.covariance()
    assert covariance[0, 1] / np.sqrt(np.diag(covariance).prod()) == pytest.approx(
        frame.corr().iloc[0, 1], abs=1e-4
    )
    fit.save(tmp_path / "fit.json")
    assert lc.load_fit(tmp_path / "fit.json").model == fit.model


def test_what_the_model_cannot_give_is_flagged():
    rng = np.random.default_rng(1)
    with pytest.warns(lc.ConvergenceWarning, match="no heavier than a normal"):
        lc.fit_returns(rng.uniform(-1, 1, 500), 1.0)
    with pytest.warns(lc.FitWarning, match="exactly 0"):
        lc.fit_returns(np.round(rng.standard_t(4, 2000) * 2), 1.0)
    with pytest.warns(lc.FitWarning, match="too little of their time"):
        lc.fit_returns(draw(pair(lc.InverseGaussianProcess), 1000, 3), STEP, copula=lc.Independence)
    with pytest.raises(ValueError, match="looks like prices"):
        lc.fit_returns(100 + rng.normal(size=500).cumsum(), 1.0)


@dataclass(frozen=True)
class OwnClock(TemperedPowerLaw):
    """The inverse Gaussian process of mean 1, as a user might write it, with scipy's density."""

    shape: float = lc.parameter(2.0)

    @property
    def canonical(self):
        return 0.5, np.sqrt(self.shape / (2 * np.pi)), self.shape / 2

    @classmethod
    def unit_clock(cls, shape):
        return cls(shape)

    @staticmethod
    def log_return_density(x, mu, sigma, shape):
        scale = sigma * np.sqrt(shape)
        skew = mu / sigma**2 * scale
        return stats.norminvgauss.logpdf(x, np.hypot(shape, skew), skew, scale=scale)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::levycore.FitWarning")
def test_a_margin_of_ones_own_is_fitted_to_returns():
    returns = draw(pair(lc.InverseGaussianProcess), 2000, 3)
    own = lc.fit_returns(returns, STEP, margin=OwnClock)
    assert own.params == pytest.approx(lc.fit_returns(returns, STEP).params, rel=1e-3)
    assert isinstance(own.model.clock.margins[0], OwnClock)


@pytest.mark.parametrize("margin", [lc.CompoundPoisson, lc.StableProcess, "gamma", None])
def test_a_margin_without_a_density_of_returns_is_refused(margin):
    with pytest.raises(ValueError, match="a static method log_return_density"):
        lc.fit_returns(np.arange(100.0), STEP, margin=margin)
