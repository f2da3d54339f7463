"""The law of one component or of a portfolio, with its quantiles and expected shortfall."""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from levycore.extras import plots
from levycore.model.laws import cells
from levycore.model.laws.inversion import (
    DEGENERATE,
    MOST_PANELS,
    TOLERANCE,
    Inversion,
    Transform,
    Values,
)
from levycore.model.laws.levels import as_levels, is_lower, shortfall_levels, tails_of
from levycore.model.laws.oscillatory import (
    PanelValues,
    bisect_panels,
    gauss_nodes,
    legendre_coefficients,
    truncation_error,
)
from levycore.model.numerics import (
    FOUR_DIGITS,
    AccuracyWarning,
    Array,
    require_positive,
    warn_the_user,
)
from levycore.model.quadrature import tanh_sinh_rule

# A probability may be off by this much without a warning,
ABSOLUTE_ERROR = 1e-6
# and the tail beyond a quantile by this share of itself.
RELATIVE_ERROR = 1e-3
# The rounding error of a probability.
ROUNDING = 1e-14
# Below this, on the law's own scale, a density has fewer than three digits.
LEAST_DENSITY = 1e-9

# The search for a quantile ends when it misses by this share of the tail, or when its bracket is
# this share of the quantile.
TAIL_TOLERANCE = 1e-10
BRACKET_TOLERANCE = 1e-12
ROOT_STEPS = 80
# It starts from a table at these distances from the centre, on the law's own scale,
TABLE_DISTANCES = np.sinh(np.concatenate([np.arange(0.5, 5, 0.5), np.geomspace(5, 300, 12)]))
# and at points that near 0 by this step in logs.
TABLE_LOG_STEP = 4.0

# The quadratures of a tail: toward an end of the support, and outward as far as this probability.
STEP_TOWARD_ZERO = 1 / 16
OUTWARD_NODES = 200
FARTHEST_TAIL = 1e-8
# `rvs` interpolates between quantiles at this many normal scores to a unit.
SCORE_STEPS = 200


class _Quantiles(NamedTuple):
    """The quantiles y at some levels, the law's values there, and the tails' relative errors."""

    levels: Array
    y: Array
    values: Values
    errors: Array


def _middle(low: Array, high: Array) -> Array:
    """The midpoint of a bracket: geometric if its ends have one sign, as they may be far apart."""
    geometric = np.sign(low) * np.sqrt(np.abs(low)) * np.sqrt(np.abs(high))
    return np.where(low * high > 0, geometric, (low + high) / 2)


def _warn_of_premiums(premiums: Array, errors: Array) -> None:
    imprecise = errors[~(errors <= FOUR_DIGITS * premiums)]
    if imprecise.size:
        message = (
            "a premium this far out has fewer than four digits: it may be off by "
            f"{imprecise.max():.0e}"
        )
        warn_the_user(message, AccuracyWarning)


def bars_from(start: str, horizon: int) -> str:
    return f"the bar at {start}" if horizon == 1 else f"the {horizon:,} bars from {start}"


def described(law: Any) -> str:
    """What follows the class's name in the `repr` of a law."""
    low, median, high = law.ppf([0.01, 0.5, 0.99])
    bar = ""
    if law.time is not None:
        bar = f" for {bars_from(f'{law.time:%Y-%m-%d %H:%M %Z}', law.horizon)},"
    return f"{bar} with median {median:.4g}, and 1% and 99% quantiles {low:.4g} and {high:.4g}"


