"""The wheel, installed and used far from the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from support.workflow import ROOT, contents, differing, table

OWN_RULE = """
rule mine:
    output: "mine/{batch}/{pair}.txt"
    shell: "echo {config[threshold]} > {output:q}"
"""
UV = Path(sys.executable).with_name("uv")
LIBRARY_ALONE = """
import importlib.util, levycore as lc
extras = ("snakemake", "jupytext", "pandas", "matplotlib")
assert not any(importlib.util.find_spec(name) for name in extras)
from levycore import *
assert lc.Subordinator(lc.GammaProcess(2, 1)).law().ppf(0.5) > 0
try:
    lc.read_bars("bars", "A", 30)
except ImportError as error:
    assert "`data` extra" in str(error)
assert "site-packages" in lc.__file__
clock = lc.Subordinator([lc.CompoundPoisson(20, lc.Exponential(1))] * 2, lc.Clayton(2))
assert lc.fit_jumps(*clock.simulate_jumps(50, rng=1).clock.T, 50).converged
"""


def call(*words, cwd):
    env = {
        key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "VIRTUAL_ENV")
    }
    done = subprocess.run(
        words,
        cwd=cwd,
        env=env | {"MPLBACKEND": "agg"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-6000:]


@pytest.mark.slow
@pytest.mark.xdist_group("default study")
def test_the_wheel_holds_the_whole_study_and_one_core_and_another_symbol_change_no_bytes(
    study, tmp_path
):
    call(UV, "build", "--python", sys.executable, "--out-dir", tmp_path, ROOT, cwd=tmp_path)
    [wheel] = tmp_path.glob("*.whl")
    call(UV, "venv", "--python", sys.executable, "env", cwd=tmp_path)
    tools = tmp_path / "env/bin"
    install = [UV, "pip", "install", "--python", tools / "python", "-c", "pins.txt"]
    (tmp_path / "pins.txt").write_text((ROOT / "envs/study.txt").read_text())
    call(*install, wheel, cwd=tmp_path)
    call(tools / "python", "-c", LIBRARY_ALONE, cwd=tmp_path)

    call(*install, f"{wheel}[study]", cwd=tmp_path)
    call(tools / "levycore", "init", "my study", cwd=tmp_path)
    folder = tmp_path / "my study"
    config = yaml.safe_load((folder / "config.yaml").read_text())
    config |= {"symbols": ["AAPL", "CSCO", "INTC", "MSFT"], "pairs": [["CSCO", "INTC"]]}
    (folder / "config.yaml").write_text(
        yaml.safe_dump(config | {"threshold": 3, "own_keys": ["threshold"]})
    )
    (folder / "Snakefile").write_text((folder / "Snakefile").read_text() + OWN_RULE)
    call(tools / "snakemake", "--cores", "1", "study", "mine/first/a and b.txt", cwd=folder)
    assert (folder / "mine/first/a and b.txt").read_text() == "3\n"
    assert (
        table(folder, "copula")["n"].tolist() == [832] * 6 + [2496] * 6
        and (folder / "results/report.html").exists()
    )
    patterns = (
        "figures/pairs/CSCO_vs_INTC/*",
        "figures/published/*",
        "fits/CSCO_vs_INTC*",
        "tables/audit*",
    )
    assert len(contents(study, *patterns)) == 32 + 14 + 4 + 6
    assert differing(contents(study, *patterns), contents(folder, *patterns)) == []
    for name in ("copula", "brownian", "trades", "returns"):
        before, after = (
            (place / f"results/tables/{name}.csv").read_text().splitlines()
            for place in (study, folder)
        )
        assert set(before) < set(after)

    call(tools / "python", "one_pair.py", cwd=folder)

    call(tools / "levycore", "init", "demo", cwd=tmp_path)
    demo = ["results/tables/trades.csv", "--cores", "1", "--config", "demo=true"]
    call(tools / "snakemake", *demo, cwd=tmp_path / "demo")
    assert table(tmp_path / "demo", "trades")["symbol"].tolist() == ["SP500", "NASDAQ"]

    call(tools / "snakemake", "--report", "all.html", cwd=folder)
    page = (folder / "all.html").read_text()
    assert "One simulated path of the clock" in page and "The data of this run is synthetic" in page
