"""What a run consists of: its pairs, their batches, and the files that it reads."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

from levycore.market.find.files import find_files
from levycore.market.find.names import Found, slug
from levycore.market.options import DAILY
from levycore.paper import PAPER
from levycore.settings import Settings
from levycore.study.labels import Label

Pair = tuple[str, str]

STAND_IN = "results/stand_in/{symbol}_{minutes}min.csv"
DOWNLOADED = "results/work/download/{symbol}.csv"
DEMO = "results/work/demo/{symbol}.csv"
# The files of each rule that takes the place of the user's data.
SOURCES = {"stand_in": STAND_IN, "download": DOWNLOADED, "demo_files": DEMO}
PATH_KINDS = ("brownian", "clock", "returns")
FIGURE_KINDS = (*PATH_KINDS, "copula")
ALL_PAIRS_UP_TO = 6
PAIRS_OF_A_LARGE_STUDY = 3
FORECAST_KINDS = ("band", "loss", "contributions")
OVERVIEW = ("findings", "data", "trades", "replication")
PORTFOLIO = "portfolio"
FIT_KINDS = ("paper", "increments")
JOINT = "joint"
SYMBOLS_A_BATCH = 10
FEWEST_PAIRS_A_BATCH = 2000
SYMBOLS_A_READING = 25
BYTES_A_READING = 2 * 10**8
# A shared file this small may be read by several jobs.
SMALL_FILE_BYTES = 10**6


def pair_slug(pair: Sequence[str]) -> str:
    return f"{slug(pair[0])}_vs_{slug(pair[1])}"


def figure_folder(held: str) -> str:
    return held if held == PORTFOLIO else f"pairs/{held}"


def held_name(label: Label) -> str:
    return PORTFOLIO if label.title else pair_slug(label.symbols)


def fit_file(symbols: Sequence[str], minutes: int, kind: str) -> str:
    return f"{'all' if kind == JOINT else pair_slug(symbols)}_{minutes}min_{kind}.json"


def _batches(pairs: list[Pair], symbol_count: int) -> dict[str, list[Pair]]:
    # The batches grow with the symbols, though the pairs grow with their square. An even number
    # fills two cores.
    count = min(symbol_count / SYMBOLS_A_BATCH, len(pairs) / FEWEST_PAIRS_A_BATCH)
    size = math.ceil(len(pairs) / max(1, 2 * round(count / 2)))
    starts = range(0, len(pairs), size)
    return {str(k): pairs[start : start + size] for k, start in enumerate(starts, 1)}


def _source(settings: Settings) -> str | None:
    """The rule that writes the input files, unless they are the user's."""
    if settings["data"]:
        return None
    if settings["demo"]:
        return "demo_files"
    return "download" if settings["download"] else "stand_in"


class _Reading(NamedTuple):
    """Symbols that one job reads, and those of their files that are large."""

    symbols: list[str]
    large_files: set[str]


