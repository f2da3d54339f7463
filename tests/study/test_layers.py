"""What imports what, and so what an edit makes stale."""

import graphlib
import re
import subprocess
import sys

import pytest

from levycore.study.running import fingerprint as hashing
from levycore.study.running.fingerprint import PACKAGE, dependencies, fingerprint

SCRIPTS = PACKAGE.parent / "scripts"
LAYERS = {
    "draw": set(),
    "model": {"draw"},
    "estimate": {"draw", "model"},
    "market": set(),
    "forecast": {"draw", "model", "estimate", "market"},
    "backtesting": {"draw", "model", "estimate", "market", "forecast"},
    "study": {"draw", "model", "estimate", "market", "forecast", "backtesting"},
    "present": {"draw", "model", "estimate", "market", "forecast", "backtesting", "study"},
}
FITS = [
    "fit_copula",
    "fit_brownian",
    "rank_candidates",
    "fit_increments",
    "fit_joint",
    "recompute_print",
]
COMPUTING = [
    "stand_in",
    "ingest",
    "clean",
    *FITS,
    "share_busiest",
    "placebo",
    "simulate",
    "nonparametric",
    "check_models",
    "backtest",
]


def layers_under(*sources):
    """Modules that are named as text count too, which the hash leaves out on purpose."""
    files = dependencies(*sources)
    named = re.findall(
        r'import_module\("levycore\.(\w+)\.', "".join(path.read_text() for path in files)
    )
    return {
        *named,
        *(path.relative_to(PACKAGE).parts[0] for path in files if PACKAGE in path.parents),
    } & set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    assert layers_under(*(PACKAGE / layer).rglob("*.py")) - {layer} == LAYERS[layer]


def test_no_imports_run_in_a_circle():
    sources = [path for path in PACKAGE.rglob("*.py") if path.name != "__init__.py"]
    graph = {path: hashing._imported(path) - {path} for path in sources}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) >= len(sources)


def test_the_library_does_not_depend_on_the_study():
    assert layers_under(PACKAGE / "_api.py").isdisjoint({"study", "present"})


@pytest.mark.parametrize("script", COMPUTING)
def test_computing_is_apart_from_presenting(script):
    names = {
        path.relative_to(PACKAGE.parent).parts[1] for path in dependencies(SCRIPTS / f"{script}.py")
    }
    assert names.isdisjoint({"present", "draw"}) and ("forecast" in names) == (script == "backtest")


@pytest.mark.slow
@pytest.mark.parametrize("module", ["study.check_models", "present.report.report", "market.ingest"])
def test_the_fingerprint_covers_every_module_that_python_loads(module):
    listing = (
        f"import sys, levycore.{module}\nfor m in sys.modules.values(): print(getattr(m, "
        "'__file__', ''))"
    )
    files = subprocess.run(
        [sys.executable, "-c", listing], capture_output=True, text=True, check=True
    ).stdout
    loaded = {
        name
        for name in files.splitlines()
        if name.startswith(str(PACKAGE)) and "__init__" not in name
    }
    # The package's __init__ loads it, for old pickles alone.
    loaded.remove(str(PACKAGE / "compat/modules.py"))
    assert loaded and loaded <= set(
        map(str, dependencies(PACKAGE / f"{module.replace('.', '/')}.py"))
    )


@pytest.mark.parametrize(
    ("package", "stale"),
    [
        ("arch", {"backtest"}),
        ("matplotlib", {"pair_figures"}),
        ("scipy", {"fit_copula", "backtest", "pair_figures"}),
    ],
)
def test_a_new_version_of_a_package_makes_stale_what_uses_it(package, stale, monkeypatch):
    scripts = ["fit_copula", "backtest", "pair_figures"]
    before = {script: fingerprint(SCRIPTS / f"{script}.py") for script in scripts}
    release = hashing._release
    monkeypatch.setattr(
        hashing, "_release", lambda name: release(name) + ("1" if name == package else "")
    )
    monkeypatch.setattr(hashing, "_content", hashing._content.__wrapped__)
    assert {
        script for script in scripts if fingerprint(SCRIPTS / f"{script}.py") != before[script]
    } == stale


def test_the_tables_load_none_of_the_slow_packages():
    listing = "import sys, levycore.present.tables.catalogue; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", listing], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "numpy" in loaded and {
        "pandas",
        "matplotlib",
        "scipy.optimize",
        "scipy.stats",
    }.isdisjoint(loaded)
