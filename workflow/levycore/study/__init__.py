"""What the rules of the workflow call. Only `study_root` is public."""

from pathlib import Path


def study_root() -> Path:
    """The folder of the Snakefile: inside an installed wheel, or at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "_study" if (package / "_study").is_dir() else package.parents[1]
