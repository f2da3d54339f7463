"""Simulated paths of Z, T and X: the paper's Figures 1 to 6."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from levycore.model.numerics import Array
from levycore.present import style
from levycore.present.cases import SimulatedCase

# Title, the axis with its unit, and the factor that brings the path to that unit.
KINDS = {
    "brownian": ("Time-changed Brownian motion Z", "Z(s) (root of thousand trades)", 1),
    "clock": ("The clock T", "T(s) (thousand trades)", 1),
    "returns": ("The return process X", "X(s) (log return, %)", 100),
}


def running_sum(times: Array, jumps: Array, end: float) -> tuple[Array, Array]:
    """The times and levels of the path that these jumps make, from 0 to `end`."""
    return np.concatenate([[0], times, [end]]), np.cumsum(np.pad(jumps, ((1, 1), (0, 0))), axis=0)


def draw_path(axes: Axes, times: Array, levels: Array, names: Sequence[str | None], **look: Any) -> None:
    """One path, with a line for each column of `levels`."""
    for level, name, colour, dash in zip(levels.T, names, cycle(style.COLOURS), cycle(style.DASHES)):
        axes.step(times, level, where="post", color=colour, linestyle=dash, label=name, **look)


def truncation_note(case: SimulatedCase) -> str:
    if case.simulation is None or case.simulation.form != "series":
        return ""
    shares = zip(case.simulation.path.truncation.lost_share, case.label.symbols)
    lost = " and ".join(f"{share:.0%} of {symbol}'s" for share, symbol in shares)
    return f"The paper's series, cut at r = {case.simulation.cut:.4g}, loses {lost} jumps."


def path_figure(kind: str, case: SimulatedCase) -> Figure:
    (name, unit, factor), label = KINDS[kind], case.label
    title = f"{name}: {style.case_title(label)}"
    if case.simulation is None:
        return style.nothing_to_draw(title, label.data_origin, [style.fit_flag(label)])
    path = case.simulation.path
    jumps = {"brownian": path.brownian, "clock": path.clock, "returns": path.values}[kind]
    figure = style.new_figure(title, 3.2, label.data_origin, [style.fit_flag(label), truncation_note(case)])
    axes = figure.subplots()
    times, levels = running_sum(path.times, jumps, case.simulation.path_days)
    draw_path(axes, times, factor * levels, style.symbols_of(label))
    axes.set(xlabel="Time s (trading days), one simulated path", ylabel=unit, xlim=(0, times[-1]))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, borderpad=0, borderaxespad=0.3)
    return figure
