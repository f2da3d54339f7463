"""The guards of the fits to bars and to returns: what is refused, and what makes a fit doubtful.

Each runs on every series, or on every pair. The first ones check the sample, and the later ones the
fitted model against it.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np
from scipy import special

from levycore.estimate import pairs, samples
from levycore.estimate.adequacy import covariance, shared
from levycore.estimate.adequacy.cases import Adequacy
from levycore.estimate.assembly import Errors, Parameter
from levycore.estimate.bars.dependence import Dependence
from levycore.estimate.bars.jackknife import Estimate, Refits
from levycore.estimate.choices import Start
from levycore.estimate.labels import numbered
from levycore.estimate.newton import UNIDENTIFIED_ERROR
from levycore.estimate.status import SampleError
from levycore.model.copulas.families import CompleteDependence
from levycore.model.margins.margin import Margin
from levycore.model.numerics import Array
from levycore.model.processes.subordinator import Subordinator
from levycore.notation import Wording, some_names

# Positive values that follow each other this closely are prices, and not returns.
AUTOCORRELATION_OF_PRICES = 0.9
MANY_ZEROS = 0.1
WIDEST_GROSS_RETURNS = 0.5
# Any two points lie on a line.
FEWEST_TO_COMPARE = 3
NEARLY_PERFECT = 1 - 1e-6
ROUNDING = 1e-9
# Correlations that are solved pair by pair may have to move to make a valid matrix. A returns'
# correlation may miss by this much on that account.
BAD_CORRELATION_MISS = 0.05
# A tail of this shape or more has no variance.
SHAPE_WITHOUT_VARIANCE = 0.5
# A clock that has no drift is often fitted with one of up to this share of its mean.
SMALL_DRIFT = 0.15


def require_spread(what: str, values: Array, names: Sequence[str]) -> None:
    for name, column in zip(names, values.T):
        samples.require_spread(f"{name} in {what}", column)


def require_returns(returns: Array, names: Sequence[str]) -> None:
    """Refuse constant returns, prices, and series that move as one."""
    require_spread("returns", returns, names)
    for name, column in zip(names, returns.T):
        autocorrelation = np.corrcoef(column[1:], column[:-1])[0, 1]
        if column.min() > 0 and autocorrelation > AUTOCORRELATION_OF_PRICES:
            raise SampleError(f"{name} in returns looks like prices. Pass log returns")
    correlations = np.atleast_2d(np.corrcoef(returns.T))
    if identical := pairs.pairs_where(np.abs(correlations) > pairs.PERFECT_CORRELATION):
        raise SampleError(
            f"the returns of {pairs.in_words(identical, names)} are identical, up to scale. Leave "
            "one of them out"
        )


def return_doubts(returns: Array, step: float, names: Sequence[str]) -> list[str]:
    """Notes on returns that are often 0, or that look like gross returns. NaN is left out."""
    # The bars that are read are at most a day long.
    remedy = " Use longer bars." if step < 1 else ""
    notes = []
    for name, column in zip(names, returns.T):
        known = column[~np.isnan(column)]
        zeros = np.mean(known == 0)
        if zeros > MANY_ZEROS:
            notes.append(
                f"{zeros:.0%} of {name} is exactly 0, and the likelihood assumes no ties.{remedy}"
            )
        around_one = abs(known.mean() - 1) < known.std() < WIDEST_GROSS_RETURNS
        if known.min() > 0 and around_one:
            notes.append(
                f"The values of {name} lie around 1, as gross returns 1 + r do. Pass their logs."
            )
    return notes


def require_distinct_trades(trades: Array, names: Sequence[str]) -> None:
    """Refuse a pair whose trades are identical, in the bars where both have some."""
    count = trades.shape[1]
    suspects = np.ones((count, count), bool)
    # One matrix from the bars in which all have trades spares a look at nearly every pair.
    in_all = trades[trades.all(axis=1)]
    if len(in_all) >= FEWEST_TO_COMPARE:
        with np.errstate(all="ignore"):
            suspects = ~(np.atleast_2d(np.corrcoef(np.log(in_all).T)) < NEARLY_PERFECT)
    for i, j in pairs.pairs_where(suspects):
        in_both = trades[:, [i, j]].all(axis=1)
        if in_both.sum() >= FEWEST_TO_COMPARE:
            correlation = pairs.log_correlation(trades[in_both, i], trades[in_both, j])
            pairs.require_distinct(correlation, (i, j), names)


def require_related(shared: Array, names: Sequence[str], wording: Wording) -> None:
    """Refuse series that fall into groups with no positive dependence between them.

    `shared` is the moment that a copula must match, and every Lévy copula makes it positive.
    """
    if unlinked := pairs.separate_groups(shared > 0, names):
        raise SampleError(
            f"{unlinked} are not positively related in their {wording.clock.noun}, so there is no "
            "dependence to fit: use copula=Independence, or fit them apart"
        )


def _unrelated(activity: Array, what: str, names: Sequence[str]) -> list[str]:
    correlations = np.atleast_2d(np.corrcoef(activity.T))
    unrelated = pairs.pairs_where(~pairs.significantly_positive(correlations, len(activity)))
    if not unrelated:
        return []
    return [
        f"There is no clear positive dependence in the {what} of "
        f"{pairs.in_words(unrelated, names)}, by a test at 1%, so the data do not support a "
        "copula between them."
    ]


def unrelated_trades(trades: Array, names: Sequence[str], wording: Wording) -> list[str]:
    """A note on pairs whose trades show no significant positive correlation.

    It tests square roots, so that the busiest bars do not dominate.
    """
    return _unrelated(np.sqrt(trades), wording.clock.noun, names)


def unrelated_returns(returns: Array, names: Sequence[str]) -> list[str]:
    """A note on pairs whose absolute returns show no significant positive correlation.

    Where the clocks are not observed, they show in the sizes of the returns.
    """
    sizes = np.abs(returns - returns.mean(axis=0))
    return _unrelated(np.sqrt(sizes), "absolute returns", names)


def require_variance(margin: Margin) -> Margin:
    if not math.isfinite(margin.cumulant(2)):
        family = type(getattr(margin, "jumps", margin)).__name__
        raise SampleError(
            f"{family} has no mean or variance to fit here, and this fit matches both. "
            "Use a lighter tail, such as LogNormal jumps or TemperedStableProcess"
        )
    return margin


def require_small_means(returns: Array, chosen: Array, names: Sequence[str]) -> None:
    for name, column in compress(zip(names, returns.T), chosen):
        if abs(column.mean()) > column.std():
            raise SampleError(
                f"the returns of {name} vary too little for their mean. Pass log returns, and not "
                "prices or 1 + r"
            )


def heavy_tails(
    clock: Subordinator, exponents: Sequence[float], trades: Array, names: Sequence[str]
) -> list[str]:
    """Refuse a clock that seems to have no variance, and note one with no fourth moment.

    A sample always has a variance, so a power tail would be bent to match it. Hill's (1975)
    estimate of the tail's shape is the mean of ln(x/x₍ₖ₊₁₎) over the k = √n largest increments, and
    it errs by 1/√k of itself.
    """
    notes = []
    for margin, exponent, column, name in zip(clock.margins, exponents, trades.T, names):
        if np.isfinite(margin.cumulant(4)):
            continue
        k = min(round(len(column) ** 0.5), np.count_nonzero(column) - 1)
        threshold, *largest = exponent * np.log(np.sort(column)[-k - 1 :])
        hill = np.mean(np.array(largest) - threshold)
        if hill * (1 - k**-0.5) > SHAPE_WITHOUT_VARIANCE:
            raise SampleError(
                f"the clock of {name} seems to have no variance, which this fit matches: Hill's "
                f"estimate of its tail's shape is {hill:.2f}, and a variance needs under "
                f"{SHAPE_WITHOUT_VARIANCE}. fit_jumps needs no moments"
            )
        notes.append(
            f"The fitted jumps of {name} have no fourth moment, so the variance that the fit "
            "matches is erratic. The true tail may be heavier, and the standard errors too small."
        )
    return notes


def empty_bars(
    clock: Subordinator, trades: Array, names: Sequence[str], wording: Wording
) -> list[str]:
    """A note for each series with bars without trades, which a clock with a drift never gives."""
    notes = []
    for k, (margin, name) in enumerate(zip(clock.margins, names)):
        empty = np.sum(trades[:, k] == 0)
        if empty and margin.drift > SMALL_DRIFT * margin.cumulant(1):
            drift = wording.parameter(numbered("drift", k, len(names)))
            counted = wording.clock.noun
            notes.append(
                f"{drift} puts a floor under the {counted} of {name}, which rules out its {empty} "
                f"bars with no {counted}. Use longer bars, or drift=False."
            )
    return notes


def _with_one_clock(start: Start) -> str:
    if isinstance(start.copula, CompleteDependence):
        return ""
    return " With copula=CompleteDependence, fit_returns can usually reach any correlation."


def missed_correlations(
    dependence: Dependence, returns: Array, names: Sequence[str], start: Start
) -> list[str]:
    """A note on pairs whose returns' correlation the model cannot reach.

    Two returns correlate no more than the share of time that their clocks have in common.
    """
    sizes = np.abs(dependence.misses)
    allowed = np.where(dependence.held, ROUNDING, BAD_CORRELATION_MISS)
    # Clocks that share no time leave nothing to fit, so a sample's noise is no miss.
    share_no_time = dependence.held & (np.asarray(dependence.correlation) == 0)
    noise = -special.ndtri(pairs.level_for_each(len(names)) / 2) / np.sqrt(len(returns))
    missed = pairs.pairs_where(sizes > np.where(share_no_time, noise, allowed))
    if not missed:
        return []
    missed.sort(key=lambda pair: -sizes[pair])
    i, j = missed[0]
    observed = np.corrcoef(returns[:, i], returns[:, j])[0, 1]
    reached = observed + dependence.misses[i, j]
    return [
        f"The model cannot reach the returns' correlation for {pairs.in_words(missed, names)}: it "
        f"gives {reached:z.2f}, and the data {observed:.2f}. The clocks "
        "share too little of their time, so a portfolio's variance is off too."
        f"{_with_one_clock(start)}"
    ]


def undetermined_copula(
    dependence: Dependence, of_margins: Mapping[str, Parameter], errors: Errors
) -> list[str]:
    """A note on the copula's parameters that returns alone do not identify."""
    parameters = dependence.parameters_after(of_margins)
    standard_errors = dict(zip(parameters, np.sqrt(np.diag(errors.covariance))))
    unidentified = []
    for name, called in dependence.copula_names(of_margins).items():
        value, domain = parameters[called]
        unconstrained_error = standard_errors[called] / domain.slope(value)
        if name in dependence.on_edge or unconstrained_error > UNIDENTIFIED_ERROR:
            unidentified.append(called)
    if not unidentified:
        return []
    return [
        f"The returns hardly determine the copula's {some_names(unidentified)}, which may lie "
        "anywhere toward an end of its range. The margins and the returns' correlation do not "
        "depend on it."
    ]


def dependence_against_data(
    refits: Refits[Estimate],
    returns: Array,
    step: float,
    names: Sequence[str],
    start: Start,
    correlated: bool = True,
) -> list[Adequacy]:
    """The checks of the fitted dependence: a tree's pairs, and the returns' covariance.

    A pair's copula is fitted to what it shares, so only a tree can miss that.
    """
    if len(names) == 1:
        return []
    dependence = refits.full.dependence
    results = []
    if dependence.tree_fit and refits.pair_errors:
        results.append(shared.of_a_tree(dependence.tree_fit, refits.pair_errors, names, start))
    deviations = np.sqrt(refits.full.model.variance(step))
    modelled = (np.corrcoef(returns.T) + dependence.misses) * np.outer(deviations, deviations)
    if not correlated:
        remedy = "Try correlated=True."
    elif not start.dependent:
        remedy = "Try a copula, such as Clayton."
    else:
        remedy = (
            "Do not trust its risk for such a portfolio: fit that portfolio's returns as one "
            f"series, or leave out a series that the others nearly make up.{_with_one_clock(start)}"
        )
    return [*results, covariance.of_returns(modelled, returns, names, remedy)]
