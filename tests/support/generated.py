"""The parts of the docs that are written from the code.

`make docs` rewrites them, and a test holds them to it.
"""

import json
import os

from levycore.present.tables.catalogue import ALL_TABLES
from levycore.settings import rules_of
from levycore.study.settings import GROUPS
from support import nearest_clayton, tutorials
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


def method_page():
    before, head, rest = (ROOT / "docs/method.md").read_text().partition(nearest_clayton.HEAD)
    assert head, "docs/method.md has lost the table of the nearest Clayton copulas"
    return before + nearest_clayton.table() + rest[rest.index("\n\n") + 1 :]


PAGES = {
    "docs/method.md": method_page,
    "results/README.md": results_readme,
    "config.yaml": config,
    "envs/conda.yaml": conda,
    "docs/settings.md": settings_page,
}

if __name__ == "__main__":
    for name, content in PAGES.items():
        (ROOT / name).write_text(content())
    tutorials.rewrite(os.environ.get("LEVYCORE_TEST_DATA"))
