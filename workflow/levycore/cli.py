"""The `levycore` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from levycore.study import study_root

COPIED = {
    "one_pair.py": "workflow/notebooks/one_pair.py",
    "config.yaml": "config.yaml",
    "profiles/default/config.yaml": "profiles/default/config.yaml",
    "profiles/slurm/config.yaml": "workflow/profiles/slurm/config.yaml",
}
SNAKEFILE = """\
from levycore.study import study_root


include: study_root() / "Snakefile"


rule study:
    input:
        rules.all.input,
"""


def init(folder: Path) -> str:
    root = study_root()
    files = {}
    for name, source in COPIED.items():
        files[folder / name] = (root / source).read_text(encoding="utf-8")
    files[folder / "Snakefile"] = SNAKEFILE
    # The user's own rules have no hash of their code, and need all of Snakemake's triggers.
    profile = folder / "profiles/default/config.yaml"
    files[profile] = files[profile].partition("# Without `code`")[0]
    if taken := [str(path) for path in files if os.path.lexists(path)]:
        raise FileExistsError(
            f"{' and '.join(taken)} would be overwritten, so nothing was written. Choose another "
            "folder."
        )
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    message = f"Wrote a study to {folder}. Edit config.yaml there, then run: snakemake --cores all"
    message += "\nTo try it on real data first: snakemake --cores all --config demo=true"
    if not find_spec("snakemake"):
        message += "\nSnakemake is missing: install levycore with its `study` extra first."
    return message


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="levycore", description="Set up the Lévy copula study.")
    commands = parser.add_subparsers(required=True)
    command = commands.add_parser("init", help="write a new study into a folder")
    command.add_argument("folder", type=Path)
    try:
        print(init(parser.parse_args(arguments).folder))
    except OSError as error:
        sys.exit(f"levycore: {error}")
