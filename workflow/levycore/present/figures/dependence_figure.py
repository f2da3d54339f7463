"""Every pair's tail-dependence coefficient, as a clustered heat map and as one tree."""

from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from scipy.cluster.hierarchy import leaves_list, linkage

from levycore.draw.marks import draw_tree, figure_text, tree_height
from levycore.market.options import size_in_words
from levycore.model.numerics import Array
from levycore.origins import SYNTHETIC, origin
from levycore.present.figures import style
from levycore.present.tables.dependence_tables import NOT_ZERO_IF_UNRELATED
from levycore.study.fit_copula import Dependence, PairFit

NUMBERS_UP_TO = 10
# In characters. A longer note would crowd out the tree.
LONGEST_FLAG = 400
NO_PROOF = "A shared time of day or trend can group unrelated stocks. The table joint has a test."


def clustered_order(dependence: Array) -> Array:
    distances = 1 - np.nan_to_num(dependence)[np.triu_indices(len(dependence), 1)]
    return leaves_list(linkage(distances, "average", optimal_ordering=True))


def dependence_figure(pairs: Sequence[Dependence], symbols: Sequence[str], minutes: int) -> Figure:
    count = len(symbols)
    place = {symbol: k for k, symbol in enumerate(symbols)}
    matrix = np.full((count, count), np.nan)
    doubtful = np.zeros((count, count), bool)
    for pair in pairs:
        if pair.label.bar_minutes != minutes:
            continue
        i, j = (place[symbol] for symbol in pair.label.symbols)
        matrix[i, j] = matrix[j, i] = np.nan if pair.value is None else pair.value
        doubtful[i, j] = doubtful[j, i] = pair.label.status != "ok"
    order = clustered_order(matrix)
    matrix = matrix[np.ix_(order, order)]
    doubtful = doubtful[np.ix_(order, order)]
    note = ""
    if doubtful.any():
        flagged = doubtful.sum() // 2
        note = (
            f"A cross marks each of the {flagged} pairs whose fit is doubtful (coloured) or "
            "unusable (grey)."
        )
    notes = [
        NOT_ZERO_IF_UNRELATED,
        note,
        pairs[0].label.other_families,
        pairs[0].label.clock.notice,
    ]
    data_origin = origin(any(pair.label.data_origin == SYNTHETIC for pair in pairs))
    title = f"Fitted tail dependence of the clocks, {size_in_words(minutes)} bars"
    height = min(2.4 + 0.3 * count, 6.2)
    figure = style.new_figure(title, height, data_origin, notes)
    figure.set_layout_engine("compressed")
    axes = figure.subplots()
    seen = matrix[np.isfinite(matrix)]
    # A few pairs would stretch the whole scale over differences that are only noise.
    low, high = (seen.min(), seen.max()) if count > NUMBERS_UP_TO and seen.size else (0, 1)
    colours = matplotlib.colormaps["viridis"].with_extremes(bad="#dddddd")
    image = axes.imshow(matrix, cmap=colours, vmin=low, vmax=high)
    figure.colorbar(image, ax=axes, shrink=0.8, label="Tail-dependence coefficient")
    names = [figure_text(symbols[k]) for k in order]
    size = min(8.5, 330 / count)
    axes.set_xticks(range(count), names, rotation=90 if count > 5 else 0, fontsize=size)
    axes.set_yticks(range(count), names, fontsize=size)
    axes.tick_params(length=0)
    axes.grid(False)
    marked = np.argwhere(doubtful) + (0.3 if count <= NUMBERS_UP_TO else 0)
    axes.plot(
        marked[:, 1], marked[:, 0], "x", color="black", markersize=size * 0.6, markeredgewidth=0.6
    )
    if count <= NUMBERS_UP_TO:
        for i, j in np.argwhere(np.isfinite(matrix)):
            colour = "black" if matrix[i, j] > 0.55 else "white"
            axes.text(j, i, f"{matrix[i, j]:.2f}", ha="center", va="center", color=colour)
    return figure


def _shortened(flag: str) -> str:
    """The first whole sentences of a flag that is too long for the figure."""
    end = flag.rfind(". ", 0, LONGEST_FLAG)
    if len(flag) <= LONGEST_FLAG or end < 0:
        return flag
    return f"{flag[:end]}. The table of the tree's groups has the other doubts."


def tree_figure(fitted: PairFit) -> Figure:
    label = fitted.label
    fit = fitted.usable_fit
    title = f"The nested Clayton copula of the clocks, {size_in_words(label.bar_minutes)} bars"
    notes = [_shortened(style.fit_flag(label))]
    if fit is None or fit._ties is None:
        return style.nothing_to_draw(title, label.data_origin, notes)
    height = tree_height(len(label.symbols))
    figure = style.new_figure(
        title, height, label.data_origin, [*notes, NO_PROOF, label.clock.notice]
    )
    draw_tree(figure.subplots(), fit._ties.branches(), style.symbols_of(label))
    return figure
