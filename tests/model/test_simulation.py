import signal
import threading
import tracemalloc
from dataclasses import replace
from datetime import timedelta
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import levycore as lc
from levycore.model.processes.series import Series
from support.laws import COPULAS, MARGINS, TABLE_1, assert_covariance, assert_mean, assert_poisson

CLOCK = TABLE_1[0]
MODEL = lc.TimeChangedBrownian(CLOCK, mu=(0.05, -0.02), sigma=(0.3, 0.2))
COMMON_RATE = (24.91**-2.21 + 14.69**-2.21) ** (-1 / 2.21)
CLOCK_MEAN = np.array([24.91 / 0.29, 14.69 / 0.14])
CLOCK_COVARIANCE = np.array([[2 * 24.91 / 0.29**2, 828.4], [828.4, 2 * 14.69 / 0.14**2]])


def assert_follows(sample, cdf):
    assert stats.kstest(sample, cdf).pvalue > 1e-4


def test_jump_rates_of_both_components_and_of_common_jumps():
    jumps = CLOCK.simulate_jumps(20_000, rng=1)
    for count, rate in zip(
        [*(jumps.clock > 0).sum(axis=0), jumps.clock.all(axis=1).sum()], [24.91, 14.69, COMMON_RATE]
    ):
        assert_poisson(count, rate * 20_000)
    assert np.all(np.diff(jumps.times) > 0)
    assert_follows(jumps.times[jumps.clock[:, 0] == 0], stats.uniform(0, 20_000).cdf)


def test_means_and_covariances_of_clock_and_returns():
    paths = MODEL.simulate(horizon=2.0, steps=4, paths=100_000, rng=2)
    mu = np.array(MODEL.mu)
    sigma = np.array(MODEL.sigma)
    for step, time in [(1, 0.5), (4, 2.0)]:
        assert paths.times[step] == time
        assert_mean(paths.clock[:, step], time * CLOCK_MEAN)
        assert_covariance(paths.clock[:, step], time * CLOCK_COVARIANCE)
        assert_mean(paths.values[:, step], time * mu * CLOCK_MEAN)
        expected = np.outer(mu, mu) * CLOCK_COVARIANCE + np.diag(sigma**2 * CLOCK_MEAN)
        assert_covariance(paths.values[:, step], time * expected)


def test_z_is_a_brownian_motion_on_the_very_same_clock():
    paths = MODEL.simulate(1, 39, 500, rng=3)
    jumps = MODEL.simulate_jumps(500, rng=3)
    for clock, moves in [
        (np.diff(paths.clock, axis=1), np.diff(paths.brownian, axis=1)),
        (jumps.clock, jumps.brownian),
    ]:
        assert_array_equal(moves == 0, clock == 0)
        assert_follows(moves[clock > 0] / np.sqrt(clock[clock > 0]), stats.norm.cdf)


@pytest.mark.parametrize("cut", [5.0, 24.91, 60.0])
def test_the_papers_series_loses_the_share_that_it_reports(cut):
    jumps = CLOCK.simulate_jumps(5000, rng=4, cut=cut)
    kept = [min(cut, 24.91), (cut**-2.21 + 14.69**-2.21) ** (-1 / 2.21)]
    assert_allclose(jumps.truncation.lost_share, 1 - np.divide(kept, [24.91, 14.69]))
    for count, rate in zip((jumps.clock > 0).sum(axis=0), kept):
        assert_poisson(count, rate * 5000)


@pytest.mark.parametrize("copula", [*COPULAS, lc.Clayton(200), lc.Clayton(1e-3)])
@pytest.mark.parametrize(
    "second",
    [lc.CompoundPoisson(9, lc.Weibull(2, 1)), lc.GammaProcess(2, 1)],
    ids=["finite", "infinite"],
)
def test_every_copula_gives_its_joint_tail(copula, second):
    first = lc.CompoundPoisson(4, lc.Exponential(1))
    horizon = 2000
    x, y = (
        lc.Subordinator([first, second], copula)
        .simulate_jumps(horizon, rng=5, tolerance=0.1)
        .clock.T
    )
    for u, v in [(0.5, 0.5), (1, 3), (3.9, 1), (3.9, 8), (np.inf, 8), (3.9, np.inf)]:
        beyond = (
            (x > first.inverse_tail(u)) | (u == np.inf),
            (y > second.inverse_tail(v)) | (v == np.inf),
        )
        assert_poisson(np.sum(beyond[0] & beyond[1]), horizon * float(copula(u, v)) + 1e-9)


