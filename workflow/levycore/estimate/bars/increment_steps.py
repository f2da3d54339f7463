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
    between_two,
    of_one_series,
)
from levycore.estimate.bars.matching import SOLVED, Matched
from levycore.estimate.bars.sharing import Basis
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
NUDGE = 0.01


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
    """`misfit` is that of the margins and the copula together."""

    model: TimeChangedBrownian
    exponents: list[float]
    basis: Basis
    dependence: Dependence
    margins_on_edge: list[str]
    misfit: float
    wording: Wording

    @property
    def on_edge(self) -> list[str]:
        return [*self.dependence.on_edge, *self.margins_on_edge]

    def under(self, dependence: Dependence) -> "Estimate":
        return replace(self, model=dependence.joined(self.model), dependence=dependence)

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

    def _of_margin(self, k: int) -> dict[str, Parameter]:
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

    def named(self) -> dict[str, Parameter]:
        count = len(self.exponents)
        margins = {}
        for k in range(count):
            for name, parameter in self._of_margin(k).items():
                margins[numbered(name, k, count)] = parameter
        return self.dependence.after(margins)


def gaussian_loglik(clock: Array, returns: Array) -> float:
    """The maximised log-likelihood of returns that are N(μT, σ²T), over the bars with T > 0."""
    moved = clock > 0
    times = clock[moved]
    moves = returns[moved]
    variance = np.mean((moves - times * moves.sum() / times.sum()) ** 2 / times)
    return float(-(np.log(2 * np.pi * variance * times) + 1).sum() / 2)


def _exponent(trades: Array, returns: Array) -> float:
    from scipy.optimize import minimize_scalar

    scaled = trades / trades.mean()
    best = minimize_scalar(
        lambda power: -gaussian_loglik(scaled**power, returns),
        bounds=EXPONENT_RANGE,
        options={"xatol": EXPONENT_TOLERANCE},
    )
    return float(best.x)


def _exponent_near(fitted: float, trades: Array, returns: Array) -> float:
    """The top of the parabola through the likelihood at and beside a `fitted` exponent."""
    scaled = trades / trades.mean()
    behind = gaussian_loglik(scaled ** (fitted - NUDGE), returns)
    at = gaussian_loglik(scaled**fitted, returns)
    ahead = gaussian_loglik(scaled ** (fitted + NUDGE), returns)
    top = fitted - NUDGE * (ahead - behind) / (2 * (ahead + behind - 2 * at))
    return float(np.clip(top, *EXPONENT_RANGE))


def _motions(margins: Sequence[Margin], returns: Array, choices: Choices) -> TimeChangedBrownian:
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


def _of_a_pair(
    apart: TimeChangedBrownian,
    basis: Basis,
    increments: Array,
    returns: Array,
    start: LevyCopula,
    choices: Choices,
) -> Dependence:
    """The copula and the Brownian correlation of two series, by quadrature."""
    copula = sharing.match_copula(start, basis, increments, choices.step)
    model = replace(apart, clock=Subordinator(apart.clock.margins, copula.part))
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
        misses=between_two(float(equation.miss(correlation))),
        held=between_two(bool(equation.unsolvable)),
        on_edge=tuple(copula.on_edge),
        misfit=copula.misfit,
    )


def _dependence(
    apart: TimeChangedBrownian,
    basis: Basis,
    increments: Array,
    returns: Array,
    start: LevyCopula,
    choices: Choices,
) -> Dependence:
    """The number of series chooses the solver."""
    count = increments.shape[1]
    if count == 1:
        return of_one_series()
    for point in sharing.points_for(start):
        moment = basis.moment(increments, choices.step, point)
        checks.require_related(moment.observed, choices.names, choices.wording)
    if count == 2:
        return _of_a_pair(apart, basis, increments, returns, start, choices)
    grid = LevelGrid([*apart.clock.margins, *basis.margins])
    margins = tree_dependence.Margins(apart, grid, np.corrcoef(returns.T), choices.correlated)
    return tree_dependence.from_increments(margins, basis, increments, choices.step, start)


def _margins_on_edge(margins: Sequence[Matched[Margin]]) -> list[str]:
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
    whole: Estimate | None = None,
) -> Estimate:
    """A refit is given the `whole` fit."""
    count = trades.shape[1]
    exponents = [choices.exponent or _exponent(*series) for series in zip(trades.T, returns.T)]
    increments = trades**exponents
    starts = progress(first_margins, "fitting the margins")
    margins = [
        clock_moments.match_margin(first, column, choices.step, choices.drift)
        for first, column in zip(starts, increments.T, strict=True)
    ]
    clocks = [checks.require_variance(margin.part) for margin in margins]
    apart = _motions(clocks, returns, choices)
    if whole:
        basis = sharing.basis_near(whole.basis, clocks, increments, choices.step)
    elif start.domains:
        basis = sharing.basis_for(clocks, first_margins, increments, choices.step, choices.drift)
    else:
        basis = Basis(clocks)
    dependence = _dependence(apart, basis, increments, returns, start, choices)

    on_edge = _margins_on_edge(margins)
    for k, exponent in enumerate(exponents):
        at_an_end = np.isclose(exponent, EXPONENT_RANGE, atol=EXPONENT_EDGE).any()
        if at_an_end and choices.exponent is None:
            on_edge.append(numbered("exponent", k, count))
    misfit = max(dependence.misfit, *(margin.misfit for margin in margins))
    return Estimate(
        dependence.joined(apart), exponents, basis, dependence, on_edge, misfit, choices.wording
    )


def estimate_near(
    whole: Estimate,
    grid: LevelGrid,
    trades: Array,
    returns: Array,
    start: LevyCopula,
    choices: Choices,
) -> Estimate:
    """A quick refit of three series or more to most of the rows of the `whole` fit."""
    exponents = [
        choices.exponent or _exponent_near(*series)
        for series in zip(whole.exponents, trades.T.copy(), returns.T.copy())
    ]
    increments = trades**exponents
    margins = [
        clock_moments.margin_near(margin, column, choices.step)
        for margin, column in zip(whole.model.clock.margins, increments.T.copy())
    ]
    clocks = [margin.part for margin in margins]
    apart = _motions(clocks, returns, choices)
    basis = sharing.basis_near(whole.basis, clocks, increments, choices.step)
    observed = np.corrcoef(returns.T) if len(clocks) <= CORRELATIONS_LISTED_UP_TO else None
    motions = tree_dependence.Margins(apart, grid, observed, choices.correlated)
    dependence = tree_dependence.from_increments(motions, basis, increments, choices.step, start)
    on_edge = _margins_on_edge(margins)
    misfit = max(margin.misfit for margin in margins)
    return Estimate(
        dependence.joined(apart), exponents, basis, dependence, on_edge, misfit, choices.wording
    )
