"""A pair's fits as table rows. A fit that cannot be made becomes a flagged row, never an exception."""

import math
import warnings
from collections.abc import Callable, Sequence
from itertools import product

from levycore.estimate.fit import Fit, FitWarning
from levycore.estimate.jump_fits import fit_common_jumps
from levycore.estimate.moments import fit_brownian
from levycore.estimate.samples import FEWEST_OBSERVATIONS
from levycore.model.catalogue import JumpLaw, LevyCopula
from levycore.origins import Record
from levycore.study.bars import PairBars
from levycore.study.records import NOT_FITTED, usable


def fit_record(bars: PairBars, fitting: Callable[[], Fit]) -> Record:
    """The row of a fit: estimates, standard errors, status, and under `fit` the whole saved fit."""
    n = len(bars.trades)
    try:
        if n < FEWEST_OBSERVATIONS:
            problem = (
                f"too few common bars to fit ({n}, of {FEWEST_OBSERVATIONS} needed)" if n else "no common days or bars"
            )
            raise ValueError(f"{problem}: {bars.provenance}. Export more of the same days, or widen `start` and `end`")
        # The notes go into the row.
        with warnings.catch_warnings(action="ignore", category=FitWarning):
            fit = fitting()
    except ValueError as error:
        return bars.label | {"n": n, "status": NOT_FITTED, "note": f"{str(error)[0].upper()}{str(error)[1:]}."}
    errors = {f"{name}_se": error for name, error in fit.std_err.items()}
    scores = {"loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic, "status": fit.status, "note": " ".join(fit.notes)}
    return bars.label | {"n": fit.n} | fit.params | errors | scores | {"fit": fit.to_dict()}


def copula_record(bars: PairBars, copula: str, jumps: str, clustered: bool = True) -> Record:
    family, law = LevyCopula.named(copula), JumpLaw.named(jumps)
    x, y = bars.trades.T.copy()
    record = fit_record(
        bars,
        lambda: fit_common_jumps(
            x, y, bars.horizon, copula=family, jumps=law, groups=bars.blocks if clustered else None
        ),
    )
    record |= {"copula": family.__name__, "jumps": law.__name__, "days": bars.horizon}
    if usable(record):
        clock = Fit.from_dict(record["fit"]).model
        level = math.sqrt(record["lambda1"] * record["lambda2"])
        record["dependence"] = float(clock.copula(level, level)) / level
    return record


def brownian_record(bars: PairBars, clock_record: Record) -> Record:
    """The row carries on the status of the clock's fit, on which it rests."""
    record = bars.label | {key: clock_record[key] for key in ("n", "status", "note")}
    if not usable(clock_record):
        return record
    try:
        values = fit_brownian(Fit.from_dict(clock_record["fit"]), bars.trades, bars.returns, bars.step, bars.blocks)
    except ValueError as error:
        return record | {"status": NOT_FITTED, "note": f"The Brownian step failed: {error}."}
    # The paper's Table 2 takes t to be the whole sample, n bars, where it should be one bar.
    as_in_paper = {f"{name}_paper": value / record["n"] for name, value in values.items() if not name.endswith("_se")}
    return record | values | as_in_paper | {"fit": clock_record["fit"]}


def candidate_records(bars: PairBars, copulas: Sequence[str], laws: Sequence[str]) -> list[Record]:
    """Every copula with every jump law, best AIC first. Only converged fits get a rank."""
    records = [copula_record(bars, copula, law, clustered=False) for copula, law in product(copulas, laws)]
    ranked = sorted(filter(usable, records), key=lambda record: record["aic"])
    for rank, record in enumerate(ranked, 1):
        record |= {"rank": rank, "aic_gap": record["aic"] - ranked[0]["aic"]}
    return ranked + [record for record in records if not usable(record)]
