"""What a series loses when a fit uses only the bars in which every series has a return."""

from collections.abc import Sequence

import numpy as np

from levycore.estimate.adequacy.cases import Adequacy, Case, result_of
from levycore.estimate.adequacy.covariance import LARGEST_FACTOR
from levycore.model.numerics import Array

# A series may lose this share of its returns without a word, and that one without a doubt.
LOST_UNREMARKED = 0.02
MOST_LOST = 1 / 3


def of_common_bars(
    available: Sequence[Array], common: Array, names: Sequence[str]
) -> list[Adequacy]:
    """Check how much of each series is lost by fitting only the common bars.

    `available` has all of each series' returns, and `common` those that are fitted, as (n, d). The
    lost returns are known, so chance plays no part. There is no check if few are lost.
    """
    counts = np.array([returns.size for returns in available])
    lost_shares = 1 - len(common) / counts
    if lost_shares.max() <= LOST_UNREMARKED:
        return []
    shortest = int(np.argmin(counts))
    remedy = (
        f"{names[shortest]} has the fewest, {counts[shortest]:,}. Leave it out, or cut all the "
        "series to one period yourself."
    )
    cases = []
    for name, returns, used, lost in zip(names, available, common.T, lost_shares):
        ratio = used.std() / returns.std()
        words = (
            f"Only {used.size:,} of the {returns.size:,} returns of {name} are fitted, since "
            f"another series lacks the rest. They have {ratio:.2f} times the standard deviation "
            "of them all."
        )
        effect_size = max(lost / MOST_LOST, abs(np.log(ratio)) / np.log(LARGEST_FACTOR))
        cases.append(Case(effect_size, np.inf, words, remedy))
    return [result_of("Bars left out", cases)]


def of_a_table(returns: Array, common: Array, names: Sequence[str]) -> list[Adequacy]:
    """Check what the common bars lose, from a table with NaN where a series has no return."""
    return of_common_bars([column[~np.isnan(column)] for column in returns.T], common, names)
