"""The versions of a saved fit, and what the older ones lack."""

import math
from typing import Any

from levycore.compat.modules import RENAMED

FORMAT = "levycore-fit"
FORMAT_VERSION = 5


def _version_of(saved: Any) -> int:
    """The format version of a saved fit. Raises ValueError unless this release can read it."""
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise ValueError("this is not a fit saved by levycore")
    version = saved["version"]
    if version not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"it has format version {version}, and this levycore reads up to {FORMAT_VERSION}: "
            "upgrade levycore"
        )
    return version


def _fields_added_since(version: int, method: str) -> dict[str, Any]:
    """The fields of `Fit` that a file or a pickle of this version lacks, with their values."""
    added: dict[str, Any] = {}
    if version < 2:
        added["names"] = ()
        added["_bounds"] = _bounds_of_version_1(method)
        added["_products"] = {}
    if version < 3:
        added["_ties"] = None
        added["_root"] = None
    return added


def _bounds_of_version_1(method: str) -> dict[str, tuple[float, float]]:
    if method != "increments":
        return {}
    return {"correlation": (-1.0, 1.0), "drift1": (0.0, math.inf), "drift2": (0.0, math.inf)}


def fields_not_saved(saved: Any) -> dict[str, Any]:
    """The fields of `Fit` that this file lacks, with their values."""
    added = _fields_added_since(_version_of(saved), saved["method"])
    # A file has the checks only if they were made when it was written.
    if "adequacy" not in saved:
        added["_adequacy"] = ()
    return added


def fit_state(state: dict[str, Any]) -> dict[str, Any]:
    """The state of a pickled `Fit`, with the fields that its version lacks.

    A pickle has no version, but only those of version 1 lack the names.
    """
    if "names" in state:
        return state
    return _fields_added_since(1, state["method"]) | state


def class_name(saved: dict[str, Any]) -> str:
    """Today's name for the class of a saved object. A user's class keeps its name."""
    name: str = saved["$class"]
    if "$module" in saved:
        return name
    return RENAMED.get(name, name)
