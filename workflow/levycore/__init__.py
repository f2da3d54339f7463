"""Lévy copulas and time-changed Brownian motion: simulate, fit and check.

The names in this namespace are the public interface. They load on first use, so that a small
job pays only for the modules that it needs.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from levycore.compat.modules import MovedModules

if TYPE_CHECKING:
    from levycore._api import *  # noqa: F403
    from levycore._api import __version__ as __version__
else:
    # A type checker that saw this function would take any misspelt name for granted.
    def __getattr__(name: str) -> Any:
        if name.startswith("_") and name not in ("__all__", "__version__"):
            raise AttributeError(f"module 'levycore' has no attribute {name!r}")
        return getattr(import_module("levycore._api"), name)


def __dir__() -> list[str]:
    return list(import_module("levycore._api").__all__)


sys.meta_path.append(MovedModules())
