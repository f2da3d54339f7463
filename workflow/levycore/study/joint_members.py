"""Which symbols the joint fit takes. It needs bars that all have, and a margin for each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from levycore.estimate import pairs
from levycore.estimate.adequacy.history import MOST_LOST
from levycore.estimate.bars.increments import FEWEST_BARS, fault_of_one_series
from levycore.market.bars.aligned import AlignedBars
from levycore.market.bars.series import SymbolBars
from levycore.model.catalogue import JumpLaw, Margin
from levycore.notation import some_names
from levycore.study.clean import BarStore
from levycore.study.fit_copula import wording_of
from levycore.study.fit_increments import fitted_rows
from levycore.study.fit_joint import JointFit, fit_joint

# A tree needs this many symbols.
FEWEST_SYMBOLS = 3
# A symbol may lack this share of the sample.
MOST_LACKING = 0.1


def costly(series: Mapping[str, SymbolBars]) -> dict[str, str]:
    """The symbols that would cost the others much of the sample, each with the reason.

    The sample is the bars that half of the symbols could be fitted to. They join from the one that
    has most of it, until it would lose so much that the fit would be doubtful.
    """
    usable = {symbol: bars.time[bars.are_increments] for symbol, bars in series.items()}
    times, holders = np.unique(np.concatenate(list(usable.values())), return_counts=True)
    sample = times[2 * holders >= len(series)]
    has = {symbol: np.isin(sample, own) for symbol, own in usable.items()}
    common = np.ones(sample.size, bool)
    reasons: dict[str, str] = {}
    for rank, symbol in enumerate(sorted(has, key=lambda symbol: -has[symbol].sum())):
        own = has[symbol]
        lacks_much = own.sum() < (1 - MOST_LACKING) * sample.size
        leaves_little = np.sum(common & own) < (1 - MOST_LOST) * sample.size
        if rank < FEWEST_SYMBOLS or not (lacks_much or leaves_little):
            common &= own
            continue
        bars = series[symbol]
        reasons[symbol] = (
            f"It has {own.sum():,} of the sample's {sample.size:,} bars, from {bars.first_day} to "
            f"{bars.last_day}, and would leave the fit {np.sum(common & own):,}."
        )
    return reasons


def unfit(bars: AlignedBars, margin: str, jumps: str) -> dict[str, str]:
    """The symbols that cannot be fitted alone to these bars, or that repeat an earlier one."""
    used = bars.rows(fitted_rows(bars))
    if len(used) < FEWEST_BARS:
        return {}
    reasons = {}
    for symbol, trades, returns in zip(used.symbols, used.in_units.T, used.returns.T):
        wording = replace(wording_of(used), symbols=(symbol,))
        fault = fault_of_one_series(
            trades, returns, used.step, Margin.named(margin), JumpLaw.named(jumps), wording
        )
        if fault:
            reasons[symbol] = f"Fitted alone, {fault}."
    with np.errstate(all="ignore"):
        of_the_clock = f"Its {bars.clock.noun} {bars.clock.is_or_are}"
        for repeats, values in (
            (of_the_clock, np.log(used.trades)),
            ("Its returns are", used.returns),
        ):
            are_twins = np.abs(np.corrcoef(values.T)) > pairs.PERFECT_CORRELATION
            for first, second in pairs.pairs_where(are_twins):
                reasons.setdefault(used.symbols[second], f"{repeats} as in {used.symbols[first]}.")
    return reasons


def fit_most(
    store: BarStore, symbols: Sequence[str], minutes: int, margin: str, jumps: str, seed: int
) -> JointFit:
    """The joint fit, without the symbols that would cost it much of its sample or its estimate."""
    left_out = costly(store.each(symbols, minutes))
    while True:
        members = [symbol for symbol in symbols if symbol not in left_out]
        bars = store.aligned(members, minutes)
        own_returns = store.own_returns(members, minutes)
        joint = fit_joint(bars, store.times_of_day(bars), margin, jumps, seed, own_returns)
        faulty = {} if joint.usable_fit else unfit(bars, margin, jumps)
        if not faulty or len(members) - len(faulty) < FEWEST_SYMBOLS:
            break
        left_out |= faulty
    if not left_out:
        return joint
    named = {symbol: left_out[symbol] for symbol in symbols if symbol in left_out}
    note = f"It leaves out {some_names(list(named))}: see the table joint_left_out."
    label = replace(joint.label, note=f"{joint.label.note} {note}".strip())
    return replace(joint, label=label, left_out=named)
