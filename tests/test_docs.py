import doctest
import inspect
import re
import sys
from unittest.mock import MagicMock

import numpy as np
import pytest
import yaml

import levycore as lc
from support import generated
from support.workflow import ROOT

pytestmark = pytest.mark.xdist_group("docs")

PAGES = [ROOT / "README.md", ROOT / "results/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
REAL_INPUTS = {"danish-fire.csv": "danish-fire.csv", "daily": "daily-book"}


def examples_of(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/library.md",
        "docs/fitting.md",
        "docs/risk.md",
        "docs/forecasts.md",
        "docs/money.md",
    ],
)
def test_the_examples_run(page, beside_a_stand_in, tmp_path, request, capsys):
    blocks = examples_of(page)
    names = {"__name__": "__main__"}
    assert blocks
    for block in blocks:
        for name, source in REAL_INPUTS.items():
            if f'"{name}"' in block:
                (tmp_path / name).symlink_to(request.getfixturevalue("real_data") / source)
        exec(block, names)
    printed = capsys.readouterr().out
    for shown in re.findall(r"```\n\n```text\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        assert shown in printed


@pytest.mark.slow
@pytest.mark.parametrize("name", lc.__all__)
def test_help_gives_every_argument_and_an_example_that_runs(name, beside_a_stand_in):
    thing = getattr(lc, name)
    if inspect.isfunction(thing) or "Args:" in thing.__doc__:
        arguments = [key for key in inspect.signature(thing).parameters if not key.startswith("_")]
        assert [
            key for key in arguments if not re.search(rf"\b{key}\b[\w, ]*:", thing.__doc__)
        ] == []
    examples = doctest.DocTestFinder().find(thing, name, globs={"lc": lc, "np": np})
    results = [doctest.DocTestRunner().run(example) for example in examples]
    assert sum(result.attempted for result in results) > 0 and not any(
        result.failed for result in results
    )


def test_the_request_to_interactive_brokers_stops_at_an_empty_week(monkeypatch):
    [block] = examples_of("docs/papers-window.md")
    package = MagicMock()
    package.IB().reqHistoricalData.side_effect = [["bar"]] * 15 + [[]]
    monkeypatch.setitem(sys.modules, "ib_async", package)
    with pytest.raises(SystemExit, match="INTC for the week to 2014-11-07"):
        exec(block, {})
    package.util.df.assert_called_once_with(["bar"] * 13)


def test_the_citation_has_the_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == lc.__version__


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.slow) if name == "docs/method.md" else name
        for name in generated.PAGES
    ],
)
def test_what_is_written_from_the_code_is_current(name):
    assert (ROOT / name).read_text() == generated.PAGES[name](), "run `make docs`"


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists(), (page, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
                ], (page, anchor)


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"^   (\w+)$", (ROOT / "docs/reference.md").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(lc.__all__)


def test_equations_have_the_braces_that_the_site_needs():
    """Without them, docutils sets a half as 12 over what follows, and an index under its letter."""
    for page in PAGES:
        assert not re.findall(r"\\t?frac(?!\{)|\\(?:hat|tilde|bar) ?\{?\w\}*_", page.read_text()), (
            page
        )
