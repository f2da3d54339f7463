"""What the library's plots and the study's figures both draw."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

Array = NDArray[Any]

# Okabe and Ito's colours, which colour-blind readers can tell apart. Lines differ in dash as well.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
GREY = "#555555"
DASHES = ("-", (0, (4, 1.5)))
ALL_DASHES = (*DASHES, (0, (1, 1)), "-.", (0, (6, 1, 1, 1, 1, 1)))
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, GREY)
# A tree with this many components has smaller names and dots.
MANY_LEAVES = 30


def figure_text(text: str) -> str:
    return text.replace("$", r"\$")


def legend_above(axes: Axes, columns: int) -> None:
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        borderpad=0,
        borderaxespad=0.3,
        fontsize="small",
    )


def mark_days(axes: Axes, day: Array) -> None:
    """Label an axis that counts bars with a few of their days.

    Nights and weekends then take no room.
    """
    evenly_spaced = np.linspace(0, 0.92 * (day.size - 1), 5).astype(int)
    places = np.unique(np.searchsorted(day, day[evenly_spaced]))
    axes.set_xticks(places, np.datetime_as_string(day[places], "D"))
    axes.set_xlim(-0.01 * day.size, 1.01 * day.size)


def draw_contours(axes: Axes, levels: Array, exact: Array, count: int, colour: str) -> ContourSet:
    """Draw a copula's contours on levels × levels, at about `count` heights of each sign."""
    highest = np.nanmax(np.abs(exact), initial=1e-9)
    heights = np.array(MaxNLocator(count).tick_values(0, highest)[1:-1])
    heights = np.concatenate([-heights[::-1], heights])
    return axes.contour(
        levels, levels, exact.T, heights, colors=colour, linewidths=0.7, linestyles="solid"
    )


def _height_text(height: float) -> str:
    return f"{height:g}".replace("-", "−")


def label_contours(axes: Axes, lines: ContourSet, **options: Any) -> None:
    """Write each contour's height on it, upright."""
    for label in axes.clabel(lines, fmt=_height_text, inline=False, **options):
        label.set(rotation=0, bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.6})


def running_sum(times: Array, jumps: Array, end: float) -> tuple[Array, Array]:
    """The times and levels of the path that these jumps make, from 0 to `end`."""
    no_jump_at_the_ends = np.pad(jumps, ((1, 1), (0, 0)))
    return np.concatenate([[0], times, [end]]), np.cumsum(no_jump_at_the_ends, axis=0)


def draw_path(
    axes: Axes, times: Array, levels: Array, names: Sequence[str | None], **look: Any
) -> None:
    """Draw one path, with a line for each column of `levels`."""
    for level, name, colour, dash in zip(levels.T, names, cycle(COLOURS), cycle(DASHES)):
        axes.step(times, level, where="post", color=colour, linestyle=dash, label=name, **look)


class Points(NamedTuple):
    """One series of `draw_against`."""

    model: Array
    data: Array
    marker: str
    colour: str
    label: str | None = None


def draw_against(axes: Axes, series: Sequence[Points], size: float = 2.5) -> None:
    """Draw the data's values against the model's, with the diagonal on which they would agree."""
    for model, data, marker, colour, label in series:
        axes.plot(
            model, data, marker, color=colour, markersize=size, markeredgewidth=0.6, label=label
        )
    if axes.get_xscale() == "log":
        # The two points widen the axes, so they come from the data.
        top = series[0].data.max()
        axes.axline((top / 2, top / 2), (top, top), color="black", linewidth=0.8)
    else:
        axes.axline((0, 0), slope=1, color="black", linewidth=0.8)


def draw_band(
    axes: Axes, day: Array, returns: Array, quantiles: Array, levels: Array, breached: Array
) -> None:
    """Draw returns inside the band of their forecast quantiles."""
    returns = 100 * returns
    quantiles = 100 * quantiles
    x = np.arange(returns.size)
    low = np.minimum(quantiles.min(axis=1), 0)
    high = np.maximum(quantiles.max(axis=1), 0)
    span = " to ".join(f"{100 * level:g}%" for level in sorted({levels.min(), levels.max()}))
    axes.fill_between(
        x, low, high, step="mid", color=BLUE, alpha=0.3, linewidth=0, label=f"Forecast, {span}"
    )
    axes.plot(x, returns, ".", color=GREY, markersize=2.5 if x.size < 1500 else 1, label="Return")
    label = f"Beyond a quantile: {breached.sum():,} of {x.size:,}"
    axes.plot(
        x[breached],
        returns[breached],
        "x",
        color=VERMILION,
        markersize=4,
        markeredgewidth=0.9,
        label=label,
    )
    mark_days(axes, day)
    axes.set_ylabel("Log return (% of gross position)")
    legend_above(axes, 3)


def tree_height(components: int) -> float:
    """The height in inches of a tree's plot, with room for each name."""
    return 2.2 + components * (0.15 if components < MANY_LEAVES else 0.1)


def draw_tree(
    axes: Axes, branches: Sequence[tuple[float, list[tuple[int, ...]], Array]], names: Sequence[str]
) -> None:
    """Draw a dendrogram of the groups, each at its tail-dependence coefficient.

    `branches` has, root first, each group's coefficient, its members' components, and its pairs'
    own coefficients.
    """
    order = [k for member in branches[0][1] for k in member]
    few = len(order) < MANY_LEAVES
    # For each component or group, the coefficient and the row at which its line ends.
    ends: dict[tuple[int, ...], tuple[float, float]] = {}
    for row, k in enumerate(order):
        ends[(k,)] = (1.0, row)
    look: dict[str, Any] = {"markersize": 4 if few else 1.5, "alpha": 0.7, "markeredgewidth": 0}
    for coefficient, members, own in reversed(branches):
        tips, rows = np.array([ends[member] for member in members]).T
        middle = (rows.min() + rows.max()) / 2
        ends[sum(members, ())] = (coefficient, middle)
        axes.hlines(rows, coefficient, tips, color=GREY, linewidth=0.8)
        [group] = axes.plot([coefficient] * 2, [rows.min(), rows.max()], color=BLUE, linewidth=1.8)
        heights = np.full(own.size, middle)
        [pairs] = axes.plot(own, heights, "o", color=VERMILION, rasterized=own.size > 99, **look)
    axes.set_yticks(range(len(order)), [names[k] for k in order], fontsize=None if few else 6)
    axes.tick_params(axis="y", left=False, labelleft=False, labelright=True)
    axes.grid(False, axis="y")
    axes.set(
        xlabel="Tail-dependence coefficient, F(u, u)/u",
        xlim=(0, 1),
        ylim=(len(order) - 0.5, -0.5),
    )
    group.set_label("A group")
    pairs.set_label("A pair that meets there, by itself")
    legend_above(axes, 2)
