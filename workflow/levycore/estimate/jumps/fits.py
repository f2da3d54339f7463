"""The path of every fit to jumps: check the sample, solve, check the model, and assemble.

The number of columns chooses only the solver: one_step.py for a pair, and else two_steps.py.
"""

from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from levycore.estimate import samples
from levycore.estimate.adequacy import totals
from levycore.estimate.assembly import assemble
from levycore.estimate.choices import CopulaChoice, LawChoice, laws_for, start_for
from levycore.estimate.fit import Fit, announce
from levycore.estimate.jumps import checks, one_step, two_steps
from levycore.estimate.jumps.problem import JumpProblem, Solution, laws_of
from levycore.estimate.jumps.threshold import (
    ThresholdChoice,
    checked_excesses,
    fitted_sizes,
    in_data_units,
    info_of,
    remark_on,
    split_at,
)
from levycore.estimate.status import CONVERGED, SampleError, within_float_range
from levycore.model.copulas.families import Clayton
from levycore.model.margins.jump_laws import Exponential
from levycore.model.numerics import require_positive
from levycore.model.processes.subordinator import Subordinator


def solve(problem: JumpProblem) -> Solution:
    if len(problem.sample.values) == 2:
        return one_step.solve(problem)
    return two_steps.solve(problem)


def was_fitted_to(fit: Fit[Subordinator], problem: JumpProblem) -> bool:
    if len(problem.sample.values) == 2:
        return one_step.was_fitted_to(fit, problem)
    return two_steps.was_fitted_to(fit, problem)


def sample_of(
    x: ArrayLike, y: ArrayLike | None, groups: ArrayLike | None = None
) -> samples.Columns:
    return samples.columns(x, y, groups, of_jumps=True)


def pose(
    sample: samples.Columns,
    horizon: float,
    jumps: LawChoice,
    copula: CopulaChoice,
    singles: bool,
    threshold: ThresholdChoice = None,
) -> JumpProblem:
    """The problem for a solver, once the sample and the families are checked."""
    count = len(sample.values)
    samples.require_few_enough(count, samples.MOST_SERIES_OF_JUMPS)
    if not singles and count != 2:
        raise SampleError(
            f"the likelihood of common jumps is for two series, and x has {count}. Choose two "
            "columns, or use fit_jumps, which takes any number"
        )
    horizon = require_positive("horizon", horizon)
    start = start_for(copula, count)
    if count > 1 and not start.copula.has_density:
        raise SampleError(f"{start.copula} has no density, so it has no likelihood to maximise")
    split = split_at(threshold, sample)
    if split:
        sample, doubts = checked_excesses(split)
    else:
        doubts = checks.sample_doubts(sample, singles)
    laws = laws_for(jumps, sample.names, count)
    return JumpProblem(sample, horizon, laws, start, singles, doubts, split=split)


def conclude(problem: JumpProblem, solution: Solution) -> Fit[Subordinator]:
    """Check the model against its data, and assemble the fit."""
    sample = problem.sample
    count, n = sample.values.shape
    info = {"horizon": problem.horizon}
    remarks = []
    names = samples.series_names(sample.names, count)
    doubts = [*solution.faults, *checks.abrupt_ends(laws_of(solution.clock), names)]
    doubts += problem.doubts
    if problem.split:
        # From here on, the clock and `sizes` are in the data's units, and `sample` is not.
        solution = in_data_units(solution, problem.split, problem.horizon)
        sizes = fitted_sizes(problem.split)
        info |= info_of(problem.split)
        remarks.append(remark_on(problem.split))
    else:
        sizes = sample.values.T.copy()
    adequacy = []
    if solution.status in CONVERGED and problem.singles:
        doubts += checks.missing_common_jumps(solution.clock, sample, problem.horizon)
        adequacy = checks.against_data(solution.clock, sizes, problem.horizon, names, problem.start)
        if count > 1:
            given = problem.given.values.T
            adequacy.append(totals.of_events(solution.clock, given, sizes, problem.horizon))
    if solution.status in CONVERGED and not problem.singles:
        doubts += checks.unseen_jumps(solution.clock, n / problem.horizon, names, problem.wording)
    if sample.unknown:
        note = f"Left out for a NaN, with their share of the horizon: {sample.unknown:,} rows."
        if problem.singles:
            doubts.append(f"{note} If a NaN means no jump, write 0 in its place.")
        else:
            remarks.append(note)
    if sample.left_out:
        info["rows_left_out"] = float(sample.left_out)
    return assemble(
        "jumps" if problem.singles else "common_jumps",
        solution.clock,
        solution.parameters,
        solution.errors,
        status=solution.status,
        doubts=doubts,
        loglik=solution.loglik,
        likelihood_params=solution.likelihood_params,
        info=info,
        names=sample.names,
        sample={"sizes": sizes},
        remarks=remarks,
        tree_fit=solution.tree_fit,
        advice_on_groups=problem.start.advice_on_groups,
        adequacy=adequacy,
    )


