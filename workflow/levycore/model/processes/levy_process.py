"""Two real-valued Lévy processes, whose own jumps are coupled by a two-sided Lévy copula."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from levycore.extras import plots
from levycore.model.copulas.two_sided import TwoSidedClayton
from levycore.model.laws.law import Law
from levycore.model.laws.portfolio import Weights, held_components, variance_of
from levycore.model.laws.signed_sum import law_of_signed_pair
from levycore.model.margins.signed_margin import SignedMargin, martingale_locations
from levycore.model.numerics import Array, Seed, require_positive
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.model.processes.levy_measure import Orthant, integrate_common_jumps, product_moment
from levycore.model.processes.names import checked_names, checked_rates, checked_weights, in_order
from levycore.model.processes.series import MOST_CORRELATION_LOST, Series, warn_of_lost_correlation
from levycore.model.processes.simulation import Jumps, Paths, simulate_grid, simulate_jumps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Sample = TypeVar("Sample", Paths, Jumps)

# The covariance of the jumps that are cut is the difference of two integrals of this accuracy.
CUT_TOLERANCE = 1e-5
# Without a variance, both damp the jumps beyond this many times the smallest that is kept.
DAMPED_BEYOND = 100
# A simulation warns if the cut adds this share to the variance of the closest hedge. It advises
# this share of the tolerance that seems to be just enough.
MOST_ADDED_TO_A_HEDGE = 0.05
SAFE_SHARE = 0.5
# By default, a plot shows the time in which a clock has this many jumps beyond its typical level.
JUMPS_IN_A_PLOT = 500


def _checked_margins(given: Any) -> tuple[TimeChangedBrownian, ...]:
    margins = tuple(given) if np.iterable(given) else (given,)
    for margin in margins:
        if not (isinstance(margin, TimeChangedBrownian) and len(margin.mu) == 1):
            raise TypeError(
                "each margin must be a TimeChangedBrownian of one component, such as "
                "TimeChangedBrownian(GammaProcess(5, 5), -0.1, 0.2). Take those of a larger model "
                f"with .select([0]) and .select([1]). This is not one: {margin!r}"
            )
        if not margin.clock.margins[0].jump_rate:
            raise ValueError("a margin whose clock never jumps has nothing to couple")
    if len(margins) != 2:
        raise ValueError(
            f"a LevyProcess has exactly two components, not {len(margins)}. For any other number, "
            "run a TimeChangedBrownian on a clock that has them all"
        )
    return margins


def _without_clock(sample: Sample) -> Sample:
    return replace(sample, clock=np.broadcast_to(np.nan, sample.values.shape))


@dataclass(frozen=True)
class LevyProcess:
    """Two Lévy processes on the real line, whose jumps are coupled by a two-sided Lévy copula F.

    A margin's tail integral U(x) is the rate of its jumps above x > 0, and minus the rate of those
    below x < 0. The rate of common jumps that are beyond x and beyond y, away from 0, is

        |F(U₁(x), U₂(y))|

    Here F couples the jumps of X themselves, where a `TimeChangedBrownian` couples those of its
    clocks. Each component keeps the law of its margin. A margin whose clock has a drift has a
    Brownian part too. A Lévy copula says nothing of those, and the two are independent.

    Args:
        margins: Two `TimeChangedBrownian` of one component each, such as variance gamma processes.
        copula: A `TwoSidedClayton`.
        names: The components' names, to which arguments with labels are matched. The default is
            the margins' own, or their keys if they are a dict.

    References:
        Kallsen, J. and Tankov, P. (2006). Characterization of dependence of multidimensional Lévy
            processes using Lévy copulas. Journal of Multivariate Analysis 97, 1551–1572.
        Panov, V. and Sirotkin, I. (2015). Series representations for bivariate time-changed Lévy
            models. arXiv:1503.02214. Section 2.

    Example:
        >>> vg = [lc.TimeChangedBrownian(lc.GammaProcess(100, 100), -0.1, s) for s in (0.3, 0.25)]
        >>> pair = lc.LevyProcess(vg, lc.TwoSidedClayton(delta=10, eta=0.75))
        >>> print(f"{pair.covariance()[0, 1] / np.sqrt(pair.variance().prod()):.3f}")
        0.498
    """

    margins: Sequence[TimeChangedBrownian]
    copula: TwoSidedClayton
    names: Sequence[str] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        names = tuple(map(str, self.names))
        if not names and isinstance(self.margins, Mapping):
            names = tuple(map(str, self.margins))
        given = in_order(self.margins, names, len(names), "margins") if names else self.margins
        margins = _checked_margins(given)
        if not isinstance(self.copula, TwoSidedClayton):
            raise TypeError(
                "jumps of either sign need a two-sided copula, such as TwoSidedClayton(delta=2.0, "
                f"eta=0.75), not {self.copula!r}"
            )
        own_names = margins[0].clock.names + margins[1].clock.names
        if not names and len(set(own_names)) == 2:
            names = own_names
        object.__setattr__(self, "margins", margins)
        object.__setattr__(self, "names", checked_names(names, 2))

    def __getstate__(self) -> dict[str, Any]:
        """The state to pickle, without the tables, which are internal."""
        return {"margins": self.margins, "copula": self.copula, "names": self.names}

    @cached_property
    def _signed_margins(self) -> list[SignedMargin]:
        return [margin._signed_margins[0] for margin in self.margins]

    @cached_property
    def _quadrants(self) -> list[Orthant]:
        return self.copula._quadrants(*self._signed_margins)

    def cumulant(self, order: int, t: float = 1.0) -> Array:
        """Each component's cumulant of X(t), of order 1 to 4."""
        return np.concatenate([margin.cumulant(order, t) for margin in self.margins])

    def mean(self, t: float = 1.0) -> Array:
        """Each component's mean at the time t."""
        return self.cumulant(1, t)

    def variance(self, t: float = 1.0) -> Array:
        """Each component's variance at the time t."""
        return self.cumulant(2, t)

    def covariance(self, t: float = 1.0) -> Array:
        """The covariance matrix of X(t), with t·∫ xy ν(dx, dy) off the diagonal.

        That is NaN if a component has no variance.
        """
        first, second = self.variance(t)
        shared = np.nan
        if np.isfinite(first + second):
            shared = t * sum(
                share * np.prod(signs) * product_moment(sides, copula, 1)
                for share, signs, sides, copula in self._quadrants
            )
        return np.array([[first, shared], [shared, second]])

    def law(self, t: float = 1.0, weights: Weights = None) -> Law:
        """The law of w·X(t): the return of a portfolio over the time t.

        Args:
            t: The time, in the units of the margins' rates.
            weights: One for each component, of any sign, in order or by name.
        """
        t = require_positive("t", t)
        held, w = held_components(checked_weights(weights, self.names, 2))
        alone = [self.margins[k].law(t, weight) for k, weight in zip(held, w)]
        if len(alone) == 1:
            return alone[0]
        scale = max(1 / law._transform.frequency for law in alone)
        variance = partial(variance_of, w, partial(self.covariance, t))
        return law_of_signed_pair(self._signed_margins, self._quadrants, w, t, scale, variance)

    def risk_neutral(self, rate: Weights) -> "LevyProcess":
        """The process with each `location` set so that exp(X(t) − rate·t) is a martingale.

        Each margin is as `TimeChangedBrownian.risk_neutral` makes it. The jumps and their copula
        stay as they are, which is one choice among many.
        """
        rates = checked_rates(rate, self.names, 2)
        locations = rates + martingale_locations(self._signed_margins, self.names)
        margins = [replace(one, location=new) for one, new in zip(self.margins, locations)]
        return replace(self, margins=margins)

    def _series(self, horizon: float, steps: int, tolerance: float | None) -> Series:
        return Series(self._signed_margins, self._quadrants, horizon, steps, tolerance)

    def _covariance_of_cut(self, series: Series) -> float:
        """The covariance of the jumps that are cut: what the series lacks of ∫ xy ν(dx, dy)."""
        has_variance = np.isfinite(self.variance().sum())
        damped_beyond = DAMPED_BEYOND * max(series.truncation.smallest_jump)

        def weighted_sum(x: Array, y: Array, rates: Array) -> Array:
            if not has_variance:
                rates = rates / (1 + x / damped_beyond) / (1 + y / damped_beyond)
            return (x * y) @ rates

        total = 0.0
        for (share, signs, sides, copula), drawn in zip(self._quadrants, series.by_orthant):
            whole = integrate_common_jumps(sides, copula, weighted_sum, None, CUT_TOLERANCE)
            kept = integrate_common_jumps(sides, copula, weighted_sum, drawn.tops, CUT_TOLERANCE)
            total += share * np.prod(signs) * float(whole - kept)
        return total

    def _diffusion(self, series: Series, horizon: float) -> Array:
        """The covariance of the margins' Brownian parts, and of the one that stands for the cut.

        It has the covariance of the jumps that are cut, as far as two such variances can hold it.
        """
        of_cut = np.square(series.truncation.rms_error) / horizon
        matrix = np.diag(of_cut + [margin.diffusion for margin in self._signed_margins])
        if of_cut.any():
            wanted = self._covariance_of_cut(series)
            possible = np.sqrt(matrix[0, 0] * matrix[1, 1])
            matrix[0, 1] = matrix[1, 0] = np.clip(wanted, -possible, possible)
            self._check_correlation(series, abs(wanted - matrix[0, 1]))
        return matrix

    def _check_correlation(self, series: Series, lost_covariance: float) -> None:
        """Warn if cutting small jumps loses too much of the correlation.

        The nearer the correlation is to ±1, the more its loss adds to a hedge's variance.
        """
        deviations = np.sqrt(self.variance().prod())
        if deviations == np.inf:
            return
        lost = lost_covariance / deviations
        correlation = self.covariance()[0, 1] / deviations
        allowed = min(MOST_CORRELATION_LOST, MOST_ADDED_TO_A_HEDGE * abs(1 - abs(correlation)))
        if lost > allowed:
            # The loss falls about as the square of the tolerance.
            least_error = min(error for error in series.truncation.rms_error if error)
            enough = SAFE_SHARE * least_error * np.sqrt(allowed / lost)
            warn_of_lost_correlation(lost, f" to about {enough:.1g}")

    def simulate(
        self,
        horizon: float = 1.0,
        steps: int = 1,
        paths: int = 1,
        rng: Seed = None,
        *,
        tolerance: float | None = None,
        threads: int = 1,
    ) -> Paths:
        """Simulate paths of X on a grid of equal steps. Exact on compound Poisson clocks.

        The paths are in `.values`. Of infinitely many jumps, the smallest are cut. A drift keeps
        their mean, and a Brownian motion their covariance. `tolerance` is their root-mean-square
        sum in each component of X at the horizon. Its default is that of `Subordinator.simulate`,
        whose other arguments these are, but stops at 100 times the rate of a clock's typical jumps.
        A variance gamma margin never needs that many.
        """
        series = self._series(horizon, steps, tolerance)
        diffusion = self._diffusion(series, horizon)
        found = simulate_grid(series, None, horizon, steps, paths, rng, threads, diffusion)
        return _without_clock(found)

    def simulate_jumps(
        self, horizon: float = 1.0, rng: Seed = None, *, tolerance: float | None = None
    ) -> Jumps:
        """Simulate the jumps of one path, in `.values`. `tolerance` is as in `simulate`."""
        series = self._series(horizon, 1, tolerance)
        return _without_clock(simulate_jumps(series, None, horizon, rng))

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        horizon: float | None = None,
        rng: Seed = None,
        tolerance: float | None = None,
    ) -> "Axes":
        """Draw the simulated jumps of one path as points, on the axes `ax` or on new ones.

        The default `horizon` shows some hundreds of typical jumps. Returns the axes.
        """
        draw = plots().plot_joint_jumps
        if horizon is None:
            typical_level = max(margin.clock.typical_level for margin in self._signed_margins)
            horizon = float(f"{JUMPS_IN_A_PLOT / typical_level:.1g}")
        jumps = self.simulate_jumps(horizon, rng, tolerance=tolerance)
        title = f"δ = {self.copula.delta:g}, η = {self.copula.eta:g}"
        title += f"\nSimulated jumps in a time of {horizon:g}"
        return draw(jumps.values, self.names, title, ax)
