"""The report's page: one HTML file that needs no network and runs no script."""

import base64
from collections.abc import Iterable
from html import escape
from pathlib import Path

STYLE = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")


def image(path: str | Path, caption: str) -> str:
    content = base64.b64encode(Path(path).read_bytes()).decode()
    picture = f'<img src="data:image/png;base64,{content}" alt="{escape(caption)}">'
    return f"<figure>{picture}<figcaption>{escape(caption)}</figcaption></figure>"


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
