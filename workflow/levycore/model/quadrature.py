"""Double-exponential quadrature, which copes with the singular ends of tail integrals.

One set of nodes serves whole arrays of integrands, which makes it many times quicker here than
scipy's routines.

References:
    Takahasi, H. and Mori, M. (1974). Double exponential formulas for numerical integration.
        Publications of the Research Institute for Mathematical Sciences 9, 721–741.
"""

import warnings
from collections.abc import Callable, Iterable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from levycore.model.numerics import SMALLEST, AccuracyWarning, Array, softplus

# The rule's t runs from minus to plus this, where the nodes are within 1e-47 of 0 and of 1.
LARGEST_T = 4.25
FIRST_STEP = 1 / 4
# By default, the step is halved until the relative change is this small, or the step this fine.
TOLERANCE = 1e-7
FINEST_STEP = 1 / 64
# A last relative change above this gives a warning.
WARN_ABOVE = 1e-4


class Rule(NamedTuple):
    """A quadrature rule: ∫ g(x) dx ≈ Σ weights·g(exp(log_nodes))."""

    log_nodes: Array
    weights: Array


@cache
def tanh_sinh_rule(step: float) -> Rule:
    """The tanh-sinh rule on (0, 1).

    It is the trapezoid rule in t, with this step, for

        p = 1/(1 + exp(−π·sinh t)),   dp = π·cosh t·p·(1 − p) dt
    """
    t = np.arange(-LARGEST_T, LARGEST_T + step / 2, step)
    log_odds = np.pi * np.sinh(t)
    log_p = -softplus(-log_odds)
    log_complement = -softplus(log_odds)
    weights = step * np.pi * np.cosh(t) * np.exp(log_p + log_complement)
    return Rule(log_p, weights)


def _rule_between(low: float, high: float, step: float) -> Rule:
    """The rule on (low, high), by x = low + (high − low)·p, or by x = low/p if high is infinite."""
    log_p, weights = tanh_sinh_rule(step)
    if high == np.inf:
        return Rule(np.log(low) - log_p, low * weights * np.exp(-2 * log_p))
    width = high - low
    return Rule(np.log(low + width * np.exp(log_p)), width * weights)


def piecewise_rule(top: float, breaks: Iterable[float], step: float) -> Rule:
    """The rule for the tail levels from 0 to `top`, which may be infinite, split at `breaks`."""
    inner_edges = sorted({point for point in breaks if point < top})
    edges = [0.0, *inner_edges, top]
    pieces = [_rule_between(low, high, step) for low, high in pairwise(edges)]
    log_nodes = np.concatenate([piece.log_nodes for piece in pieces])
    weights = np.concatenate([piece.weights for piece in pieces])
    return Rule(log_nodes, weights)


def refine(
    estimate: Callable[[float], Array], tolerance: float = TOLERANCE, finest: float = FINEST_STEP
) -> Array:
    """The `estimate` of an integral, with the step halved until two in a row agree.

    The tolerance is relative to their largest entry.
    """
    step = FIRST_STEP
    previous = estimate(step)
    while True:
        step /= 2
        current = estimate(step)
        largest_change = np.max(np.abs(current - previous), initial=0)
        largest_entry = np.max(np.abs(current), initial=SMALLEST)
        change = largest_change / largest_entry
        if change <= tolerance or step <= finest:
            break
        previous = current
    # A change that is NaN has not converged either.
    converged = change <= max(tolerance, WARN_ABOVE)
    if not converged:
        warnings.warn(
            f"quadrature settled only to about {change:.0e}, relative",
            AccuracyWarning,
            stacklevel=3,
        )
    return current
