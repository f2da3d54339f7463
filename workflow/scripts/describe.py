"""The tables of trades and returns, and of what was read and dropped."""

from typing import TYPE_CHECKING

from levycore.estimate.descriptive import describe
from levycore.origins import origin
from levycore.present.tables import Table
from levycore.study.bars import TRADES_A_UNIT
from levycore.study.jobs import job
from levycore.study.store import read_arrays, write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    tables: dict[str, list[dict]] = {"trades": [], "returns": [], "cleaning": [], "inputs": []}
    series = []
    for bars, facts in map(read_arrays, snakemake.input.bars):
        label = {
            "symbol": facts["symbol"],
            "bar_minutes": facts["bar_minutes"],
            "data_origin": origin(facts["synthetic"]),
        }
        days = {key: facts[key] for key in ("first_day", "last_day")}
        tables["trades"].append(label | describe(bars["trades"] / TRADES_A_UNIT) | days)
        tables["returns"].append(label | describe(bars["return"]))
        tables["cleaning"] += [label | entry for entry in facts["account"]]
        tables["inputs"] += [label | source for source in facts["sources"]]
        series.append(label | {"warnings": facts["warnings"]})
    for name, rows in tables.items():
        Table(name, rows).write(snakemake.output[name])
    write_json(snakemake.output.series, series)
