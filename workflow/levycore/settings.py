"""The declaration of settings, and the checking of their values.

Each is written once, as a field of a dataclass: its schema, config.yaml and the docs follow from
that.
"""

import difflib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import field, fields
from datetime import date, datetime
from numbers import Integral
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Any, TypeVar, get_args, get_origin

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Settings = dict[str, Any]
# A setting's JSON schema.
Rule = dict[str, Any]
Options = TypeVar("Options", bound="DataclassInstance")

JSON_TYPES = {str: "string", int: "integer", float: "number", bool: "boolean", NoneType: "null"}
# Text that YAML may read as numbers.
CODES = ("data", "trade_events", "venues", "keep_conditions", "drop_conditions")
QUOTE_SYMBOLS = (
    'YAML reads ON as true and 7203 as a number, so put each symbol in quotes: ["ON", "7203"].'
)


class SettingsError(ValueError):
    """The error for a wrong setting. The message says which, and what it may be."""


def setting(default: Any, description: str, **limits: Any) -> Any:
    """A dataclass field that declares a setting.

    The description is also the remedy that a bad value gets. `limits` are keywords of JSON Schema.
    """
    return field(default=default, metadata={"description": description, **limits})


def _rule(kind: Any, limits: Mapping[str, Any]) -> Rule:
    if get_origin(kind) is UnionType:
        rule = _rule(get_args(kind)[0], limits)
        rule["type"] = [*rule["type"], "null"]
        if "enum" in rule:
            rule["enum"] = [*rule["enum"], None]
        return rule
    if get_origin(kind) is Mapping:
        return {"type": ["object"], **limits, "additionalProperties": _rule(get_args(kind)[1], {})}
    if get_origin(kind):
        items = _rule(get_args(kind)[0], limits.get("items", {}))
        return {"type": ["array"], "minItems": 1, **limits, "items": items}
    return {"type": [JSON_TYPES[kind]], **limits}


def rules_of(*groups: type[Any]) -> dict[str, Rule]:
    rules = {}
    for item in (item for group in groups for item in fields(group)):
        default = list(item.default) if isinstance(item.default, tuple) else item.default
        rules[item.name] = _rule(item.type, item.metadata) | {"default": default}
    return rules


def _as_list(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return list(value) if isinstance(value, list | tuple) else [value]


def _as_mapping(text: str) -> dict[str, str] | str:
    """Text such as A:1,B:2 as a dict.

    Any other text stays as it is, to be refused. So does one that gives a name twice.
    """
    named = {}
    for item in text.split(","):
        name, colon, number = item.rpartition(":")
        if not colon or name.strip() in named:
            return text
        named[name.strip()] = number
    return named


def _convert(value: Any, rule: Mapping[str, Any]) -> Any:
    """A value converted to the type that its schema asks for.

    `--config` gives text, or a number, where a file would give a list, a number or nothing.
    """
    kinds = rule["type"]
    if isinstance(value, date):
        return (value.date() if isinstance(value, datetime) else value).isoformat()
    if isinstance(value, Integral) and not isinstance(value, bool):
        value = int(value)
    if value in ("null", "") and rule.get("default", "") is None:
        return None
    if "array" in kinds and value is not None:
        return [_convert(item, rule["items"]) for item in _as_list(value)]
    if "object" in kinds and isinstance(value, str):
        value = _as_mapping(value)
    if "object" in kinds and isinstance(value, Mapping):
        item_rule = rule["additionalProperties"]
        return {str(name): _convert(item, item_rule) for name, item in value.items()}
    if isinstance(value, str | float) and ("integer" in kinds or "number" in kinds):
        with suppress(ValueError, OverflowError):
            number = float(value)
            return int(number) if number == int(number) else number
    if isinstance(value, str) and "boolean" in kinds:
        return {"true": True, "false": False}.get(value.lower(), value)
    return value


def checked(config: Mapping[str, Any], rules: Mapping[str, Rule], for_other_keys: str) -> Settings:
    """Every setting, validated, with defaults filled in.

    `for_other_keys` is the remedy for a key that is no setting.
    """
    from jsonschema import Draft202012Validator

    settings = {key: rule["default"] for key, rule in rules.items()}
    for key, given in config.items():
        if key not in rules:
            close = difflib.get_close_matches(str(key).lower(), rules, n=1)
            guess = f" Did you mean `{close[0]}`?" if close else ""
            raise SettingsError(f"`{key}` is not a setting{for_other_keys}{guess}")
        value = _convert(given, rules[key])
        if key in CODES and isinstance(value, list):
            value = [_as_text(code) for code in value]
        elif key in CODES:
            value = _as_text(value)
        if error := next(Draft202012Validator(rules[key]).iter_errors(value), None):
            unquoted = key in ("symbols", "pairs") and error.validator == "type"
            remedy = QUOTE_SYMBOLS if unquoted else rules[key]["description"]
            raise SettingsError(f"`{key}` cannot be {value!r}. {remedy}")
        settings[key] = value
    return settings


def _as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def options_from(settings: Settings, kind: type[Options]) -> Options:
    """An instance of a dataclass, with each field from the setting of the same name."""
    return kind(**{field.name: settings[field.name] for field in fields(kind)})
