"""Both fitted models set against their data."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from statistics import median

import numpy as np

from levycore.estimate import diagnostics
from levycore.estimate.diagnostics import MATCHES, MISSES, Check, Sample
from levycore.market.bars.aligned import AlignedBars
from levycore.model.brownian import TimeChangedBrownian
from levycore.origins import SYNTHETIC, origin
from levycore.present.cases import CheckedCase, CheckedFit, Label, Patterns, Verdict
from levycore.present.columns import PAIR, STATUS, Column, Row, table
from levycore.study.clean import label_of
from levycore.study.fit_brownian import BrownianFit
from levycore.study.fit_copula import PairFit
from levycore.study.simulate import stream_for

SIMULATED_BARS = 100_000
LAGGED_DAYS = 2


def _checked(
    model: TimeChangedBrownian, label: Label, exponents: list[float], bars: AlignedBars, rng: np.random.Generator
) -> CheckedFit:
    """The simulated bars have the lengths of the real ones, in the same proportions."""
    parts = [
        diagnostics.simulate_bars(model, share * bars.step, round(SIMULATED_BARS * count / len(bars)), exponents, rng)
        for share, count in zip(*np.unique(bars.shares, return_counts=True))
    ]
    simulated = Sample(np.vstack([part.trades for part in parts]), np.vstack([part.returns for part in parts]))
    data = Sample(bars.thousands, bars.returns, bars.shares[:, None])
    return CheckedFit(
        label,
        diagnostics.check_model(data, simulated, bars.minute, exponents),
        diagnostics.quantile_pairs(data, simulated),
        diagnostics.normal_quantiles(diagnostics.in_trade_time(data, exponents)),
    )


def _patterns(bars: AlignedBars) -> Patterns:
    lags = range(1, min(round(LAGGED_DAYS / bars.step), len(bars) // 2) + 1)
    paces = bars.thousands.T / bars.shares
    by_time = [diagnostics.intraday_pattern(pace / pace.mean(), bars.minute) for pace in paces]
    return Patterns(
        diagnostics.normal_quantiles(bars.returns),
        by_time[0][0],
        [means for _, means, _ in by_time],
        [diagnostics.autocorrelation(pace, lags) for pace in paces],
    )


def check_case(bars: AlignedBars, brownian: BrownianFit, increments: PairFit, seed: int) -> CheckedCase:
    """Each model is checked on the bars that it was fitted to."""
    model, label = brownian.model()
    fits = {"paper": CheckedFit(label, [], {}, None), "increments": CheckedFit(increments.label, [], {}, None)}
    if model is not None:
        fits["paper"] = _checked(model, label, [1.0, 1.0], bars, stream_for(seed, "check paper", label))
    if fit := increments.usable_fit:
        fitted, rng = bars.rows(~bars.after_closure & bars.known), stream_for(seed, "check increments", label)
        exponents = [fit.params["exponent1"], fit.params["exponent2"]]
        fits["increments"] = _checked(fit.model, increments.label, exponents, fitted, rng)
    return CheckedCase(label_of(bars), fits, _patterns(bars) if any(fit.checks for fit in fits.values()) else None)


def verdicts(cases: Iterable[CheckedCase]) -> list[Verdict]:
    """Each statistic and fit, over all the chosen pairs, bar sizes and stocks."""
    groups: defaultdict[str, defaultdict[str, list[Check]]] = defaultdict(lambda: defaultdict(list))
    for case in cases:
        for name, fit in case.fits.items():
            for check in fit.checks:
                if check.verdict in (MATCHES, MISSES):
                    groups[check.statistic][name].append(check)
    return [
        Verdict(
            statistic,
            name,
            data=median(check.data for check in checks),
            model=median(check.model for check in checks),
            matches=sum(check.verdict == MATCHES for check in checks),
            checks=checks,
        )
        for statistic, by_fit in groups.items()
        for name, checks in by_fit.items()
    ]


FIT_NAME, STATISTIC = Column("fit_name", "Fit"), Column("statistic", "Statistic", wraps=True)
DATA, MODEL, VERDICT = Column("data", "Data"), Column("model", "Model"), Column("verdict", "Verdict")


@table(
    "checks",
    "Each fitted model against its data",
    "The model's values come from simulated bars. Each model is checked, in sample, on the bars that it was fitted to.",
    [*PAIR, FIT_NAME, STATISTIC, Column("series", "Of"), DATA, MODEL, VERDICT, STATUS],
    about="`fit_name`, `statistic`, `series`, its value in the `data` and the `model`, `verdict`, and the `rule` for "
    "a match",
)
def checks_table(cases: Iterable[CheckedCase]) -> Iterator[Row]:
    for case in cases:
        for name, fit in case.fits.items():
            row = fit.label.cells() | {"fit_name": name}
            if not fit.checks:
                yield row
            for check in fit.checks:
                yield (
                    row
                    | asdict(check)
                    | {"series": "both" if check.series is None else case.label.symbols[check.series]}
                )


@table(
    "verdicts",
    "The checks at a glance",
    "Data and Model are medians over the chosen pairs, bar sizes and stocks. Matches counts those that pass the check.",
    [STATISTIC, FIT_NAME, DATA, MODEL, Column("matches", "Matches"), VERDICT],
    about="The medians of `checks`, and the number of `matches`",
)
def verdicts_table(results: Iterable[CheckedCase]) -> Iterator[Row]:
    cases = list(results)
    data_origin = origin(any(case.label.data_origin == SYNTHETIC for case in cases))
    for verdict in verdicts(cases):
        row: Row = {"statistic": verdict.statistic, "fit_name": verdict.fit_name, "data": verdict.data}
        row |= {"model": verdict.model, "matches": f"{verdict.matches} of {len(verdict.checks)}"}
        yield row | {"verdict": verdict.word, "rule": verdict.checks[0].rule, "data_origin": data_origin}


TABLES = [checks_table, verdicts_table]