class Plan:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        symbols = settings["symbols"]
        self.minutes = settings["bar_minutes"]
        self.symbols = {slug(symbol): symbol for symbol in symbols}
        self.pairs = list(combinations(symbols, 2))
        self.batches = _batches(self.pairs, len(symbols))
        # A pair is named in the order of `symbols`, however it was written. Its first listing
        # counts.
        as_written: dict[Pair, Pair] = {}
        for pair in self._chosen_pairs():
            as_written.setdefault(self._in_order(pair), pair)
        self.chosen = {pair_slug(pair): pair for pair in as_written}
        self.joint_minutes = self.minutes if len(symbols) > 2 else []
        # What is forecast, as the weights of each portfolio by its name in files.
        self.held = {}
        if settings["portfolio"] or len(symbols) > 2:
            weights = settings["portfolio"] or dict.fromkeys(symbols, 1 / len(symbols))
            weighted = [symbol for symbol in symbols if weights.get(symbol)]
            self.held[PORTFOLIO] = {symbol: weights[symbol] for symbol in weighted}
        for name, pair in self.chosen.items():
            weights = dict(zip(as_written[pair], settings["forecast_weights"]))
            self.held[name] = {symbol: weights[symbol] for symbol in pair}
        # One symbol at least, which shows whether the data is synthetic.
        self.compared = [symbol for symbol in PAPER["symbols"] if symbol in symbols] or symbols[:1]
        self.source = _source(settings)
        self.idle_rules = tuple(rule for rule in SOURCES if rule != self.source)
        self.window = {}
        for key in ("start", "end"):
            default = PAPER[key] if self.source in ("stand_in", "download") else None
            self.window[key] = settings[key] or default

    @cached_property
    def files(self) -> dict[str, dict[int, Found]]:
        if self.source is None:
            return find_files(self.settings["data"], self.settings["symbols"], self.minutes)
        pattern = SOURCES[self.source]
        files: dict[str, dict[int, Found]] = {}
        for name, symbol in self.symbols.items():
            files[symbol] = {}
            for minutes in self.minutes:
                path = pattern.format(symbol=name, minutes=minutes)
                files[symbol][minutes] = Found([path], [], {})
        return files

    @property
    def bar_sizes(self) -> str:
        if self.minutes == [DAILY]:
            return "daily bars"
        return f"bars of {' and '.join(map(str, self.minutes))} minutes"

    def paths_of(self, symbols: Iterable[str]) -> list[str]:
        found = (files for symbol in symbols for files in self.files[symbol].values())
        return sorted({path for files in found for path in (*files.own, *files.shared)})

    @cached_property
    def readings(self) -> dict[str, list[str]]:
        """The symbols in batches for reading.

        Those that share a large file stay together, so it is read once.
        """
        sizes = {}
        for path in self.paths_of(self.files):
            # The study's own files may not be made yet.
            sizes[path] = Path(path).stat().st_size if self.settings["data"] else 0
        batches: list[_Reading] = []
        for symbol in self.files:
            large = {path for path in self.paths_of([symbol]) if sizes[path] > SMALL_FILE_BYTES}
            joined = [batch for batch in batches if batch.large_files & large]
            if not joined and batches:
                last = batches[-1]
                size = sum(sizes[path] for path in last.large_files | large)
                if len(last.symbols) < SYMBOLS_A_READING and size <= BYTES_A_READING:
                    joined = [last]
            symbols = [symbol]
            for batch in joined:
                batches.remove(batch)
                symbols = batch.symbols + symbols
                large |= batch.large_files
            batches.append(_Reading(symbols, large))
        return {str(k): batch.symbols for k, batch in enumerate(batches, 1)}

    def _chosen_pairs(self) -> list[Pair]:
        if self.settings["pairs"]:
            return [(first, second) for first, second in self.settings["pairs"]]
        if len(self.pairs) <= ALL_PAIRS_UP_TO:
            return self.pairs
        return self.pairs[:PAIRS_OF_A_LARGE_STUDY]

    def _in_order(self, pair: Pair) -> Pair:
        first, second = sorted(pair, key=self.settings["symbols"].index)
        return first, second

    def warnings(self) -> list[str]:
        """The warnings of settings that cannot be followed as they are written."""
        first_weight, second_weight = self.settings["forecast_weights"]
        if first_weight == second_weight:
            return []
        written = self._chosen_pairs()
        warnings = []
        for k, (first, second) in enumerate(written):
            turned = (second, first)
            if turned in written and written.index(turned) > k:
                warnings.append(
                    f"`pairs` has {first} and {second} in both orders. A pair has one forecast, "
                    f"and `forecast_weights` go by its first listing: {first}, then {second}."
                )
        return warnings

    def batch_of(self, pair_name: str) -> str:
        return next(name for name, pairs in self.batches.items() if self.chosen[pair_name] in pairs)

    def readings_of(self, sets: Iterable[Iterable[str]]) -> list[str]:
        wanted = {symbol for symbols in sets for symbol in symbols}
        return [name for name, symbols in self.readings.items() if wanted.intersection(symbols)]

    def fit_files(self) -> list[str]:
        joint = [fit_file((), minutes, JOINT) for minutes in self.joint_minutes]
        cases = product(self.chosen.values(), self.minutes, FIT_KINDS)
        of_pairs = [fit_file(pair, minutes, kind) for pair, minutes, kind in cases]
        return of_pairs + joint

    def numbered_figures(self) -> dict[str, tuple[str, int, str]]:
        """The paper's seven figures, each as (pair, bar size, kind)."""
        return numbered_figures(list(self.chosen), self.minutes)


def numbered_figures(pairs: list[str], minutes: list[int]) -> dict[str, tuple[str, int, str]]:
    """The paper's seven figures by name, each as (pair, bar size, kind).

    As in the paper, the first pair is on the longest bars, and the second on the shortest.
    """
    first_pair = pairs[0]
    second_pair = pairs[1] if len(pairs) > 1 else first_pair
    cases = [(first_pair, max(minutes), kind) for kind in PATH_KINDS]
    cases += [(second_pair, min(minutes), kind) for kind in PATH_KINDS]
    cases.append((first_pair, max(minutes), "copula"))
    figures = {}
    for number, (pair, size, kind) in enumerate(cases, 1):
        figures[f"figure{number}_{kind}"] = (pair, size, kind)
    return figures
