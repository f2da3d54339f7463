"""Each stock's conditional volatility, from its time of day and its earlier bars."""
