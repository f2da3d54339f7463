"""Numerical helpers for whole arrays, and the checks of arguments that are single numbers."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Seed = int | np.random.SeedSequence | np.random.Generator | None

# A floor that keeps logs and quotients finite. It is near the least positive double.
SMALLEST = 1e-300
# A premium, the mean of a function or a tabulated rate may be off by this share without a warning.
FOUR_DIGITS = 1e-4

# What a message adds when a time or a count is given as a duration or as text.
TIME_UNIT = (
    ". Times are in the unit of the model's rates: if that is a trading day of 6.5 hours, 30 "
    "minutes is 1 / 13, and a week is 5"
)
COUNT_UNIT = ". It is a count, with no unit: a trading day of 6.5 hours has 13 steps of 30 minutes"


class AccuracyWarning(UserWarning):
    """A number was computed less precisely than usual; the message says by how much.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=lc.AccuracyWarning):
        ...     lc.Clayton(1.0).common_rate(10.0, np.inf)
        10.0
    """


def warn_the_user(message: str, category: type[Warning]) -> None:
    """Warn at the line that called levycore, however many of its methods lie between."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("levycore."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


is_rough = ContextVar("is_rough", default=False)


@contextmanager
def roughly() -> Iterator[None]:
    """A context for less precise and quicker work.

    Within it, samples have fewer points, and laws have a looser tolerance and fewer checks. Two or
    three digits are enough for a check of a fit, and for one of an interval's many models.
    """
    token = is_rough.set(True)
    try:
        yield
    finally:
        is_rough.reset(token)


def softplus(x: Array) -> Array:
    """The softplus function, log(1 + exp(x)), without overflow."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def log1mexp(x: Array) -> Array:
    """log(1 − exp(x)) for x ≤ 0, precise at both ends."""
    with np.errstate(divide="ignore"):
        return np.where(x > -np.log(2), np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def log_uniform(rng: np.random.Generator, count: int) -> Array:
    """Logs of uniform draws, all finite.

    Where numpy has vector logs, this is quicker than its exponential sampler.
    """
    draws = rng.random(count)
    # A draw may be 0, and 1 less a draw may not.
    np.subtract(1, draws, out=draws)
    return np.log(draws, out=draws)


def bisect(reached: Callable[[Array], Array], low: Array, high: Array, halvings: int = 64) -> Array:
    """For each element, the least point of [low, high] at which a monotone condition holds."""
    for _ in range(halvings):
        middle = (low + high) / 2
        holds = reached(middle)
        low = np.where(holds, low, middle)
        high = np.where(holds, middle, high)
    return high


def require_number(name: str, value: Any, unit: str = "") -> float:
    """One real number, as a float.

    `unit` tells the user what to give in place of a duration or text.
    """
    if isinstance(value, float):
        return float(value)
    item = value[()] if isinstance(value, np.ndarray) else value
    # numpy's durations pass for integers.
    if isinstance(item, Real | np.bool_) and not isinstance(item, np.timedelta64):
        return float(item)
    if isinstance(item, timedelta | np.timedelta64):
        given = f"the duration {value!r}{unit}"
    elif isinstance(item, str | bytes):
        given = f"the text {value!r}{unit}"
    else:
        given = repr(value)
    raise ValueError(f"{name} must be one plain number, not {given}")


def require_positive(name: str, value: float) -> float:
    """A positive, finite number, as a float."""
    unit = TIME_UNIT if name in ("horizon", "step", "t") else ""
    number = require_number(name, value, unit)
    if not 0 < number < np.inf:
        raise ValueError(f"{name} must be a positive, finite number, not {value!r}")
    return number


def require_count(name: str, value: int) -> int:
    """A whole number of 1 or more, as an int."""
    number = require_number(name, value, COUNT_UNIT)
    if not (number >= 1 and number.is_integer()):
        raise ValueError(f"{name} must be a whole number, 1 or more, not {value!r}")
    return int(value)


class UniformSpline:
    """A costly smooth function as a cubic spline on equal steps, so a lookup needs no search.

    Arguments outside [start, stop] give the value at the nearer end.
    """

    STEPS_PER_UNIT = 96

    def __init__(self, function: Callable[[Array], Array], start: float, stop: float) -> None:
        from scipy.interpolate import CubicSpline

        self.start = start
        self.stop = stop
        self.steps = int((stop - start) * self.STEPS_PER_UNIT) + 1
        values = function(np.linspace(start, stop, self.steps + 1))
        # A column for each step, with the coefficients of its cubic from the highest power down.
        cubics = CubicSpline(np.arange(self.steps + 1), values).c
        # The last point starts a piece of its own, which is constant.
        last_piece = [0, 0, 0, values[-1]]
        self.coefficients = np.column_stack([cubics, last_piece])

    def __call__(self, x: Array) -> Array:
        steps_per_unit = self.steps / (self.stop - self.start)
        position = np.clip((x - self.start) * steps_per_unit, 0.0, float(self.steps))
        whole = np.floor(position)
        index = whole.astype(np.intp)
        # Horner's rule, at the position within the step. It works in place, for speed.
        position -= whole
        value = self.coefficients[0].take(index, mode="clip")
        for row in self.coefficients[1:]:
            value *= position
            value += row.take(index, mode="clip")
        return value
