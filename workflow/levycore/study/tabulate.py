"""From the records of many jobs to the rows of one table."""

from collections.abc import Callable, Sequence
from statistics import median

from levycore.market.options import DataError
from levycore.origins import Record, any_synthetic, origin
from levycore.study.records import NOT_FITTED, label_of

Rows = list[Record]


def _copula(records: Rows) -> Rows:
    if all(record["status"] == NOT_FITTED for record in records):
        first = records[0]
        raise DataError(f"no pair can be fitted. {first['symbol1']} and {first['symbol2']}: {first['note']}")
    return records


def _dependence(records: Rows) -> Rows:
    keys = ("symbol1", "symbol2", "bar_minutes", "dependence", "status", "note", "data_origin")
    rows, ranks = [], dict.fromkeys((record["bar_minutes"] for record in records), 0)
    for record in sorted(records, key=lambda record: -record.get("dependence", -1)):
        ranks[record["bar_minutes"]] += 1
        rank = ranks[record["bar_minutes"]] if "dependence" in record else None
        rows.append({"rank": rank} | {key: record.get(key) for key in keys})
    return rows


def _diagonals(case: Record) -> Rows:
    """F(u, u) of each surface, at a third, two thirds and the end of the positive levels."""
    if "surfaces" not in case:
        return [label_of(case)]
    count = len(case["levels"])
    return [
        label_of(case)
        | {"level": case["levels"][k]}
        | {name: surface[k][k] for name, surface in case["surfaces"].items()}
        for k in range(-1 - 2 * count // 3, 0, count // 3)
    ]


def _checks(cases: Rows) -> Rows:
    rows = []
    for case in cases:
        symbols = {0: case["symbol1"], 1: case["symbol2"], None: "both"}
        for name, fit in case["fits"].items():
            label = label_of(fit) | {"fit_name": name}
            rows += [label | check | {"series": symbols[check["series"]]} for check in fit.get("checks", [])] or [label]
    return rows


def _verdicts(cases: Rows) -> Rows:
    groups: dict[str, dict[str, Rows]] = {}
    for row in _checks(cases):
        if row.get("verdict") in ("matches", "misses"):
            groups.setdefault(row["statistic"], {}).setdefault(row["fit_name"], []).append(row)
    rows = []
    for statistic, by_fit in groups.items():
        for name, checks in by_fit.items():
            matches = sum(check["verdict"] == "matches" for check in checks)
            verdict = (
                "matches" if matches == len(checks) else "mostly matches" if matches > len(checks) / 2 else "misses"
            )
            synthetic = any_synthetic(checks)
            row = {"statistic": statistic, "fit_name": name} | {
                key: median(c[key] for c in checks) for key in ("data", "model")
            }
            row |= {"matches": f"{matches} of {len(checks)}", "verdict": verdict, "rule": checks[0]["rule"]}
            rows.append(row | {"data_origin": origin(synthetic)})
    return rows


BUILDERS: dict[str, Callable[[Rows], Rows]] = {
    "copula": _copula,
    "dependence": _dependence,
    "simulation": lambda cases: [{k: v for k, v in case.items() if k not in ("levels", "surfaces")} for case in cases],
    "nonparametric": lambda cases: [row for case in cases for row in _diagonals(case)],
    "checks": _checks,
    "verdicts": _verdicts,
}


def table_rows(name: str, records: Rows, bar_minutes: Sequence[int]) -> Rows:
    """As in the paper, all pairs of one bar size come before those of the next."""
    rows = BUILDERS.get(name, list)(records)
    return sorted(rows, key=lambda row: bar_minutes.index(row.get("bar_minutes", bar_minutes[0])))
