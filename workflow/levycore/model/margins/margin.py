"""One-dimensional subordinators: the interface, and the compound Poisson case."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from levycore.model.family import Domain, Family, parameter
from levycore.model.margins.jump_laws import JumpLaw
from levycore.model.numerics import Array

# A tail's rate of decay is read at this many times the typical size.
FAR_SIZE_FACTOR = 1e120
# A rate of decay below this, times one over the typical size, is a heavy tail's, and counts as 0.
LEAST_DECAY = 1e-9
# An argument within this share of the edge of a transform's domain counts as on the edge.
EDGE_TOLERANCE = 1e-12


def _log_of_nonnegative(name: str, values: ArrayLike) -> Array:
    array = np.asarray(values, float)
    if not np.all(array >= 0):
        raise ValueError(f"{name} must be 0 or more, and not NaN")
    with np.errstate(divide="ignore"):
        return np.log(array)


class TailIntegral(ABC):
    """A Lévy measure ν on the positive sizes, by its tail integral U(x) = ν(x, ∞)."""

    @property
    def jump_rate(self) -> float:
        """The rate of all jumps, U(0), which is infinite unless the margin is compound Poisson."""
        return np.inf

    @property
    def largest_jump(self) -> float:
        """The size at which the jumps end. It is infinite, unless a family says otherwise."""
        return np.inf

    @property
    @abstractmethod
    def typical_level(self) -> float:
        """A tail level near which the jumps that matter lie; quadrature centres on it."""

    @abstractmethod
    def tail_in_logs(self, log_size: Array) -> Array:
        """The log of the tail integral U(x), from the log of the size."""

    @abstractmethod
    def size_at(self, log_level: Array) -> Array:
        """The inverse of the tail integral, from the log of the level; 0 beyond the jump rate."""

    @abstractmethod
    def jump_moment(self, order: float) -> float:
        """A moment of the Lévy measure, ∫ x^order ν(dx)."""

    def tail(self, x: ArrayLike) -> Array:
        """The tail integral U(x): the rate of jumps larger than x."""
        log_size = _log_of_nonnegative("jump sizes", x)
        inside = np.isfinite(log_size)
        level = np.exp(self.tail_in_logs(np.where(inside, log_size, 0.0)))
        at_zero = log_size == -np.inf
        return np.select([inside, at_zero], [level, self.jump_rate], default=0.0)[()]

    def inverse_tail(self, level: ArrayLike) -> Array:
        """The size that jumps exceed at this rate; 0 beyond the jump rate."""
        log_level = _log_of_nonnegative("tail levels", level)
        inside = np.isfinite(log_level)
        finite_logs = np.where(inside, log_level, 0.0)
        size = self.size_at(finite_logs.ravel()).reshape(log_level.shape)
        at_zero = log_level == -np.inf
        return np.select([inside, at_zero], [size, self.largest_jump], default=0.0)[()]

    @property
    def typical_size(self) -> float:
        """The size of a jump near the typical level."""
        return float(self.inverse_tail(self.typical_level / 2))


@dataclass(frozen=True)
class Margin(Family, TailIntegral):
    """One component of a clock: a subordinator T, that is, a Lévy process that never falls.

    It has a drift, and jumps with a Lévy measure ν. Its tail integral U(x), the rate of jumps
    larger than x, is also called the tail level of a jump of that size.

        U(x) = ν(x, ∞)
        −log E exp(−s·T(t)) = t·(drift·s + ∫ (1 − exp(−sx)) ν(dx))

    For a family of your own, write a frozen dataclass with `typical_level`, `tail_in_logs`,
    `size_at`, `jump_moment` and `jump_exponent`. With infinitely many jumps, add
    `small_jump_moment`. For `fit_returns`, it also needs a parameter `shape`, the class method
    `unit_clock` and the static method `log_return_density`.

    Args:
        drift: A steady rise for a unit of time, 0 or more.

    Attributes:
        shape_range: Where `fit_returns` looks for a step's shape. Above the top, returns cannot be
            told from normal ones.
        has_cusp: Whether the density of returns may have a cusp at 0, which `fit_returns` must then
            search without derivatives.

    References:
        Sato, K. (1999). Lévy Processes and Infinitely Divisible Distributions. Cambridge University
            Press.

    Example:
        >>> isinstance(lc.GammaProcess(2.0, 1.0, drift=0.5), lc.Margin)
        True
    """

    drift: float = field(default=0.0, kw_only=True)

    shape_range: ClassVar[tuple[float, float]] = (1e-3, 200.0)
    has_cusp: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.drift < np.inf:
            raise ValueError(
                f"{type(self).__name__}: drift must be finite and 0 or more, not {self.drift!r}"
            )

    @abstractmethod
    def jump_exponent(self, s: Array) -> Array:
        """The Laplace exponent of the jumps, ∫ (1 − exp(−sx)) ν(dx).

        s may be complex, with a real part of 0 or more.
        """

    def small_jump_moment(self, order: float, cut: Array) -> Array:
        """A moment of the jumps below the cut, ∫ x^order ν(dx).

        Only a margin with infinitely many jumps needs it.
        """
        raise NotImplementedError(
            f"{type(self).__name__} does not give the moments of its small jumps"
        )

    @classmethod
    def unit_clock(cls, shape: float) -> Self:
        """The member with mean 1 and variance 1/shape for a unit of time.

        Only `fit_returns` needs it. It must have the law of T(shape·t)/shape, for the member T
        whose shape is 1.
        """
        raise NotImplementedError(f"{cls.__name__} has no unit_clock")

    @staticmethod
    def log_return_density(x: Array, mu: float, sigma: float, shape: float) -> Array:
        """The log density of μT + σW(T) after a unit of time, for T = `unit_clock(shape)`.

        Only `fit_returns` needs it.
        """
        raise NotImplementedError("this family has no log_return_density")

    @property
    def tail_decay(self) -> float:
        """The tail's exponential rate of decay: the r with U(x) ≈ exp(−rx) far out.

        The Laplace transform exists above s = −r.
        """
        typical_size = self.typical_size
        far_size = typical_size * FAR_SIZE_FACTOR
        with np.errstate(all="ignore"):
            log_tail = self.tail_in_logs(np.log([far_size]))[0]
            decay = float(-log_tail / far_size)
        return decay if decay * typical_size > LEAST_DECAY else 0.0

    def laplace_exponent(self, s: ArrayLike) -> Array:
        """The Laplace exponent, −log E exp(−s T(1)), for real or complex s.

        An s at which that mean is infinite is refused.
        """
        argument = np.asarray(s)
        require_transform([self], argument[..., None])
        return self.drift * argument + self.jump_exponent(argument)

    def cumulant(self, order: int) -> float:
        """A cumulant of T(1): order 1 is the mean, order 2 the variance."""
        from_drift = self.drift if order == 1 else 0.0
        return self.jump_moment(order) + from_drift


def has_transform(margins: Sequence[Margin], s: Array) -> bool:
    """Whether E exp(−s·T) is surely finite at every s, whose last axis runs over the margins.

    With rₖ the rate of decay of margin k's tail, Hölder's inequality makes the mean finite,
    whatever the dependence, if

        Σ max(−Re sₖ, 0)/rₖ < 1
    """
    if np.all(s.real >= 0):
        return True
    decays = np.array([margin.tail_decay for margin in margins])
    with np.errstate(all="ignore"):
        shares_of_decay = np.where(s.real < 0, -s.real / decays, 0.0)
        total_share = shares_of_decay.sum(axis=-1)
    return bool(np.all(total_share < 1 - EDGE_TOLERANCE))


def require_transform(margins: Sequence[Margin], s: Array) -> None:
    """Refuse arguments at which E exp(−s·T) may be infinite."""
    if not np.all(np.isfinite(s)):
        raise ValueError("the argument of a transform must be finite")
    if not has_transform(margins, s):
        # Adding 0 turns −0 into 0.
        limits = ", ".join(f"{-margin.tail_decay + 0:.6g}" for margin in margins)
        together = ", and less so if several are negative" if len(margins) > 1 else ""
        raise ValueError(
            "E exp(−s·T) is infinite at this argument. The real part of s must be 0 or more, or "
            f"above {limits}{together}; for a characteristic function, s is −iz"
        )


@dataclass(frozen=True)
class CompoundPoisson(Margin):
    """A compound Poisson process: a margin with finitely many jumps, as in the paper's fits.

    N is a Poisson process of rate λ, and the sizes Jᵢ are independent draws from one law.

        T(t) = drift·t + J₁ + … + J_N(t)
        U(x) = λ·P(J > x)

    Args:
        rate: Jumps in a unit of time: the paper's λ.
        jumps: The law of their sizes.
        drift: A steady rise for a unit of time.

    References:
        Sato, K. (1999). Lévy Processes and Infinitely Divisible Distributions. Cambridge University
            Press.
        Panov, V. and Sirotkin, I. (2015). Series representations for bivariate time-changed Lévy
            models. arXiv:1503.02214.

    Example:
        >>> lc.CompoundPoisson(20.0, lc.Exponential(0.5)).cumulant(1)
        40.0
    """

    rate: float = parameter()
    jumps: JumpLaw  # type: ignore[misc]  # `parameter()` gives no default

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.jumps, JumpLaw):
            raise TypeError(
                f"jumps must be a jump law such as Exponential(0.3), not {self.jumps!r}"
            )

    @classmethod
    def examples(cls) -> list[Self]:
        laws = [law for family in JumpLaw.families().values() for law in family.examples()]
        return [cls(6.0, law) for law in laws]

    @property
    def domains(self) -> dict[str, Domain]:
        return {"lambda": Domain(), **self.jumps.domains}

    @property
    def params(self) -> dict[str, float]:
        return {"lambda": self.rate, **self.jumps.params}

    def with_params(self, params: Mapping[str, float]) -> Self:
        rate = params.get("lambda", self.rate)
        law_params = {name: value for name, value in params.items() if name != "lambda"}
        return replace(self, rate=rate, jumps=self.jumps.with_params(law_params))

    @property
    def jump_rate(self) -> float:
        return self.rate

    @property
    def largest_jump(self) -> float:
        return self.jumps.largest

    @property
    def typical_level(self) -> float:
        return self.rate

    def tail_in_logs(self, log_size: Array) -> Array:
        return np.log(self.rate) + self.jumps.log_sf(np.exp(log_size))

    def size_at(self, log_level: Array) -> Array:
        hazard = np.maximum(np.log(self.rate) - log_level, 0.0)
        return self.jumps.size_at(hazard)

    def jump_moment(self, order: float) -> float:
        return self.rate * self.jumps.moment(order)

    def jump_exponent(self, s: Array) -> Array:
        return self.rate * self.jumps.one_minus_laplace(s)
