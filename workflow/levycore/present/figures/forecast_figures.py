"""Returns inside their forecast band, and the cumulative loss against each rival."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from levycore.draw import marks
from levycore.draw.marks import draw_band
from levycore.forecast.rivals import LEVY, RIVALS
from levycore.forecast.rolling import ORDINARY, Rolled
from levycore.forecast.verdicts import overall, strongest
from levycore.present.figures import style
from levycore.study.backtest import ForecastCase

# Each rival's colour and dash.
LOOKS = dict(zip(RIVALS, [*zip(marks.COLOURS, marks.ALL_DASHES), (marks.ORANGE, "-")], strict=True))
STRONGEST_WIDTH = 2.2


def _draw_band(axes: Axes, rolled: Rolled) -> None:
    draw_band(axes, *rolled.band())


def draw_losses(axes: Axes, rolled: Rolled) -> None:
    rows = rolled.rows_of(ORDINARY)
    ours = rolled.losses(LEVY, rows).mean(axis=1)
    first = strongest(overall(rolled.scores())).model
    for model in sorted(RIVALS, key=lambda rival: rival != first):
        saved = np.cumsum(rolled.losses(model, rows).mean(axis=1) - ours)
        name = rolled.history.clock.reword(model)
        label = name[0].upper() + name[1:]
        colour, dash = LOOKS[model]
        [line] = axes.plot(100 * saved / ours.sum(), color=colour, linestyle=dash, label=label)
        if model == first:
            line.set(label=f"{label} (strongest)", linewidth=STRONGEST_WIDTH)
    axes.axhline(0, color="black", linewidth=0.8)
    marks.mark_days(axes, rolled.history.day[rows])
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
        draw_losses,
        "Where a line rises, our model does better.",
    ),
}


def forecast_figure(kind: str, case: ForecastCase) -> Figure:
    name, draw, note = KINDS[kind]
    label = case.label
    title = f"{name}: {style.case_title(label)}"
    flag = style.fit_flag(label, "Forecasts")
    if case.rolled is None or not case.rolled.rows_of(ORDINARY).any():
        return style.nothing_to_draw(title, label.data_origin, [flag])
    notes = [
        f"A portfolio of {case.rolled.holdings}, on {case.rolled.ordinary_bars}. {note}",
        flag,
        label.clock.notice,
    ]
    figure = style.new_figure(title, 3.2, label.data_origin, notes)
    draw(figure.subplots(), case.rolled)
    return figure
