"""Paths of a pair's fitted model, by the paper's Theorem 5.1."""

from dataclasses import dataclass

import numpy as np

from levycore.model.numerics import Array
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.model.processes.series import lost_shares
from levycore.model.processes.simulation import Jumps
from levycore.origins import keyed_rng
from levycore.study.labels import Label
from levycore.study.options import SimulationOptions


@dataclass(frozen=True)
class Simulation:
    """One path, and what its form loses.

    `series_loses` is for the paper's series, if it is cut at `cut`.
    """

    form: str
    path_days: float
    step: float
    cut: float
    series_loses: tuple[float, ...]
    path: Jumps


@dataclass(frozen=True)
class Surfaces:
    """Lévy copulas on one grid, by names such as clock_exact.

    Those of returns also span the negative levels.
    """

    levels: Array
    values: dict[str, Array]


@dataclass(frozen=True)
class SimulatedCase:
    """A pair's simulated path and Lévy copulas, at one bar size.

    Without a usable model there is no simulation, and the label's note says why.
    """

    label: Label
    simulation: Simulation | None = None
    surfaces: Surfaces | None = None


@dataclass(frozen=True)
class Steps:
    """A model, and the increments of its clock and its returns over many days."""

    model: TimeChangedBrownian
    length: float
    clock: Array
    returns: Array


Simulated = tuple[SimulatedCase, Steps | None]


def stream_for(seed: int, purpose: str, label: Label) -> np.random.Generator:
    return keyed_rng(seed, purpose, *label.symbols, label.bar_minutes)


def simulate_case(
    model: TimeChangedBrownian | None, label: Label, options: SimulationOptions
) -> Simulated:
    """One path for the figures, and many days' increments for the nonparametric estimate."""
    if model is None:
        return SimulatedCase(label), None
    clock = model.clock
    step = 1 / options.steps_per_day
    level = options.series_cut or clock.margins[0].jump_rate
    cut = level if options.simulation == "series" else None
    path = model.simulate_jumps(options.path_days, stream_for(options.seed, "path", label), cut=cut)
    rng = stream_for(options.seed, "days", label)
    days = model.simulate(1.0, options.steps_per_day, options.simulated_days, rng, cut=cut)
    series_loses = tuple(lost_shares(clock.margins, clock.copula, level))
    simulation = Simulation(options.simulation, options.path_days, step, level, series_loses, path)
    clock_steps = np.diff(days.clock, axis=1).reshape(-1, 2)
    returns = np.diff(days.values, axis=1).reshape(-1, 2)
    return SimulatedCase(label, simulation), Steps(model, step, clock_steps, returns)
