from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special

import levycore as lc
from levycore.model.processes.levy_measure import product_moment
from support.laws import COPULAS, MARGINS, TABLE_1, assert_covariance, assert_mean, assert_poisson

MIXED = [lc.CompoundPoisson(4, lc.Gamma(2, 0.3), drift=0.2), lc.GammaProcess(2, 3)]


def test_covariance_at_the_papers_first_row():
    assert TABLE_1[0].covariance()[0, 1] == pytest.approx(828.4, abs=0.05)


@pytest.mark.parametrize("power", [0.5, 1])
def test_product_moments_agree_with_quadrature_of_the_joint_tail(power):
    def joint_tail(b, a):
        u = 24.91 * np.exp(-0.29 * a ** (1 / power))
        v = 14.69 * np.exp(-0.14 * b ** (1 / power))
        return (u**-2.21 + v**-2.21) ** (-1 / 2.21)

    exact = integrate.dblquad(joint_tail, 0, 120**power, 0, 240**power)[0]
    assert product_moment(TABLE_1[0].margins, TABLE_1[0].copula, power) == pytest.approx(
        exact, rel=1e-7
    )


@pytest.mark.parametrize("margin", MARGINS)
def test_complete_dependence_of_equal_margins_is_one_process(margin):
    clock = lc.Subordinator([margin, margin], lc.CompleteDependence())
    assert_allclose(clock.laplace_exponent([0.4, 1.1]), margin.laplace_exponent(1.5), rtol=1e-6)
    variance = margin.cumulant(2)
    assert_allclose(
        clock.covariance()[0, 1], variance if np.isfinite(variance) else np.nan, rtol=1e-6
    )


def test_gamma_clocks_with_independence_have_a_product_transform():
    clock = lc.Subordinator(
        [lc.GammaProcess(2, 3), lc.GammaProcess(5, 1, drift=2)], lc.Independence()
    )
    expected = (1 - 0.7j / 3) ** -1 * (1 + 0.2j) ** -2.5 * np.exp(-0.2j)
    assert clock.characteristic_function([0.7, -0.2], t=0.5) == pytest.approx(expected)
    assert clock.covariance()[0, 1] == 0 == clock.common_rate


@pytest.mark.parametrize("copula", COPULAS)
def test_moments_and_characteristic_functions_agree_with_simulation(copula):
    model = lc.TimeChangedBrownian(
        lc.Subordinator(MIXED, copula), (0.3, -0.5), (0.8, 1.2), correlation=-0.7
    )
    paths = model.simulate(0.8, 1, 20_000, rng=1, tolerance=3e-3)
    z = np.array([[0.5, 0.8], [-0.6, 1.5]])
    for process, ends in [(model.clock, paths.clock[:, 1]), (model, paths.values[:, 1])]:
        assert_mean(ends, process.mean(0.8))
        assert_covariance(ends, process.covariance(0.8))
        assert_mean(np.exp(1j * ends @ z.T), process.characteristic_function(z, 0.8))


def test_higher_cumulants_are_those_of_variance_gamma():
    nu = 0.4
    theta = -0.3
    sigma = 0.7
    clock = lc.Subordinator([lc.GammaProcess(1 / nu, 1 / nu)] * 2, lc.Clayton(1))
    model = lc.TimeChangedBrownian(clock, (theta, 0), (sigma, sigma))
    third = 2 * theta**3 * nu**2 + 3 * sigma**2 * theta * nu
    fourth = 3 * sigma**4 * nu + 12 * sigma**2 * theta**2 * nu**2 + 6 * theta**4 * nu**3
    assert_allclose(
        [model.cumulant(3), model.cumulant(4)], [[third, 0], [fourth, 3 * sigma**4 * nu]]
    )


def test_moments_that_do_not_exist_are_not_given_as_numbers():
    clock = lc.Subordinator([lc.StableProcess(0.7, 1), lc.GammaProcess(1, 1)], lc.Clayton(1))
    model = lc.TimeChangedBrownian(clock, (0, 0), (1, 1))
    assert_allclose([model.mean(), model.cumulant(3)], [[0, 0], [np.nan, 0]])
    wilder = lc.Subordinator([lc.StableProcess(0.5, 1), lc.StableProcess(0.3, 1)], lc.Clayton(1))
    assert np.isnan(lc.TimeChangedBrownian(wilder, (0, 0), (1, 1)).mean()).all()
    assert_allclose(model.covariance(), [[np.inf, np.nan], [np.nan, 1]])


