from dataclasses import dataclass

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import levycore as lc
from support.laws import COPULAS, all_jumps, assert_poisson, assert_recovers

U, V = np.exp(np.random.default_rng(1).uniform(-2, 2, (2, 200)))
# The step of a central difference, as a share of the level.
STEP = 1e-6


def dependent_share(copula):
    """The weight of the parts other than independence, which holds its mass at infinity itself."""
    return sum(share for share, part in copula.parts() if not isinstance(part, lc.Independence))


def central_difference(function, levels):
    rise = function(levels * (1 + STEP)) - function(levels * (1 - STEP))
    return rise / (2 * STEP * levels)


def clayton_formula(u, v, delta):
    return (u**-delta + v**-delta) ** (-1 / delta)


def logistic_formula(u, v, delta):
    return u + v - (u**delta + v**delta) ** (1 / delta)


def exponential_clock(copula):
    return lc.Subordinator([lc.CompoundPoisson(30, lc.Exponential(1))] * 2, copula)


@pytest.mark.parametrize("copula", COPULAS)
class TestEveryFamily:
    def test_is_grounded_with_uniform_margins(self, copula):
        assert np.all(copula(U, 0) == 0)
        assert np.all(copula(0, V) == 0)
        assert_allclose([copula(U, np.inf), copula(np.inf, U)], [U, U])
        limit = dependent_share(copula) * U
        assert_allclose([copula(U, 1e40), copula(1e40, U)], [limit, limit], rtol=1e-8)

    def test_common_rate_leaves_out_the_mass_at_infinity(self, copula):
        share = dependent_share(copula)
        assert_allclose(copula.common_rate(3, np.inf), 3 * share, rtol=1e-10)
        assert_allclose(copula.common_rate(np.inf, 3), 3 * share, rtol=1e-10)
        assert copula.common_rate(np.inf, np.inf) == (np.inf if share else 0)
        assert copula.common_rate(2, 3) == copula(2, 3)
        assert copula.common_rate(0, np.inf) == 0

    def test_gives_rectangles_no_negative_mass(self, copula):
        values = copula(np.sort(U)[:, None], np.sort(V))
        assert np.diff(np.diff(values, axis=0), axis=1).min() > -1e-12

    def test_is_homogeneous_when_it_says_so(self, copula):
        assert np.allclose(copula(7 * U, 7 * V), 7 * copula(U, V), rtol=1e-10) == copula.homogeneous

    def test_conditional_is_the_derivative(self, copula):
        slope = central_difference(lambda u: copula(u, V), U)
        assert_allclose(copula.conditional(U, V), slope, atol=1e-7)
        complement = np.exp(copula.complement_in_logs(np.log(U), np.log(V)))
        assert_allclose(complement, 1 - slope, atol=1e-7)

    def test_density_is_the_second_derivative_or_is_refused(self, copula):
        if not copula.has_density:
            with pytest.raises(ValueError, match="no density"):
                copula.log_density(U, V)
            return
        slope = central_difference(lambda v: copula.conditional(U, v), V)
        assert_allclose(np.exp(copula.log_density(U, V)), slope, rtol=1e-5, atol=1e-8)

    def test_inverse_is_the_least_level_that_reaches_p(self, copula):
        p = np.random.default_rng(2).uniform(1e-6, 1 - 1e-6, U.size)
        v = copula.inverse_conditional(U, p)
        assert np.all(copula.conditional(U, v * (1 + 1e-8)) >= p)
        assert np.all(copula.conditional(U, np.minimum(v * (1 - 1e-8), 1e200)) <= p)

    def test_swapping_swaps_the_arguments(self, copula):
        assert_allclose(copula.swapped()(U, V), copula(V, U), rtol=1e-12)

    def test_extreme_levels_give_numbers(self, copula):
        levels = np.geomspace(1e-100, 1e100, 9)
        u, v = np.meshgrid(levels, levels)
        assert np.all(copula(u, v) <= np.minimum(u, v) * (1 + 1e-12))
        assert np.all((copula.conditional(u, v) >= 0) & (copula.conditional(u, v) <= 1))
        assert np.all(copula.inverse_conditional(levels[:, None], [0, 1e-30, 0.5, 1]) >= 0)

    @pytest.mark.parametrize("bad", [-1.0, np.nan])
    def test_refuses_bad_levels(self, copula, bad):
        with pytest.raises(ValueError, match="0 or more"):
            copula(bad, 1.0)


