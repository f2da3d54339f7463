"""What follows from the paper's printed tables alone, and how a run compares with them."""

from collections.abc import Mapping, Sequence

import numpy as np

from levycore.estimate.moments import brownian_by_moments
from levycore.model.brownian import TimeChangedBrownian
from levycore.model.copulas import Clayton
from levycore.model.jump_laws import Exponential
from levycore.model.levy_measure import integrate_common_jumps
from levycore.model.margin import CompoundPoisson
from levycore.model.series import lost_shares
from levycore.model.subordinator import Subordinator
from levycore.origins import PRINTED, Record
from levycore.study.paper import PAPER, printed, printed_by_symbol

# θ is printed to two digits, so 0.14 alone carries up to 3.6% of rounding.
ROUNDING = 0.04
KEYS = ("symbol", "symbol1", "symbol2", "bar_minutes")


def _label(row: Record) -> Record:
    return {key: row[key] for key in KEYS if key in row} | {"data_origin": PRINTED}


def printed_clock(row: Record) -> Subordinator:
    margins = [CompoundPoisson(row[f"lambda{k}"], Exponential(row[f"theta{k}"])) for k in (1, 2)]
    return Subordinator(margins, Clayton(row["delta"]))


def _brownian(row: Record, t: float) -> list[tuple[float, float]]:
    """(μ, σ²) of both components, from Tables 1 and 4, if one return spans the time t."""
    clock, returns = (
        printed_clock(row),
        [printed_by_symbol("returns")[row[f"symbol{k}"], row["bar_minutes"]] for k in (1, 2)],
    )
    return [
        brownian_by_moments(r["mean"], r["m2"], mean, variance)
        for r, mean, variance in zip(returns, clock.mean(t), clock.variance(t))
    ]


def published_models() -> list[tuple[TimeChangedBrownian, Record]]:
    """Table 1's clocks, with μ and σ² derived from Table 4 for t equal to one bar."""
    models = []
    for row in printed("copula"):
        mu, variance = zip(*_brownian(row, row["bar_minutes"] / PAPER["day_minutes"]))
        model = TimeChangedBrownian(printed_clock(row), mu, tuple(np.sqrt(variance)))
        models.append((model, _label(row) | {"status": "ok", "note": ""}))
    return models


def audit_clock() -> list[Record]:
    records = []
    for row in printed("copula"):
        clock = printed_clock(row)
        totals = integrate_common_jumps(clock.margins, clock.copula, lambda x, y, weights: np.array([x, y]) @ weights)
        record = _label(row) | {
            "common_rate": clock.common_rate,
            "bars_a_day": PAPER["day_minutes"] // row["bar_minutes"],
        }
        for k, total in enumerate(totals, 1):
            record[f"common_jump{k}"] = total / clock.common_rate
            record[f"printed_mean{k}"] = printed_by_symbol("trades")[row[f"symbol{k}"], row["bar_minutes"]]["mean"]
        records.append(record | {"lost_share": lost_shares(clock.margins, clock.copula, row["lambda1"])[1]})
    return records


def audit_brownian() -> list[Record]:
    records = []
    for clock_row, row in zip(printed("copula"), printed("brownian")):
        whole_sample, one_bar = (
            _brownian(clock_row, t) for t in (PAPER["days"], row["bar_minutes"] / PAPER["day_minutes"])
        )
        for which, name in enumerate(("mu", "variance")):
            for k in range(2):
                shown, derived = row[f"{name}{k + 1}_paper"], whole_sample[k][which]
                difference = derived / shown - 1
                values = {"quantity": f"{name}{k + 1}", "printed": shown, "derived": derived, "difference": difference}
                verdict = "follows" if abs(difference) <= ROUNDING else "likely misprint"
                records.append(_label(row) | values | {"per_bar": one_bar[k][which], "verdict": verdict})
    return records


def compare_with_print(tables: Mapping[str, Sequence[Record]]) -> list[Record]:
    """Each printed number beside ours. Empty unless the run has the paper's symbols and dates."""
    days = {(row["symbol"], row["first_day"], row["last_day"]) for row in tables["trades"]}
    if not {(symbol, PAPER["start"], PAPER["end"]) for symbol in PAPER["symbols"]} <= days:
        return []
    records = []
    for table in ("copula", "brownian", "trades", "returns"):
        ours = {tuple(row.get(key) for key in KEYS): row for row in tables[table]}
        for row in printed(table):
            mine = ours.get(tuple(row.get(key) for key in KEYS), {})
            if mine.get("copula", "Clayton") != "Clayton" or mine.get("jumps", "Exponential") != "Exponential":
                continue
            label = {"table": PAPER[table]["number"], "row": row.get("symbol") or f"{row['symbol1']}–{row['symbol2']}"}
            label |= {key: mine[key] for key in ("bar_minutes", "data_origin", "status") if key in mine}
            for name in (name for name in row if name in mine and name not in KEYS):
                difference = mine[name] / row[name] - 1 if row[name] and name != "loglik" else np.nan
                records.append(
                    label | {"quantity": name, "printed": row[name], "ours": mine[name], "difference": difference}
                )
    return records
