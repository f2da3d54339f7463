"""How often the rotations, and the findings, see dependence: where there is none, and some."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import combinations

import numpy as np

from benchmarks.measure import show
from levycore.market.options import DAILY
from levycore.present.report.dependence_findings import clear_groups, of_the_clocks
from levycore.study.model_free import busiest_shared
from levycore.study.placebo import p_value
from support.unrelated import joint_in, made_up_store, placebo_in

LEVEL = 0.05
MOST_REJECTED = 0.08
SHORT = {
    "64 days of 30-minute bars": {},
    "hourly, with short first bars, 2 half days and 10% missing": {
        "minutes": 60,
        "first_bar": 30,
        "half_days": (20, 50),
        "missing": 0.1,
    },
    "20 days of 30-minute bars": {"days": 20},
    "250 daily bars, with 3 half days": {"days": 250, "minutes": DAILY, "half_days": (9, 99, 199)},
    "64 days of 30-minute bars, whose level has an autocorrelation of 0.98": {"persistence": 0.98},
}
LONG = {
    "400 days of 30-minute bars": {"days": 400},
    "the same, whose level has an autocorrelation of 0.995": {"days": 400, "persistence": 0.995},
}


def store_for(seed, symbols="AB", **arguments):
    return made_up_store(np.random.default_rng([1503, seed]), symbols, **arguments)


def of_a_pair(seed, **arguments):
    store = store_for(seed, **arguments)
    case = placebo_in(store)
    bars = store.of(case.whole.label)
    return (
        case.whole.coefficient or np.nan,
        busiest_shared(bars.trades, store.times_of_day(bars)),
        case.whole.tested and p_value([case.whole]) <= LEVEL,
        bool(case.tested_periods) and p_value(case.tested_periods) <= LEVEL,
    )


def claims_a_pair(seed, growth):
    store = store_for(seed, "ABC")
    for series in store.series.values():
        series[30].trades[:] *= growth ** (series[30].day / 64)
    lead, _ = of_the_clocks([placebo_in(store, pair) for pair in combinations("ABC", 2)], [])
    return "trade together" in lead, "only a trend" in lead


def of_a_tree(seed):
    ends_busier = np.random.default_rng(seed).choice([1.5, 3, 6], 10)
    with warnings.catch_warnings(action="ignore"):
        joint = joint_in(store_for(seed, "ABCDEFGHIJ", ends_busier=ends_busier))
    if not joint.usable_fit:
        return False, False
    return len(joint.groups) > 1, bool(clear_groups(joint.groups))


def many(trial, count, **arguments):
    with ProcessPoolExecutor() as pool:
        results = pool.map(partial(trial, **arguments), range(count), chunksize=10)
        return np.array(list(results), float).T


def show_share(what, outcomes, most=1.0):
    share = outcomes.mean()
    error = np.sqrt(share * (1 - share) / outcomes.size)
    figure = f"{share:.1%} ± {error:.1%} of {outcomes.size}"
    show(what, figure, f"{most:.0%}", share <= most if most < 1 else None)


def main():
    for name, arguments in SHORT.items():
        coefficients, busiest, rejected, _ = many(of_a_pair, 1000, **arguments)
        show(
            f"Unrelated, {name}", f"{np.nanmedian(coefficients):.2f}, busiest {busiest.mean():.3f}"
        )
        show_share("  rejected", rejected, MOST_REJECTED)
    for name, arguments in LONG.items():
        coefficients, busiest, rejected, by_periods = many(of_a_pair, 400, **arguments)
        show(
            f"Unrelated, {name}", f"{np.nanmedian(coefficients):.2f}, busiest {busiest.mean():.3f}"
        )
        show_share("  rejected", rejected, MOST_REJECTED)
        show_share("  rejected by periods", by_periods, MOST_REJECTED)
    for shared in (0.1, 0.2, 0.3, 0.5):
        *_, rejected, _ = many(of_a_pair, 400, shared=shared)
        show_share(f"Power at a correlation of {shared}", rejected)
    for growth in (1, 2):
        claims, trends = many(claims_a_pair, 500, growth=growth)
        what = f"Studies of 3 unrelated stocks, whose trading grows {growth}-fold"
        show_share(f"{what}, that say that a pair trades together", claims, MOST_REJECTED)
        show_share("  that it may share only a trend", trends)
    has_groups, claims = many(of_a_tree, 100)
    show_share("Trees of 10 unrelated stocks that have groups", has_groups)
    show_share("  and whose finding names one", claims, MOST_REJECTED)
