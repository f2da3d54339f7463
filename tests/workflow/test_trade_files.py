import numpy as np
import pandas as pd
import pytest

from support.market import as_taq, make_bars, make_trades
from support.workflow import FIT_TABLES, SMALL, contents, differing, run, table


@pytest.mark.slow
def test_a_taq_file_of_64_days_gives_the_tables_of_its_bars(tmp_path):
    symbols, shared = ["CSCO", "INTC", "MSFT"], np.random.default_rng(0).gamma(2, size=2496)
    (tmp_path / "bars").mkdir()
    records = []
    for seed, symbol in enumerate(symbols):
        bars = make_bars("2014-08-25", "2014-11-21", 10, seed=seed, activity=12)
        bars["trades"] = (bars["trades"] * shared).astype(int) + 3
        bars.to_csv(tmp_path / f"bars/{symbol}.csv", index=False)
        trades, noise = make_trades(bars), make_trades(bars.assign(trades=1, price=9.0))
        records += [
            as_taq(trades, symbol),
            as_taq(noise, symbol, correction="08"),
            as_taq(noise, symbol, "W"),
        ]
    everything = pd.concat(records).sort_values("DATE", kind="stable")
    everything.to_csv(
        tmp_path / "query.csv.gz", index=False, compression={"method": "gzip", "compresslevel": 1}
    )
    for study, data in (("from trades", "query.csv.gz"), ("from bars", "bars")):
        run(
            tmp_path / study,
            *FIT_TABLES,
            "describe",
            "compare",
            data=tmp_path / data,
            symbols=symbols,
            **SMALL,
        )
    tables = [contents(tmp_path / study, "tables/*.csv") for study in ("from trades", "from bars")]
    assert differing(*tables) == ["results/tables/cleaning.csv", "results/tables/inputs.csv"]
    assert table(tmp_path / "from trades", "copula")["n"].tolist() == [832] * 3
    assert (
        table(tmp_path / "from trades", "cleaning")
        .query("reason == 'cancelled trades'")["count"]
        .tolist()
        == [2496] * 3
    )
