"""The path of the fit to returns alone, for those who have no counts of trades.

It checks the sample, fits each margin and then their dependence, checks the model against the data,
and assembles the fit. checks.py has the guards.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from levycore.estimate import clusters, labels, samples
from levycore.estimate.adequacy import history
from levycore.estimate.adequacy.margins import of_returns
from levycore.estimate.assembly import REAL, Errors, Parameter, assemble, sandwich
from levycore.estimate.bars import checks, return_dependence, tree_dependence
from levycore.estimate.bars.dependence import Dependence, of_one_series
from levycore.estimate.bars.jackknife import Refits, block_codes, jackknife, no_errors, refits_of
from levycore.estimate.bars.return_dependence import independent_model
from levycore.estimate.bars.return_margins import MarginFit, fit_margin
from levycore.estimate.choices import CopulaChoice, Start, start_for
from levycore.estimate.fit import Fit, announce
from levycore.estimate.labels import numbered
from levycore.estimate.level_grid import LevelGrid
from levycore.estimate.status import SampleError, Status, within_float_range
from levycore.model.copulas.families import Clayton
from levycore.model.family import Domain
from levycore.model.margins.infinite_activity import InverseGaussianProcess
from levycore.model.margins.margin import Margin
from levycore.model.numerics import Array, require_positive
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.progress import progress

FEWEST_RETURNS = 60
# How near its largest value, in logs, a shape counts as being there.
SHAPE_EDGE = 1e-3


@dataclass(frozen=True)
class _Estimate:
    """The point estimate of a fit to returns.

    `independent` has the margins, and a location that is estimated only if it is `located`.
    """

    independent: TimeChangedBrownian
    dependence: Dependence
    located: bool
    fault: str = ""

    @property
    def model(self) -> TimeChangedBrownian:
        return self.dependence.couple(self.independent)

    def with_dependence(self, dependence: Dependence) -> "_Estimate":
        return replace(self, dependence=dependence)

    def of_margins(self) -> dict[str, Parameter]:
        """The margins' parameters by name, in the order of their points."""
        count = len(self.independent.mu)
        locations = np.broadcast_to(self.independent.location, count)
        parameters = {}
        for k, clock in enumerate(self.independent.clock.margins):
            parameters[numbered("mu", k, count)] = Parameter(self.independent.mu[k], REAL)
            parameters[numbered("sigma", k, count)] = Parameter(self.independent.sigma[k], Domain())
            parameters[numbered("shape", k, count)] = Parameter(clock.params["shape"], Domain())
            if self.located:
                parameters[numbered("location", k, count)] = Parameter(locations[k], REAL)
        return parameters

    def parameters(self) -> dict[str, Parameter]:
        return self.dependence.parameters_after(self.of_margins())


def _outcome(margins: Sequence[MarginFit], names: Sequence[str]) -> tuple[Status, list[str]]:
    """How the margins' searches ended."""
    for margin, name in zip(margins, names):
        if margin.on_edge:
            note = f"The fit of {name} ran to the edge of its range. {_cause(margin)}."
            return "boundary", [note]
        if not margin.converged:
            return "failed", [f"The search found no maximum of the likelihood of {name}."]
    return "ok", []


def _cause(margin: MarginFit) -> str:
    _, _, shape, _ = margin.natural(margin.point)
    _, largest = margin.family.shape_range
    if math.log(largest / shape) < SHAPE_EDGE:
        return "Its tails are no heavier than a normal law's"
    if margin.family.has_cusp:
        return "It is too peaked for this clock, so try InverseGaussianProcess"
    return "It is too peaked for this clock"


@dataclass(frozen=True)
class _Problem:
    """Checked returns and their fitted margins. `codes` number the groups, if there are any."""

    returns: Array
    step: float
    margins: list[MarginFit]
    located: bool
    start: Start
    codes: Array | None

    @property
    def points(self) -> Array:
        return np.concatenate([margin.point for margin in self.margins])

    def independent_at(self, points: Array) -> TimeChangedBrownian:
        return independent_model(self.margins, points, self.step)


