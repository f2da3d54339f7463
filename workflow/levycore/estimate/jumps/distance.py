"""The statistic of the test of fit: how far a sample of jumps lies from a fitted clock."""

from itertools import combinations

import numpy as np

from levycore.model.copulas.copula import LevyCopula
from levycore.model.margins.margin import Margin
from levycore.model.numerics import Array
from levycore.model.processes.subordinator import Subordinator

QUANTILES = np.arange(1, 16) / 16
# Probabilities are kept this far from 0 and 1, where the statistic is infinite.
LEAST_PROBABILITY = 1e-12


def distance(clock: Subordinator, sizes: Array, singles: bool) -> float:
    """The sum of the distances of all pairs, or that of the only margin. `sizes` is (d, n)."""
    if len(sizes) == 1:
        [margin] = clock.margins
        return _anderson_darling(margin.tail(sizes[0]) / margin.jump_rate)
    total = 0.0
    for i, j in combinations(range(len(sizes)), 2):
        pair = sizes[[i, j]]
        x, y = pair[:, pair.any(axis=0)]
        of_pair = clock.select([i, j])
        total += _of_tails(of_pair, x, y, singles) + _of_conditional_laws(of_pair, x, y)
    return total


def _anderson_darling(uniform: Array) -> float:
    """A² = −n − Σ (2i − 1)·(ln p₍ᵢ₎ + ln(1 − p₍ₙ₊₁₋ᵢ₎))/n, or 0 for an empty sample."""
    n = uniform.size
    if not n:
        return 0.0
    p = np.clip(np.sort(uniform), LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
    return float(-n - np.arange(1, 2 * n, 2) @ (np.log(p) + np.log1p(-p[::-1])) / n)


def _given(copula: LevyCopula, log_u: Array, log_v: Array, other: Margin) -> Array:
    """∂F/∂u (u, v) over ∂F/∂u (u, λ₂), which is uniform at the common jumps of the true model."""
    any_size = copula.conditional_in_logs(log_u, np.log(other.jump_rate))
    return np.exp(copula.conditional_in_logs(log_u, log_v) - any_size)


def _of_conditional_laws(clock: Subordinator, x: Array, y: Array) -> float:
    """The misfit of each size given the other, which shows the copula's shape."""
    first, second = clock.margins
    common = (x > 0) & (y > 0)
    log_u = first.tail_in_logs(np.log(x[common]))
    log_v = second.tail_in_logs(np.log(y[common]))
    y_given_x = _given(clock.copula, log_u, log_v, second)
    x_given_y = _given(clock.copula.swapped(), log_v, log_u, first)
    return _anderson_darling(y_given_x) + _anderson_darling(x_given_y)


def _tails_on_a_grid(margin: Margin, sizes: Array) -> tuple[Array, Array]:
    """At 0 and at quantiles of the sizes: the model's tail integral, and which jumps lie beyond."""
    grid = np.append(0, np.quantile(sizes[sizes > 0], QUANTILES))
    return margin.tail(grid), (sizes > grid[:, None]).astype(float)


def _of_tails(clock: Subordinator, x: Array, y: Array, singles: bool) -> float:
    """n times the mean of (p̂ − p)²/(p·(1 − p) + 1/n), for the shares p of jumps in the tails."""
    first, second = clock.margins
    u, beyond_x = _tails_on_a_grid(first, x)
    v, beyond_y = _tails_on_a_grid(second, y)
    counts = (beyond_x @ beyond_y.T).ravel()
    rates = clock.copula(u[:, None], v).ravel()
    observed_rate = clock.common_rate
    if singles:
        # Each margin's own tail is then seen too.
        counts = np.concatenate([counts, beyond_x.sum(axis=1), beyond_y.sum(axis=1)])
        rates = np.concatenate([rates, u, v])
        observed_rate = first.jump_rate + second.jump_rate - clock.common_rate
    n = x.size
    shares = rates / observed_rate
    return float(n * np.mean((counts / n - shares) ** 2 / (shares * (1 - shares) + 1 / n)))
