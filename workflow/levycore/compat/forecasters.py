"""Forecasters that earlier releases saved or pickled.

Those of formats 3 and 4 become today's model, without the parts that came later. They gave each
portfolio a skew and a time of day of its own, which no joint law does, and that moves a quantile by
up to 6%. So those two numbers are still read from the weights.
"""

from dataclasses import dataclass

import numpy as np

from levycore.compat import format_2
from levycore.forecast import correlation, forecaster
from levycore.forecast.history import History
from levycore.forecast.horizon import Horizon
from levycore.forecast.innovations.clocks import Clocks, Portfolios
from levycore.forecast.joint_law import JointLaw
from levycore.model.numerics import SMALLEST, Array


def _variances(exposures: Array, covariance: Array) -> Array:
    """The portfolios' variances, kept above 0 even for a perfect hedge."""
    return np.maximum(correlation.variances_of(exposures, covariance), SMALLEST)


@dataclass(frozen=True)
class _WithItsPortfolios(JointLaw):
    """A joint law whose portfolios are read as formats 3 and 4 read them.

    With e the exposures at the bar's `scales`, and u those at the stocks' `usual_sizes`:

        variance = e′Qe · (e′·at_that_time·e)/(e′·whole_day·e)
        drift = √variance · u·μ/√(u′Qu), for the `usual` Q
    """

    scales: Array
    whole_day: Array
    at_that_time: Array
    usual_sizes: Array
    usual: Clocks

    def portfolios(self, weights: Array) -> Portfolios:
        weights = np.atleast_2d(weights)
        exposures = weights @ self.scales
        ratios = _variances(exposures, self.at_that_time) / _variances(exposures, self.whole_day)
        factors = np.clip(ratios, correlation.LEAST_FACTOR, correlation.GREATEST_FACTOR)
        variances = factors * _variances(exposures, self.clocks.shared_covariance)
        usual = weights * self.usual_sizes
        skews = usual @ self.usual.mu / np.sqrt(_variances(usual, self.usual.shared_covariance))
        portfolios = self.clocks.portfolios(exposures)
        return portfolios._replace(drift=skews * np.sqrt(variances), shared_variance=variances)


class Forecaster(forecaster.Forecaster):
    """The forecaster of formats 3 and 4.

    It has its parent's name, so that it is saved as it was.
    """

    def _joint_law(self, history: History, horizon: Horizon) -> JointLaw:
        laws = forecaster.conditional_laws(self, history, horizon)
        joint = laws.last()
        if horizon.bars > 1:
            return joint
        clocks = joint.clocks
        usual = laws.ordinary
        whole_day = laws.time_of_day[0]
        at_that_time = correlation.covariances_at(laws.times[-1], laws.time_of_day)
        if history.after_closure[-1]:
            usual = laws.after_closure
            at_that_time = whole_day
            if self.form == 3:
                clocks = laws.following_recent(clocks)
        usual_sizes = self.rates.usual_sizes
        scales = laws.last_scales(history.after_closure[-1])
        return _WithItsPortfolios(
            joint.loadings, clocks, scales, whole_day, at_that_time, usual_sizes, usual
        )


def migrate(model: forecaster.Forecaster) -> None:
    """Give an old forecaster the class of its format, in place, as it is built or unpickled."""
    if not model.time_of_day:
        object.__setattr__(model, "__class__", format_2.Forecaster)
    elif model.form < 5:
        object.__setattr__(model, "__class__", Forecaster)
