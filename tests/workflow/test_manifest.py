"""The manifest and the checksums are true of the results that they list, after any run."""

import shutil
import subprocess
from hashlib import sha256

import pytest

from levycore.market.options import DataError
from levycore.study.running.stamps import as_they_were_read, states_of
from support.market import related_bars, write
from support.workflow import (
    SMALL,
    checked_results,
    copy_of_the_checkout,
    manifest_of,
    rules_that_ran,
    run,
    table,
    tables,
    with_own_rules,
)

TABLE_1, TRADES, AUDIT = tables("copula", "trades", "audit_clock")
PAIR = SMALL | {"symbols": ["CSCO", "INTC"]}
ENDINGS = ("csv", "md", "tex")


def files_of(*names):
    return sorted(f"tables/{name}.{ending}" for name in names for ending in ENDINGS)


def test_a_run_for_some_targets_lists_no_result_of_other_settings(tmp_path):
    run(tmp_path, TABLE_1, *tables("brownian"), **PAIR)
    assert checked_results(tmp_path) == files_of("copula", "brownian")
    run(tmp_path, TABLE_1, copula="logistic", **PAIR)
    manifest = manifest_of(tmp_path)
    assert manifest["settings"]["copula"] == "logistic"
    assert checked_results(tmp_path) == files_of("copula")
    assert manifest["other_files"] == files_of("brownian")


@pytest.mark.slow
def test_runs_with_the_same_settings_add_up_and_a_lost_manifest_comes_back(tmp_path):
    run(tmp_path, TABLE_1, **PAIR)
    run(tmp_path, TRADES, **PAIR)
    before = manifest_of(tmp_path)
    assert checked_results(tmp_path) == files_of("copula", "trades", "returns")
    (tmp_path / "results/manifest.json").unlink()
    shutil.rmtree(tmp_path / "results/work/rows")
    assert "Nothing to be done" in run(tmp_path, TRADES, **PAIR)
    assert manifest_of(tmp_path) == before and len(before["inputs"]) == 2


@pytest.mark.slow
@pytest.mark.parametrize("flags", [["--rerun-triggers", "mtime"], ["--touch"]])
def test_a_setting_that_snakemake_overlooks_is_not_claimed(flags, tmp_path):
    run(tmp_path, TABLE_1, **PAIR)
    output = run(tmp_path, TABLE_1, *flags, copula="logistic", **PAIR)
    assert table(tmp_path, "copula")["copula"][0] == "Clayton"
    assert manifest_of(tmp_path)["results"] == [] and "not from these settings" in output


OVERWRITING_RULE = """
rule overwrite:
    input: "results/tables/trades.csv"
    output: touch("overwritten")
    shell: "cp data/A.csv data/B.csv"
"""


@pytest.mark.slow
def test_an_input_has_the_checksum_that_it_had_when_it_was_read(tmp_path):
    data = write(tmp_path / "data", A=related_bars(1), B=related_bars(2))
    read = [sha256(path.read_bytes()).hexdigest() for path in sorted(data.iterdir())]
    settings = {"data": "data", "symbols": ["A", "B"], **with_own_rules(tmp_path, OVERWRITING_RULE)}
    run(tmp_path, "overwritten", **SMALL | settings)
    manifest = manifest_of(tmp_path)
    assert [one["sha256"] for one in manifest["inputs"]] == read and not manifest["synthetic"]

    # The same settings, but other data: the table of trades is no longer of this study.
    run(tmp_path, *tables("brownian"), "--until", "clean", **SMALL | settings)
    run(tmp_path, AUDIT, **SMALL | settings)
    assert checked_results(tmp_path) == files_of("audit_clock", "audit_brownian")


def test_a_file_that_changes_while_it_is_read_is_refused(tmp_path):
    (path := tmp_path / "A.csv").write_text("first")
    before = states_of([str(path)])
    assert as_they_were_read(before)[0]["sha256"] == sha256(b"first").hexdigest()
    path.write_text("first, and more")
    with pytest.raises(DataError, match="A.csv changed while it was read"):
        as_they_were_read(before)


@pytest.mark.slow
def test_a_run_that_fails_leaves_a_true_manifest(tmp_path):
    data = write(tmp_path / "data", A=related_bars(1), B=related_bars(2))
    settings = SMALL | {"data": data, "symbols": ["A", "B"]}
    run(tmp_path, TRADES, **settings)
    before = manifest_of(tmp_path)
    write(data, B=related_bars(2).assign(price=0))
    run(tmp_path, TRADES, succeeds=False, **settings)
    assert manifest_of(tmp_path) == before and checked_results(tmp_path)
    run(tmp_path, TRADES, AUDIT, "--keep-going", succeeds=False, **settings)
    assert checked_results(tmp_path) == files_of("audit_clock", "audit_brownian")


@pytest.mark.slow
def test_an_edited_result_fails_the_check_after_any_later_run(tmp_path):
    run(tmp_path, AUDIT)
    (tmp_path / AUDIT).write_text("better numbers")
    assert "edited fail the check" in run(tmp_path, AUDIT)
    with pytest.raises(AssertionError, match="audit_clock.csv: FAILED"):
        checked_results(tmp_path)


