"""The chosen pairs' tail-dependence coefficients against their placebos, and through time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from levycore.draw import marks
from levycore.market.options import size_in_words
from levycore.notation import p_in_words
from levycore.present.figures import style
from levycore.study.placebo import BAND, TOO_SHORT, Period, Placebo, p_value

MOST_ROWS = 60
MOST_PANELS = 24
PANELS_IN_ONE_COLUMN = 3
FITTED: dict[str, Any] = {"marker": "o", "color": marks.BLUE, "markersize": 5, "linestyle": ""}
SHUFFLED: dict[str, Any] = {"marker": "x", "color": marks.GREY, "markersize": 5, "linestyle": ""}
ROTATIONS: dict[str, Any] = {"color": marks.ORANGE, "alpha": 0.45, "linewidth": 0}
MEDIAN: dict[str, Any] = {"color": marks.VERMILION, "linewidth": 1.3}
WHOLE: dict[str, Any] = {"color": "black", "linewidth": 0.9, "linestyle": marks.DASHES[1]}
ROTATED = f"Days rotated: median, and middle {BAND:.0%}"


def _fitted(period: Period) -> dict[str, Any]:
    if period.label.status == "ok":
        return FITTED
    return FITTED | {"markerfacecolor": "white"}


def _notes(cases: Sequence[Placebo], drawn: Sequence[Period], most: int) -> list[str]:
    notes = []
    if any(period.label.status == "doubtful" for period in drawn):
        notes.append("A hollow dot is a doubtful fit.")
    if any(period.too_short for period in drawn):
        notes.append(f"Where there is no band, the time is {TOO_SHORT}.")
    if len(cases) > most:
        notes.append(f"These are the first {most} of {len(cases)}. The table has all.")
    label = cases[0].whole.label
    return [*notes, label.other_families, label.clock.notice]


def _outcome(case: Placebo) -> str:
    text = "no test" if case.whole.label.usable else "no estimate"
    if case.whole.tested:
        text = p_in_words(p_value([case.whole]))
    if case.tested_periods:
        text += f"\nby periods, {p_in_words(p_value(case.tested_periods))}"
    return text


def placebo_figure(cases: Sequence[Placebo]) -> Figure:
    shown = cases[:MOST_ROWS]
    wholes = [case.whole for case in shown]
    reading = (
        "Shuffling one stock's bars, or moving its days out of step, makes the two unrelated. A "
        "dot to the right of its band shows dependence, or a trend that both have."
    )
    if any(case.tested_periods for case in shown):
        reading += " Trends can rule so long a sample, so the findings go by its periods."
    figure = style.new_figure(
        "How much of the fitted dependence is real",
        1.9 + 0.36 * len(shown),
        wholes[0].label.data_origin,
        [reading, *_notes(cases, wholes, MOST_ROWS)],
    )
    axes = figure.subplots()
    names = []
    for row, case in enumerate(shown):
        whole = case.whole
        pair = "–".join(style.symbols_of(whole.label))
        names.append(f"{pair}, {size_in_words(whole.label.bar_minutes)}")
        if whole.tested:
            edges = [row - 0.25, row + 0.25]
            axes.fill_betweenx(edges, *whole.band, **ROTATIONS)
            axes.plot([whole.placebo] * 2, edges, solid_capstyle="butt", **MEDIAN)
        if case.shuffled is not None:
            axes.plot(case.shuffled, row, clip_on=False, **SHUFFLED)
        if whole.coefficient is not None:
            axes.plot(whole.coefficient, row, clip_on=False, **_fitted(whole))
        axes.text(1.02, row, _outcome(case), va="center", fontsize=8)
    axes.set_yticks(range(len(shown)), names)
    axes.tick_params(axis="y", length=0)
    axes.set(xlabel="Tail-dependence coefficient", xlim=(0, 1), ylim=(len(shown) - 0.5, -0.5))
    handles = [
        Line2D([], [], label="Bars shuffled", **SHUFFLED),
        Patch(label=ROTATED, **ROTATIONS),
        Line2D([], [], label="As they traded", **FITTED),
    ]
    style.legend_below_title(figure, handles)
    return figure


def _draw_periods(axes: Axes, case: Placebo) -> None:
    for period in case.periods:
        days = np.array([period.first_day, period.last_day], "M8[D]")
        middle = days[0] + (days[1] - days[0]) // 2
        if period.tested:
            axes.fill_between(days, *period.band, **ROTATIONS)
            axes.plot(days, [period.placebo] * 2, solid_capstyle="butt", **MEDIAN)
        if period.interval:
            axes.plot([middle] * 2, period.interval, color=marks.BLUE, linewidth=1)
        if period.coefficient is not None:
            axes.plot(middle, period.coefficient, **_fitted(period))
    if case.whole.coefficient is not None:
        axes.axhline(case.whole.coefficient, **WHOLE)
    span = np.array([case.whole.first_day, case.whole.last_day], "M8[D]")
    axes.set(title=style.case_title(case.whole.label), xlim=span, ylim=(0, 1))
    locator = AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def periods_figure(cases: Sequence[Placebo]) -> Figure:
    title = "The tail-dependence coefficient through time"
    label = cases[0].whole.label
    data_origin = label.data_origin
    long_enough = [case for case in cases if case.periods]
    if not long_enough:
        reason = f"A period has {cases[0].period_days} trading days: the setting period_days."
        words = "The sample holds fewer than two periods."
        return style.nothing_to_draw(title, data_origin, [reason, label.clock.notice], words)
    shown = long_enough[:MOST_PANELS]
    periods = [period for case in shown for period in case.periods]
    has_bands = any(period.tested for period in periods)
    notes = []
    if not all(period.label.usable for period in periods):
        notes.append("A period whose fit gave no estimate is left empty.")
    if has_bands:
        notes.append("The band is the placebo: the same fit with one stock's days out of step.")
    notes += _notes(long_enough, periods, MOST_PANELS)
    columns = 1 if len(shown) <= PANELS_IN_ONE_COLUMN else 2
    rows = math.ceil(len(shown) / columns)
    figure = style.new_figure(title, 1.5 + 1.6 * rows, data_origin, notes)
    for k, case in enumerate(shown):
        axes = figure.add_subplot(rows, columns, k + 1)
        _draw_periods(axes, case)
        if k % columns == 0:
            axes.set_ylabel("Coefficient")
    handles: list[Artist] = [
        Line2D([], [], label="A period, and its 95% interval", **FITTED),
        Line2D([], [], label="The whole sample", **WHOLE),
    ]
    if has_bands:
        handles.append(Patch(label=ROTATED, **ROTATIONS))
    style.legend_below_title(figure, handles)
    return figure