def test_quadrature_that_does_not_settle_says_so():
    with pytest.warns(lc.AccuracyWarning):
        lc.Subordinator([lc.StableProcess(0.3, 1)] * 2, lc.Clayton(1)).characteristic_function(
            [5, 5]
        )


def test_copula_of_x_agrees_with_quadrature_of_the_levy_density():
    model = lc.TimeChangedBrownian(TABLE_1[2], (0, 0), (1, 1))
    # With exponential clock jumps and no drift, X's jumps are Laplace, so the thresholds are
    # explicit.
    a, b = (
        np.log(rate / 2 / 3) / np.sqrt(2 * theta) for rate, theta in [(14.41, 0.14), (24.68, 0.17)]
    )

    def integrand(y, x):
        u = 14.41 * np.exp(-0.14 * x)
        v = 24.68 * np.exp(-0.17 * y)
        density = 3.38 * 0.14 * 0.17 * (u * v) ** -2.38 * (u**-2.38 + v**-2.38) ** (-1 / 2.38 - 2)
        return density * special.ndtr(-a / np.sqrt(x)) * special.ndtr(-b / np.sqrt(y))

    exact = integrate.dblquad(integrand, 0, 150, 0, 150)[0]
    assert exact == pytest.approx(0.58, abs=0.005)
    assert_allclose(
        model.levy_copula([3, -3], [3, -3]), exact * np.array([[1, -1], [-1, 1]]), rtol=1e-4
    )
    assert_allclose(model.levy_copula([0, 7.3], 3), [[0], [np.nan]])


@pytest.mark.parametrize("correlation", [0, 0.6, -1])
def test_copula_of_x_agrees_with_counted_jumps_in_all_quadrants(correlation):
    clock = lc.Subordinator([replace(MIXED[0], rate=8), MIXED[1]], lc.Clayton(2))
    model = lc.TimeChangedBrownian(clock, (0.6, -0.5), (0.8, 1.2), correlation)
    horizon = 20_000
    levels = [-1.0, 1.5]
    x, y = model.simulate_jumps(horizon, rng=2, tolerance=0.1).values.T
    exact = model.levy_copula(levels, levels)
    for i, u in enumerate(levels):
        for j, v in enumerate(levels):
            rare = [
                np.sign(w) * z >= np.sort(np.sign(w) * z)[-int(abs(w) * horizon)]
                for z, w in ((x, u), (y, v))
            ]
            assert_poisson(np.sum(rare[0] & rare[1]), horizon * np.sign(u * v) * exact[i, j] + 1)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_component_that_never_jumps_determines_no_copula():
    bounded = lc.Subordinator(lc.CompoundPoisson(2, lc.GeneralisedPareto(-0.5, 1)))
    clock = lc.Subordinator([*bounded.layer(5, 1).margins, lc.GammaProcess(1, 1)], lc.Clayton(1))
    values = lc.TimeChangedBrownian(clock, (0, 0), (1, 1)).levy_copula([0, 0.1], 0.2)
    assert_allclose(values, [[0], [np.nan]])


def test_what_quadrature_cannot_reach_is_not_given_silently():
    crowded = lc.Subordinator([lc.TemperedStableProcess(0.99, 1, 1)] * 2, lc.CompleteDependence())
    with pytest.warns(lc.AccuracyWarning) as caught:
        lc.TimeChangedBrownian(crowded, (0, 0), (1, 1), 1).covariance()
    assert any("tiny jumps" in str(warning.message) for warning in caught)
    sparse = lc.TimeChangedBrownian(
        lc.Subordinator([lc.GammaProcess(1, 1)] * 2, lc.Clayton(2)), (0, 0), (1, 1)
    )
    assert np.isnan(sparse.levy_copula([1, 300], 1)[:, 0]).tolist() == [False, True]


@pytest.mark.parametrize("t", [-1, [1, 2]])
def test_time_is_one_positive_number(t):
    model = lc.TimeChangedBrownian(TABLE_1[0], (0, 0), (1, 1))
    for function in (model.mean, model.covariance, model.clock.variance, model.clock.covariance):
        with pytest.raises(ValueError, match="t must be"):
            function(t)
