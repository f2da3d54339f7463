"""The guards of every fit to jumps: what is refused, and what makes a fit doubtful."""

import math
from collections.abc import Sequence

import numpy as np

from levycore.estimate import pairs, samples
from levycore.estimate.adequacy import covariance, margins, shared
from levycore.estimate.adequacy.cases import Adequacy
from levycore.estimate.choices import Start
from levycore.estimate.samples import Columns
from levycore.estimate.status import SampleError
from levycore.model.margins.jump_laws import GeneralisedPareto, JumpLaw
from levycore.model.numerics import Array
from levycore.model.processes.subordinator import Subordinator
from levycore.notation import Wording

FEWEST_IN_A_SERIES = 10
# One size in this many may have the same value without a doubt.
ONE_IN_MAY_TIE = 10
FEW_FOR_ASYMPTOTICS = 100
# The share of a margin's jumps that a fit to common jumps should have seen.
LEAST_SEEN = 0.1
# Below this generalised Pareto shape, the estimates are not asymptotically normal (Smith, 1985).
LEAST_REGULAR_SHAPE = -0.5


def sample_doubts(sample: Columns, singles: bool) -> list[str]:
    """Refuse jumps that cannot be fitted, and list what is worrying about those that can."""
    _require_jumps(sample, singles)
    return [*_doubts_of_each_series(sample), *_doubts_of_each_pair(sample, singles)]


def _require_jumps(sample: Columns, singles: bool) -> None:
    for name, sizes in zip(sample.called, sample.values):
        if not singles:
            remedy = "a zero marks a single jump, which needs fit_jumps"
            samples.refuse_where(sizes == 0, name, "zeros", remedy)
        samples.refuse_where(sizes < 0, name, "negative sizes", "a clock only jumps up")
    still = np.asarray(~sample.values.any(axis=0))
    samples.refuse_where(
        still, "the sample", "rows with every size 0", "drop them: they are no jumps"
    )
    samples.require_enough(still.size, "jumps")


def _heavily_tied(ordered: Array) -> bool:
    """Whether one value is repeated for over a tenth of these sorted sizes, and twice more."""
    run = ordered.size // ONE_IN_MAY_TIE + 2
    return bool(np.any(ordered[run:] == ordered[:-run]))


def _doubts_of_each_series(sample: Columns) -> list[str]:
    count, n = sample.values.shape
    names = samples.series_names(sample.names, count)
    notes = []
    for name, called, series in zip(names, sample.called, sample.values):
        sizes = np.sort(series[series > 0])
        samples.require_enough(sizes.size, f"jumps in {called}", FEWEST_IN_A_SERIES)
        samples.require_spread(called, sizes)
        if _heavily_tied(sizes):
            notes.append(
                f"Over a tenth of {name} is tied at one value, and the likelihood assumes no ties."
            )
    if n < FEW_FOR_ASYMPTOTICS:
        notes.append(f"With only {n} jumps, the standard errors are rough.")
    return notes


def _common_jumps(has_jump: Array) -> Array:
    """How many jumps every two series share. The diagonal has each one's own number."""
    return has_jump.astype(float) @ has_jump.T


def _doubts_of_each_pair(sample: Columns, singles: bool) -> list[str]:
    names = samples.series_names(sample.names, len(sample.values))
    has_jump = sample.values > 0
    common = _common_jumps(has_jump)
    if unlinked := pairs.separate_groups(common > 0, names):
        raise SampleError(
            f"{unlinked} never jump together. That is Independence(), which has no parameter to "
            "estimate. Fit them apart"
        )
    notes = []
    jump_counts = common.diagonal()
    together = pairs.pairs_where((common == jump_counts) & (common == jump_counts[:, None]))
    for i, j in together:
        correlation = pairs.log_correlation(
            sample.values[i][has_jump[i]], sample.values[j][has_jump[j]]
        )
        pairs.require_distinct(correlation, (i, j), names)
        if not singles and not pairs.significantly_positive(correlation, jump_counts[i]):
            notes.append(
                "The sizes show no clear positive dependence (their logs correlate at "
                f"{correlation:.2f}), so the copula's parameter reflects the shape of the "
                "margins, and not a dependence between the series."
            )
    if together and singles:
        notes.append(
            f"There are no single jumps between {pairs.in_words(together, names)}, which "
            "overstates the dependence if they were not recorded. If so, use fit_common_jumps "
            "for a pair."
        )
    return notes


def ends_abruptly(law: JumpLaw) -> bool:
    return isinstance(law, GeneralisedPareto) and law.shape < LEAST_REGULAR_SHAPE


def abrupt_ends(laws: Sequence[JumpLaw], names: Sequence[str]) -> list[str]:
    return [
        f"The sizes of {name} end abruptly: their shape is {law.params['shape']:.2f}, and below "
        f"{LEAST_REGULAR_SHAPE} no standard error holds. The other laws have no end, and would "
        "overstate the risk. If a policy's limit caps the sizes, fit them as they were before it, "
        "and take the model's `layer`."
        for law, name in zip(laws, names)
        if ends_abruptly(law)
    ]


def unseen_jumps(
    clock: Subordinator, seen_rate: float, names: Sequence[str], wording: Wording
) -> list[str]:
    """A note for each margin of a fit to common jumps that is mostly extrapolation."""
    notes = []
    for k, (name, margin) in enumerate(zip(names, clock.margins), 1):
        rate = margin.jump_rate
        if seen_rate < LEAST_SEEN * rate:
            parameter = wording.parameter(f"lambda{k}")
            notes.append(
                f"The common jumps are only {100 * seen_rate / rate:.2g}% of the jumps that the "
                f"fit gives {name} ({parameter} = {rate:.5g}, against {seen_rate:.3g} seen in a "
                "unit of time). The rest are unseen, so that margin and the copula are "
                f"extrapolated. Try another jump law, or {wording.fit_increments}."
            )
    return notes


def missing_common_jumps(clock: Subordinator, sample: Columns, horizon: float) -> list[str]:
    """A note on pairs that never jump together, though the model expects them to.

    If it expects m common jumps, the p-value is exp(−m).
    """
    count = len(sample.values)
    never_together = pairs.pairs_where(_common_jumps(sample.values > 0) == 0)
    expected = {pair: clock.select(pair).common_rate * horizon for pair in never_together}
    most_expected = -math.log(pairs.level_for_each(count))
    unexplained = [pair for pair in never_together if expected[pair] > most_expected]
    if not unexplained:
        return []
    names = samples.series_names(sample.names, count)
    return [
        f"{pairs.in_words(unexplained, names)} never jump together, and the model expects "
        f"{expected[unexplained[0]]:.0f} common jumps of them."
    ]


def against_data(
    clock: Subordinator, sizes: Array, horizon: float, names: Sequence[str], start: Start
) -> list[Adequacy]:
    """The checks of a model of all the jumps, common and single. `sizes` is (n, d)."""
    with np.errstate(all="ignore"):
        of_margins = [
            margins.of_jumps(clock, sizes, horizon, names),
            margins.of_means(clock, sizes, horizon, names),
        ]
        if len(names) == 1:
            return of_margins
        of_pairs = shared.of_jumps(clock, sizes, horizon, names, start)
        of_portfolios = covariance.of_jumps(clock, sizes, horizon, names)
    if len(names) == 2:
        # A wrong copula also bends the margins that are fitted with it, so its miss comes first.
        return [of_pairs, *of_margins, of_portfolios]
    return [*of_margins, of_pairs, of_portfolios]