@pytest.mark.parametrize("margin", MARGINS)
def test_every_margin_has_its_laplace_transform_in_either_place(margin):
    margin = replace(margin, drift=0.2)
    ends = (
        lc.Subordinator([margin, margin], lc.Clayton(1))
        .simulate(0.5, 1, 40_000, rng=6, tolerance=3e-3)
        .clock[:, 1]
    )
    for s in (0.2, 1.0, 3.0):
        assert_mean(
            np.exp(-s * ends), np.exp(-0.5 * margin.laplace_exponent(s)), bias=(s * 3e-3) ** 2
        )


@pytest.mark.parametrize(
    ("margin", "law"),
    [
        (lc.GammaProcess(3, 2), stats.gamma(3 * 0.7, scale=0.5)),
        (lc.InverseGaussianProcess(2, 5), stats.invgauss(2 * 0.7 / (5 * 0.7**2), scale=5 * 0.7**2)),
        (lc.StableProcess(0.5, 0.4), stats.levy(scale=2 * np.pi * (0.4 * 0.7) ** 2)),
    ],
)
def test_subordinators_have_their_known_laws(margin, law):
    ends = (
        lc.Subordinator([margin, margin], lc.Logistic(2))
        .simulate(0.7, 3, 20_000, rng=7, tolerance=5e-4)
        .clock[:, -1]
    )
    for column in ends.T:
        assert_follows(column, law.cdf)


def test_variance_gamma_and_nig_come_out():
    clock = lc.Subordinator(
        [lc.GammaProcess(2, 3), lc.InverseGaussianProcess(1.5, 4)], lc.Clayton(2)
    )
    ends = (
        lc.TimeChangedBrownian(clock, (0.3, -0.2), (0.8, 0.5))
        .simulate(1, 2, 30_000, rng=8)
        .values[:, -1]
    )
    grid = np.linspace(-8, 12, 40_000)
    root = np.sqrt(0.3**2 + 2 * 3 * 0.8**2)
    density = (
        np.exp(0.3 * grid / 0.8**2)
        * np.abs(grid) ** 1.5
        * special.kv(1.5, np.abs(grid) * root / 0.8**2)
    )
    cdf = integrate.cumulative_trapezoid(density, grid, initial=0)
    assert_follows(ends[:, 0], lambda x: np.interp(x, grid, cdf / cdf[-1]))
    scale = 0.5 * np.sqrt(4)
    skew = -0.2 / 0.5**2
    gamma = np.sqrt(4) / 1.5 / 0.5
    nig = stats.norminvgauss(scale * np.hypot(gamma, skew), scale * skew, scale=scale)
    points = np.array([-2, -1, -0.5, 0, 0.5, 1])
    assert_mean(ends[:, 1, None] < points, nig.cdf(points))


def test_tolerance_sets_the_cut_and_the_mean_is_put_back():
    margin = lc.TemperedStableProcess(0.6, 1, 2)
    paths = lc.Subordinator([margin, margin], lc.Clayton(1)).simulate(
        3, 1, 40_000, rng=9, tolerance=0.2
    )
    cut = paths.truncation.smallest_jump[0]
    small = [
        integrate.quad(lambda x, k=k: x ** (k - 1.6) * np.exp(-2 * x), 0, cut)[0] for k in (1, 2)
    ]
    assert_allclose(
        [paths.truncation.added_drift[0], paths.truncation.rms_error[0]], [small[0], 0.2], rtol=1e-6
    )
    assert_allclose(3 * small[1], 0.2**2, rtol=1e-6)
    assert_mean(paths.clock[:, 1], 3 * margin.cumulant(1))
    assert_mean((paths.clock[:, 1] - 3 * margin.cumulant(1)) ** 2, 3 * margin.cumulant(2) - 0.2**2)


