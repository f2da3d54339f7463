"""Fits to the sizes above a threshold."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import levycore as lc
from levycore.estimate import against_data
from levycore.study.settings import SettingsError, load_settings
from support.laws import SIGMAS, assert_recovers

pytestmark = pytest.mark.filterwarnings("error::levycore.AccuracyWarning")

HORIZON = 40
MARGIN = lc.CompoundPoisson(20.0, lc.Exponential(0.5))
SAVED = Path(__file__).with_name("saved") / "v4/threshold.json"
EVERY_SOLVER = pytest.mark.parametrize("count", [1, 2, 3])


def losses(count, horizon=HORIZON, rng=1):
    clock = lc.Subordinator([MARGIN] * count, lc.Clayton(2.0))
    return pd.DataFrame(clock.simulate_jumps(horizon, rng).clock, columns=list("ABC")[:count])


def suffixes(count):
    return [str(k + 1) for k in range(count)] if count > 1 else [""]


@EVERY_SOLVER
def test_the_truth_is_recovered(count):
    # Above 2, the excesses have the same exponential law, and come exp(−1) times as often.
    truth = {"theta": 0.5, "lambda": 20 * np.exp(-1), "drift": 40 * (1 - 2 * np.exp(-1))}
    truth = {name + suffix: value for name, value in truth.items() for suffix in suffixes(count)}
    if count > 1:
        truth["delta"] = 2.0
    fit = lc.fit_jumps(losses(count), horizon=HORIZON, threshold=2)
    assert set(fit.params) == set(truth)
    assert_recovers(fit, truth)


@EVERY_SOLVER
@pytest.mark.parametrize("grouped", [False, True])
def test_it_is_the_fit_to_the_excesses_in_the_units_of_the_data(count, grouped):
    sizes = losses(count).to_numpy()
    thresholds = np.array([2.0, 1.0, 3.0][:count])
    above = sizes > thresholds
    rows = above.any(axis=1)
    groups = np.arange(len(sizes)) // 20
    # This group has no excess, so it must not count as one.
    groups[np.flatnonzero(~rows)[:3]] = -1
    fit = lc.fit_jumps(
        sizes, horizon=HORIZON, threshold=thresholds, groups=groups if grouped else None
    )
    excesses = np.maximum(sizes - thresholds, 0)[rows]
    plain = lc.fit_jumps(excesses, horizon=HORIZON, groups=groups[rows] if grouped else None)

    assert fit.params.items() > plain.params.items()
    assert fit.conf_int().items() > plain.conf_int().items()
    assert (fit.aic, fit.error_method, fit.n) == (plain.aic, plain.error_method, rows.sum())
    assert_array_equal(fit.sample["sizes"], (sizes * above)[rows])
    for k, suffix in enumerate(suffixes(count)):
        margin = fit.model.margins[k]
        assert margin.jumps == lc.Shifted(plain.model.margins[k].jumps, thresholds[k])
        assert margin.drift == fit.params["drift" + suffix]
        assert_allclose(margin.drift, sizes[~above[:, k], k].sum() / HORIZON)
        assert fit.info["threshold" + suffix] == thresholds[k]


@pytest.mark.parametrize("count", [1, 3])
def test_exponential_excesses_keep_the_mean_exactly(count):
    sizes = losses(count)
    fit = lc.fit_jumps(sizes, horizon=HORIZON, threshold=2)
    assert_allclose(fit.model.mean(HORIZON), sizes.sum(), rtol=1e-6)


@pytest.mark.slow
def test_the_drifts_covariance_is_that_over_samples():
    samples = [losses(2, rng=seed).to_numpy() for seed in range(1, 2001)]
    drifts = np.array([(sizes * (sizes <= 2)).sum(axis=0) for sizes in samples]) / HORIZON
    expected = np.cov(drifts.T)
    fit = lc.fit_jumps(losses(2, 50 * HORIZON), horizon=50 * HORIZON, threshold=2)
    error = expected[0, 0] * np.sqrt(2 / len(samples))
    assert_allclose(50 * fit.covariance[-2:, -2:], expected, rtol=0, atol=SIGMAS * error)
    assert expected[0, 1] > 2 * SIGMAS * error


def test_groups_widen_the_error_of_a_drift_whose_sizes_repeat():
    sizes = losses(1)["A"].to_numpy()
    once = lc.fit_jumps(sizes, horizon=HORIZON, threshold=2)
    groups = np.repeat(np.arange(sizes.size), 4)
    repeated = lc.fit_jumps(sizes[groups], horizon=4 * HORIZON, threshold=2, groups=groups)
    # The spread of the sizes is that of the groups, and the number of rows is Poisson.
    from_count = once.params["drift"] ** 2 / sizes.size
    expected = once.std_err["drift"] ** 2 - from_count + from_count / 4
    assert_allclose(repeated.std_err["drift"] ** 2, expected, rtol=0.01)


@pytest.mark.parametrize("threshold", [{"B": 0, "A": 2}, pd.Series({"B": 0, "A": 2}), (2, 0)])
def test_a_column_with_the_threshold_0_is_plain(threshold):
    fit = lc.fit_jumps(losses(2), horizon=HORIZON, threshold=threshold)
    first, second = fit.model.margins
    assert first.jumps.threshold == 2
    assert type(second.jumps) is lc.Exponential
    assert "drift2" not in fit.params
    assert "above the thresholds 2 for A, 0 for B" in fit.summary()


def test_thresholds_of_0_change_nothing():
    sizes = losses(2)
    fit = lc.fit_jumps(sizes, horizon=HORIZON, threshold=0)
    assert fit.to_dict() == lc.fit_jumps(sizes, horizon=HORIZON).to_dict()


def test_a_threshold_below_every_size_gives_no_drift_and_no_doubt():
    fit = lc.fit_jumps(losses(1) + 2, horizon=HORIZON, threshold=2)
    assert fit.status == "ok"
    assert fit.params["drift"] == 0
    assert fit.conf_int()["drift"] == (0, 0)
    assert "above a threshold of 2" in fit.summary()


def test_a_size_that_is_the_threshold_but_for_rounding_is_no_excess():
    sizes = np.append(losses(1), [0.3, 3 * 0.1])
    assert lc.fit_jumps(sizes, horizon=HORIZON, threshold=0.3).n == np.sum(sizes > 0.3) - 1


@pytest.mark.filterwarnings("ignore::levycore.FitWarning")
@pytest.mark.parametrize("threshold", [0.3, 0.7, 1.1])
def test_single_precision_moves_no_size_across_its_threshold(threshold):
    sizes = np.ceil(np.ravel(losses(1)) * 10) / 10
    above = np.sum(sizes > threshold)
    single = sizes.astype(np.float32)
    for given in (single, single.astype(float), sizes):
        for limit in (threshold, np.float32(threshold)):
            assert lc.fit_jumps(given, horizon=HORIZON, threshold=limit).n == above
    in_thousands = single.astype(float) * 1000
    assert lc.fit_jumps(in_thousands, horizon=HORIZON, threshold=1000 * threshold).n == above


@pytest.mark.filterwarnings("ignore::levycore.FitWarning")
def test_a_whole_unit_above_a_large_threshold_is_an_excess():
    sizes = 1e7 + np.append(np.ceil(losses(1) * 100), 1)
    assert lc.fit_jumps(sizes, horizon=HORIZON, threshold=1e7).n == sizes.size


@pytest.mark.parametrize(
    ("threshold", "message"),
    [
        (-1, "threshold must be finite and 0 or more, not -1"),
        (np.inf, "threshold must be finite"),
        ([1, np.nan], "the threshold of B must be finite"),
        ([1, None], "the threshold of B must be"),
        ("2", "threshold must be"),
        ([1, 2, 3], "one for each of the 2 columns"),
        ({"A": 1, "Z": 1}, r"threshold has the labels \['A', 'Z'\]"),
        ({"A": 1}, "threshold needs a value for each"),
        ([1, 100], "too few sizes of B are above its threshold of 100: 0.*Lower the threshold"),
    ],
)
def test_bad_thresholds_are_refused(threshold, message):
    with pytest.raises((TypeError, ValueError), match=message):
        lc.fit_jumps(losses(2), horizon=HORIZON, threshold=threshold)


def test_a_refusal_of_the_excesses_says_so():
    sizes = losses(1)
    with pytest.raises(ValueError, match="above the threshold of A: too few jumps.*Lower"):
        lc.fit_jumps(sizes, horizon=HORIZON, threshold=np.sort(sizes["A"])[-15])


@EVERY_SOLVER
@pytest.mark.parametrize(
    ("size", "message"), [(-1.0, "negative sizes"), (np.inf, "infinite"), (0.0, "every size 0")]
)
def test_the_guards_see_the_sample_as_it_was_given(count, size, message):
    sizes = losses(count)
    sizes.iloc[7] = size
    with pytest.raises(ValueError, match=f"{message}.*position 7"):
        lc.fit_jumps(sizes, horizon=HORIZON, threshold=2)


@pytest.mark.parametrize("law", [lc.Shifted, [lc.Gamma, lc.Shifted], lc.Shifted(MARGIN.jumps, 2)])
def test_shifted_is_no_family_to_fit(law):
    with pytest.raises(TypeError, match="threshold="):
        lc.fit_jumps(losses(2), horizon=HORIZON, jumps=law)


@pytest.mark.parametrize("key", ["jumps", "candidate_jumps"])
def test_the_study_neither_takes_nor_offers_shifted(key):
    with pytest.raises(SettingsError, match="threshold="):
        load_settings({key: "shifted"})
    with pytest.raises(SettingsError, match="choose from") as refusal:
        load_settings({key: "unknown"})
    assert "Shifted" not in str(refusal.value)


@EVERY_SOLVER
def test_a_saved_fit_is_the_same_and_is_tested_on_the_whole_sample(count, tmp_path):
    sizes = losses(count)
    fit = lc.fit_jumps(sizes, horizon=HORIZON, threshold=[2, 0, 3][:count])
    fit.save(tmp_path / "fit.json")
    loaded = lc.load_fit(tmp_path / "fit.json")
    for again in (loaded, pickle.loads(pickle.dumps(fit))):
        assert again.model == fit.model
        assert again.summary() == fit.summary()

    excesses = (sizes - [2, 0, 3][:count]).clip(lower=0)
    excesses = excesses[excesses.any(axis=1)]
    plain = lc.fit_jumps(excesses, horizon=HORIZON)
    result = lc.goodness_of_fit(loaded, sizes.iloc[:, ::-1], replicates=9, rng=1)
    assert result == lc.goodness_of_fit(plain, excesses, replicates=9, rng=1)
    with pytest.raises(ValueError, match="above the threshold.*pass the same sample"):
        lc.goodness_of_fit(loaded, 1.1 * sizes)


def test_the_saved_format_opens_whole():
    fit = lc.load_fit(SAVED)
    saved = json.loads(SAVED.read_text())
    assert fit.to_dict().items() >= (saved | {"version": fit.to_dict()["version"]}).items()
    assert [margin.jumps.threshold for margin in fit.model.margins] == [2, 1]


def test_the_test_of_fit_rejects_a_wrong_law_of_the_excesses():
    sizes = np.random.default_rng(1).pareto(2.0, 1000)
    fit = lc.fit_jumps(sizes, horizon=HORIZON, threshold=0.5)
    assert lc.goodness_of_fit(fit, sizes, replicates=39, rng=1).p_value < 0.05


@pytest.mark.parametrize("threshold", [2.0, 2.05, 2.24])
def test_rounded_sizes_pass_with_a_threshold_on_or_off_their_grid(threshold):
    sizes = np.ceil(4 * losses(1, 4 * HORIZON)) / 4
    with pytest.warns(lc.FitWarning, match="tied"):
        fit = lc.fit_jumps(sizes, horizon=4 * HORIZON, threshold=threshold)
    assert lc.goodness_of_fit(fit, sizes, replicates=39, rng=1).p_value > 0.05


@pytest.mark.parametrize("count", [1, 2])
def test_the_plot_sets_the_model_against_the_sizes_above(count):
    fit = lc.fit_jumps(losses(count), horizon=HORIZON, threshold=2)
    assert fit.plot(Figure().subplots()).has_data()
    for model, data in against_data.tail_rates(fit.model, fit.sample["sizes"], HORIZON, False):
        many = model * HORIZON > 20
        assert many.any()
        assert np.all(np.abs(data - model)[many] < SIGMAS * np.sqrt(model[many] / HORIZON))


@pytest.mark.filterwarnings("ignore::levycore.FitWarning")
@pytest.mark.parametrize("threshold", [1, 2, 3])
def test_the_danish_fires_are_matched(threshold, real_data):
    lines = pd.read_csv(real_data / "danish-fire.csv")[["Building", "Contents", "Profits"]]
    fit = lc.fit_jumps(
        lines, horizon=11, jumps=lc.GeneralisedPareto, copula=lc.NestedClayton, threshold=threshold
    )
    copies = 200
    totals = fit.model.simulate_jumps(11 * copies, rng=1).clock.sum(axis=1)
    assert_allclose(totals.size / copies, fit.n, rtol=0.05)
    assert_allclose(fit.model.mean(11).sum(), lines.sum().sum(), rtol=0.03)
    assert 6 < np.sum(totals > 50) / copies < 9
    # No warning of accuracy, over a year or over a week.
    for t in (1, 1 / 52):
        for weights in ([1, 0, 0], [1, 1, 0]):
            assert fit.model.law(t, weights).ppf(0.995) > fit.model.mean(t) @ weights
