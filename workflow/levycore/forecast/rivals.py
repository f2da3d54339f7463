"""The models that a backtest compares."""

from typing import NamedTuple

LEVY = "levycore"
HISTORICAL = "historical simulation"
GARCH = "GARCH"
THRESHOLD = "threshold GARCH"
HAR = "HAR"
NO_TRADES = "without trades"
NO_LEVY = "empirical quantiles"
# The rivals that are no variant of our model.
OUTSIDE_RIVALS = (HAR, THRESHOLD, GARCH, HISTORICAL)


class Rival(NamedTuple):
    """A rival's names in a sentence and above a column, and whether the summary figure has it."""

    phrase: str
    heading: str
    in_overview: bool = True


RIVALS = {
    HAR: Rival("the HAR model", "HAR"),
    THRESHOLD: Rival("the threshold GARCH", "Threshold"),
    GARCH: Rival("the GARCH", "GARCH"),
    HISTORICAL: Rival("historical simulation", "Historical"),
    NO_TRADES: Rival("the same model without trades", "No trades"),
    NO_LEVY: Rival("the same rates with empirical quantiles", "No Lévy", in_overview=False),
}


def phrase_for(model: str) -> str:
    return "our model" if model == LEVY else RIVALS[model].phrase
