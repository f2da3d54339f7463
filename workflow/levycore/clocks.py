"""What runs a stock's clock: its number of trades, as in the paper, or its volume."""

TRADES = "trades"
VOLUME = "volume"
