"""The tail of each event's total over all the columns, which a layer of reinsurance pays on.

The cases are the 16th, 19th, 23rd, … largest totals. If the model expects m events above the k-th
largest, that total is so large with the chance P(Poisson(m) ≥ k). But the model was fitted to these
events, and so follows part of their noise: the share that the margins' scores explain.
"""

import warnings

import numpy as np
from scipy import special

from levycore.estimate.adequacy.cases import Adequacy, Case, result_of, significance_of
from levycore.estimate.newton import jacobian
from levycore.model.laws.event_totals import totals_of
from levycore.model.margins.margin import CompoundPoisson, Margin
from levycore.model.margins.shifted import threshold_of
from levycore.model.numerics import SMALLEST, AccuracyWarning, Array, roughly
from levycore.model.processes.subordinator import Subordinator

FIRST_RANK = 16
RANKS_A_DOUBLING = 4
# Totals that so many small sizes could reach by themselves are no part of the model.
SMALL_SIZES = 2
# The share by which the data may have more such events than the model, or the model more than it.
COUNT_TOLERANCE = 0.15
# At least this share of a count's variance is taken to be left after the fit.
LEAST_RESIDUAL_SHARE = 0.5
MOST_LEVERAGE = 0.9
REMEDY = (
    "For a layer on each event, or any other figure of the total alone, fit the events' totals as "
    "one column, with a `threshold` of their own."
)


def _scores(margin: Margin, sizes: Array) -> Array:
    """For each row, the gradient of the log of the margin's intensity, or 0 if it has no jump."""
    assert isinstance(margin, CompoundPoisson)
    law = margin.jumps
    point = np.array(
        [domain.to_unconstrained(law.params[name]) for name, domain in law.domains.items()]
    )
    scores = np.zeros((sizes.size, 1 + point.size))
    jumps = sizes > 0
    scores[jumps, 0] = 1
    scores[jumps, 1:] = jacobian(
        lambda moved: law.from_unconstrained(moved).log_pdf(sizes[jumps]), point
    )
    return np.nan_to_num(scores, posinf=0, neginf=0)


def _residual_variance_shares(clock: Subordinator, fitted: Array, exceedances: Array) -> Array:
    """The share of each count's variance that is left after a regression on the scores.

    A count is the sum of a column of `exceedances`.
    """
    scores = np.hstack([_scores(margin, sizes) for margin, sizes in zip(clock.margins, fitted.T)])
    n, count = scores.shape
    if count > n / 2:
        return np.ones(exceedances.shape[1])
    inverse = np.linalg.pinv(scores)
    # The largest events pull the regression toward themselves, so each is left out of its own.
    leverages = np.minimum(np.sum(scores * inverse.T, axis=1), MOST_LEVERAGE)
    residuals = (exceedances - scores @ (inverse @ exceedances)) / (1 - leverages[:, None])
    shares = np.sum(residuals**2, axis=0) / np.maximum(exceedances.sum(axis=0), 1)
    return np.asarray(np.clip(shares, LEAST_RESIDUAL_SHARE, 1))


def of_events(clock: Subordinator, given: Array, fitted: Array, horizon: float) -> Adequacy:
    """Check the number of events with a large total against the model's.

    `given` has all the sizes, as (n, d), and `fitted` those above their thresholds.
    """
    totals = np.sort(given.sum(axis=1))[::-1]
    of_small_sizes = sum(sorted(map(threshold_of, clock.margins))[-SMALL_SIZES:])
    most = min(len(fitted) / 2, int(np.sum(totals > of_small_sizes)))
    steps = np.arange(1 + int(RANKS_A_DOUBLING * np.log2(max(most / FIRST_RANK, 1))))
    ranks = np.round(FIRST_RANK * 2 ** (steps / RANKS_A_DOUBLING)).astype(int)
    sizes = totals[ranks - 1]
    with roughly(), warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        tail = totals_of(clock.margins, clock.copula, np.ones(given.shape[1])).tail
        expected = np.maximum(horizon * tail(sizes), SMALLEST)
    exceedances = (fitted.sum(axis=1)[:, None] >= sizes).astype(float)
    normal_scores = special.ndtri(special.pdtrc(ranks - 1, expected))
    normal_scores /= np.sqrt(_residual_variance_shares(clock, fitted, exceedances))
    significances = significance_of(2 * special.ndtr(-np.abs(normal_scores)), ranks.size)
    effect_sizes = np.abs(np.log(ranks / expected)) / np.log1p(COUNT_TOLERANCE)
    without_small = np.count_nonzero(exceedances, axis=0)

    cases = []
    for k, rank in enumerate(ranks):
        words = (
            f"There are {rank:,} events whose total is {sizes[k]:.4g} or more, and the model "
            f"gives {expected[k]:,.0f}."
        )
        remedy = REMEDY
        if expected[k] < rank and without_small[k] < rank:
            remedy += (
                f" A lower threshold would win back at most {rank - without_small[k]:,} of them, "
                "which pass only with small sizes that are now a drift."
            )
        cases.append(Case(effect_sizes[k], significances[k], words, remedy))
    return result_of("Totals", cases)
