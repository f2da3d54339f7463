import os
import subprocess
import sys
from pathlib import Path

import pytest

import levycore as lc


@pytest.mark.slow
def test_a_type_checker_knows_the_public_names_and_no_others(tmp_path):
    lines = [
        "import levycore as lc",
        "lc.Claytn",
        "reveal_type(lc.Clayton(2.0).delta)",
        "lc.__version__",
    ]
    (tmp_path / "use.py").write_text("\n".join([*lines, *(f"lc.{name}" for name in lc.__all__)]))
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--follow-imports=silent",
        "--no-site-packages",
        "use.py",
    ]
    environment = os.environ | {"MYPYPATH": str(Path(lc.__file__).parents[1])}
    output = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True
    ).stdout
    [error] = [line for line in output.splitlines() if ": error:" in line]
    assert error.startswith("use.py:2:") and 'no attribute "Claytn"' in error
    assert 'float"' in output
