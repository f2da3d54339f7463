"""What each release had is still there, and its pickles still work.

The records in tests/released were written by the releases themselves: see `support.released`.
"""

import json
import pickle

import pytest

import levycore as lc
from support import pickled, released
from support.released import BY_NAME, OPTIONAL, RECORDS

VERSIONS = sorted(folder.name for folder in RECORDS.iterdir() if folder.is_dir())
# Exact values hold to about four digits, so a better method may move the later ones.
TOLERANCE = 1e-4
# No program could call it, since its arguments are internal objects.
INTERNAL_CONSTRUCTORS = ("Law",)


def record(version, name):
    return json.loads((RECORDS / version / name).read_bytes())


def recorded_pickles():
    """Going by the answers, so that a pickle that is missing fails."""
    for version in VERSIONS:
        names = {key.partition(": ")[0] for key in record(version, "answers.json")}
        for name in sorted(names):
            path = RECORDS / version / "pickles" / f"{name}.pickle"
            yield pytest.param(path, id=f"{version}-{name}")


def require_none(losses, version):
    if losses:
        pytest.fail("\n  ".join([f"Lost since {version}:", *losses]), pytrace=False)


def lost_names(then, now):
    losses = []
    for place, names in then.items():
        lost = [str(name) for name in names if name not in now.get(place, [])]
        if lost:
            losses.append(f"{place}: {', '.join(lost)}")
    return losses


def close_to(value):
    return pytest.approx(value, rel=TOLERANCE, nan_ok=True) if isinstance(value, float) else value


def names_of(arguments):
    return [word.removesuffix(OPTIONAL) for word in arguments if word != BY_NAME]


def positional(arguments):
    end = arguments.index(BY_NAME) if BY_NAME in arguments else len(arguments)
    return [name for name in names_of(arguments[:end]) if not name.startswith("*")]


def required(arguments):
    return {word for word in arguments if not word.endswith(OPTIONAL) and not word.startswith("*")}


def takes_every_call(then, now):
    """Whether each call that suited the arguments `then` suits those of `now`."""
    in_order = positional(now)[: len(positional(then))] == positional(then)
    all_there = set(names_of(then)) <= set(names_of(now))
    return in_order and all_there and required(now) <= required(then)


@pytest.fixture(scope="module")
def library_names():
    return released.library_names()


@pytest.mark.slow
@pytest.mark.xdist_group("released names")
@pytest.mark.parametrize("version", VERSIONS)
def test_results_keep_their_keys_columns_and_attributes(version, library_names):
    then = record(version, "names.json")
    # These samples have one true δ, so the group that was found in them was a wrong result. The
    # fits of a given tree still hold its key.
    for place, names in then.items():
        if "found tree" in place and "delta_2" in names:
            names.remove("delta_2")
    require_none(lost_names(then, library_names), version)


@pytest.mark.xdist_group("default study")
@pytest.mark.parametrize("version", VERSIONS)
def test_the_default_study_keeps_its_files_columns_and_keys(version, study):
    now = released.study_names(study / "results")
    require_none(lost_names(record(version, "study.json"), now), version)


@pytest.mark.parametrize("version", VERSIONS)
def test_functions_keep_their_arguments(version):
    now = released.library_arguments()
    losses = []
    for name, then in record(version, "arguments.json").items():
        if name not in now:
            losses.append(f"{name} is gone")
        elif name not in INTERNAL_CONSTRUCTORS and not takes_every_call(then, now[name]):
            losses.append(f"{name}({', '.join(then)}) is now {name}({', '.join(now[name])})")
    require_none(losses, version)


@pytest.mark.parametrize(
    ("now", "suits"),
    [
        ("x y= * z=", True),
        ("x= y= more= z= * other=", True),
        ("y= x * z=", False),
        ("x more= y= * z=", False),
        ("x * y= z=", False),
        ("x y * z=", False),
        ("x y= * z= more", False),
        ("x y= * renamed=", False),
    ],
)
def test_a_change_of_arguments_is_judged_by_the_calls_that_it_breaks(now, suits):
    assert takes_every_call(["x", "y=", "*", "z="], now.split()) == suits


@pytest.mark.parametrize("path", list(recorded_pickles()))
def test_a_pickle_opens_and_answers_as_it_did(path):
    version = path.parents[1].name
    answers = record(version, "answers.json")
    then = {key: values for key, values in answers.items() if key.startswith(f"{path.stem}: ")}
    with released.quietly():
        now = pickled.answers_from(path)
    for key, values in then.items():
        assert now[key] == [close_to(value) for value in values], key


@pytest.mark.parametrize("version", VERSIONS)
def test_pickled_functions_and_classes_are_todays(version):
    references = pickle.loads((RECORDS / version / pickled.REFERENCES).read_bytes())
    losses = []
    for name, reference in references.items():
        try:
            if pickle.loads(reference) is not getattr(lc, name):
                losses.append(f"{name} opens as something else")
        except (AttributeError, ImportError) as error:
            losses.append(f"{name}: {error}")
    require_none(losses, version)
