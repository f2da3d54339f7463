"""The processes that run many scripts each."""

import signal
import subprocess

import pytest

from levycore.study.running.workers import Needs, Workers


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a script's text, and gives what it left in the name `said`."""
    monkeypatch.chdir(tmp_path)
    workers = Workers()

    def run_script(text, threads=1):
        script = tmp_path / "Zoë's script.py"
        script.write_text(f"import os, sys\n{text}\nopen('said', 'w').write(str(said))")
        workers.run(str(script), Needs(threads, str(tmp_path)))
        return (tmp_path / "said").read_text()

    yield run_script
    workers.stop()


def test_scripts_share_a_process_and_none_of_their_names(run):
    first = run("mine = 1; sys.path.append('mine'); print('no answer'); said = os.getpid()")
    assert (
        run("said = os.getpid(), 'mine' in globals(), 'mine' in sys.path")
        == f"({first}, False, False)"
    )


def test_a_job_gets_its_own_threads_and_temporary_folder(run, tmp_path):
    for threads in (1, 3, 1):
        said = run("said = os.environ['OMP_NUM_THREADS'] + os.environ['TMPDIR']", threads)
        assert said == f"{threads}{tmp_path}"


def test_a_users_file_is_not_imported_for_a_package(run, tmp_path):
    (tmp_path / "colorsys.py").write_text("raise SystemExit(3)")
    assert run("import colorsys; said = colorsys.ONE_THIRD") == str(1 / 3)


@pytest.mark.parametrize(
    ("text", "status"),
    [("sys.exit(28)", 28), ("1 / 0", 1), ("os.kill(os.getpid(), 9)", -signal.SIGKILL)],
)
def test_a_script_that_fails_gives_its_status_and_the_next_one_runs(run, text, status):
    with pytest.raises(subprocess.CalledProcessError) as failure:
        run(text)
    assert failure.value.returncode == status and run("said = 'well'") == "well"


def test_a_script_may_end_with_the_status_0(run):
    assert run("open('said', 'w').write('early'); sys.exit(0)") == "early"
    assert run("said = 'well'") == "well"


def test_a_script_that_asks_for_input_gets_none(run):
    assert run("said = repr(sys.stdin.readline())") == "''"


def test_a_process_that_has_grown_large_is_not_used_again(run, monkeypatch):
    monkeypatch.setattr("levycore.study.running.workers.MOST_MEGABYTES", -1)
    assert run("said = os.getpid()") != run("said = os.getpid()")