@pytest.mark.parametrize("delta", [1e-3, 0.02, 0.7, 2.21, 30, 200, 1e3])
def test_clayton_agrees_with_mpmath_to_ten_digits(delta):
    levels = [1e-12, 3e-7, 0.02, 1.0, 1.003, 24.91, 5e5, 0.999e12, 1e12]
    copula = lc.Clayton(delta)
    cases = []
    with mpmath.workdps(80):
        d = mpmath.mpf(delta)
        for u in map(mpmath.mpf, levels):
            for p in (1e-300, 1e-12, 0.3, 0.9, 1 - 1e-12):
                inverse = u * (mpmath.mpf(p) ** (-d / (1 + d)) - 1) ** (-1 / d)
                cases.append((copula.inverse_conditional(float(u), p), inverse))
            for v in map(mpmath.mpf, levels):
                total = u**-d + v**-d
                value = total ** (-1 / d)
                conditional = u ** (-d - 1) * total ** (-1 / d - 1)
                density = (1 + d) * (u * v) ** (-d - 1) * total ** (-1 / d - 2)
                point = (float(u), float(v))
                cases.append((copula(*point), value))
                cases.append((copula.conditional(*point), conditional))
                cases.append((copula.log_density(*point), mpmath.log(density)))
        # Only the values that a double can hold are compared.
        held = [(ours, exact) for ours, exact in cases if 2.3e-308 < abs(exact) < 1.7e308]
        for ours, exact in held:
            assert abs(ours / exact - 1) < 1e-10
    assert len(held) > 150


def test_families_have_their_textbook_forms():
    z = np.log(V / U)
    assert_allclose(lc.Logistic(2.5)(U, V), U + V - (U**2.5 + V**2.5) ** 0.4, rtol=1e-11)
    assert_allclose(
        lc.HuslerReiss(0.8)(U, V),
        U * stats.norm.cdf(z / 0.8 - 0.4) + V * stats.norm.cdf(-z / 0.8 - 0.4),
    )
    assert_allclose(lc.AliMikhailHaq(3)(U, V), U * V / (U + V + 3))
    mixture = lc.Mixture(
        [lc.Clayton(1), lc.CompleteDependence(), lc.Independence()], [0.5, 0.2, 0.3]
    )
    assert_allclose(mixture(U, V), 0.5 * U * V / (U + V) + 0.2 * np.minimum(U, V))


@pytest.mark.parametrize(
    ("copula", "coefficient"),
    [
        (lc.Clayton(2.5), 2 ** (-1 / 2.5)),
        (lc.Logistic(2.5), 2 - 2 ** (1 / 2.5)),
        (lc.HuslerReiss(0.8), 2 * stats.norm.cdf(-0.8 / 2)),
        (lc.AliMikhailHaq(3), U / (2 * U + 3)),
        (lc.Independence(), 0),
        (lc.CompleteDependence(), 1),
        (lc.Mixture([lc.Clayton(1), lc.CompleteDependence()], [0.6, 0.4]), 0.6 / 2 + 0.4),
        (lc.NestedClayton(1, [lc.NestedClayton(3, [0, 1]), 2]).pair(0, 1), 2 ** (-1 / 3)),
        (lc.HomogeneousCopula(lambda u, v: u * v / (u + 4 * v)), 1 / 5),
    ],
)
def test_tail_dependence_coefficients_have_their_documented_forms(copula, coefficient):
    assert_allclose(copula(U, U) / U, coefficient, rtol=1e-12)


