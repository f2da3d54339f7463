"""The data itself, and the study's findings in one picture."""

from collections.abc import Iterator, Mapping, Sequence
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, NullLocator

from levycore.backtesting.rivals import RIVALS, name_of
from levycore.clocks import VOLUME
from levycore.draw import marks
from levycore.draw.marks import figure_text
from levycore.estimate.bars.diagnostics import MATCHES, SIGNIFICANCE, intraday_pattern
from levycore.market.bars.series import SymbolBars
from levycore.market.options import DAILY, size_in_words
from levycore.model.numerics import Array
from levycore.model.processes.subordinator import Subordinator
from levycore.present.figures import style
from levycore.present.figures.check_figure import COLOURS, MARKERS
from levycore.present.figures.replication_figure import replication_figure
from levycore.present.report.findings import session_scores
from levycore.present.tables.check_tables import FITS
from levycore.study.backtest import ForecastCase
from levycore.study.check_models import CheckedCase
from levycore.study.clean import BarStore
from levycore.study.compare import Comparison
from levycore.study.fit_brownian import BrownianFit
from levycore.study.labels import Label

MOST_SYMBOLS = 5
HELD_SHARES = (0.95, 0.8, 0.5)
GRID_POINTS = 120
TAIL_CHECK = "portfolio beyond the 99% quantile"
LABEL_LETTERS = 10
SHOWN_RIVALS = [name for name, rival in RIVALS.items() if rival.in_overview]


def series_figure(series: Mapping[str, SymbolBars], label: Label) -> Figure:
    minutes = label.bar_minutes
    clock = label.clock
    title = f"The data, in {size_in_words(minutes)} bars"
    figure = style.new_figure(title, 5.2, label.data_origin, [clock.notice])
    axes = figure.subplot_mosaic("p;t" if minutes == DAILY else "pp;tt;ab")
    days = np.unique(np.concatenate([bars.day for bars in series.values()]))
    for (symbol, bars), colour, dash in zip(series.items(), marks.COLOURS, marks.ALL_DASHES):
        look: dict[str, Any] = {"color": colour, "linestyle": dash, "linewidth": 1.0}
        day = np.searchsorted(days, bars.day)
        time = day + bars.minute / bars.day_minutes
        axes["p"].plot(time, bars.price / bars.price[0] * 100, color=colour, linewidth=0.8)
        counted = ~np.isnan(bars.trades)
        daily = np.bincount(day[counted], bars.trades[counted], days.size) / clock.unit
        daily = np.where(daily > 0, daily, np.nan)
        axes["t"].plot(np.arange(days.size) + 0.5, daily, label=figure_text(symbol), **look)
        within = np.isfinite(bars.returns) & ~bars.after_closure
        pace = (bars.trades / (bars.length / minutes))[counted]
        moves = np.abs(bars.returns[within])
        for key, values, rows in (("a", pace, counted), ("b", moves, within)):
            if key in axes and values.size > 1 and np.ptp(values) > 0:
                slots, means, _ = intraday_pattern(values / values.mean(), bars.minute[rows])
                axes[key].plot(slots / 60, means, **look)
    for key in "pt":
        marks.mark_days(axes[key], days)
    axes["p"].set(title="Prices", ylabel="First bar = 100")
    axes["t"].set(title=f"{clock.heading} a day", ylabel=f"{clock.unit_name.capitalize()}s")
    if clock.name == VOLUME:
        # Volumes go with the price of a share, so they differ far more between symbols than counts
        # do.
        axes["t"].set_yscale("log")
        axes["t"].yaxis.set_major_formatter("{x:g}")
        axes["t"].yaxis.set_minor_formatter(LogFormatter(labelOnlyBase=False))
    else:
        axes["t"].set_ylim(0)
    if minutes < DAILY:
        title = f"Intraday pattern: {clock.noun}"
        axes["a"].set(title=title, xlabel="Hours since the open", ylabel="Ratio to mean", ylim=0)
        axes["b"].set(
            title="Absolute returns, within the session", xlabel="Hours since the open", ylim=0
        )
    style.legend_below_title(figure, axes["t"].lines)
    return figure


def _draw_common_jumps(axes: Axes, clock: Subordinator, trades: Array) -> None:
    """Draw contours that hold given shares of the model's common jumps, on a grid in logs."""
    grids = [
        np.geomspace(column.min() / 100, column.max() * 10, 2 * GRID_POINTS) for column in trades.T
    ]
    levels = [margin.tail(grid) for margin, grid in zip(clock.margins, grids)]
    joint_tail = clock.copula(levels[0][:, None], levels[1])
    cell_rates = np.diff(np.diff(joint_tail, axis=0), axis=1)
    shares = cell_rates / clock.common_rate
    ordered = np.sort(shares.ravel())[::-1]
    reached = np.searchsorted(np.cumsum(ordered), HELD_SHARES)
    heights = {
        ordered[k]: f"{share:.0%}" for k, share in zip(reached, HELD_SHARES) if k < ordered.size
    }
    if heights:
        x, y = (np.sqrt(grid[1:] * grid[:-1]) for grid in grids)
        lines = axes.contour(x, y, shares.T, sorted(heights), colors="black", linewidths=0.8)
        axes.clabel(lines, fmt=heights, fontsize=8)


