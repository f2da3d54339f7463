"""Simulated paths of Z, T and X: the paper's Figures 1 to 6."""

import numpy as np
from matplotlib.figure import Figure

from levycore.model.numerics import Array
from levycore.origins import Record
from levycore.present import style

# Title, the axis with its unit, and the factor that brings the path to that unit.
KINDS = {
    "brownian": ("Time-changed Brownian motion Z", "Z(s) (root of thousand trades)", 1),
    "clock": ("The clock T", "T(s) (thousand trades)", 1),
    "returns": ("The return process X", "X(s) (log return, %)", 100),
}


def truncation_note(case: Record) -> str:
    if case.get("simulation") != "series":
        return ""
    lost = " and ".join(f"{case[f'lost{k}']:.0%} of {case[f'symbol{k}']}'s" for k in (1, 2))
    return f"The paper's series, cut at r = {case['cut']:.4g}, loses {lost} jumps."


def path_figure(kind: str, jumps: dict[str, Array], case: Record) -> Figure:
    name, unit, factor = KINDS[kind]
    title = f"{name}: {style.case_title(case)}"
    if not jumps:
        return style.nothing_to_draw(title, case, [style.fit_flag(case)])
    figure = style.new_figure(title, 3.2, case["data_origin"], [style.fit_flag(case), truncation_note(case)])
    axes = figure.subplots()
    times = np.concatenate([[0], jumps["times"], [case["path_days"]]])
    levels = factor * np.cumsum(np.pad(jumps[kind], ((1, 1), (0, 0))), axis=0)
    for level, symbol, colour, dash in zip(
        levels.T, style.symbols_of(case), (style.BLUE, style.VERMILION), style.DASHES
    ):
        axes.step(times, level, where="post", color=colour, linestyle=dash, label=symbol)
    axes.set(xlabel="Time s (trading days), one simulated path", ylabel=unit, xlim=(0, times[-1]))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, borderpad=0, borderaxespad=0.3)
    return figure
