"""The next bar: its return is a conditional volatility times an innovation."""
