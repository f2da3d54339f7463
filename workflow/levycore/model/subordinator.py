"""A clock of several components, tied by a Lévy copula."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from levycore.model.copula import LevyCopula
from levycore.model.levy_measure import integrate_common_jumps, product_moment
from levycore.model.margin import Margin
from levycore.model.numerics import Array, Seed, require_positive
from levycore.model.series import Series
from levycore.model.simulation import Jumps, Paths, simulate_grid, simulate_jumps


def require_pair(margins: Sequence[Margin], what: str) -> None:
    if len(margins) != 2:
        raise ValueError(f"{what} needs a clock of two components, and this one has {len(margins)}")


def for_each_pair(function: Callable[[Array], Array], z: ArrayLike) -> Array:
    """Apply a function of (n, 2) arguments to any array of pairs, a few at a time."""
    pairs = np.asarray(z)
    if pairs.shape[-1:] != (2,) or not np.all(np.isfinite(pairs)):
        raise ValueError("the argument must be a pair of finite numbers, or an array whose last axis has length 2")
    rows = pairs.reshape(-1, 2)
    results = [function(rows[start : start + 64]) for start in range(0, len(rows), 64)]
    return np.concatenate(results).reshape(pairs.shape[:-1])[()]


def shared_exponent(margins: Sequence[Margin], copula: LevyCopula, s: Array) -> Array:
    """∫ (1 − exp(−s1·x))(1 − exp(−s2·y)) ν(dx, dy) for each row of s: what dependence adds to a transform."""

    def weighted_sum(x: Array, y: Array, weights: Array) -> Array:
        return (np.expm1(-np.outer(s[:, 0], x)) * np.expm1(-np.outer(s[:, 1], y))) @ weights

    return integrate_common_jumps(margins, copula, weighted_sum)


@dataclass(frozen=True)
class Subordinator:
    """The clock T: one margin for each component, and the Lévy copula of their jumps."""

    margins: Sequence[Margin]
    copula: LevyCopula

    def __post_init__(self) -> None:
        object.__setattr__(self, "margins", tuple(self.margins))
        if len(self.margins) < 2 or not all(isinstance(margin, Margin) for margin in self.margins):
            raise ValueError("margins must be two or more margins, such as CompoundPoisson(25, Exponential(0.3))")
        if not isinstance(self.copula, LevyCopula):
            raise TypeError(f"copula must be a Lévy copula such as Clayton(2.0), not {self.copula!r}")
        if any(len(self.margins) > part.max_dimension for _, part in self.copula.parts()):
            raise ValueError(f"{self.copula} ties two components only; Clayton ties any number")

    @property
    def common_rate(self) -> float:
        """The rate of jumps in both components at once, F(λ1, λ2)."""
        require_pair(self.margins, "common_rate")
        rates = [margin.jump_rate for margin in self.margins]
        # An independent part has its mass at infinite levels, where the jumps have size 0.
        return sum(share * float(part(*rates)) for share, part in self.copula.parts() if part(1.0, 1.0) > 0)

    def mean(self, t: float = 1.0) -> Array:
        return require_positive("t", t) * np.array([margin.cumulant(1) for margin in self.margins])

    def variance(self, t: float = 1.0) -> Array:
        return require_positive("t", t) * np.array([margin.cumulant(2) for margin in self.margins])

    def covariance(self, t: float = 1.0) -> Array:
        """The covariance matrix of T(t). NaN for a component that has no variance."""
        matrix = np.diag(self.variance())
        for i, j in combinations(range(len(self.margins)), 2):
            exists = np.isfinite(matrix[i, i] + matrix[j, j])
            pair = (self.margins[i], self.margins[j])
            matrix[i, j] = matrix[j, i] = product_moment(pair, self.copula, 1) if exists else np.nan
        return require_positive("t", t) * matrix

    def laplace_exponent(self, s: ArrayLike) -> Array:
        """−log E exp(−s·T(1)), for pairs s, real or complex, with real parts of 0 or more."""
        require_pair(self.margins, "the Laplace exponent")

        def exponent(rows: Array) -> Array:
            apart = sum(margin.laplace_exponent(column) for margin, column in zip(self.margins, rows.T))
            return apart - shared_exponent(self.margins, self.copula, rows)

        return for_each_pair(exponent, s)

    def characteristic_function(self, z: ArrayLike, t: float = 1.0) -> Array:
        """E exp(i z·T(t)), for a pair z or an array of pairs."""
        return np.exp(-require_positive("t", t) * self.laplace_exponent(-1j * np.asarray(z, float)))

    def simulate(
        self,
        horizon: float = 1.0,
        steps: int = 1,
        paths: int = 1,
        rng: Seed = None,
        *,
        tolerance: float | None = None,
        cut: float | None = None,
        threads: int = 1,
    ) -> Paths:
        """Paths on a grid of `steps` equal steps. Exact for compound Poisson margins.

        tolerance: for infinite activity, the root-mean-square error allowed in each clock at the
            horizon. The default is a thousandth of that clock's standard deviation, or less if
            that is needed to keep 20 jumps in each step.
        cut: use the paper's series, cut at this level r, in place of the exact form.
        threads: changes the speed, never the result.
        """
        series = Series(self.margins, self.copula, horizon, steps, tolerance, cut)
        return simulate_grid(series, None, horizon, steps, paths, rng, threads)

    def simulate_jumps(
        self, horizon: float = 1.0, rng: Seed = None, *, tolerance: float | None = None, cut: float | None = None
    ) -> Jumps:
        """The jumps of one path. `tolerance` and `cut` are as in `simulate`."""
        return simulate_jumps(Series(self.margins, self.copula, horizon, 1, tolerance, cut), None, horizon, rng)
