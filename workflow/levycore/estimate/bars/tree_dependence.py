"""The solvers of the dependence between three series or more, once their margins are fitted.

The moments are those of the solvers for a pair. Each pair's own tail-dependence coefficient comes
from one moment, and the tree from those coefficients. Each Brownian correlation ρ then matches that
pair's returns.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from levycore.estimate.bars.dependence import CorrelationEquation, Dependence
from levycore.estimate.bars.return_dependence import FREQUENCY, set_by_correlation
from levycore.estimate.bars.sharing import COPULA_POINTS, Moment, ReferenceMargins
from levycore.estimate.fitted_tree import fit_tree, group_means
from levycore.estimate.level_grid import LevelGrid, at_coefficients, coefficients_at
from levycore.model.copulas.copula import LevyCopula
from levycore.model.laws.brownian_transform import drift_overlap
from levycore.model.numerics import Array
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.model.processes.simulation import nearest_correlations
from levycore.progress import progress

SERIES_TERMS = 12


def _symmetric(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2


class Margins(NamedTuple):
    """The fitted margins as independent motions, with their grid and the correlations to match.

    Attributes:
        observed: The returns' correlations. A refit that needs no ρ has None, which saves time.
        correlated: Whether ρ is to match them. If not, it is 0.
    """

    independent: TimeChangedBrownian
    grid: LevelGrid
    observed: Array | None
    correlated: bool = True

    def equation(self, moments: Callable[[Array], Array]) -> CorrelationEquation:
        """The equation of each pair's ρ.

        `moments` integrates over the common jumps, either under given copulas or as curves.
        """
        assert self.observed is not None
        independent = self.independent
        sizes = self.grid.sizes(independent.clock.margins)
        shared_time = moments(np.sqrt(sizes)) + drift_overlap(independent.clock.margins)
        variances = independent.variance()
        scale = np.sqrt(np.outer(variances, variances))
        return CorrelationEquation(
            from_drifts=np.outer(independent.mu, independent.mu) * moments(sizes),
            from_motions=np.outer(independent.sigma, independent.sigma) * shared_time,
            wanted=self.observed * scale,
            scale=scale,
        )

    def _match_correlations(
        self, copula: LevyCopula, moments: Callable[[Array], Array]
    ) -> Dependence:
        shape = (len(self.independent.mu),) * 2
        held = np.broadcast_to(True, shape)
        if self.observed is None:
            # The jackknife keeps all its refits, so they get no matrices of their own.
            return Dependence(copula, 0.0, np.broadcast_to(0.0, shape), held)
        equation = self.equation(moments)
        correlations = np.eye(len(held))
        if self.correlated:
            correlations = nearest_correlations(equation.root)
            held = equation.unsolvable
        misses = equation.miss(correlations)
        np.fill_diagonal(misses, 0)
        return Dependence(copula, correlations, misses, held)

    def with_copula(self, copula: LevyCopula) -> Dependence:
        """The dependence under a copula that has no parameter."""
        return self._match_correlations(copula, partial(self.grid.moments_under, copula))

    def with_tree(self, pairwise: Array, topology: LevyCopula) -> Dependence:
        """The dependence under a tree that is fitted to a symmetric matrix of coefficients."""
        tree_fit = fit_tree(topology, pairwise)

        def moments(values: Array) -> Array:
            return at_coefficients(self.grid.curves(values), tree_fit.fitted)

        return self._match_correlations(tree_fit.copula, moments)._replace(
            tree_fit=tree_fit, on_edge=tree_fit.on_edge, regroup=partial(self.with_tree, pairwise)
        )


def own_coefficients(grid: LevelGrid, reference: ReferenceMargins, moment: Moment) -> Array:
    """For each pair, the tail-dependence coefficient of the Clayton copula with its moment."""
    sharing = grid.curves(np.expm1(-moment.s[:, None] * grid.sizes(reference.margins)))
    return _symmetric(coefficients_at(sharing, moment.observed))


def from_increments(
    margins: Margins, reference: ReferenceMargins, increments: Array, step: float, start: LevyCopula
) -> Dependence:
    """Fit the dependence of three series or more to their clocks' increments.

    The moment is the clocks' joint Laplace transform, as in `sharing.match_copula`.
    """
    if not start.domains:
        return margins.with_copula(start)
    moment = reference.moment(increments, step, COPULA_POINTS[0])
    return margins.with_tree(own_coefficients(margins.grid, reference, moment), start)


def _shared_exponent(
    grid: LevelGrid, damped: Array, roots: Array, correlations: Array, opposite: bool
) -> Array:
    """What common jumps add to ln E exp(i·(zᵢxᵢ + zⱼxⱼ)), or to that of the `opposite` sign of zⱼ.

    `damped` is exp(−s·size) − 1, and `roots` are a = zσ·√size. At a common jump, the Brownian
    correlation enters as exp(∓ρ·aᵢaⱼ). Its power series splits into products, which the grid
    integrates.
    """

    def curves(values: Array) -> Array:
        return grid.curves(values, np.conj(values) if opposite else values)

    signed = correlations if opposite else -correlations
    total = curves(damped)
    term = damped + 1
    power = np.ones(signed.shape)
    for k in progress(range(1, SERIES_TERMS), "fitting the pairs"):
        term = term * roots / np.sqrt(k)
        power *= signed
        total += power * curves(term)
    return total


def _tree_with_floor(
    margins: Margins, pairwise: Array, least: Array, topology: LevyCopula
) -> Dependence:
    """The tree in which each pair counts with the larger of two coefficients."""
    dependence = margins.with_tree(_symmetric(np.maximum(pairwise, least)), topology)
    assert dependence.tree_fit
    tree = dependence.tree_fit.tree
    is_raised = group_means(tree, least) > group_means(tree, pairwise)
    raised = [name for name, by_correlation in zip(tree.params, is_raised) if by_correlation]
    notes = (set_by_correlation(raised),) if raised else ()
    return dependence._replace(
        notes=notes, regroup=partial(_tree_with_floor, margins, pairwise, least)
    )


def from_returns(
    independent: TimeChangedBrownian,
    grid: LevelGrid,
    returns: Array,
    step: float,
    start: LevyCopula,
) -> Dependence:
    """Fit the dependence of three series or more to their returns alone.

    The moment is E cos(zᵢxᵢ)·cos(zⱼxⱼ), as in `return_dependence`, for x = X − location·step. It is
    half the sum of the characteristic function's real parts at (zᵢ, zⱼ) and at (zᵢ, −zⱼ).
    """
    margins = Margins(independent, grid, np.corrcoef(returns.T))
    if not start.domains:
        return margins.with_copula(start)
    clocks = independent.clock.margins
    sizes = grid.sizes(clocks)
    needed = margins.equation(grid.curves).root
    correlations = np.clip(needed, -1, 1)

    x = returns - step * np.asarray(independent.location)
    z = FREQUENCY / np.sqrt(np.mean(x**2, axis=0))
    # Each clock's Laplace transform at s is its returns' characteristic function at z.
    s = (z * independent.sigma) ** 2 / 2 - 1j * z * independent.mu
    exponents = np.array([clock.jump_exponent(point) for clock, point in zip(clocks, s)])
    alone = np.exp(-step * exponents)
    damped = np.expm1(-s[:, None] * sizes)
    roots = (z * independent.sigma)[:, None] * np.sqrt(sizes)
    shared_alike = _shared_exponent(grid, damped, roots, correlations, opposite=False)
    shared_opposite = _shared_exponent(grid, damped, roots, correlations, opposite=True)
    alike = np.outer(alone, alone) * np.exp(step * shared_alike)
    opposite = np.outer(alone, np.conj(alone)) * np.exp(step * shared_opposite)
    moment = alike.real / 2 + opposite.real / 2

    observed = np.cov(np.cos(z * x).T, ddof=0) + np.outer(alone.real, alone.real)
    pairwise = coefficients_at(moment, observed)
    # A portfolio's variance matters more, so a pair is at least as dependent as its correlation
    # needs: that is where |ρ| falls to 1.
    least = coefficients_at(-np.abs(needed), -1.0)
    return _tree_with_floor(margins, pairwise, least, start)
