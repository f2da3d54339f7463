"""Sphinx's settings, for `make site`. The sources are the Markdown pages of the repository."""

import re
import shutil
from importlib.metadata import version as installed_version
from pathlib import Path

from docutils.nodes import SkipNode
from docutils.utils.math.latex2mathml import tex2mathml

project = "levycore"
release = installed_version("levycore")
html_title = f"levycore {release}"
html_theme = "furo"
html_show_copyright = False
html_copy_source = False
html_static_path = ["static"]
html_css_files = ["math.css"]
html_math_renderer = "mathml"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/**", "results/README.md"]
exclude_patterns = [".*", "site", "tests", "workflow", "docs/templates"]

# These make MyST read the pages as GitHub does.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4

templates_path = [str(Path(__file__).with_name("templates"))]
default_role = "literal"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"


def add_the_menu(app, page, source):
    """Make the site's menu from the README's lists of pages, so that there is one list to keep."""
    if page != root_doc:
        return
    _, _, manual = source[0].partition("\n## The manual\n")
    for caption, listed in re.findall(r"^### (.*)\n((?:(?!#).*\n)*)", manual, re.MULTILINE):
        pages = "\n".join(re.findall(r"^- \[.*?\]\((.*?)\)", listed, re.MULTILINE))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def with_plain_bars(text):
    """Escape the bars of an absolute value, which Sphinx would take for a substitution."""
    return text.replace("|", r"\|")


def mark_up_a_docstring(app, kind, name, thing, options, lines):
    """Keep the lines of an indented formula, and list the references.

    The docstrings are plain text, so that help() reads well.
    """
    blocks = []
    for block in re.split(r"\n\n(?=\S)", "\n".join(lines)):
        title = block.partition("\n")[0]
        if title == "References:":
            block = re.sub(r"\n {8}", " ", block).replace("\n    ", "\n    - ")
        elif re.match(r"[A-Z]\w+:\n    ", block):
            if title != "Example:":
                block = with_plain_bars(block)
        else:
            prose, gap, formula = block.partition("\n\n    ")
            block = with_plain_bars(prose)
            if formula:
                block += f"\n\n.. code-block:: text{gap}{formula}"
        blocks.append(block)
    lines[:] = "\n\n".join(blocks).split("\n")


def write_inline_math(writer, node):
    """As MathML, which a browser sets with no script and no network. Bad LaTeX stops the build."""
    writer.body.append(tex2mathml(node.astext(), as_block=False))
    raise SkipNode


def write_displayed_math(writer, node):
    mathml = tex2mathml(node.astext(), as_block=True)
    writer.body.append(f'<div class="math">{mathml}</div>')
    raise SkipNode


def add_the_front_page(app, error):
    if not error:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_html_math_renderer("mathml", (write_inline_math, None), (write_displayed_math, None))
    app.connect("source-read", add_the_menu)
    # Before napoleon, whose priority is 500.
    app.connect("autodoc-process-docstring", mark_up_a_docstring, priority=100)
    app.connect("build-finished", add_the_front_page)