def test_a_users_function_gives_the_whole_family():
    own = lc.HomogeneousCopula(lambda u, v: clayton_formula(u, v, 3))
    clayton = lc.Clayton(3)
    for method in ("__call__", "conditional", "log_density"):
        assert_allclose(
            getattr(own, method)(U, V), getattr(clayton, method)(U, V), rtol=1e-8, atol=1e-9
        )
    assert_allclose(
        own.inverse_conditional(U, 0.3), clayton.inverse_conditional(U, 0.3), rtol=1e-10
    )


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda u, v: u * v, "not homogeneous"),
        (lambda u, v: np.sqrt(u * v), "no Lévy copula"),
        (lambda u, v: np.abs(u * v / (u + v)), "complex parts"),
        (lambda u, v: u + v - np.hypot(u, v), "complex arrays"),
        (lambda u, v: 0.6 * np.minimum(u, v), "kink near v/u = 1\\."),
        (lambda u, v: np.minimum(u, v), "CompleteDependence"),
        (lambda u, v: 0.9 * u * v / (u + v) + 1e-3 * np.minimum(u, v / 7), "kink near v/u = 7"),
        (lambda u, v: 0.5 * u * v / (u + v) + 0.5 * np.minimum(u / 5000, v), "kink"),
        (lambda u, v: np.where(u < v, u, v) / 2, "kink"),
        (lambda u, v: (u + v - np.sqrt((u - v) ** 2)) / 2, "smooth"),
        (lambda u, v: u * v / (u + v + 1e-9), "not homogeneous"),
        (lambda u, v: 1.001 * u * v / (u + v), "no Lévy copula"),
        (lambda u, v: 0.9 * u * v / (u + v) + 1e-5 * u, "no Lévy copula"),
        (lambda u, v: u * v / (u + v.real), "complex parts"),
        (lambda u, v: min(u, v), "numpy arrays"),
        (lambda u, v, delta: u * v / (u + v), "delta"),
        (lambda u, v: 0 * u, "positive"),
    ],
)
def test_a_function_that_is_no_copula_is_refused(function, message):
    with pytest.raises(ValueError, match=message):
        lc.HomogeneousCopula(function)


@pytest.mark.parametrize(
    "build",
    [
        lambda: lc.Clayton(0),
        lambda: lc.Clayton(np.nan),
        lambda: lc.Logistic(1),
        lambda: lc.Mixture([lc.Clayton(1), lc.Clayton(2)], [0.5, 0.6]),
    ],
)
def test_parameters_outside_the_domain_are_refused(build):
    with pytest.raises(ValueError, match="must"):
        build()


def test_one_class_adds_a_family(tmp_path):
    @dataclass(frozen=True)
    class Harmonic(lc.LevyCopula):
        share: float = lc.parameter(0.5, upper=1.0)

        def value_in_logs(self, log_u, log_v):
            return np.log(self.share) - np.logaddexp(-log_u, -log_v)

        def conditional_in_logs(self, log_u, log_v):
            return np.log(self.share) - 2 * np.logaddexp(0, log_u - log_v)

        def density_in_logs(self, log_u, log_v):
            return np.log(2 * self.share) + log_u + log_v - 3 * np.logaddexp(log_u, log_v)

    clock = exponential_clock(Harmonic(0.7))
    fit = lc.fit_jumps(*all_jumps(clock, 50, 1), 50, copula=lc.LevyCopula.named("harmonic"))
    assert_recovers(fit, {"share": 0.7})
    assert_allclose(
        [fit.model.copula.common_rate(10, np.inf)], 10 * fit.params["share"], rtol=1e-12
    )
    fit.save(tmp_path / "fit.json")
    assert lc.load_fit(tmp_path / "fit.json").model == fit.model


@pytest.mark.parametrize("delta", [0.05, 1, 30, 200])
def test_a_users_function_is_right_where_its_powers_overflow(delta):
    own = lc.HomogeneousCopula(clayton_formula, {"delta": delta})
    clayton = lc.Clayton(delta)
    log_v = np.array([-300, -40, -2, -0.01, 0.02, 3, 40, 300]) / max(delta / 2, 1)
    log_u = np.zeros_like(log_v)
    for formula in ("value", "conditional", "complement", "density"):
        ours = getattr(own, f"{formula}_in_logs")(log_u, log_v)
        exact = getattr(clayton, f"{formula}_in_logs")(log_u, log_v)
        assert_allclose(ours, exact, rtol=1e-4, atol=1e-6, err_msg=formula)
    p = [1e-6, 0.5, 0.9, 0.999]
    assert_allclose(own.inverse_conditional(2, p), clayton.inverse_conditional(2, p), rtol=1e-7)


