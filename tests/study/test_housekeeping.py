import pickle
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from snakemake.settings.types import MaxJobsPerTimespan

from levycore.cli import main
from levycore.files import atomic
from levycore.study.labels import Label
from levycore.study.running import amendments
from levycore.study.running.store import load, save


def test_init_never_overwrites(tmp_path):
    (tmp_path / "Snakefile").write_text("mine")
    with pytest.raises(SystemExit, match="nothing was written"):
        main(["init", str(tmp_path)])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_failed_write_leaves_the_old_file_and_no_scraps(tmp_path):
    (tmp_path / "table.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(tmp_path / "table.csv") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_file_between_rules_can_hold_results_but_no_code(tmp_path):
    save(tmp_path / "result", [Label(("A", "B"), 30, "market data"), np.arange(3.0)])
    assert load(tmp_path / "result", list)[0].symbols == ("A", "B")
    save(tmp_path / "result", [print])
    with pytest.raises(pickle.UnpicklingError, match="builtins.print"):
        load(tmp_path / "result", list)


def test_init_leaves_snakemakes_triggers_to_the_users_own_rules(tmp_path):
    main(["init", str(tmp_path)])
    profile = yaml.safe_load((tmp_path / "profiles/default/config.yaml").read_text())
    assert "rerun-triggers" not in profile and profile["logger"] == "levycore"


@pytest.mark.parametrize(
    ("local", "limit", "lifted"), [(True, 100, True), (True, 5, False), (False, 100, False)]
)
def test_only_the_default_rate_limit_of_a_local_run_is_lifted(local, limit, lifted):
    workflow = SimpleNamespace(
        local_exec=local,
        scheduler=SimpleNamespace(job_rate_limiter="limiter"),
        scheduling_settings=SimpleNamespace(max_jobs_per_timespan=MaxJobsPerTimespan(limit, "1s")),
    )
    amendments.lift_the_rate_limit(workflow)
    assert (workflow.scheduler.job_rate_limiter is None) == lifted


def test_an_amendment_whose_target_is_gone_warns_and_changes_nothing(monkeypatch):
    monkeypatch.delattr("snakemake.script.PythonScript")
    amendments.quote_the_interpreter()
    monkeypatch.setattr(sys, "executable", "/my tools/python")
    with pytest.warns(UserWarning, match="no _execute_cmd"):
        amendments.quote_the_interpreter()
    with pytest.warns(UserWarning, match="no execute_script"):
        amendments.run_our_scripts()
    monkeypatch.delattr("snakemake.persistence.file.FilePersistence")
    with pytest.warns(UserWarning, match="no unlock"):
        amendments.keep_other_runs_locks()
    monkeypatch.delattr("snakemake.io._IOFile")
    with pytest.warns(UserWarning, match="no remove"):
        amendments.spare_users_files()
