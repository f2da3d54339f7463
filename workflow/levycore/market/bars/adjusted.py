"""Prices and volumes on one scale across splits and dividends, as far as the file shows them."""

import numpy as np
import pandas as pd

from levycore.clocks import VOLUME
from levycore.market.bars.cleaning_log import CleaningLog
from levycore.market.bars.ranges import in_range
from levycore.market.bars.splits import is_reversal, split_terms
from levycore.market.bars.strays import MEDIAN_OF_ABSOLUTE_NORMAL
from levycore.market.place.stamps import DAY
from levycore.market.recognise.layouts import OF_ADJUSTMENT

# The factor of adjustment, adjusted close over close, is noisy from rounding. A step must pass both
# of these.
LEAST_STEP = 0.001
NOISE_MULTIPLE = 8
SURROUNDING_ROWS = 21
# A step of more than this, in logs, is no ordinary dividend.
SPLIT_SIZED = np.log(1.2)
# An adjusted close is too coarse if, on this share of rows, it stands still while the close moves
# by this much.
OFTEN = 0.05
A_PLAIN_MOVE = 0.002
# The factor between two kinds of close usually changes by under this share of their move.
IN_STEP = 0.1
# The smallest split, 21-for-20, less its rounding, in logs. Its terms have no larger denominator.
SMALLEST_SPLIT = np.log(1.045)
LARGEST_DENOMINATOR = 20
# The closes still show a marked split if they move by this many standard deviations, and by no more
# than these once it is undone.
STILL_SHOWS = 3
ORDINARY_MOVE = 5
# A smaller step in a previous close may be a dividend, unless it is this near one of these.
BONUS_ISSUES = (21 / 20, 11 / 10)
ROUNDING_OF_A_RATIO = 0.003
# A column of previous closes is one if it is usually this near the last row's close, in logs.
NEAR_THE_LAST_CLOSE = 0.005
# The median log volume of this many days changes from one such stretch to the next with about this
# standard deviation.
DAYS_ON_A_SIDE = 20
SHIFT_BY_CHANCE = 0.35
# The log odds that volumes are not adjusted, before they are looked at. They mostly are not beside
# raw closes with a mark. They mostly are in other files, as in Yahoo's.
ODDS_BESIDE_RAW_CLOSES = 2
ODDS_OTHERWISE = -5


def _to_the_latest_scale(factor: pd.Series, closes: pd.Series) -> pd.Series:
    """The multiplier that puts each adjusted close on the scale of the latest download.

    Every dividend rescales all earlier closes, so the factor has a false step where two downloads
    are joined. A true step is up at a dividend, or goes with an opposite move of the close at a
    split.
    """
    steps = np.log(factor).diff()
    moves = np.log(closes).diff()
    noise = steps.abs().rolling(SURROUNDING_ROWS, center=True, min_periods=1).median()
    dividend = (steps > 0) & (steps < SPLIT_SIZED)
    split = (steps.abs() >= SPLIT_SIZED) & ((steps + moves).abs() < moves.abs())
    joins = (steps.abs() > LEAST_STEP + NOISE_MULTIPLE * noise) & ~dividend & ~split
    step_to_the_next = steps.where(joins, 0).shift(-1, fill_value=0)
    all_later_steps = step_to_the_next[::-1].cumsum()[::-1]
    return np.exp(all_later_steps)


def _adjusted_closes(rows: pd.DataFrame, cleaning: CleaningLog) -> pd.Series | None:
    """The vendor's adjusted closes, on one scale and without gaps, or None if it gives none."""
    if "adjusted" not in rows:
        return None
    closes = rows["price"]
    adjusted = rows["adjusted"]
    sound = _positive(rows, "adjusted").notna()
    if not sound.any():
        return None
    reason = "no adjusted close: adjusted like the row beside it"
    cleaning.note("replaced", "closes", rows["time"][~sound], reason)
    stuck = (adjusted.diff() == 0) & (np.log(closes).diff().abs() > A_PLAIN_MOVE)
    if stuck.mean() > OFTEN:
        cleaning.warnings.append(
            f"the adjusted close has too few digits: it stands still in {stuck.mean():.0%} of the "
            "rows, where the close moves. Export more digits, choose a later `start`, or name "
            "the plain close with `price_column`."
        )
    factor = (adjusted / closes).where(sound).ffill().bfill()
    scale = _to_the_latest_scale(factor, closes)
    reason = "adjusted at another time: put on the latest scale"
    cleaning.note("replaced", "closes", rows["time"][scale != 1], reason)
    return adjusted.where(sound, closes * factor) * scale


