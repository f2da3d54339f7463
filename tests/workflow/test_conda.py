"""The study under --sdm conda, which builds the jobs' environment from envs/conda.yaml."""

import json
import subprocess

import pytest

from support.documents import require_program
from support.workflow import checked_results, contents, differing, manifest_of, run

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("default study")]

# pip's version is one that the environment and the host do not have from the same pins.
VERSIONS = """
import importlib.metadata, json, platform
print(json.dumps([platform.python_version(), importlib.metadata.version("pip")]))
"""


def test_conda_gives_the_same_bytes_and_the_manifest_has_its_versions(study, tmp_path):
    require_program("conda", "conda-forge's conda")
    run(tmp_path, "paper", "--sdm", "conda", cores=2)
    made = contents(tmp_path, "tables/*", "figures/*")
    expected = {name: (study / name).read_bytes() for name in made}
    assert len(checked_results(tmp_path)) == 26 and differing(made, expected) == []

    [python] = tmp_path.glob(".snakemake/conda/*/bin/python")
    of_the_jobs = json.loads(subprocess.check_output([python, "-c", VERSIONS]))
    listed, of_the_host = (
        [manifest["python"], manifest["packages"]["pip"]]
        for manifest in (manifest_of(tmp_path), manifest_of(study))
    )
    assert listed == of_the_jobs != of_the_host
    assert "pytest" in manifest_of(study)["packages"].keys() - manifest_of(tmp_path)["packages"]
