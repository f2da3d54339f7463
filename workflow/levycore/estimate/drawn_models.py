"""An interval for any figure of a fitted model, from models that are drawn around the fit."""

import math
import warnings
from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any, Self

import numpy as np
from scipy import special

from levycore.estimate.intervals import critical_value
from levycore.estimate.labels import numbered
from levycore.estimate.rebuilding import Params, margin_at, model_at
from levycore.model.laws.sampled_jumps import HALF_A_SOBOL_STEP
from levycore.model.numerics import AccuracyWarning, Array, Seed, require_count, roughly
from levycore.model.processes.simulation import matrix_root
from levycore.notation import some_names
from levycore.progress import progress

# By default at least this many draws lie beyond each end, which makes 256 in all at 95%.
DRAWS_BEYOND_AN_END = 6
FEWEST_DRAWS = 256
# With a larger share of failures, the other draws say too little.
MOST_FAILED = 0.5


class Interval(tuple[Any, Any]):
    """The pair (low, high) that `Fit.interval` returns: two numbers, or two arrays.

    Attributes:
        estimate: The figure of the fitted model itself.
        draws: The number of models that were drawn.
        failed: How many of them gave no figure, and were left out.
        notes: The reasons to doubt the interval, which its `repr` shows too.

    Example:
        >>> low, high = lc.Interval((1.5, 2.5), estimate=2.0, draws=256, failed=0)
        >>> high - low
        1.0
    """

    estimate: Any
    draws: int
    failed: int
    notes: tuple[str, ...]

    def __new__(
        cls,
        ends: tuple[Any, Any],
        estimate: Any = math.nan,
        draws: int = 0,
        failed: int = 0,
        notes: Sequence[str] = (),
    ) -> Self:
        interval = super().__new__(cls, ends)
        vars(interval).update(estimate=estimate, draws=draws, failed=failed, notes=tuple(notes))
        return interval

    def __repr__(self) -> str:
        low, high, estimate = (
            np.array2string(np.asarray(value), formatter={"all": "{:.4g}".format})
            for value in (*self, self.estimate)
        )
        counts = f"{self.draws} draws, {self.failed} failed"
        head = f"Interval {low} to {high}, around {estimate}; {counts}."
        return f"<{' '.join([head, *self.notes])}>"


def _normal_scores(root: Array, draws: int, rng: Seed) -> Array:
    """Normal draws with the covariance root·rootᵀ, as (draws, parameters).

    They are scrambled Sobol' points, whose quantiles vary less than those of independent draws.
    """
    from scipy.stats import qmc

    points = qmc.Sobol(root.shape[1], seed=np.random.default_rng(rng))
    uniform = points.random_base2(math.ceil(math.log2(draws)))[:draws] + HALF_A_SOBOL_STEP
    return np.asarray(special.ndtri(uniform) @ root.T)


def _with_the_clocks_error(fit: Any, drawn: Params) -> dict[str, float]:
    """The draws of a fit to increments, mended for the error of each clock's mean.

    That error comes from the exponent, and may be large. The covariance cancels it in a return's
    mean μ·E T and variance σ²·E T, but only to the first order. Here it cancels in full.
    """
    params = dict(drawn)
    margins = fit.model.clock.margins
    count = len(margins)
    for k, margin in enumerate(margins):
        drift, mu, sigma = (numbered(name, k, count) for name in ("drift", "mu", "sigma"))
        jumps = margin.jump_moment(1)
        drawn_jumps = margin_at(margin, params | {drift: 0.0}, k, count, fit.method).jump_moment(1)
        of_jumps = math.log(drawn_jumps / jumps)
        if drift in fit._products:
            change = drawn[drift] - margin.drift
            params[drift] = max(drawn[drift] - margin.drift * of_jumps, 0.0) * math.exp(of_jumps)
        else:
            change = special.xlogy(margin.drift, drawn[drift] / (margin.drift or 1.0))
        # The growth of ln E T: to the first order, and in full.
        linear = (change + jumps * of_jumps) / margin.cumulant(1)
        growth = math.log((params[drift] + drawn_jumps) / margin.cumulant(1))
        params[mu] = (drawn[mu] + fit.params[mu] * linear) * math.exp(-growth)
        params[sigma] *= math.exp((linear - growth) / 2)
    return params


