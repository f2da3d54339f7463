"""A clock of several components, whose jumps are coupled by a Lévy copula."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from levycore.model.copulas.copula import LevyCopula
from levycore.model.copulas.families import Independence
from levycore.model.copulas.two_sided import TwoSidedClayton
from levycore.model.laws.brownian_transform import Motions
from levycore.model.laws.clock_transform import law_of_clocks
from levycore.model.laws.contributions import Holdings
from levycore.model.laws.law import Law
from levycore.model.laws.portfolio import (
    Weights,
    held_components,
    variance_of,
)
from levycore.model.laws.shared_jumps import (
    Arguments,
    Exponents,
    checked_exponent,
    checked_points,
    checked_transform,
    in_batches,
    less_shared,
    shared_by_pair,
)
from levycore.model.margins.layer import Layer
from levycore.model.margins.margin import Margin, require_transform
from levycore.model.numerics import Array, Seed, require_positive
from levycore.model.processes.levy_measure import Orthant, product_moment
from levycore.model.processes.names import checked_names, checked_weights, in_order, points_in_order
from levycore.model.processes.series import Series
from levycore.model.processes.simulation import Jumps, Paths, simulate_grid, simulate_jumps
from levycore.model.processes.sums import Summand


def require_pair(margins: Sequence[Margin], what: str) -> None:
    if len(margins) == 2:
        return
    message = f"{what} needs a clock of two components, and this one has {len(margins)}"
    if len(margins) > 2:
        message += ". Choose two with .select([i, j])"
    raise ValueError(message)


def shared_exponent(margins: Sequence[Margin], copula: LevyCopula, s: Array) -> Array:
    """What a pair's common jumps take off its Laplace exponent, for each row of s.

    It is ∫ (1 − exp(−s₁x))(1 − exp(−s₂y)) ν(dx, dy).
    """
    return shared_by_pair(margins, copula, Arguments.of_a_clock(s))


def _checked_margins(given: Sequence[Margin] | Margin) -> tuple[Margin, ...]:
    margins = (given,) if isinstance(given, Margin) else tuple(given)
    if not margins or not all(isinstance(margin, Margin) for margin in margins):
        raise ValueError(
            "margins must be one or more margins, such as CompoundPoisson(25, Exponential(0.3))"
        )
    return margins


def _checked_copula(copula: LevyCopula | None, count: int) -> LevyCopula:
    if copula is None and count == 1:
        return Independence()
    if not isinstance(copula, LevyCopula):
        message = f"copula must be a Lévy copula such as Clayton(2.0), not {copula!r}"
        if isinstance(copula, TwoSidedClayton):
            message += ". A clock only rises: jumps of either sign make a LevyProcess"
        raise TypeError(message)
    for _, part in copula.parts():
        part.require_components(count)
    return copula


def component_numbers(components: Sequence[int], count: int) -> list[int]:
    """Distinct components as numbers from 0. A negative one counts from the end, as in a list."""
    numbers = []
    for component in map(operator.index, components):
        if not -count <= component < count:
            raise IndexError(f"there is no component {component}: they are 0 to {count - 1}")
        numbers.append(component + count if component < 0 else component)
    if len(set(numbers)) < len(numbers):
        raise ValueError(f"choose distinct components, not {numbers}")
    return numbers


@dataclass(frozen=True)
class Subordinator(Summand):
    """The clock T: a Lévy process whose components never fall, which stands for business time.

    Component k has a margin, with a drift bₖ and a tail integral Uₖ(x), the rate of its jumps
    larger than x. The Lévy copula F joins the margins into one Lévy measure ν, and so says how
    often components jump at once (a common jump) and how the sizes then depend on each other:

        ν(x₁ > a₁, …, xₙ > aₙ) = F(U₁(a₁), …, Uₙ(aₙ))
        E exp(−s·T(t)) = exp(−t·ψ(s))
        ψ(s) = s·b + ∫ (1 − exp(−s·x)) ν(dx)

    Independent clocks add up to a `Sum`, as in `shared + own`.

    Args:
        margins: A margin for each component, or a single margin.
        copula: The Lévy copula of the components' jumps. A single component needs none.
        names: The components' names. Weights and other arguments with labels are then matched to
            them.

    References:
        Kallsen, J. and Tankov, P. (2006). Characterization of dependence of multidimensional Lévy
            processes using Lévy copulas. Journal of Multivariate Analysis 97, 1551–1572.
        Cont, R. and Tankov, P. (2004). Financial Modelling with Jump Processes. Chapman &
            Hall/CRC. Algorithm 6.13 is the series that simulates two components.
        Panov, V. and Sirotkin, I. (2015). Series representations for bivariate time-changed Lévy
            models. arXiv:1503.02214. Section 2.

    Example:
        >>> margin = lc.CompoundPoisson(10.0, lc.Exponential(0.5))
        >>> round(lc.Subordinator([margin, margin], lc.Clayton(1.0)).common_rate, 9)
        5.0
    """

    margins: Sequence[Margin]
    copula: LevyCopula
    names: tuple[str, ...] = field(default=(), compare=False, repr=False)

    def __init__(
        self,
        margins: Sequence[Margin] | Margin,
        copula: LevyCopula | None = None,
        names: Sequence[str] = (),
    ) -> None:
        names = tuple(map(str, names))
        if names:
            margins = in_order(margins, names, len(names), "margins")
        margins = _checked_margins(margins)
        copula = _checked_copula(copula, len(margins))
        object.__setattr__(self, "margins", margins)
        object.__setattr__(self, "copula", copula)
        object.__setattr__(self, "names", checked_names(names, len(margins)))

    def select(self, components: Sequence[int]) -> "Subordinator":
        """The clock of these components, which are numbered from 0."""
        chosen = component_numbers(components, len(self.margins))
        margins = [self.margins[k] for k in chosen]
        names = [self.names[k] for k in chosen] if self.names else []
        return Subordinator(margins, self.copula.select(chosen), names)

    @property
    def common_rate(self) -> float:
        """The rate of a pair's common jumps: F(λ₁, λ₂), for the margins' rates of jumps λ."""
        require_pair(self.margins, "common_rate")
        first, second = self.margins
        return self.copula.common_rate(first.jump_rate, second.jump_rate)

    def mean(self, t: float = 1.0) -> Array:
        """Each component's mean at the time t: t·(b + ∫ x ν(dx))."""
        return require_positive("t", t) * np.array([margin.cumulant(1) for margin in self.margins])

    def variance(self, t: float = 1.0) -> Array:
        """Each component's variance at the time t: t·∫ x² ν(dx)."""
        return require_positive("t", t) * np.array([margin.cumulant(2) for margin in self.margins])

    def covariance(self, t: float = 1.0) -> Array:
        """The covariance matrix of T(t): t·∫ xᵢxⱼ ν(dx). NaN for a component with no variance."""
        variances = self.variance()
        matrix = np.diag(variances)
        for i, j in combinations(range(len(self.margins)), 2):
            covariance = np.nan
            if np.isfinite(variances[i] + variances[j]):
                pair = [self.margins[i], self.margins[j]]
                covariance = product_moment(pair, self.copula.pair(i, j), 1)
            matrix[i, j] = matrix[j, i] = covariance
        return require_positive("t", t) * matrix

    def _exponents(self, s: Array) -> Exponents:
        """The Laplace exponent at each row of s, with its sampling error."""

        def without_common_jumps(batch: slice) -> Array:
            columns = s[batch].T
            own = [margin.laplace_exponent(column) for margin, column in zip(self.margins, columns)]
            return np.sum(own, axis=0)

        independent = in_batches(without_common_jumps, len(s))
        if not isinstance(self.copula, Independence):
            require_transform(self.margins, s)
        return less_shared(independent, self.margins, self.copula, Arguments.of_a_clock(s))

    def laplace_exponent(self, s: ArrayLike) -> Array:
        """The Laplace exponent ψ(s) = −log E exp(−s·T(1)).

        It takes one s or an array, with components along its last axis. One component takes plain
        numbers. The entries may be complex, and an s at which that mean may be infinite is refused.

        Where two entries are not 0, their common jumps are integrated by quadrature. Where more
        are, fixed quasi-random jumps stand for them, and an `AccuracyWarning` says if the result
        misses three digits. All the arguments of a call share those jumps, so give them together.
        """
        count = len(self.margins)
        points = checked_points(points_in_order(s, self.names, count, "s"), count)
        return points.shaped(checked_exponent(self._exponents(points.rows)))

    def characteristic_function(self, z: ArrayLike, t: float = 1.0) -> Array:
        """The characteristic function E exp(i z·T(t)).

        It takes one z or an array, with components along its last axis. One component takes plain
        numbers, and the entries may be complex. It is computed as `laplace_exponent` is, and warns
        where quasi-random jumps leave an error above 0.001.
        """
        count = len(self.margins)
        z = points_in_order(z, self.names, count, "z")
        t = require_positive("t", t)
        points = checked_points(-1j * np.asarray(z), count)
        return checked_transform(points, self._exponents(points.rows), t)

    def _weights(self, weights: Weights) -> Array:
        return checked_weights(weights, self.names, len(self.margins))

    def _holdings(self, weights: Array) -> list[Holdings]:
        held, w = held_components(weights)
        part = self.select(held)
        zeros = np.zeros(w.size)
        as_motions = Motions(part.margins, part.copula, np.ones(w.size), zeros, np.eye(w.size))
        return [Holdings(held, w, as_motions, zeros)]

    def law(self, t: float = 1.0, weights: Weights = None) -> Law:
        """The law of w·T(t). With weights of 1, that is an actuary's total loss over the time t.

        Args:
            t: The time, in the units of the margins' rates.
            weights: One for each component, of any sign, in order or by name. One component needs
                none.
        """
        t = require_positive("t", t)
        held, w = held_components(self._weights(weights))
        part = self.select(held)
        variance = partial(variance_of, w, partial(part.covariance, t))
        return law_of_clocks(part.margins, part.copula, w, t, variance)

    def layer(
        self, attachment: float, limit: float = np.inf, weights: Weights = None
    ) -> "Subordinator":
        """The clock of one component whose jumps are each event's loss to a layer of reinsurance.

        An event is a jump x, and its loss is min(max(w·x − attachment, 0), limit). A drift has no
        events, so it is left out. The law of a year's losses has an atom at each multiple of the
        limit. A layer that no event reaches is a clock that stays at 0.

        Args:
            attachment: The part of each event's total that the layer does not pay.
            limit: The most that it pays for one event. The default is no limit.
            weights: Each component's share in the total, 0 or more, in order or by name. One
                component needs none.
        """
        held, w = held_components(self._weights(weights))
        part = self.select(held)
        margin = Layer(part.margins, part.copula, w.tolist(), attachment, limit)
        margin._warn_if_inaccurate()
        return Subordinator(margin)

    def _series(
        self, horizon: float, steps: int, tolerance: float | None, cut: float | None
    ) -> Series:
        upward = Orthant(1.0, (1,) * len(self.margins), self.margins, self.copula)
        return Series(self.margins, [upward], horizon, steps, tolerance, cut)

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
        """Simulate paths on a grid of `steps` equal steps. Exact for compound Poisson margins.

        Args:
            horizon: The length of each path, in the unit of the margins' rates.
            steps: The number of steps in each path.
            paths: The number of paths.
            rng: A seed or a generator.
            tolerance: For infinite activity, the root-mean-square error allowed in each clock at
                the horizon. The default is a thousandth of that clock's standard deviation, or
                less if that is needed to keep 20 jumps in each step.
            cut: Use the paper's series, truncated at this level r, in place of the exact form.
            threads: Changes the speed, never the result.
        """
        series = self._series(horizon, steps, tolerance, cut)
        return simulate_grid(series, None, horizon, steps, paths, rng, threads)

    def simulate_jumps(
        self,
        horizon: float = 1.0,
        rng: Seed = None,
        *,
        tolerance: float | None = None,
        cut: float | None = None,
    ) -> Jumps:
        """Simulate the jumps of one path. `tolerance` and `cut` are as in `simulate`."""
        series = self._series(horizon, 1, tolerance, cut)
        return simulate_jumps(series, None, horizon, rng)