class Law:
    """The law of a weighted sum Y of a model's components, as `model.law(t, weights)` returns it.

    Its methods take a number or an array, like those of scipy's laws. They invert Y's
    characteristic function φ, with integrals over z > 0, and need no simulation. At a point y that
    is not an atom, and for the quantile q at a level p,

        cdf(y) = 1/2 − 1/π ∫ Im(φ(z)·exp(−izy))/z dz
        expected_shortfall(p) = q − E max(q − Y, 0)/p          for p ≤ 1/2
        expected_shortfall(p) = q + E max(Y − q, 0)/(1 − p)    for p > 1/2
        stop_loss(k) = (E|Y − k| + E Y − k)/2

    They raise an `AccuracyWarning` where the inversion cannot reach about four digits. For three
    dependent components or more, and for three Brownian motions or more, the Lévy measure is
    tabulated from fixed quasi-random points. The result is then repeatable, and warns where it
    misses three digits.

    Attributes:
        atom: The probability of no jump at all, which only a compound Poisson law has. That of a
            layer has further atoms, at the multiples of its limit.
        atom_at: Where that probability lies: 0, or the drift over the time t.
        time, after_closure: For a forecast, the start of its first bar, and whether that follows a
            closure. Otherwise None.
        horizon: The number of a forecast's bars.

    References:
        Gil-Pelaez, J. (1951). Note on the inversion theorem. Biometrika 38, 481–482.
        Filon, L. N. G. (1928). On a quadrature formula for trigonometric integrals. Proceedings of
            the Royal Society of Edinburgh 49, 38–47.
        Acerbi, C. and Tasche, D. (2002). On the coherence of expected shortfall. Journal of
            Banking & Finance 26, 1487–1503.

    Example:
        >>> law = lc.Subordinator(lc.CompoundPoisson(2.0, lc.Exponential(1.0))).law(t=1.0)
        >>> print(f"{law.atom:.4f} {law.ppf(0.99):.4f} {law.expected_shortfall(0.99):.4f}")
        0.1353 8.6226 10.1719
    """

    time: Any = None
    after_closure: bool | None = None
    horizon = 1

    def __init__(
        self, transform: Transform, shift: float, sign: int, variance: Callable[[], float]
    ) -> None:
        # The law is that of `shift` plus the transform's variable. Private methods work on that
        # variable, y, which keeps its digits near 0, where the law may be singular. `sign` is 1 if
        # y is never negative, −1 if it is never positive, and otherwise 0.
        self.atom = transform.atom
        self.atom_at = shift
        self._variance = variance
        self._transform = transform
        self._atoms = transform.atoms()
        self._sign = sign
        self._lowest = 0.0 if sign > 0 else -np.inf
        self._highest = 0.0 if sign < 0 else np.inf
        if transform is DEGENERATE:
            self._lowest = self._highest = 0.0
        self._last_quantiles: _Quantiles | None = None

    @cached_property
    def _inversion(self) -> Inversion:
        return Inversion(self._transform)

    @cached_property
    def _missing_mean(self) -> float:
        """The part of the mean that a table of sampled jumps lacks, since it lies too far out.

        It adds to E|Y − y| at every y. If Y has one sign it is known, as E|Y| is then |mean|.
        """
        if not (self._sign and np.isfinite(self._transform.mean)):
            return 0.0
        return abs(self._transform.mean) - float(self._inversion.at(np.zeros(1)).distance[0])

    def _inside_support(self, y: Array) -> Array:
        return (y > self._lowest) & (y < self._highest)

    def _values(self, y: Array) -> Values:
        """The inversion's values, with the exact ones at the ends of the support and beyond."""
        values = self._inversion.at(np.where(np.isfinite(y), y, 0.0))
        missing = np.isnan(y)
        below = (y < self._lowest) | (y == -np.inf)
        above = y >= self._highest
        cdf = np.select(
            [missing, below, above, y == self._lowest],
            [np.nan, 0.0, 1.0, self.atom],
            default=np.clip(values.cdf, 0, 1),
        )
        pdf = np.select([missing, below | above], [np.nan, 0.0], default=np.maximum(values.pdf, 0))
        error = np.where(self._inside_support(y), values.error, 0.0)
        return Values(pdf, cdf, values.distance, error)

    def _at(self, x: ArrayLike) -> Values:
        """The values at a user's points, in their shape, with a warning if they are imprecise."""
        given = np.ravel(np.asarray(x, float))
        # Rounding in the shift must not move a point from an atom to just below it.
        atoms_passed = np.searchsorted(self.atom_at + self._atoms.places, given, side="right")
        last_passed = np.append(-np.inf, self._atoms.places)[atoms_passed]
        values = self._values(np.maximum(given - self.atom_at, last_passed))
        worst = values.error.max(initial=0)
        if not worst <= ABSOLUTE_ERROR:
            message = f"the law's probabilities may be off by {worst:.0e}"
            warnings.warn(message, AccuracyWarning, stacklevel=3)
        return Values(*(field.reshape(np.shape(x))[()] for field in values))

    def pdf(self, x: ArrayLike) -> Array:
        """The density at x. It leaves out the atoms, and so integrates to 1 less their mass."""
        return self._at(x).pdf

    def logpdf(self, x: ArrayLike) -> Array:
        """The log of `pdf`. It warns where the density is too small to have three digits."""
        density = self.pdf(x)
        too_small = density < LEAST_DENSITY * self._inversion.split
        if np.any(too_small & self._inside_support(np.asarray(x, float) - self.atom_at)):
            message = "the density is too small here for its log to be right"
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        with np.errstate(divide="ignore"):
            return np.log(density)

    def cdf(self, x: ArrayLike) -> Array:
        """The distribution function: the probability of x or less."""
        return self._at(x).cdf

    def sf(self, x: ArrayLike) -> Array:
        """The survival function: the probability of more than x."""
        return 1 - self._at(x).cdf

    def mean(self) -> float:
        """The mean: infinite or NaN if there is none."""
        return self.atom_at + self._transform.mean

    def var(self) -> float:
        """The variance: infinite or NaN if there is none."""
        return self._variance()

    def std(self) -> float:
        """The standard deviation."""
        return float(np.sqrt(self.var()))

    def isf(self, q: ArrayLike) -> Array:
        """The inverse survival function: the x that is passed with the probability q."""
        return self.ppf(1 - as_levels(q))

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Array:
        """Random draws of this `size`, by the quantiles of uniform ones.

        `random_state` is a seed or a generator.
        """
        rng = random_state
        if not hasattr(rng, "standard_normal"):
            rng = np.random.default_rng(random_state)
        scores = np.asarray(rng.standard_normal(size))
        steps_below = np.unique(np.floor(scores * SCORE_STEPS))
        nodes = np.union1d(steps_below, steps_below + 1) / SCORE_STEPS
        draws = np.interp(scores, nodes, self._quantiles(special.ndtr(nodes)).y)
        atoms = self._atoms_at(special.ndtr(scores))
        return self.atom_at + np.where(np.isnan(atoms), draws, atoms)[()]

    @cached_property
    def _cdf_at_atoms(self) -> Array:
        return np.maximum.accumulate(self._values(self._atoms.places).cdf)

    def _atoms_at(self, levels: Array) -> Array:
        """The place of the atom that each level lies in, or NaN."""
        places, masses = self._atoms
        first_reaching = np.searchsorted(self._cdf_at_atoms, levels)
        starts = np.append(self._cdf_at_atoms - masses, np.inf)[first_reaching]
        return np.where(levels >= starts, np.append(places, np.nan)[first_reaching], np.nan)

    @cached_property
    def _cdf_table(self) -> tuple[Array, Array]:
        """Points that bracket any quantile, and the distribution function at them.

        They lie around the law's centre, far out, and close to 0.
        """
        scale = 1 / self._inversion.split
        highest_frequency = self._inversion.highest_frequency
        around = self._inversion.centre + scale * np.append(-TABLE_DISTANCES, TABLE_DISTANCES)
        close = np.exp(np.arange(np.log(scale), -np.log(highest_frequency), -TABLE_LOG_STEP))
        points = np.concatenate([around, close, -close, [0.0], self._atoms.places])
        points = np.unique(np.clip(points, self._lowest, self._highest))
        return points, np.maximum.accumulate(self._values(points).cdf)

    def _checked_quantiles(self, levels: Array) -> _Quantiles:
        """The quantiles at levels strictly between 0 and 1, with a warning if they are imprecise.

        The last ones are kept, since a shortfall is usually asked for right after them.
        """
        if self._last_quantiles is None or not np.array_equal(self._last_quantiles.levels, levels):
            self._last_quantiles = self._quantiles(levels.copy())
        errors = self._last_quantiles.errors
        if not np.all(errors <= RELATIVE_ERROR):
            worst = np.argmax(np.nan_to_num(errors, nan=np.inf))
            message = (
                f"the tail beyond the quantile at {levels[worst]:.12g} may be off by "
                f"{errors[worst]:.0e} of itself"
            )
            warnings.warn(message, AccuracyWarning, stacklevel=3)
        return self._last_quantiles

    def _quantiles(self, levels: Array) -> _Quantiles:
        """The quantiles at these levels, by Newton's method inside a bracket.

        A step that would leave the bracket halves it.
        """
        points, cdf = self._cdf_table
        above = np.clip(np.searchsorted(cdf, levels), 1, points.size - 1)
        low = points[above - 1]
        high = points[above]
        atoms = self._atoms_at(levels)
        in_atom = ~np.isnan(atoms)
        interpolated = np.clip(np.interp(levels, cdf, points), low, high)
        y = np.where(in_atom, atoms, interpolated)
        tails = tails_of(levels)
        for _ in range(ROOT_STEPS):
            values = self._values(y)
            residual = np.where(in_atom, 0.0, values.cdf - levels)
            converged = np.abs(residual) <= TAIL_TOLERANCE * tails + ROUNDING
            is_narrow = high - low <= BRACKET_TOLERANCE * np.abs(y)
            if np.all(converged | is_narrow):
                break
            low = np.where(residual < 0, y, low)
            high = np.where(residual > 0, y, high)
            with np.errstate(all="ignore"):
                newton = y - residual / values.pdf
                middle = _middle(low, high)
            proposal = np.where((newton > low) & (newton < high), newton, middle)
            y = np.where(converged, y, proposal)
        errors = np.where(in_atom, 0.0, (values.error + np.abs(residual) + ROUNDING) / tails)
        return _Quantiles(levels, y, values, errors)

    def ppf(self, p: ArrayLike) -> Array:
        """The quantile at the level p: the least x with cdf(x) ≥ p.

        At 0.01, it is the 1% value at risk.
        """
        levels = as_levels(p)
        inside = (levels > 0) & (levels < 1)
        y = np.where(levels == 0, self._lowest, self._highest)
        y[inside] = self._checked_quantiles(levels[inside]).y
        return (self.atom_at + y)[()]

    def expected_shortfall(self, p: ArrayLike) -> Array:
        """The mean beyond the quantile at p: of the lower tail up to p = 0.5, else of the upper.

        It has the sign and the units of `ppf`, so a loss in returns is negative. It is infinite if
        that tail has no mean.
        """
        levels = shortfall_levels(p)
        quantiles = self._checked_quantiles(levels)
        lower = is_lower(levels)
        excess = self._excess(quantiles.y, quantiles.values, lower)
        shortfall = quantiles.y + np.where(lower, -excess / levels, excess / (1 - levels))
        return (self.atom_at + shortfall).reshape(np.shape(p))[()]

    def stop_loss(self, k: ArrayLike, limit: float = np.inf) -> Array:
        """The stop-loss premium E max(Y − k, 0), for all that the total has above the retention k.

        It is infinite if the upper tail has no mean, unless the cover pays no more than a `limit`.
        """
        y = np.ravel(np.asarray(k, float)) - self.atom_at
        if limit != np.inf:
            limit = require_positive("limit", limit)
            return np.reshape([self._limited_premium(one, limit) for one in y], np.shape(k))[()]
        # Beyond the support, either all of the total is covered or none of it.
        with np.errstate(invalid="ignore"):
            premiums = np.where(y >= self._highest, 0.0, self._transform.mean - y)
        inside = self._inside_support(y)
        if inside.any():
            values = self._values(y[inside])
            found = np.maximum(self._excess(y[inside], values, np.zeros(inside.sum(), bool)), 0)
            lengths = np.minimum(self._inversion.spread, self._highest - y[inside])
            errors = (values.error + ROUNDING) * lengths
            errors += ROUNDING * np.abs(y[inside])
            _warn_of_premiums(found, errors)
            premiums[inside] = found
        return premiums.reshape(np.shape(k))[()]

    def _limited_premium(self, y: float, limit: float) -> float:
        """A limited cover's premium: ∫ P(Y > x) dx from y to y + limit, which needs no mean."""
        if not np.isfinite(y):
            return float(limit * (1 - self._values(np.array([y])).cdf[0]))
        points, _ = self._cdf_table
        edges = np.unique(np.clip([*points, -np.inf, np.inf], y, y + limit))
        errors = []

        def sample(low: Array, high: Array) -> PanelValues:
            values = self._values(gauss_nodes(low, high).ravel())
            errors.append(values.error.reshape(low.size, -1).max(axis=1) @ (high - low))
            tails = 1 - values.cdf.reshape(low.size, -1)
            return PanelValues(low, high, tails, truncation_error(tails) * (high - low) / limit)

        panels = bisect_panels(edges, sample, TOLERANCE, MOST_PANELS)
        premium = legendre_coefficients(panels.values)[:, 0] @ (panels.high - panels.low)
        _warn_of_premiums(np.array([premium]), np.array(errors[:1]))
        return float(premium)

    @cached_property
    def _cells(self) -> cells.Cells:
        quantiles = self._quantiles(cells.LEVELS).y
        singular = np.append(self._atoms.places, 0.0)
        singular = singular[(singular > quantiles[0]) & (singular < quantiles[-1])]
        edges = cells.edges_between(np.union1d(quantiles, singular))
        continuous = self._values(edges).cdf - self._atoms.cdf(edges)
        continuous = np.maximum.accumulate(continuous)
        return cells.Cells(edges, continuous, self._atoms, quantiles, (self._lowest, self._highest))

    def expect(self, function: Callable[[Any], Any]) -> float:
        """The expectation E function(Y), for a function of a number or of an array.

        The function may have kinks and steps. The law is known out to tails of 1e-8, and is
        extrapolated from there to 1e-17, with a warning if that matters. A function that grows too
        quickly there to have a mean gives an infinite result, with a warning. What it does further
        out cannot be seen.
        """
        value, error = self._cells.expect(cells.vectorised(function, self.atom_at))
        if not np.isfinite(value):
            message = (
                "this function seems to have no mean: it is not finite, or it grows as quickly as "
                "the law's tail falls"
            )
            warn_the_user(message, AccuracyWarning)
        elif error > FOUR_DIGITS:
            warn_the_user(f"this mean may be off by {error:.0e} of itself", AccuracyWarning)
        return value

    def _excess(self, y: Array, values: Values, lower: Array) -> Array:
        """The partial moments E max(y − Y, 0) for the `lower` tails, and else E max(Y − y, 0).

        Where there is a mean, they are (E|Y − y| ± (y − mean))/2.
        """
        mean = self._transform.mean
        if np.isfinite(mean):
            distance = values.distance + self._missing_mean
            excess = (distance + np.where(lower, y - mean, mean - y)) / 2
        else:
            excess = np.full(y.size, np.inf)
        # Toward an end of the support, the tail is small beside the mean, and is integrated by
        # itself, unless it has the steps of many atoms.
        bounded = np.where(lower, self._lowest, self._highest) == 0
        bounded &= self._atoms.places.size <= 1 or not np.isfinite(mean)
        excess[bounded] = [self._excess_toward_zero(point) for point in y[bounded]]
        # A difference of clocks may lack a mean on one side only.
        infinite_on_other_side = mean == np.where(lower, np.inf, -np.inf)
        for k in np.flatnonzero(~bounded & infinite_on_other_side):
            excess[k] = self._excess_outward(y[k], lower[k])
        return excess

    def _excess_toward_zero(self, y: float) -> float:
        """The integral of the tail's probability, from the end of the support to y."""
        log_shares, weights = tanh_sinh_rule(STEP_TOWARD_ZERO)
        cdf = self._values(y * np.exp(log_shares)).cdf
        tail = cdf if y > 0 else 1 - cdf
        return abs(y) * float(weights @ tail)

    def _excess_outward(self, y: float, lower: bool) -> float:
        """The integral of the tail's probability from y outward, until rounding hides it."""
        farthest_level = FARTHEST_TAIL if lower else 1 - FARTHEST_TAIL
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            end = self._checked_quantiles(np.array([farthest_level])).y[0]
        # The points y + (end − y)·u³, for u from 0 to 1, crowd toward y.
        nodes, weights = np.polynomial.legendre.leggauss(OUTWARD_NODES)
        u = (nodes + 1) / 2
        cdf = self._values(y + (end - y) * u**3).cdf
        tail = cdf if lower else 1 - cdf
        return abs(end - y) * float(3 / 2 * weights * u**2 @ tail)

    def plot(self, ax: Any = None) -> Any:
        """Draw the density on the matplotlib axes `ax`, or on new ones, and return the axes."""
        if self.atom == 1:
            raise ValueError(f"this law has no density to draw: all of it is at {self.atom_at:g}")
        # Without an atom, the density may still be infinite where it would be.
        places, masses = self._atoms if self._atoms.places.size else (np.zeros(1), np.zeros(1))
        return plots().plot_law(self, ax, self.atom_at + places, masses)

    def __repr__(self) -> str:
        return f"<Law{described(self)}>"