@pytest.mark.slow
def test_a_manifest_that_came_with_the_results_is_kept(tmp_path):
    run(tmp_path, AUDIT)
    theirs = (tmp_path / "results/SHA256SUMS").read_bytes()
    shutil.rmtree(tmp_path / ".snakemake")
    run(tmp_path, TRADES, **PAIR)
    [kept] = tmp_path.glob("earlier_results/kept/SHA256SUMS_*")
    assert kept.read_bytes() == theirs != (tmp_path / "results/SHA256SUMS").read_bytes()


@pytest.mark.slow
def test_each_result_has_the_commit_that_made_it(tmp_path):
    (checkout := tmp_path / "checkout").mkdir()
    settings = PAIR | copy_of_the_checkout(checkout)
    git = ["git", "-C", checkout, "-c", "user.name=Test", "-c", "user.email=test@example.org"]

    def commit():
        subprocess.run([*git, "add", "Snakefile", "config.yaml"], check=True)
        subprocess.run([*git, "commit", "--quiet", "--allow-empty", "--message=Test"], check=True)
        return subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()

    subprocess.run([*git, "init", "--quiet"], check=True)
    first = commit()
    run(tmp_path, AUDIT, **settings)
    second = commit()
    with (checkout / "config.yaml").open("a") as config:
        config.write("# edited\n")
    run(tmp_path, TRADES, **settings)
    manifest = manifest_of(tmp_path)
    assert (manifest["commit"], manifest["uncommitted_changes"]) == (second, ["config.yaml"])
    [earlier] = manifest["other_software"]
    assert (earlier["commit"], earlier["uncommitted_changes"]) == (first, [])
    assert set(files_of("audit_clock")) < set(earlier["files"]) and "packages" not in earlier


@pytest.mark.slow
def test_the_cache_serves_another_folder_and_the_manifest_says_so(tmp_path):
    (tmp_path / "cache").mkdir()
    settings = PAIR | {"env": {"SNAKEMAKE_OUTPUT_CACHE": str(tmp_path / "cache")}}
    for name in ("first", "second"):
        run(tmp_path / name, TABLE_1, "--cache", "fit_copula", **settings)
        assert checked_results(tmp_path / name) == files_of("copula")
    assert manifest_of(tmp_path / "first")["other_software"] == []
    assert manifest_of(tmp_path / "second")["other_software"] == [
        {"from_the_cache": True, "files": ["work/copula/1.pickle"]}
    ]
    assert (tmp_path / "second/logs/fit_copula/1.log").read_text() == ""
    again = run(tmp_path / "second", TABLE_1, "--cache", "fit_copula", **settings)
    assert "Nothing to be done" in again


@pytest.mark.slow
def test_a_run_with_other_settings_that_makes_no_result_costs_none_its_place(tmp_path):
    run(tmp_path, TRADES, AUDIT, **PAIR)
    before = manifest_of(tmp_path)
    run(tmp_path, "--until", "clean", copula="logistic", **PAIR)
    run(tmp_path, AUDIT, **PAIR)
    assert manifest_of(tmp_path) == before


MORE_MEMORY = """
use rule fit_copula as large with:
    resources:
        mem_mb=4000,

ruleorder: large > fit_copula
"""


@pytest.mark.slow
def test_a_derived_rule_counts_as_ours_only_if_it_does_the_same(tmp_path):
    run(same := tmp_path / "same", TABLE_1, **PAIR, **with_own_rules(same, MORE_MEMORY))
    assert "large" in rules_that_ran(same) and checked_results(same) == files_of("copula")
    changed = MORE_MEMORY.replace("resources", "params").replace(
        "mem_mb=4000", 'families={"copula": "logistic", "jumps": "gamma"}'
    )
    output = run(other := tmp_path / "other", TABLE_1, **PAIR, **with_own_rules(other, changed))
    assert manifest_of(other)["results"] == [] and "a rule of yours" in output


READING_RULE = """
rule manuscript:
    input: "results/manifest.json"
    output: "manuscript.pdf"
    shell: "exit 1"
"""


@pytest.mark.slow
def test_a_whole_study_is_listed_whole_after_a_part_of_it_and_never_falsely(tmp_path):
    settings = PAIR | with_own_rules(tmp_path, READING_RULE)
    run(tmp_path, **settings)
    whole = checked_results(tmp_path)

    overlooking = ["manuscript", "--rerun-triggers", "mtime", "--forcerun", "report"]
    run(tmp_path, *overlooking, succeeds=False, copula="logistic", **settings)
    assert "tables/copula.csv" in manifest_of(tmp_path)["other_files"]

    for damaged in (False, True):
        if damaged:
            (tmp_path / "results/work/series.pickle").write_text("another study's")
        run(tmp_path, TABLE_1, copula="logistic", **settings)
        run(tmp_path, copula="logistic", **settings)
        assert checked_results(tmp_path) == whole
        assert "Nothing to be done" in run(tmp_path, copula="logistic", **settings)
