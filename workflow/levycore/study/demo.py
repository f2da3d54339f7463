"""Real data that needs no download: the two indices that the arch package ships."""

from levycore.clocks import VOLUME
from levycore.market.options import DAILY

SETTINGS = {
    "data": None,
    "download": False,
    "symbols": ["SP500", "NASDAQ"],
    "bar_minutes": [DAILY],
    "clock": VOLUME,
}
CREDIT = (
    "SP500 and NASDAQ are the S&P 500 and the Nasdaq Composite, from the example data of Kevin "
    "Sheppard's arch package. They are indices and not stocks, and have members in common."
)


def demo_csv(symbol: str) -> str:
    # Every run imports this module, and arch is slow to load.
    from arch.data import nasdaq, sp500

    index = {"SP500": sp500, "NASDAQ": nasdaq}[symbol]
    return str(index.load().to_csv(lineterminator="\n"))
