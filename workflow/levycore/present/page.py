"""The report's page: one HTML file that needs no network and runs no script."""

import base64
from collections.abc import Iterable
from html import escape
from pathlib import Path

STYLE = """
body { font: 16px/1.55 system-ui, sans-serif; color: #1c1c1c; background: #fff; max-width: 58rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.7rem; margin-bottom: .6rem; } h2 { margin-top: 2.4rem; border-bottom: 1px solid #ddd; }
.origin { padding: .7rem 1rem; background: #eaf3f9; border-left: 5px solid #0072B2; overflow-wrap: anywhere; }
.origin.synthetic { background: #fff3d6; border-color: #E69F00; font-weight: 600; }
li { margin: .35rem 0; } .scroll { overflow-x: auto; }
table { border-collapse: collapse; font-size: .84rem; border-top: 2px solid #333; border-bottom: 2px solid #333; font-variant-numeric: tabular-nums; }
th { border-bottom: 1px solid #333; } th, td { padding: .2rem .5rem; vertical-align: top; }
.text { text-align: left; } .number { text-align: right; white-space: nowrap; }
td small { display: block; color: #555; } tr.flagged { background: #fde8dc; }
.caption { font-weight: 600; margin: 1.4rem 0 .4rem; } .note, figcaption { font-size: .84rem; color: #444; margin: .4rem 0; }
figure { margin: 1.2rem 0; } img { width: 100%; max-width: 46rem; }
details { margin: .6rem 0; } summary { cursor: pointer; color: #005a8e; }
"""


def image(path: str | Path, caption: str) -> str:
    content = base64.b64encode(Path(path).read_bytes()).decode()
    return f'<figure><img src="data:image/png;base64,{content}" alt="{escape(caption)}"><figcaption>{escape(caption)}</figcaption></figure>'


def folded(summary: str, *parts: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{''.join(parts)}</details>"


def bullet_list(items: Iterable[tuple[str, str]]) -> str:
    return f"<ul>{''.join(f'<li><strong>{escape(lead)}</strong> {escape(text)}</li>' for lead, text in items)}</ul>"


def banner(text: str, synthetic: bool) -> str:
    return f'<p class="origin{" synthetic" * synthetic}">{escape(text)}</p>'


def notebook_page(notebook_path: str, title: str) -> str:
    """Run a jupytext notebook in the working directory, and keep its prose and outputs."""
    import jupytext
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager
    from markdown_it import MarkdownIt
    from nbclient import NotebookClient

    notebook = jupytext.read(notebook_path)
    # With no kernel folders to search, the kernel is this interpreter and not one that the user installed.
    kernels = KernelSpecManager(kernel_dirs=[])
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=kernels)
    quiet = ["--HistoryManager.enabled=False", "--log-level=ERROR"]
    NotebookClient(notebook, km=manager, timeout=None, startup_timeout=300, extra_arguments=quiet).execute(
        cleanup_kc=True
    )
    body = [
        MarkdownIt().render(cell.source)
        if cell.cell_type == "markdown"
        else "".join(output.get("data", {}).get("text/html", "") for output in cell.outputs)
        for cell in notebook.cells
    ]
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f"<title>{escape(title)}</title><style>{STYLE}</style></head><body>{''.join(body)}</body></html>\n"
    )
