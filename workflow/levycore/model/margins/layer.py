"""A layer of reinsurance: the part of each event's total between two amounts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from levycore.model.copulas.copula import LevyCopula
from levycore.model.laws import from_tail
from levycore.model.laws.event_totals import Totals, totals_of
from levycore.model.laws.from_tail import KinkedJumps
from levycore.model.laws.sampled_jumps import THREE_DIGITS
from levycore.model.margins.margin import Margin
from levycore.model.margins.shifted import checked_threshold, threshold_of
from levycore.model.numerics import SMALLEST, AccuracyWarning, Array, require_number, warn_the_user

# Losses are drawn from a table of the tail at this many even steps, and as many in logs,
TABLE_STEPS = 2048
# the first of which is at this share of a typical total.
SMALLEST_SHARE = 1e-9
# A tail's value just below a size is read this share of it away.
JUST_BELOW = 1e-14
# A sampled tail is checked at so many losses, from 0 to the attachment plus a typical total.
CHECKED_LOSSES = 32


@dataclass(frozen=True)
class Layer(Margin):
    """The margin of the clock that `Subordinator.layer` returns, which describes its arguments.

    An event with the losses x costs the layer min(max(w·x − attachment, 0), limit). So with V(j)
    for the rate of events whose total w·x is above j,

        U(y) = V(attachment + y) for y < limit, and 0 from there on

    Args:
        lines: The margins of the components that are covered.
        copula: Their Lévy copula.
        weights: The share of each, above 0.
        attachment: Where the layer starts.
        limit: The most that one event costs it.
        drift: A steady rise, which a layer has only if you give it one.

    References:
        McNeil, A. J. (1997). Estimating the tails of loss severity distributions using extreme
            value theory. ASTIN Bulletin 27, 117–137.

    Example:
        >>> claims = lc.Subordinator(lc.CompoundPoisson(8.0, lc.GeneralisedPareto(1.0, 1.0)))
        >>> [margin] = claims.layer(attachment=3, limit=4).margins
        >>> round(margin.jump_rate, 9), round(margin.rate_of_full_losses, 9)
        (2.0, 1.0)
    """

    lines: Sequence[Margin]
    copula: LevyCopula
    weights: Sequence[float]
    attachment: float
    limit: float

    def __post_init__(self) -> None:
        super().__post_init__()
        limit = require_number("limit", self.limit)
        if not limit > 0:
            raise ValueError(f"limit must be above 0, or np.inf for none, not {self.limit!r}")
        if not min(self.weights) > 0:
            raise ValueError("a layer's weights are shares of losses, and cannot be negative")
        attachment = checked_threshold("attachment", self.attachment)
        if not attachment and any(line.jump_rate == np.inf for line in self.lines):
            raise ValueError(
                "this clock has infinitely many jumps, so a layer needs an attachment above 0"
            )
        require_no_layers(self.lines)
        object.__setattr__(self, "lines", tuple(self.lines))
        object.__setattr__(self, "weights", tuple(map(float, self.weights)))
        object.__setattr__(self, "attachment", attachment)
        object.__setattr__(self, "limit", limit)

    @classmethod
    def examples(cls) -> list[Self]:
        """An empty list, since no search starts from this margin."""
        return []

    def __getstate__(self) -> dict[str, object]:
        # What is cached holds functions, which cannot be pickled.
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def _totals(self) -> Totals:
        return totals_of(self.lines, self.copula, np.array(self.weights))

    @cached_property
    def largest_jump(self) -> float:
        largest_total = np.dot(self.weights, [line.largest_jump for line in self.lines])
        return float(np.clip(largest_total - self.attachment, 0, self.limit))

    def _tail_at(self, losses: Array) -> Array:
        covered = losses < self.largest_jump
        tail = np.zeros(losses.shape)
        if covered.any():
            tail[covered] = self._totals.tail(self.attachment + losses[covered])
        return tail

    @cached_property
    def jump_rate(self) -> float:
        """The rate of the events that reach the layer, which may be 0."""
        rate = self._tail_at(np.zeros(1)).item()
        return rate if rate > SMALLEST else 0.0

    @cached_property
    def rate_of_full_losses(self) -> float:
        """The rate of the events that cost the layer the most that they can."""
        if not 0 < self.largest_jump < np.inf:
            return 0.0
        top = self.attachment + self.largest_jump
        is_capped = self.largest_jump == self.limit or isinstance(self.lines[0], Layer)
        return self._totals.tail(np.array([top * (1 - JUST_BELOW)])).item() if is_capped else 0.0

    @property
    def typical_level(self) -> float:
        return self.jump_rate or 1.0

    @cached_property
    def _jumps(self) -> KinkedJumps:
        typical_total = float(np.dot(self.weights, [line.typical_size for line in self.lines]))
        inside = {kink - self.attachment for kink in self._totals.kinks}
        kinks = sorted(kink for kink in inside if 0 < kink < self.largest_jump * (1 - JUST_BELOW))
        return KinkedJumps(
            tail=self._tail_at,
            rate=self.jump_rate,
            kinks=[*kinks, self.largest_jump],
            rate_of_largest=self.rate_of_full_losses,
            scale=min(typical_total, self.largest_jump),
        )

    @cached_property
    def _doubling_losses(self) -> Array:
        return from_tail.sizes_until_negligible(
            lambda losses: self._tail_at(losses) / self.jump_rate,
            self._jumps.scale,
            has_a_mean=self._has_moment(1),
        )

    @cached_property
    def _inverse_table(self) -> tuple[Array, Array]:
        """A table for the inverse tail: the cumulative hazard −log(U/λ), and its rising losses."""
        end = min(self._doubling_losses[-1], self.largest_jump * (1 - JUST_BELOW))
        even = np.linspace(0, end, TABLE_STEPS)
        in_logs = np.geomspace(SMALLEST_SHARE * self._jumps.scale, end, TABLE_STEPS)
        losses = np.unique(np.concatenate([even, in_logs, self._jumps.kinks[:-1]]))
        shares = np.clip(self._tail_at(losses) / self.jump_rate, SMALLEST, 1)
        return np.maximum.accumulate(-np.log(shares)), losses

    def tail_in_logs(self, log_size: Array) -> Array:
        with np.errstate(divide="ignore"):
            is_below_end = log_size < np.log(self.largest_jump)
            return np.log(self._tail_at(np.where(is_below_end, np.exp(log_size), np.inf)))

    def size_at(self, log_level: Array) -> Array:
        if not self.jump_rate:
            return np.zeros(np.shape(log_level))
        hazards, losses = self._inverse_table
        last = self.largest_jump if self.rate_of_full_losses else losses[-1]
        hazard = np.log(self.jump_rate) - log_level
        return np.where(hazard > 0, np.interp(hazard, hazards, losses, right=last), 0.0)

    def _has_moment(self, order: float) -> bool:
        is_bounded = self.largest_jump < np.inf
        return is_bounded or all(line.jump_moment(order) < np.inf for line in self.lines)

    def jump_moment(self, order: float) -> float:
        if not self.jump_rate:
            return 0.0
        if not self._has_moment(order):
            return np.inf
        breaks = [self._jumps.scale, *self._jumps.kinks]
        return from_tail.moment_of(self._tail_at, order, breaks, self.largest_jump)

    def jump_exponent(self, s: Array) -> Array:
        given = np.asarray(s)
        exponents = np.zeros(given.shape, complex)
        if self.jump_rate:
            for decay in np.unique(given.real):
                chosen = given.real == decay
                integrals = self._damped_tail(decay).panels.fourier(given[chosen].imag)[:, 0]
                exponents[chosen] = self.jump_rate * given[chosen] * integrals
        return (exponents if np.iscomplexobj(given) else exponents.real)[()]

    def _damped_tail(self, decay: float) -> from_tail.Tabulated:
        """A table of the exponentially damped survival function, U(y)·exp(−decay·y)/λ."""
        scale = self._jumps.scale / max(1, decay * self._jumps.scale)
        doubling = self._doubling_losses
        edges = np.unique([0, *doubling[doubling > scale / 4], *self._jumps.kinks[:-1]])
        edges = np.unique(np.minimum(edges, self.largest_jump))
        return from_tail.tabulated(
            lambda y: self._tail_at(y) / self.jump_rate * np.exp(-decay * y), edges, scale
        )

    def _warn_if_inaccurate(self) -> None:
        """Warn if losses that the model has as a drift could reach it, or if its tail is rough."""
        drifts_below = [threshold_of(line) if line.drift else 0 for line in self.lines]
        reach_of_drifts = np.dot(self.weights, drifts_below)
        if self.attachment < reach_of_drifts:
            message = (
                "losses at or below their thresholds are a drift, which has no events, and "
                f"together they reach {reach_of_drifts:g}. So a layer from {self.attachment:g} is "
                "too cheap: fit again with lower thresholds"
            )
            warn_the_user(message, AccuracyWarning)
        if not (self._totals.halves and self.largest_jump):
            return
        span = min(self.attachment + self._jumps.scale, self.largest_jump)
        sizes = self.attachment + np.linspace(0, span, CHECKED_LOSSES)
        whole = self._totals.tail(sizes).mean()
        gaps = [half(sizes).mean() - whole for half in self._totals.halves]
        error = 2 * np.sqrt(np.mean(np.square(gaps))) / whole if whole else 1
        if error > THREE_DIGITS:
            message = (
                "this layer is tabulated from quasi-random jumps, and its premium may be "
                f"off by {error:.0e} of itself"
            )
            warn_the_user(message, AccuracyWarning)


def require_no_layers(margins: Sequence[Margin]) -> None:
    """Refuse a layer among several margins.

    The tail of their total would have steps at every sum of limits.
    """
    if len(margins) > 1 and any(isinstance(margin, Layer) for margin in margins):
        raise ValueError(
            "a layer among several components can only be simulated, unless they are independent "
            "and you ask for their law"
        )


def kinked_jumps(margin: Margin) -> KinkedJumps | None:
    """The jumps, by their tail, of a layer or a bounded compound Poisson margin, or else None."""
    if isinstance(margin, Layer):
        return margin._jumps
    if margin.largest_jump == np.inf or margin.jump_rate == np.inf:
        return None
    threshold = threshold_of(margin)
    kinks = [threshold, margin.largest_jump] if threshold else [margin.largest_jump]
    return KinkedJumps(margin.tail, margin.jump_rate, kinks, 0.0, margin.typical_size)
