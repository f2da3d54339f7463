"""What the `.plot()` methods draw. Each takes and returns one Axes, and leaves matplotlib's settings alone."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from levycore.estimate.fit import Fit
from levycore.forecast.rolling import Rolled
from levycore.model.copula import LevyCopula
from levycore.model.law import Law
from levycore.model.numerics import Array, require_positive
from levycore.model.simulation import Jumps, Paths
from levycore.origins import NOTICES, SYNTHETIC
from levycore.present import style
from levycore.present.check_figure import Points, draw_against
from levycore.present.copula_figure import draw_contours, label_contours
from levycore.present.escaping import figure_text
from levycore.present.forecast_figures import draw_band
from levycore.present.path_figures import draw_path, running_sum

MOST_PATHS = 10
POINTS = 80
# A law's plot leaves out this share of its density at each end.
LEFT_OUT = 0.002
MARKERS = "os^"

# For each component, and then for both: the model's values and the data's.
Comparison = list[tuple[Array, Array]]


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        # pyplot picks a backend and keeps its figures, which a caller with axes of their own may not want.
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, or None for a new figure, not {type(ax).__name__}")
    return ax


def _labels(names: Any, count: int) -> list[str]:
    if not len(names):
        return [f"Component {k + 1}" for k in range(count)]
    # A legend skips a label that starts with an underscore.
    return [figure_text(f" {name}" if name.startswith("_") else name) for name in map(str, names)]


def plot_copula(copula: LevyCopula, ax: Axes | None = None, *, top: float = 10.0) -> Axes:
    """Contours of F(u, v), for levels from 0 to `top`."""
    levels = np.linspace(0, require_positive("top", top), 201)
    values, ax = copula(levels[:, None], levels), _axes(ax)
    if values.max() > 1e-9:
        lines = draw_contours(ax, levels, values, count=8, colour=style.BLUE)
        # Left to itself, matplotlib puts the labels on the frame.
        places = np.interp([height for height in lines.levels if height > 0], np.diag(values), levels)
        label_contours(ax, lines, fontsize="small", manual=list(zip(places, places)))
    else:
        ax.text(0.5, 0.5, "F is all but 0: no common jumps", ha="center", transform=ax.transAxes)
    ax.set(title=f"{type(copula).__name__}: contours of F(u, v)", xlim=(0, top), ylim=(0, top))
    ax.set(xlabel="u (jumps in a unit of time)", ylabel="v (jumps in a unit of time)")
    return ax


def plot_paths(sample: Paths | Jumps, ax: Axes | None = None) -> Axes:
    """The first few paths, or the running sum of one path's jumps."""
    ax, count = _axes(ax), sample.values.shape[-1]
    process, names = "T" if sample._marks is None else "X", _labels((), count)
    if isinstance(sample, Jumps):
        # The last jump needs some room after it, to be seen.
        end = 1.01 * sample.times[-1] if sample.times.size else 1.0
        draw_path(ax, *running_sum(sample.times, sample.values, end), names)
        ax.set(title=f"{sample.times.size:,} jumps", ylabel=f"Sum of the jumps of {process}")
    else:
        shown, total = sample.values[:MOST_PATHS], len(sample.values)
        look = {"linewidth": 0.8, "alpha": 0.8} if total > 1 else {}
        for k, path in enumerate(shown):
            draw_path(ax, sample.times, path, [None] * count if k else names, **look)
        ax.set(title=f"{len(shown)} of {total:,} paths" if total > 1 else "One path", ylabel=f"{process}(t)")
    ax.set_xlabel("Time t")
    if count > 1:
        ax.legend(loc="upper left")
    return ax


def plot_law(law: Law, ax: Axes | None = None) -> Axes:
    """The density, with a mark at the atom if there is one."""
    tails = np.array([LEFT_OUT, 0.05]) * (1 - law.atom)
    (lowest, low), (highest, high) = law.ppf([tails, 1 - tails])
    # A heavy tail would squeeze the body of the law into a line.
    edges = np.linspace(max(lowest, low - 2 * (high - low)), min(highest, high + 2 * (high - low)), 401)
    # The density may be infinite at `atom_at`, which is often the first edge.
    x = (edges[1:] + edges[:-1]) / 2
    x = x[np.abs(x - law.atom_at) >= 0.4 * (edges[1] - edges[0])]
    density, ax = law.pdf(x), _axes(ax)
    [line] = ax.plot(x, density, label="Density")
    if law.atom > 1e-6:
        label = f"Atom: probability {law.atom:.3g} at {law.atom_at:.4g}"
        ax.axvline(
            law.atom_at, color=line.get_color(), linestyle=":", marker="o", markevery=[0], label=label, clip_on=False
        )
        ax.legend()
    # Unlike a fixed limit, this lets a second law on the same axes rescale them.
    line.sticky_edges.y.append(0)
    ax.update_datalim([(x[0], 0)])
    ax.autoscale_view()
    ax.set(xlabel="Value", ylabel="Density")
    return ax


