"""Copulas, margins and processes. Arrays in, arrays out."""
