"""The study's conclusions in sentences, computed from its results."""

import re
from collections.abc import Sequence
from statistics import mean, median

import numpy as np

from levycore.backtesting.rivals import LEVY, NO_TRADES, ONE_CLOCK, phrase_for
from levycore.backtesting.rolling import AFTER_CLOSURE, ORDINARY, Score
from levycore.backtesting.scores import BASEL_LEVEL
from levycore.backtesting.verdicts import (
    SIGNIFICANCE,
    count_of,
    gap,
    light_in_words,
    overall,
    strongest,
)
from levycore.clocks import Clock
from levycore.estimate.bars.diagnostics import MISSES
from levycore.forecast.volatility.ranges import has_ranges
from levycore.model.laws.levels import signs_of
from levycore.notation import amount_text
from levycore.present.tables.check_tables import Verdict
from levycore.study.audit import Audit
from levycore.study.backtest import NO_BACKTEST, ForecastCase
from levycore.study.labels import Label

# A conclusion in one sentence, and the figures behind it in at most two more.
Finding = tuple[str, str]


def listed(names: Sequence[str], most: int = 8, glue: str = ", ") -> str:
    if len(names) <= most:
        return glue.join(names)
    return f"{glue.join(names[:most])} and {len(names) - most} more"


def first_sentences(note: str, count: int = 1) -> str:
    """The first `count` sentences of a note.

    A fit's note may run to a page, which its table has room for.
    """
    return " ".join(re.split(r"(?<=\.) ", note)[:count])


def of_the_fits(verdicts: Sequence[Verdict], clock: Clock) -> Finding:
    found = {(verdict.fit_name, verdict.statistic): verdict for verdict in verdicts}
    spread = found.get(("paper", f"spread of {clock.noun}"))
    correlation = found.get(("paper", "correlation of returns"))
    if spread is None or correlation is None:
        return "The paper's fit gave no model to check.", "Its table says why."
    missed = []
    if spread.word == MISSES:
        missed.append("how much trading varies")
    if correlation.word == MISSES:
        missed.append("how prices move together")
    if missed:
        lead = f"The paper's fit misses {' and '.join(missed)}."
    else:
        lead = "The paper's fit gives the data's main features."
    ratio = median(check.model / check.data for check in spread.checks)
    text = (
        f"Its standard deviation of {clock.noun} is {ratio:.1f} times the data's. Its Brownian "
        f"motions are independent, so its correlation of returns is {correlation.model:z.2f}, "
        f"against {correlation.data:z.2f} in the data."
    )
    return lead, text


def against_the_strongest(wins: int, losses: int, tests: int) -> str:
    """The verdict in words, from the numbers of significant wins and losses.

    A verdict needs at least half of the tests significant in its favour, and none against it.
    """
    if not tests:
        return "cannot be ranked on so short a sample"
    if 2 * wins >= tests and not losses:
        return "beat the strongest rival"
    if 2 * losses >= tests and not wins:
        return "lose to the strongest rival"
    return "are not clearly better or worse than the strongest rival"


def session_scores(cases: Sequence[ForecastCase]) -> list[dict[str, Score]]:
    """Each model's score over all levels, for the cases that have bars within the session."""
    scores = [overall(case.rolling.scores()) for case in cases if case.rolling]
    return [within for within in scores if within]


def _of_the_trades(cases: Sequence[ForecastCase], scores: Sequence[dict[str, Score]]) -> str:
    """What the paper's ideas add to the forecasts: trades, and a clock for each stock."""
    with_ranges = [has_ranges(case.rolling.history) for case in cases if case.rolling]
    beside = "past returns and ranges" if all(with_ranges) else "past returns"
    ratio = mean(score[NO_TRADES].loss_ratio for score in scores)
    over_one_clock = mean(score[ONE_CLOCK].loss_ratio for score in scores)
    return (
        f"Beside {beside}, reading the {cases[0].label.clock.noun} makes the loss {gap(ratio)}, "
        f"and giving each stock its own clock makes it {gap(over_one_clock)}."
    )


def _of_the_tests(wins: int, losses: int, tests: int, cases: int) -> str:
    if not tests:
        return "the days or the breaches are too few for a test"
    if tests == 1:
        text = f"the difference is {'' if wins or losses else 'not '}significant at 5%"
    else:
        text = (
            f"at 5%, they are significantly better in {wins} of {tests} Diebold–Mariano tests, "
            f"and worse in {losses}"
        )
    if tests < cases:
        text += f" (in {cases - tests} of {cases} cases, the days or the breaches are too few)"
    return text


def _record_of(case: ForecastCase, after_closure: bool, level: float) -> str:
    """How the forecasts of the same kind of bar have fared."""
    forecasts = case.rolling
    kind = AFTER_CLOSURE if after_closure else ORDINARY
    if forecasts is None or not forecasts.rows_of(kind).any():
        return "The bars are too few to test it."
    by_key = {(score.model, score.bars, score.level): score for score in forecasts.scores()}
    score = by_key[LEVY, kind, level]
    text = f"Its breaches in {score.n:,} like forecasts are {count_of(forecasts, score)}"
    light = forecasts.light(LEVY)
    return f"{text}; {light_in_words(light)}." if light else f"{text}."


