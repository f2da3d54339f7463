"""The regression of the returns' sizes on their predictors, with one set of slopes for all stocks.

Stock i has nᵢ sizes y, whose means are a level of its own times exp(β·x). With each stock's
predictors x centred and its level solved for, β minimises this convex negative log quasi-likelihood
with a ridge:

    Σᵢ nᵢ·ln mean(y·exp(−β·x)) + RIDGE·|β|²/2
"""

from typing import NamedTuple

import numpy as np

from levycore.estimate.status import SampleError
from levycore.model.numerics import Array

RIDGE = 20.0
MOST_NEWTON_STEPS = 100
# The search has converged once no slope would move by this much.
TOLERANCE = 1e-5
# A step that raises the loss is halved, until it is this small.
SMALLEST_STEP = 1e-9


class Regression(NamedTuple):
    """The slopes β, and each bar's share of their errors, as (bars, predictors)."""

    slopes: Array
    influence: Array


class _Trial(NamedTuple):
    """The loss at some β, and each size over its fitted mean, as (stocks, bars)."""

    loss: float
    ratios: Array


def regress(design: Array, sizes: Array, used: Array) -> Regression:
    """Fit the slopes β by Newton's method.

    `design` is (stocks, bars, predictors). `sizes` is (stocks, bars), and `used` marks those that
    count.
    """
    predictors = design.shape[2]
    counts = used.sum(axis=1, keepdims=True)
    sizes = np.where(used, sizes, 0)
    means = used[:, None, :] @ design / counts[:, :, None]
    centred = design - means
    centred[~used] = 0
    stacked = centred.reshape(-1, predictors)

    def trial_at(beta: Array) -> _Trial:
        with np.errstate(all="ignore"):
            scaled = sizes * np.exp(-(centred @ beta))
            levels = scaled.sum(axis=1, keepdims=True) / counts
            penalty = RIDGE * beta @ beta / 2
            return _Trial(float(np.sum(counts * np.log(levels)) + penalty), scaled / levels)

    beta = np.zeros(predictors)
    current = trial_at(beta)
    for _ in range(MOST_NEWTON_STEPS):
        scores = (current.ratios[:, None, :] @ centred)[:, 0]
        total_score = scores.sum(axis=0) - RIDGE * beta
        at_fixed_levels = (stacked.T * current.ratios.ravel()) @ stacked
        taken_by_levels = scores.T @ (scores / counts)
        hessian = at_fixed_levels - taken_by_levels + RIDGE * np.eye(predictors)
        step = np.linalg.solve(hessian, total_score)
        if np.abs(step).max() < TOLERANCE:
            residuals = np.where(used, current.ratios - 1, 0)
            scores_by_bar = np.einsum("kn,knp->np", residuals, centred)
            return Regression(beta + step, scores_by_bar @ np.linalg.inv(hessian))

        trial = trial_at(beta + step)
        # Written with `not`, so that a loss of NaN counts as a rise.
        while not trial.loss <= current.loss and np.abs(step).max() > SMALLEST_STEP:
            step /= 2
            trial = trial_at(beta + step)
        beta = beta + step
        current = trial
    raise SampleError("the search for the volatilities did not settle")


def regress_series(design: Array, sizes: Array, used: Array) -> Regression:
    """Fit the slopes β to one series, whose `design` is (bars, predictors)."""
    return regress(design[None], sizes[None], used[None])
