"""The statistics of the paper's Tables 3 and 4."""

import numpy as np

from levycore.model.numerics import Array


def describe(values: Array) -> dict[str, float]:
    """The statistics of the values that are not NaN. Of too few values, only their number `n`.

    As in the paper, the standard deviation divides by n − 1, and the central moments by n:

        stdev = √(Σ (x − mean)² / (n − 1))        mₖ = Σ (x − mean)ᵏ / n
    """
    seen = values[~np.isnan(values)]
    if seen.size < 2:
        return {"n": seen.size}
    mean = seen.mean()
    centred = seen - mean
    return {
        "n": seen.size,
        "mean": float(mean),
        "stdev": float(seen.std(ddof=1)),
        "min": float(seen.min()),
        "max": float(seen.max()),
        "median": float(np.median(seen)),
        "m2": float(np.mean(centred**2)),
        "m3": float(np.mean(centred**3)),
        "m4": float(np.mean(centred**4)),
    }