def of_the_portfolio(case: ForecastCase) -> list[Finding]:
    """The finding on the portfolio's risk in money, at 1% or else at the lowest level."""
    bar = case.next_bar
    if bar is None:
        return []
    levels = bar.levels.tolist()
    level = BASEL_LEVEL if BASEL_LEVEL in levels else min(levels)
    k = levels.index(level)
    sign = signs_of(bar.levels)[k]
    quantile = sign * bar.pnl.quantiles[k]
    shortfall = sign * bar.pnl.shortfalls[k]

    name = f"{100 * (1 - level):g}% value at risk" if sign < 0 else f"{100 * level:g}% quantile"
    name += f" for {case.bars_ahead}"
    if bar.left_out:
        name += f", without {listed(bar.left_out)},"
    lead = (
        f"The portfolio's {name} is {amount_text(quantile)}, or {quantile / bar.gross:.2%} of a "
        f"gross position of {amount_text(bar.gross)}"
    )
    if bar.contributions is None:
        lead += ", by historical simulation"
    if case.next_label.status != "ok":
        lead += ", but see the cautions"
    beyond = amount_text(shortfall) if np.isfinite(shortfall) else "infinite"
    text = f"The expected shortfall is {beyond}."
    return [(f"{lead}.", f"{text} {_record_of(case, bar.after_closure, level)}")]


def of_the_forecasts(cases: Sequence[ForecastCase], whose: str = "") -> Finding:
    """The finding on the forecasts against their strongest rival.

    `whose` says whose risk it is, as in "the portfolio's".
    """
    scores = session_scores(cases)
    if not scores:
        reason = cases[0].label.note or "No bar within the session has a return."
        reason = first_sentences(reason.removeprefix(NO_BACKTEST), 2)
        return "Forecasts could not be tested.", reason[0].upper() + reason[1:]
    best = [strongest(score) for score in scores]
    ratio = mean(one.loss_ratio for one in best)
    names = " or ".join(dict.fromkeys(phrase_for(one.model, cases[0].label.clock) for one in best))
    text = f"Their quantile loss is {gap(ratio)} than that of the strongest rival, {names}"
    tested = [score for score in best if np.isfinite(score.dm_p)]
    clear = [score.loss_ratio for score in tested if score.dm_p < SIGNIFICANCE]
    wins = sum(ratio < 1 for ratio in clear)
    losses = sum(ratio > 1 for ratio in clear)
    text += f"; {_of_the_tests(wins, losses, len(tested), len(best))}."
    text += f" {_of_the_trades(cases, scores)}"
    horizon = max(case.rolling.horizon for case in cases if case.rolling)
    if horizon > 1:
        subject = f"{whose or 'the'} risk over {horizon:,} bars"
    else:
        subject = f"{whose} risk" if whose else "the next bar's risk"
    return f"Forecasts of {subject} {against_the_strongest(wins, losses, len(tested))}.", text


def of_the_paper(audits: Sequence[Audit]) -> Finding:
    follows = [value.follows for one in audits for value in one.values]
    lost = [one.lost_share for one in audits]
    lead = (
        f"Of the {len(follows)} values in the paper's Table 2, {sum(follows)} follow from its "
        "other tables."
    )
    text = (
        "That allows for a slip in one formula, and for its unit of time. The paper leaves "
        "open where its series is truncated: a cut at r = λ₁ looks exact, but at the "
        f"published parameters would lose {min(lost):.0%} to {max(lost):.0%} of the second "
        "stock's jumps."
    )
    return lead, text


def of_flags(labels: Sequence[tuple[str, Label]]) -> list[Finding]:
    """The caution that lists the flagged fits. Each label comes with the name of its table."""
    flagged = []
    for table, label in labels:
        if label.status != "ok":
            flagged.append(f"{label.name} ({table} table: {label.status})")
    # Several periods of a pair may be flagged alike.
    flagged = list(dict.fromkeys(flagged))
    if not flagged:
        return []
    text = f"{listed(flagged, 4, '; ')}. The notes under each table give the reasons."
    return [("Fits to doubt.", text)]


def beyond_the_fits(
    verdicts: Sequence[Verdict], overnight_shares: Sequence[float], clock: Clock
) -> str:
    seen = {verdict.statistic: verdict.data for verdict in reversed(verdicts)}
    parts = []
    explained = seen.get(f"intraday pattern of {clock.noun} (R²)")
    if explained is not None:
        parts.append(
            f"The time of day explains {max(explained, 0):.0%} of the variance of log {clock.noun}."
        )
    memory = seen.get(f"autocorrelation of {clock.noun}")
    if memory is not None:
        parts.append(f"The lag-1 autocorrelation of {clock.noun} is {memory:z.2f}.")
        parts.append(
            "A Lévy model has no such patterns, so neither fit can tell a busy hour from a quiet "
            "one."
        )
    if overnight_shares:
        parts.append(
            f"Bars that follow a market closure hold {median(overnight_shares):.0%} of the "
            "returns' variance, and the fit to increments leaves them out."
        )
    return " ".join(parts)
