"""The backtest and the next bar."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict

from levycore.forecast.rivals import LEVY, RIVALS
from levycore.forecast.verdicts import overall, stronger
from levycore.present.columns import PAIR, PAIR_KEYS, STATUS, Column, Look, Row, label_cells, table
from levycore.present.tables import Table
from levycore.study.backtest import ForecastCase

LEVEL = Column("level", "Level", ".4g")


@table(
    "backtest",
    "Forecasts of the next bar, out of sample",
    "A row without a level is over all levels. Beyond is the share of bars past the quantile. Kupiec and Runs are "
    "p-values: of that share being right, and of breaches not coming in runs (Christoffersen). A lower loss is better. "
    "Ratio is levycore's quantile loss over this model's, and DM is the p-value of that gap (Diebold and Mariano). "
    "A p-value is empty where the sample is too small for its test.",
    [
        *PAIR,
        *(Column("bars", "Bars"), Column("model", "Model"), LEVEL, Column("breaches", "Breaches")),
        Column("share_beyond", "Beyond", ".2%"),
        *(Column("kupiec_p", "Kupiec", ".3f"), Column("christoffersen_p", "Runs", ".3f")),
        *(Column("quantile_loss", "Loss"), Column("joint_loss", "Joint loss", ".3f")),
        *(Column("loss_ratio", "Ratio", ".3f"), Column("dm_p", "DM", ".3f"), STATUS),
    ],
    about="The kind of `bars`, the `model` and the `level`, which is empty for all levels; `n`, `breaches`, "
    "`share_beyond`; `kupiec_p`, `christoffersen_p`; the mean `quantile_loss` and `joint_loss`; our loss over this "
    "model's, `loss_ratio`, and its `dm_p`; `fallbacks` among the `windows`; `window` and `refit` in days; `weight`",
    first=[*PAIR_KEYS, "bars", "model", "level"],
)
def backtest_table(cases: Iterable[ForecastCase]) -> Iterator[Row]:
    for case in cases:
        if (rolled := case.rolled) is None:
            yield label_cells(case.label)
            continue
        plan: Row = {"windows": rolled.windows, "window": rolled.window, "refit": rolled.refit}
        plan |= {f"weight{k}": weight for k, weight in enumerate(rolled.weights.tolist(), 1)}
        yield from (label_cells(case.label) | asdict(score) | plan for score in rolled.scores())


@table(
    "next_bar",
    "The forecast for the bar after the data ends",
    "The portfolio's log return at each level, and the mean beyond it. The bar starts at the exchange's time shown.",
    [
        *PAIR,
        Column("time", "Bar"),
        LEVEL,
        Column("quantile", "Quantile", ".3%"),
        Column("shortfall", "Shortfall", ".3%"),
        STATUS,
    ],
    about="The bar's start, `time`, and whether it comes `after_closure`; `level`, `quantile`, `shortfall`; whether "
    "the model `fell_back`",
    first=[*PAIR_KEYS, "time", "level", "quantile", "shortfall"],
)
def next_bar_table(cases: Iterable[ForecastCase]) -> Iterator[Row]:
    for case in cases:
        if case.rolled is None or (bar := case.next_bar) is None:
            yield label_cells(case.label)
            continue
        row = label_cells(case.label) | {
            "time": case.stamp(bar.time),
            "after_closure": bar.after_closure,
            "fell_back": bar.fell_back,
        }
        for level, quantile, shortfall in zip(case.rolled.levels, bar.quantiles, bar.shortfalls):
            yield row | {"level": level, "quantile": quantile, "shortfall": shortfall}


def forecasts_at_a_glance(cases: Sequence[ForecastCase]) -> Table:
    rows = []
    for case in sorted(cases, key=lambda case: -case.label.bar_minutes):
        rows.append(row := label_cells(case.label))
        if case.rolled and (scores := overall(case.rolled.scores())):
            row |= {"n": scores[LEVY].n, "breaches": scores[LEVY].breaches, "beyond": scores[LEVY].share_beyond}
            row |= {rival: scores[rival].loss_ratio for rival in RIVALS} | {"p": stronger(scores).dm_p}
    ratios = [Column(name, rival.heading, ".3f") for name, rival in RIVALS.items() if rival.in_overview]
    columns = [
        *PAIR,
        Column("n", "Bars"),
        Column("breaches", "Breaches"),
        Column("beyond", "Beyond", ".2%"),
        *ratios,
        Column("p", "p", ".3f"),
        STATUS,
    ]
    note = (
        "For bars that follow no closure. Beyond is the share that passed a quantile, averaged over the levels. "
        "Under each rival is our quantile loss over that rival's, so below 1 we do better. A p below 0.05 says that "
        "the gap to the stronger GARCH is beyond chance. It is empty where the sample is too small for that test."
    )
    return Table(Look("backtest", "The forecasts at a glance", note, columns), rows)
