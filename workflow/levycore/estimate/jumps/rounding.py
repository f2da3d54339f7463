"""Sizes that were recorded on a grid, and the ways in which they may have been put there."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from levycore.model.numerics import Array

# nearest: to the nearest point of the grid, but never to 0.
# up:      to the next point above.
# losing:  to the nearest point, so that the smallest jumps become 0 and are lost.
# whole:   each point takes a whole step of sizes, the least too. That suits the excesses of sizes
#          that were rounded before they met their threshold, which need not be on the grid.
Rule = Literal["nearest", "up", "losing", "whole"]
RULES: tuple[Rule, ...] = ("nearest", "up", "losing")
RULES_FOR_EXCESSES: tuple[Rule, ...] = (*RULES, "whole")

# A step below this share of median/√n moves no statistic.
NEGLIGIBLE = 0.1
# Arithmetic can leave two copies of a grid point a few bits apart. Sizes that differ by less than
# this share of the median are one value.
SAME_VALUE = 1e-9
# A gap below this multiple of the least gap is one step, and not two.
ONE_STEP = 1.5
# On a grid, every gap is a whole number of steps, to within this share of a step.
OFF_GRID = 0.01
# A point within this share of a step above 0 is 0, and so is not the grid's least point.
NEAR_ZERO = 1e-4


@dataclass(frozen=True)
class Grid:
    """The points least, least + step, least + 2·step, …."""

    least: float
    step: float

    def record(self, sizes: Array, rule: Rule) -> Array:
        """The sizes as they would be recorded. A zero stays, since it marks no jump."""
        exact_places = (sizes - self.least) / self.step
        places = np.ceil(exact_places) if rule == "up" else np.round(exact_places)
        if rule == "whole":
            places = np.floor(sizes / self.step)
        no_jump = sizes == 0
        if rule == "losing":
            no_jump |= places < 0
        on_grid = self.least + self.step * np.maximum(places, 0)
        return np.where(no_jump, 0.0, on_grid)


def grid_of(sizes: Array) -> Grid | None:
    """The even grid that the positive sizes lie on, if there is one coarse enough to matter."""
    positive = sizes[sizes > 0]
    median = np.median(positive)
    values = np.unique(positive)
    gaps = np.diff(values)
    gaps = gaps[gaps > SAME_VALUE * median]

    all_equal = gaps.size == 0
    no_ties = gaps.size >= positive.size - 1
    if all_equal or no_ties:
        return None
    least_gap = gaps.min()
    if least_gap * np.sqrt(positive.size) < NEGLIGIBLE * median:
        return None

    step = float(gaps[gaps < ONE_STEP * least_gap].mean())
    gaps_in_steps = gaps / step
    if np.abs(gaps_in_steps - np.round(gaps_in_steps)).max() > OFF_GRID:
        return None

    # The grid goes on below the smallest size, for as long as it is positive.
    smallest = values[0]
    points_below = np.floor(smallest / step - NEAR_ZERO)
    return Grid(float(smallest - step * points_below), step)
