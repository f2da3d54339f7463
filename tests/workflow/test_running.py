"""Where and how the study is started, and what the terminal shows."""

import os
import pty
import shutil
import signal
import subprocess
import sys
import time
from functools import partial

import pytest

from support.market import related_bars, write
from support.workflow import ROOT, SMALL, command, run, table

AUDIT, TRADES = "results/tables/audit_clock.csv", "results/tables/trades.csv"


@pytest.mark.slow
def test_make_in_a_folder_with_an_awkward_name_takes_settings_as_written(tmp_path):
    checkout = tmp_path / "Zoë's levy {core}"
    shutil.copytree(
        ROOT, checkout, ignore=shutil.ignore_patterns(".*", "results", "logs", "tests", "docs")
    )
    (checkout / ".venv").symlink_to(sys.prefix)
    frames = {symbol: related_bars(k).assign(**{"#RIC": symbol}) for k, symbol in enumerate("AB")}
    write(checkout / "2024_25", **frames)
    settings = [
        "data=2024_25",
        "symbols=A,B",
        "bar_minutes=30",
        "symbol_column=#RIC",
        "ARGS=describe",
    ]
    done = subprocess.run(
        ["make", "--old-file", ".venv/study.ready", *settings], cwd=checkout, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    assert table(checkout, "inputs")["file"].tolist() == ["2024_25/A.csv", "2024_25/B.csv"]
    assert (checkout / TRADES).exists()
    recipe = subprocess.check_output(
        ["make", "-n", "--no-print-directory", "-o", ".venv/study.ready", "paper", "seed=2"],
        cwd=checkout,
    )
    assert recipe.split()[2:] == b"snakemake paper --cores all --config 'seed=2'".split()


def test_a_relative_path_that_is_missing_is_shown_whole(tmp_path):
    assert f"{tmp_path}/bars does not exist" in run(
        tmp_path, "--config", "data=bars", succeeds=False
    )


@pytest.mark.slow
def test_a_dry_run_leaves_another_workflows_locks(tmp_path):
    (lock := tmp_path / ".snakemake/locks/0.output.lock").parent.mkdir(parents=True)
    lock.write_text("theirs.txt\n")
    for _ in range(2):
        run(tmp_path, AUDIT, "--dry-run")
    assert lock.exists()


@pytest.mark.slow
def test_a_run_that_ends_leaves_the_locks_of_one_that_goes_on(tmp_path):
    # The second run waits for its data, which comes through a pipe.
    (tmp_path / "data").mkdir()
    write(tmp_path / "data", A=related_bars(1))
    os.mkfifo(tmp_path / "data/B.csv")
    settings = {"data": f"{tmp_path}/data/{{symbol}}.csv", "symbols": ["A", "B"], **SMALL}
    with subprocess.Popen(
        command(tmp_path, TRADES, **settings), stderr=subprocess.DEVNULL, start_new_session=True
    ) as live:
        try:
            while not (tmp_path / "logs/ingest/1.log").exists():
                assert live.poll() is None
                time.sleep(0.05)
            run(tmp_path, AUDIT, **settings)
            assert "Nothing to be done" in run(tmp_path, AUDIT, **settings)
            assert "cannot be locked" in run(tmp_path, TRADES, succeeds=False, **settings)
            assert live.poll() is None and list(tmp_path.glob(".snakemake/locks/*"))
        finally:
            os.killpg(live.pid, 9)


@pytest.mark.slow
def test_a_full_disk_is_named_as_the_cause(tmp_path):
    # Every write to this device fails as on a full disk.
    (tmp_path / "sitecustomize.py").write_text(
        "import levycore.files, pathlib\n"
        "write, full = levycore.files.write_text, pathlib.Path('/dev/full')\n"
        "levycore.files.write_text = lambda path, text: full.write_text(text) if 'csv' in "
        "str(path) else write(path, text)"
    )
    last = run(tmp_path, AUDIT, succeeds=False, env={"PYTHONPATH": str(tmp_path)}).splitlines()[-1]
    assert "the disk is full" in last and "repeat the command" in last


@pytest.mark.slow
def test_a_quiet_run_shows_no_progress_and_says_what_it_did(tmp_path):
    output = run(tmp_path, AUDIT, "--quiet")
    assert "are made" in output.splitlines()[-1] and "steps done" not in output
    assert "Nothing to be done" in run(tmp_path, AUDIT, "--quiet")


@pytest.mark.slow
def test_ctrl_c_is_no_failure_and_leaves_no_process(tmp_path):
    # The job waits for its data, which comes through a pipe.
    write(tmp_path / "data", A=related_bars(1))
    os.mkfifo(tmp_path / "data/B.csv")
    words = command(
        tmp_path, TRADES, data=f"{tmp_path}/data/{{symbol}}.csv", symbols=["A", "B"], **SMALL
    )
    # A test that runs in the background would hand on its deafness to the signal.
    hearing = partial(signal.signal, signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(
        words, stderr=subprocess.PIPE, text=True, start_new_session=True, preexec_fn=hearing
    ) as live:
        with (tmp_path / "data/B.csv").open("w"):
            os.killpg(live.pid, signal.SIGINT)
        output = live.communicate(timeout=120)[1]
    assert (
        output.splitlines()[-1] == "The run was stopped. The same command resumes it."
        and "failed" not in output
    )
    with pytest.raises(ProcessLookupError):
        os.killpg(live.pid, 0)


@pytest.mark.slow
def test_a_terminal_gets_a_live_bar_and_one_flag_the_whole_account(tmp_path):
    screen, terminal = pty.openpty()
    subprocess.run(command(tmp_path, AUDIT), stderr=terminal, check=True)
    assert b"\r\x1b[K[------------------------] 0 of 1 steps done; audit" in os.read(screen, 10_000)
    os.close(screen), os.close(terminal)
    assert "rule audit:" in run(tmp_path, AUDIT, "--forceall", "--verbose")
