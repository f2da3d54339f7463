import pandas as pd
import pytest

from support.documents import pdf_text, sentences_in, slips_in
from support.workflow import FIT_TABLES, SMALL, findings_of, run, table, tables

KEYS = ["symbol1", "symbol2", "bar_minutes"]


@pytest.mark.parametrize(("data", "count"), [("nasdaq-30min", 3), ("nasdaq-1min", 6)])
def test_the_fits_of_a_separate_implementation(data, count, real_data, tmp_path):
    expected = pd.read_csv(real_data / "expected-fits.csv").query("data == @data")
    settings = {key: expected[key].iloc[0] for key in ("start", "end")}
    settings["symbols"] = list(dict.fromkeys([*expected["symbol1"], *expected["symbol2"]]))
    settings["bar_minutes"] = expected["bar_minutes"].unique().tolist()
    run(
        tmp_path,
        *FIT_TABLES,
        *tables("verdicts", "comparison"),
        data=real_data / data,
        **SMALL | settings,
    )
    ours = (
        table(tmp_path, "copula")
        .merge(table(tmp_path, "brownian"), on=[*KEYS, "n"])
        .set_index(KEYS)
    )
    expected = expected.drop(columns=["data", "start", "end"]).set_index(KEYS)
    assert len(expected) == len(ours) == count
    pd.testing.assert_frame_equal(
        ours.loc[expected.index, expected.columns], expected, rtol=1e-3, atol=0
    )

    verdicts = table(tmp_path, "verdicts").set_index(["statistic", "fit_name"])["verdict"]
    for statistic in ("spread of trades", "correlation of returns"):
        assert verdicts[statistic].to_dict() == {"paper": "misses", "increments": "matches"}
    assert table(tmp_path, "comparison").empty


def test_two_whole_years_with_their_half_days(real_data, tmp_path):
    symbols = ["AAPL", "MSFT", "NVDA", "TXN"]
    run(
        tmp_path,
        *FIT_TABLES,
        *tables("trades", "cleaning"),
        data=real_data / "nasdaq-30min",
        symbols=symbols,
        **SMALL,
    )
    assert (
        set(table(tmp_path, "copula")["status"]) == {"ok"} and (tmp_path / FIT_TABLES[1]).exists()
    )
    assert table(tmp_path, "trades")["n"][0] == 497 * 13 + 5 * 7
    counts = table(tmp_path, "cleaning").groupby("reason")["count"].agg(list)
    assert counts["half day"] == counts["stub at the close"] == [5] * 4


def test_the_papers_real_days_in_hourly_bars(real_data, tmp_path):
    output = run(
        tmp_path,
        data=real_data / "paper-window",
        pairs=[["CSCO", "INTC"]],
        **SMALL | {"bar_minutes": [60]},
    )
    assert (
        "- The paper's counts of trades replicate." in output
        and "only if each day's bars are reversed" in output
    )
    copula = table(tmp_path, "copula")
    assert copula["n"].tolist() == [448] * 3 and copula["days"].tolist() == pytest.approx([64] * 3)
    # The model's mean return over the window is the data's, which holds only with each bar at its
    # true length.
    drift = table(tmp_path, "brownian")["mu1"][0] * copula["lambda1"][0] / copula["theta1"][0]
    assert drift * (64 - 1 / 13) == pytest.approx(0.08377, rel=1e-4)
    assert table(tmp_path, "returns")["min"].round(4).tolist() == [-0.0213, -0.0441, -0.0281]
    assert "Real, rows reordered" in pdf_text(tmp_path / "results/figures/replication.pdf")
    page = (tmp_path / "results/report.html").read_text()
    assert "ynthetic stand-in data" not in page
    assert (
        page.index("Panov and I. Sirotkin")
        < page.index("0.23 beyond the placebo")
        < page.index("trades replicate")
        < page.index('id="replication"')
    )
    assert max(sentences_in([finding]) for finding in findings_of(tmp_path)) == 3
    assert slips_in(page) == []
