import io
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import levycore as lc
from levycore import extras
from support.laws import COPULAS, TABLE_1, all_jumps, common_jumps

CLOCK = TABLE_1[0]
NIG = lc.TimeChangedBrownian(lc.InverseGaussianProcess(1.0, 4.0), 0.0, 1.0)


@pytest.fixture
def ax():
    """Axes that must also survive being drawn."""
    figure = Figure(figsize=(4, 3), dpi=50)
    yield figure.subplots()
    figure.savefig(io.BytesIO())


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("copula", COPULAS[::3])
def test_every_copula_draws_on_the_given_axes(copula, ax):
    assert copula.plot(ax) is ax and ax.figure.axes == [ax]


def test_contours_lie_where_the_copula_has_their_height(ax):
    copula = lc.HomogeneousCopula(lambda u, v: u * v / (u + 4 * v))
    [contours] = copula.plot(ax, top=30).collections
    for height, path in zip(contours.levels, contours.get_paths()):
        u, v = path.vertices.T
        assert (u.size > 0) == (height > 0)
        assert_allclose(u * v / (u + 4 * v), height, rtol=0.01)


def test_paths_show_the_first_ten(ax):
    paths = CLOCK.simulate(1.0, steps=5, paths=30, rng=1)
    lines = paths.plot(ax).lines
    assert_array_equal(
        [line.get_ydata() for line in lines], paths.values[:10].transpose(0, 2, 1).reshape(20, 6)
    )
    assert len(legend_of(ax)) == 2


@pytest.mark.parametrize("horizon", [1e-9, 2.0])
def test_jumps_show_their_running_sum(horizon, ax):
    jumps = lc.Subordinator([CLOCK.margins[0]] * 6, lc.Clayton(1)).simulate_jumps(horizon, rng=1)
    assert_allclose(
        [line.get_ydata()[-1] for line in jumps.plot(ax).lines], jumps.values.sum(axis=0)
    )


def test_a_law_shows_scipys_density(ax):
    [line] = NIG.law().plot(ax).lines
    assert_allclose(
        line.get_ydata(), stats.norminvgauss(4, 0, scale=2).pdf(line.get_xdata()), rtol=1e-6
    )


def test_a_law_marks_its_atom(ax):
    lc.Subordinator(lc.CompoundPoisson(2.0, lc.Exponential(1.0), drift=3.0)).law().plot(ax)
    assert legend_of(ax) == ["Density", f"Atom: probability {np.exp(-2):.3g} at 3"]


def test_a_layer_marks_each_of_its_atoms(ax):
    lc.Subordinator(lc.CompoundPoisson(2.0, lc.Exponential(1.0))).layer(0, 1).law().plot(ax)
    assert legend_of(ax)[1] == f"Atoms: probability {np.exp(2 / np.e - 2):.3g} in all"
    assert [line.get_xdata()[0] for line in ax.lines[1:4]] == [0, 1, 2]


@pytest.mark.parametrize(
    ("fitter", "sample"), [(lc.fit_jumps, all_jumps), (lc.fit_common_jumps, common_jumps)]
)
def test_a_true_model_of_jumps_lies_on_the_diagonal(fitter, sample, ax):
    fitter(*sample(CLOCK, 200, 1), 200).plot(ax)
    for line in ax.lines[:3]:
        expected, seen = 200 * np.array(line.get_data())
        assert seen.size > 30 and np.all(np.abs(seen - expected) < 4 * np.sqrt(expected) + 2)


def test_a_fit_to_returns_shows_their_quantiles_against_scipys(ax):
    returns = stats.norminvgauss(1, 0).rvs(1000, random_state=1)
    fit = lc.fit_returns(returns, step=0.5, margin=lc.InverseGaussianProcess)
    model, data = fit.plot(ax).lines[0].get_data()
    assert data[0] == returns.min() and data[-1] == returns.max()
    levels = (np.searchsorted(np.sort(returns), data) + 0.5) / 1000
    assert_allclose(stats.norminvgauss(1, 0).cdf(model), levels, atol=0.04)


def test_names_stay_text_and_a_loaded_fit_says_why_it_cannot_be_drawn(ax, tmp_path):
    pd = pytest.importorskip("pandas")
    x, y = all_jumps(CLOCK, 20, 1)
    fit = lc.fit_jumps(pd.Series(x, name=r"$\bad$"), pd.Series(y, name="_B"), 20)
    assert legend_of(fit.plot(ax)) == [r"\$\bad\$", " _B", "Both at once"]
    fit.save(tmp_path / "fit.json")
    with pytest.raises(ValueError, match="sample"):
        lc.load_fit(tmp_path / "fit.json").plot(ax)


def test_a_plot_makes_a_pyplot_figure_and_leaves_the_settings_alone():
    script = """
import matplotlib
matplotlib.use("agg")
from matplotlib import pyplot
matplotlib.rcParams["font.size"] = 17
before = dict(matplotlib.rcParams)
import levycore as lc
assert lc.Clayton(2).plot().figure is pyplot.gcf() and dict(matplotlib.rcParams) == before
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_wrong_axes_and_a_missing_extra_are_named(monkeypatch):
    with pytest.raises(TypeError, match="one matplotlib Axes"):
        lc.Clayton(2).plot(Figure().subplots(2))
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match="`plot` extra"):
        lc.Clayton(2).plot()


@pytest.mark.parametrize("eta", [0, 0.75, 1])
def test_a_two_sided_copula_has_labelled_contours_in_the_quadrants_that_have_jumps(eta, ax):
    copula = lc.TwoSidedClayton(2.0, eta)
    assert copula.plot(ax).get_xlim() == (-10, 10)
    heights = []
    for label in ax.texts:
        heights.append(float(label.get_text().replace("−", "-")))
        assert copula(*label.get_position()) == pytest.approx(heights[-1], rel=0.02)
    assert (min(heights) < 0, max(heights) > 0) == (eta < 1, eta > 0)


def test_a_levy_process_shows_its_jumps_under_its_names(ax):
    pair = lc.LevyProcess([NIG, NIG], lc.TwoSidedClayton(2.0, 0.75), [r"$\bad$", "B"])
    points = pair.plot(ax, horizon=2, rng=1).lines[-1].get_xydata()
    assert_array_equal(points, pair.simulate_jumps(2, rng=1).values)
    assert ax.get_ylabel() == "B: jump"
