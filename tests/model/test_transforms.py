"""Transforms of any number of components, against references that share no code with them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import levycore as lc
from support.laws import assert_mean

pytestmark = pytest.mark.filterwarnings("error::levycore.AccuracyWarning")
any_count = pytest.mark.parametrize("count", [1, 2, 3, 6])

THREE_DIGITS = 1e-3
MU = np.array([0.3, -0.5, 0.1, 0.0, 0.2, -0.1])
SIGMA = np.array([0.8, 1.2, 0.5, 1.0, 0.7, 0.9])
LOCATION = np.array([0.1, 0.0, -0.2, 0.3, 0.0, 0.1])
LOADINGS = np.array([0.9, 0.8, -0.5, 0.6, 0.7, 0.3])
CORRELATIONS = np.where(np.eye(6), 1.0, np.outer(LOADINGS, LOADINGS))
# From the third row on, there are three entries that are not 0, two, one and none.
POINTS = np.array(
    [
        [0.5, 0.8, -0.4, 0.3, 0.6, -0.2],
        [-0.6, 1.1, 0.9, -0.5, 0.2, 0.7],
        [0.0, 0.7, 0.4, 0.0, 0.0, -0.9],
        [0.9, 0.0, -0.7, 0.0, 0.0, 0.0],
        [0.0, 1.3, 0.0, 0.0, 0.0, 0.0],
        [0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
    ]
)
MARGINS = [
    lc.InverseGaussianProcess(1.0, 2.0, drift=0.2),
    lc.GammaProcess(2.0, 3.0, drift=0.1),
    lc.TemperedStableProcess(0.4, 0.5, 2.0, drift=0.3),
    lc.CompoundPoisson(3.0, lc.LogNormal(-1.0, 0.6)),
    lc.GammaProcess(1.0, 1.0),
    lc.CompoundPoisson(1.0, lc.Exponential(2.0), drift=0.4),
]
TREE = lc.NestedClayton(0.8, [lc.NestedClayton(3.0, [0, 1]), lc.NestedClayton(1.5, [2, 3, 5]), 4])
CLOCK = lc.Subordinator(MARGINS, TREE, "ABCDEF")
MODEL = lc.TimeChangedBrownian(CLOCK, MU, SIGMA, CORRELATIONS, LOCATION)


def as_argument(rows):
    """One component takes plain numbers."""
    return rows[:, 0] if rows.shape[1] == 1 else rows


def motions_on(clock):
    count = len(clock.margins)
    return lc.TimeChangedBrownian(
        clock, MU[:count], SIGMA[:count], CORRELATIONS[:count, :count], LOCATION[:count]
    )


def tempered_stable_exponent(s, alpha, c, rate):
    return c * special.gamma(-alpha) * (rate**alpha - (rate + s) ** alpha)


@pytest.mark.slow
@any_count
@pytest.mark.parametrize("alpha", [0.2, 0.7])
def test_complete_dependence_of_equal_margins_is_one_clock(count, alpha):
    margin = lc.TemperedStableProcess(alpha, 0.5, 2.0, drift=0.3)
    clock = lc.Subordinator([margin] * count, lc.CompleteDependence())
    z = POINTS[:, :count]

    def exponent(s):
        return 0.3 * s + tempered_stable_exponent(s, alpha, 0.5, 2.0)

    for s in (np.abs(z), np.abs(z) + 1j * z, -0.2 * np.abs(z)):
        assert_allclose(clock.laplace_exponent(as_argument(s)), exponent(s.sum(axis=1)), rtol=1e-4)
    assert_allclose(
        clock.characteristic_function(as_argument(z), t=0.7),
        np.exp(-0.7 * exponent(-1j * z.sum(axis=1))),
        rtol=1e-4,
    )
    spreads = z * SIGMA[:count]
    variances = np.einsum("ni,ij,nj->n", spreads, CORRELATIONS[:count, :count], spreads)
    of_motions = exponent(variances / 2 - 1j * z @ MU[:count]) - 1j * z @ LOCATION[:count]
    assert_allclose(
        motions_on(clock).characteristic_function(as_argument(z), t=0.7),
        np.exp(-0.7 * of_motions),
        rtol=1e-4,
    )


@any_count
def test_independent_clocks_share_only_the_motions_on_their_drifts(count):
    shapes = np.arange(1.0, count + 1)
    drifts = shapes / 10
    margins = [lc.GammaProcess(shape, 3.0, drift=drift) for shape, drift in zip(shapes, drifts)]
    clock = lc.Subordinator(margins, lc.Independence())
    z = POINTS[:, :count]
    # Each is within its own margin's domain, though dependent margins could not bear them all.
    s = -2.0 + 1j * z
    assert_allclose(clock.laplace_exponent(as_argument(s)), np.log(1 + s / 3) @ shapes + s @ drifts)

    s = (z * SIGMA[:count]) ** 2 / 2 - 1j * z * MU[:count]
    spreads = z * SIGMA[:count] * np.sqrt(drifts)
    variances = np.einsum("ni,ij,nj->n", spreads, CORRELATIONS[:count, :count], spreads)
    means = z @ (MU[:count] * drifts + LOCATION[:count])
    exponent = np.log(1 + s / 3) @ shapes + variances / 2 - 1j * means
    assert_allclose(motions_on(clock).characteristic_function(as_argument(z)), np.exp(-exponent))


def clayton_exponent(s, rates, thetas, delta):
    """For exponential jumps, as an integral over the frailty.

    Frailties w come at the rate dw/Γ(1 + 1/δ). Given w, the components' levels are independent,
    and lie below u with the chance exp(−(w/u)^δ).
    """
    log_frailties = np.arange(-30, 10, 0.1)
    nodes, weights = special.roots_legendre(600)
    sizes = 20 * (nodes + 1)
    product = 1.0
    for column, rate, theta in zip(s.T, rates, thetas):
        log_levels = np.log(rate) - theta * sizes
        survival = np.exp(-np.exp(delta * np.subtract.outer(log_frailties, log_levels)))
        damping = column * np.exp(-np.outer(sizes, column))
        product = product * (1 - (survival * 20 * weights) @ damping)
    return 0.1 * np.exp(log_frailties) @ (1 - product) / special.gamma(1 + 1 / delta)


@pytest.mark.slow
@any_count
@pytest.mark.parametrize("delta", [0.5, 3.0])
def test_clayton_agrees_with_the_integral_over_its_frailty(count, delta):
    rates = [3.0, 5.0, 2.0, 4.0, 6.0, 1.0][:count]
    thetas = [1.0, 2.0, 1.5, 3.0, 1.0, 2.5][:count]
    margins = [lc.CompoundPoisson(r, lc.Exponential(theta)) for r, theta in zip(rates, thetas)]
    clock = lc.Subordinator(margins, lc.Clayton(delta))
    z = POINTS[:, :count]
    for s in (np.abs(z), np.abs(z) - 1j * z):
        exact = clayton_exponent(s, rates, thetas, delta)
        assert_allclose(clock.laplace_exponent(as_argument(s)), exact, rtol=THREE_DIGITS)

    model = lc.TimeChangedBrownian(clock, MU[:count], SIGMA[:count])
    s = (z * SIGMA[:count]) ** 2 / 2 - 1j * z * MU[:count]
    exact = np.exp(-0.2 * clayton_exponent(s, rates, thetas, delta))
    assert_allclose(model.characteristic_function(as_argument(z), 0.2), exact, rtol=THREE_DIGITS)


@pytest.mark.slow
@any_count
def test_a_tree_with_correlated_motions_agrees_with_simulation(count):
    model = MODEL.select(range(count))
    z = POINTS[:, :count]
    paths = model.simulate(0.8, paths=40_000, rng=1, tolerance=3e-3)
    clock = paths.clock[:, -1]
    for process, ends in [(model.clock, clock), (model, paths.values[:, -1])]:
        assert_mean(np.exp(1j * ends @ z.T), process.characteristic_function(as_argument(z), 0.8))
    s = np.abs(z)
    assert_mean(np.exp(-clock @ s.T), np.exp(-0.8 * model.clock.laplace_exponent(as_argument(s))))


@pytest.mark.slow
@pytest.mark.parametrize("count", [3, 6])
@pytest.mark.parametrize(
    "copula", [TREE, lc.Mixture([lc.Clayton(2.0), lc.Independence()], [0.6, 0.4])]
)
def test_the_value_nears_the_pairs_as_the_other_arguments_go_to_0(count, copula):
    model = motions_on(replace(CLOCK, copula=copula).select(range(count)))
    pair = model.select([0, 2])
    for other, tolerance in [(1e-6, THREE_DIGITS), (0.0, 1e-12)]:
        z = np.full(count, other)
        z[[0, 2]] = 0.9, 1.4
        assert model.clock.laplace_exponent(z) == pytest.approx(
            pair.clock.laplace_exponent([0.9, 1.4]), rel=tolerance
        )
        assert model.characteristic_function(z) == pytest.approx(
            pair.characteristic_function([0.9, 1.4]), rel=tolerance
        )


def test_large_arguments_reach_the_tiny_jumps_that_they_depend_on():
    clock = lc.Subordinator([lc.GammaProcess(2.0, 3.0)] * 3, lc.CompleteDependence())
    assert clock.laplace_exponent([1e15] * 3) == pytest.approx(2 * np.log(1e15), rel=THREE_DIGITS)


@pytest.mark.slow
def test_arguments_keep_their_shape_and_are_matched_by_name():
    model = MODEL.select([0, 1, 2])
    z = POINTS[:, :3]
    backward = pd.DataFrame(z, columns=list("ABC"))[["C", "B", "A"]]
    for process in (model, model.clock):
        values = process.characteristic_function(z)
        assert_allclose(process.characteristic_function(backward), values)
        assert_allclose(process.characteristic_function(z.reshape(2, 3, 3)), values.reshape(2, 3))
        assert process.characteristic_function(z[:0]).shape == (0,)
        alone = process.characteristic_function(backward.iloc[0].to_dict())
        assert np.ndim(alone) == 0
        assert alone == pytest.approx(values[0])
    assert np.isrealobj(model.clock.laplace_exponent([1, 2, 3]))


def test_it_warns_when_its_points_are_too_few(monkeypatch):
    monkeypatch.setattr("levycore.model.laws.shared_jumps.POINTS", 2**10)
    for transform in (
        CLOCK.laplace_exponent,
        CLOCK.characteristic_function,
        MODEL.characteristic_function,
    ):
        with pytest.warns(lc.AccuracyWarning, match="quasi-random") as caught:
            transform(np.abs(POINTS[0]))
        assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CLOCK.laplace_exponent([1, 2]), "6 finite numbers"),
        (lambda: MODEL.characteristic_function([np.nan] * 6), "6 finite numbers"),
        (lambda: MODEL.characteristic_function([1j] * 6), "must be real"),
        (lambda: CLOCK.laplace_exponent([-0.6, -1.5, -1.0, 0, 0, 0]), "infinite"),
        (lambda: CLOCK.common_rate, r"select\(\[i, j\]\)"),
        (lambda: MODEL.levy_copula(1, 1), r"select\(\[i, j\]\)"),
    ],
)
def test_what_has_no_value_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_correlated_motions_reach_the_tiny_jumps_that_hold_much_of_their_covariance():
    margins = [lc.TemperedStableProcess(alpha, 1.0, 1.0) for alpha in (0.8, 0.6, 0.1)]
    model = lc.TimeChangedBrownian(lc.Subordinator(margins, lc.Clayton(3.0)), [0] * 3, [1] * 3, 0.8)
    of_pair = model.select([0, 1]).characteristic_function([0.4, 0.4])
    assert model.characteristic_function([0.4, 0.4, 1e-9]) == pytest.approx(of_pair, rel=3e-4)
