"""The empirical Lévy copula: an estimate from the ranks of increments, with no model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from levycore.estimate import samples
from levycore.model.numerics import Array, require_positive
from levycore.model.processes.implied_copula import signed_levels

# A level may ask for this share more increments than there are, since level × horizon is rounded.
ROUNDING = 1e-12


class _RankClasses(NamedTuple):
    """One series' increments, in classes of neighbouring ranks that every level treats alike.

    Attributes:
        classes: The number of each increment's class.
        shares: The share of each class (a column) that each level (a row) takes in.
    """

    classes: Array
    shares: Array

    @property
    def size(self) -> int:
        return self.shares.shape[1]


def _rank_classes(increments: Array, levels: Array, horizon: float) -> _RankClasses:
    """Sort one series' increments into the classes of ranks that these levels tell apart.

    A level takes in the |level|·horizon largest increments, or the most negative if it is < 0.
    Where that ends among tied values, all of them get the same share.
    """
    n = increments.size
    order = np.argsort(increments)
    ordered = increments[order]
    upward = levels > 0
    wanted = np.abs(levels) * horizon

    # Each level cuts the ordered increments at some place, which need not be a whole number. The
    # values that are tied with the one at a cut are a class, and so are those between two such.
    cuts = np.where(upward, n - wanted, wanted)
    at_cuts = ordered[np.clip(cuts, 0, n - 1).astype(int)]
    tie_starts = np.searchsorted(ordered, at_cuts, "left")
    tie_ends = np.searchsorted(ordered, at_cuts, "right")
    edges = np.unique([0, n, *tie_starts, *tie_ends])
    class_starts = edges[:-1]
    class_sizes = np.diff(edges)

    classes = np.empty(n, np.int32)
    classes[order] = np.repeat(np.arange(class_sizes.size, dtype=np.int32), class_sizes)

    below_cut = np.clip((cuts[:, None] - class_starts) / class_sizes, 0, 1)
    shares = np.where(upward[:, None], 1 - below_cut, below_cut)

    positives = n - np.searchsorted(ordered, 0, "right")
    negatives = np.searchsorted(ordered, 0, "left")
    available = np.where(upward, positives, negatives)
    shares[wanted > available * (1 + ROUNDING)] = np.nan
    return _RankClasses(classes, shares)


def _cross_table(first: _RankClasses, second: _RankClasses) -> Array:
    """The number of steps in each class of the first series (a row) and of the second."""
    cells = first.classes * second.size + second.classes
    counts = np.bincount(cells, minlength=first.size * second.size)
    return counts.reshape(first.size, second.size)


def empirical_levy_copula(
    x: ArrayLike, y: ArrayLike, step: float, u: ArrayLike, v: ArrayLike
) -> Array:
    """Estimate the Lévy copula on the grid u × v, from two series' increments and with no model.

    The estimator is Bücher and Vetter's, as in the paper's Section 6.5. For n increments (xₖ, yₖ)
    over steps of length Δ, and tail levels u, v > 0, the tail integrals and the copula are:

        Û₁(x)   = 1/(nΔ) · Σₖ 1{xₖ ≥ x}
        Û₂(y)   = 1/(nΔ) · Σₖ 1{yₖ ≥ y}
        F̂(u, v) = 1/(nΔ) · Σₖ 1{Û₁(xₖ) ≤ u, Û₂(yₖ) ≤ v}

    These are the paper's (30) and (29), with two corrections: as published, F̂ lacks the factor
    1/(nΔ), and both tail integrals use the first series. A level u thus takes in the u·nΔ largest
    increments. If that is not a whole number, the last one counts in part, and tied values share
    their count equally.

    A negative level stands for downward jumps, and the value has the sign of uv. It is NaN at a
    level beyond the rate at which increments of that sign were seen. The estimate is good where
    level × step is small: otherwise separate jumps share a step, and pass for a common one.

    Args:
        x: The first series' increments. pandas rows are matched by label. A row that is masked or
            has a NaN is left out with its step, so the horizon is the number of other rows times
            `step`.
        y: The second series' increments over the same steps.
        step: The length of a step, in the unit of time of the levels.
        u: Tail levels of the first series, in jumps for a unit of time.
        v: Tail levels of the second series.

    Returns:
        The estimate, in jumps for a unit of time, with a row for each u and a column for each v.

    References:
        Bücher, A. and Vetter, M. (2013). Nonparametric inference on Lévy measures and copulas.
            arXiv:1205.0417, doi:10.1214/13-AOS1116.
        Panov, V. and Sirotkin, I. (2015). Series representations for bivariate time-changed Lévy
            models. arXiv:1503.02214.

    Example:
        >>> x = np.random.default_rng(1).standard_normal(1000)
        >>> lc.empirical_levy_copula(x, 2 * x, 0.01, [1.0, 3.0], [2.0]).round(6).tolist()
        [[1.0], [2.0]]
    """
    sample = samples.columns(x, y, None, of_jumps=False)
    x_values, y_values = sample.values
    n = x_values.size
    samples.require_enough(n, "increments")
    samples.require_spread("x", x_values)
    samples.require_spread("y", y_values)
    horizon = n * require_positive("step", step)
    u = signed_levels(u)
    v = signed_levels(v)

    first = _rank_classes(x_values, u, horizon)
    second = _rank_classes(y_values, v, horizon)
    joint_counts = first.shares @ _cross_table(first, second) @ second.shares.T
    signs = np.outer(np.sign(u), np.sign(v))
    return signs * joint_counts / horizon
