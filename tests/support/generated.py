"""The parts of the docs that are written from the code.

`make docs` rewrites them, and a test holds them to it.
"""

import inspect
import json
import re
import textwrap
from contextlib import chdir, redirect_stdout
from types import FunctionType

import levycore as lc
from levycore.present.tables.catalogue import ALL_TABLES
from levycore.settings import rules_of
from levycore.study.settings import GROUPS
from support import nearest_clayton
from support.workflow import ROOT

TABLES_HEAD = "| Table | Further columns |\n|---|---|\n"


def results_readme():
    prose = (ROOT / "results/README.md").read_text().partition(TABLES_HEAD)[0]
    return (
        prose
        + TABLES_HEAD
        + "".join(f"| `{name}` | {spec.about} |\n" for name, spec in ALL_TABLES.items())
    )


def _settings():
    """Each group's heading, with its settings as (key, default, description)."""
    seen = set()
    for group in GROUPS:
        rules = {key: rule for key, rule in rules_of(group).items() if key not in seen}
        seen |= set(rules)
        yield (
            group.__doc__,
            [(key, _as_yaml(rule["default"]), rule["description"]) for key, rule in rules.items()],
        )


def _as_yaml(value):
    return value if isinstance(value, str) else json.dumps(value)


def config():
    parts = [
        "# Every setting, with its default. Any of them can also be given as: snakemake --config "
        "key=value"
    ]
    for heading, settings in _settings():
        parts += [
            f"# --- {heading} ---",
            *(f"# {description}\n{key}: {value}" for key, value, description in settings),
        ]
    return "\n\n".join(parts) + "\n"


def conda():
    """Snakemake copies this file before it builds the environment, so it can name no other file."""
    pins = "".join(
        f'      - "{pin}"\n' for pin in (ROOT / "envs/study.txt").read_text().splitlines()
    )
    head = "# The pins of study.txt, for --sdm conda. `make docs` rewrites this file.\n"
    return (
        f"{head}name: levycore\nchannels:\n  - conda-forge\ndependencies:\n  - python=3.11\n  - "
        f"pip\n  - pip:\n{pins}"
    )


def settings_page():
    prose = (ROOT / "docs/settings.md").read_text().partition("\n## ")[0]
    for heading, settings in _settings():
        title, _, rest = heading.partition(": ")
        rows = "".join(
            f"| `{key}` | `{value}` | {description} |\n" for key, value, description in settings
        )
        prose += f"\n## {title}\n\n" + (f"Here {rest}.\n\n" if rest else "")
        prose += f"| Key | Default | Meaning |\n|---|---|---|\n{rows}"
    return prose


def _signature(name, function):
    """With defaults and without annotations, as a call is written."""
    words = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.name in ("self", "cls") or parameter.name.startswith("_"):
            continue
        if parameter.kind is parameter.KEYWORD_ONLY and not any(
            word.startswith("*") for word in words
        ):
            words.append("*")
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        default = getattr(parameter.default, "__name__", repr(parameter.default))
        words.append(
            stars + parameter.name + ("" if parameter.default is parameter.empty else f"={default}")
        )
    return f"`{name}({', '.join(words)})`"


def _entries(body):
    """Those of a docstring's section, each on one line."""
    return [" ".join(entry.split()) for entry in re.split(r"\n(?=\S)", body)]


def _prose(block):
    """A paragraph, and the indented formulas that follow it."""
    paragraph, _, formulas = block.partition("\n\n")
    text = " ".join(paragraph.split())
    if not formulas:
        return text
    return f"{text}\n\n```text\n{textwrap.dedent(formulas)}\n```"


def _markdown(docstring):
    parts = []
    for block in re.split(r"\n\n(?=\S)", docstring):
        title, _, body = block.partition("\n")
        body = textwrap.dedent(body)
        if title == "Example:":
            parts.append(f"```pycon\n{body}\n```")
        elif title in ("Args:", "Attributes:", "Raises:"):
            entries = (entry.split(": ", 1) for entry in _entries(body))
            items = "\n".join(f"- `{key}`: {text}" for key, text in entries)
            parts.append(f"{title.replace('Args', 'Arguments')}\n\n{items}")
        elif title == "References:":
            items = "\n".join(f"- {work}" for work in _entries(body))
            parts.append(f"{title}\n\n{items}")
        else:
            parts.append(_prose(block))
    return "\n\n".join(parts)


def members(cls):
    """A class's documented methods and properties, less those that it has from another public
    class.
    """
    public = [getattr(lc, name) for name in lc.__all__]
    others = [base for base in cls.__mro__[1:] if base in public]
    found = {}
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("levycore.") and not any(
            issubclass(other, base) for other in others
        ):
            for name, member in vars(base).items():
                shown = (not name.startswith("_") or name == "__call__") and not any(
                    hasattr(o, name) for o in others
                )
                if (
                    shown
                    and isinstance(member, FunctionType | property | classmethod)
                    and member.__doc__
                ):
                    found[name] = getattr(base, name)
    return found


def reference():
    parts = [
        "# Reference",
        "Every public name, from its docstring. The examples use `import levycore as lc` and "
        "`import numpy as np`. Those that read bars use the synthetic stand-in that `make` "
        "writes. `make docs` rewrites this page.",
    ]
    names = sorted(lc.__all__, key=str.lower)
    kinds = {name: "class" if inspect.isclass(getattr(lc, name)) else "function" for name in names}
    parts.append(", ".join(f"[{name}](#{name.lower()}-{kinds[name]})" for name in names))
    for name in names:
        thing = getattr(lc, name)
        parts.append(f"## {name} ({kinds[name]})")
        if "Args:" in thing.__doc__:
            parts.append(_signature(name, thing))
        parts.append(_markdown(inspect.cleandoc(thing.__doc__)))
        for key, member in members(thing).items() if inspect.isclass(thing) else ():
            title = (
                f"`{name}.{key}`"
                if isinstance(member, property)
                else _signature(f"{name}.{key}", member)
            )
            parts.append(f"**{title}** {_markdown(inspect.cleandoc(member.__doc__))}")
    return "\n\n".join(parts) + "\n"


def method_page():
    before, head, rest = (ROOT / "docs/method.md").read_text().partition(nearest_clayton.HEAD)
    assert head, "docs/method.md has lost the table of the nearest Clayton copulas"
    return before + nearest_clayton.table() + rest[rest.index("\n\n") + 1 :]


def draw_pictures():
    """The page's own examples save its picture beside it."""
    names = {}
    with chdir(ROOT / "docs"), redirect_stdout(None):
        for block in examples_of("docs/prices.md"):
            exec(block, names)


def examples_of(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


PAGES = {
    "docs/method.md": method_page,
    "results/README.md": results_readme,
    "docs/reference.md": reference,
    "config.yaml": config,
    "envs/conda.yaml": conda,
    "docs/settings.md": settings_page,
}

if __name__ == "__main__":
    for name, content in PAGES.items():
        (ROOT / name).write_text(content())
    draw_pictures()