def _tail_rates(fit: Fit) -> Comparison:
    """The rates of jumps that reach some of the observed sizes."""
    sizes, clock, horizon = np.asarray(fit.sample["sizes"]), fit.model, fit.info["horizon"]
    margins, copula = clock.margins, clock.copula
    ranked = [np.sort(column[column > 0])[::-1] for column in sizes.T]
    series = []
    for k, column in enumerate(ranked):
        bars = np.unique(column[np.geomspace(1, column.size, POINTS).astype(int) - 1])
        levels = [margin.jump_rate for margin in margins]
        levels[k] = margins[k].tail(bars)
        # A sample of common jumps lacks those in which the other component stands still.
        rates = copula(*levels) if fit.method == "common_jumps" else levels[k]
        series.append((rates, np.searchsorted(-column, -bars, side="right") / horizon))
    ranks = np.unique(np.geomspace(1, min(column.size for column in ranked), POINTS).astype(int)) - 1
    x, y = (column[ranks] for column in ranked)
    counts = np.array([np.count_nonzero((sizes[:, 0] >= a) & (sizes[:, 1] >= b)) for a, b in zip(x, y)])
    joint = copula(margins[0].tail(x), margins[1].tail(y))
    return [*series, (joint[counts > 0], counts[counts > 0] / horizon)]


def _return_quantiles(fit: Fit) -> Comparison:
    """Quantiles of each component's returns, and of their mean, which shows the dependence."""
    returns = np.asarray(fit.sample["returns"])
    n, count = returns.shape
    reach = special.ndtri(0.5 / n)
    ranks = np.unique(np.minimum(n * special.ndtr(np.linspace(reach, -reach, POINTS)), n - 1).astype(int))
    portfolios = [*np.eye(count), np.full(count, 1 / count)] if count > 1 else [np.ones(1)]
    # A forecast's sample is its surprises, whose time is counted in bars.
    model, step = (fit.model.surprise, 1.0) if fit.method == "forecast" else (fit.model, fit.info["step"])
    return [
        (model.law(step, weights).ppf((ranks + 0.5) / n), np.sort(returns @ weights)[ranks]) for weights in portfolios
    ]


def plot_fit(fit: Fit, ax: Axes | None = None) -> Axes:
    """The data against the fitted model: tail rates for a fit to jumps, and else quantiles of the returns."""
    if not fit.sample:
        raise ValueError(
            "this fit has no data to plot, since a saved fit does not hold its sample. "
            "Fit again, or plot the model: fit.model.law(t, weights).plot()"
        )
    if "sizes" in fit.sample:
        series, title, both = _tail_rates(fit), "Rates of jumps beyond a size", "Both at once"
        ax = _axes(ax)
        ax.set(xscale="log", yscale="log")
        ax.set(xlabel="Model (jumps in a unit of time)", ylabel="Data (jumps in a unit of time)")
    else:
        series, title, both = _return_quantiles(fit), "QQ plot: returns", "Half of each"
        title = "QQ plot: returns over their forecast size" if fit.method == "forecast" else title
        ax = _axes(ax)
        ax.set(xlabel="Model's quantile", ylabel="Data's quantile")
    labels = [*_labels(fit.names, min(len(series), 2)), both]
    draw_against(ax, [Points(*pair, *look) for pair, *look in zip(series, MARKERS, style.COLOURS, labels)], size=3.5)
    ax.set_title(title if fit.status == "ok" else f"{title} (fit {fit.status.upper()})")
    ax.legend(loc="upper left")
    return ax


def plot_backtest(rolled: Rolled, synthetic: bool, ax: Axes | None = None) -> Axes:
    ax = _axes(ax)
    draw_band(ax, rolled)
    about = f"{' and '.join(_labels(rolled.history.symbols, 0))}, bars that follow no closure"
    ax.set_xlabel(f"{about}\n{NOTICES[SYNTHETIC]}" if synthetic else about)
    return ax
