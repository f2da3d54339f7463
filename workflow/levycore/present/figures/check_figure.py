"""Both fitted models against their data, on one page."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from levycore.clocks import Clock
from levycore.draw import marks
from levycore.draw.marks import Points, draw_against
from levycore.estimate.bars.diagnostics import NORMAL_SCORES, Check
from levycore.model.numerics import Array
from levycore.present.figures import style
from levycore.present.tables.check_tables import FITS
from levycore.study.check_models import CheckedCase, CheckedFit, Patterns
from levycore.study.labels import Label

COLOURS = {"paper": marks.PURPLE, "increments": marks.GREEN}
HATCHES = {"paper": "////", "increments": ""}
MARKERS = {"paper": "x", "increments": "o"}


def _checks(fit: CheckedFit, statistic: str) -> list[Check]:
    return [check for check in fit.checks if check.statistic == statistic]


def _ratios(axes: Axes, fits: dict[str, CheckedFit], clock: Clock) -> None:
    labels = {
        f"mean of {clock.noun}": f"{clock.heading}:\nmean",
        f"spread of {clock.noun}": f"{clock.heading}:\nSD",
        "variance of returns": "Returns:\nvariance",
        "kurtosis of returns": "Returns:\nkurtosis",
    }
    for name, fit in fits.items():
        for row, statistic in enumerate(labels):
            ratios = [check.model / check.data for check in _checks(fit, statistic)]
            place = row + (0.15 if name == "increments" else -0.15)
            axes.plot(ratios, [place, place], MARKERS[name], color=COLOURS[name], markersize=4.5)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    low, high = axes.get_xlim()
    axes.set(
        title="Model ÷ data",
        xlabel="Ratio (1 is a match)",
        xlim=(min(low, 0.45), max(high, 2.2)),
        ylim=(3.5, -0.5),
    )
    axes.set_yticks(range(len(labels)), labels.values(), fontsize=7)


def _bars(
    axes: Axes,
    fits: dict[str, CheckedFit],
    statistics: dict[str, str],
    bar: str,
    mark: str,
    factor: float,
) -> None:
    """Draw a bar for each statistic of each fit, and a black mark at its target."""
    for name, fit in fits.items():
        checks = [_checks(fit, statistic)[0] for statistic in statistics]
        places = np.arange(len(checks)) + (0.2 if name == "increments" else -0.2)
        heights = [factor * getattr(check, bar) for check in checks]
        targets = [factor * getattr(check, mark) for check in checks]
        drawn = axes.bar(
            places,
            heights,
            0.36,
            color=COLOURS[name],
            hatch=HATCHES[name],
            edgecolor="white",
            linewidth=0,
        )
        axes.hlines(targets, places - 0.2, places + 0.2, color="black")
        for patch, height, target in zip(drawn, heights, targets):
            # Keep the number clear of a black mark just above the bar.
            top = target if 0 < target - height < 0.15 * max(heights) else max(height, 0)
            axes.annotate(
                f"{round(height, 2) + 0:.2f}",
                (patch.get_center()[0], top),
                (0, 2),
                textcoords="offset points",
                ha="center",
                fontsize=6.5,
            )
    axes.set_xticks(range(len(statistics)), statistics.values())
    axes.margins(y=0.15)
    axes.grid(False, axis="x")


def _quantiles(
    axes: Axes, fits: dict[str, CheckedFit], kind: str, noun: str, unit: str, factor: float
) -> None:
    series = []
    for name, fit in fits.items():
        data, model = factor * np.array(fit.quantiles[kind])
        series.append(Points(model, data, MARKERS[name], COLOURS[name]))
    draw_against(axes, series)
    axes.set(title=f"QQ plot: {noun}", xlabel=f"Model ({unit})", ylabel=f"Data ({unit})")


def _trade_time(axes: Axes, patterns: Patterns, fits: dict[str, CheckedFit], clock: Clock) -> None:
    axes.plot(
        NORMAL_SCORES, patterns.in_calendar_time, color=marks.GREY, linewidth=0.8, linestyle=":"
    )
    for name, fit in fits.items():
        axes.plot(
            NORMAL_SCORES,
            np.asarray(fit.in_trade_time),
            MARKERS[name],
            color=COLOURS[name],
            markersize=2,
            markeredgewidth=0.5,
        )
    axes.axline((0, 0), slope=1, color="black", linewidth=0.8)
    axes.legend(
        axes.lines[:1],
        ["Calendar time"],
        fontsize=7,
        loc="upper left",
        borderaxespad=0,
        handlelength=1.2,
    )
    axes.set(
        title=f"Returns in {clock.time}",
        xlabel="Normal (st. dev.)",
        ylabel="Data (st. dev.)",
    )


def _by_symbol(axes: Axes, label: Label, x: Array, series: list[Array], model_value: float) -> None:
    symbols = style.symbols_of(label)
    colours = (marks.BLUE, marks.VERMILION)
    for values, symbol, colour, dash in zip(series, symbols, colours, marks.DASHES):
        axes.plot(x, values, color=colour, linestyle=dash, label=symbol)
    axes.axhline(model_value, color="black", linewidth=0.8, label="Any Lévy model")
    axes.margins(y=0.1)
    axes.set_ylim(top=axes.get_ylim()[1] + 0.22 * np.ptp(axes.get_ylim()))
    axes.legend(
        fontsize=7,
        ncols=3,
        loc="upper center",
        columnspacing=0.8,
        handlelength=1.5,
        borderaxespad=0,
    )


def check_figure(case: CheckedCase) -> Figure:
    title = f"Does the model fit? {style.case_title(case.label)}"
    flags = [style.fit_flag(fit.label, FITS[name]) for name, fit in case.fits.items()]
    fits = {name: fit for name, fit in case.fits.items() if fit.checks}
    patterns = case.patterns
    if patterns is None:
        return style.nothing_to_draw(title, case.label.data_origin, flags)
    clock = case.label.clock
    note = (
        "In sample, for both stocks. The fit to increments leaves out the bars that follow a "
        "market closure."
    )
    notes = [note, *flags, case.label.other_families, clock.notice]
    figure = style.new_figure(title, 7.0, case.label.data_origin, notes)
    axes = figure.subplot_mosaic("aabbcc;ddeeff;ggghhh")
    _ratios(axes["a"], fits, clock)
    correlations = {
        f"correlation of {clock.noun}": clock.heading,
        "correlation of returns": "Returns",
    }
    _bars(axes["b"], fits, correlations, "model", "data", 1)
    axes["b"].set(title="Correlation", ylabel="Model (black: data)")
    tails = {f"portfolio beyond the {level} quantile": level for level in ("95%", "99%")}
    _bars(axes["c"], fits, tails, "data", "model", 100)
    axes["c"].set(title="Portfolio risk", xlabel="Model's quantile", ylabel="Bars beyond it (%)")
    _quantiles(axes["d"], fits, "trades", clock.noun, f"{clock.unit_name}s", 1)
    _quantiles(axes["e"], fits, "returns", "returns", "%", 100)
    _trade_time(axes["f"], patterns, fits, clock)
    _by_symbol(axes["g"], case.label, patterns.minutes / 60, patterns.by_time_of_day, 1)
    axes["g"].set(
        title="Intraday pattern",
        xlabel="Time since the open (hours)",
        ylabel=f"{clock.heading} ÷ the mean",
    )
    axes["g"].set_visible(patterns.minutes.size > 1)
    lags = np.arange(patterns.autocorrelation[0].size) + 1
    _by_symbol(axes["h"], case.label, lags, patterns.autocorrelation, 0)
    axes["h"].set(
        title=f"Serial dependence of {clock.noun}",
        xlabel="Lag (bars)",
        ylabel="Autocorrelation",
    )
    handles = []
    for name in fits:
        look: dict[str, Any] = {"marker": MARKERS[name], "color": COLOURS[name]}
        handles.append(Line2D([], [], linestyle="", label=FITS[name], **look))
    handles.append(Line2D([], [], color="black", linewidth=0.8, label="A perfect match"))
    style.legend_below_title(figure, handles)
    return figure
