"""The report, from the results of the other stages. Its prose is in report.md."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from levycore.forecast.verdicts import verdict
from levycore.origins import origin
from levycore.present import findings, page
from levycore.present.check_tables import Verdict, checks_side_by_side, verdicts
from levycore.present.forecast_tables import forecasts_at_a_glance
from levycore.present.formulas import FORMULAS
from levycore.present.replication import of_the_replication
from levycore.present.tables import Table
from levycore.study.audit import Audit
from levycore.study.backtest import ForecastCase
from levycore.study.compare import Comparison
from levycore.study.describe import Description, data_warnings
from levycore.study.fit_copula import Dependence, PairFit
from levycore.study.plan import FIGURE_KINDS, FORECAST_KINDS, Plan
from levycore.study.running.store import load, results_in

# With fewer symbols, the table of dependence says more than a heat map.
HEAT_MAPS_FROM = 5
WARNINGS_SHOWN = 10
CAPTIONS = {
    "brownian": "Z: two independent Brownian motions, each read off its own clock.",
    "clock": "T: the cumulative trades that the model generates.",
    "returns": "X = μT + σZ: the cumulative log returns, from the same draws.",
    "copula": "The Lévy copulas of the clock and of the returns, exact and estimated.",
    "check": "Both fits against the data.",
    "band": "The portfolio's returns, inside the band that was forecast for each bar.",
    "loss": "The running gap in quantile loss. Where a line rises, our model does better than that rival.",
    "findings": "Which fit gives the returns' correlation, and how the forecasts compare with their rivals.",
    "replication": "The printed numbers against the real ones. Where the cross lies in the ring and the dot does not, "
    "the print follows only from reordered rows.",
    "data": "Prices and trades over time, and the shape of the day.",
    "trades": "The first pair's trades, with the paper's fit to them.",
}
PAPERS_TABLES = {"copula": "the clocks", "brownian": "the Brownian motions", "trades": "trades", "returns": "returns"}
PAPERS_FIGURES = {"brownian": "a path of Z", "clock": "a path of T", "returns": "a path of X", "copula": "the copulas"}


@dataclass(frozen=True)
class Results:
    tables: dict[str, Table]
    series: list[Description]
    dependence: list[Dependence]
    increments: list[PairFit]
    verdicts: list[Verdict]
    forecasts: list[ForecastCase]
    audits: list[Audit]
    comparison: Comparison

    @property
    def synthetic(self) -> bool:
        return any(one.synthetic for one in self.series)

    def conclusions(self) -> list[findings.Finding]:
        follows = [value.follows for one in self.audits for value in one.values]
        return [
            *of_the_replication(self.comparison),
            findings.of_the_clocks(self.dependence),
            findings.of_the_fits(self.verdicts),
            findings.of_the_forecasts(self.forecasts),
            findings.of_the_paper(sum(follows), len(follows), [one.lost_share for one in self.audits]),
        ]


def gather(inputs: Any) -> Results:
    """`inputs` are the rule's."""
    return Results(
        {Path(path).stem: load(path, Table) for path in inputs.tables},
        load(inputs.series, list[Description]),
        [clock.dependence for clock in results_in(inputs.clocks)],
        [result.fitted for result in results_in(inputs.increments)],
        verdicts(results_in(inputs.checks)),
        list(results_in(inputs.forecasts)),
        load(inputs.audits, list[Audit]),
        load(inputs.comparison, Comparison),
    )


def without_folders(data: str | None) -> Callable[[str], str]:
    """A function that takes the folders above the user's data out of a text, since the page is passed on."""
    if not data:
        return str
    parts = Path(data).parts
    fixed = next((k for k, part in enumerate(parts) if re.search(r"\{symbol\}|\{minutes\}|\*", part)), len(parts) - 1)
    above = Path(*parts[:fixed])
    folders = [f"{folder}/" for folder in (above.expanduser(), above) if folder.name]
    pattern = re.compile("|".join(map(re.escape, folders)) or r"(?!)")
    return lambda text: pattern.sub("", str(Path(text)) if text == data else text)


