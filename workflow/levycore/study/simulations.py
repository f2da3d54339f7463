"""A fitted model's simulated paths, and the Lévy copulas that are compared in Figure 7."""

from dataclasses import dataclass

import numpy as np

from levycore.estimate.fit import Fit
from levycore.estimate.nonparametric import empirical_levy_copula
from levycore.estimate.samples import FEWEST_OBSERVATIONS, has_both
from levycore.model.brownian import TimeChangedBrownian
from levycore.model.numerics import Array
from levycore.model.series import lost_shares
from levycore.origins import Record
from levycore.streams import keyed_rng
from levycore.study.bars import PairBars
from levycore.study.records import label_of, usable

MOST_JUMPS_A_DAY = 1e4
GRID_POINTS = 12


@dataclass(frozen=True)
class SimulationOptions:
    """Each field is the setting of the same name."""

    seed: int
    simulation: str
    series_cut: float | None
    path_days: float
    simulated_days: int
    steps_per_day: int


def stream_for(seed: int, purpose: str, record: Record) -> np.random.Generator:
    return keyed_rng(seed, purpose, record["symbol1"], record["symbol2"], record["bar_minutes"])


def papers_model(record: Record) -> tuple[TimeChangedBrownian | None, Record]:
    """The model of a Brownian row, and its label. Without a model, the label's note says why."""
    if not usable(record):
        return None, label_of(record)
    clock = Fit.from_dict(record["fit"]).model
    rate = sum(margin.rate for margin in clock.margins)
    if rate > MOST_JUMPS_A_DAY + 100 * clock.common_rate:
        note = f"The fitted model has {rate:.2g} jumps a day, nearly all unseen in the data, and is not simulated."
        return None, label_of(record) | {"status": "doubtful", "note": f"{record['note']} {note}".strip()}
    sigma = np.sqrt([record["variance1"], record["variance2"]])
    return TimeChangedBrownian(clock, (record["mu1"], record["mu2"]), tuple(sigma)), label_of(record)


def simulate_case(
    model: TimeChangedBrownian | None, label: Record, options: SimulationOptions
) -> tuple[dict[str, Array], dict[str, Array], Record]:
    """One path's jumps, for the figures, and many days' increments, for the nonparametric estimate."""
    if model is None:
        return {}, {}, label
    clock = model.clock
    level = options.series_cut or clock.margins[0].jump_rate
    cut = level if options.simulation == "series" else None
    jumps = model.simulate_jumps(options.path_days, stream_for(options.seed, "path", label), cut=cut)
    days = model.simulate(
        1.0, options.steps_per_day, options.simulated_days, stream_for(options.seed, "days", label), cut=cut
    )
    path = {"times": jumps.times, "clock": jumps.clock, "brownian": jumps.brownian, "returns": jumps.values}
    steps = {
        "clock": np.diff(days.clock, axis=1).reshape(-1, 2),
        "returns": np.diff(days.values, axis=1).reshape(-1, 2),
    }
    facts = {
        "simulation": options.simulation,
        "path_days": options.path_days,
        "step": 1 / options.steps_per_day,
        "cut": level,
    }
    for name, shares in (
        ("lost", jumps.truncation.lost_share),
        ("series_loses", lost_shares(clock.margins, clock.copula, level)),
    ):
        facts |= {f"{name}{k}": share for k, share in enumerate(shares, 1)}
    return path, steps, label | facts


def copula_surfaces(
    model: TimeChangedBrownian | None, steps: dict[str, Array], facts: Record, bars: PairBars | None
) -> Record:
    """Exact and estimated Lévy copulas on one grid. The clock's are on the positive levels alone."""
    if model is None:
        return facts
    # About half of X's jumps go each way, so the grid stops short of half the rate of common jumps.
    positive = np.linspace(0, 0.4 * model.clock.common_rate, GRID_POINTS + 1)[1:]
    signed = np.concatenate([-positive[::-1], positive])

    def estimate(increments: Array, step: float, levels: Array) -> Array:
        return empirical_levy_copula(increments[:, 0], increments[:, 1], step, levels, levels)

    surfaces = {
        "clock_exact": model.clock.copula(positive[:, None], positive),
        "clock_simulated": estimate(steps["clock"], facts["step"], positive),
        "returns_exact": model.levy_copula(signed, signed),
        "returns_simulated": estimate(steps["returns"], facts["step"], signed),
    }
    if bars is not None:
        surfaces["clock_observed"] = estimate(bars.trades, bars.step, positive)
        returns = bars.returns[has_both(bars.returns)]
        if len(returns) >= FEWEST_OBSERVATIONS:
            surfaces["returns_observed"] = estimate(returns, bars.step, signed)
    return facts | {"levels": positive, "surfaces": surfaces}
