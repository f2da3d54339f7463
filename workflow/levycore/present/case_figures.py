"""The paper's four kinds of figure, by name."""

from matplotlib.figure import Figure

from levycore.model.numerics import Array
from levycore.origins import Record
from levycore.present.copula_figure import copula_figure
from levycore.present.path_figures import path_figure


def case_figure(kind: str, jumps: dict[str, Array], case: Record) -> Figure:
    return copula_figure(case) if kind == "copula" else path_figure(kind, jumps, case)
