"""Forecasts out of sample: the engine, the rivals, the scores and the result.

The folder cannot be called backtest, since it would hide the function of that name.
"""