def trades_figure(label: Label, trades: Array, clock: Subordinator | None) -> Figure:
    """A scatter plot of the pair's `trades`, in the clock's unit, under the fit's contours."""
    title = f"One stock's {label.clock.name} against the other's: {style.case_title(label)}"
    if not len(trades):
        return style.nothing_to_draw(title, label.data_origin, [style.fit_flag(label)])
    note = (
        "Each dot is a bar. If the fitted copula and margins were right, each contour would hold "
        "its share of the dots."
    )
    notes = [note, style.fit_flag(label), label.other_families, label.clock.notice]
    figure = style.new_figure(title, 4.2, label.data_origin, notes)
    axes = figure.subplots()
    names = style.symbols_of(label)
    axes.plot(
        *trades.T,
        ".",
        color=marks.BLUE,
        markersize=2.5,
        alpha=0.5,
        markeredgewidth=0,
        rasterized=True,
    )
    unit = label.clock.axis_unit
    axes.set(
        xscale="log", yscale="log", xlabel=f"{names[0]} ({unit})", ylabel=f"{names[1]} ({unit})"
    )
    axes.set(
        xlim=(trades[:, 0].min() / 4, trades[:, 0].max() * 2),
        ylim=(trades[:, 1].min() / 4, trades[:, 1].max() * 2),
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_locator(NullLocator())
    if clock is not None:
        _draw_common_jumps(axes, clock, trades)
    return figure


def _draw_breaches(axes: Axes, checks: Sequence[CheckedCase]) -> None:
    """Draw the share of bars beyond each fit's 99% quantile.

    Neither fit is built to match this, as the fit to increments is built to match the correlations.
    """
    labels = []
    for row, (name, title) in enumerate(FITS.items()):
        of_this_fit = [check for case in checks for check in case.fits[name].checks]
        found = [check for check in of_this_fit if check.statistic == TAIL_CHECK]
        percentages = [100 * check.data for check in found]
        places = row + np.linspace(-0.15, 0.15, len(found))
        axes.plot(percentages, places, MARKERS[name], color=COLOURS[name], markersize=5)
        rejected = sum(check.verdict != MATCHES for check in found)
        labels.append(f"{title}\n({rejected} of {len(found)} rejected\nat {SIGNIFICANCE:.0%})")
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set_xlim(-0.05, max(axes.get_xlim()[1], 2))
    axes.set_yticks(range(len(FITS)), labels)
    axes.set(
        title="Moves beyond the 99% quantile",
        xlabel="Share of bars (%); 1 is right",
        ylim=(len(FITS) - 0.5, -0.5),
    )


def _draw_ratios(axes: Axes, forecasts: Sequence[ForecastCase]) -> None:
    scores = session_scores(forecasts)
    axes.set_title("Quantile loss against each rival")
    if not scores:
        axes.text(0.5, 0.5, "Too few days to test forecasts", ha="center", transform=axes.transAxes)
        axes.set_axis_off()
        return
    for row, rival in enumerate(SHOWN_RIVALS):
        gaps = [100 * (score[rival].loss_ratio - 1) for score in scores]
        places = row + np.linspace(-0.15, 0.15, len(gaps))
        axes.plot(gaps, places, "o", color=marks.BLUE, markersize=4.5, alpha=0.8)
    axes.axvline(0, color="black", linewidth=0.8)
    names = [name_of(rival, forecasts[0].label.clock) for rival in SHOWN_RIVALS]
    labels = [fill(name[0].upper() + name[1:], LABEL_LETTERS) for name in names]
    axes.set_yticks(range(len(SHOWN_RIVALS)), labels)
    axes.set(xlabel="Difference (%); below 0, we do better", ylim=(len(SHOWN_RIVALS) - 0.5, -0.5))


def findings_figure(checks: Sequence[CheckedCase], forecasts: Sequence[ForecastCase]) -> Figure:
    note = (
        "A point is a pair or the portfolio, at one bar size. The right panel is out of sample. "
        "The left is in sample, with a binomial test of each share. It does not rank the fits: "
        "the paper's is also scored on bars after a market closure, which the other leaves out."
    )
    label = checks[0].label
    notes = [note, label.other_families, label.clock.notice]
    figure = style.new_figure("The findings at a glance", 3.1, label.data_origin, notes)
    left, right = figure.subplots(1, 2)
    _draw_breaches(left, checks)
    _draw_ratios(right, forecasts)
    return figure


def overview_figures(
    store: BarStore,
    first_pair: Sequence[BrownianFit],
    checks: Sequence[CheckedCase],
    forecasts: Sequence[ForecastCase],
    comparison: Comparison,
) -> Iterator[Figure]:
    """The figures, in the order of `plan.OVERVIEW`.

    The data is that of the chosen pairs, in the longest bars.
    """
    fit = max(first_pair, key=lambda fit: fit.label.bar_minutes)
    in_pairs = dict.fromkeys(symbol for case in checks for symbol in case.label.symbols)
    symbols = list(in_pairs)[:MOST_SYMBOLS]
    minutes = fit.label.bar_minutes
    yield findings_figure(checks, forecasts)
    yield series_figure(store.each(symbols, minutes), fit.label)
    yield trades_figure(fit.label, store.of(fit.label).in_units, fit.clock)
    yield replication_figure(comparison)
