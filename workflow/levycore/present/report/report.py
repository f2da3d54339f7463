"""What the report's template, report.html, is filled with."""

import base64
import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from levycore.backtesting.verdicts import verdict
from levycore.clocks import Clock
from levycore.market.options import DAILY
from levycore.origins import origin
from levycore.present.report import findings
from levycore.present.report.dependence_findings import of_the_clocks, of_the_periods, of_the_tree
from levycore.present.report.findings import Finding
from levycore.present.report.page import TEMPLATES
from levycore.present.tables.check_tables import checks_side_by_side, verdicts
from levycore.present.tables.forecast_tables import forecasts_at_a_glance
from levycore.present.tables.replication import of_the_replication
from levycore.present.tables.table import Table
from levycore.study.audit import Audit
from levycore.study.backtest import ForecastCase
from levycore.study.compare import Comparison
from levycore.study.demo import CREDIT
from levycore.study.describe import Description, data_warnings
from levycore.study.fit_copula import PairFit
from levycore.study.labels import Label
from levycore.study.plan import FIGURE_KINDS, PORTFOLIO, Plan, figure_folder, held_name
from levycore.study.running.store import load, results_in

WARNINGS_SHOWN = 10
# What makes a part of the setting `data` stand for several names.
PLACEHOLDER = re.compile(r"\{symbol\}|\{minutes\}|\*")


class Case(NamedTuple):
    """A chosen pair or the portfolio, at one bar size.

    `unnumbered` are the kinds of its figures that are not among the paper's seven.
    """

    pair: str
    folder: str
    minutes: int
    title: str
    unnumbered: list[str]
    account: list[str]
    has_forecasts: bool


def without_folders(data: str | None) -> Callable[[str], str]:
    """A function that takes the folders above the user's data out of a text.

    The page is passed on to other people.
    """
    if not data:
        return str
    parts = Path(data).parts
    varying = [k for k, part in enumerate(parts) if PLACEHOLDER.search(part)]
    fixed = varying[0] if varying else len(parts) - 1
    above = Path(*parts[:fixed])
    folders = [f"{folder}{os.sep}" for folder in (above.expanduser(), above) if folder.name]
    pattern = re.compile("|".join(map(re.escape, folders)) or r"(?!)")
    return lambda text: pattern.sub("", str(Path(text)) if text == data else text)


def _case(forecast: ForecastCase, plan: Plan) -> Case:
    pair = held_name(forecast.label)
    minutes = forecast.label.bar_minutes
    numbered = plan.numbered_figures().values()
    return Case(
        pair=pair,
        folder=figure_folder(pair),
        minutes=minutes,
        title=forecast.label.name,
        unnumbered=[kind for kind in FIGURE_KINDS if (pair, minutes, kind) not in numbered],
        account=verdict(forecast.rolling) if forecast.rolling else [forecast.label.note],
        has_forecasts=forecast.rolling is not None,
    )


def _cautions(labels: list[tuple[str, Label]], warnings: list[str]) -> list[Finding]:
    if len(warnings) > WARNINGS_SHOWN:
        warnings[WARNINGS_SHOWN:] = [
            f"There are {len(warnings) - WARNINGS_SHOWN} more warnings, in logs/summarise_bars.log."
        ]
    return [*findings.of_flags(labels), *(("Data.", warning) for warning in warnings)]


def _with_private_files(inputs_table: Table, private: Callable[[str], str]) -> Table:
    rows = []
    for row in inputs_table.rows:
        rows.append(row | {"file": private(row["file"]), "read_as": private(row["read_as"])})
    return replace(inputs_table, rows=rows)


def _overnight_shares(increments: list[PairFit]) -> list[float]:
    shares = []
    for fitted in increments:
        info = fitted.fit.info if fitted.fit else {}
        shares += [share for key, share in info.items() if key.startswith("overnight_share")]
    return shares


def _scope(series: list[Description], plan: Plan) -> str:
    symbols = findings.listed(plan.settings["symbols"])
    first_day = min(one.first_day for one in series)
    last_day = max(one.last_day for one in series)
    return f"{symbols}, from {first_day} to {last_day}, in {plan.bar_sizes}"


def report(inputs: Any, folder: Path, plan: Plan) -> tuple[str, list[Finding], list[str]]:
    """The page, its conclusions, and the notices that go with them. `inputs` are the rule's."""
    series = load(inputs.series, list[Description])
    audits = load(inputs.audits, list[Audit])
    clock = load(inputs.accepted, Clock)
    dependence = list(results_in(inputs.dependence))
    placebos = list(results_in(inputs.placebos))
    increments = [result.fitted for result in results_in(inputs.increments)]
    checks = verdicts(results_in(inputs.checks))
    forecasts = list(results_in(inputs.forecasts))
    synthetic = any(one.synthetic for one in series)
    private = without_folders(plan.settings["data"])

    tables = {Path(path).stem: load(path, Table) for path in inputs.tables}
    tables["inputs"] = _with_private_files(tables["inputs"], private)
    joint = list(results_in(inputs.joint))
    labels = [("copula", pair.label) for pair in dependence]
    labels += [("periods", period.label) for case in placebos for period in case.periods]
    labels += [("increments", fit.label) for fit in increments]
    labels += [("joint", fitted.label) for fitted in joint]
    labels += [(PORTFOLIO if case.label.title else "backtest", case.label) for case in forecasts]
    labels += [
        ("portfolio_next_bar" if case.label.title else "next_bar", case.next_label)
        for case in forecasts
        if case.doubts
    ]
    overnight_shares = _overnight_shares(increments)

    replication = of_the_replication(load(inputs.comparison, Comparison))
    whole = [case for case in forecasts if case.label.title]
    if whole:
        of_the_forecasts = findings.of_the_forecasts(whole, "the portfolio's")
    else:
        of_the_forecasts = findings.of_the_forecasts(forecasts)
    own_risks = []
    if plan.settings["portfolio"]:
        own_risks = [finding for case in whole for finding in findings.of_the_portfolio(case)]
    conclusions = [
        of_the_clocks(placebos, dependence),
        *of_the_periods(placebos),
        *replication,
        *of_the_tree(joint),
        findings.of_the_fits(checks, clock),
        *own_risks,
        of_the_forecasts,
        findings.of_the_paper(audits),
    ]

    def picture(name: str) -> str:
        png = folder / f"figures/{name}.png"
        return base64.b64encode(png.read_bytes()).decode()

    page = TEMPLATES.get_template("report.html").render(
        settings=plan.settings,
        synthetic=synthetic,
        by_periods=any(case.tested_periods for case in placebos),
        credit=CREDIT,
        clock=clock,
        other_families=dependence[0].label.other_families,
        has_daily_bars=DAILY in plan.minutes,
        scope=_scope(series, plan),
        private=private,
        picture=picture,
        tables=tables,
        numbered=plan.numbered_figures(),
        of_the_tree=of_the_tree(joint),
        cases=[_case(forecast, plan) for forecast in forecasts if not forecast.label.title],
        portfolios=[_case(forecast, plan) for forecast in whole],
        conclusions=conclusions,
        cautions=_cautions(labels, list(map(private, data_warnings(series)))),
        checks_at_a_glance=checks_side_by_side(checks, origin(synthetic)).on(clock),
        beyond_the_fits=findings.beyond_the_fits(checks, overnight_shares, clock),
        forecasts_at_a_glance=forecasts_at_a_glance(forecasts).on(clock),
        of_the_forecasts=of_the_forecasts,
        of_the_replication=replication,
    )
    notices = [dependence[0].label.other_families, clock.notice]
    return page, conclusions, [notice for notice in notices if notice]
