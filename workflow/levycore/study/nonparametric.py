"""The Lévy copulas that Figure 7 compares: exact, and estimated from the simulation and from the data."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from levycore.estimate.nonparametric import empirical_levy_copula
from levycore.estimate.samples import FEWEST_OBSERVATIONS
from levycore.market.bars.aligned import AlignedBars
from levycore.model.numerics import Array
from levycore.present.cases import SimulatedCase, Surfaces
from levycore.present.columns import PAIR, STATUS, Column, Row, table
from levycore.study.simulate import Steps

GRID_POINTS = 12


def with_surfaces(case: SimulatedCase, steps: Steps | None, bars: AlignedBars | None) -> SimulatedCase:
    if steps is None:
        return case
    model = steps.model
    # About half of X's jumps go each way, so the grid stops short of half the rate of common jumps.
    positive = np.linspace(0, 0.4 * model.clock.common_rate, GRID_POINTS + 1)[1:]
    signed = np.concatenate([-positive[::-1], positive])

    def estimate(increments: Array, step: float, levels: Array) -> Array:
        return empirical_levy_copula(increments[:, 0], increments[:, 1], step, levels, levels)

    surfaces = {
        "clock_exact": model.clock.copula(positive[:, None], positive),
        "clock_simulated": estimate(steps.clock, steps.length, positive),
        "returns_exact": model.levy_copula(signed, signed),
        "returns_simulated": estimate(steps.returns, steps.length, signed),
    }
    if bars is not None:
        surfaces["clock_observed"] = estimate(bars.thousands, bars.mean_step(), positive)
        returns = bars.returns[bars.known]
        if len(returns) >= FEWEST_OBSERVATIONS:
            surfaces["returns_observed"] = estimate(returns, bars.mean_step(bars.known), signed)
    return replace(case, surfaces=Surfaces(positive, surfaces))


@table(
    "simulation",
    "Jumps that the simulation loses",
    "The exact form loses none. The last two columns say what the paper's series loses when it is cut at r.",
    [
        *PAIR,
        *(Column("simulation", "Form"), Column("lost1", "Lost₁", ".1%"), Column("lost2", "Lost₂", ".1%")),
        *(Column("cut", "r"), Column("series_loses1", "Series₁", ".1%"), Column("series_loses2", "Series₂", ".1%")),
        STATUS,
    ],
    about="The form, `simulation`; `path_days`; `step`; the share of jumps `lost`; the `cut` r, and the share that "
    "the paper's `series_loses` there",
)
def simulation_table(cases: Iterable[SimulatedCase]) -> Iterator[Row]:
    for case in cases:
        row = case.label.cells()
        if run := case.simulation:
            row |= {"simulation": run.form, "path_days": run.path_days, "step": run.step, "cut": run.cut}
            for name, shares in (("lost", run.path.truncation.lost_share), ("series_loses", run.series_loses)):
                row |= {f"{name}{k}": share for k, share in enumerate(shares, 1)}
        yield row


@table(
    "nonparametric",
    "Lévy copulas on the diagonal, F(u, u)",
    "Levels and values are in jumps a day. T is the clock and X the returns: exact for the fitted model, and "
    "estimated from its simulation and from the data. Bars are coarse steps, which biases the last estimate upward.",
    [
        *PAIR,
        Column("level", "u"),
        *(Column("clock_exact", "T exact"), Column("clock_simulated", "T sim."), Column("clock_observed", "T data")),
        *(Column("returns_exact", "X exact"), Column("returns_simulated", "X sim.")),
        *(Column("returns_observed", "X data"), STATUS),
    ],
    about="F(u, u) at a `level`: `clock_exact`, `clock_simulated`, `clock_observed`, `returns_exact`, "
    "`returns_simulated`, `returns_observed`",
)
def nonparametric_table(cases: Iterable[SimulatedCase]) -> Iterator[Row]:
    for case in cases:
        if case.surfaces is None:
            yield case.label.cells()
            continue
        # Counted from the end: a third, two thirds and all of the way along the positive levels.
        for k in range(-1 - 2 * GRID_POINTS // 3, 0, GRID_POINTS // 3):
            diagonal = {name: surface[k, k] for name, surface in case.surfaces.values.items()}
            yield case.label.cells() | {"level": case.surfaces.levels[k]} | diagonal


TABLES = [simulation_table, nonparametric_table]