def fit_problem(problem: JumpProblem) -> Fit[Subordinator]:
    """Solve a posed problem, and make its fit."""
    sample = problem.given
    if sample.unknown:
        # Those jumps did happen, so their share of the time goes with them.
        known = sample.values.shape[1]
        problem = problem._replace(horizon=problem.horizon * known / (known + sample.unknown))
    with within_float_range():
        return conclude(problem, solve(problem))


def _fit(
    x: ArrayLike,
    y: ArrayLike | None,
    horizon: float | None,
    jumps: LawChoice,
    copula: CopulaChoice,
    groups: ArrayLike | None,
    singles: bool,
    threshold: ThresholdChoice = None,
) -> Fit[Subordinator]:
    if horizon is None and y is not None and np.ndim(y) == 0:
        # The call had a table, and then the horizon.
        horizon = cast(float, y)
        y = None
    if horizon is None:
        raise TypeError("the fit needs the `horizon`: the time over which the jumps were seen")
    sample = sample_of(x, y, groups)
    return fit_problem(pose(sample, horizon, jumps, copula, singles, threshold))


def fit_common_jumps(
    x: ArrayLike,
    y: ArrayLike | None = None,
    horizon: float | None = None,
    *,
    jumps: LawChoice = Exponential,
    copula: CopulaChoice = Clayton,
    groups: ArrayLike | None = None,
) -> Fit[Subordinator]:
    """Fit a compound Poisson clock of two components to its common jumps, as the paper does.

    A common jump is one of both components at once. For n of them in the time t, with the sizes'
    densities fₖ, the tail integrals Uₖ(x) = λₖ·P(size > x) and the Lévy copula F, it maximises

        L = exp(−F(λ₁, λ₂)·t) · ∏ λ₁f₁(xᵢ) · λ₂f₂(yᵢ) · ∂²F/∂u∂v (U₁(xᵢ), U₂(yᵢ))

    pandas rows are matched by label. Masked rows are left out, and the horizon stays as it is
    given. A row with a NaN, such as a bar whose volume is not known, is left out with its share of
    the horizon, and a note counts those rows.

    Args:
        x: The sizes at each common jump, above 0, in any unit: the first component's, or (n, 2)
            for both.
        y: The second component's sizes, if x has only the first's.
        horizon: The time over which the jumps were seen. The rates are for one unit of it.
        jumps: A family of jump laws, or one for each component.
        copula: A family, or a copula to start from (as a `Mixture` or `HomogeneousCopula` must be).
        groups: A label for each jump, such as its week. The standard errors then allow for any
            dependence between the sizes within a group, and for a misspecified model.

    Returns:
        The `Fit` of a `Subordinator`. It is doubtful if the common jumps are under a tenth of a
        margin's.

    References:
        Panov, V. and Sirotkin, I. (2015). Series representations for bivariate time-changed Lévy
            models. arXiv:1503.02214, Section 6.2.
        Esmaeili, H. and Klüppelberg, C. (2010). Parameter estimation of a bivariate compound
            Poisson process.

    Example:
        >>> margin = lc.CompoundPoisson(20.0, lc.Exponential(0.5))
        >>> clock = lc.Subordinator([margin, margin], lc.Clayton(2.0))
        >>> sizes = clock.simulate_jumps(50, rng=1).clock
        >>> fit = lc.fit_common_jumps(sizes[sizes.all(axis=1)], horizon=50)
        >>> fit.status, round(fit.params["delta"])
        ('ok', 2)
    """
    return announce(_fit(x, y, horizon, jumps, copula, groups, singles=False))


