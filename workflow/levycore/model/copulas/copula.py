"""The interface of a positive Lévy copula."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from levycore.extras import plots
from levycore.model.family import Family
from levycore.model.numerics import Array, bisect, log1mexp, log_uniform, require_positive

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Searches keep |ln(v/u)| below this. A double overflows just beyond exp(709).
LOG_RATIO_RANGE = 700.0

# F(u, u) counts as unbounded if it still grows by this share between these two levels.
HIGH_LEVEL = 1e50
HIGHER_LEVEL = 1e100
LEAST_GROWTH = 1e-9

# The limit of F(u, v)/u as v grows is followed through these values of ln(v/u).
LIMIT_DISTANCES = (30.0, 100.0, LOG_RATIO_RANGE, 1e4, 1e6, 1e8)
# The ratio has converged when a step raises it by less than this share.
LIMIT_TOLERANCE = 1e-13
# The ratio cannot exceed 1. Beyond this much more, the formula has overflowed.
OVERFLOW_EXCESS = 1e-7
# A limit this near to 1 is taken as 1.
WHOLE_TOLERANCE = 1e-11


def _checked_levels(u: ArrayLike, v: ArrayLike) -> tuple[Array, Array]:
    """Both tail levels, checked, as arrays of one shape."""
    first, second = np.broadcast_arrays(np.asarray(u, float), np.asarray(v, float))
    if not (np.all(first >= 0) and np.all(second >= 0)):
        raise ValueError("the arguments of a positive Lévy copula must be 0 or more, and not NaN")
    return first, second


def _is_interior(level: Array) -> Array:
    return (level > 0) & (level < np.inf)


def _finite_log(level: Array) -> Array:
    """log(level), with a harmless stand-in at 0 and infinity, where the caller has the answer."""
    return np.log(np.where(_is_interior(level), level, 1.0))


def _require_interior(*levels: Array) -> None:
    if not all(np.all(_is_interior(level)) for level in levels):
        raise ValueError("this function needs levels that are positive and finite")


@dataclass(frozen=True)
class LevyCopula(Family, ABC):
    """A positive Lévy copula F: the dependence between the jumps of a clock's components.

    A component's tail integral U(x) is the rate of its jumps larger than x. We call u = U(x) the
    tail level of a jump of size x, so a large jump has a low level. A common jump is one that both
    components make at once. By Sklar's theorem for Lévy copulas, the rate of common jumps larger
    than x in the first component and larger than y in the second is

        U(x, y) = F(U₁(x), U₂(y))

    The tail-dependence coefficient at the level u is

        F(u, u)/u

    Of one component's jumps with a tail level below u, it is the share that come with such a jump
    of the other. It is 0 for independence and 1 for complete dependence. A homogeneous copula, one
    with F(ku, kv) = k·F(u, v), has the same coefficient at every level: `copula(1, 1)`.

    A family gives the `*_in_logs` formulas, which take and return logarithms, because powers of
    the levels overflow. One that is not symmetric also gives `swapped`.

    References:
        Kallsen, J. and Tankov, P. (2006). Characterization of dependence of multidimensional Lévy
            processes using Lévy copulas. Journal of Multivariate Analysis 97, 1551–1572.
        Cont, R. and Tankov, P. (2004). Financial Modelling with Jump Processes. Chapman & Hall/CRC.

    Example:
        >>> copula = lc.LevyCopula.named("clayton")(delta=1.0)
        >>> print(f"{copula(2.0, 3.0):.2f} {copula.conditional(2.0, 3.0):.2f}")
        1.20 0.36
    """

    homogeneous: ClassVar[bool] = True
    max_dimension: ClassVar[float] = 2

    @abstractmethod
    def value_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the copula, log F."""

    @abstractmethod
    def conditional_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the conditional distribution function, log ∂F/∂u."""

    def complement_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the conditional survival function, log(1 − ∂F/∂u)."""
        return log1mexp(self.conditional_in_logs(log_u, log_v))

    def density_in_logs(self, log_u: Array, log_v: Array) -> Array:
        """The log of the copula's density, log ∂²F/∂u∂v."""
        raise ValueError(f"{type(self).__name__} has no density")

    def inverse_in_logs(self, log_u: Array, log_p: Array) -> Array:
        """The log of the conditional quantile: the least v with ∂F/∂u ≥ p.

        Families with a closed form override this.
        """
        lowest = log_u - LOG_RATIO_RANGE
        highest = log_u + LOG_RATIO_RANGE

        def reaches_p(log_v: Array) -> Array:
            return self.conditional_in_logs(log_u, log_v) >= log_p

        log_v = bisect(reaches_p, lowest, highest)
        # Where no level reaches p, the second component does not jump.
        return np.where(log_v < highest, log_v, np.inf)

    def draw_partners(self, log_u: Array, count: int, rng: np.random.Generator) -> list[Array]:
        """Draws of the log levels of `count` other components, given the first one's."""
        return [self.inverse_in_logs(log_u, log_uniform(rng, log_u.size))]

    @property
    def has_density(self) -> bool:
        """Whether common jumps have a density, which a likelihood needs."""
        return type(self).density_in_logs is not LevyCopula.density_in_logs

    def swapped(self) -> "LevyCopula":
        """The copula (u, v) ↦ F(v, u)."""
        return self

    def select(self, components: Sequence[int]) -> "LevyCopula":
        """The copula of these components, in this order. They are numbered from 0."""
        if len(components) == 2 and components[0] > components[1]:
            return self.swapped()
        return self

    def pair(self, first: int, second: int) -> "LevyCopula":
        """The copula of two components, which are numbered from 0."""
        return self.select([first, second])

    def require_components(self, count: int) -> None:
        if count > self.max_dimension:
            raise ValueError(
                f"{self} couples two components only; Clayton and NestedClayton couple any number"
            )

    def parts(self) -> list[tuple[float, "LevyCopula"]]:
        """Weighted copulas that add up to this one, none of them a mixture."""
        return [(1.0, self)]

    def __call__(self, u: ArrayLike, v: ArrayLike) -> Array:
        """The copula's value F(u, v), for levels from 0 to infinity."""
        u, v = _checked_levels(u, v)
        inside = np.exp(self.value_in_logs(_finite_log(u), _finite_log(v)))
        # Every Lévy copula has F(u, 0) = 0 and F(u, ∞) = u.
        smaller = np.minimum(u, v)
        on_edge = (smaller == 0) | (np.maximum(u, v) == np.inf)
        return np.where(on_edge, smaller, inside)[()]

    def common_rate(self, first: float, second: float) -> float:
        """The rate of common jumps of two margins with these rates of jumps, which may be infinite.

        It is F's limit, and so leaves out any mass at infinity, which stands for single jumps.
        """
        smaller = min(first, second)
        if smaller == 0 or max(first, second) < np.inf:
            return float(self(first, second))
        if smaller == np.inf:
            # A homogeneous F grows without bound unless it is 0. Another may level off.
            high = float(self(HIGH_LEVEL, HIGH_LEVEL))
            higher = float(self(HIGHER_LEVEL, HIGHER_LEVEL))
            still_grows = higher > high * (1 + LEAST_GROWTH)
            return np.inf if still_grows else higher
        limits = [weight * part._at_infinity(first, second) for weight, part in self.parts()]
        return float(sum(limits))

    def _at_infinity(self, first: float, second: float) -> float:
        """F's limit where one level is infinite: a share of the other level.

        Weak dependence nears it so slowly that only logs reach it.
        """
        finite_level = min(first, second)
        log_finite = np.log(finite_level)
        log_levels = np.log([[first], [second]])
        share = 0.0
        for distance in LIMIT_DISTANCES:
            log_u, log_v = np.minimum(log_levels, log_finite + distance)
            with np.errstate(all="ignore"):
                log_value = self.value_in_logs(log_u, log_v)[0]
                next_share = float(np.exp(log_value - log_finite))
            still_rises = next_share >= share * (1 + LIMIT_TOLERANCE)
            # A user's formula may overflow this far out.
            is_possible = next_share < 1 + OVERFLOW_EXCESS
            if not (still_rises and is_possible):
                break
            share = next_share
        if share > 1 - WHOLE_TOLERANCE:
            return finite_level
        return finite_level * share

    def conditional(self, u: ArrayLike, v: ArrayLike) -> Array:
        """The conditional distribution function, ∂F/∂u.

        It is the chance that a jump's second level is at most v, given that its first is u.
        """
        u, v = _checked_levels(u, v)
        _require_interior(u)
        inside = np.exp(self.conditional_in_logs(_finite_log(u), _finite_log(v)))
        return np.select([v == 0, v == np.inf], [0.0, 1.0], inside)[()]

    def inverse_conditional(self, u: ArrayLike, p: ArrayLike) -> Array:
        """The conditional quantile: the v at which `conditional(u, v)` reaches p.

        It is the paper's h*, fed with a uniform draw.
        """
        u, p = _checked_levels(u, p)
        _require_interior(u)
        if np.any(p > 1):
            raise ValueError("p is a probability, and must not exceed 1")
        with np.errstate(over="ignore", divide="ignore"):
            v = np.exp(self.inverse_in_logs(_finite_log(u), _finite_log(p)))
        return np.where(p == 0, 0.0, v)[()]

    def log_density(self, u: ArrayLike, v: ArrayLike) -> Array:
        """The log of the copula's density, log ∂²F/∂u∂v."""
        u, v = _checked_levels(u, v)
        _require_interior(u, v)
        return self.density_in_logs(_finite_log(u), _finite_log(v))[()]

    def plot(self, ax: "Axes | None" = None, *, top: float = 10.0) -> "Axes":
        """Draw F's contours, for levels up to `top`, on the matplotlib axes `ax` or on new ones.

        Returns the axes.
        """
        return plots().plot_copula(self, require_positive("top", top), ax)
