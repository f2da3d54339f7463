"""Which groups of a tree the data support."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import squareform

import levycore as lc
from levycore.estimate.grouping import pair_errors_of, supported_groups
from support.many import bars_of

N = lc.NestedClayton
pytestmark = pytest.mark.filterwarnings("ignore::levycore.FitWarning")
DRAWS = 20


def groups_of(copula):
    return [set(group.components) for group in copula.groups()][1:] if type(copula) is N else []


def found_in_noise(truth, rng, error=0.04):
    """Each pair errs by itself, and with each of its components, as when margins are estimated."""
    first, second = np.triu_indices(len(truth), 1)
    of_components = rng.normal(0, error, (DRAWS + 1, len(truth)))
    errors = rng.normal(0, error, (DRAWS + 1, first.size))
    errors += (of_components[:, first] + of_components[:, second]) / 2
    own = truth[first, second] + errors[0]
    draws = (errors[1:] - errors[1:].mean(axis=0)) / np.sqrt(DRAWS - 1)
    return groups_of(supported_groups(squareform(own), pair_errors_of(own, draws, DRAWS - 1)))


@pytest.mark.parametrize("count", [3, 6, 10, 30])
def test_noise_shows_a_group_in_at_most_one_sample_of_ten(count):
    rng = np.random.default_rng(count)
    shown = sum(bool(found_in_noise(np.full((count, count), 0.5), rng)) for _ in range(150))
    assert shown <= 15


def test_one_close_pair_among_many_is_found_alone():
    truth = np.full((20, 20), 0.4)
    truth[3, 7] = 0.8
    rng = np.random.default_rng(1)
    assert sum(found_in_noise(truth, rng) == [{3, 7}] for _ in range(40)) >= 34


def test_a_certain_but_tiny_gap_is_no_group():
    truth = np.full((4, 4), 0.5)
    rng = np.random.default_rng(1)
    truth[0, 1] = 0.53
    assert found_in_noise(truth, rng, error=1e-4) == []
    truth[0, 1] = 0.57
    assert found_in_noise(truth, rng, error=1e-4) == [{0, 1}]


def test_a_pair_at_the_top_of_the_range_is_not_taken_to_be_exact():
    own = np.array([0.999, 0.7, 0.7])
    draws = np.random.default_rng(1).normal(0, 0.15 / np.sqrt(DRAWS), (DRAWS, 3)) * [0, 1, 1]
    draws[:, 2] = -draws[:, 1]
    assert groups_of(supported_groups(squareform(own), pair_errors_of(own, draws, DRAWS - 1))) == []


@pytest.mark.slow
def test_flat_jumps_give_one_delta():
    clock = lc.Subordinator([lc.CompoundPoisson(10.0, lc.Exponential(1.0))] * 6, lc.Clayton(1.0))
    fits = [lc.fit_jumps(clock.simulate_jumps(20, rng=k).clock, 20, copula=N) for k in range(20)]
    shown = sum(type(fit.model.copula) is N for fit in fits)
    assert shown <= stats.binom.ppf(0.95, 20, 0.1)


@pytest.mark.slow
def test_flat_bars_give_the_fit_of_one_delta_with_its_error():
    busy = lc.CompoundPoisson(1.0, lc.Exponential(1.0), drift=1.0)
    model = lc.TimeChangedBrownian(lc.Subordinator([busy] * 6, lc.Clayton(1.0)), [0] * 6, [1] * 6)
    trades, returns = bars_of(model, 1, 500, 1)
    found = lc.fit_increments(trades, returns, 1, copula=N)
    flat = lc.fit_increments(trades, returns, 1, copula=lc.Clayton)
    assert found.params == flat.params and found.std_err == flat.std_err
