"""Exact and estimated Lévy copulas of the clock and the returns: the paper's Figure 7."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from levycore.draw import marks
from levycore.draw.marks import draw_contours, label_contours
from levycore.model.numerics import Array
from levycore.present.figures import style
from levycore.present.figures.path_figures import path_figure, truncation_note
from levycore.study.simulate import SimulatedCase

COLOURS = {"clock": marks.BLUE, "returns": marks.VERMILION}
NAMES = {
    "simulated": {"clock": "Simulated T", "returns": "Simulated X"},
    "observed": {"clock": "Observed {clock.noun}", "returns": "Observed returns"},
}


def _with_zeros_at(place: int, surface: Array) -> Array:
    """The surface with a row and a column of zeros put in."""
    with_row = np.insert(surface, place, 0, axis=0)
    return np.insert(with_row, place, 0, axis=1)


def _contours(axes: Axes, levels: Array, exact: Array, estimate: Array, colour: str) -> None:
    if len(exact) > len(levels):
        # Every Lévy copula is 0 on the axes; without them, contours would cross between quadrants.
        exact = _with_zeros_at(len(levels), exact)
        estimate = _with_zeros_at(len(levels), estimate)
        levels = np.concatenate([-levels[::-1], [0], levels])
        axes.axhline(0, color=marks.GREY, linewidth=0.5)
        axes.axvline(0, color=marks.GREY, linewidth=0.5)
    else:
        exact = _with_zeros_at(0, exact)
        estimate = _with_zeros_at(0, estimate)
        levels = np.append(0, levels)
    lines = draw_contours(axes, levels, exact, count=4, colour="black")
    label_contours(axes, lines, fontsize=8)
    axes.contour(
        levels,
        levels,
        estimate.T,
        lines.levels,
        colors=colour,
        linewidths=1.2,
        linestyles=[marks.DASHES[1]],
    )
    axes.set(xlabel="u (jumps a day)", ylabel="v (jumps a day)")
    axes.grid(False)


def copula_figure(case: SimulatedCase) -> Figure:
    title = f"Lévy copulas: {style.case_title(case.label)}"
    if case.surfaces is None:
        return style.nothing_to_draw(title, case.label.data_origin, [style.fit_flag(case.label)])
    levels = case.surfaces.levels
    surfaces = case.surfaces.values
    sources = [source for source in NAMES if f"clock_{source}" in surfaces]
    notes = [
        "Contours of F(u, v), dashed and solid at the same heights. Negative levels are downward "
        "jumps.",
        style.fit_flag(case.label),
        truncation_note(case),
        case.label.other_families,
        case.label.clock.notice,
    ]
    figure = style.new_figure(title, 2.9 + 2.75 * len(sources), case.label.data_origin, notes)
    heights = [1.7] * len(sources) + [1]
    *rows, diagonals = figure.subplots(len(heights), 2, height_ratios=heights)
    for column, (process, colour) in enumerate(COLOURS.items()):
        exact = surfaces[f"{process}_exact"]
        diagonal = diagonals[column]
        diagonal.plot(levels, np.diag(exact)[-len(levels) :], color="black", linewidth=0.7)
        for source, row in zip(sources, rows):
            estimate = surfaces.get(f"{process}_{source}", np.full_like(exact, np.nan))
            _contours(row[column], levels, exact, estimate, colour)
            name = NAMES[source][process].format(clock=case.label.clock)
            row[column].set_title(name)
            look = {
                "color": colour,
                "markersize": 3.5,
                "fillstyle": "full" if source == "simulated" else "none",
            }
            diagonal.plot(levels, np.diag(estimate)[-len(levels) :], "o", label=name, **look)
        diagonal.set(
            title="On the diagonal", xlabel="u (jumps a day)", ylabel="F(u, u)", xlim=0, ylim=0
        )
        diagonal.legend(loc="upper left", fontsize=7.5)
    dashed = marks.DASHES[1]
    handles = [
        Line2D([], [], color="black", linewidth=0.7, label="Exact, for the model"),
        Line2D([], [], color=marks.BLUE, linestyle=dashed, label="Estimate: clock T"),
        Line2D([], [], color=marks.VERMILION, linestyle=dashed, label="Estimate: returns X"),
    ]
    style.legend_below_title(figure, handles)
    return figure


def case_figure(kind: str, case: SimulatedCase) -> Figure:
    """One of the paper's four kinds of figure."""
    return copula_figure(case) if kind == "copula" else path_figure(kind, case)
