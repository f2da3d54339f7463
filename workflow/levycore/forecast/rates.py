"""What can be known of a bar before it starts: the rate of each clock, and how closely the two stocks move.

The form and the constants here were chosen on the bars that docs/benchmarks.md names for that purpose.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from levycore.estimate import samples
from levycore.estimate.serialise import register
from levycore.estimate.status import SampleError
from levycore.forecast.history import past_average, slot_means, slots_of
from levycore.market.bars.aligned import AlignedBars
from levycore.model.numerics import Array

# Half-lives, as (bars, days). One of 0 gives the last bar alone.
HALF_LIVES = {"last": (0, 0), "2bars": (2, 0), "1day": (0, 1), "5days": (0, 5), "20days": (0, 20)}
RIDGE = 20.0
# Both the shape of the day and the moving correlation are noisy, and are taken half-way toward a steadier value.
SHRINKAGE = 0.5
# Surprises beyond this many typical ones say no more about direction or correlation.
CLIP = 3.0
QUIETEST = 1e-3
FEWEST_FOR_A_SLOT = 5
MOST_CORRELATION = 0.999


def _average(values: Array, span: str, history: AlignedBars, start: Array | float) -> Array:
    bars, days = HALF_LIVES[span]
    return past_average(values, bars + days / history.step, start)


@register
@dataclass(frozen=True)
class Rates:
    """A return's standard deviation is its slot's `sizes`, times exp(`levels` + `slopes` · predictors).

    `sizes` and `log_trades` have a row for each slot of the day, and a column for each stock. Its clock runs at the
    square of that standard deviation.
    """

    sizes: Sequence[Sequence[float]]
    log_trades: Sequence[Sequence[float]]
    slopes: dict[str, float]
    levels: Sequence[float]
    # The mean squares of the sum and of the difference of both stocks' clipped surprises.
    together: Sequence[float] = ()

    def _slots(self, history: AlignedBars) -> Array:
        return np.minimum(slots_of(history), len(self.sizes) - 1)

    def predictors(self, history: AlignedBars) -> dict[str, Array]:
        """Each is (bars, stocks), and uses only the bars before its own."""
        slots = self._slots(history)
        moves = history.returns / np.asarray(self.sizes)[slots]
        spans = list(HALF_LIVES)
        found = {f"size_{span}": np.log(_average(np.abs(moves), span, history, 1.0) + QUIETEST) for span in spans[1:]}
        found["direction"] = _average(np.clip(moves / np.exp(found["size_1day"]), -CLIP, CLIP), "1day", history, 0.0)
        if self.log_trades:
            trades = np.log(history.trades) - np.asarray(self.log_trades)[slots]
            usual = _average(trades, "20days", history, 0.0)
            found |= {f"trades_{span}": _average(trades, span, history, 0.0) - usual for span in spans[:-1]}
        if len(history.symbols) == 2:
            found |= {f"other_{name}": found[name][:, ::-1] for name in ("size_2bars", "trades_2bars") if name in found}
        return found

    def deviations(self, history: AlignedBars) -> Array:
        exponent = np.sum([self.slopes[name] * values for name, values in self.predictors(history).items()], axis=0)
        return np.asarray(self.sizes)[self._slots(history)] * np.exp(exponent + self.levels)

    def mixing(self, history: AlignedBars) -> Array:
        """For each bar the matrix A with returns = A · surprises, where the surprises have one law in every bar."""
        deviations = self.deviations(history)
        if not self.together:
            return deviations[:, :, None]
        usual = np.asarray(self.together)
        recent = _average(_sum_and_difference(history.returns / deviations), "1day", history, usual)
        recent = recent + QUIETEST * usual
        shares = SHRINKAGE * usual / usual.sum() + (1 - SHRINKAGE) * recent / recent.sum(axis=1, keepdims=True)
        # Stretch the sum and the difference, which changes the correlation and neither variance.
        along, across = np.sqrt(shares / (usual / usual.sum())).T
        stretch = np.moveaxis(np.array([[along + across, along - across], [along - across, along + across]]), 2, 0) / 2
        return deviations[:, :, None] * stretch


def _sum_and_difference(surprises: Array) -> Array:
    return (np.clip(surprises, -CLIP, CLIP) @ [[1, 1], [1, -1]]) ** 2


def _filled(means: Array, enough: Array, ordinary: Array) -> Array:
    """A slot that the window hardly has, such as one after a change of hours, is taken as an ordinary one."""
    return np.where(enough[:, None], means, means[enough & ordinary].mean(axis=0))


def _shape_of_the_day(history: AlignedBars, with_trades: bool) -> Rates:
    slots = slots_of(history)
    count, sizes = int(slots.max()) + 2, np.abs(history.returns)
    enough = np.bincount(slots[history.known], minlength=count) >= FEWEST_FOR_A_SLOT
    ordinary = 2 * np.bincount(slots, history.after_closure, count) < np.bincount(slots, minlength=count)
    if not np.any(enough & ordinary):
        raise SampleError("too few days have returns within the session. Use more days, or shorter bars")
    least = QUIETEST * np.nanmean(sizes, axis=0)
    rough = _filled(slot_means(sizes, slots, count), enough, ordinary) + least
    # Without each day's level taken out, a few wild days would set the shape.
    level = _average(sizes / rough[slots], "1day", history, 1.0) + QUIETEST
    shape = np.log(_filled(slot_means(sizes / level, slots, count), enough, ordinary) + least)
    log_trades: Array = np.empty((0, 0))
    if with_trades:
        log_trades = _filled(
            slot_means(np.log(history.trades), slots, count), np.bincount(slots, minlength=count) > 0, ordinary
        )
        for own, trades in zip(shape.T, log_trades.T):
            # Trades show the shape of the day with far less noise than returns do.
            rows = enough & ordinary
            line = np.column_stack([np.ones(rows.sum()), trades[rows] - trades[rows].mean()])
            own[rows] += SHRINKAGE * (line @ np.linalg.lstsq(line, own[rows])[0] - own[rows])
    return Rates(tuple(map(tuple, np.exp(shape).tolist())), tuple(map(tuple, log_trades.tolist())), {}, ())


def _regress(design: Array, sizes: Array, penalty: Array) -> tuple[Array, Array]:
    """β in E sizes = exp(design · β), by a convex quasi-likelihood, and each row's share of its error."""

    def loss(beta: Array) -> float:
        with np.errstate(over="ignore"):
            return float(np.sum(sizes * np.exp(-design @ beta) + design @ beta) + penalty @ beta**2 / 2)

    beta = np.zeros(design.shape[1])
    for _ in range(100):
        ratios = sizes * np.exp(-design @ beta)
        inverse = np.linalg.pinv((design.T * ratios) @ design + np.diag(penalty), hermitian=True)
        step = inverse @ (design.T @ (ratios - 1) - penalty * beta)
        if np.abs(step).max() < 1e-6:
            return beta, (design * (ratios - 1)[:, None]) @ inverse
        before = loss(beta)
        while loss(beta + step) > before and np.abs(step).max() > 1e-9:
            step /= 2
        beta = beta + step
    raise SampleError("the search for the rates did not settle")


