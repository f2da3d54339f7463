"""The model that a fit would have, at other values of its parameters."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from levycore.estimate.fitted_tree import with_deltas
from levycore.estimate.labels import numbered
from levycore.model.copulas.copula import LevyCopula
from levycore.model.copulas.nested import NestedClayton
from levycore.model.family import Domain
from levycore.model.margins.margin import Margin
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.model.processes.simulation import nearest_correlations
from levycore.model.processes.subordinator import Subordinator

Params = Mapping[str, float]


def _within_limits(value: float, domain: Domain) -> float:
    """The value, clipped to the limits within which a fit would look for it."""
    return float(np.clip(value, *domain.limits)) if domain.limits else value


def margin_at(margin: Margin, params: Params, k: int, count: int, method: str) -> Margin:
    def name_of(name: str, may_give_way: bool) -> str:
        """A parameter's name in the fit. Of two with one name, one has a prefix."""
        prefixed = numbered(f"margin_{name}", k, count)
        return prefixed if may_give_way and prefixed in params else numbered(name, k, count)

    if method == "returns":
        return margin.unit_clock(params[name_of("shape", False)])
    of_bars = method == "increments"
    values = {
        name: _within_limits(params[name_of(name, of_bars)], domain)
        for name, domain in margin.domains.items()
    }
    has_a_drift = "drift" not in values or name_of("drift", True) != name_of("drift", False)
    drift = params.get(name_of("drift", not of_bars), 0.0) if has_a_drift else 0.0
    return replace(margin.with_params(values), drift=drift)


def _copula_at(copula: LevyCopula, params: Params) -> LevyCopula:
    values = {}
    for name, domain in copula.domains.items():
        prefixed = f"copula_{name}"
        values[name] = _within_limits(params[prefixed if prefixed in params else name], domain)
    if isinstance(copula, NestedClayton):
        return with_deltas(copula, iter(values.values()))
    return copula.with_params(values) if values else copula


def _clock_at(clock: Subordinator, params: Params, method: str) -> Subordinator:
    count = len(clock.margins)
    margins = [margin_at(one, params, k, count, method) for k, one in enumerate(clock.margins)]
    return Subordinator(margins, _copula_at(clock.copula, params), clock.names)


def model_at(fit: Any, params: Params) -> Subordinator | TimeChangedBrownian:
    """The fit's model with other values of its parameters."""
    model = fit.model
    if isinstance(model, Subordinator):
        return _clock_at(model, params, fit.method)
    count = len(model.mu)

    def each(name: str, fitted: Any) -> list[float]:
        values = np.broadcast_to(fitted, count)
        return [params.get(numbered(name, k, count), values[k]) for k in range(count)]

    correlation = params.get("correlation", model.correlation)
    if "correlation_1_2" in params:
        correlation = np.eye(count)
        for i, j in combinations(range(count), 2):
            correlation[i, j] = correlation[j, i] = params[f"correlation_{i + 1}_{j + 1}"]
        correlation = nearest_correlations(correlation)
    return TimeChangedBrownian(
        _clock_at(model.clock, params, fit.method),
        each("mu", model.mu),
        each("sigma", model.sigma),
        correlation,
        each("location", model.location),
    )
