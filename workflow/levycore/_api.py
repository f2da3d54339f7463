"""The public names."""

from importlib.metadata import version
from typing import TYPE_CHECKING

from levycore.backtesting.result import Backtest, backtest
from levycore.estimate.bars.increments import fit_increments
from levycore.estimate.bars.returns import fit_returns
from levycore.estimate.drawn_models import Interval
from levycore.estimate.fit import ConvergenceWarning, Fit, FitWarning, load_fit
from levycore.estimate.jumps.fits import fit_common_jumps, fit_jumps
from levycore.estimate.jumps.goodness import GoodnessOfFit, goodness_of_fit
from levycore.estimate.nonparametric import empirical_levy_copula
from levycore.forecast.fit import fit_forecast
from levycore.forecast.forecaster import Forecaster
from levycore.forecast.pnl import ProfitAndLoss
from levycore.forecast.result import Forecast
from levycore.market.bars.frames import Bars
from levycore.market.options import DataWarning
from levycore.model.catalogue import Family, JumpLaw, LevyCopula, Margin
from levycore.model.copulas.families import (
    AliMikhailHaq,
    Clayton,
    CompleteDependence,
    HuslerReiss,
    Independence,
    Logistic,
)
from levycore.model.copulas.homogeneous import HomogeneousCopula
from levycore.model.copulas.mixture import Mixture
from levycore.model.copulas.nested import NestedClayton
from levycore.model.copulas.two_sided import TwoSidedClayton
from levycore.model.family import is_built_in, parameter
from levycore.model.laws.law import Law
from levycore.model.margins.infinite_activity import (
    GammaProcess,
    InverseGaussianProcess,
    StableProcess,
    TemperedStableProcess,
)
from levycore.model.margins.jump_laws import (
    Exponential,
    Gamma,
    GeneralisedPareto,
    LogNormal,
    Weibull,
)
from levycore.model.margins.layer import Layer
from levycore.model.margins.margin import CompoundPoisson
from levycore.model.margins.shifted import Shifted
from levycore.model.numerics import AccuracyWarning
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.model.processes.levy_process import LevyProcess
from levycore.model.processes.series import Truncation
from levycore.model.processes.simulation import Jumps, Paths
from levycore.model.processes.subordinator import Subordinator
from levycore.model.processes.sums import Sum
from levycore.reading import read_bars

__version__ = version("levycore")
__all__ = [
    "AccuracyWarning",
    "AliMikhailHaq",
    "Backtest",
    "Bars",
    "Clayton",
    "CompleteDependence",
    "CompoundPoisson",
    "ConvergenceWarning",
    "DataWarning",
    "Exponential",
    "Fit",
    "FitWarning",
    "Forecast",
    "Forecaster",
    "Gamma",
    "GammaProcess",
    "GeneralisedPareto",
    "GoodnessOfFit",
    "HomogeneousCopula",
    "HuslerReiss",
    "Independence",
    "Interval",
    "InverseGaussianProcess",
    "JumpLaw",
    "Jumps",
    "Law",
    "Layer",
    "LevyCopula",
    "LevyProcess",
    "LogNormal",
    "Logistic",
    "Margin",
    "Mixture",
    "NestedClayton",
    "Paths",
    "ProfitAndLoss",
    "Shifted",
    "StableProcess",
    "Subordinator",
    "Sum",
    "TemperedStableProcess",
    "TimeChangedBrownian",
    "Truncation",
    "TwoSidedClayton",
    "Weibull",
    "backtest",
    "empirical_levy_copula",
    "fit_common_jumps",
    "fit_forecast",
    "fit_increments",
    "fit_jumps",
    "fit_returns",
    "goodness_of_fit",
    "load_fit",
    "parameter",
    "read_bars",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> type:
        """A family added to the model is public without being listed here."""
        family = Family.families().get(name)
        if family is None or not is_built_in(family):
            raise AttributeError(f"module 'levycore' has no attribute {name!r}")
        return family
