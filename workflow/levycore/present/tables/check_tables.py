"""Other models for a pair, and the checks of the fitted ones."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from statistics import median

from levycore.estimate.bars.diagnostics import MATCHES, MISSES, Check
from levycore.origins import SYNTHETIC, origin
from levycore.present.tables.columns import (
    ERRORS,
    ESTIMATES,
    OTHER_FAMILIES,
    PAIR,
    PAIR_KEYS,
    STATUS,
    Column,
    Look,
    Row,
    label_cells,
    table,
)
from levycore.present.tables.dependence_tables import COEFFICIENT, ROTATED
from levycore.present.tables.paper_tables import clock_cells, fit_cells
from levycore.present.tables.table import Table
from levycore.study.check_models import CheckedCase
from levycore.study.fit_increments import IncrementsFit
from levycore.study.placebo import FEWEST_DAYS
from levycore.study.rank_candidates import Candidate

FITS = {"paper": "Paper's fit", "increments": "Fit to increments"}
# The statistics' names are released, so a note gives the usual terms.
TERMS = (
    "Spread is the standard deviation. In {clock.time}, each return is divided by the square "
    "root of its clock's increment."
)


@table(
    "candidates",
    "Copulas and jump laws, ranked by AIC",
    "ΔAIC is the difference from the lowest AIC. Serial dependence inflates it, so trust large "
    "differences only. The best candidate need not fit well.",
    [
        *PAIR,
        Column("rank", "Rank"),
        Column("copula", "Copula", coded=True),
        Column("jumps", "Jumps", coded=True),
        Column("loglik", "ln L", ".1f"),
        Column("aic_gap", "ΔAIC", ".1f"),
        Column("bic", "BIC", ".1f"),
        STATUS,
    ],
    about=(
        "As `copula`, with inverse-Hessian standard errors; `rank` by AIC, and `aic_gap`, the "
        "difference from the lowest"
    ),
)
def candidates_table(candidates: Iterable[Candidate]) -> Iterator[Row]:
    for candidate in candidates:
        row = clock_cells(candidate.clock)
        # Each row names its own.
        del row[OTHER_FAMILIES]
        if candidate.rank:
            row |= {"rank": candidate.rank, "aic_gap": candidate.aic_gap}
        yield row


@table(
    "increments",
    "The fit to increments",
    "A bar's clock is its {clock.unit_name}s of {clock.noun} to the power γ. b is the clock's "
    "drift a day, and ρ the correlation of the two Brownian increments at a common jump. Bars that "
    "follow a market closure are left out. This fit too takes a shared time of day for dependence: "
    "Rotated is the tail-dependence coefficient that it gives with one stock's days out of step, "
    f"and needs {FEWEST_DAYS} days. {ERRORS}",
    [*PAIR, Column("n", "n"), ESTIMATES, COEFFICIENT, ROTATED, STATUS],
    about=(
        "A fit; `exponent`, `drift`, `mu`, `sigma`, `correlation`; a bar's length `step`; "
        "`bars_left_out`; for bars after a market closure `overnight_bars`, `overnight_variance`, "
        "`overnight_correlation`, and `overnight_share` of all squared returns; the "
        "tail-dependence coefficient, `dependence`, and that with the days `rotated`"
    ),
    first=[*PAIR_KEYS, "n"],
    by_stock=True,
)
def increments_table(fits: Iterable[IncrementsFit]) -> Iterator[Row]:
    for result in fits:
        row = fit_cells(result.fitted) | {
            "margin": result.margin,
            "copula": result.copula,
            "jumps": result.jumps,
        }
        if result.fitted.fit:
            row |= result.fitted.fit.info
        yield row | {"dependence": result.dependence, "rotated": result.placebo}


@dataclass(frozen=True)
class Verdict:
    """One statistic of one fit: the medians of its `checks`, and how many of them match."""

    statistic: str
    fit_name: str
    data: float
    model: float
    matches: int
    checks: Sequence[Check]

    @property
    def word(self) -> str:
        if self.matches == len(self.checks):
            return MATCHES
        return "mostly matches" if self.matches > len(self.checks) / 2 else MISSES


def verdict_of(fit_name: str, checks: Sequence[Check]) -> Verdict:
    """The verdict on one statistic, from all its checks."""
    return Verdict(
        checks[0].statistic,
        fit_name,
        data=median(check.data for check in checks),
        model=median(check.model for check in checks),
        matches=sum(check.verdict == MATCHES for check in checks),
        checks=checks,
    )


def verdicts(cases: Iterable[CheckedCase]) -> list[Verdict]:
    """The verdict on each statistic of each fit, over all chosen pairs, bar sizes and stocks."""
    groups: defaultdict[str, defaultdict[str, list[Check]]] = defaultdict(lambda: defaultdict(list))
    for case in cases:
        for name, fit in case.fits.items():
            for check in fit.checks:
                if check.verdict in (MATCHES, MISSES):
                    groups[check.statistic][name].append(check)
    return [
        verdict_of(name, checks) for by_fit in groups.values() for name, checks in by_fit.items()
    ]


def verdict_cells(verdict: Verdict) -> Row:
    return {
        "statistic": verdict.statistic,
        "fit_name": verdict.fit_name,
        "data": verdict.data,
        "model": verdict.model,
        "matches": f"{verdict.matches} of {len(verdict.checks)}",
        "verdict": verdict.word,
        "rule": verdict.checks[0].rule,
    }


FIT_NAME = Column("fit_name", "Fit", coded=True)
STATISTIC = Column("statistic", "Statistic", wraps=True)
DATA = Column("data", "Data")
MODEL = Column("model", "Model")
MATCHED = Column("matches", "Matches")
VERDICT = Column("verdict", "Verdict")


@table(
    "checks",
    "Each fitted model against its data",
    "The model's values come from simulated bars. Each model is checked, in sample, on the bars "
    f"that it was fitted to. {TERMS}",
    [*PAIR, FIT_NAME, STATISTIC, Column("series", "Of"), DATA, MODEL, VERDICT, STATUS],
    about=(
        "`fit_name`, `statistic`, `series`, its value in the `data` and the `model`, `verdict`, "
        "and the `rule` for a match"
    ),
)
def checks_table(cases: Iterable[CheckedCase]) -> Iterator[Row]:
    for case in cases:
        for name, fit in case.fits.items():
            row = label_cells(fit.label) | {"fit_name": name}
            if not fit.checks:
                yield row
            for check in fit.checks:
                symbols = [case.label.symbols[k] for k in check.series]
                series = symbols[0] if len(symbols) == 1 else "both"
                yield {**row, **asdict(check), "series": series}


@table(
    "verdicts",
    "The checks at a glance",
    "Data and Model are medians over the chosen pairs, bar sizes and stocks. Matches counts "
    f"those that pass the check. {TERMS}",
    [STATISTIC, FIT_NAME, DATA, MODEL, MATCHED, VERDICT],
    about="The medians of `checks`, and the number of `matches`",
)
def verdicts_table(results: Iterable[CheckedCase]) -> Iterator[Row]:
    cases = list(results)
    data_origin = origin(any(case.label.data_origin == SYNTHETIC for case in cases))
    for verdict in verdicts(cases):
        families = cases[0].label.other_families
        yield {**verdict_cells(verdict), "data_origin": data_origin, OTHER_FAMILIES: families}


def checks_side_by_side(verdicts: Sequence[Verdict], data_origin: str) -> Table:
    rows: dict[str, Row] = {}
    for verdict in verdicts:
        row = rows.setdefault(verdict.statistic, {"statistic": verdict.statistic})
        fit = verdict.fit_name
        row |= {
            f"{fit}_model": verdict.model,
            f"{fit}_data": verdict.data,
            "data_origin": data_origin,
        }
        row[fit] = f"{verdict.word} ({verdict.matches} of {len(verdict.checks)})"
    columns = [Column("statistic", "Statistic", wraps=True)]
    for fit, title in FITS.items():
        columns += [
            Column(f"{fit}_model", title),
            Column(f"{fit}_data", "Data"),
            Column(fit, "Verdict (matches)"),
        ]
    note = (
        "Values are medians over the chosen pairs, bar sizes and stocks, and the brackets count "
        "those that match. The data differs between the fits, since the fit to increments leaves "
        f"out bars that follow a market closure. {TERMS} That kurtosis matches if it is nearer 3 "
        "than in calendar time."
    )
    return Table(
        Look("verdicts", "The checks at a glance", note, columns), list(rows.values()), data_origin
    )
