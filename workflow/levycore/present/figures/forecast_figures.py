"""Returns inside their forecast band, the loss against each rival, and each holding's risk."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from levycore.backtesting.rivals import LEVY, RIVALS, name_of
from levycore.backtesting.rolling import ORDINARY, RollingForecasts, holdings_in_words
from levycore.backtesting.verdicts import overall, strongest
from levycore.draw import marks
from levycore.draw.marks import draw_band
from levycore.model.numerics import Array
from levycore.notation import amount_text
from levycore.present.figures import style
from levycore.study.backtest import ForecastCase

# Each rival's colour and dash.
STYLES = [*zip(marks.COLOURS, marks.ALL_DASHES), ("black", (0, (3, 1))), (marks.ORANGE, "-")]
LOOKS = dict(zip(RIVALS, STYLES, strict=True))
STRONGEST_WIDTH = 2.2
# The axis of the losses is logarithmic beyond this.
LINEAR_PERCENT = 10
PERCENT_TICKS = np.array([2, 5, 10, 20, 50, 100, 200, 500])
# With more holdings than this, those with the smallest shares are drawn as one.
HOLDINGS_DRAWN = 12
# In inches: the room for a figure's title, axis and notes, and that for each holding.
FRAME_HEIGHT = 1.7
HOLDING_HEIGHT = 0.18


def _draw_band(axes: Axes, forecasts: RollingForecasts) -> None:
    draw_band(axes, *forecasts.band())


def _draw_losses(axes: Axes, forecasts: RollingForecasts) -> None:
    rows = forecasts.rows_of(ORDINARY)
    ours = forecasts.losses(LEVY, rows).mean(axis=1)
    first = strongest(overall(forecasts.scores())).model
    for model in sorted(RIVALS, key=lambda rival: rival != first):
        saved = np.cumsum(forecasts.losses(model, rows).mean(axis=1) - ours)
        name = name_of(model, forecasts.history.clock)
        label = name[0].upper() + name[1:]
        colour, dash = LOOKS[model]
        [line] = axes.plot(100 * saved / ours.sum(), color=colour, linestyle=dash, label=label)
        if model == first:
            line.set(label=f"{label} (strongest)", linewidth=STRONGEST_WIDTH)
    axes.axhline(0, color="black", linewidth=0.8)
    if np.abs(axes.get_ylim()).max() > 2 * LINEAR_PERCENT:
        # A weak rival would press the strong ones flat.
        axes.set_yscale("symlog", linthresh=LINEAR_PERCENT, linscale=1)
        axes.yaxis.set_major_locator(FixedLocator([*-PERCENT_TICKS, 0, *PERCENT_TICKS]))
        axes.yaxis.set_major_formatter("{x:g}")
    marks.mark_days(axes, forecasts.history.day[rows])
    axes.set_ylabel("Rival's loss less ours\n(cumulative, % of our total)")
    marks.legend_above(axes, 3)


KINDS = {
    "band": (
        "Returns and their forecast band",
        _draw_band,
        "Each forecast uses earlier bars only.",
    ),
    "loss": (
        "Quantile loss against each rival",
        _draw_losses,
        f"Where a line rises, our model does better. Beyond {LINEAR_PERCENT}%, the axis may be "
        "logarithmic.",
    ),
}


def _largest_shares(symbols: Sequence[str], shares: Array) -> list[tuple[str, float]]:
    """The holdings with the largest shares, in falling order, and the sum of any others."""
    by_size = np.argsort(-np.abs(shares), kind="stable")
    count = shares.size if shares.size <= HOLDINGS_DRAWN else HOLDINGS_DRAWN - 1
    named = sorted(by_size[:count], key=lambda column: -shares[column])
    drawn = [(marks.figure_text(symbols[column]), float(shares[column])) for column in named]
    others = shares[by_size[count:]]
    if others.size:
        drawn.append((f"{others.size} others", float(others.sum())))
    return drawn


def _contributions_figure(case: ForecastCase) -> Figure:
    label = case.next_label
    title = f"Each holding's share of the risk: {style.case_title(label)}"
    flag = style.fit_flag(label, "Forecasts")
    bar = case.next_bar
    notices = [flag, label.clock.notice]
    if bar is None or bar.pnl.contributions is None:
        words = "There is no fitted model to split the risk by."
        return style.nothing_to_draw(title, label.data_origin, notices, words)
    lowest = int(np.argmin(bar.levels))
    shortfall = bar.pnl.shortfalls[lowest]
    if np.isinf(shortfall):
        words = "The expected shortfall is infinite, so it has no shares."
        notices = [*bar.pnl.remarks, *notices]
        return style.nothing_to_draw(title, label.data_origin, notices, words)
    shares = 100 * bar.pnl.shares()[lowest]
    names, lengths = zip(*_largest_shares(bar.symbols, shares))
    holdings = holdings_in_words(bar.symbols, bar.weights)
    note = (
        f"A portfolio of {holdings}. Its expected shortfall at the level "
        f"{bar.levels[lowest]:g} is {amount_text(shortfall)}, or "
        f"{shortfall / bar.gross:.3%} of the gross position, for {case.bars_ahead}. A hedge "
        "has a negative share."
    )
    height = FRAME_HEIGHT + HOLDING_HEIGHT * len(names)
    figure = style.new_figure(title, height, label.data_origin, [note, *notices])
    axes = figure.subplots()
    drawn = axes.barh(range(len(names)), lengths, color=marks.BLUE, tick_label=names)
    if len(names) < shares.size:
        drawn[-1].set_color(marks.GREY)
    axes.bar_label(drawn, fmt="{:.1f}", padding=2, fontsize="small")
    axes.axvline(0, color="black", linewidth=0.8)
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.grid(axis="y", visible=False)
    axes.set_xlabel("Share of the expected shortfall (%)")
    return figure


def forecast_figure(kind: str, case: ForecastCase) -> Figure:
    if kind == "contributions":
        return _contributions_figure(case)
    name, draw, note = KINDS[kind]
    label = case.label
    title = f"{name}: {style.case_title(label)}"
    flag = style.fit_flag(label, "Forecasts")
    if case.rolling is None or not case.rolling.rows_of(ORDINARY).any():
        return style.nothing_to_draw(title, label.data_origin, [flag])
    notes = [
        f"A portfolio of {case.rolling.holdings}, on {case.rolling.ordinary_bars}. {note}",
        flag,
        label.clock.notice,
    ]
    figure = style.new_figure(title, 3.2, label.data_origin, notes)
    draw(figure.subplots(), case.rolling)
    return figure
