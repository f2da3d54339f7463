"""The solver of the dependence between two series of returns, once their margins are fitted.

The copula and the Brownian correlation match two moments. One is the returns' correlation. The
other is the covariance of cos(1.5·x₁/s₁) and cos(1.5·x₂/s₂), for each series' standard deviation s:
large moves of either sign come together as far as the clocks do. It is bounded, so a few extreme
returns do not rule it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from levycore.estimate.bars.dependence import CorrelationEquation, Dependence, pair_matrix
from levycore.estimate.bars.return_margins import MarginFit
from levycore.estimate.newton import jacobian
from levycore.model.copulas.copula import LevyCopula
from levycore.model.copulas.families import Independence
from levycore.model.laws.brownian_transform import exponent_apart, joint_exponent
from levycore.model.numerics import Array
from levycore.model.processes.brownian import TimeChangedBrownian, motions_of
from levycore.model.processes.levy_measure import common_nodes
from levycore.model.processes.subordinator import Subordinator
from levycore.notation import some_names

QUADRATURE_STEP = 1 / 6
# How far from its start the copula's unconstrained parameter is sought, and how closely.
SEARCH_REACH = 3.0
ROOT_TOLERANCE = 1e-5
# Of the values from 0.5 to 4 that were tried on simulated returns, this determines the copula about
# best.
FREQUENCY = 1.5
MOST_CORRELATION = 0.9999
ROUNDING = 1e-9
# The signs of the arguments at which the characteristic function gives the cosines' covariance.
SIGNS = np.array([[1, 1], [1, -1], [1, 0], [0, 1]])


class Moments(NamedTuple):
    """The returns' correlation, and the covariance of their cosines."""

    correlation: float
    cosines: float


def independent_model(
    margins: Sequence[MarginFit], points: Array, step: float
) -> TimeChangedBrownian:
    """The model at these points of the margins' searches, which count time in steps."""
    each = zip(margins, np.split(points, len(margins)))
    mu, sigma, shapes, location = np.array([margin.natural(point) for margin, point in each]).T
    clocks = [margin.family.unit_clock(shape / step) for margin, shape in zip(margins, shapes)]
    clock = Subordinator(clocks, Independence())
    return TimeChangedBrownian(clock, mu / step, sigma / np.sqrt(step), location=location / step)


def _observed_moments(returns: Array, scales: Array) -> tuple[Moments, Array]:
    """The sample's two moments, and each row's influence on them."""
    scores = (returns - returns.mean(axis=0)) / returns.std(axis=0)
    cosines = np.cos(returns / scales)
    centred = cosines - cosines.mean(axis=0)
    products = np.column_stack([scores.prod(axis=1), centred.prod(axis=1)])
    moments = Moments(*products.mean(axis=0))
    # A row also moves the standard deviations that the correlation is divided by.
    products[:, 0] -= moments.correlation * (scores**2).mean(axis=1)
    return moments, (products - products.mean(axis=0)) / len(returns)


class _TrialModel(NamedTuple):
    """A model with no Brownian correlation ρ yet, and the `nodes` of its common jumps.

    Its returns' correlation is from_drifts + ρ·from_motions.
    """

    model: TimeChangedBrownian
    nodes: tuple[Array, Array, Array]
    from_drifts: float
    from_motions: float


