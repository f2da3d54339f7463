"""The two-sided Clayton copula that is nearest to X's own Lévy copula, at Table 1's rows.

`make docs` writes its table into docs/method.md.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

import levycore as lc
from levycore.study.audit import published_models

# About half of X's jumps go each way, and its copula is not determined beyond their rate.
SHARES_OF_RATE = np.linspace(0, 0.48, 25)[1:]
RARE_LEVEL = 0.1
HEAD = (
    "| Pair | Minutes | The clock's δ | Nearest δ; η | Largest gap: jumps a day; share | "
    "Nearest δ for the largest tenth of the jumps | Rare falls that are shared: X; Clayton |\n"
    "|---|---|---|---|---|---|---|\n"
)


class Nearest(NamedTuple):
    copula: lc.TwoSidedClayton
    gap: float


def grid_of(clock):
    shares = np.concatenate([-SHARES_OF_RATE[::-1], SHARES_OF_RATE])
    return [shares * margin.jump_rate for margin in clock.margins]


def least(function, low, high):
    return optimize.minimize_scalar(function, bounds=(low, high), options={"xatol": 1e-7})


def nearest(values, u, v):
    """The one whose largest distance from these values on the grid u × v is least."""

    def best_eta(delta):
        def gap(eta):
            return np.abs(lc.TwoSidedClayton(delta, eta)(u[:, None], v) - values).max()

        return least(gap, 0, 1)

    delta = np.exp(least(lambda log_delta: best_eta(np.exp(log_delta)).fun, -2, 3).x)
    found = best_eta(delta)
    return Nearest(lc.TwoSidedClayton(delta, found.x), found.fun)


def table():
    rows = []
    for model, label in published_models():
        u, v = grid_of(model.clock)
        values = model.levy_copula(u, v)
        copula, gap = nearest(values, u, v)
        for_largest, _ = nearest(model.levy_copula(u / 10, v / 10), u / 10, v / 10)
        of_x = model.levy_copula(-RARE_LEVEL, -RARE_LEVEL).item() / RARE_LEVEL
        of_clayton = copula(-RARE_LEVEL, -RARE_LEVEL) / RARE_LEVEL
        cells = [
            "–".join(label.symbols),
            f"{label.bar_minutes}",
            f"{model.clock.copula.delta:.2f}",
            f"{copula.delta:.2f}; {copula.eta:.2f}",
            f"{gap:.2f}; {gap / np.abs(values).max():.0%}",
            f"{for_largest.delta:.2f}",
            f"{of_x:.0%}; {of_clayton:.0%}",
        ]
        rows.append(f"| {' | '.join(cells)} |\n")
    return HEAD + "".join(rows)
