"""The result of a fit."""

import json
import math
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import numpy as np

from levycore.compat.formats import FORMAT, FORMAT_VERSION, fields_not_saved, fit_state
from levycore.estimate import against_data, display
from levycore.estimate.adequacy.cases import Adequacy, lines_of
from levycore.estimate.drawn_models import Interval, interval_of
from levycore.estimate.fitted_tree import (
    NEARLY_COMPLETE,
    FittedTree,
    coefficient_of,
    delta_interval,
)
from levycore.estimate.intervals import Product, critical_value, product_interval, wald_interval
from levycore.estimate.serialise import decode, encode
from levycore.estimate.status import CONVERGED, Status
from levycore.extras import plots
from levycore.files import write_text
from levycore.model.family import Domain
from levycore.model.numerics import Array, Seed
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.model.processes.subordinator import Subordinator

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Model = TypeVar("Model", covariant=True)
# A fit of more parameters is saved without white space, and with a root of its covariance where
# there is one of few columns.
SAVED_WHOLE_UP_TO = 100


class FitWarning(UserWarning):
    """A fit ran, but there is a reason to doubt it.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("ignore", lc.FitWarning)  # if you read `status` yourself
    """


class ConvergenceWarning(FitWarning):
    """A fit failed or ended on a boundary: its numbers are not estimates.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error", lc.ConvergenceWarning)  # stop at the first such fit
    """


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Generic[Model]):
    """A fitted model, with its standard errors and a verdict.

    With ln L for `loglik`, and k for the number of parameters that this likelihood was fitted
    with, which need not be all of `params`, the information criteria are:

        AIC = 2k − 2 ln L
        BIC = k·ln n − 2 ln L

    The standard errors come from the inverse Hessian, from a sandwich estimator that may be
    clustered in groups (Liang and Zeger), or from a jackknife over blocks of bars (Künsch).
    `conf_int` makes Wald intervals from them. For an estimate θ with the standard error s, the ends
    are:

        g⁻¹(g(θ) ± q·s·g′(θ))

    The scale g is ln(θ − bound) for a parameter with a lower bound, the logit for one between two
    bounds, and the identity for one with no bounds. q is a quantile of the normal law, or of
    Student's t with one degree of freedom fewer than there are groups or blocks. `conf_int` lists
    the exceptions.

    Attributes:
        method: The estimator: common_jumps, jumps, increments, returns or forecast.
        model: A `Subordinator` from the fits to jumps, a `TimeChangedBrownian` from those to bars,
            or a `Forecaster`.
        params: The estimates by name. A margin's names end in its number.
        covariance: Of `params`, in their order. NaN where there is no valid standard error.
        loglik: The log-likelihood at the estimates.
        n: The number of jumps or bars in the sample.
        status: ok (no check found a miss that matters); doubtful (read `notes`); boundary or failed
            (the numbers are not estimates).
        notes: The reasons for the status, and other remarks on the fit.
        info: Facts about the sample, such as the horizon.
        error_method: How the standard errors were found.
        names: The names of the series, if they came with any.
        sample: The arrays that were fitted. They are never saved or pickled, so a loaded fit has
            none.

    References:
        Akaike, H. (1974). A new look at the statistical model identification. IEEE Transactions on
            Automatic Control 19, 716–723.
        Künsch, H. R. (1989). The jackknife and the bootstrap for general stationary observations.
            Annals of Statistics 17, 1217–1241.
        Liang, K.-Y. and Zeger, S. L. (1986). Longitudinal data analysis using generalized linear
            models. Biometrika 73, 13–22.
        Schwarz, G. (1978). Estimating the dimension of a model. Annals of Statistics 6, 461–464.

    Example:
        >>> margin = lc.CompoundPoisson(20.0, lc.Exponential(0.5))
        >>> clock = lc.Subordinator([margin, margin], lc.Clayton(2.0))
        >>> fit = lc.fit_jumps(*clock.simulate_jumps(50, rng=1).clock.T, horizon=50)
        >>> low, high = fit.conf_int()["delta"]
        >>> fit.status, low < 2.0 < high
        ('ok', True)
    """

    method: str
    model: Model
    params: dict[str, float]
    covariance: Array
    loglik: float
    n: int
    status: Status
    notes: tuple[str, ...]
    info: dict[str, float]
    error_method: str
    names: tuple[str, ...] = ()
    sample: dict[str, Array] = field(default_factory=dict)
    # The ends of the domain that gives each parameter's interval its scale.
    _ranges: dict[str, tuple[float, float]] = field(kw_only=True)
    # The degrees of freedom of Student's t, for the intervals.
    _error_degrees: float = field(kw_only=True)
    # k, for AIC and BIC.
    _likelihood_params: int = field(kw_only=True)
    # Where an interval is cut off, if its scale does not keep it inside its parameter's domain.
    _bounds: dict[str, tuple[float, float]] = field(default_factory=dict, kw_only=True)
    # The parameters whose intervals are those of a product.
    _products: dict[str, Product] = field(default_factory=dict, kw_only=True)
    # The tree of three components or more, with each pair's tail-dependence coefficient.
    _ties: FittedTree | None = field(default=None, kw_only=True)
    # A matrix R of few columns, with covariance = R·Rᵀ. It is saved in the covariance's place.
    _root: Array | None = field(default=None, kw_only=True)
    # The checks of the model against its data.
    _adequacy: tuple[Adequacy, ...] = field(default=(), kw_only=True)

    @property
    def converged(self) -> bool:
        """Whether the numbers are estimates: the status is ok or doubtful."""
        return self.status in CONVERGED

    @property
    def std_err(self) -> dict[str, float]:
        """The standard error of each parameter, in its units, or NaN if it has none."""
        errors = np.sqrt(np.diag(self.covariance))
        return dict(zip(self.params, errors.tolist()))

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2k − 2 ln L. Lower is better, among one method's fits to a sample."""
        return 2 * self._likelihood_params - 2 * self.loglik

    @property
    def bic(self) -> float:
        """Schwarz's criterion, k·ln n − 2 ln L. It charges more for a parameter than `aic` does."""
        return math.log(self.n) * self._likelihood_params - 2 * self.loglik

    def conf_int(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """Confidence intervals, which stay inside each parameter's domain.

        They are the Wald intervals that `Fit` describes, with three exceptions. If a refit of the
        jackknife reaches an end of a parameter's domain, the interval is symmetric, and is cut off
        there. Under the jackknife, μ (and a drift that reaches 0) is a product a·exp(b), where b is
        the error from the clock's mean, and its interval is the product's range over the confidence
        ellipse of a and b. For a tree that was fitted to returns alone, a δ's interval is symmetric
        in the tail-dependence coefficient, 2^(−1/δ), and is (0, ∞) at the top of its range.

        Args:
            level: The confidence level, between 0 and 1.

        Returns:
            (low, high) for each parameter, or NaN where it has no standard error.
        """
        _require_confidence(level)
        quantile = critical_value(level, self._error_degrees)
        return {name: self._interval(name, error, quantile) for name, error in self.std_err.items()}

    def _interval(self, name: str, error: float, quantile: float) -> tuple[float, float]:
        value = self.params[name]
        of_the_tree = self._ties is not None and name in self._ties.tree.params
        from_returns_alone = of_the_tree and self.method == "returns"
        if from_returns_alone and self.converged and coefficient_of(value) > NEARLY_COMPLETE:
            return 0.0, math.inf
        if not math.isfinite(error):
            return math.nan, math.nan
        if name in self._products:
            low, high = product_interval(value, self._products[name], quantile)
        elif from_returns_alone:
            # Returns alone say so little about a δ that the scale of its interval matters.
            low, high = delta_interval(value, error, quantile)
        else:
            low, high = wald_interval(value, error, Domain(*self._ranges[name]), quantile)
        least, most = self._bounds.get(name, (-math.inf, math.inf))
        return max(low, least), min(high, most)

    def interval(
        self,
        figure: Callable[[Model], Any],
        level: float = 0.95,
        rng: Seed = None,
        *,
        draws: int | None = None,
    ) -> Interval:
        """A confidence interval for any figure of the model, such as a quantile or a premium.

        Models are drawn around the fit, and the ends are quantiles of their figures. Each parameter
        varies as in `conf_int`, so it stays in its domain, and all have the correlations of their
        estimates. The interval allows for the error of estimation, and not for a wrong model.

        A draw fails if its figure is NaN, or raises a `ValueError` or an `ArithmeticError`. Those
        are counted and left out, with a `FitWarning`. An infinite figure counts as it is, so an end
        may be infinite. A fit without standard errors is refused, and so is a forecaster's.

        Args:
            figure: A function from a model to a number, or to an array of them, each of which then
                gets its own interval. It warns of its accuracy only for the fitted model.
            level: The confidence level, between 0 and 1.
            rng: A seed or a generator.
            draws: The number of models. By default it is 256 at 95%, and more at higher levels.

        Returns:
            The `Interval`, which unpacks as (low, high).
        """
        _require_confidence(level)
        interval = interval_of(self, figure, level, draws, rng)
        if interval.failed:
            warnings.warn(interval.notes[0], FitWarning, stacklevel=2)
        return interval

    def summary(self, *, full: bool = False) -> str:
        """A table in plain text: estimates, standard errors, 95% intervals, checks and notes.

        Args:
            full: Whether to list each margin's parameters for more than 12 series too. By default
                only their ranges are shown.
        """
        return display.as_text(self._summary_table(full))

    def _summary_table(self, full: bool = False) -> display.SummaryTable:
        many = self._ties is not None and len(self._ties.own) > display.MARGINS_LISTED_UP_TO
        short = many and not full
        hidden = set(chain(*display.margin_parameters(self.params).values())) if short else set()
        errors = self.std_err
        rows = [
            display.row(name, self.params[name], errors[name], low, high)
            for name, (low, high) in self.conf_int().items()
            if name not in hidden
        ]
        spread = display.range_lines(self.params) if short else []
        return display.SummaryTable(self._lines_above(), rows, [*spread, *self._lines_below()])

    def _lines_above(self) -> list[str]:
        title = display.TITLES[self.method]
        if self._ties:
            title += "; margins first, then a tree from the pairs"
        lines = [title]
        if self.names:
            numbered = [f"{number} = {name}" for number, name in enumerate(self.names, 1)]
            lines.extend(display.listing("Series:", numbered))
        criteria = f"ln L = {self.loglik:.3f}, AIC = {self.aic:.2f}, BIC = {self.bic:.2f}"
        lines.append(f"n = {self.n}, {criteria}, {display.verdict(self.status)}")
        return lines

    def _lines_below(self) -> list[str]:
        lines: list[str] = []
        if self._ties:
            lines.extend(self._ties.lines(self.names))
        lines.extend(lines_of(self._adequacy))
        if self.method == "common_jumps":
            lines.append("The model was not checked against the data: goodness_of_fit does that.")
        lines.append(f"Standard errors: {self.error_method}.")
        lines.extend(f"Note: {note}" for note in self.notes)
        return lines

    def _repr_html_(self) -> str:
        return display.as_html(self._summary_table())

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.5g}" for name, value in self.params.items())
        series = f" of {' and '.join(self.names)}" if self.names else ""
        return f"<Fit {self.method}{series}, {self.status}: {values}>"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the model against its data. Needs the `plot` extra.

        A fit to jumps shows the rates of jumps beyond a size, and any other a QQ plot. Both need
        the `sample`, which a loaded fit lacks. A fit that has a tree, of three components or more,
        draws that instead, with a dot for each pair's own tail-dependence coefficient, and needs no
        sample.

        Args:
            ax: The matplotlib axes to draw on. The default is a new figure's.

        Returns:
            The axes.
        """
        if self._ties:
            return plots().plot_tree(self._ties.branches(), self.names, self.status, ax)
        if not self.sample:
            raise ValueError(
                "this fit has no data to plot, since a saved fit does not hold its sample. "
                "Fit again, or plot the model: fit.model.law(t, weights).plot()"
            )
        series, names = against_data.compare(
            self.method, self.model, self.sample, self.info, self.names
        )
        return plots().plot_fit(series, names, self.method, self.status, ax)

    @classmethod
    def _saved_fields(cls) -> list[str]:
        # The data may be large or licensed, so it does not travel with the fit.
        return [item.name for item in fields(cls) if item.name != "sample"]

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._saved_fields()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = fit_state(state)
        model = with_names(state["model"], state["names"])
        # The class is frozen, so its attributes cannot be assigned.
        vars(self).update(state, model=model, sample={})

    def to_dict(self) -> dict[str, Any]:
        """The fit as plain JSON values, with its format version and without its sample."""
        state = self.__getstate__()
        if len(self.params) > SAVED_WHOLE_UP_TO and np.isnan(self.covariance).all():
            state["_root"] = np.full((len(self.params), 1), np.nan)
        if state["_root"] is not None:
            state["covariance"] = None
        content = {_key_of(name): encode(value) for name, value in state.items()}
        return {"format": FORMAT, "version": FORMAT_VERSION, **content, "order": list(self.params)}

    @classmethod
    def from_dict(cls, saved: dict[str, Any], functions: Sequence[Callable[..., Any]] = ()) -> Self:
        """The fit that `to_dict` gave, in this release or an earlier one.

        `functions` are those of `load_fit`.
        """
        state = fields_not_saved(saved)
        for name in cls._saved_fields():
            if name not in state:
                state[name] = decode(saved[_key_of(name)], functions)

        # The covariance goes by the order of the parameters, and a JSON tool may sort their keys.
        params = state["params"]
        order = saved.get("order", list(params))
        state["params"] = {name: params[name] for name in order}

        if state["_root"] is None:
            state["covariance"] = np.array(state["covariance"], float)
        else:
            root = np.array(state["_root"], float)
            state["_root"] = root
            state["covariance"] = root @ root.T
        state["model"] = with_names(state["model"], state["names"])
        return cls(**state)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit as JSON, for `load_fit`. The sample is not written.

        Args:
            path: The file, which is replaced if it exists.
        """
        if len(self.params) > SAVED_WHOLE_UP_TO:
            text = json.dumps(self.to_dict(), separators=(",", ":"), allow_nan=False)
        else:
            text = json.dumps(self.to_dict(), indent=1, allow_nan=False)
        write_text(path, text + "\n")