def fit_jumps(
    x: ArrayLike,
    y: ArrayLike | None = None,
    horizon: float | None = None,
    *,
    jumps: LawChoice = Exponential,
    copula: CopulaChoice = Clayton,
    groups: ArrayLike | None = None,
    threshold: ThresholdChoice = None,
) -> Fit[Subordinator]:
    """Fit a compound Poisson clock to all its jumps, common and single, by maximum likelihood.

    A single jump is one of a component alone. With the sizes' densities fₖ, the tail levels
    u = λ₁·P(size > x) and v = λ₂·P(size > y), and the Lévy copula F, a pair seen for the time t has

        L = exp(−(λ₁ + λ₂ − F(λ₁, λ₂))·t)
            · ∏ λ₁f₁(x) · (1 − ∂F/∂u (u, λ₂))       over single jumps of the first
            · ∏ λ₂f₂(y) · (1 − ∂F/∂v (λ₁, v))       over single jumps of the second
            · ∏ λ₁f₁(x) · λ₂f₂(y) · ∂²F/∂u∂v (u, v)  over common jumps

    Any other number of components is fitted in two steps. Each margin maximises its own likelihood,
    exp(−λt) · ∏ λf(x). Each pair's L then gives its tail-dependence coefficient 2^(−1/δ), and a
    group of the tree has the mean coefficient of its pairs. The log-likelihood is then the sum of
    the margins', so it compares jump laws and not trees.

    With a threshold h, only the sizes above it are jumps, and all this applies to their excesses
    x − h. The model has `Shifted` laws, in the data's units, and the other sizes become its drift:

        drift = Σ x / t,   with the variance Σ x² / t²,   over the sizes x ≤ h

    The fit's n counts the rows that have a size above its threshold. The likelihood is theirs, so
    AIC and BIC compare only fits with the same thresholds. The fit's `covariance` has that of the
    drifts with each other, and leaves that of a drift with any other parameter at 0.

    pandas rows are matched by label. Masked rows are left out, and the horizon stays as it is
    given. A NaN is refused in a table that has a 0. In one of common jumps alone, it is left out as
    in `fit_common_jumps`, and makes the fit doubtful.

    Args:
        x: The sizes at each jump, in any unit: (n,) for one component, or (n, d) with 0 where a
            component stands still. d may be up to 1,000.
        y: The second component's sizes, if x has only the first's.
        horizon: The time over which the jumps were seen. The rates are for one unit of it.
        jumps: A family of jump laws, or one for each component.
        copula: A family, or a copula to start from (as a `Mixture` or `HomogeneousCopula` must be).
            For three components or more: `NestedClayton` to find the tree, a tree whose groups are
            kept, or `Clayton` for one δ.
        groups: A label for each jump, such as its week, for errors that allow for dependence within
            a group.
        threshold: In the units of the sizes: one number, or one for each component, in order or by
            name. A component whose threshold is 0 has a plain law and no drift.

    Returns:
        The `Fit` of a `Subordinator`.

    References:
        Esmaeili, H. and Klüppelberg, C. (2010). Parameter estimation of a bivariate compound
            Poisson process.
        Esmaeili, H. and Klüppelberg, C. (2013). Two-step estimation of a multi-variate Lévy
            process. arXiv:1306.1725.

    Example:
        >>> margin = lc.CompoundPoisson(20.0, lc.Exponential(0.5))
        >>> clock = lc.Subordinator([margin, margin], lc.Clayton(2.0))
        >>> x, y = clock.simulate_jumps(50, rng=1).clock.T
        >>> fit = lc.fit_jumps(x, y, horizon=50)
        >>> fit.status, round(fit.params["lambda1"])
        ('ok', 20)
    """
    return announce(_fit(x, y, horizon, jumps, copula, groups, singles=True, threshold=threshold))