def _positive(rows: pd.DataFrame, name: str) -> pd.Series:
    """A column that the file may lack, with NaN for what is no positive number."""
    values = rows.get(name, pd.Series(np.nan, rows.index))
    return values.where((values > 0) & (values < np.inf))


def _plain_closes(rows: pd.DataFrame) -> pd.Series:
    """The unadjusted closes.

    A price that the user names is an adjusted close if it keeps in step with the plain one.
    """
    plain = _positive(rows, "plain").fillna(rows["price"])
    noise = np.log(rows["price"] / plain).diff().abs().median()
    keeps_in_step = noise < IN_STEP * np.log(plain).diff().abs().median()
    return plain if keeps_in_step else rows["price"]


def _cumulative_factor(ratios: pd.Series) -> pd.Series:
    """For each row, the product of the ratios of the rows after it. NaN counts as 1."""
    return ratios.fillna(1)[::-1].cumprod()[::-1].shift(-1, fill_value=1)


def _splits_from_marks(rows: pd.DataFrame, closes: pd.Series) -> pd.Series:
    """The split ratios in a column of splits or of factors, where the closes still show them.

    Vendors write a 2-for-1 split as 2 or as 0.5, so the move gives the direction.
    """
    marks = _positive(rows, "split")
    factors = _positive(rows, "factor").ffill()
    steps = factors / factors.shift()
    is_a_factor = steps.eq(1).mean() > 1 / 2
    ratios = marks.where(marks != 1).fillna(steps if is_a_factor else np.nan)
    size = np.log(ratios).abs()
    moves = np.log(closes).diff()
    usual = moves.abs().rolling(SURROUNDING_ROWS, center=True, min_periods=1).median()
    deviation = np.fmax(usual / MEDIAN_OF_ABSOLUTE_NORMAL, A_PLAIN_MOVE)
    stands_out = moves.abs() > STILL_SHOWS * deviation
    is_explained = (moves.abs() - size).abs() < np.fmin(size / 2, ORDINARY_MOVE * deviation)
    shows = (size > SMALLEST_SPLIT) & stands_out & is_explained
    return ratios.where((ratios > 1) == (moves < 0), 1 / ratios).where(shows)


def _splits_from_previous_closes(
    rows: pd.DataFrame, closes: pd.Series, day: pd.Series
) -> pd.Series:
    """The split ratios that a column of previous closes implies.

    A ratio is the last close over the row's previous close, where that explains the row's move. The
    two also differ after a missing or dropped day, after a bad close, and where a live feed has
    already put the day's own close there.
    """
    previous = _positive(rows, "previous")
    follows_a_dropped_day = (rows["width"] == DAY) & (rows.index.to_series().diff() > 1)
    is_comparable = (day.diff() == 1) & ~follows_a_dropped_day & (previous != closes)
    ratios = (closes.shift() / previous).where(is_comparable)
    steps = np.log(ratios)
    moves = np.log(closes).diff()
    is_the_last_close = steps.abs().dropna().median() < NEAR_THE_LAST_CLOSE
    misses = np.min([(steps - np.log(split)).abs() for split in BONUS_ISSUES], axis=0)
    split_sized = (steps.abs() > SPLIT_SIZED - ROUNDING_OF_A_RATIO) | (misses < ROUNDING_OF_A_RATIO)
    explains = split_sized & ((moves + steps).abs() < moves.abs())
    return ratios.where(is_the_last_close & explains & ~is_reversal(closes))


def _splits_from_the_adjustment(closes: pd.Series, adjusted: pd.Series) -> pd.Series:
    factor = adjusted / closes
    ratios = factor / factor.shift()
    is_undone = np.log(adjusted).diff().abs() < np.log(closes).diff().abs()
    return ratios.where((np.log(ratios).abs() >= SPLIT_SIZED) & is_undone)


def _note_splits(rows: pd.DataFrame, ratios: pd.Series, cleaning: CleaningLog) -> None:
    named = []
    for row, ratio in ratios.dropna().items():
        terms = split_terms(ratio, LARGEST_DENOMINATOR)
        when = cleaning.sessions.show(rows["time"][row])
        reason = f"the earlier prices are adjusted for a split that the file shows, {terms}"
        cleaning.add("replaced", "returns", 1, reason, when)
        named.append(f"{terms} on {when.split()[0]}")
    cleaning.warnings.append(
        f"the file shows a split that its closes are not adjusted for ({', '.join(named)}). The "
        "earlier prices are now adjusted for it, though not for dividends. If it is no split, "
        "remove the column that shows it."
    )


