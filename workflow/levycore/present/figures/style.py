"""One look for every figure, and saving that gives the same bytes each time."""

import tempfile
import textwrap
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from levycore.draw.marks import figure_text
from levycore.files import atomic
from levycore.origins import NOTICES
from levycore.study.labels import Label

WIDTH = 6.5
# In one line of a note at a figure's foot.
NOTE_CHARACTERS = 112
LIGHT_FONT = "levycore"

STUDY_LOOK: dict[Any, Any] = {
    "font.family": [LIGHT_FONT],
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    # Journals want TrueType. Embedding a face is slow, so all text is in one: no bold, no italics.
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}


def symbols_of(label: Label) -> list[str]:
    return [figure_text(symbol) for symbol in label.symbols]


def case_title(label: Label) -> str:
    return figure_text(label.name)


def fit_flag(label: Label, name: str = "Fit") -> str:
    return "" if label.status == "ok" else f"{name} {label.status.upper()}: {label.note}"


@cache
def _light_font() -> tempfile.TemporaryDirectory[str]:
    """Register matplotlib's own font without its tables of ligatures and accents.

    A PDF embeds part of the font, and those tables make that slow: a sixth of a second for each
    figure. The font lasts for as long as the process runs.
    """
    from fontTools.ttLib import TTFont

    folder = tempfile.TemporaryDirectory()
    whole = Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf")
    light = f"{folder.name}/light.ttf"
    with TTFont(whole, recalcTimestamp=False) as font:
        for table in ("GSUB", "GPOS", "GDEF", "MATH"):
            del font[table]
        font.save(light)
    entry = font_manager.FontEntry(fname=light, name=LIGHT_FONT, size="scalable")
    font_manager.fontManager.ttflist.append(entry)
    return folder


def new_figure(
    title: str, height: float, data_origin: str, footnotes: Sequence[str] = ()
) -> Figure:
    """A titled figure, with the data's origin and any warnings at its foot.

    It sets the study's look for the whole process, so the library's plots never call it.
    """
    matplotlib.rcParams.update(matplotlib.rcParamsDefault)
    _light_font()
    matplotlib.rcParams.update(STUDY_LOOK)
    layout = ConstrainedLayoutEngine(hspace=0.06, wspace=0.04)
    figure = Figure(figsize=(WIDTH, height), layout=layout)
    figure.suptitle(title, x=0.01, ha="left", fontsize=11)
    notes = [*footnotes, NOTICES[data_origin]]
    lines = [textwrap.fill(figure_text(note), NOTE_CHARACTERS) for note in notes if note]
    if lines:
        figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=7.5, color="#333333")
    return figure


def nothing_to_draw(
    title: str,
    data_origin: str,
    reasons: Sequence[str],
    words: str = "There is no usable model to draw.",
) -> Figure:
    figure = new_figure(title, 1.8, data_origin, reasons)
    axes = figure.subplots()
    axes.set_axis_off()
    axes.text(0.5, 0.5, words, ha="center", fontsize=11)
    return figure


def save(figure: Figure, paths: Sequence[str]) -> None:
    for path in paths:
        kind = Path(path).suffix[1:]
        metadata = {"CreationDate": None} if kind == "pdf" else None
        with atomic(path) as scratch:
            figure.savefig(scratch, format=kind, metadata=metadata)
        # The first save has fixed the layout; the others reuse it.
        figure.set_layout_engine(None)


def legend_below_title(figure: Figure, handles: Sequence[Artist]) -> None:
    # A blank line in the title makes the room; the layout engine would overlap the two.
    title = figure.texts[0]
    title.set_text(title.get_text() + "\n\n")
    top = 1 - 0.24 / figure.get_figheight()
    figure.legend(
        handles=handles, loc="upper left", bbox_to_anchor=(0, top), ncols=len(handles), fontsize=8
    )
