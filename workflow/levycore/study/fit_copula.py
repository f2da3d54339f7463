"""The paper's first step: each pair's clock, by the likelihood of common jumps."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from levycore.estimate.fit import Fit, FitWarning
from levycore.estimate.jump_fits import fit_common_jumps
from levycore.estimate.samples import FEWEST_OBSERVATIONS, day_blocks
from levycore.market.bars.aligned import AlignedBars
from levycore.market.options import DataError
from levycore.model.catalogue import JumpLaw, LevyCopula
from levycore.present.cases import NOT_FITTED, Dependence, Label
from levycore.present.columns import ERRORS, ESTIMATES, PAIR, PAIR_KEYS, STATUS, Column, Row, table
from levycore.study.clean import label_of
from levycore.study.jobs import warn_of


@dataclass(frozen=True)
class PairFit:
    """A fit to `n` bars. One that cannot be made has no `fit`, and its label says why."""

    label: Label
    n: int
    fit: Fit | None

    @property
    def usable_fit(self) -> Fit | None:
        return self.fit if self.label.usable else None

    def cells(self) -> Row:
        row = self.label.cells() | {"n": self.n}
        if fit := self.fit:
            row |= fit.params | {f"{name}_se": error for name, error in fit.std_err.items()}
            row |= {"loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic}
        return row


@dataclass(frozen=True)
class ClockFit:
    fitted: PairFit
    copula: str
    jumps: str
    days: float
    dependence: Dependence

    def cells(self) -> Row:
        row = self.fitted.cells() | {"copula": self.copula, "jumps": self.jumps, "days": self.days}
        if self.dependence.value is not None:
            row["dependence"] = self.dependence.value
        return row


def attempt(bars: AlignedBars, fitting: Callable[[], Fit]) -> PairFit:
    """A fit that cannot be made becomes a flagged result, never an exception."""
    n = len(bars)
    try:
        if n < FEWEST_OBSERVATIONS:
            problem = (
                f"too few common bars to fit ({n}, of {FEWEST_OBSERVATIONS} needed)" if n else "no common days or bars"
            )
            raise ValueError(f"{problem}: {bars.provenance}. Export more of the same days, or widen `start` and `end`")
        # The notes go into the label.
        with warnings.catch_warnings(action="ignore", category=FitWarning):
            fit = fitting()
    except ValueError as error:
        return PairFit(label_of(bars).flagged(NOT_FITTED, f"{str(error)[0].upper()}{str(error)[1:]}."), n, None)
    return PairFit(label_of(bars).flagged(fit.status, " ".join(fit.notes)), fit.n, fit)


def fit_clock(bars: AlignedBars, copula: str, jumps: str, clustered: bool = True) -> ClockFit:
    family, law = LevyCopula.named(copula), JumpLaw.named(jumps)
    x, y = bars.thousands.T.copy()
    fitted = attempt(
        bars,
        lambda: fit_common_jumps(
            x, y, bars.horizon, copula=family, jumps=law, groups=day_blocks(bars.day) if clustered else None
        ),
    )
    dependence = None
    if fit := fitted.usable_fit:
        level = math.sqrt(fit.params["lambda1"] * fit.params["lambda2"])
        dependence = float(fit.model.copula(level, level)) / level
    return ClockFit(fitted, family.__name__, law.__name__, bars.horizon, Dependence(fitted.label, dependence))


def warn_of_flags(labels: Iterable[Label]) -> None:
    warn_of([f"{label.name}, {label.status}: {label.note}" for label in labels if label.status != "ok"])


@table(
    "copula",
    "Lévy copula and margins of the clock (the paper's Table 1)",
    f"Each bar counts as one common jump. λ is in jumps a trading day, and sizes are in thousands of trades. {ERRORS}",
    [*PAIR, Column("n", "n"), ESTIMATES, Column("loglik", "ln L", ".1f"), STATUS],
    about="A fit; the horizon in `days`; `dependence`, which is F(u, u)/u",
    first=[*PAIR_KEYS, "n", "theta1", "theta2", "delta", "lambda1", "lambda2", "loglik"],
)
def copula_table(clocks: Iterable[ClockFit]) -> Iterator[Row]:
    labels = []
    for clock in clocks:
        labels.append(clock.fitted.label)
        yield clock.cells()
    if all(label.status == NOT_FITTED for label in labels):
        raise DataError(f"no pair can be fitted. {' and '.join(labels[0].symbols)}: {labels[0].note}")
    warn_of_flags(labels)


@table(
    "dependence",
    "Pairs ranked by the dependence of their clocks",
    "Dependence is F(u, u)/u at u = (λ₁λ₂)^(1/2): the chance that one stock's large jump comes with an equally "
    "rare jump in the other. It is 0 for independent clocks and 1 for clocks that move as one.",
    [Column("rank", "Rank"), *PAIR, Column("dependence", "Dependence", ".3f"), STATUS],
    about="`rank` within the bar size, `dependence`",
    first=["rank", *PAIR_KEYS, "dependence", "status", "note"],
)
def dependence_table(clocks: Iterable[ClockFit]) -> Iterator[Row]:
    ranks = Counter[int]()
    for pair in sorted(
        (clock.dependence for clock in clocks), key=lambda pair: 1 if pair.value is None else -pair.value
    ):
        ranks[pair.label.bar_minutes] += 1
        rank = None if pair.value is None else ranks[pair.label.bar_minutes]
        yield {"rank": rank} | pair.label.cells() | {"dependence": pair.value}


TABLES = [copula_table, dependence_table]
