"""Run a tutorial as the notebook that it is, and put what it prints and draws into its page.

A block of text right after a cell is that cell's output. The page's pictures are the notebook's
figures, in order.
"""

import base64
import io
import re
from pathlib import Path
from tempfile import TemporaryDirectory

import jupytext
from nbclient import NotebookClient
from PIL import Image

from support.workflow import ROOT

PAGES = sorted((ROOT / "docs/tutorials").glob("*.md"))
# The tutorial that needs a file which the project may not pass on, and that file.
REAL_INPUTS = {"losses.md": "danish-fire.csv"}
CELL = re.compile(r"(```python\n.*?```\n)(\n```text\n.*?```\n)?", re.DOTALL)
PICTURE = re.compile(r"!\[[^\]]*\]\(([^)]*)\)")
COLOURS = 64


def run(page, real_data=None):
    """The page with its outputs renewed, and each picture as PNG by its name."""
    with TemporaryDirectory() as folder:
        if real_data and page.name in REAL_INPUTS:
            name = REAL_INPUTS[page.name]
            (Path(folder) / name).symlink_to(Path(real_data).resolve() / name)
        client = NotebookClient(jupytext.read(page), timeout=600)
        cells = [cell for cell in client.execute(cwd=folder).cells if cell.cell_type == "code"]
    outputs = [output for cell in cells for output in cell.outputs]
    errors = "".join(output.text for output in outputs if output.get("name") == "stderr")
    warned = [line for line in errors.splitlines() if not line.startswith("Progress: ")]
    assert not warned, f"{page.name} warns: {warned}"

    def with_its_output(found):
        printed = "".join(out.text for out in cells.pop(0).outputs if out.get("name") == "stdout")
        lines = "".join(f"{line.rstrip()}\n" for line in printed.splitlines())
        return f"{found[1]}\n```text\n{lines}```\n" if lines else found[1]

    text = CELL.sub(with_its_output, page.read_text())
    figures = [out.data["image/png"] for out in outputs if "image/png" in out.get("data", {})]
    named = zip(PICTURE.findall(text), figures, strict=True)
    return text, {name: _with_few_colours(figure) for name, figure in named}


def _with_few_colours(encoded):
    """A palette makes a plot's file about a third of the size."""
    image = Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGB")
    smaller = io.BytesIO()
    image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(smaller, "png", optimize=True)
    return smaller.getvalue()


def rewrite(real_data):
    for page in PAGES:
        if page.name in REAL_INPUTS and not real_data:
            print(f"{page.name} is left as it is: set LEVYCORE_TEST_DATA to renew it.")
            continue
        text, pictures = run(page, real_data)
        page.write_text(text)
        for name, content in pictures.items():
            (page.parent / name).write_bytes(content)
