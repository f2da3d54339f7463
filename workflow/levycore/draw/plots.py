"""What the `.plot()` methods draw.

Each takes and returns one Axes, and leaves matplotlib's settings alone.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from levycore.draw.marks import (
    BLUE,
    COLOURS,
    GREY,
    Array,
    Points,
    draw_against,
    draw_band,
    draw_contours,
    draw_path,
    draw_tree,
    figure_text,
    label_contours,
    running_sum,
    tree_height,
)

MOST_PATHS = 10
# A law's plot leaves out this share of its density at each end.
LEFT_OUT = 0.002
MARKERS = "os^"
# In points, under a title.
ROOM_FOR_A_LEGEND = 26


class Distribution(Protocol):
    def pdf(self, x: ArrayLike) -> Array: ...

    def ppf(self, p: ArrayLike) -> Array: ...


def _axes(ax: Axes | None, least_height: float = 0.0) -> Axes:
    if ax is None:
        # pyplot picks a backend and keeps its figures, which a caller with axes of their own may
        # not want.
        from matplotlib import pyplot

        width, height = pyplot.rcParams["figure.figsize"]
        return pyplot.subplots(figsize=(width, max(height, least_height)), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(
            f"ax must be one matplotlib Axes, or None for a new figure, not {type(ax).__name__}"
        )
    return ax


def _labels(names: Sequence[str], count: int) -> list[str]:
    if not len(names):
        return [f"Component {k + 1}" for k in range(count)]
    # A legend skips a label that starts with an underscore.
    return [figure_text(f" {name}" if name.startswith("_") else name) for name in map(str, names)]


def plot_copula(
    copula: Callable[[Array, Array], Array], top: float, ax: Axes | None, two_sided: bool = False
) -> Axes:
    """Draw F's contours, for levels up to `top`. They start at 0, unless it is `two_sided`."""
    levels = np.linspace(-top if two_sided else 0, top, 201)
    values = copula(levels[:, None], levels)
    ax = _axes(ax)
    if np.abs(values).max() > 1e-9:
        lines = draw_contours(ax, levels, values, count=8, colour=BLUE)
        # Left to itself, matplotlib puts the labels on the frame. These are on the diagonals.
        along = levels[levels >= 0]
        all_heights = np.array(lines.levels)
        places = []
        for sign in (1, -1) if two_sided else (1,):
            on_diagonal = sign * copula(along, sign * along)
            heights = [height for height in sign * all_heights if 0 < height < on_diagonal[-1]]
            places += [(u, sign * u) for u in np.interp(heights, on_diagonal, along)]
        label_contours(ax, lines, fontsize="small", manual=places)
    else:
        ax.text(0.5, 0.5, "F is nearly 0: no common jumps", ha="center", transform=ax.transAxes)
    ax.set(title=f"{type(copula).__name__}: contours of F(u, v)")
    ax.set(xlim=(levels[0], top), ylim=(levels[0], top))
    ax.set(xlabel="u (jumps in a unit of time)", ylabel="v (jumps in a unit of time)")
    return ax


def _finish_paths(ax: Axes, count: int, title: str, ylabel: str) -> Axes:
    ax.set(title=title, xlabel="Time t", ylabel=ylabel)
    if count > 1:
        ax.legend(loc="upper left")
    return ax


def plot_paths(times: Array, paths: Array, process: str, ax: Axes | None) -> Axes:
    ax = _axes(ax)
    shown = paths[:MOST_PATHS]
    total, _, count = paths.shape
    look = {"linewidth": 0.8, "alpha": 0.8} if total > 1 else {}
    for k, path in enumerate(shown):
        draw_path(ax, times, path, [None] * count if k else _labels((), count), **look)
    title = f"{len(shown)} of {total:,} paths" if total > 1 else "One path"
    return _finish_paths(ax, count, title, f"{process}(t)")


def plot_jumps(times: Array, jumps: Array, process: str, ax: Axes | None) -> Axes:
    ax = _axes(ax)
    count = jumps.shape[1]
    # The last jump needs some room after it, to be seen.
    end = 1.01 * times[-1] if times.size else 1.0
    path_times, levels = running_sum(times, jumps, end)
    draw_path(ax, path_times, levels, _labels((), count))
    return _finish_paths(ax, count, f"{times.size:,} jumps", f"Sum of the jumps of {process}")


