"""The whole study on daily prices and volumes, with the paper's symbols and days."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import levycore as lc
from support.documents import pdf_text
from support.market import make_bars
from support.workflow import SMALL, run, table

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("volume study")]

SYMBOLS = ["CSCO", "INTC", "MSFT"]
# What the paper's own tables and parameters give is in its trades.
OF_THE_PAPER = ("audit_", "published")
TRADES = re.compile(r"(?i)(?<!stock )(?<!clearly )\btrades\b|_trades|trade time|thousand")


def download():
    """In the shape of yfinance's."""
    days = pd.DatetimeIndex(make_bars("2014-08-25", "2014-11-21", 390)["time"].dt.date, name="Date")
    rng = np.random.default_rng(3)
    shared, frames = rng.gamma(4, size=days.size), {}
    for symbol in SYMBOLS:
        volume = (5e6 * (shared + rng.gamma(2, size=days.size))).astype(int)
        close = 30 * np.exp(np.cumsum(2e-6 * np.sqrt(volume) * rng.standard_normal(days.size)))
        frames[symbol] = pd.DataFrame(
            {"Close": close, "High": close + 1, "Low": close - 1, "Volume": volume}, days
        )
    return pd.concat(frames, axis=1, names=["Ticker", "Price"]).swaplevel(axis=1).sort_index(axis=1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("volume")
    download().to_csv(folder / "prices.csv")
    settings = SMALL | {"bar_minutes": [1440], "clock": "volume", "pairs": [SYMBOLS[:2]]}
    run(folder, data=folder / "prices.csv", symbols=SYMBOLS, **settings)
    return folder


def ours(folder, pattern):
    paths = [
        path
        for path in (folder / "results").glob(pattern)
        if not any(w in str(path) for w in OF_THE_PAPER)
    ]
    assert len(paths) > 1
    return paths


@pytest.mark.filterwarnings("ignore::levycore.FitWarning")
def test_the_numbers_are_in_the_unit_that_is_stated(folder):
    volumes = table(folder, "trades")
    assert set(volumes["clock"]) == {"volume"} and set(volumes["clock_unit"]) == {1e6}
    assert volumes["mean"].tolist() == pytest.approx((download()["Volume"].mean() / 1e6).tolist())
    direct = lc.fit_common_jumps(*(download()["Volume"].to_numpy().T[:2] / 1e6), horizon=64)
    assert table(folder, "copula")["theta1"][0] == pytest.approx(direct.params["theta1"])


def test_tables_and_saved_fits_say_volume(folder):
    for path in ours(folder, "tables/*.md"):
        assert "The clock is volume, in millions." in path.read_text(), path
    for path in [*ours(folder, "tables/*.md"), *ours(folder, "*/*.csv")]:
        assert not TRADES.findall(path.read_text()), path
    for fit in map(lc.load_fit, ours(folder, "fits/*.json")):
        assert "volume, in millions" in fit.summary() and not TRADES.findall(fit.summary())
        assert fit.info["clock_unit"] == 1e6


def test_figures_say_volume(folder):
    for path in ours(folder, "figures/**/*.pdf"):
        text = pdf_text(path)
        assert "volume, in millions" in text and not TRADES.findall(text), path


def test_the_report_says_volume_and_compares_nothing_with_the_paper(folder):
    page = (
        (folder / "results/report.html")
        .read_text()
        .partition("<h3>The published tables against each other")[0]
    )
    text = html.unescape(re.sub(r"<[^>]*>", " ", page))
    assert not TRADES.findall(text.replace("The paper's clock is the number of trades", ""))
    assert "volume, in millions" in text and "μ₁*" not in text
    assert table(folder, "comparison").empty
