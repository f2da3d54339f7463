"""Simulated paths of Z, T and X: the paper's Figures 1 to 6."""

from matplotlib.figure import Figure

from levycore.draw.marks import draw_path, running_sum
from levycore.market.options import DAILY
from levycore.present.figures import style
from levycore.study.simulate import SimulatedCase

FEW_DAYS = 10
# Title, the axis with its unit, and the factor that brings the path to that unit.
KINDS = {
    "brownian": ("Time-changed Brownian motion Z", "Z(s) (root of {clock.axis_unit})", 1),
    "clock": ("The clock T", "T(s) ({clock.axis_unit})", 1),
    "returns": ("The return process X", "X(s) (log return, %)", 100),
}


def truncation_note(case: SimulatedCase) -> str:
    if case.simulation is None or case.simulation.form != "series":
        return ""
    shares = zip(case.simulation.path.truncation.lost_share, case.label.symbols)
    lost = " and ".join(f"{share:.0%} of {symbol}'s" for share, symbol in shares)
    return f"The paper's series, truncated at r = {case.simulation.cut:.4g}, loses {lost} jumps."


def path_figure(kind: str, case: SimulatedCase) -> Figure:
    name, unit, factor = KINDS[kind]
    label = case.label
    title = f"{name}: {style.case_title(label)}"
    if case.simulation is None:
        return style.nothing_to_draw(title, label.data_origin, [style.fit_flag(label)])
    path = case.simulation.path
    jumps = {"brownian": path.brownian, "clock": path.clock, "returns": path.values}[kind]
    notes = [style.fit_flag(label), truncation_note(case), label.other_families, label.clock.notice]
    if label.bar_minutes == DAILY and case.simulation.path_days < FEW_DAYS:
        notes.append(
            "On daily bars the clocks share one jump a day. For a longer path, raise path_days."
        )
    figure = style.new_figure(title, 3.2, label.data_origin, notes)
    axes = figure.subplots()
    times, levels = running_sum(path.times, jumps, case.simulation.path_days)
    draw_path(axes, times, factor * levels, style.symbols_of(label))
    axes.set(
        xlabel="Time s (trading days), one simulated path",
        ylabel=unit.format(clock=label.clock),
        xlim=(0, times[-1]),
    )
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, borderpad=0, borderaxespad=0.3
    )
    return figure