class Report:
    """Each method returns a piece of HTML."""

    def __init__(self, folder: Path, plan: Plan, results: Results) -> None:
        self.folder, self.plan, self.results = folder, plan, results
        self.private = without_folders(plan.settings["data"])
        self.unplaced = dict(results.tables)

    def table(self, name: str) -> str:
        table = self.unplaced.pop(name)
        if name == "inputs":
            table = replace(
                table, rows=[row | {key: self.private(row[key]) for key in ("file", "read_as")} for row in table.rows]
            )
        return page.table_html(table, f"table-{name}")

    def folded_table(self, name: str) -> str:
        return page.folded(self.results.tables[name].look.title, self.table(name))

    def figure(self, name: str) -> str:
        return page.image(self.folder / f"figures/{name}.png", CAPTIONS[name])

    def numbered_figures(self, numbers: Iterable[int], published: bool = False) -> str:
        figures, parts = list(self.plan.numbered_figures().items()), []
        for k in numbers:
            name, (_, _, kind) = figures[k - 1]
            path = self.folder / ("figures/published" if published else "figures") / f"{name}.png"
            parts.append(page.image(path, f"Figure {k}. {CAPTIONS[kind]}", None if published else f"figure-{k}"))
        return "".join(parts)

    def _cases(self) -> Iterator[tuple[str, int, str]]:
        for name, (first, second) in self.plan.chosen.items():
            for minutes in self.plan.minutes:
                yield name, minutes, f"{first} and {second}, {minutes}-minute bars"

    def _pair_figures(self, pair: str, minutes: int, kinds: Iterable[str]) -> str:
        folder = self.folder / "figures/pairs" / pair
        return "".join(page.image(folder / f"{minutes}min_{kind}.png", CAPTIONS[kind]) for kind in kinds)

    def origin(self) -> str:
        series, source = self.results.series, self.plan.settings["data"]
        scope = (
            f"{findings.listed(self.plan.settings['symbols'])}, from {min(one.first_day for one in series)} to "
            f"{max(one.last_day for one in series)}, in bars of {' and '.join(map(str, self.plan.minutes))} minutes"
        )
        if self.results.synthetic:
            text = (
                f"The data is synthetic: a random stand-in for {scope}. It is not market data and not the paper's "
                "data, so the fits and forecasts below show how the study works and say nothing about these stocks."
            )
        else:
            text = (
                f"The data is {f'read from {self.private(source)}' if source else 'downloaded from Massive'}: {scope}."
            )
        return page.banner(text, self.results.synthetic)

    def findings(self) -> str:
        results = self.results
        labels = [("copula", pair.label) for pair in results.dependence]
        labels += [("increments", fit.label) for fit in results.increments]
        labels += [("backtest", case.label) for case in results.forecasts]
        warnings = data_warnings(results.series)
        cautions = [*findings.of_flags(labels), *(("Data.", self.private(text)) for text in warnings[:WARNINGS_SHOWN])]
        if len(warnings) > WARNINGS_SHOWN:
            cautions.append(
                ("Data.", f"There are {len(warnings) - WARNINGS_SHOWN} more warnings, in logs/describe.log.")
            )
        html = page.listing(results.conclusions(), "ol") + self.figure("findings")
        return f"{html}<h3>Cautions</h3>{page.listing(cautions)}" if cautions else html

    def copula(self) -> str:
        html = self.table("copula")
        if len(self.plan.symbols) >= HEAT_MAPS_FROM:
            caption = "Every pair's dependence, with similar symbols side by side."
            html += "".join(
                page.image(self.folder / f"figures/dependence_{m}min.png", caption) for m in self.plan.minutes
            )
            html += self.folded_table("dependence")
        else:
            html += self.table("dependence")
        return html + self.folded_table("candidates")

    def paths(self) -> str:
        shown, others = set(self.plan.numbered_figures().values()), []
        for pair, minutes, title in self._cases():
            if kinds := [kind for kind in FIGURE_KINDS if (pair, minutes, kind) not in shown]:
                others.append(page.folded(title, self._pair_figures(pair, minutes, kinds)))
        more = page.folded("The same figures for the other pairs and bar sizes", *others) if others else ""
        return self.numbered_figures(range(1, 7)) + more + self.folded_table("simulation")

    def verdicts(self) -> str:
        del self.unplaced["verdicts"]
        fits = [fit.fit.info for fit in self.results.increments if fit.fit]
        shares = [share for info in fits for key, share in info.items() if key.startswith("overnight_share")]
        table = checks_side_by_side(self.results.verdicts, origin(self.results.synthetic))
        return page.table_html(table) + page.paragraph(findings.beyond_the_fits(self.results.verdicts, shares))

    def checks(self) -> str:
        first, *others = [
            (title, self._pair_figures(pair, minutes, ["check"])) for pair, minutes, title in self._cases()
        ]
        more = [page.folded(*other) for other in others]
        return (
            first[1]
            + (page.folded("The other pairs and bar sizes", *more) if more else "")
            + self.folded_table("checks")
        )

    def forecasts(self) -> str:
        accounts = []
        for case, (pair, minutes, title) in zip(self.results.forecasts, self._cases(), strict=True):
            lines = verdict(case.rolled) if case.rolled else [case.label.note]
            link = f'<p class="note"><a href="forecasts/{pair}_{minutes}min.csv">Each bar’s forecasts, as CSV</a></p>'
            figures = self._pair_figures(pair, minutes, FORECAST_KINDS) + link if case.rolled else ""
            accounts.append((title, page.listing(("", line) for line in lines) + figures))
        (title, first), *others = accounts
        html = page.paragraph(" ".join(findings.of_the_forecasts(self.results.forecasts)))
        html += page.table_html(forecasts_at_a_glance(self.results.forecasts)) + page.heading(title) + first
        if others:
            html += page.folded("The other pairs and bar sizes", *(page.folded(*other) for other in others))
        return html + self.folded_table("backtest") + self.table("next_bar")

    def audit(self) -> str:
        html = self.table("audit_clock") + self.folded_table("audit_brownian")
        html += page.folded(
            "Figures 1 to 7, drawn from the printed parameters", self.numbered_figures(range(1, 8), True)
        )
        return html

    def replication(self) -> str:
        if not self.results.comparison.numbers:
            del self.unplaced["comparison"]
            return page.paragraph(
                "This run has other symbols or dates than the paper, so it is not compared with the print. That needs "
                "CSCO, INTC and MSFT, with start=2014-08-25 and end=2014-11-21: see docs/papers-window.md."
            )
        if self.results.synthetic:
            warning = (
                "The stand-in cannot say whether the paper replicates. It is built to have the printed means and "
                "standard deviations, so any agreement is by construction. docs/papers-window.md has the real days."
            )
            return page.banner(warning, True) + self.folded_table("comparison")
        caveat = (
            "These bars are not the authors' own. An order of rows is an inference from the printed numbers, and the "
            "journal version was not seen. The paper's theorem and its Tables 1 and 3 do not depend on that order. "
            "Every other table in this report has the rows in order of time."
        )
        html = page.listing(of_the_replication(self.results.comparison)) + self.figure("replication")
        return html + page.paragraph(caveat) + self.folded_table("comparison")

    def html(self) -> str:
        data = [self.figure("data"), self.table("trades"), self.table("returns"), self.figure("trades")]
        parts = FORMULAS | {
            "origin": self.origin(),
            "findings": self.findings(),
            "data": "".join([*data, self.folded_table("cleaning"), self.folded_table("inputs")]),
            "copula": self.copula(),
            "brownian": self.table("brownian"),
            "paths": self.paths(),
            "copulas": self.numbered_figures([7]) + self.folded_table("nonparametric"),
            "verdicts": self.verdicts(),
            "checks": self.checks(),
            "increments": self.table("increments"),
            "forecasts": self.forecasts(),
            "replication": self.replication(),
            "audit": self.audit(),
        }
        settings = [
            (f"{key}:", self.private(str(value))) for key, value in self.plan.settings.items() if value is not None
        ]
        # A table that no section places still shows.
        rest = [self.folded_table(name) for name in list(self.unplaced)]
        parts["provenance"] = "".join([page.folded("The settings of this run", page.listing(settings)), *rest])
        places = {f"table-{name}": f"Table {k}: {what}" for k, (name, what) in enumerate(PAPERS_TABLES.items(), 1)}
        for k, (_, _, kind) in enumerate(self.plan.numbered_figures().values(), 1):
            places[f"figure-{k}"] = f"Figure {k}: {PAPERS_FIGURES[kind]}"
        title = "Two stocks, each on its own clock" + (" (synthetic data)" if self.results.synthetic else "")
        return page.document(title, Path(__file__).with_suffix(".md").read_text(encoding="utf-8"), parts, places)
