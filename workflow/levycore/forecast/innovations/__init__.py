"""The innovations: the returns over their conditional volatilities."""
