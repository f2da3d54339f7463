"""How parameters, lists and amounts are written for a reader."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from levycore.clocks import PAPERS_CLOCK, Clock

GREEK = {
    "theta": "θ",
    "delta": "δ",
    "lambda": "λ",
    "mu": "μ",
    "sigma": "σ",
    "eta": "η",
    "alpha": "α",
    "exponent": "γ",
    "correlation": "ρ",
    "drift": "b",
}
SUBSCRIPTS = str.maketrans("1234", "₁₂₃₄")
WORDS = {
    "loglik": "ln L",
    "stdev": "standard deviation",
    "min": "least",
    "max": "greatest",
    "paper": "the paper's",
    "increments": "to increments",
    "HuslerReiss": "Hüsler–Reiss",
    "AliMikhailHaq": "Ali–Mikhail–Haq",
    "LogNormal": "Lognormal",
    "GeneralisedPareto": "Generalised Pareto",
}
NAMES_IN_A_NOTE = 8
# A smaller p-value is shown as below this one.
SMALLEST_P_SHOWN = 0.001
# The parameters of a fit to three series or more: a group's δ, a pair's ρ, and a margin's own.
OF_A_GROUP = re.compile(r"delta_(\d+)")
OF_A_PAIR = re.compile(r"correlation_(\d+)_(\d+)")
OF_A_MARGIN = re.compile(r"(\D+)(\d+)")


def symbol_of(name: str) -> str:
    """θ₁ for theta1, and σ₂²* for variance2_paper."""
    if name in WORDS:
        return WORDS[name]
    star = "*" if name.endswith("_paper") else ""
    name = name.removesuffix("_paper")
    stem = name.rstrip("1234")
    number = name.removeprefix(stem).translate(SUBSCRIPTS)
    if stem == "variance":
        return f"σ{number}²{star}"
    return GREEK.get(stem, stem) + number + star


@dataclass(frozen=True)
class Wording:
    """What a fit's notes call things. The defaults are the names that a user of the library types.

    Attributes:
        clock: What runs the clocks.
        margin: The argument or the setting that chooses the margins.
        fit_increments: The fit to increments.
        symbols: The stocks. With them, parameters are written as in the study's tables.
    """

    clock: Clock = PAPERS_CLOCK
    margin: str = "margin"
    fit_increments: str = "fit_increments for bars"
    symbols: tuple[str, ...] = ()

    def parameter(self, name: str) -> str:
        """A key of a fit's `params`, or a ratio of two, as a note writes it."""
        # Without a number, only δ is more than an ordinary word.
        is_a_word = name.isalpha() and name != "delta"
        if is_a_word or not self.symbols:
            return name
        if len(self.symbols) <= 2:
            return "/".join(map(symbol_of, name.split("/")))
        if found := OF_A_GROUP.fullmatch(name):
            return f"δ of group {found[1]}"
        if found := OF_A_PAIR.fullmatch(name):
            first, second = (self.symbols[int(number) - 1] for number in found.groups())
            return f"ρ of {first} and {second}"
        if found := OF_A_MARGIN.fullmatch(name):
            return f"{symbol_of(found[1])} of {self.symbols[int(found[2]) - 1]}"
        return symbol_of(name)

    def parameters(self, names: Sequence[str]) -> str:
        """The first few of these parameters, as a list in a sentence."""
        return some_names([self.parameter(name) for name in names])


LIBRARY_WORDING = Wording()


def some_names(names: Sequence[str]) -> str:
    """The first few names, so that a fit of many series does not flood a note."""
    listed = ", ".join(names[:NAMES_IN_A_NOTE])
    return f"{listed} and more" if len(names) > NAMES_IN_A_NOTE else listed


def some_of(count: int, total: int, noun: str) -> str:
    """Such as "2 of 3 windows", or "the only window"."""
    return f"the only {noun}" if count == total == 1 else f"{count} of {total} {noun}s"


def amount_text(amount: float) -> str:
    """A weight or a sum of money: whole from 100 on, and else with three digits."""
    return f"{amount:,.0f}" if 100 <= abs(amount) < 1e15 else f"{amount:.3g}"


def p_in_words(value: float) -> str:
    """A p-value as it stands in a sentence."""
    return f"p < {SMALLEST_P_SHOWN}" if value < SMALLEST_P_SHOWN else f"p = {value:.2g}"
