"""The paper's fit on pairs that are made unrelated, and in periods."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import levycore as lc
from levycore.market.options import DAILY
from levycore.present.figures.placebo_figures import periods_figure, placebo_figure
from levycore.present.tables.dependence_tables import periods_table, placebo_table
from levycore.study.placebo import (
    MOST_ROTATIONS,
    MOST_SLOW_ROTATIONS,
    RotationTest,
    days_of,
    p_value,
    passing,
    periods_of,
    shifts_of,
)
from support.market import make_bars, make_days, on_the_hours, store_of, write
from support.unrelated import made_up_store, placebo_in

pytestmark = pytest.mark.filterwarnings("ignore::levycore.FitWarning")
AWKWARD = {"minutes": 60, "first_bar": 30, "half_days": (5, 40), "missing": 0.1}


def made_up(seed=1, **arguments):
    return made_up_store(np.random.default_rng(seed), **arguments)


def test_each_rotation_is_the_librarys_fit_with_the_days_moved():
    store = made_up(days=20)
    x, y = store.aligned("AB", 30).in_units.T
    fits = [lc.fit_common_jumps(x, np.roll(y, 13 * days), 20) for days in range(20)]
    real, *rotated = [2 ** (-1 / fit.params["delta"]) for fit in fits]
    case = placebo_in(store)
    assert case.whole.rotated == pytest.approx(rotated, abs=1e-6)
    [row] = placebo_table.rows([case])
    assert (row["dependence"], row["rotated"]) == pytest.approx((real, np.median(rotated)))
    assert row["p_value"] == pytest.approx((1 + np.sum(np.array(rotated) >= real)) / 20)


def test_unrelated_stocks_get_a_high_coefficient_that_the_rotations_share_and_shuffles_do_not():
    [row] = placebo_table.rows([placebo_in(made_up())])
    assert row["status"] == "ok" and row["dependence"] > 0.5
    assert row["rotated_low"] < row["dependence"] < row["rotated_high"]
    assert row["shuffled"] < row["rotated_low"] - 0.1


@pytest.mark.parametrize("arguments", [{}, AWKWARD], ids=["plain", "awkward"])
def test_related_stocks_are_beyond_every_rotation(arguments):
    whole = placebo_in(made_up(shared=0.8, **arguments)).whole
    assert p_value([whole]) == pytest.approx(1 / (64 - len(arguments.get("half_days", ()))))


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [{}, AWKWARD, {"minutes": DAILY, "half_days": range(0, 64, 8)}],
    ids=["plain", "awkward", "daily, with half days"],
)
def test_unrelated_stocks_have_uniform_p_values(arguments):
    wholes = [placebo_in(made_up(seed, **arguments)).whole for seed in range(100)]
    values = np.array([p_value([whole]) for whole in wholes if whole.tested])
    # Three standard errors.
    assert values.size > 90 and np.mean(values <= 0.05) < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 100)
    assert values.mean() == pytest.approx(0.5, abs=3 * np.sqrt(1 / 12 / 100))


@pytest.mark.parametrize("hours", [1, 2])
def test_a_rotation_pairs_only_bars_of_one_time_in_one_kind_of_day(hours, tmp_path):
    """The days span a clock change and a half day, and each has a short first bar."""
    frames = {}
    for seed, name in enumerate(["KO", "PG"]):
        fine = make_bars("2024-10-14", "2024-12-13", 30, seed=seed)
        fine.loc[fine["time"].dt.hour == 9, "trades"] *= 5
        frame = on_the_hours(fine, hours)
        frames[name] = frame.drop(index=[20 + seed, 50 + 9 * seed])
    minutes = 60 * hours
    store = store_of(write(tmp_path, **frames), list(frames), [minutes])
    bars = store.aligned(list(frames), minutes)
    assert np.array_equal(days_of(store, bars).rotated(0), bars.in_units)
    for series in store.series.values():
        own = series[minutes]
        own.trades.flags.writeable = True
        own.trades[:] = 1000 * own.day_minutes + own.minute
    for shift in range(1, 30):
        first, second = days_of(store, bars).rotated(shift).T
        assert np.array_equal(first, second) and abs(first.size - len(bars)) <= 4


def test_a_half_day_is_known_in_daily_bars_too(tmp_path):
    frames = {name: make_days("2024-11-01", "2024-12-31", seed=k) for k, name in enumerate("KP")}
    store = store_of(write(tmp_path, **frames), list(frames), [DAILY])
    days = days_of(store, store.aligned("KP", DAILY))
    assert days.cycle == len(days.kinds) - 2


def test_the_rotations_of_a_long_sample_are_capped_and_go_evenly_round():
    assert shifts_of(64, MOST_ROTATIONS).tolist() == list(range(1, 64))
    steps = np.diff([0, *shifts_of(2541, MOST_ROTATIONS), 2541])
    assert steps.size == MOST_ROTATIONS + 1 and set(steps) == {9, 10}


@pytest.mark.slow
def test_another_family_gets_its_own_fits_and_fewer_rotations():
    store = made_up(shared=0.8)
    whole = placebo_in(store, copula="logistic").whole
    x, y = store.aligned("AB", 30).in_units.T
    first = lc.fit_common_jumps(x, np.roll(y, 13), 64, copula=lc.Logistic)
    assert whole.rotated[0] == pytest.approx(first.model.copula(1.0, 1.0), abs=1e-6)
    assert whole.rotated.size == MOST_SLOW_ROTATIONS and whole.label.other_families
    assert whole.interval[0] < whole.coefficient < whole.interval[1]


@pytest.mark.parametrize("arguments", [{"days": 19}, {"days": 20, "half_days": [3]}])
def test_a_short_sample_gets_a_sentence_and_no_p_value(arguments):
    case = placebo_in(made_up(**arguments))
    [row] = placebo_table.rows([case])
    assert row["changes_p_value"] is None
    assert row["p_value"] is None and row["rotated"] is None and "too short" in row["note"]
    assert row["status"] == "ok" and row["shuffled"] < row["dependence"]
    assert "too short" in placebo_figure([case]).get_supxlabel()


def test_a_pair_without_common_bars_has_its_row_and_no_numbers():
    store = made_up(days=3)
    late = store.series["B"][30]
    store.series["B"][30] = replace(late, time=late.time + 10**6)
    vars(store.series["B"][30])["provenance"] = "later bars"
    case = placebo_in(store)
    [row] = placebo_table.rows([case])
    assert (row["status"], row["dependence"], row["shuffled"]) == ("not fitted", None, None)
    assert [text.get_text() for text in placebo_figure([case]).axes[0].texts] == ["no estimate"]


def test_the_p_value_of_several_periods_counts_every_combination_of_their_ranks():
    whole = placebo_in(made_up(days=20)).whole
    real = whole.coefficient
    rotations = ([real + 1, 0, 0], [0, np.nan, real, 0])
    periods = [replace(whole, rotated=np.array(rotated)) for rotated in rotations]
    as_seldom = [first + second <= 1 + 2 for first, second in product(range(4), range(5))]
    assert p_value(periods) == pytest.approx(np.mean(as_seldom))


def test_of_many_tests_without_an_effect_any_passes_as_seldom_as_the_level_says():
    rng = np.random.default_rng(1)
    chances = np.full(64, 1 / 64)
    studies = rng.standard_t(4, (4000, 6, 64)) * np.arange(1, 7)[:, None]
    claims = [passing([RotationTest(row[0], row, chances) for row in one], 0.05) for one in studies]
    # The highest three of all 384 scores pass. The tolerance is three standard errors.
    assert np.mean(list(map(bool, claims))) == pytest.approx(3 / 64, abs=0.01)


@pytest.mark.parametrize(
    ("days", "lengths"), [(39, []), (40, [20, 20]), (49, [20, 29]), (50, [20, 20, 10])]
)
def test_periods_hold_every_day_once(days, lengths):
    bars = made_up(days=days).aligned("AB", 30)
    assert [len(part) / 13 for part in periods_of(bars, 20)] == lengths


def test_each_period_has_the_librarys_fit_and_interval():
    store = made_up(days=50, shared=0.5)
    case = placebo_in(store, period_days=20)
    _, second, last = periods_table.rows([case])
    rows = slice(13 * 20, 13 * 40)
    sizes = store.aligned("AB", 30).in_units[rows]
    fit = lc.fit_common_jumps(sizes, horizon=20, groups=np.arange(260) // 13 * 8 // 20)
    assert (second["first_day"], second["last_day"]) == ("1970-01-21", "1970-02-09")
    assert second["delta"] == pytest.approx(fit.params["delta"])
    interval = 2 ** (-1 / np.array(fit.conf_int()["delta"]))
    assert [second["dependence_low"], second["dependence_high"]] == pytest.approx(interval)
    assert second["p_value"] and last["p_value"] is None and "period is too short" in last["note"]
    [axes] = periods_figure([case]).axes
    dots = [line.get_ydata()[0] for line in axes.lines if line.get_marker() == "o"]
    assert dots == [period.coefficient for period in case.periods]


def test_the_papers_pairs_have_the_placebos_of_a_separate_implementation(real_data):
    store = store_of(real_data / "paper-window", ["CSCO", "INTC", "MSFT"], [60])
    expected = {
        ("CSCO", "INTC"): (0.73, 0.50, 0.41, 0.65, 0.30),
        ("CSCO", "MSFT"): (0.77, 0.63, 0.49, 0.71, 0.41),
        ("INTC", "MSFT"): (0.76, 0.53, 0.38, 0.63, 0.33),
    }
    for pair, (*exact, shuffled) in expected.items():
        [row] = placebo_table.rows([placebo_in(store, pair)])
        found = [row[key] for key in ("dependence", "rotated", "rotated_low", "rotated_high")]
        assert found == pytest.approx(exact, abs=0.006) and row["p_value"] == 1 / 64
        assert row["shuffled"] == pytest.approx(shuffled, abs=0.03)
