"""What follows from the paper's published tables alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from levycore.estimate.bars.brownian_step import brownian_by_moments
from levycore.model.copulas.families import Clayton
from levycore.model.margins.jump_laws import Exponential
from levycore.model.margins.margin import CompoundPoisson
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.model.processes.levy_measure import integrate_common_jumps
from levycore.model.processes.series import lost_shares
from levycore.model.processes.subordinator import Subordinator
from levycore.origins import PRINTED
from levycore.paper import PAPER, printed, printed_by_symbol
from levycore.study.labels import Label

# θ is published to two digits, so 0.14 alone carries up to 3.6% of rounding.
ROUNDING = 0.04


@dataclass(frozen=True)
class PrintedValue:
    """A value of Table 2, beside what Tables 1 and 4 give on the paper's scale and for one bar."""

    quantity: str
    printed: float
    derived: float
    per_bar: float

    @property
    def difference(self) -> float:
        return self.derived / self.printed - 1

    @property
    def follows(self) -> bool:
        return abs(self.difference) <= ROUNDING


@dataclass(frozen=True)
class Audit:
    """One row of the published Tables 1 and 2.

    `lost_share` is of the second stock's jumps, beyond r = λ₁.
    """

    label: Label
    common_rate: float
    common_jumps: list[float]
    lost_share: float
    values: list[PrintedValue]


class _Motion(NamedTuple):
    mu: float
    variance: float


def _printed_clocks() -> Iterator[tuple[Subordinator, Label]]:
    for row in printed("copula"):
        margins = [
            CompoundPoisson(row[f"lambda{k}"], Exponential(row[f"theta{k}"])) for k in (1, 2)
        ]
        label = Label((row["symbol1"], row["symbol2"]), row["bar_minutes"], PRINTED)
        yield Subordinator(margins, Clayton(row["delta"])), label


def _brownian(clock: Subordinator, label: Label, t: float | None = None) -> list[_Motion]:
    """μ and σ² of both components, from Tables 1 and 4.

    One return spans the time t, by default one bar.
    """
    t = t or label.bar_minutes / PAPER["day_minutes"]
    motions = []
    for symbol, mean, variance in zip(label.symbols, clock.mean(t), clock.variance(t)):
        returns = printed_by_symbol("returns")[symbol, label.bar_minutes]
        mu, sigma_squared = brownian_by_moments(returns["mean"], returns["m2"], mean, variance)
        motions.append(_Motion(mu, sigma_squared))
    return motions


def published_models() -> list[tuple[TimeChangedBrownian, Label]]:
    """Table 1's clocks, with μ and σ² derived from Table 4 for t equal to one bar."""
    models = []
    for clock, label in _printed_clocks():
        mu, variance = zip(*_brownian(clock, label))
        models.append((TimeChangedBrownian(clock, mu, tuple(np.sqrt(variance))), label))
    return models


def audit() -> list[Audit]:
    audits = []
    for (clock, label), row in zip(_printed_clocks(), printed("brownian")):
        totals = integrate_common_jumps(
            clock.margins, clock.copula, lambda x, y, weights: np.array([x, y]) @ weights
        )
        whole_sample = _brownian(clock, label, PAPER["days"])
        one_bar = _brownian(clock, label)
        values = []
        for name in _Motion._fields:
            for k in range(2):
                quantity = f"{name}{k + 1}"
                derived = getattr(whole_sample[k], name)
                per_bar = getattr(one_bar[k], name)
                values.append(PrintedValue(quantity, row[f"{quantity}_paper"], derived, per_bar))
        lost = lost_shares(clock.margins, clock.copula, clock.margins[0].jump_rate)[1]
        mean_jumps = [total / clock.common_rate for total in totals]
        audits.append(Audit(label, clock.common_rate, mean_jumps, lost, values))
    return audits
