"""Quick checks of a fitted model against its data, which decide whether a fit is ok."""
