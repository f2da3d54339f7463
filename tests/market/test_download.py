import traceback
from datetime import UTC, date, datetime, timedelta

import pytest

from levycore.market.download import Downloader
from levycore.market.options import DataError
from support.market import assert_bars_of, load, make_bars
from support.massive_mock import KEY, massive_mock

BARS = make_bars("2024-02-22", "2024-03-12", minutes=1)
WINDOW = date(2024, 1, 15), date(2024, 3, 12)


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("MASSIVE_API_KEY", KEY)
    with massive_mock({"MSFT": BARS, "A/B#1": BARS[:5]}) as running:
        yield running


@pytest.fixture
def downloader(server, tmp_path):
    return Downloader(tmp_path / "downloads", server.url, first_wait=0.001)


def test_months_pages_and_an_empty_month_add_up_to_the_bars(server, downloader, tmp_path):
    (tmp_path / "MSFT.csv").write_text(downloader.csv("MSFT", *WINDOW))
    assert_bars_of(load(tmp_path / "MSFT.csv"), BARS, 30)
    first_pages = [request for request in server.requests if "cursor" not in request]
    assert len(first_pages) == 3 < len(server.requests)
    for request in first_pages:
        assert (request["bars"], request["limit"], request["adjusted"]) == (("1", "minute"), "50000", "true")
        assert request["span"][1] - request["span"][0] < 50_000 * 60_000


def test_finished_months_are_not_fetched_again(server, downloader, monkeypatch):
    whole = downloader.csv("MSFT", date(2024, 2, 1), WINDOW[1])
    server.requests.clear()
    monkeypatch.delenv("MASSIVE_API_KEY")
    assert downloader.csv("MSFT", date(2024, 2, 20), date(2024, 3, 12)) == whole and not server.requests


def test_days_that_may_still_grow_are_not_kept(server, downloader):
    today = datetime.now(UTC)
    server.bars["NEW"] = [{"t": int(today.timestamp() * 1000), "c": 1.5, "n": 3}]
    assert downloader.csv("NEW", today.date(), today.date() + timedelta(1)).endswith(",1.5,3\n")
    assert not list(downloader.store.rglob("*.csv"))


def test_a_rate_limit_is_waited_out(server, downloader):
    server.faults = {number: (429, {"status": "ERROR"}) for number in range(3, 9)}
    assert downloader.csv("MSFT", *WINDOW).count("\n") == len(BARS) + 1


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({5: (200, "<html>gateway</html>")}, "not JSON"),
        (
            {5: (403, {"status": "NOT_AUTHORIZED", "message": "Your plan doesn't include this data timeframe."})},
            "later `start`",
        ),
        (dict.fromkeys(range(5, 20), (429, "")), "429.*run again later"),
    ],
)
def test_a_failure_keeps_finished_months_and_no_part_of_one(faults, message, server, downloader):
    server.faults = faults
    with pytest.raises(DataError, match=f"MSFT from 2024-03-01.*{message}"):
        downloader.csv("MSFT", *WINDOW)
    assert [path.name for path in downloader.store.rglob("*.*")] == ["2024-02-01_2024-02-29.csv"]


def test_a_symbol_stays_text_and_an_unknown_one_is_refused(server, downloader):
    assert downloader.csv("A/B#1", *WINDOW).count("\n") == 6
    with pytest.raises(DataError, match="no bars for NOPE"):
        downloader.csv("NOPE", *WINDOW)


@pytest.mark.parametrize("key", ["wrong-key-81d2", "two\nlines-81d2", ""])
def test_a_bad_key_is_named_but_never_shown(key, downloader, monkeypatch):
    monkeypatch.setenv("MASSIVE_API_KEY", key)
    with pytest.raises(DataError, match="MASSIVE_API_KEY") as caught:
        downloader.csv("MSFT", *WINDOW)
    assert "81d2" not in "".join(traceback.format_exception(caught.value))
