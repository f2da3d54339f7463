"""A law from quasi-random jumps, which checks its own accuracy."""

import warnings
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from levycore.model.laws import cells
from levycore.model.laws.inversion import Transform
from levycore.model.laws.law import Law
from levycore.model.laws.sampled_jumps import THREE_DIGITS
from levycore.model.numerics import AccuracyWarning, Array, is_rough

# A quantile near 0 is judged against this share of the law's scale, and not against itself.
LEAST_SHARE_OF_SCALE = 0.5


class SampledLaw(Law):
    """A law that checks each result against the laws from halves of its points.

    A half differs from the whole by about as much as the whole errs. The first of the `transforms`
    is that of the whole, and the others are those of halves.
    """

    def __init__(
        self,
        transforms: Sequence[Transform],
        shift: float,
        sign: int,
        variance: Callable[[], float],
    ) -> None:
        whole, *halves = transforms
        super().__init__(whole, shift, sign, variance)
        self._transforms_of_halves = halves

    @cached_property
    def _halves(self) -> list[Law]:
        return [
            Law(transform, self.atom_at, self._sign, self._variance)
            for transform in self._transforms_of_halves
        ]

    def _checked(
        self,
        method: Callable[[Law, Any], Any],
        argument: Any,
        unit_of: Callable[[Array], Array],
    ) -> Array:
        """The method's result. It warns if two standard errors exceed three digits of its unit."""
        result = method(self, argument)
        if is_rough.get():
            return result
        with (
            warnings.catch_warnings(action="ignore", category=AccuracyWarning),
            np.errstate(all="ignore"),
        ):
            gaps = np.array([method(half, argument) - result for half in self._halves])
            standard_errors = np.sqrt(np.mean(gaps**2, axis=0))
            worst = np.nan_to_num(2 * standard_errors / unit_of(result)).max(initial=0)
        if worst > THREE_DIGITS:
            message = (
                "this law is tabulated from quasi-random jumps, and the result may be off by "
                f"{worst:.0e} of itself"
            )
            warnings.warn(message, AccuracyWarning, stacklevel=3)
        return result

    def _unit_of_quantiles(self, quantiles: Array) -> Array:
        least = LEAST_SHARE_OF_SCALE / self._inversion.split
        return np.maximum(np.abs(quantiles - self.atom_at), least)

    def ppf(self, p: ArrayLike) -> Array:
        return self._checked(Law.ppf, p, self._unit_of_quantiles)

    def expected_shortfall(self, p: ArrayLike) -> Array:
        return self._checked(Law.expected_shortfall, p, self._unit_of_quantiles)

    def stop_loss(self, k: ArrayLike, limit: float = np.inf) -> Array:
        return self._checked(partial(Law.stop_loss, limit=limit), k, np.abs)

    def expect(self, function: Callable[[Any], Any]) -> float:
        def size(_: Array) -> Array:
            values = cells.vectorised(function, self.atom_at)
            mean_size, _error = self._cells.expect(lambda y: np.abs(values(y)))
            return np.asarray(mean_size)

        return float(self._checked(Law.expect, function, size))

    def cdf(self, x: ArrayLike) -> Array:
        return self._checked(Law.cdf, x, np.ones_like)

    def sf(self, x: ArrayLike) -> Array:
        return 1 - self.cdf(x)
