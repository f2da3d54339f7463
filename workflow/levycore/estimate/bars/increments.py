"""The path of the fit to increments, which treats bars as increments of the clock.

It checks the sample, estimates, checks the model against the data, and assembles the fit.
increment_steps.py has the estimate, and checks.py the guards.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from levycore.estimate import samples
from levycore.estimate.adequacy import history
from levycore.estimate.adequacy.margins import of_increments
from levycore.estimate.assembly import assemble
from levycore.estimate.bars import checks
from levycore.estimate.bars.increment_steps import (
    Choices,
    Estimate,
    estimate,
    gaussian_loglik,
    quick_refit,
)
from levycore.estimate.bars.jackknife import Refits, block_codes, jackknife, no_errors, refits_of
from levycore.estimate.choices import CopulaChoice, LawChoice, laws_for, start_for
from levycore.estimate.fit import Fit, announce
from levycore.estimate.labels import numbered
from levycore.estimate.level_grid import LevelGrid
from levycore.estimate.status import Status, cause_of, within_float_range
from levycore.model.copulas.families import Clayton, Independence
from levycore.model.margins.jump_law import JumpLaw
from levycore.model.margins.jump_laws import Exponential
from levycore.model.margins.margin import CompoundPoisson, Margin
from levycore.model.numerics import Array, require_positive
from levycore.model.processes.brownian import TimeChangedBrownian
from levycore.notation import LIBRARY_WORDING, Wording, some_names

FEWEST_BARS = 60
FEWEST_NIGHTS = 3
# A search starts from a drift of this size, beside a rate of jumps or a mean of 1.
FIRST_DRIFT = 0.3
DRIFTS_NAMED = 3


def starting_margins(margin: type[Margin], laws: Sequence[type[JumpLaw]]) -> list[Margin]:
    if not (isinstance(margin, type) and issubclass(margin, Margin)):
        raise TypeError(
            f"margin must be a family such as CompoundPoisson or GammaProcess, not {margin!r}"
        )
    if margin is CompoundPoisson:
        examples = [CompoundPoisson(1.0, law.examples()[0], drift=FIRST_DRIFT) for law in laws]
        return [checks.require_variance(example) for example in examples]
    example = checks.require_variance(margin.examples()[0])
    return [replace(example, drift=FIRST_DRIFT * example.cumulant(1))] * len(laws)


def _overnight_facts(returns: Array, nights: Array) -> dict[str, float]:
    """Descriptive statistics of the returns across closures.

    Returns across a closure are no part of the model, so they are described instead.
    """
    overnight = returns[nights]
    if len(overnight) < FEWEST_NIGHTS or not np.all(overnight.std(axis=0) > 0):
        return {}
    count = returns.shape[1]
    facts = {"overnight_bars": float(len(overnight))}
    if count > 1:
        correlations = np.corrcoef(overnight.T)[np.triu_indices(count, 1)]
        facts["overnight_correlation"] = float(correlations.mean())
    shares = (overnight**2).sum(axis=0) / (returns**2).sum(axis=0)
    for k in range(count):
        facts[numbered("overnight_variance", k, count)] = float(returns[nights, k].var())
        facts[numbered("overnight_share", k, count)] = float(shares[k])
    return facts


def _drifts_at_zero(full: Estimate) -> list[str]:
    margins = full.model.clock.margins
    return [
        numbered("drift", k, len(margins)) for k, margin in enumerate(margins) if not margin.drift
    ]


def _mus_held_at_zero(full: Estimate) -> list[str]:
    """The μ of each series whose mean return is a location."""
    count = len(full.exponents)
    locations = np.broadcast_to(full.model.location, count)
    return [numbered("mu", k, count) for k in range(count) if locations[k]]


def _held(full: Estimate, choices: Choices) -> list[str]:
    """The parameters that are held at a value, and so have no error."""
    held = [*_drifts_at_zero(full), *_mus_held_at_zero(full), *full.dependence.held_names()]
    if choices.exponent:
        count = len(full.exponents)
        held += [numbered("exponent", k, count) for k in range(count)]
    return held


def _outcome(full: Estimate) -> tuple[Status, list[str]]:
    """How the search ended, with a note for a fault and for each μ that is held."""
    notes = []
    status: Status = "ok"
    if fault := full.fault:
        status = "boundary" if full.on_edge else "failed"
        notes.append(
            f"{fault[0].upper()}{fault[1:]}. Try another margin or copula, or fix `exponent`."
        )
    if located := _mus_held_at_zero(full):
        held = full.wording.parameters(located)
        notes.append(
            f"The clock varies too much to carry the mean return, so {held} is held at 0, and that "
            "mean is the model's location. Check the largest bars, or try exponent=1."
        )
    return status, notes


def _without_drift(full: Estimate, choices: Choices) -> list[str]:
    """Remarks on the drifts that are held at 0.

    They are no doubts: the paper's model has no drift, and the margins' check shows any misfit.
    """
    at_zero = _drifts_at_zero(full) if choices.drift else []
    if len(at_zero) > DRIFTS_NAMED:
        return [f"{len(at_zero)} of the drifts are held at their bound, 0."]
    return [f"{choices.wording.parameter(name)} is held at its bound, 0." for name in at_zero]


def _spikes(full: Estimate, names: Sequence[str]) -> list[str]:
    spiked = [names[k] for k in full.reference.spiked]
    if not spiked:
        return []
    return [
        f"A few huge bars rule the variance of the {full.wording.clock.noun} of "
        f"{some_names(spiked)}. The margins match that variance, but the copula is that of the "
        "ordinary bars."
    ]


def _refit_function(
    full: Estimate, trades: Array, returns: Array, choices: Choices
) -> Callable[[Array], Estimate]:
    """A function that refits the model to the rows that it is told to keep.

    Full searches would be too slow for many series.
    """
    margins = full.model.clock.margins
    start = full.dependence.start
    if len(margins) <= 2:
        return lambda kept: estimate(trades[kept], returns[kept], margins, start, choices, full)
    grid = LevelGrid([*margins, *full.reference.margins])
    return lambda kept: quick_refit(full, grid, trades[kept], returns[kept], start, choices)


def fault_of_one_series(
    trades: Array,
    returns: Array,
    step: float,
    margin: type[Margin],
    law: type[JumpLaw],
    wording: Wording,
) -> str:
    """Why a fit to this series alone would give no estimate, or nothing. It takes no errors."""
    counts = trades[:, None]
    moves = returns[:, None]
    choices = Choices(
        step, exponent=None, drift=True, correlated=True, names=wording.symbols, wording=wording
    )
    try:
        checks.require_spread(wording.clock.noun, counts, choices.names)
        checks.require_returns(moves, choices.names)
        with within_float_range(), np.errstate(all="ignore"):
            starts = starting_margins(margin, [law])
            full = estimate(counts, moves, starts, Independence(), choices)
            checks.heavy_tails(full.model.clock, full.exponents, counts, choices.names)
    except (ValueError, ArithmeticError) as error:
        return cause_of(error)
    return full.fault


def fit_increments(
    trades: ArrayLike,
    returns: ArrayLike,
    step: float,
    *,
    margin: type[Margin] = CompoundPoisson,
    jumps: LawChoice = Exponential,
    copula: CopulaChoice = Clayton,
    exponent: float | None = None,
    drift: bool = True,
    correlated: bool = True,
    overnight: ArrayLike | None = None,
    groups: ArrayLike | None = None,
) -> Fit[TimeChangedBrownian]:
    """Fit a `TimeChangedBrownian` to bars of trades and returns, by moments of their increments.

    A bar's clock increment is T = trades^γ, and given T its return is normal with the mean μT and
    the variance σ²T. `exponent=1, drift=False, correlated=False` is the paper's model. With
    e = exp(−sT), for s a fixed multiple of 1/mean(T), the estimates are made in turn:

        γ                 maximises the normal likelihood of the returns, given the trades
        margin and drift  match the mean and the variance of T, and E e
        μ and σ           match the mean and the variance of the returns
        copula            matches ln(E eᵢeⱼ/(E eᵢ·E eⱼ)) for each pair
        correlation       matches the returns' correlation for each pair

    The standard errors are a jackknife over blocks of bars. pandas rows and columns are matched by
    label. Bars that are masked, or have NaN for a return or for their trades, are left out.

    Args:
        trades: Each bar's trades, in any unit, of shape (n,) or (n, d), with d up to 3,000.
        returns: The same bars' log returns, in the same shape.
        step: A bar's length in the model's unit of time, such as 1/13 of a trading day.
        margin: The family of all the clocks. It must have a variance.
        jumps: For compound Poisson margins, a family of jump laws, or one for each series.
        copula: A family, or a copula to start from. For three series or more: `NestedClayton` to
            find the tree, a tree whose groups are kept, `Clayton` for one δ, `Independence` or
            `CompleteDependence`.
        exponent: A value to hold the exponents at. By default they are estimated.
        drift: Whether the clocks may have a drift, which is a floor under each bar's trades.
        correlated: Whether the Brownian motions may be correlated.
        overnight: True for each bar whose return spans a closure. No trades clock that return, so
            the bar is left out, and described in `info`.
        groups: Labels of blocks of bars, for the jackknife. The default is 20 consecutive blocks.

    Returns:
        The `Fit` of a `TimeChangedBrownian`. Its likelihood is that of the returns, given the
        trades.

    References:
        Ané, T. and Geman, H. (2000). Order flow, transaction clock, and normality of asset returns.
            Journal of Finance 55, 2259–2284.
        Feuerverger, A. and McDunnough, P. (1981). On the efficiency of empirical characteristic
            function procedures. Journal of the Royal Statistical Society B 43, 20–27.
        Künsch, H. R. (1989). The jackknife and the bootstrap for general stationary observations.
            Annals of Statistics 17, 1217–1241.

    Example:
        >>> busy = lc.CompoundPoisson(12.0, lc.Exponential(0.1), drift=50.0)
        >>> clock = lc.Subordinator([busy, busy], lc.Clayton(1.5))
        >>> truth = lc.TimeChangedBrownian(clock, (0, 0), (1e-3, 1e-3), 0.6)
        >>> bars = truth.simulate(horizon=1 / 13, steps=1, paths=2000, rng=5)
        >>> blocks = np.arange(2000) // 400
        >>> fit = lc.fit_increments(bars.clock[:, 1], bars.values[:, 1], 1 / 13, groups=blocks)
        >>> fit.status, round(fit.params["exponent1"])
        ('ok', 1)
    """
    given = samples.bars(trades, returns, overnight, groups)
    return announce(fit_bars(given, step, margin, jumps, copula, exponent, drift, correlated))


def fit_bars(
    given: samples.BarSample,
    step: float,
    margin: type[Margin],
    jumps: LawChoice,
    copula: CopulaChoice,
    exponent: float | None = None,
    drift: bool = True,
    correlated: bool = True,
    wording: Wording = LIBRARY_WORDING,
) -> Fit[TimeChangedBrownian]:
    """The fit of `fit_increments` to a sample whose shape is checked, with notes in a `wording`."""
    count = given.trades.shape[1]
    samples.require_few_enough(count, samples.MOST_SERIES_OF_BARS)
    names = samples.series_names(given.names, count)
    if exponent is not None:
        exponent = require_positive("exponent", exponent)
    choices = Choices(require_positive("step", step), exponent, drift, correlated, names, wording)
    first_margins = starting_margins(margin, laws_for(jumps, given.names, count))
    start = start_for(copula, count)

    known = samples.has_all(given.returns)
    counted = samples.has_all(given.trades) & ~given.overnight
    used = known & counted
    counts = given.trades[used]
    moves = given.returns[used]
    samples.require_enough(len(counts), "bars with a return in every series", FEWEST_BARS)
    blocks = block_codes(given.groups, used)
    checks.require_spread(wording.clock.noun, counts, names)
    checks.require_returns(moves, names)
    if start.copula.domains:
        checks.require_distinct_trades(counts, names)

    with within_float_range(), np.errstate(all="ignore"):
        full = estimate(counts, moves, first_margins, start.copula, choices)
        refits = Refits(full, [])
        if start.find_groups or not full.fault:
            refit = _refit_function(full, counts, moves, choices)
            refits = refits_of(full, refit, blocks, start.find_groups)
        full = refits.full
        clock = full.model.clock
        status, doubts = _outcome(full)
        if correlated:
            doubts += checks.missed_correlations(full.dependence, moves, names, start)
        if start.dependent:
            doubts += checks.unrelated_trades(counts, names, wording)
        doubts += checks.heavy_tails(clock, full.exponents, counts, names)
        if status == "ok":
            errors = jackknife(refits, blocks, _held(full, choices), wording)
            adequacy = [
                of_increments(full.model, full.exponents, counts, moves, step, names, wording),
                *checks.dependence_against_data(refits, moves, step, names, start, correlated),
            ]
        else:
            errors = no_errors(full, blocks)
            adequacy = []
    adequacy += history.of_a_table(given.returns[counted], moves, names)
    # A bar without trades has a return of 0 in the model too.
    doubts += checks.return_doubts(np.where(counts > 0, moves, np.nan), step, names)
    doubts += checks.empty_bars(clock, given.trades[~given.overnight], names, wording)

    logliks = [
        gaussian_loglik(column**power, series_returns)
        for column, power, series_returns in zip(counts.T, full.exponents, moves.T)
    ]
    # μ and σ, and the exponent unless it is held.
    estimated_for_each = 2 if exponent else 3
    info = {"step": choices.step, "bars_left_out": float(np.sum(~used))}
    info |= _overnight_facts(given.returns[known], given.overnight[known])
    remarks = [*_without_drift(full, choices), *_spikes(full, names)]
    remarks += samples.of_uncounted(int(np.sum(known & ~given.overnight & ~counted)), wording.clock)
    return assemble(
        "increments",
        full.model,
        full.parameters(),
        errors,
        status=status,
        doubts=doubts,
        loglik=sum(logliks),
        likelihood_params=count * estimated_for_each,
        info=info,
        names=given.names,
        sample={"trades": counts, "returns": moves},
        remarks=remarks,
        tree_fit=full.dependence.tree_fit,
        advice_on_groups=start.advice_on_groups,
        adequacy=adequacy,
        wording=wording,
    )
