"""The paper's Tables 1 and 2, and the numbers behind its figures."""

from collections.abc import Iterable, Iterator

from levycore.present.tables.columns import (
    ERRORS,
    ESTIMATES,
    PAIR,
    PAIR_KEYS,
    STATUS,
    Column,
    Row,
    label_cells,
    table,
)
from levycore.study.fit_brownian import BrownianFit
from levycore.study.fit_copula import ClockFit, PairFit
from levycore.study.nonparametric import GRID_POINTS
from levycore.study.simulate import SimulatedCase

UNITS_OF_TABLE_2 = "μ is the mean and σ² the variance of the log return for {clock.one_unit}."


def fit_cells(result: PairFit) -> Row:
    row = label_cells(result.label)
    row["n"] = result.n
    if fit := result.fit:
        row |= fit.params
        row |= {f"{name}_se": error for name, error in fit.std_err.items()}
        row |= {"loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic}
    return row


def clock_cells(clock: ClockFit) -> Row:
    row = fit_cells(clock.fitted)
    row |= {"copula": clock.copula, "jumps": clock.jumps, "days": clock.days}
    if clock.dependence.value is not None:
        row["dependence"] = clock.dependence.value
    return row


@table(
    "copula",
    "Lévy copula and margins of the clock",
    "Each bar counts as one common jump. λ is in jumps a trading day, and sizes are in "
    "{clock.unit_name}s of {clock.noun}. The copula also bends the margins and takes up the time "
    "of day, so unrelated stocks get a δ well above 0 too: see the full study's table placebo. "
    f"{ERRORS}",
    [*PAIR, Column("n", "n"), ESTIMATES, Column("loglik", "ln L", ".1f"), STATUS],
    about="A fit; the horizon in `days`; the tail-dependence coefficient, `dependence`",
    first=[*PAIR_KEYS, "n", "theta1", "theta2", "delta", "lambda1", "lambda2", "loglik"],
    in_the_paper="Table 1",
)
def copula_table(clocks: Iterable[ClockFit]) -> Iterator[Row]:
    return map(clock_cells, clocks)


@table(
    "brownian",
    "Drift and variance of the Brownian motions",
    f"{UNITS_OF_TABLE_2} Starred columns are on the paper's scale: divided by the number of its "
    "bars that the sample spans, which in 64 days is 832 of 30 minutes or 2,496 of 10. Bars of "
    "other sizes take the nearer of those two scales. Use them only to compare with the paper. "
    f"{ERRORS}",
    [
        *PAIR,
        Column("mu1", "μ₁"),
        Column("mu2", "μ₂"),
        Column("variance1", "σ₁²"),
        Column("variance2", "σ₂²"),
        Column("mu1_paper", "μ₁*", for_the_paper=True),
        Column("mu2_paper", "μ₂*", for_the_paper=True),
        Column("variance1_paper", "σ₁²*", for_the_paper=True),
        Column("variance2_paper", "σ₂²*", for_the_paper=True),
        STATUS,
    ],
    about=(
        "`mu` and `variance` for a thousand trades; with `_paper`, divided as in the paper by "
        "the number of its 30-minute bars that the sample spans, or of its 10-minute bars if "
        "those are nearer in size"
    ),
    first=[*PAIR_KEYS, "mu1", "mu2", "variance1", "variance2"],
    note_on_volume=f"{UNITS_OF_TABLE_2} {ERRORS}",
    in_the_paper="Table 2",
)
def brownian_table(fits: Iterable[BrownianFit]) -> Iterator[Row]:
    for fit in fits:
        row = label_cells(fit.label) | {"n": fit.n}
        as_in_paper = Row()
        for k, part in enumerate(fit.components, 1):
            row |= {f"mu{k}": part.mu, f"variance{k}": part.variance}
            row |= {f"mu{k}_se": part.mu_error, f"variance{k}_se": part.variance_error}
            as_in_paper[f"mu{k}_paper"] = part.mu / fit.papers_divisor
            as_in_paper[f"variance{k}_paper"] = part.variance / fit.papers_divisor
        yield row | as_in_paper


@table(
    "simulation",
    "Jumps that the simulation loses",
    "The exact form loses none. Series₁ and Series₂ say what the paper's series would lose if it "
    "were truncated at r. The paper leaves r open, and here it is λ₁ unless the settings give "
    "another.",
    [
        *PAIR,
        Column("simulation", "Form"),
        Column("lost1", "Lost₁", ".1%"),
        Column("lost2", "Lost₂", ".1%"),
        Column("cut", "r"),
        Column("series_loses1", "Series₁", ".1%"),
        Column("series_loses2", "Series₂", ".1%"),
        STATUS,
    ],
    about=(
        "The form, `simulation`; `path_days`; `step`; the share of jumps `lost`; the truncation "
        "level r, `cut`, and the share that the paper's `series_loses` there"
    ),
)
def simulation_table(cases: Iterable[SimulatedCase]) -> Iterator[Row]:
    for case in cases:
        row = label_cells(case.label)
        if run := case.simulation:
            row |= {
                "simulation": run.form,
                "path_days": run.path_days,
                "step": run.step,
                "cut": run.cut,
            }
            for k, share in enumerate(run.path.truncation.lost_share, 1):
                row[f"lost{k}"] = share
            for k, share in enumerate(run.series_loses, 1):
                row[f"series_loses{k}"] = share
        yield row


@table(
    "nonparametric",
    "Lévy copulas on the diagonal, F(u, u)",
    "The tail levels u and the values are in jumps a day. T is the clock and X the returns: "
    "exact for the fitted model, and estimated from its simulation and from the data. Bars are "
    "coarse steps, which biases the last estimate upward.",
    [
        *PAIR,
        Column("level", "u"),
        Column("clock_exact", "T exact"),
        Column("clock_simulated", "T sim."),
        Column("clock_observed", "T data"),
        Column("returns_exact", "X exact"),
        Column("returns_simulated", "X sim."),
        Column("returns_observed", "X data"),
        STATUS,
    ],
    about=(
        "F(u, u) at a tail `level`: `clock_exact`, `clock_simulated`, `clock_observed`, "
        "`returns_exact`, `returns_simulated`, `returns_observed`"
    ),
)
def nonparametric_table(cases: Iterable[SimulatedCase]) -> Iterator[Row]:
    for case in cases:
        if case.surfaces is None:
            yield label_cells(case.label)
            continue
        # Counted from the end: a third, two thirds and all of the way along the positive levels.
        for k in range(-1 - 2 * GRID_POINTS // 3, 0, GRID_POINTS // 3):
            diagonal = {name: surface[k, k] for name, surface in case.surfaces.values.items()}
            yield {**label_cells(case.label), "level": case.surfaces.levels[k], **diagonal}
