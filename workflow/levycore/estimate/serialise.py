"""Models and numbers as strict JSON values, and back.

What JSON has no value for becomes an object with a tag:

    a dataclass          {"$class": "Clayton", "delta": 2.0}
    a user's dataclass   {"$class": "Frank", "$module": "its module", "theta": 2.0}
    infinity or NaN      {"$float": "inf"}
    a user's function    {"$function": "its name"}

Class and field names are part of the saved format: renaming one needs a new format version.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np

from levycore.compat.formats import class_name
from levycore.model.catalogue import Family
from levycore.model.family import concrete_subclasses, is_built_in
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.model.processes.subordinator import Subordinator
from levycore.model.processes.sums import Sum

Saved = TypeVar("Saved", bound=type)
CLASS_TAGS = ("$class", "$module")

# The classes that `decode` can rebuild, beside the families.
_REGISTERED: dict[str, type] = {
    "Subordinator": Subordinator,
    "Sum": Sum,
    "TimeChangedBrownian": TimeChangedBrownian,
}


def register(cls: Saved) -> Saved:
    """A class decorator that lets `decode` rebuild a dataclass. Its arrays come back as tuples."""
    _REGISTERED[cls.__name__] = cls
    return cls


def encode(value: Any) -> Any:
    """The value in JSON's types. Arrays and tuples become lists."""
    if is_dataclass(value):
        content = {item.name: encode(getattr(value, item.name)) for item in fields(value)}
        tags = {"$class": type(value).__name__}
        if not is_built_in(type(value)):
            tags["$module"] = type(value).__module__
        return tags | content
    if isinstance(value, np.ndarray | np.generic):
        return encode(value.tolist())
    if isinstance(value, Mapping):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [encode(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": repr(value)}
    if callable(value):
        return {"$function": _function_name(value)}
    return value


def decode(value: Any, functions: Sequence[Callable[..., Any]]) -> Any:
    """The inverse of `encode`, except that every list becomes a tuple.

    A file holds no code, so a function is looked up by its name in `functions`. A class
    there is taken for its name too.
    """
    if isinstance(value, list):
        return tuple(decode(item, functions) for item in value)
    if not isinstance(value, dict):
        return value
    if "$float" in value:
        return float(value["$float"])
    if "$function" in value:
        return _find_function(value, functions)
    content = {key: decode(item, functions) for key, item in value.items() if key not in CLASS_TAGS}
    if "$class" in value:
        cls = _find_class(value, functions)
        return cls(**content)
    return content


def _function_name(function: Callable[..., Any]) -> str:
    """A function's name, or that of its class for a callable object."""
    return getattr(function, "__name__", type(function).__name__)


def _find_function(
    saved: dict[str, str], functions: Sequence[Callable[..., Any]]
) -> Callable[..., Any]:
    matches = [function for function in functions if encode(function) == saved]
    if len(matches) != 1:
        name = saved["$function"]
        raise ValueError(f"the copula is your own: pass its function, as functions=[{name}]")
    return matches[0]


def _find_class(saved: dict[str, Any], chosen: Sequence[Callable[..., Any]]) -> type:
    """The class that a saved object names.

    A name without a module is levycore's, if levycore has such a class with these fields. A user's
    class is that of the saved module or, since classes move, the only one of its name.
    """
    name = class_name(saved)
    keys = saved.keys() - CLASS_TAGS
    known = [*_REGISTERED.values(), *concrete_subclasses(Family)]
    namesakes = [cls for cls in known if cls.__name__ == name]
    if "$module" in saved:
        namesakes = [cls for cls in namesakes if not is_built_in(cls)]
    if not namesakes:
        raise ValueError(f"the fit uses the family {name}: define or import that class first")

    suitable = [cls for cls in namesakes if keys <= {item.name for item in fields(cls)}]
    if not suitable:
        raise TypeError(f"no class {name} has the fields {', '.join(sorted(keys))}")
    for cls in suitable:
        if cls in chosen:
            return cls
    for cls in suitable:
        if is_built_in(cls):
            return cls

    # A class that was defined again, as in a notebook, takes the place of the earlier one.
    by_module = {cls.__module__: cls for cls in suitable}
    if saved.get("$module") in by_module:
        return by_module[saved["$module"]]
    if len(by_module) > 1:
        raise ValueError(
            f"{' and '.join(by_module)} each have a class {name}: pass the one that was fitted, as "
            f"functions=[{name}]"
        )
    return suitable[-1]
