import json
import pickle
from dataclasses import dataclass, fields, make_dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import levycore as lc
from levycore.compat.formats import FORMAT_VERSION
from levycore.estimate import serialise
from support.laws import TABLE_1, all_jumps

X, Y = all_jumps(TABLE_1[0], 30, rng=1)
# One folder for each released format version, written by that release. Never edit these files.
RELEASED = Path(__file__).with_name("saved")


def clayton(u, v, power):
    return (u**-power + v**-power) ** (-1 / power)


@pytest.mark.filterwarnings("ignore::levycore.FitWarning")
@pytest.mark.parametrize(
    "copula",
    [
        lc.Clayton,
        lc.Mixture([lc.Clayton(2), lc.Independence()], [0.9, 0.1]),
        lc.HomogeneousCopula(clayton, {"power": 1}),
    ],
)
def test_a_fit_loads_as_it_was_saved(copula, tmp_path):
    fit = lc.fit_jumps(X, Y, 30, jumps=lc.Weibull, copula=copula, groups=np.arange(X.size) // 50)
    fit.save(tmp_path / "a fit.json")
    loaded = lc.load_fit(tmp_path / "a fit.json", functions=[clayton])
    for name in {item.name for item in fields(fit)} - {"sample"}:
        np.testing.assert_equal(getattr(loaded, name), getattr(fit, name))
    assert loaded.sample == {}
    assert loaded.summary() == fit.summary()


def as_far_as(content, saved):
    """`content` without the keys that were added after `saved` was written."""
    if not isinstance(saved, dict):
        return content
    return {key: as_far_as(content[key], saved[key]) for key in saved}


def test_a_released_tree_still_opens_whole():
    fit = lc.load_fit(RELEASED / "v3/tree.json")
    saved = json.loads((RELEASED / "v3/tree.json").read_text())
    saved["ties"]["$class"] = "FittedTree"
    assert as_far_as(fit.to_dict() | {"version": 3}, saved) == saved
    assert "A, C" in fit.summary()
    assert fit.model.names == tuple("ABCD")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("name", ["common_jumps", "jumps", "increments"])
def test_released_formats_still_open_whole(version, name):
    path = RELEASED / f"v{version}" / f"{name}.json"
    fit = lc.load_fit(path)
    saved = json.loads(path.read_text())
    again = fit.to_dict() | {"version": version}
    assert as_far_as(again, saved) == saved
    assert fit.names == (() if version == 1 else ("A", "B"))
    assert np.all(fit.model.simulate(1, 1, 5, rng=1).clock[:, 1] > 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:100], "damaged"),
        (
            lambda text: text.replace(f'"version": {FORMAT_VERSION}', '"version": 99'),
            "upgrade levycore",
        ),
        (lambda text: "[1, 2]", "not a fit"),
        (lambda text: text.replace('"Exponential"', '"Pareto"'), "family Pareto"),
        (lambda text: text, r"functions=\[clayton\]"),
    ],
)
def test_a_file_that_cannot_be_opened_says_why(damage, message, tmp_path):
    path = tmp_path / "fit.json"
    lc.fit_jumps(X, Y, 30, copula=lc.HomogeneousCopula(clayton, {"power": 1})).save(path)
    path.write_text(damage(path.read_text()))
    with pytest.raises(ValueError, match=f"fit.json.*{message}"):
        lc.load_fit(path)


@pytest.mark.parametrize("name", ["common_jumps", "jumps", "increments"])
def test_released_pickles_still_open_whole(name):
    fit = pickle.loads((RELEASED / "v1" / f"{name}.pickle").read_bytes())
    twin = lc.load_fit(RELEASED / "v1" / f"{name}.json")
    assert fit.to_dict() == twin.to_dict()
    assert fit.summary() == twin.summary()
    assert fit.names == ()
    assert fit.sample == {}


def test_an_old_files_correlation_interval_stays_in_its_domain():
    saved = json.loads((RELEASED / "v1" / "increments.json").read_text())
    saved["ranges"]["correlation"] = saved["ranges"]["mu1"]
    saved["covariance"][-1][-1] = 0.25
    assert lc.Fit.from_dict(saved).conf_int()["correlation"][1] == 1


def test_the_sample_is_a_copy_and_never_leaves_the_process():
    fit = replace(lc.fit_jumps(X, Y, 30), names=("A", "B"))
    assert np.array_equal(fit.sample["sizes"], np.column_stack([X, Y]))
    assert not np.shares_memory(fit.sample["sizes"], X)
    again = pickle.loads(pickle.dumps(fit))
    assert again.sample == {}
    assert again.names == ("A", "B")
    assert "sample" not in fit.to_dict()


