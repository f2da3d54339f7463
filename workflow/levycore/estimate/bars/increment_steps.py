"""The point estimate of the fit to increments: exponents, margins, and then their dependence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from levycore.estimate.assembly import REAL, Parameter
from levycore.estimate.bars import checks, clock_moments, sharing, tree_dependence
from levycore.estimate.bars.brownian_step import brownian_by_moments
from levycore.estimate.bars.dependence import (
    CORRELATIONS_LISTED_UP_TO,
    CorrelationEquation,
    Dependence,
    of_one_series,
    pair_matrix,
)
from levycore.estimate.bars.matching import SOLVED, MomentEstimate
from levycore.estimate.bars.sharing import ReferenceMargins
from levycore.estimate.labels import distinct, numbered
from levycore.estimate.level_grid import LevelGrid
from levycore.model.copulas.copula import LevyCopula
from levycore.model.copulas.families import Independence
from levycore.model.family import Domain
from levycore.model.margins.margin import Margin
from levycore.model.numerics import Array
from levycore.model.processes.brownian import TimeChangedBrownian, overlap_rate
from levycore.model.processes.subordinator import Subordinator
from levycore.notation import Wording
from levycore.progress import progress

EXPONENT_RANGE = (0.1, 5.0)
EXPONENT_TOLERANCE = 1e-8
EXPONENT_EDGE = 1e-4
# The step of the finite differences in an exponent.
EXPONENT_STEP = 0.01


class Choices(NamedTuple):
    """The arguments of `fit_increments`, and what its messages call things."""

    step: float
    exponent: float | None
    drift: bool
    correlated: bool
    names: tuple[str, ...]
    wording: Wording


@dataclass(frozen=True)
class Estimate:
    """The point estimate of a fit to increments.

    `misfit` is that of the margins and the copula together.
    """

    model: TimeChangedBrownian
    exponents: list[float]
    reference: ReferenceMargins
    dependence: Dependence
    margins_on_edge: list[str]
    misfit: float
    wording: Wording

    @property
    def on_edge(self) -> list[str]:
        return [*self.dependence.on_edge, *self.margins_on_edge]

    def with_dependence(self, dependence: Dependence) -> "Estimate":
        return replace(self, model=dependence.couple(self.model), dependence=dependence)

    @property
    def fault(self) -> str:
        """Why the numbers are not estimates, or nothing if they are."""
        if self.on_edge:
            return (
                f"the fit ran to the edge of the range of {self.wording.parameters(self.on_edge)}"
            )
        if not self.misfit <= SOLVED:
            return "no parameters give the data's moments"
        return ""

    def _margin_parameters(self, k: int) -> dict[str, Parameter]:
        margin = self.model.clock.margins[k]
        parameters = {
            "exponent": Parameter(self.exponents[k], Domain()),
            "drift": Parameter(margin.drift, Domain()),
        }
        called = distinct(margin.params, (*parameters, "mu", "sigma"), "margin_")
        for name, value in margin.params.items():
            parameters[called[name]] = Parameter(value, margin.domains[name])
        parameters["mu"] = Parameter(self.model.mu[k], REAL)
        parameters["sigma"] = Parameter(self.model.sigma[k], Domain())
        return parameters

    def parameters(self) -> dict[str, Parameter]:
        count = len(self.exponents)
        margins = {}
        for k in range(count):
            for name, parameter in self._margin_parameters(k).items():
                margins[numbered(name, k, count)] = parameter
        return self.dependence.parameters_after(margins)


def gaussian_loglik(clock: Array, returns: Array) -> float:
    """The maximised log-likelihood of returns that are N(μT, σ²T), over the bars with T > 0."""
    moved = clock > 0
    times = clock[moved]
    moves = returns[moved]
    variance = np.mean((moves - times * moves.sum() / times.sum()) ** 2 / times)
    return float(-(np.log(2 * np.pi * variance * times) + 1).sum() / 2)


def _fit_exponent(trades: Array, returns: Array) -> float:
    from scipy.optimize import minimize_scalar

    scaled = trades / trades.mean()
    best = minimize_scalar(
        lambda power: -gaussian_loglik(scaled**power, returns),
        bounds=EXPONENT_RANGE,
        options={"xatol": EXPONENT_TOLERANCE},
    )
    return float(best.x)


def _refit_exponent(fitted: float, trades: Array, returns: Array) -> float:
    """Refit an exponent by one parabolic step of the likelihood from the `fitted` one."""
    scaled = trades / trades.mean()
    behind = gaussian_loglik(scaled ** (fitted - EXPONENT_STEP), returns)
    at = gaussian_loglik(scaled**fitted, returns)
    ahead = gaussian_loglik(scaled ** (fitted + EXPONENT_STEP), returns)
    top = fitted - EXPONENT_STEP * (ahead - behind) / (2 * (ahead + behind - 2 * at))
    return float(np.clip(top, *EXPONENT_RANGE))


def _fit_motions(
    margins: Sequence[Margin], returns: Array, choices: Choices
) -> TimeChangedBrownian:
    """Independent Brownian motions on these clocks, with the returns' means and variances.

    One huge bar can make μ²·Var T alone pass the returns' variance. Their mean then becomes a
    location, which does not go with the clock, and μ is 0.
    """
    clock = Subordinator(margins, Independence())
    step = choices.step
    means = returns.mean(axis=0)
    moments = zip(means, returns.var(axis=0), clock.mean(step), clock.variance(step))
    mu, variances = np.array([brownian_by_moments(*row) for row in moments]).T
    located = ~(variances > 0)
    if not located.any():
        return TimeChangedBrownian(clock, tuple(mu), tuple(np.sqrt(variances)))
    checks.require_small_means(returns, located, choices.names)
    mu[located] = 0.0
    variances = np.where(located, returns.var(axis=0) / clock.mean(step), variances)
    location = np.where(located, means / step, 0.0)
    return TimeChangedBrownian(clock, mu, np.sqrt(variances), location=location)


def _fit_pair_dependence(
    independent: TimeChangedBrownian,
    reference: ReferenceMargins,
    increments: Array,
    returns: Array,
    start: LevyCopula,
    choices: Choices,
) -> Dependence:
    """The copula and the Brownian correlation of two series, by quadrature."""
    copula = sharing.match_copula(start, reference, increments, choices.step)
    model = replace(independent, clock=Subordinator(independent.clock.margins, copula.part))
    scale = returns.std(axis=0).prod()
    from_drifts = model.covariance(choices.step)[0, 1] / scale
    from_motions = 0.0
    if choices.correlated:
        from_motions = np.prod(model.sigma) * choices.step * overlap_rate(model.clock) / scale
    equation = CorrelationEquation(from_drifts, from_motions, np.corrcoef(returns.T)[0, 1])
    correlation = float(np.clip(equation.root, -1, 1))
    return Dependence(
        copula=copula.part,
        correlation=correlation,
        misses=pair_matrix(float(equation.miss(correlation))),
        held=pair_matrix(bool(equation.unsolvable)),
        on_edge=tuple(copula.on_edge),
        misfit=copula.misfit,
    )


def _fit_dependence(
    independent: TimeChangedBrownian,
    reference: ReferenceMargins,
    increments: Array,
    returns: Array,
    start: LevyCopula,
    choices: Choices,
) -> Dependence:
    """Fit the copula and the Brownian correlations, by the solver for this number of series."""
    count = increments.shape[1]
    if count == 1:
        return of_one_series()
    for point in sharing.points_for(start):
        moment = reference.moment(increments, choices.step, point)
        checks.require_related(moment.observed, choices.names, choices.wording)
    if count == 2:
        return _fit_pair_dependence(independent, reference, increments, returns, start, choices)
    grid = LevelGrid([*independent.clock.margins, *reference.margins])
    margins = tree_dependence.Margins(independent, grid, np.corrcoef(returns.T), choices.correlated)
    return tree_dependence.from_increments(margins, reference, increments, choices.step, start)


def _margins_on_edge(margins: Sequence[MomentEstimate[Margin]]) -> list[str]:
    names = []
    for k, margin in enumerate(margins):
        names += [numbered(name, k, len(margins)) for name in margin.on_edge]
    return names


def estimate(
    trades: Array,
    returns: Array,
    first_margins: Sequence[Margin],
    start: LevyCopula,
    choices: Choices,
    full: Estimate | None = None,
) -> Estimate:
    """Estimate the exponents, the margins and their dependence.

    A refit is given the estimate from the `full` sample.
    """
    count = trades.shape[1]
    exponents = [choices.exponent or _fit_exponent(*series) for series in zip(trades.T, returns.T)]
    increments = trades**exponents
    starts = progress(first_margins, "fitting the margins")
    margins = [
        clock_moments.match_margin(first, column, choices.step, choices.drift)
        for first, column in zip(starts, increments.T, strict=True)
    ]
    clocks = [checks.require_variance(margin.part) for margin in margins]
    independent = _fit_motions(clocks, returns, choices)
    if full:
        reference = sharing.refit_reference(full.reference, clocks, increments, choices.step)
    elif start.domains:
        reference = sharing.basis_for(
            clocks, first_margins, increments, choices.step, choices.drift
        )
    else:
        reference = ReferenceMargins(clocks)
    dependence = _fit_dependence(independent, reference, increments, returns, start, choices)

    on_edge = _margins_on_edge(margins)
    for k, exponent in enumerate(exponents):
        at_an_end = np.isclose(exponent, EXPONENT_RANGE, atol=EXPONENT_EDGE).any()
        if at_an_end and choices.exponent is None:
            on_edge.append(numbered("exponent", k, count))
    misfit = max(dependence.misfit, *(margin.misfit for margin in margins))
    return Estimate(
        dependence.couple(independent),
        exponents,
        reference,
        dependence,
        on_edge,
        misfit,
        choices.wording,
    )


def quick_refit(
    full: Estimate,
    grid: LevelGrid,
    trades: Array,
    returns: Array,
    start: LevyCopula,
    choices: Choices,
) -> Estimate:
    """A quick refit of three series or more to most of the rows of the `full` fit."""
    exponents = [
        choices.exponent or _refit_exponent(*series)
        for series in zip(full.exponents, trades.T.copy(), returns.T.copy())
    ]
    increments = trades**exponents
    margins = [
        clock_moments.refit_margin(margin, column, choices.step)
        for margin, column in zip(full.model.clock.margins, increments.T.copy())
    ]
    clocks = [margin.part for margin in margins]
    independent = _fit_motions(clocks, returns, choices)
    reference = sharing.refit_reference(full.reference, clocks, increments, choices.step)
    observed = np.corrcoef(returns.T) if len(clocks) <= CORRELATIONS_LISTED_UP_TO else None
    motions = tree_dependence.Margins(independent, grid, observed, choices.correlated)
    dependence = tree_dependence.from_increments(
        motions, reference, increments, choices.step, start
    )
    on_edge = _margins_on_edge(margins)
    misfit = max(margin.misfit for margin in margins)
    return Estimate(
        dependence.couple(independent),
        exponents,
        reference,
        dependence,
        on_edge,
        misfit,
        choices.wording,
    )
