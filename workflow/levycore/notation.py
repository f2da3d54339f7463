"""The names of the code and of the CSV files, as a reader knows them."""

import re
from collections.abc import Collection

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
# In a fit's notes. Without a number, only δ is more than an ordinary word.
PARAMETER = re.compile(rf"\b(?:delta|(?:{'|'.join(GREEK)})[12])\b")
# In the notes of a fit of more series: a margin's parameter, a group's δ, and a pair's ρ.
OF_ONE_OF_MANY = re.compile(
    rf"\b(?:(?P<name>{'|'.join(GREEK)}|rate|shape|scale|mean|meanlog|sdlog|c)(?P<margin>\d+)"
    r"|delta_(?P<group>\d+)|correlation_(?P<first>\d+)_(?P<second>\d+))\b"
)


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


def for_a_reader(note: str, symbols: Collection[str]) -> str:
    """The library's note on a fit, in the terms of the study's tables."""

    def as_symbol(found: re.Match[str]) -> str:
        # A stock may have the name of a parameter.
        return found[0] if found[0] in symbols else symbol_of(found[0])

    def with_its_owner(found: re.Match[str]) -> str:
        if found[0] in symbols:
            return found[0]
        if found["group"]:
            return f"δ of group {found['group']}"
        numbers = filter(None, found.group("margin", "first", "second"))
        owners = " and ".join(f"series {number}" for number in numbers)
        return f"{symbol_of(found['name'] or 'correlation')} of {owners}"

    if len(symbols) > 2:
        note = OF_ONE_OF_MANY.sub(with_its_owner, note)
    note = PARAMETER.sub(as_symbol, note)
    note = note.replace("fit_increments for bars", "the fit to increments")
    note = note.replace("`margin` or `jumps`", "`increments_margin` or `jumps`")
    names = {f"series {k}": symbol for k, symbol in enumerate(symbols, 1)}
    return re.sub(r"\bseries \d+\b", lambda found: names.get(found[0], found[0]), note)


def some_of(count: int, total: int, noun: str) -> str:
    """Such as "2 of 3 windows", or "the only window"."""
    return f"the only {noun}" if count == total == 1 else f"{count} of {total} {noun}s"


def amount_text(amount: float) -> str:
    """A weight or a sum of money: whole from 100 on, and else with three digits."""
    return f"{amount:,.0f}" if 100 <= abs(amount) < 1e15 else f"{amount:.3g}"