def test_a_registered_dataclass_is_decoded():
    @serialise.register
    @dataclass
    class Wrapped:
        clock: lc.Subordinator

    saved = serialise.encode(Wrapped(TABLE_1[0]))
    assert serialise.decode(saved, functions=()) == Wrapped(TABLE_1[0])


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("estimate.goodness", "GoodnessOfFit"),
        ("estimate.increments", "fit_increments"),
        ("estimate.jump_fits", "fit_jumps"),
        ("estimate.returns", "fit_returns"),
        ("model.law", "Law"),
    ],
)
def test_a_pickle_finds_what_has_moved_since(module, name):
    # The whole pickle of a class or a function is a reference to its module and name.
    pickled = f"clevycore.{module}\n{name}\n.".encode()
    assert pickle.loads(pickled) is getattr(lc, name)


def test_a_saved_fit_keeps_its_checks_against_the_data():
    saved = json.loads((RELEASED / "v4/checked.json").read_text())
    saved["ties"]["$class"] = "FittedTree"
    fit = lc.load_fit(RELEASED / "v4/checked.json")
    assert as_far_as(fit.to_dict() | {"version": 4}, saved) == saved
    assert fit.status == "doubtful" and "· Margins: 4 of 4 pass." in fit.summary()


def own_family(name, module, base=lc.Exponential, more=()):
    """The base under another name, as a user's module would define it."""
    family = make_dataclass(name, more, bases=(base,), frozen=True)
    family.__module__ = module
    return family


def saved_with(law):
    fit = lc.load_fit(RELEASED / "v4/jumps.json")
    margins = [lc.CompoundPoisson(1.0, law)] * 2
    return replace(fit, model=replace(fit.model, margins=margins)).to_dict()


def law_in(saved, functions=()):
    return type(lc.Fit.from_dict(saved, functions).model.margins[0].jumps)


@pytest.mark.parametrize("name", ["Clayton", "Subordinator", "CompoundPoisson"])
def test_a_users_class_does_not_take_over_a_name_of_ours(name):
    before = lc.load_fit(RELEASED / "v4/common_jumps.json").model
    namesake = own_family(name, "mine", lc.Clayton)
    assert lc.load_fit(RELEASED / "v4/common_jumps.json").model == before
    assert lc.LevyCopula.named("clayton") is type(before.copula) is lc.Clayton is not namesake


def test_a_users_class_loads_as_itself_beside_its_namesakes():
    families = [lc.Exponential, *(own_family("Exponential", module) for module in "ab")]
    assert [law_in(saved_with(family(2.0))) for family in families] == families


def test_a_users_class_is_found_after_a_move_unless_two_could_be_it():
    saved = saved_with(own_family("Moved", "notebook")(2.0))
    saved = json.loads(json.dumps(saved).replace("notebook", "gone"))
    assert law_in(saved).__module__ == "notebook"
    again = own_family("Moved", "notebook")
    assert law_in(saved) is again
    other = own_family("Moved", "package")
    with pytest.raises(ValueError, match=r"notebook and package.*functions=\[Moved\]"):
        law_in(saved)
    assert law_in(saved, [other]) is other


def test_a_users_class_that_is_missing_is_not_replaced_by_ours():
    saved = saved_with(lc.Weibull(1.0, 2.0))
    saved["model"]["margins"][0]["jumps"]["$module"] = "mine"
    with pytest.raises(ValueError, match="Weibull.*define or import"):
        law_in(saved)


def test_a_users_namesake_in_a_file_without_modules_still_opens():
    wider = own_family("Gamma", "wider", more=[("extra", float, lc.parameter(1.0))])
    alike = own_family("Exponential", "alike")
    for law, functions in [(wider(2.0, 1.0), []), (alike(2.0), [alike])]:
        saved = saved_with(law) | {"version": 4}
        for margin in saved["model"]["margins"]:
            del margin["jumps"]["$module"]
        assert law_in(saved, functions) is type(law)


def test_a_large_fit_without_errors_is_saved_small_and_opens_whole(tmp_path):
    names = [f"theta{k}" for k in range(1000)]
    fit = replace(
        lc.load_fit(RELEASED / "v4/jumps.json"),
        params=dict.fromkeys(names, 1.0),
        covariance=np.full((1000, 1000), np.nan),
    )
    fit.save(tmp_path / "fit.json")
    assert (tmp_path / "fit.json").stat().st_size < 100 * len(names)
    loaded = lc.load_fit(tmp_path / "fit.json")
    assert loaded.params == fit.params
    np.testing.assert_array_equal(loaded.covariance, fit.covariance, strict=True)
