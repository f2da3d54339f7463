"""The dependence of every pair, as a heat map with similar symbols side by side."""

from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from scipy.cluster.hierarchy import leaves_list, linkage

from levycore.model.numerics import Array
from levycore.origins import Record, any_synthetic, origin
from levycore.present import style
from levycore.present.escaping import figure_text

NUMBERS_UP_TO = 10


def clustered_order(dependence: Array) -> Array:
    distances = 1 - np.nan_to_num(dependence)[np.triu_indices(len(dependence), 1)]
    return leaves_list(linkage(distances, "average", optimal_ordering=True))


def dependence_figure(rows: Sequence[Record], symbols: Sequence[str], minutes: int) -> Figure:
    count, place = len(symbols), {symbol: k for k, symbol in enumerate(symbols)}
    matrix, doubtful = np.full((count, count), np.nan), np.zeros((count, count), bool)
    for row in (row for row in rows if row["bar_minutes"] == minutes):
        i, j = place[row["symbol1"]], place[row["symbol2"]]
        matrix[i, j] = matrix[j, i] = row.get("dependence", np.nan)
        doubtful[i, j] = doubtful[j, i] = row["status"] != "ok"
    order = clustered_order(matrix)
    matrix, doubtful = matrix[np.ix_(order, order)], doubtful[np.ix_(order, order)]
    note = (
        f"A cross marks each of the {doubtful.sum() // 2} pairs whose fit is doubtful (coloured) or unusable (grey)."
        * bool(doubtful.any())
    )
    data_origin = origin(any_synthetic(rows))
    figure = style.new_figure(
        f"Dependence of the clocks, {minutes}-minute bars", min(2.4 + 0.3 * count, 6.2), data_origin, [note]
    )
    figure.set_layout_engine("compressed")
    axes = figure.subplots()
    seen = matrix[np.isfinite(matrix)]
    # A few pairs would stretch the whole scale over differences that are only noise.
    low, high = (seen.min(), seen.max()) if count > NUMBERS_UP_TO and seen.size else (0, 1)
    image = axes.imshow(matrix, cmap=matplotlib.colormaps["viridis"].with_extremes(bad="#dddddd"), vmin=low, vmax=high)
    figure.colorbar(image, ax=axes, shrink=0.8, label="F(u, u)/u (0: independent, 1: as one)")
    names, size = [figure_text(symbols[k]) for k in order], min(8.5, 330 / count)
    axes.set_xticks(range(count), names, rotation=90 * (count > 5), fontsize=size)
    axes.set_yticks(range(count), names, fontsize=size)
    axes.tick_params(length=0)
    axes.grid(False)
    marked = np.argwhere(doubtful) + 0.3 * (count <= NUMBERS_UP_TO)
    axes.plot(marked[:, 1], marked[:, 0], "x", color="black", markersize=size * 0.6, markeredgewidth=0.6)
    for i, j in np.argwhere(np.isfinite(matrix) & (count <= NUMBERS_UP_TO)):
        axes.text(
            j, i, f"{matrix[i, j]:.2f}", ha="center", va="center", color="black" if matrix[i, j] > 0.55 else "white"
        )
    return figure