def _params_at(fit: Any, errors: Params, scores: Array) -> dict[str, float]:
    """The parameters of one drawn model, from their normal scores.

    At the score z, a parameter is at an end of its own interval of z standard errors.
    """
    params = dict(fit.params)
    for (name, error), score in zip(errors.items(), scores.tolist()):
        if name in fit._products:
            params[name] += score * error
        else:
            low, high = fit._interval(name, error, abs(score))
            params[name] = high if score > 0 else low
    return _with_the_clocks_error(fit, params) if fit.method == "increments" else params


def _figure_of(figure: Callable[[Any], Any], model: Any) -> Array:
    result = figure(model)
    try:
        if result is not None:
            return np.asarray(result, float)
    except (TypeError, ValueError):
        pass
    raise TypeError(
        f"the figure must be a number, or numbers that make one array, and not {result!r}. "
        "np.hstack joins numbers and arrays"
    )


def _require_errors(fit: Any) -> None:
    if fit.method == "forecast":
        raise ValueError(
            "a forecaster has more estimates than its `params`, such as each stock's level and the "
            "correlations, so their errors give no interval. Judge a forecast by its backtest"
        )
    if not np.any(np.diag(fit.covariance) > 0):
        raise ValueError(
            f"this fit has no standard errors, so no figure of it has an interval. Its status is "
            f"{fit.status}: {' '.join(fit.notes)}"
        )


def _notes_on(fit: Any, held: Sequence[str]) -> list[str]:
    notes = []
    if fit.status != "ok":
        notes.append("The fit is doubtful, and the interval takes its model as right.")
    correlations = np.ndim(getattr(fit.model, "correlation", 0.0))
    if correlations and "correlation_1_2" not in fit.params:
        held = [*held, "the correlations"]
    if held:
        notes.append(f"Held at their estimates, for lack of a standard error: {some_names(held)}.")
    return notes


def interval_of(
    fit: Any, figure: Callable[[Any], Any], level: float, draws: int | None, rng: Seed
) -> Interval:
    """The confidence interval of a figure of the fitted model, as `Fit.interval` describes it."""
    _require_errors(fit)
    tail = (1 - level) / 2
    if draws is None:
        draws = max(FEWEST_DRAWS, 2 ** math.ceil(math.log2(DRAWS_BEYOND_AN_END / tail)))
    draws = require_count("draws", draws)
    fewest = round(1 / tail)
    if draws < fewest:
        raise ValueError(f"a level of {level:g} needs at least {fewest} draws")
    # A mistake in the figure shows here as itself, and so does any warning about its accuracy.
    estimate = _figure_of(figure, fit.model)
    if np.isnan(estimate).any():
        raise ValueError("the figure is NaN for the fitted model itself")

    all_errors = np.sqrt(np.diag(fit.covariance))
    varies = all_errors > 0
    errors = dict(compress(fit.std_err.items(), varies))
    sizes = all_errors[varies]
    if fit._root is None:
        correlations = fit.covariance[np.ix_(varies, varies)] / np.outer(sizes, sizes)
        # The first coordinates of Sobol' points are the most even.
        root = matrix_root(correlations)[:, ::-1]
    else:
        root = fit._root[varies] / sizes[:, None]
    widening = critical_value(level, fit._error_degrees) / critical_value(level, math.inf)

    values = []
    failure = ""
    with roughly(), warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        for scores in progress(widening * _normal_scores(root, draws, rng), "drawing the interval"):
            try:
                value = _figure_of(figure, model_at(fit, _params_at(fit, errors, scores)))
            except (ValueError, ArithmeticError) as error:
                failure = str(error)
                continue
            if np.isnan(value).any():
                failure = "the figure is NaN"
            else:
                values.append(value)

    failed = draws - len(values)
    notes = _notes_on(fit, list(compress(fit.params, np.isnan(all_errors))))
    count_of_failures = f"{failed} of the {draws} draws gave no figure ({failure})"
    if failed > MOST_FAILED * draws:
        raise ValueError(f"{count_of_failures}, so there is no interval")
    if failed:
        notes.insert(0, f"{count_of_failures}. Without them, the interval may be too narrow.")
    # Interpolation would turn an infinite figure into NaN.
    ordered = np.sort(values, axis=0)
    beyond = int(tail * len(values))
    low, high = ordered[beyond], ordered[-1 - beyond]
    if not estimate.ndim:
        return Interval((float(low), float(high)), float(estimate), draws, failed, notes)
    return Interval((low, high), estimate, draws, failed, notes)
