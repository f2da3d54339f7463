"""Each guard of the fits to jumps, over 1, 2, 3 and 6 columns."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import levycore as lc
from support.columns import ANY, NAMES, SEVERAL, doubtful, frame, with_last

HORIZON = 30
MARGIN = lc.CompoundPoisson(10.0, lc.Exponential(0.5))


def jumps(count, horizon=HORIZON):
    clock = lc.Subordinator([MARGIN] * count, lc.Clayton(2.0))
    return frame(clock.simulate_jumps(horizon, rng=1).clock)


def moving(sizes):
    return sizes[sizes.any(axis=1)]


@ANY
def test_sound_jumps_raise_no_doubt(count):
    assert lc.fit_jumps(jumps(count), HORIZON).status == "ok"


@SEVERAL
def test_only_common_jumps_are_doubtful(count):
    sizes = jumps(count)
    doubtful("no single jumps between A and B", lc.fit_jumps, sizes[sizes.all(axis=1)], HORIZON)


@SEVERAL
@pytest.mark.parametrize("power", [1, 2])
def test_a_column_of_jumps_twice_is_refused(count, power):
    sizes = jumps(count)
    with pytest.raises(ValueError, match=f"A and {NAMES[count - 1]} are identical"):
        lc.fit_jumps(moving(with_last(sizes, 3 * sizes["A"] ** power)), HORIZON)


@SEVERAL
@pytest.mark.parametrize("copula", [lc.Clayton, lc.NestedClayton])
def test_no_common_jumps_are_refused(count, copula):
    clock = lc.Subordinator([MARGIN] * count, lc.Independence())
    with pytest.raises(ValueError, match="never jump together"):
        lc.fit_jumps(clock.simulate_jumps(HORIZON, rng=1).clock, HORIZON, copula=copula)
    alone = jumps(1).rename(columns={"A": "Z"})
    with pytest.raises(ValueError, match="and Z never jump together"):
        lc.fit_jumps(pd.concat([jumps(count - 1), alone]).fillna(0), HORIZON, copula=copula)


@pytest.mark.parametrize("count", [3, 6])
def test_one_pair_without_common_jumps_is_named(count):
    sizes = jumps(count, horizon=100)
    sizes = moving(with_last(sizes, sizes.iloc[:, -1].where(sizes["A"] == 0, 0)))
    doubtful(f"A and {NAMES[count - 1]} never jump together", lc.fit_jumps, sizes, 100)


def test_a_weak_dependence_may_leave_a_pair_without_common_jumps():
    clock = lc.Subordinator([MARGIN] * 6, lc.Clayton(0.15))
    sizes = clock.simulate_jumps(20, rng=1).clock
    has_jump = (sizes > 0).astype(int)
    assert (has_jump.T @ has_jump).min() == 0 and lc.fit_jumps(sizes, 20).status == "ok"


@SEVERAL
def test_jumps_beyond_the_strongest_copula_give_no_estimate(count):
    one = jumps(1).to_numpy()
    sizes = one * np.random.default_rng(1).lognormal(0, 1e-5, (len(one), count))
    with pytest.warns(lc.ConvergenceWarning, match="edge of the range of delta"):
        assert lc.fit_jumps(sizes, HORIZON).status == "boundary"


def test_a_delta_at_the_end_of_its_range_has_no_standard_error():
    sizes = jumps(3)
    blur = np.random.default_rng(1).lognormal(0, 1e-4, len(sizes))
    sizes = moving(with_last(sizes, sizes["A"] * blur))
    fit = doubtful("delta_2 is at an end", lc.fit_jumps, sizes, HORIZON, copula=lc.NestedClayton)
    assert np.isnan(fit.std_err["delta_2"]) and fit.std_err["delta"] > 0


@SEVERAL
def test_a_column_that_all_but_repeats_another_is_never_ok(count):
    sizes = jumps(count)
    blur = np.random.default_rng(1).lognormal(0, 1e-4, len(sizes))
    twice = moving(with_last(sizes, sizes["A"] * blur))
    # One single jump takes it past the guard of a pair that has none.
    twice.loc[twice["A"].where(twice["A"] > 0).idxmin(), NAMES[count - 1]] = 0
    with pytest.warns(
        lc.FitWarning, match="almost completely dependent|edge of the range of delta"
    ):
        assert lc.fit_jumps(twice, HORIZON).status != "ok"


@ANY
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda sizes: -sizes, "{} has .* negative sizes"),
        (lambda sizes: sizes.where(sizes.index != 7, np.inf), "{} has 1 infinite .* position 7"),
        (lambda sizes: 0 * sizes + 2, "{} is constant"),
    ],
)
def test_a_bad_column_of_jumps_is_named(count, damage, message):
    sizes = jumps(count)
    with pytest.raises(ValueError, match=message.format(NAMES[count - 1])):
        lc.fit_jumps(with_last(sizes, damage(sizes.iloc[:, -1])), HORIZON)


@ANY
def test_a_nan_is_never_taken_for_no_jump(count):
    sizes = jumps(count)
    sizes.iloc[7, -1] = np.nan
    if count == 1:
        doubtful("1 rows. If a NaN means no jump, write 0", lc.fit_jumps, sizes, HORIZON)
        return
    with pytest.raises(ValueError, match=f"{NAMES[count - 1]} has 1 NaN .* position 7.*write 0"):
        lc.fit_jumps(sizes, HORIZON)


@ANY
def test_few_jumps_and_empty_rows(count):
    sizes = jumps(count)
    doubtful("only 60 jumps", lc.fit_jumps, sizes[:60], HORIZON)
    with pytest.raises(ValueError, match="too few jumps"):
        lc.fit_jumps(sizes[:19], HORIZON)
    with pytest.raises(ValueError, match="1 rows with every size 0"):
        lc.fit_jumps(sizes.mul(sizes.index != 7, axis=0), HORIZON)


@ANY
def test_tied_sizes_are_doubtful(count):
    sizes = jumps(count)
    capped = with_last(sizes, sizes.iloc[:, -1].clip(upper=3))
    doubtful(f"a tenth of {NAMES[count - 1]} is tied", lc.fit_jumps, capped, HORIZON)


@ANY
def test_a_jump_law_on_its_edge_is_no_estimate(count):
    sizes = jumps(count)
    # Sizes that crowd toward their end have a generalised Pareto shape below −1.
    crowded = with_last(sizes, (-np.expm1(-sizes.iloc[:, -1])) ** 0.3)
    laws = [lc.Exponential] * (count - 1) + [lc.GeneralisedPareto]
    with pytest.warns(lc.ConvergenceWarning, match=f"sizes of {NAMES[count - 1]} end abruptly"):
        assert not lc.fit_jumps(crowded, HORIZON, jumps=laws).converged


@ANY
def test_masked_jumps_are_counted(count):
    sizes = np.ma.masked_array(jumps(count).to_numpy())
    sizes[:5, -1] = np.ma.masked
    fit = lc.fit_jumps(sizes, HORIZON)
    assert fit.info["rows_left_out"] == 5
    assert fit.params == lc.fit_jumps(sizes.data[5:], HORIZON).params


@ANY
def test_what_is_no_copula_is_refused_for_jumps(count):
    with pytest.raises(TypeError, match="copula must be a family"):
        lc.fit_jumps(jumps(count), HORIZON, copula="nonsense")


def test_one_column_needs_no_copula():
    sizes = jumps(1)
    assert lc.fit_jumps(sizes, HORIZON, copula=None).params == lc.fit_jumps(sizes, HORIZON).params


@SEVERAL
def test_jumps_need_a_copula_with_a_density(count):
    with pytest.raises(ValueError, match="no density"):
        lc.fit_jumps(jumps(count), HORIZON, copula=lc.Independence)


def test_common_jumps_come_as_a_frame_of_two():
    sizes = jumps(2).query("A * B > 0")
    apart = lc.fit_common_jumps(sizes["A"], sizes["B"], HORIZON)
    for fit in (lc.fit_common_jumps(sizes, HORIZON), lc.fit_common_jumps(sizes, horizon=HORIZON)):
        assert (fit.params, fit.names) == (apart.params, ("A", "B"))


@pytest.mark.parametrize("count", [1, 3, 6])
def test_the_likelihood_of_common_jumps_says_that_it_is_for_two(count):
    with pytest.raises(ValueError, match=f"for two series, and x has {count}.*fit_jumps"):
        lc.fit_common_jumps(jumps(count), HORIZON)


@ANY
def test_the_test_of_fit_rejects_one_wrong_law(count):
    sizes = jumps(count, horizon=15)
    light = with_last(sizes, sizes.iloc[:, -1] ** 0.4)
    with warnings.catch_warnings(action="ignore", category=lc.FitWarning):
        test = lc.goodness_of_fit(lc.fit_jumps(light, 15), light, replicates=9, rng=2)
    assert (test.p_value, test.replicates) == (0.1, 9)


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 3])
def test_the_test_of_fit_has_even_p_values_under_the_true_model(count):
    clock = lc.Subordinator([MARGIN] * count, lc.Clayton(2.0))
    rng = np.random.default_rng(1)
    p_values = []
    for _ in range(20):
        sizes = clock.simulate_jumps(20, rng).clock
        fit = lc.fit_jumps(sizes, 20)
        p_values.append(lc.goodness_of_fit(fit, sizes, replicates=3, rng=rng).p_value)
    # They are uniform on 1/4, 2/4, 3/4 and 1.
    assert np.mean(p_values) == pytest.approx(5 / 8, abs=3 * np.sqrt(5 / 64 / 20))


@ANY
def test_the_test_of_fit_knows_its_sample_by_name_also_after_saving(count):
    sizes = jumps(count, horizon=15)
    fit = lc.Fit.from_dict(lc.fit_jumps(sizes, 15).to_dict())
    given, turned = (
        lc.goodness_of_fit(fit, table, replicates=1, rng=1)
        for table in (sizes, sizes.iloc[::-1, ::-1])
    )
    assert turned.statistic == pytest.approx(given.statistic)
    with pytest.raises(ValueError, match="same sample"):
        lc.goodness_of_fit(fit, with_last(sizes, 1.1 * sizes.iloc[:, -1]))


def test_the_statistic_of_one_column_is_scipys_anderson_darling():
    sizes = jumps(1)
    test = lc.goodness_of_fit(lc.fit_jumps(sizes, HORIZON), sizes, replicates=1, rng=1)
    theirs = stats.goodness_of_fit(stats.expon, sizes["A"], known_params={"loc": 0}, n_mc_samples=9)
    assert test.statistic == pytest.approx(theirs.statistic)