def test_a_drifting_clock_gives_x_a_diffusion():
    margin = lc.CompoundPoisson(1e-9, lc.Exponential(1), drift=4)
    model = lc.TimeChangedBrownian(
        lc.Subordinator([margin, margin], lc.Clayton(1)), (1, 0), (1, 3), correlation=-0.6
    )
    ends = model.simulate(1, 5, 20_000, rng=10).values[:, -1]
    assert_follows(ends[:, 0], stats.norm(4, 2).cdf)
    assert_covariance(ends, 4 * np.array([[1, -1.8], [-1.8, 9]]))


@pytest.mark.parametrize(
    "margin", [lc.CompoundPoisson(3, lc.Exponential(1), drift=1), lc.InverseGaussianProcess(4, 8)]
)
def test_correlated_brownian_increments_give_the_exact_covariance(margin):
    clock = lc.Subordinator([margin, replace(margin, drift=0.3)], lc.Clayton(1.5))
    model = lc.TimeChangedBrownian(clock, (0.2, 0.1), (1, 2), correlation=0.8)
    assert_covariance(
        model.simulate(1, 2, 100_000, rng=11, tolerance=0.02).values[:, -1], model.covariance()
    )


def test_clayton_in_four_dimensions():
    rates = np.array([3.0, 5, 2, 8])
    delta = 1.3
    clock = lc.Subordinator(
        [lc.CompoundPoisson(rate, lc.Exponential(1)) for rate in rates], lc.Clayton(delta)
    )
    sizes = clock.simulate_jumps(10_000, rng=12).clock
    for members in (
        list(subset) for count in range(1, 5) for subset in combinations(range(4), count)
    ):
        for size in (0, 1):
            rate = np.sum((rates[members] * np.exp(-size)) ** -delta) ** (-1 / delta)
            assert_poisson(np.all(sizes[:, members] > size, axis=1).sum(), 10_000 * rate)
    paths = lc.TimeChangedBrownian(clock, [0] * 4, [1] * 4).simulate(1, 2, 30_000, rng=13)
    assert_covariance(paths.clock[:, -1], clock.covariance())
    with pytest.raises(ValueError, match="two components only"):
        lc.Subordinator(clock.margins, lc.Logistic(2))


@pytest.mark.parametrize(
    ("horizon", "steps", "paths"), [(1, 39, 9000), (3000, 200_000, 2), (20_000, 1, 3)]
)
def test_any_shape_is_right_and_the_same_on_any_threads(horizon, steps, paths):
    one, three = (
        MODEL.simulate(horizon, steps, paths, rng=14, threads=threads) for threads in (1, 3)
    )
    assert one.clock.shape == one.values.shape == (paths, steps + 1, 2)
    assert_array_equal(one.values, three.values)
    assert not one.clock[:, 0].any()
    assert np.diff(one.clock, axis=1).min() > -1e-9
    total = one.clock[:, -1].sum(axis=0)
    time = horizon * paths
    assert np.all(
        np.abs(total - time * CLOCK_MEAN) < 4.5 * np.sqrt(time * np.diag(CLOCK_COVARIANCE))
    )


def test_memory_does_not_grow_with_the_number_of_jumps():
    peaks = []
    for horizon in (20_000, 200_000):
        tracemalloc.start()
        MODEL.simulate(horizon, 1, 1, rng=15)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0] < 30e6


STABLE = lc.Subordinator([lc.StableProcess(0.9, 1)] * 2, lc.Clayton(1))


@pytest.mark.parametrize(
    ("request_", "error", "message"),
    [
        (lambda: MODEL.simulate(1, 10**6, 10**7), MemoryError, "298,023.5 GiB"),
        (lambda: MODEL.simulate_jumps(1e12), MemoryError, "GiB"),
        (lambda: MODEL.simulate(-1), ValueError, "horizon"),
        (lambda: MODEL.simulate(1, 2.5), ValueError, "steps"),
        (lambda: STABLE.simulate(), ValueError, "Give `tolerance`"),
        (lambda: STABLE.simulate(tolerance=1e-12), ValueError, "Loosen `tolerance`"),
        (lambda: STABLE.simulate(cut=10), ValueError, "compound Poisson"),
    ],
)
def test_impossible_requests_are_refused(request_, error, message):
    with pytest.raises(error, match=message):
        request_()


