"""The packages that only some functions need."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

PACKAGES = {
    "data": ("pandas", "pyarrow", "exchange_calendars", "jsonschema", "yaml"),
    "forecast": ("pandas", "arch"),
    "plot": ("matplotlib",),
}


def require_extra(extra: str, what: str) -> None:
    if missing := [name for name in PACKAGES[extra] if find_spec(name) is None]:
        raise ImportError(
            f"{what} needs {', '.join(missing)}. Install levycore with its `{extra}` extra: "
            f'in a checkout, pip install ".[{extra}]"'
        )


def plots() -> ModuleType:
    """The module that draws, imported on demand.

    It is named as text, so that no fit's hash of its code takes it in.
    """
    require_extra("plot", "plot")
    return import_module("levycore.draw.plots")
