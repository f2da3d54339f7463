"""Simulations that an earlier release pickled."""

from typing import Any

import numpy as np


def marks_state(state: dict[str, Any]) -> dict[str, Any]:
    """The state of a simulation's pickled marks, in today's form.

    Before 0.3.0 there was no location, and all pairs had one correlation and one overlap.
    """
    if "location" in state:
        return state
    count = state["mu"].size
    return {
        "mu": state["mu"],
        "sigma": state["sigma"],
        "location": np.zeros(count),
        "correlations": np.where(np.eye(count), 1.0, state["correlation"]),
        "steady_overlap": np.full((count, count), state["steady_overlap"]),
    }