def _require_confidence(level: float) -> None:
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")


def _key_of(field_name: str) -> str:
    """A field's key in a saved fit, where private fields have no underscore."""
    return field_name.lstrip("_")


def with_names(model: Any, names: tuple[str, ...]) -> Any:
    """The model with its columns' names, if they are distinct."""
    repeated = len(set(names)) < len(names)
    if not names or repeated:
        return model
    if isinstance(model, TimeChangedBrownian):
        return replace(model, clock=with_names(model.clock, names))
    if isinstance(model, Subordinator):
        return replace(model, names=names)
    return model


def load_fit(
    path: str | os.PathLike[str], functions: Sequence[Callable[..., Any]] = ()
) -> Fit[Any]:
    """Open a fit that this release or an earlier one saved.

    Args:
        path: The file that `Fit.save` wrote.
        functions: The function of any `HomogeneousCopula` in the fit, since a file holds no code.
            A family of your own goes here too, if the file cannot tell it from another of its name.

    Returns:
        The `Fit`, without its sample.

    Example:
        >>> import os, tempfile
        >>> margin = lc.CompoundPoisson(20.0, lc.Exponential(0.5))
        >>> clock = lc.Subordinator([margin, margin], lc.Clayton(2.0))
        >>> fit = lc.fit_jumps(*clock.simulate_jumps(50, rng=1).clock.T, horizon=50)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.save(os.path.join(folder, "fit.json"))
        ...     lc.load_fit(os.path.join(folder, "fit.json")).params == fit.params
        True
    """
    try:
        saved = json.loads(Path(path).read_bytes())
        return Fit.from_dict(saved, functions)
    except (KeyError, TypeError, json.JSONDecodeError) as error:
        raise ValueError(
            f"{path} is damaged or incomplete ({error!r}); save the fit again"
        ) from error
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def announce(fit: Fit[Model]) -> Fit[Model]:
    """Warn the caller of a public fitting function of its notes, unless the fit is ok."""
    if fit.status != "ok":
        category = FitWarning if fit.converged else ConvergenceWarning
        # Level 1 is this function, 2 the fitting function, and 3 its caller.
        warnings.warn(" ".join(fit.notes), category, stacklevel=3)
    return fit
