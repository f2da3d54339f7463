"""Modules and classes under the names that they had in earlier releases.

A pickle names the module of each class and function, so those names must still be found.
"""

from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old module, and the one that has its content now.
MOVED = {
    "levycore.estimate.goodness": "levycore.estimate.jumps.goodness",
    "levycore.estimate.increments": "levycore.estimate.bars.increments",
    "levycore.estimate.jump_fits": "levycore.estimate.jumps.fits",
    "levycore.estimate.returns": "levycore.estimate.bars.returns",
    "levycore.estimate.tree": "levycore.estimate.fitted_tree",
    "levycore.forecast.backtest": "levycore.backtesting.result",
    "levycore.forecast.fitted": "levycore.forecast.forecaster",
    "levycore.forecast.holes": "levycore.forecast.history",
    "levycore.forecast.model": "levycore.forecast.fit",
    "levycore.forecast.parts": "levycore.forecast.correlation",
    "levycore.forecast.rates": "levycore.forecast.volatility.model",
    "levycore.forecast.rolling": "levycore.backtesting.rolling",
    "levycore.model.brownian": "levycore.model.processes.brownian",
    "levycore.model.copula": "levycore.model.copulas.copula",
    "levycore.model.homogeneous": "levycore.model.copulas.homogeneous",
    "levycore.model.homogeneous_checks": "levycore.model.copulas.homogeneous_checks",
    "levycore.model.homogeneous_slopes": "levycore.model.copulas.homogeneous_slopes",
    "levycore.model.infinite_activity": "levycore.model.margins.infinite_activity",
    "levycore.model.jump_law": "levycore.model.margins.jump_law",
    "levycore.model.jump_laws": "levycore.model.margins.jump_laws",
    "levycore.model.law": "levycore.model.laws.law",
    "levycore.model.levy_measure": "levycore.model.processes.levy_measure",
    "levycore.model.margin": "levycore.model.margins.margin",
    "levycore.model.mixture": "levycore.model.copulas.mixture",
    "levycore.model.nested": "levycore.model.copulas.nested",
    "levycore.model.series": "levycore.model.processes.series",
    "levycore.model.shifted": "levycore.model.margins.shifted",
    "levycore.model.simulation": "levycore.model.processes.simulation",
    "levycore.model.subordinator": "levycore.model.processes.subordinator",
}
# Each old class, and its name now.
RENAMED = {
    "Parts": "FactorVolatility",
    "Rates": "Volatility",
    "Rolled": "RollingForecasts",
    "Ties": "FittedTree",
    "Track": "ModelForecasts",
}


class MovedModules:
    """Python's import system asks this for a module that it has found no file for."""

    def find_spec(self: Any, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        return ModuleSpec(name, loader=self)

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes an empty module, which `exec_module` fills."""

    def exec_module(self, module: ModuleType) -> None:
        content = vars(import_module(MOVED[module.__name__]))
        vars(module).update(content | vars(module))
        vars(module).update({old: content[new] for old, new in RENAMED.items() if new in content})


def families_of_old_pickles(name: str) -> type:
    """A copula class from `levycore.model.copulas`, which was a module and is now a package."""
    if not name[0].isupper():
        raise AttributeError(f"module 'levycore.model.copulas' has no attribute {name!r}")
    return getattr(import_module("levycore.model.copulas.families"), name)
