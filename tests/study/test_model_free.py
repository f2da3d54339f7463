"""The measures of trading together that need no model."""

import numpy as np
import pytest

from levycore.study.model_free import busiest_shared, sign_scores
from support.market import make_bars, store_of, write
from support.unrelated import made_up_store

TIMES = np.tile(np.arange(13), 64)
U_SHAPE = 1 + 2 * (TIMES / 6 - 1) ** 2


def share_of(store, pair, minutes):
    bars = store.aligned(pair, minutes)
    return busiest_shared(bars.trades, store.times_of_day(bars))


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: U_SHAPE[:, None] * rng.lognormal(0, 0.3, (TIMES.size, 2)),
        lambda rng: rng.integers(1, 3, (TIMES.size, 2)),
        lambda rng: np.column_stack([U_SHAPE, 2 * U_SHAPE]),
    ],
    ids=["a shared U shape", "counts of 1 and 2", "nothing but the U shape"],
)
def test_independent_stocks_share_a_tenth(draw):
    rng = np.random.default_rng(1)
    shares = [busiest_shared(draw(rng), TIMES) for _ in range(300)]
    # 83 of 832 bars, and four standard errors of the mean.
    assert np.mean(shares) == pytest.approx(83 / 832, abs=1e-9 + 4 * np.std(shares) / 300**0.5)


def test_the_share_counts_the_busy_bars_that_coincide():
    trades = np.ones((200, 2))
    trades[:20, 0] = 5
    trades[14:34, 1] = 7
    times = np.arange(200) % 2
    assert busiest_shared(trades * (1 + 99 * times[:, None]), times) == pytest.approx(6 / 20)


@pytest.mark.parametrize("times", [np.zeros(40), np.arange(390)], ids=["few bars", "one day"])
def test_too_short_a_sample_has_no_share(times):
    assert busiest_shared(np.random.default_rng(1).lognormal(size=(times.size, 2)), times) is None


def test_the_close_of_a_half_day_is_not_taken_for_a_busy_noon(tmp_path):
    frames = {
        name: make_bars("2024-11-25", "2024-12-06", 30, seed=k)
        for k, name in enumerate(["KO", "PG"])
    }
    for frame, order in zip(frames.values(), (1, -1)):
        is_a_close = frame["time"].dt.date != frame["time"].dt.date.shift(-1)
        # One stock grows busier and the other quieter, so they share no busy bar.
        level = 1000 + order * 10 * frame["time"].dt.day_of_year.rank(method="dense").astype(int)
        frame["trades"] = (level + 100 * (frame["time"].dt.minute == 0)) * np.where(
            is_a_close, 3, 1
        )
    assert share_of(store_of(write(tmp_path, **frames), ["KO", "PG"], [30]), ("KO", "PG"), 30) == 0


def test_the_papers_days_have_the_shares_of_a_separate_implementation(real_data):
    store = store_of(real_data / "paper-window", ["CSCO", "INTC", "MSFT"], [60])
    pairs = [("CSCO", "INTC"), ("CSCO", "MSFT"), ("INTC", "MSFT")]
    shares = [share_of(store, pair, 60) for pair in pairs]
    assert shares == pytest.approx([0.33, 0.40, 0.44], abs=0.005)


@pytest.mark.parametrize("arguments", [{}, {"days": 250, "minutes": 1440, "persistence": 0.99}])
def test_the_sign_scores_of_unrelated_stocks_are_standard_normal(arguments):
    symbols = [f"S{k}" for k in range(60)]
    store = made_up_store(np.random.default_rng(1), symbols, **arguments)
    bars = store.aligned(symbols, arguments.get("minutes", 30))
    scores = sign_scores(bars.trades, bars.minute)[np.triu_indices(60, 1)]
    # Four standard errors, for 1,770 pairs.
    assert abs(scores.mean()) < 0.1 and scores.std() == pytest.approx(1, abs=0.07)
