"""A fit to returns alone, for those who have no counts of trades."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from levycore.estimate import labels, samples
from levycore.estimate.assembly import Parameter, assemble, sandwich
from levycore.estimate.fit import Fit, announce
from levycore.estimate.jump_fits import CopulaChoice, starting_copula
from levycore.estimate.return_dependence import fit_dependence, model_of
from levycore.estimate.return_margins import SHAPES, MarginFit, fit_margin
from levycore.estimate.status import SampleError, Status
from levycore.model.brownian import TimeChangedBrownian
from levycore.model.copulas import Clayton, Independence
from levycore.model.family import Domain
from levycore.model.infinite_activity import GammaProcess, InverseGaussianProcess
from levycore.model.margin import Margin
from levycore.model.numerics import Array, require_positive

FEWEST_RETURNS = 60
MANY_ZEROS = 0.1


def _checked(returns: ArrayLike) -> tuple[Array, Array, tuple[str, ...]]:
    """The rows in which every series has a return, which rows those are, and the series' names."""
    values, names = samples.table(returns, "returns")
    if values.shape[1] > 2:
        raise SampleError(f"returns must have shape (n,) or (n, 2), not {values.shape}")
    samples.refuse_where(np.isinf(values), "returns", "infinite values", "drop those rows")
    used = np.asarray(~np.isnan(values).any(axis=1))
    values = values[used]
    samples.require_enough(len(values), "returns", FEWEST_RETURNS)
    for k, column in enumerate(values.T, 1):
        samples.require_spread(f"column {k} of returns", column)
        if column.min() > 0 and np.corrcoef(column[1:], column[:-1])[0, 1] > 0.9:
            raise SampleError(f"column {k} of returns looks like prices. Pass log returns")
    if values.shape[1] == 2 and abs(np.corrcoef(values.T)[0, 1]) > 1 - 1e-12:
        raise SampleError("the two series are identical, up to scale. Fit one of them")
    return values, used, names or ()


def _margin_verdict(margins: list[MarginFit], returns: Array) -> tuple[Status, list[str]]:
    notes = []
    for k, (margin, column) in enumerate(zip(margins, returns.T), 1):
        if margin.on_edge:
            near_normal = margin.point[2] > math.log(SHAPES[margin.family][1]) - 1e-3
            cause = "Its tails are no heavier than a normal law's" if near_normal else "It is too peaked for this clock"
            advice = ", so try InverseGaussianProcess" if margin.family is GammaProcess and not near_normal else ""
            return "boundary", [f"The fit of series {k} ran to the edge of its range. {cause}{advice}."]
        if not margin.settled:
            return "failed", [f"The search found no maximum of the likelihood of series {k}."]
        if np.mean(column == 0) > MANY_ZEROS:
            notes.append(f"{np.mean(column == 0):.0%} of series {k} is exactly 0, and the likelihood assumes no ties.")
    return "doubtful" if notes else "ok", notes


def fit_standardised(
    returns: Array,
    step: float,
    margin: type[Margin],
    copula: CopulaChoice,
    codes: Array | None,
    centred: bool,
    with_errors: bool = True,
) -> Fit[TimeChangedBrownian]:
    """The fit of checked returns, without its warning. With `centred`, μ is held at 0."""
    if margin not in SHAPES:
        raise SampleError(
            f"margin must be InverseGaussianProcess (NIG) or GammaProcess (variance gamma), not {margin!r}"
        )
    start = starting_copula(copula)
    if len(start.domains) > 1:
        raise SampleError("returns alone determine one parameter of a copula at most. Use a family such as Clayton")
    margins = [fit_margin(margin, column, centred) for column in returns.T]
    status, notes = _margin_verdict(margins, returns)
    points = np.concatenate([fitted.point for fitted in margins])
    model = model_of(margins, points, Independence(), step)
    # For each parameter: its value, its domain, and each row's share of its error.
    named: dict[str, tuple[float, Domain, Array]] = {}
    for k, fitted in enumerate(margins):
        suffix, shape = str(k + 1) if len(margins) == 2 else "", model.clock.margins[k].params["shape"]
        drift_errors = fitted.influence[:, 0] * (np.nan if centred else fitted.scale / step)
        named[f"mu{suffix}"] = model.mu[k], Domain(-math.inf), drift_errors
        named[f"sigma{suffix}"] = model.sigma[k], Domain(), fitted.influence[:, 1] * model.sigma[k]
        named[f"shape{suffix}"] = shape, Domain(), fitted.influence[:, 2] * shape
    if len(margins) == 2:
        tie = fit_dependence(margins, returns, start, step, with_errors)
        model = TimeChangedBrownian(
            model_of(margins, points, tie.copula, step).clock, model.mu, model.sigma, tie.correlation
        )
        called = labels.distinct(tie.copula.domains, (*named, "correlation"), "copula_")
        for name, domain in tie.copula.domains.items():
            value = tie.copula.params[name]
            named[called[name]] = value, domain, tie.influence[:, 0] * domain.slope(value)
        named["correlation"] = tie.correlation, Domain(-1.0, 1.0), tie.influence[:, -1]
        notes += tie.notes
    influence = np.column_stack([errors for _, _, errors in named.values()])
    covariance = influence.T @ influence if codes is None else samples.clustered_covariance(influence, codes)
    return assemble(
        "returns",
        model,
        {name: Parameter(value, domain) for name, (value, domain, _) in named.items()},
        sandwich(covariance, codes),
        status=status,
        doubts=notes,
        loglik=sum(fitted.loglik for fitted in margins),
        likelihood_params=len(margins) * (2 if centred else 3),
        info={"step": step},
        names=(),
        sample={"returns": returns},
    )


def fit_returns(
    returns: ArrayLike,
    step: float,
    *,
    margin: type[Margin] = InverseGaussianProcess,
    copula: CopulaChoice = Clayton,
    groups: ArrayLike | None = None,
) -> Fit[TimeChangedBrownian]:
    """Fit a `TimeChangedBrownian` to returns alone. The clocks are not observed, and each has mean 1 a unit of time.

    Each margin is fitted by maximum likelihood, and then the copula and the correlation by moments.

    Args:
        returns: Log returns over equal steps, of shape (n,) or (n, 2). Rows with a NaN or a mask are left out.
        step: The length of a step in the model's unit of time, such as 1/13 of a trading day.
        margin: `InverseGaussianProcess` for NIG returns, or `GammaProcess` for variance gamma.
        copula: A family with one parameter or none. One series needs none.
        groups: A label for each row, such as its week. The errors then allow for dependence within a group.

    Returns:
        The `Fit`. Its log-likelihood is the sum of the margins', so it compares margins and not copulas.

    Example:
        >>> truth = lc.TimeChangedBrownian(lc.InverseGaussianProcess(1.0, 2.0), mu=0.0, sigma=0.01)
        >>> fit = lc.fit_returns(truth.simulate(paths=5000, rng=1).values[:, 1, 0], step=1.0)
        >>> round(fit.params["sigma"], 3)
        0.01
    """
    returns, groups = labels.same_rows({"returns": returns, "groups": groups})
    values, used, names = _checked(returns)
    codes = None
    if groups is not None:
        codes = samples.kept_group_codes(groups, used)
    fit = fit_standardised(values, require_positive("step", step), margin, copula, codes, centred=False)
    return announce(replace(fit, names=names, info=fit.info | {"rows_left_out": float(np.sum(~used))}))
