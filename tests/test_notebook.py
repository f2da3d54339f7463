import ast
import re

import jupytext
import pytest
from nbclient import NotebookClient

import levycore as lc
from levycore.cli import main

pytestmark = pytest.mark.xdist_group("docs")


@pytest.mark.slow
def test_the_notebook_that_init_copies_runs_on_the_public_library_alone(
    beside_a_stand_in, tmp_path
):
    main(["init", str(tmp_path)])
    source = (tmp_path / "one_pair.py").read_text()
    used = {
        node.attr
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "lc"
    }
    assert used <= set(lc.__all__) and "from levycore" not in source
    notebook = NotebookClient(
        jupytext.reads(source, "py:percent"), timeout=600, kernel_name="python3"
    ).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 4
    printed = "".join(output.get("text", "") for output in outputs)
    assert "Backtest of 0.5 in CSCO" in printed
    # The stand-in's days are related, and all have one shape.
    real, placebo = map(float, re.findall(r"(?:coefficient|out of step): (0\.\d+)", printed))
    assert 0.3 < placebo < real - 0.05