def _with_a_sandwich(problem: _Problem) -> tuple[Refits[_Estimate], Errors]:
    """The estimate for one series or two, and its sandwich errors.

    Each row's influence on every parameter then has a formula.
    """
    independent = problem.independent_at(problem.points)
    columns = []
    for margin, sigma, clock in zip(problem.margins, independent.sigma, independent.clock.margins):
        # The derivatives of μ, σ, the shape and the location by the search's coordinates.
        of_a_mean = margin.scale / problem.step
        influence = margin.influence * [of_a_mean, sigma, clock.params["shape"], of_a_mean]
        columns.append(influence if problem.located else influence[:, :-1])
    dependence = of_one_series()
    if len(problem.margins) == 2:
        dependence, influence = return_dependence.fit_dependence(
            problem.margins, problem.returns, problem.start.copula, problem.step
        )
        columns.append(influence)
    influence = np.hstack(columns)
    if problem.codes is None:
        covariance = influence.T @ influence
    else:
        covariance = clusters.clustered_covariance(influence, problem.codes)
    full = _Estimate(independent, dependence, problem.located)
    return Refits(full, []), sandwich(covariance, problem.codes)


def _with_a_jackknife(problem: _Problem, with_errors: bool) -> tuple[Refits[_Estimate], Errors]:
    """The estimate for three series or more, and its jackknife errors.

    A refit moves each margin by the influence of the rows that it leaves out.
    """
    returns = problem.returns
    independent = problem.independent_at(problem.points)
    grid = LevelGrid(independent.clock.margins)
    start = problem.start
    dependence = tree_dependence.from_returns(
        independent, grid, returns, problem.step, start.copula
    )
    full = _Estimate(independent, dependence, problem.located)
    blocks = block_codes(problem.codes, np.ones(len(returns), bool))
    influence = np.hstack([margin.influence for margin in problem.margins])

    def refit(kept: Array) -> _Estimate:
        moved = problem.independent_at(problem.points - influence[~kept].sum(axis=0) / kept.mean())
        again = tree_dependence.from_returns(
            moved, grid, returns[kept], problem.step, dependence.start
        )
        return _Estimate(moved, again, problem.located)

    refits = Refits(full, [])
    if with_errors or start.find_groups:
        with np.errstate(all="ignore"):
            refits = refits_of(full, refit, blocks, start.find_groups)
    if not with_errors:
        return refits, no_errors(refits.full, blocks)
    return refits, jackknife(refits, blocks, refits.full.dependence.held_names())


def _has_a_law_of_returns(family: type[Margin]) -> bool:
    if not (isinstance(family, type) and issubclass(family, Margin)):
        return False
    trial_shape = 2.0
    try:
        family.log_return_density(np.ones(1), 0.0, 1.0, trial_shape)
        return family.unit_clock(trial_shape).params.get("shape") == trial_shape
    except (NotImplementedError, TypeError):
        return False


def _require_families(margin: type[Margin], start: Start) -> None:
    if not _has_a_law_of_returns(margin):
        raise SampleError(
            "margin must be InverseGaussianProcess (NIG), GammaProcess (variance gamma), or a "
            "Margin with a parameter `shape`, a class method unit_clock and a static method "
            f"log_return_density, not {margin!r}"
        )
    if len(start.copula.pair(0, 1).domains) > 1:
        raise SampleError(
            "returns alone determine one parameter of a pair's copula at most. Use a family such "
            "as Clayton"
        )


