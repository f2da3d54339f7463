"""The study's settings, from a config: every value checked, alone and with the others."""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from levycore.clocks import NO_CLOCK, VOLUME
from levycore.market.find.names import slug
from levycore.market.options import (
    DAILY,
    LONGEST_HORIZON,
    CleanOptions,
    ReadOptions,
    Selection,
    check_market,
)
from levycore.settings import QUOTE_SYMBOLS, Settings, SettingsError, checked, rules_of
from levycore.study import demo
from levycore.study.options import (
    ForecastOptions,
    ModelOptions,
    OwnOptions,
    PortfolioOptions,
    SimulationOptions,
    SourceOptions,
)

GROUPS = (
    Selection,
    CleanOptions,
    SourceOptions,
    ReadOptions,
    ModelOptions,
    ForecastOptions,
    PortfolioOptions,
    SimulationOptions,
    OwnOptions,
)
RULES = rules_of(*GROUPS)


def _check_names(settings: Settings) -> None:
    from levycore.model.catalogue import Family, JumpLaw, LevyCopula, Margin
    from levycore.model.margins.shifted import Shifted

    kinds: dict[str, type[Family]] = {
        "copula": LevyCopula,
        "candidate_copulas": LevyCopula,
        "jumps": JumpLaw,
        "candidate_jumps": JumpLaw,
        "increments_margin": Margin,
    }
    for key, kind in kinds.items():
        names = settings[key] if isinstance(settings[key], list) else [settings[key]]
        for name in names:
            try:
                family = kind.named(name)
            except ValueError as error:
                raise SettingsError(f"`{key}`: {error}.") from error
            if issubclass(family, Shifted):
                raise SettingsError(
                    f"`{key}`: the study fits plain families, such as exponential, and not {name}. "
                    "That law comes from `threshold=` in the library's fit_jumps."
                )
            example = next(iter(family.examples()), None)
            if isinstance(example, Margin) and example.cumulant(2) == float("inf"):
                raise SettingsError(
                    f"`{key}`: {name} has no variance to fit. Use tempered_stable_process."
                )
            if not isinstance(example, LevyCopula):
                continue
            if family.built_from_parts() or not example.has_density:
                raise SettingsError(
                    f"`{key}`: the study fits plain families that have a density, such as "
                    f"clayton, and not {name}."
                )


def _file_names_ignore_case() -> bool:
    """Whether file names ignore case here, as on most Macs.

    If the folder's name has no letters to tell by, they are taken to.
    """
    folder = Path.cwd()
    return Path(str(folder).swapcase()).exists()


def _usable_weights(weights: Collection[float]) -> bool:
    return any(weights) and all(map(math.isfinite, weights))


def _for_the_demo(settings: Settings) -> Settings:
    """The settings, with the demo's in place of the defaults."""
    defaults = checked({}, RULES, "")
    for key, wanted in demo.SETTINGS.items():
        if settings[key] not in (defaults[key], wanted):
            raise SettingsError(
                f"`demo` and `{key}` are both set, and the demo has its own data, symbols, bar "
                f"size and clock. Leave `{key}` as it was, or run the demo in another folder."
            )
    return {**settings, **demo.SETTINGS}


