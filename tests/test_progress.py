"""Slow work says how far it has come, and work that would never end is refused."""

import itertools

import numpy as np
import pytest

import levycore as lc
from levycore import progress
from support.many import BARS, JUMPS, bars_of

pytestmark = pytest.mark.filterwarnings("ignore::levycore.FitWarning")


@pytest.fixture
def slow_clock(monkeypatch):
    """Each look at the time takes 3 seconds."""
    ticks = itertools.count(0, 3)
    monkeypatch.setattr(progress, "monotonic", lambda: next(ticks))


def test_long_work_has_few_lines_and_its_parts_have_none(slow_clock, capsys):
    for _ in progress.progress(range(100), "all"):
        assert list(progress.progress(range(3), "a part")) == [0, 1, 2]
    shown = capsys.readouterr()
    lines = shown.err.splitlines()
    assert not shown.out and "a part" not in shown.err
    assert 15 < len(lines) <= 21
    assert lines[1] == "Progress: all, 5%, about 6 min to go"


def test_quick_work_says_nothing_and_an_error_silences_no_later_work(capsys, monkeypatch):
    with pytest.raises(ZeroDivisionError):
        for number in progress.progress(range(3), "quick"):
            assert 1 / number
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(progress, "LEAST_SECONDS", 0)
    list(progress.progress(range(3), "later"))
    assert "later" in capsys.readouterr().err


@pytest.mark.slow
def test_each_fit_shows_its_progress(slow_clock, capsys):
    sizes = JUMPS.simulate_jumps(20, rng=1).clock
    fit = lc.fit_jumps(sizes, 20)
    assert "fitting the pairs, 50%" in capsys.readouterr().err
    lc.goodness_of_fit(fit, sizes, replicates=2, rng=1)
    assert "refitting for the test, 50%" in capsys.readouterr().err
    trades, returns = bars_of(BARS, 1 / 13, 500, 1)
    lc.fit_increments(trades, returns, 1 / 13)
    assert "standard errors, 50%" in capsys.readouterr().err
    lc.fit_returns(returns, 1 / 13)
    assert "fitting the margins, 50%" in capsys.readouterr().err


def test_too_many_columns_are_refused():
    table = np.random.default_rng(1).exponential(size=(70, 5000))
    with pytest.raises(ValueError, match="5,000, and the limit is 1,000.*transpose"):
        lc.fit_jumps(table, horizon=1)
    with pytest.raises(ValueError, match="the limit is 3,000"):
        lc.fit_returns(table, step=1)
    with pytest.raises(ValueError, match="the limit is 3,000"):
        lc.fit_increments(table, table, step=1)