def _evidence_of_raw_volumes(volumes: pd.Series, ratios: pd.Series, day: pd.Series) -> float:
    """The log likelihood ratio of the volumes' level shifting at each split by its ratio r.

    For a shift s in the median log volume, that is Σ (s − ln r/2)·ln r/σ².
    """
    totals = volumes.groupby(day).sum()
    logs = np.log(totals[totals > 0])
    evidence = 0.0
    for row, ratio in ratios.dropna().items():
        before = logs[logs.index < day[row]].iloc[-DAYS_ON_A_SIDE:]
        after = logs[logs.index >= day[row]].iloc[:DAYS_ON_A_SIDE]
        if len(before) and len(after):
            shift = after.median() - before.median()
            evidence += (shift - np.log(ratio) / 2) * np.log(ratio) / SHIFT_BY_CHANCE**2
    return evidence


def _adjusted_volumes(
    rows: pd.DataFrame, shown: pd.Series, others: pd.Series, day: pd.Series, cleaning: CleaningLog
) -> pd.Series:
    """The split-adjusted volumes: the vendor's, or else in the shares of after the last split.

    A column has `shown` some splits in raw closes. The `others` are only likely to matter.
    """
    volumes = rows["trades"]
    adjusted = _positive(rows, "adjusted_volume")
    if adjusted.notna().any():
        factor = (adjusted / _positive(rows, "trades")).ffill().bfill().fillna(1)
        return adjusted.fillna(volumes * factor)
    ratios = shown.fillna(others)
    odds = ODDS_BESIDE_RAW_CLOSES if shown.notna().any() else ODDS_OTHERWISE
    if ratios.isna().all() or odds + _evidence_of_raw_volumes(volumes, ratios, day) <= 0:
        return volumes
    factor = _cumulative_factor(ratios)
    reason = "before a split: put in the shares of after it"
    cleaning.note("replaced", "volumes", rows["time"][factor != 1], reason)
    return volumes * factor


def _with_adjusted_prices(
    rows: pd.DataFrame, closes: pd.Series, adjusted: pd.Series
) -> pd.DataFrame:
    """The rows with the `adjusted` closes, and their other prices on that scale.

    Highs and lows are on the scale of whichever close they hold more often.
    """
    if "high" in rows and in_range(rows, adjusted).sum() > in_range(rows, closes).sum():
        return rows.assign(price=adjusted)
    names = [name for name in ("high", "low", "next_high", "next_low", "earlier") if name in rows]
    factor = adjusted / closes
    return rows.assign(price=adjusted, **{name: rows[name] * factor for name in names})


def with_adjustments(rows: pd.DataFrame, cleaning: CleaningLog) -> pd.DataFrame:
    """The rows with prices and volumes adjusted for splits and dividends.

    An adjusted close is preferred. Without one, the splits that the file shows are undone.
    """
    if not rows.columns.isin(OF_ADJUSTMENT).any():
        return rows
    sessions = cleaning.sessions.whole_days()
    day = pd.Series(sessions.nearest(rows["time"].to_numpy()), rows.index)
    closes = _plain_closes(rows)
    shown = _splits_from_marks(rows, closes).fillna(_splits_from_previous_closes(rows, closes, day))

    adjusted = _adjusted_closes(rows, cleaning)
    if adjusted is None:
        adjusted = rows["price"]
        if shown.notna().any() and adjusted.equals(closes):
            adjusted = adjusted / _cumulative_factor(shown)
            _note_splits(rows, shown, cleaning)

    if cleaning.clock == VOLUME:
        marks = _positive(rows, "split")
        others = _splits_from_the_adjustment(closes, adjusted)
        others = others.fillna(marks.where((marks != 1) & (day.diff() > 0)))
        # A vendor's adjusted close that leaves a move in says that it is no split.
        shown = shown.where(np.log(adjusted / closes).diff().abs() > SMALLEST_SPLIT)
        rows = rows.assign(trades=_adjusted_volumes(rows, shown, others, day, cleaning))
    return _with_adjusted_prices(rows, closes, adjusted)
