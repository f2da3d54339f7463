"""Estimators and checks. Arrays in, results out."""
