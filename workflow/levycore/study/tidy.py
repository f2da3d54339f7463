"""Moving aside what an earlier study made and this one does not: results/ holds one study."""

import re
import shutil
from collections.abc import Collection
from datetime import datetime
from pathlib import Path

from levycore.study.plan import FIGURE_KINDS, FIT_KINDS, FORECAST_KINDS
from levycore.study.running.record import ASIDE

# The names that depend on the settings. A file with any other name is the user's, or is made by
# every study.
_PAIR = r"[\w.-]+_vs_[\w.-]+"
MADE_BY_A_STUDY = re.compile(
    "|".join(
        [
            rf"figures/pairs/{_PAIR}/\d+min_"
            rf"({'|'.join(FIGURE_KINDS + FORECAST_KINDS)}|check)\.(pdf|png)",
            r"figures/(dependence|tree)_\d+min\.(pdf|png)",
            r"fits/all_\d+min_joint\.json",
            rf"fits/{_PAIR}_\d+min_({'|'.join(FIT_KINDS)})\.json",
            rf"forecasts/({_PAIR}|portfolio)_\d+min\.csv",
            rf"figures/portfolio/\d+min_({'|'.join(FORECAST_KINDS)})\.(pdf|png)",
            r"stand_in/[\w.-]+_\d+min\.csv",
            r"work/(series\.json|(download|demo)/[\w.-]+\.csv|[a-z]+/([\w.-]+/)?[\w.-]+\.(npz|json|zip|pickle))",
        ]
    )
)


def move_aside(
    results: Path,
    expected: Collection[str],
    inputs: Collection[str],
    of_other_rules: Collection[str],
) -> tuple[int, Path]:
    """Move an earlier study's files aside, and return how many were moved, and where.

    `expected` are relative to `results`; the user's `inputs` stay, as does what matches a regular
    expression in `of_other_rules`.
    """
    aside = results.parent / ASIDE / f"{datetime.now():%Y-%m-%d_%H%M%S}"
    kept = {Path(path).resolve() for path in inputs}
    moved = 0
    for path in sorted(results.rglob("*")):
        name = path.relative_to(results).as_posix()
        left_over = name not in expected and MADE_BY_A_STUDY.fullmatch(name)
        if not left_over or path.resolve() in kept or path.is_dir():
            continue
        if any(re.match(pattern, path.as_posix()) for pattern in of_other_rules):
            continue
        (aside / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(path, aside / name)
        moved += 1
        # A job of this study may be about to write into a folder that is empty now.
        folder = name.rpartition("/")[0] + "/"
        is_empty = not any(path.parent.iterdir())
        if is_empty and not any(other.startswith(folder) for other in expected):
            path.parent.rmdir()
    return moved, aside