def fit_rates(history: AlignedBars, with_trades: bool) -> tuple[Rates, Array]:
    """The rates, and for each ordinary bar its share of the slopes' errors. Both stocks have the same slopes."""
    used, stocks = history.known & ~history.after_closure, len(history.symbols)
    samples.require_enough(int(used.sum()), "returns within the session", 100)
    for name, column in zip(history.symbols, history.returns[used].T):
        samples.require_spread(f"the return of {name}", column)
    rates = _shape_of_the_day(history, with_trades)
    predictors = rates.predictors(history)
    columns = [values[used].ravel() for values in predictors.values()]
    design = np.column_stack([*columns, np.tile(np.eye(stocks), (used.sum(), 1))])
    sizes = np.abs(history.returns / np.asarray(rates.sizes)[slots_of(history)])[used]
    beta, influence = _regress(design, sizes.ravel(), np.append(np.full(len(columns), RIDGE), np.zeros(stocks)))
    rates = replace(rates, slopes=dict(zip(predictors, beta.tolist())), levels=tuple(beta[-stocks:].tolist()))
    surprises = (history.returns / rates.deviations(history))[used]
    spreads = np.sqrt(np.mean(surprises**2, axis=0))
    rates = replace(rates, levels=tuple((rates.levels + np.log(spreads)).tolist()))
    if stocks == 2:
        together = _sum_and_difference(surprises / spreads).mean(axis=0)
        if together.min() < (1 - MOST_CORRELATION) / 2 * together.sum():
            raise SampleError("the two series are all but identical, up to scale. Forecast one of them")
        rates = replace(rates, together=tuple(together.tolist()))
    return rates, influence[:, : len(columns)].reshape(-1, stocks, len(columns)).sum(axis=1)