def _check_together(settings: Settings) -> None:
    has_its_own_days = settings["data"] or settings["demo"]
    if not has_its_own_days and bool(settings["start"]) != bool(settings["end"]):
        raise SettingsError(
            "without `data`, set both `start` and `end`, or neither for the paper's window."
        )
    if settings["download"] and settings["data"]:
        raise SettingsError("`download` and `data` are both set. Choose one source.")
    if settings["clock"] == NO_CLOCK:
        raise SettingsError(
            "the study needs a clock, since the paper's model is fitted to it: set `clock` to "
            "trades or volume. For forecasts from prices alone, use the library's read_bars."
        )
    if settings["clock"] == VOLUME and not (has_its_own_days or settings["download"]):
        raise SettingsError(
            "clock=volume needs `data` or `download`, since the stand-in has numbers of trades "
            "alone."
        )
    if settings["series_cut"] and settings["simulation"] != "series":
        raise SettingsError("`series_cut` has no effect unless `simulation` is series.")
    if not _usable_weights(settings["forecast_weights"]):
        raise SettingsError(
            "`forecast_weights` must be two finite numbers that are not both 0, such as [0.5, 0.5]."
        )
    if settings["horizon"] * max(settings["bar_minutes"]) > LONGEST_HORIZON * DAILY:
        raise SettingsError(
            f"`horizon` counts bars, and {settings['horizon']} of them are over the "
            f"{LONGEST_HORIZON} trading days that can be forecast. For ten days of daily bars, "
            "set horizon=10."
        )
    if portfolio := settings["portfolio"]:
        if strangers := [symbol for symbol in portfolio if symbol not in settings["symbols"]]:
            raise SettingsError(
                f"`portfolio` has {strangers[0]}, which is not in `symbols`. {QUOTE_SYMBOLS}"
            )
        if not _usable_weights(portfolio.values()):
            raise SettingsError("`portfolio` must have finite weights that are not all 0.")
    seen: dict[str, str] = {}
    ignore_case = _file_names_ignore_case()
    for symbol in settings["symbols"]:
        name = slug(symbol).lower() if ignore_case else slug(symbol)
        other = seen.setdefault(name, symbol)
        if other != symbol:
            raise SettingsError(
                f"`symbols`: {other} and {symbol} would share the file name {slug(symbol)}. "
                "Rename one."
            )
        if "_vs_" in slug(symbol):
            raise SettingsError(
                f"`symbols`: _vs_ joins a pair in file names, so {symbol} cannot contain it. "
                "Rename it."
            )
    for pair in settings["pairs"] or []:
        if not set(pair) <= set(settings["symbols"]):
            raise SettingsError(f"`pairs` has {pair}, and both must be in `symbols`.")


def _literal(text: str, rule: Mapping[str, Any]) -> bool:
    """Whether a setting's text stands for itself: no number, quoted text or list in brackets."""
    kinds = () if "enum" in rule else rule.get("type", ())
    if "array" in kinds:
        return "string" in rule["items"]["type"] and not text.startswith(("[", '"', "'"))
    return "string" in kinds and not text.lstrip().startswith(('"', "'"))


def as_written(
    config: Mapping[str, Any], arguments: Sequence[str], files: Sequence[Any]
) -> dict[str, Any]:
    """The config with the user's own text put back.

    Snakemake and YAML make 202425 of 2024_25.
    """
    from snakemake.cli import parse_config

    restored = dict(config)
    for path in files:
        with suppress(OSError, yaml.YAMLError, AttributeError):
            written = yaml.load(Path(path).read_text(encoding="utf-8"), yaml.BaseLoader)
            for key, text in written.items():
                is_text = isinstance(text, str) and "string" in RULES.get(key, {}).get("type", ())
                read_as_number = isinstance(config.get(key), int | float)
                if is_text and read_as_number and yaml.safe_load(text) == config[key]:
                    restored[key] = text
    for argument in arguments:
        key, _, text = argument.partition("=")
        text = text.strip("'\"")
        # As a module, the study may have been given another value than the command line's.
        if _literal(text, RULES.get(key, {})) and parse_config([argument])[key] == config.get(key):
            restored[key] = text
    return restored


def load_settings(config: Mapping[str, Any]) -> Settings:
    own = checked({"own_keys": config.get("own_keys")}, RULES, "")["own_keys"] or ()
    ours = {key: value for key, value in config.items() if key in RULES or key not in own}
    settings = checked(ours, RULES, ". If it is for rules of your own, list it in `own_keys`.")
    if settings["demo"]:
        settings = _for_the_demo(settings)
    check_market(settings)
    _check_names(settings)
    _check_together(settings)
    return settings