def test_a_users_function_is_right_where_it_cancels():
    own = lc.HomogeneousCopula(lambda u, v: logistic_formula(u, v, 3))
    logistic = lc.Logistic(3)
    v = np.geomspace(1e-20, 1e20, 21)
    assert_allclose(own.log_density(1, v), logistic.log_density(1, v), rtol=1e-3)


@pytest.mark.parametrize(
    ("copula", "shares"),
    [
        (lc.Clayton(1e-5), (1, 1)),
        (lc.Logistic(1.001), (1, 1)),
        (lc.HuslerReiss(40), (1, 1)),
        (lc.HomogeneousCopula(lambda u, v: 0.7 * u * v / (u + v)), (0.7, 0.7)),
        (lc.HomogeneousCopula(lambda u, v: u * v / (u + 4 * v)), (0.25, 1)),
        (lc.HomogeneousCopula(lambda u, v: logistic_formula(u, v, 1.1) / 2), (0.5, 0.5)),
        (lc.HomogeneousCopula(lambda u, v: 0.8 * clayton_formula(u, v, 200)), (0.8, 0.8)),
    ],
)
def test_common_rate_is_the_limit_however_slowly_it_comes(copula, shares):
    assert_allclose(
        [copula.common_rate(1, np.inf), copula.common_rate(np.inf, 1)], shares, rtol=1e-9
    )


@pytest.mark.parametrize("delta", [0.003, 0.01])
def test_a_limit_out_of_reach_is_not_passed_off_as_exact(delta):
    with pytest.warns(lc.AccuracyWarning, match="limit"):
        lc.HomogeneousCopula(clayton_formula, {"delta": delta}).common_rate(1, np.inf)


def test_a_term_that_overflows_is_not_taken_for_mass_at_infinity():
    own = lc.HomogeneousCopula(lambda u, v: (u * v / (u + v) + clayton_formula(u, v, 200)) / 2)
    assert own.conditional(1, 1e9) > 0.998
    with pytest.warns(lc.AccuracyWarning, match="limit"):
        assert own.common_rate(1, np.inf) > 0.998


def test_a_function_with_mass_at_infinity_simulates_its_common_rate():
    copula = lc.HomogeneousCopula(lambda u, v: 0.7 * u * v / (u + v))
    clock = lc.Subordinator(
        [lc.CompoundPoisson(10, lc.Exponential(1)), lc.GammaProcess(100, 1)], copula
    )
    assert_allclose(clock.common_rate, 7)
    jumps = clock.simulate_jumps(40, rng=1, tolerance=0.1)
    kept = clock.margins[1].tail(jumps.truncation.smallest_jump[1])
    assert_poisson(jumps.clock.all(axis=1).sum(), 40 * 7 * kept / (10 + kept))


def log_clayton(u, v, log_delta):
    return clayton_formula(u, v, np.exp(log_delta))


@pytest.mark.slow
@pytest.mark.parametrize("start", [-0.5, 0])
def test_a_parameter_that_is_not_positive_is_fitted_on_the_whole_line(start, tmp_path):
    sizes = all_jumps(exponential_clock(lc.Clayton(2)), 20, 1)
    fit = lc.fit_jumps(*sizes, 20, copula=lc.HomogeneousCopula(log_clayton, {"log_delta": start}))
    assert_allclose(
        np.exp(fit.params["log_delta"]), lc.fit_jumps(*sizes, 20).params["delta"], rtol=1e-4
    )
    fit.save(tmp_path / "fit.json")
    loaded = lc.load_fit(tmp_path / "fit.json", [log_clayton])
    assert loaded.model.copula.domains["log_delta"].lower == -np.inf


def test_a_start_at_the_edge_of_a_functions_range_is_flagged_and_one_inside_it_is_right():
    own = lc.HomogeneousCopula(lambda u, v, lost: (1 - lost) * u * v / (u + v), {"lost": 0})
    clock = exponential_clock(own.with_params({"lost": 0.3}))
    sizes = all_jumps(clock, 20, 1)
    with pytest.warns(lc.ConvergenceWarning):
        assert not lc.fit_jumps(*sizes, 20, copula=own).converged
    assert_recovers(lc.fit_jumps(*sizes, 20, copula=own.with_params({"lost": 0.1})), {"lost": 0.3})
