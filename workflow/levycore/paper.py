"""The paper's published tables."""

import tomllib
from pathlib import Path
from typing import Any

PAPER = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


def printed(table: str) -> list[dict[str, Any]]:
    return [dict(zip(PAPER[table]["columns"], row)) for row in PAPER[table]["rows"]]


def printed_by_symbol(table: str) -> dict[tuple[str, int], dict[str, Any]]:
    return {(row["symbol"], row["bar_minutes"]): row for row in printed(table)}


def size_ratio(minutes: int, other: int) -> float:
    """The longer of two bar sizes over the shorter."""
    return max(minutes / other, other / minutes)


def nearest_printed_size(minutes: int) -> int:
    """The one of the paper's two bar sizes that is nearer in ratio."""
    return min(PAPER["bar_minutes"], key=lambda size: size_ratio(size, minutes))