def plot_joint_jumps(jumps: Array, names: Sequence[str], title: str, ax: Axes | None) -> Axes:
    """Draw a scatter plot of the rows of `jumps`, on axes that have 0 in their middle."""
    ax = _axes(ax)
    ax.axhline(0, color=GREY, linewidth=0.5)
    ax.axvline(0, color=GREY, linewidth=0.5)
    ax.plot(*jumps.T, ".", color=BLUE, markersize=5, alpha=0.5, markeredgewidth=0, rasterized=True)
    ax.update_datalim(-jumps)
    ax.autoscale_view()
    first, second = _labels(names, 2)
    ax.set(title=title, xlabel=f"{first}: jump", ylabel=f"{second}: jump")
    return ax


def plot_law(
    law: Distribution, ax: Axes | None, places: ArrayLike = (), masses: ArrayLike = ()
) -> Axes:
    """Draw the density, with marks at the `places` of any atoms, which have these `masses`."""
    places = np.asarray(places, float)
    masses = np.asarray(masses, float)
    tails = np.array([LEFT_OUT, 0.05]) * (1 - masses.max(initial=0))
    (lowest, low), (highest, high) = law.ppf([tails, 1 - tails])
    # A heavy tail would squeeze the body of the law into a line.
    reach = 2 * (high - low)
    edges = np.linspace(max(lowest, low - reach), min(highest, high + reach), 401)
    # The density may be infinite at the first edge, or at an atom.
    x = (edges[1:] + edges[:-1]) / 2
    x = x[np.all(np.abs(x[:, None] - places) >= 0.4 * (edges[1] - edges[0]), axis=1)]
    density = law.pdf(x)
    ax = _axes(ax)
    [line] = ax.plot(x, density, label="Density")
    if masses.sum() > 1e-6:
        label = f"Atom: probability {masses[0]:.3g} at {places[0]:.4g}"
        if places.size > 1:
            label = f"Atoms: probability {masses.sum():.3g} in all"
            places = places[(places >= edges[0]) & (places <= edges[-1])]
        for k, place in enumerate(places):
            ax.axvline(
                place,
                color=line.get_color(),
                linestyle=":",
                marker="o",
                markevery=[0],
                label=None if k else label,
                clip_on=False,
            )
        ax.legend()
    # Unlike a fixed limit, this lets a second law on the same axes rescale them.
    line.sticky_edges.y.append(0)
    ax.update_datalim([(x[0], 0)])
    ax.autoscale_view()
    ax.set(xlabel="Value", ylabel="Density")
    return ax


def plot_fit(
    series: Sequence[tuple[Array, Array]],
    names: Sequence[str],
    method: str,
    status: str,
    ax: Axes | None,
) -> Axes:
    """Draw the data against the fitted model: tail integrals for jumps, and else a QQ plot.

    `series` has the model's values and the data's: for each component, and then for both.
    """
    ax = _axes(ax)
    if method in ("jumps", "common_jumps"):
        title = "Rates of jumps beyond a size"
        both = "Both at once"
        ax.set(xscale="log", yscale="log")
        ax.set(xlabel="Model (jumps in a unit of time)", ylabel="Data (jumps in a unit of time)")
    else:
        title = "QQ plot: standardised residuals" if method == "forecast" else "QQ plot: returns"
        both = "Equally weighted portfolio"
        ax.set(xlabel="Model's quantile", ylabel="Data's quantile")
    labels = [*_labels(names, min(len(series), 2)), both]
    draw_against(
        ax,
        [Points(*pair, *look) for pair, *look in zip(series, MARKERS, COLOURS, labels)],
        size=3.5,
    )
    ax.set_title(title if status == "ok" else f"{title} (fit {status.upper()})")
    ax.legend(loc="upper left")
    return ax


def plot_tree(branches: Sequence[Any], names: Sequence[str], status: str, ax: Axes | None) -> Axes:
    count = sum(map(len, branches[0][1]))
    ax = _axes(ax, tree_height(count))
    draw_tree(ax, branches, _labels(names, count))
    title = "The tree" if status == "ok" else f"The tree (fit {status.upper()})"
    ax.set_title(title, pad=ROOM_FOR_A_LEGEND)
    return ax


def plot_backtest(
    band: tuple[Array, Array, Array, Array, Array], caption: str, ax: Axes | None
) -> Axes:
    ax = _axes(ax)
    draw_band(ax, *band)
    ax.set_xlabel(figure_text(caption))
    return ax
