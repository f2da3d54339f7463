"""A finished run, as the report's notebook sees it."""

from pathlib import Path

from levycore.origins import origin
from levycore.present import findings, page
from levycore.present.tables import Table
from levycore.study.plan import FIGURE_KINDS, Plan
from levycore.study.records import data_warnings
from levycore.study.store import read_json

ROWS_SHOWN = 150
CAPTIONS = {
    "brownian": "Z: two independent Brownian motions, each read off its own clock.",
    "clock": "T: the cumulative trades that the model generates.",
    "returns": "X = μT + σZ: the cumulative log returns, from the same draws.",
    "copula": "The Lévy copulas of the clock and of the returns, exact and estimated.",
    "check": "Both fits against the data.",
}


class Results:
    """Each method returns a piece of HTML."""

    def __init__(self, folder: str = "results") -> None:
        self.folder = Path(folder)
        self.manifest = read_json(f"{folder}/manifest.json")
        self.plan = Plan(self.manifest["settings"])
        self.tables = {path.stem: read_json(str(path)) for path in (self.folder / "work/tables").glob("*.json")}

    def opening(self) -> str:
        source = self.plan.settings["data"]
        text = findings.data_origin(self.tables, f"read from {source}" if source else "downloaded from Massive")
        warnings = data_warnings(read_json(str(self.folder / "work/series.json")))[:10]
        lines = [*findings.findings(self.tables), *(("Data warning.", warning) for warning in warnings)]
        return page.banner(text, self.manifest["synthetic"]) + page.bullet_list(lines)

    def table(self, name: str, most: int = ROWS_SHOWN) -> str:
        rows = self.tables[name]
        rest = f'<p class="note">These are {most} of {len(rows)} rows; all are in tables/{name}.csv.</p>' * (
            len(rows) > most
        )
        return Table(name, rows[:most], origin(self.manifest["synthetic"])).html() + rest

    def folded_table(self, name: str, summary: str) -> str:
        return page.folded(summary, self.table(name, 400))

    def numbered_figures(self, numbers: range, folder: str = "figures") -> str:
        figures = list(self.plan.numbered_figures().items())
        return "".join(
            page.image(
                self.folder / folder / f"{figures[k - 1][0]}.png", f"Figure {k}. {CAPTIONS[figures[k - 1][1][2]]}"
            )
            for k in numbers
        )

    def _pair_figure(self, pair: str, minutes: int, kind: str) -> str:
        return page.image(self.folder / "figures/pairs" / pair / f"{minutes}min_{kind}.png", CAPTIONS[kind])

    def _cases(self) -> list[tuple[str, int, str]]:
        pairs = self.plan.chosen.items()
        return [(name, m, f"{a} and {b}, {m}-minute bars") for m in self.plan.minutes for name, (a, b) in pairs]

    def check_figures(self) -> str:
        first, *others = self._cases()
        rest = (page.folded(title, self._pair_figure(pair, minutes, "check")) for pair, minutes, title in others)
        return self._pair_figure(*first[:2], "check") + "".join(rest)

    def other_figures(self) -> str:
        shown = set(self.plan.numbered_figures().values())
        return "".join(
            page.folded(title, *figures)
            for pair, minutes, title in self._cases()
            if (
                figures := [
                    self._pair_figure(pair, minutes, kind)
                    for kind in FIGURE_KINDS
                    if (pair, minutes, kind) not in shown
                ]
            )
        )

    def dependence_maps(self) -> str:
        caption = "Every pair's dependence, with similar symbols side by side."
        return "".join(page.image(self.folder / f"figures/dependence_{m}min.png", caption) for m in self.plan.minutes)

    def published_figures(self) -> str:
        return page.folded(
            "Figures 1 to 7, drawn from the printed parameters", self.numbered_figures(range(1, 8), "figures/published")
        )

    def comparison(self) -> str:
        if not self.tables["comparison"]:
            return "<p>This run has other symbols or dates than the paper, so it is not compared with the print.</p>"
        warning = (
            "On the stand-in, agreement with the print is by construction: "
            "it is built to have the printed means and standard deviations."
        )
        return page.banner(warning, True) * self.manifest["synthetic"] + self.folded_table(
            "comparison", "This run beside the printed tables"
        )

    def provenance(self) -> str:
        settings = [(f"{key}:", str(value)) for key, value in self.manifest["settings"].items() if value is not None]
        return page.folded("The settings of this run", page.bullet_list(settings))
