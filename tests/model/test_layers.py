"""Layers of reinsurance, against published values, Panjer's recursion and simulation."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import levycore as lc
from support.laws import DANISH_TOTALS, assert_mean, assert_poisson

pytestmark = pytest.mark.filterwarnings("error::levycore.AccuracyWarning")


def claims(rate, shape, scale=1.0, threshold=0.0):
    return lc.CompoundPoisson(rate, lc.Shifted(lc.GeneralisedPareto(shape, scale), threshold))


def panjer(tail, limit, cells=2000, limits=6):
    """Midpoints of a grid, and the distribution function there, for jumps rounded to that grid."""
    edges = (np.arange(cells * limits) + 0.5) * limit / cells
    rates = -np.diff(np.append(tail(edges[:cells]), 0))
    moved = np.arange(1, cells + 1) * rates
    chances = np.zeros(edges.size)
    chances[0] = np.exp(-rates.sum())
    for n in range(1, edges.size):
        earlier = chances[max(n - cells, 0) : n][::-1]
        chances[n] = moved[: earlier.size] @ earlier / n
    return edges, np.cumsum(chances)


def test_the_danish_layer_is_that_of_actuar():
    law = DANISH_TOTALS.layer(attachment=10, limit=10).law()
    assert law.mean() == pytest.approx(57.6925, abs=1e-4)
    assert_allclose(law.ppf([0.99, 0.995]), [114.59, 121.72], atol=0.006)


@pytest.mark.parametrize("limit", [0.1, 0.7, 2.0])
def test_the_law_has_an_atom_at_each_multiple_of_the_limit(limit):
    law = lc.Subordinator(claims(4.0, 0.5)).layer(1, limit).law()
    reaching, full = 4 * stats.genpareto(0.5).sf([1, 1 + limit])
    counts = np.arange(5)
    masses = np.exp(full - reaching) * stats.poisson(full).pmf(counts)
    for places in (counts * limit, np.round(counts * limit, 9)):
        assert_allclose(law.cdf(places) - law.cdf(places - 1e-12), masses, atol=1e-9)
    inside = law.cdf(places) - masses * np.array([[0.001], [0.999]])
    assert_allclose(law.ppf(inside), [places, places], rtol=1e-15)
    assert law.expect(lambda y: np.abs(y - 2 * limit) < 1e-12) == pytest.approx(masses[2])
    assert_poisson(np.sum(law.rvs(20_000, 1) == limit), 20_000 * masses[1])


@pytest.mark.parametrize(
    ("shape", "threshold", "attachment", "limit"),
    [(0.5, 0, 1, 2), (1.5, 0, 0, 30), (0.2, 3, 1.5, 6), (-0.5, 1, 0, 3), (-1.0, 0, 0.25, 0.75)],
)
def test_the_law_is_that_of_panjers_recursion(shape, threshold, attachment, limit):
    sizes = stats.genpareto(shape, loc=threshold)
    law = lc.Subordinator(claims(3.0, shape, 1, threshold)).layer(attachment, limit).law(0.5)
    points, cdf = panjer(lambda y: 1.5 * sizes.sf(attachment + y), limit)
    assert_allclose(law.cdf(points[::211]), cdf[::211], atol=2e-5)
    step = points[1] - points[0]
    assert law.stop_loss(limit) == pytest.approx(law.mean() - step * np.sum(1 - cdf[:2000]), 1e-4)
    quantile = law.ppf(0.5)
    below = np.interp(quantile, np.arange(cdf.size + 1) * step, np.append(0, cdf.cumsum() * step))
    assert law.expected_shortfall(0.5) == pytest.approx(quantile - 2 * below, abs=1e-4 * limit)


@pytest.mark.parametrize("shape", [-0.2, -1.0, -2.0])
def test_the_law_of_bounded_claims_is_that_of_panjers_recursion(shape):
    law = lc.Subordinator(lc.CompoundPoisson(1.5, lc.GeneralisedPareto(shape, 1.0))).law()
    points, cdf = panjer(lambda y: 1.5 * stats.genpareto(shape).sf(y), -1 / shape)
    assert_allclose(law.cdf(points[::211]), cdf[::211], atol=2e-5)


def test_a_layer_that_every_event_fills_counts_the_events():
    law = lc.Subordinator(claims(7.0, 0.5, threshold=10)).layer(2, 5).law()
    levels = [0.0001, 0.3, 0.99]
    assert law.ppf(levels).tolist() == (5 * stats.poisson(7).ppf(levels)).tolist()
    assert law.var() == pytest.approx(25 * 7)


@pytest.mark.parametrize("shape", [0.3, 0.95, 1.2])
def test_a_layer_without_a_limit_has_pareto_losses_again(shape):
    layer = lc.Subordinator(claims(3.0, shape)).layer(2)
    same = lc.Subordinator(claims(3 * stats.genpareto(shape).sf(2), shape, 1 + 2 * shape))
    assert_allclose([layer.mean(), layer.variance()], [same.mean(), same.variance()], rtol=1e-5)
    assert_allclose(layer.law().ppf([0.9, 0.999]), same.law().ppf([0.9, 0.999]), rtol=1e-6)


def test_a_layer_that_no_event_reaches_stays_at_0():
    bounded = lc.Subordinator(claims(3.0, -0.5))
    layer = bounded.layer(2, 5)
    law = layer.law()
    assert [law.mean(), law.ppf(1), law.stop_loss(0), law.atom] == [0, 0, 0, 1]
    assert [law.ppf(0.3), law.expected_shortfall(0.99), law.expect(np.exp)] == [0, 0, 1]
    with pytest.raises(ValueError, match="all of it is at 0"):
        law.plot()
    assert (bounded + bounded).layer(2, 5).law().stop_loss([0, 1]).tolist() == [0, 0]
    assert not layer.simulate(paths=10, rng=1).values.any()
    assert (layer + bounded).law().ppf(0.99) == pytest.approx(bounded.law().ppf(0.99))


PAIR = [claims(4.0, 0.4, 1, 2), claims(3.0, 0.6, 2, 1)]
TREE = lc.NestedClayton(0.6, [0, lc.NestedClayton(2.0, [1, 2])])
BOOKS = {
    "independent": lc.Subordinator(PAIR, lc.Independence()),
    "thresholds": lc.Subordinator(PAIR, lc.Clayton(1.0)),
    "in step": lc.Subordinator(PAIR, lc.CompleteDependence()),
    "tiny jumps": lc.Subordinator([PAIR[0], lc.GammaProcess(2, 0.5)], lc.Logistic(2.0)),
    "three": lc.Subordinator([*PAIR, claims(2.0, 0.1)], TREE),
    "a shock": lc.Subordinator(PAIR, lc.Independence()) + lc.Subordinator(PAIR, lc.Clayton(3.0)),
}


@pytest.mark.slow
@pytest.mark.parametrize("book", BOOKS.values(), ids=BOOKS)
def test_a_layer_on_several_lines_against_their_simulated_events(book):
    years = 100_000
    events = book.simulate_jumps(years, rng=1, tolerance=10)
    weights = np.array([1, 0.5, 1])[: events.clock.shape[1]]
    losses = np.clip(events.clock @ weights - 2.2, 0, 3)
    layer = book.layer(2.2, 3, weights)
    law = layer.law()
    points = np.array([0, 2.999, 3, 6, 7.5, 15])
    of_events = np.bincount(events.times.astype(int), losses, years)
    for sample in (of_events, layer.simulate(paths=years, rng=2).values[:, 1, 0]):
        assert_mean(sample, law.mean())
        assert_mean((sample - law.mean()) ** 2, law.var())
        assert_mean(sample[:, None] <= points, law.cdf(points))


def test_layers_of_layers_their_sums_and_their_transforms():
    clock = lc.Subordinator(claims(4.0, 0.5))
    layer = clock.layer(1, 4)
    points = [0, 2.9, 3, 6, 7]
    assert_allclose(layer.layer(1, 9).law().cdf(points), clock.layer(2, 3).law().cdf(points))
    assert_allclose((layer + layer).law().cdf([4, 5, 8]), layer.law(2).cdf([4, 5, 8]))
    assert_allclose(layer.law(1, -1).cdf([-4, -5]), layer.law().sf([4 - 1e-12, 5]))
    steady = lc.Subordinator(lc.CompoundPoisson(1e-9, lc.Exponential(1), drift=0.1))
    assert_allclose((layer + steady).law().cdf(8.1), layer.law().cdf(8))
    for s in (0.7, 40.0, 0.2 - 3j, -0.5):
        exact, _ = integrate.quad(
            lambda y, s=s: s * np.exp(-s * y) * 4 * (1.5 + y / 2) ** -2, 0, 4, complex_func=True
        )
        assert layer.laplace_exponent(s) == pytest.approx(exact)
    assert pickle.loads(pickle.dumps(layer)) == layer


def test_a_layer_within_reach_of_the_drift_warns():
    with pytest.warns(lc.AccuracyWarning, match="layer from 5 is too cheap"):
        DANISH_TOTALS.layer(5, 10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((-1, 1, (1, 1)), "attachment must be"),
        ((1, 0, (1, 1)), "limit must be above 0"),
        ((1, np.nan, (1, 1)), "limit must be above 0"),
        ((1, 1, (1, -1)), "cannot be negative"),
        ((1, 1), "give `weights`"),
        ((0, 1, (1, 1)), "attachment above 0"),
    ],
)
def test_bad_layers_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        BOOKS["tiny jumps"].layer(*arguments)
