"""A Lévy copula on the whole plane, for jumps of either sign."""

from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from levycore.extras import plots
from levycore.model.copulas.families import Clayton
from levycore.model.margins.signed_margin import SignedMargin
from levycore.model.numerics import Array, require_number, require_positive
from levycore.model.processes.levy_measure import Orthant

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class TwoSidedClayton:
    """Tankov's Clayton Lévy copula, which couples the jumps of either sign of a `LevyProcess`.

    A negative level stands for downward jumps. The levels' absolute values have the copula
    `Clayton(delta)`, and whatever those are, their signs agree with the chance η.

        F(u, v) = (|u|^−δ + |v|^−δ)^(−1/δ)·η          if uv ≥ 0
        F(u, v) = (|u|^−δ + |v|^−δ)^(−1/δ)·(η − 1)    if uv < 0

    So of one component's falls beyond a size, the share η·2^(−1/δ) comes with an equally rare fall
    of the other. The same holds for rises: the family cannot make crashes more dependent than them.

    Args:
        delta: δ > 0, with no unit. The dependence of the jumps' sizes grows with it.
        eta: η, from 0 to 1. At 1 the components always jump the same way, and at 0 never.

    References:
        Kallsen, J. and Tankov, P. (2006). Characterization of dependence of multidimensional Lévy
            processes using Lévy copulas. Journal of Multivariate Analysis 97, 1551–1572.

    Example:
        >>> lc.TwoSidedClayton(delta=1.0, eta=0.75)(2.0, [2.0, -2.0]).round(9).tolist()
        [0.75, -0.25]
    """

    delta: float
    eta: float

    def __post_init__(self) -> None:
        eta = require_number("TwoSidedClayton: eta", self.eta)
        if not 0 <= eta <= 1:
            raise ValueError(f"TwoSidedClayton: eta must lie from 0 to 1, not {self.eta!r}")
        object.__setattr__(self, "delta", require_positive("TwoSidedClayton: delta", self.delta))
        object.__setattr__(self, "eta", eta)

    def _share(self, signs_agree: ArrayLike) -> Array:
        return np.where(signs_agree, self.eta, 1 - self.eta)

    def __call__(self, u: ArrayLike, v: ArrayLike) -> Array:
        """The copula's value F(u, v), for levels from −∞ to ∞."""
        if np.isnan(u).any() or np.isnan(v).any():
            raise ValueError("the arguments of a Lévy copula must not be NaN")
        sign = np.sign(u) * np.sign(v)
        share = self._share(sign > 0)
        of_sizes = Clayton(self.delta)(np.abs(u), np.abs(v))
        # An empty quadrant is 0 even at infinity.
        return (sign * share * np.where(share > 0, of_sizes, 0.0))[()]

    def _quadrants(self, first: SignedMargin, second: SignedMargin) -> list[Orthant]:
        """The Lévy measure of two margins under this copula, as its nonempty quadrants."""
        quadrants = []
        for signs in product(first.sides, second.sides):
            share = float(self._share(signs[0] == signs[1]))
            sides = [first.sides[signs[0]], second.sides[signs[1]]]
            if share > 0:
                quadrants.append(Orthant(share, signs, sides, Clayton(self.delta)))
        return quadrants

    def plot(self, ax: "Axes | None" = None, *, top: float = 10.0) -> "Axes":
        """Draw F's contours, for levels from −`top` to `top`, on the axes `ax` or on new ones.

        Returns the axes.
        """
        return plots().plot_copula(self, require_positive("top", top), ax, two_sided=True)
