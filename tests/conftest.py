import gc
import os
import warnings
from pathlib import Path

import pytest

# Test processes run side by side, and would only fight over BLAS threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Each run of a study starts new workers, which would otherwise compile levycore again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# A test's own `make` must not take over the flags and variables of the one that started the tests.
for name in ("MAKEFLAGS", "MAKELEVEL", "ARGS", "CORES"):
    os.environ.pop(name, None)
# As in a job: the collector would scan the packages' many objects again and again.
gc.set_threshold(200_000)
pytest.register_assert_rewrite("support")

import matplotlib.pyplot as plt  # noqa: E402

from support.workflow import run  # noqa: E402


def pytest_itemcollected(item):
    if "real_data" in item.fixturenames:
        item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def plain_style():
    """The study's figures set their look for the whole process."""
    yield
    plt.rcParams["axes.titlelocation"] = "center"


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("LEVYCORE_TEST_DATA")
    if not folder:
        pytest.skip(
            "LEVYCORE_TEST_DATA is unset: the vendors' data cannot be shipped with the project"
        )
    assert Path(folder).is_dir(), f"LEVYCORE_TEST_DATA is {folder}, which is no folder"
    return Path(folder).resolve()


@pytest.fixture
def small_pieces(monkeypatch):
    """Small files then take the path of large ones: many pieces, reduced in many steps, shelved on
    disk.
    """
    monkeypatch.setattr("levycore.market.open.text.BLOCK_BYTES", 5000)
    monkeypatch.setattr("levycore.market.open.columnar.ROWS_A_PIECE", 100)
    monkeypatch.setattr("levycore.market.open.cells.ROWS_A_PIECE", 100)
    monkeypatch.setattr("levycore.market.bars.tally.ROWS_A_STEP", 300)
    monkeypatch.setattr("levycore.market.bars.tally.SHELF_BYTES_IN_MEMORY", 1000)
    return 5000


@pytest.fixture(params=["whole", pytest.param("in pieces", marks=pytest.mark.slow)])
def whole_or_in_pieces(request):
    if request.param == "in pieces":
        request.getfixturevalue("small_pieces")


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """The default study.

    Tests that use it share the xdist group "default study", so that it runs once.
    """
    folder = tmp_path_factory.mktemp("default study")
    (folder / "terminal.txt").write_text(run(folder, cores=2))
    return folder


@pytest.fixture(scope="session")
def stand_in(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stand-in")
    run(folder, "results/stand_in/CSCO_30min.csv")
    return folder / "results"


@pytest.fixture
def beside_a_stand_in(stand_in, tmp_path, monkeypatch):
    """The folder and the state in which the examples of the docs are run."""
    (tmp_path / "results").symlink_to(stand_in)
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        yield
    plt.close("all")