class _MomentConditions:
    """The two moment conditions of a pair: the model's moments less the data's.

    `copula_point` is the copula's unconstrained parameter, as a list that is empty if it has none.
    """

    def __init__(
        self, margins: Sequence[MarginFit], returns: Array, start: LevyCopula, step: float
    ) -> None:
        self.margins = margins
        self.start = start
        self.step = step
        self.points = np.concatenate([margin.point for margin in margins])
        self.scales = np.array([margin.scale for margin in margins]) / FREQUENCY
        _, _, _, self.locations = np.array([margin.natural(margin.point) for margin in margins]).T
        self.observed, self.influence = _observed_moments(returns - self.locations, self.scales)

    def _trial_model(self, points: Array, copula_point: Sequence[float]) -> _TrialModel:
        independent = independent_model(self.margins, points, self.step)
        clock = Subordinator(independent.clock.margins, self.start.from_unconstrained(copula_point))
        nodes = common_nodes(clock.margins, clock.copula, QUADRATURE_STEP)
        x, y, rates = nodes
        spread = np.sqrt(independent.variance().prod())
        from_drifts = np.prod(independent.mu) * (x * y) @ rates / spread
        from_motions = np.prod(independent.sigma) * np.sqrt(x * y) @ rates / spread
        return _TrialModel(replace(independent, clock=clock), nodes, from_drifts, from_motions)

    def _nearest_correlation(self, trial: _TrialModel) -> float:
        wanted = self.observed.correlation
        equation = CorrelationEquation(trial.from_drifts, trial.from_motions, wanted)
        return float(np.clip(equation.root, -MOST_CORRELATION, MOST_CORRELATION))

    def _moments(self, trial: _TrialModel, correlation: float) -> Moments:
        motions = motions_of(replace(trial.model, correlation=correlation))
        z = SIGNS / self.scales
        exponent = exponent_apart(motions, z) - joint_exponent(motions, z, *trial.nodes)
        shift = self.step * np.asarray(trial.model.location) - self.locations
        alike, opposite, first, second = np.exp(-self.step * exponent + 1j * z @ shift).real
        return Moments(
            correlation=trial.from_drifts + correlation * trial.from_motions,
            cosines=(alike + opposite) / 2 - first * second,
        )

    def correlation_at(self, copula_point: Sequence[float]) -> float:
        """The Brownian correlation that comes nearest the returns' correlation."""
        return self._nearest_correlation(self._trial_model(self.points, copula_point))

    def cosine_residual(self, copula_point: Sequence[float]) -> float:
        """The cosines' covariance in the model less the data's, at the nearest Brownian ρ."""
        trial = self._trial_model(self.points, copula_point)
        moments = self._moments(trial, self._nearest_correlation(trial))
        return moments.cosines - self.observed.cosines

    def correlation_residual(self, copula_point: Sequence[float], correlation: float) -> float:
        """The returns' correlation in the model, less that in the data."""
        moments = self._moments(self._trial_model(self.points, copula_point), correlation)
        return moments.correlation - self.observed.correlation

    def influence_at(self, copula_point: Sequence[float], correlation: float, held: bool) -> Array:
        """Each row's influence on the copula's parameter and on the correlation.

        The moments hold at the estimate. So their errors move it, less what the margins' errors
        explain. A correlation that is `held` has no error, and the cosines are then not used.
        """
        influence = np.full((len(self.influence), len(copula_point) + 1), np.nan)
        unknowns = list(range(len(copula_point) if held else len(copula_point) + 1))
        if not unknowns:
            return influence
        of_margins = self.points.size

        def moments_at(coordinates: Array) -> Array:
            *copula_point, trial_correlation = coordinates[of_margins:].tolist()
            trial = self._trial_model(coordinates[:of_margins], copula_point)
            return np.array(self._moments(trial, trial_correlation))

        estimate = np.array([*self.points, *copula_point, correlation])
        slopes = jacobian(moments_at, estimate)[unknowns]
        by_margins = slopes[:, :of_margins]
        by_unknowns = slopes[:, of_margins:][:, unknowns]
        explained = np.hstack([margin.influence for margin in self.margins]) @ by_margins.T
        unexplained = self.influence[:, unknowns] - explained
        influence[:, unknowns] = unexplained @ np.linalg.pinv(by_unknowns).T
        return influence


def _root(start: LevyCopula, miss: Callable[[list[float]], float]) -> tuple[list[float], bool]:
    """The root of `miss`, or else the end that is nearer to one, and whether it is an end."""
    from scipy.optimize import brentq

    if not start.domains:
        return [], False
    [(name, domain)] = start.domains.items()
    first = domain.to_unconstrained(start.params[name])
    ends = np.clip(
        [first - SEARCH_REACH, first + SEARCH_REACH], *domain.search_range(start.params[name])
    )
    misses = [miss([end]) for end in ends]
    if misses[0] * misses[1] > 0:
        return [ends[np.argmin(np.abs(misses))]], True
    return [brentq(lambda trial: miss([trial]), *ends, xtol=ROOT_TOLERANCE)], False


def set_by_correlation(parameters: Sequence[str]) -> str:
    """The note for a copula that is stronger than the cosines ask for."""
    return (
        f"The Brownian correlation would pass its bound, so the copula's {some_names(parameters)} "
        "is set by the returns' correlation."
    )


def fit_dependence(
    margins: Sequence[MarginFit], returns: Array, start: LevyCopula, step: float
) -> tuple[Dependence, Array]:
    """Fit a pair's dependence, and give each row's influence on each of its parameters."""
    conditions = _MomentConditions(margins, returns, start, step)
    copula_point, on_edge = _root(start, conditions.cosine_residual)
    correlation = conditions.correlation_at(copula_point)
    miss = conditions.correlation_residual(copula_point, correlation)
    held = bool(abs(miss) > ROUNDING)
    notes = []
    if held and copula_point:
        # A portfolio's variance matters more, so the clocks are as dependent as the correlation
        # needs.
        copula_point, on_edge = _root(
            start, lambda trial: conditions.correlation_residual(trial, correlation)
        )
        miss = conditions.correlation_residual(copula_point, correlation) if on_edge else 0.0
        notes.append(set_by_correlation(list(start.params)))
    copula = start.from_unconstrained(copula_point)
    dependence = Dependence(
        copula=copula,
        correlation=correlation,
        misses=pair_matrix(float(miss)),
        held=pair_matrix(held),
        on_edge=tuple(copula.params) if on_edge else (),
        notes=tuple(notes),
    )
    slopes = [domain.slope(copula.params[name]) for name, domain in copula.domains.items()]
    return dependence, conditions.influence_at(copula_point, correlation, held) * [*slopes, 1.0]