def fit_returns(
    returns: ArrayLike,
    step: float,
    *,
    margin: type[Margin] = InverseGaussianProcess,
    copula: CopulaChoice = Clayton,
    groups: ArrayLike | None = None,
    location: bool = True,
) -> Fit[TimeChangedBrownian]:
    """Fit a `TimeChangedBrownian` to returns alone, on clocks that are not observed.

    Each clock has the mean 1 and the variance 1/shape for a unit of time, and a return is

        X(t) = location·t + μT(t) + σW(T(t))

    Its law is normal inverse Gaussian (NIG) on an inverse Gaussian clock, and variance gamma on a
    gamma clock. Each margin maximises that likelihood. The copula and the Brownian correlation then
    match two moments of each pair, where xᵢ is a return less its location, over about its standard
    deviation:

        Corr(xᵢ, xⱼ)   and   Cov(cos 1.5xᵢ, cos 1.5xⱼ)

    The standard errors of one series or two are sandwich estimates, which take the rows as
    independent unless there are `groups`. More series have a jackknife over the groups, or over 20
    consecutive blocks.

    Args:
        returns: Log returns over equal steps, of shape (n,) or (n, d), with d up to 3,000. Rows
            with a NaN or a mask are left out.
        step: The length of a step in the model's unit of time, such as 1/13 of a trading day.
        margin: `InverseGaussianProcess` for NIG returns, or `GammaProcess` for variance gamma.
            `Margin` says what a family of your own needs.
        copula: A family with one parameter or none. One series needs none. For three series or
            more: `NestedClayton` to find the tree, a tree whose groups are kept, `Clayton` for one
            δ, `Independence` or `CompleteDependence`.
        groups: A label for each row, such as its week. The errors then allow for dependence within
            a group.
        location: Whether to fit a location. With False it is 0, and μ sets both the mean and the
            skew.

    Returns:
        The `Fit`. Its log-likelihood is the sum of the margins', so it compares margins and not
        copulas.

    References:
        Barndorff-Nielsen, O. E. (1997). Normal inverse Gaussian distributions and stochastic
            volatility modelling. Scandinavian Journal of Statistics 24, 1–13.
        Madan, D. B., Carr, P. P. and Chang, E. C. (1998). The variance gamma process and option
            pricing. European Finance Review 2, 79–105.

    Example:
        >>> truth = lc.TimeChangedBrownian(lc.InverseGaussianProcess(1.0, 2.0), mu=0.0, sigma=0.01)
        >>> fit = lc.fit_returns(truth.simulate(paths=5000, rng=1).values[:, 1, 0], step=1.0)
        >>> round(fit.params["sigma"], 3)
        0.01
    """
    returns, groups = labels.same_rows({"returns": returns, "groups": groups})
    given, labelled = samples.table(returns, "returns")
    count = given.shape[1]
    samples.require_few_enough(count, samples.MOST_SERIES_OF_BARS)
    own_names = samples.distinct_names(labelled, count)
    names = samples.series_names(own_names, count)
    step = require_positive("step", step)
    start = start_for(copula, count)
    _require_families(margin, start)

    samples.refuse_where(np.isinf(given), "returns", "infinite values", "drop those rows")
    used = samples.has_all(given)
    values = given[used]
    samples.require_enough(len(values), "returns", FEWEST_RETURNS)
    checks.require_returns(values, names)
    codes = None if groups is None else clusters.kept_group_codes(groups, used)

    with within_float_range():
        columns = progress(values.T, "fitting the margins")
        margins = [fit_margin(margin, column, located=location) for column in columns]
        status, faults = _outcome(margins, names)
        problem = _Problem(values, step, margins, location, start, codes)
        if count <= 2:
            refits, errors = _with_a_sandwich(problem)
        else:
            refits, errors = _with_a_jackknife(problem, with_errors=status == "ok")
        full = refits.full
        adequacy = []
        if status == "ok":
            adequacy.append(of_returns(full.independent, values, step, names))
            adequacy += checks.dependence_against_data(refits, values, step, names, start)
    adequacy += history.of_a_table(given, values, names)

    dependence = full.dependence
    of_margins = full.of_margins()
    doubts = [*checks.return_doubts(values, step, names), *faults, *dependence.notes]
    doubts += checks.missed_correlations(dependence, values, names, start)
    if start.dependent:
        doubts += checks.unrelated_returns(values, names)
    doubts += checks.undetermined_copula(dependence, of_margins, errors)
    fit = assemble(
        "returns",
        full.model,
        full.parameters(),
        errors,
        status=status,
        doubts=doubts,
        loglik=sum(fitted.loglik for fitted in margins),
        likelihood_params=len(of_margins),
        info={"step": step, "rows_left_out": float(np.sum(~used))},
        names=own_names,
        sample={"returns": values},
        tree_fit=dependence.tree_fit,
        advice_on_groups=start.advice_on_groups,
        adequacy=adequacy,
    )
    return announce(fit)