@pytest.mark.parametrize(("steps", "paths"), [(1, 10_000), (1000, 10)])
def test_the_default_tolerance_gives_short_steps_their_law(steps, paths):
    step = 1 / 252
    clock = lc.Subordinator(
        [lc.InverseGaussianProcess(1, 1), lc.GammaProcess(100, 3)], lc.Clayton(2)
    )
    first, second = (
        np.diff(clock.simulate(steps * step, steps, paths, rng=16).clock, axis=1).reshape(-1, 2).T
    )
    assert_follows(first, stats.invgauss(1 / step, scale=step**2).cdf)
    assert_follows(second, stats.gamma(100 * step, scale=1 / 3).cdf)


@pytest.mark.parametrize("copula", [None, lc.HuslerReiss(1.0)])
def test_one_component_follows_scipys_laws(copula):
    clock = lc.Subordinator([lc.InverseGaussianProcess(1.0, 4.0)], copula)
    paths = lc.TimeChangedBrownian(clock, 0.0, 1.0).simulate(
        1.0, steps=2, paths=2000, rng=1, tolerance=0.01
    )
    assert paths.values.shape == paths.brownian.shape == (2000, 3, 1)
    assert_follows(paths.clock[:, -1, 0], stats.invgauss(0.25, scale=4).cdf)
    assert_follows(paths.values[:200, -1, 0], stats.norminvgauss(4, 0, scale=2).cdf)


def test_one_component_has_jumps():
    jumps = lc.TimeChangedBrownian(CLOCK.margins[0], 0.0, 2.0).simulate_jumps(200, rng=1)
    assert_poisson(len(jumps.times), 200 * 24.91)
    # A normal with an exponential variance is Laplace.
    assert_follows(jumps.values[:, 0], stats.laplace(scale=2 / np.sqrt(2 * 0.29)).cdf)


@pytest.mark.parametrize(
    ("horizon", "paths"), [(1e3, 3000), (1e6, 2)], ids=["many tiles", "crowded cells"]
)
@pytest.mark.parametrize("cause", [KeyboardInterrupt, ZeroDivisionError])
def test_ctrl_c_or_an_error_stops_every_thread(monkeypatch, horizon, paths, cause):
    draw = Series.draw
    calls = []
    earlier = set(threading.enumerate())

    def interrupted(*arguments):
        # Threads call at once, so the fourth call is told by its own entry.
        this_call = object()
        calls.append(this_call)
        if calls[3:4] == [this_call]:
            if cause is not KeyboardInterrupt:
                raise cause
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return draw(*arguments)

    monkeypatch.setattr(Series, "draw", interrupted)
    # A job in the background starts with this signal ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(cause):
            CLOCK.simulate(horizon, paths=paths, rng=1, threads=2)
    finally:
        signal.signal(signal.SIGINT, handler)
    # A thread that was just starting when the signal came is not waited for, and ends by itself.
    # Python may list one whose start the signal cut short, which cannot be joined.
    running = [thread for thread in set(threading.enumerate()) - earlier if thread.is_alive()]
    for thread in running:
        thread.join(60)
    # The whole has 600 blocks or more.
    assert len(calls) < 100
    assert not any(thread.is_alive() for thread in running)


@pytest.mark.parametrize(
    "value", [pd.Timedelta("30min"), np.timedelta64(30, "ns"), timedelta(days=1), "30min", "1"]
)
def test_a_duration_or_text_is_refused_with_the_unit_to_give(value):
    with pytest.raises(
        ValueError, match="horizon must be one plain number.*unit of the model's rates"
    ):
        CLOCK.simulate(value)
    with pytest.raises(ValueError, match="steps must be one plain number.*a count"):
        CLOCK.simulate(1.0, value)
    with pytest.raises(ValueError, match="delta must be one plain number"):
        lc.Clayton(value)
