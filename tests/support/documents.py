import html
import os
import re
import shutil
import subprocess

import pytest

from levycore.present.report.page import TEMPLATES


def require_program(name, package):
    if not shutil.which(name):
        assert not os.environ.get("CI"), f"CI must install {package}"
        pytest.skip(f"{name} is not installed ({package} has it)")


def pdf_text(path):
    require_program("pdftotext", "Debian's poppler-utils")
    return subprocess.run(
        ["pdftotext", "-layout", path, "-"], capture_output=True, text=True, check=True
    ).stdout


def typeset(tables, folder):
    """Compile LaTeX fragments in a plain article, check that they fit its page, and return the
    text.
    """
    require_program("pdflatex", "Debian's texlive-latex-recommended")
    body = "\\clearpage\n".join(tables)
    (folder / "all.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    log = subprocess.run(
        ["pdflatex", "-halt-on-error", "all.tex"],
        cwd=folder,
        capture_output=True,
        stdin=subprocess.DEVNULL,
    )
    said = log.stdout.decode(errors="replace")
    assert log.returncode == 0 and "Overfull" not in said and "too large" not in said, said[-3000:]
    return pdf_text(folder / "all.pdf")


def page_of(table):
    """A page of the report's kind, with one table."""
    source = "{% extends 'page.html' %}{% from 'parts.html' import grid %}"
    source += "{% block body %}{{ grid(table, id) }}{% endblock %}"
    return TEMPLATES.from_string(source).render(
        table=table, id=f"table-{table.look.name}", title=""
    )


def slips_in(page):
    """Names from the code, signed zeros and counts of one, in the report above its list of
    settings.
    """
    body = page.partition("<body>")[2].partition("The settings of this run")[0]
    text = html.unescape(re.sub(r"<[^>]*>", " ", body))
    names = (
        r"\b(?:theta|lambda|mu|sigma|variance|m)\d\b|\bdelta\b"
        r"|\b[a-z]+\d?_(?:paper|se|increments)\b"
    )
    return re.findall(rf"{names}|−0\.0+%?(?!\d)|\b1 of 1 [a-z]+s\b", text)


def sentences_in(finding):
    return len(re.findall(r"[.?!](?: |$)", " ".join(finding)))
