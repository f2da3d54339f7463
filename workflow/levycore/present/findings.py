"""The sentences that open the report, computed from the run's tables."""

from collections.abc import Mapping, Sequence
from statistics import median

from levycore.origins import Record, any_synthetic
from levycore.present.tables import row_name

Tables = Mapping[str, Sequence[Record]]
Finding = tuple[str, str]


def _listed(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(names) if len(names) <= most else f"{', '.join(names[:most])} and {len(names) - most} more"


def data_origin(tables: Tables, source: str) -> str:
    rows = tables["trades"]
    symbols, sizes = (list(dict.fromkeys(str(row[key]) for row in rows)) for key in ("symbol", "bar_minutes"))
    scope = (
        f"{_listed(symbols)}, from {min(row['first_day'] for row in rows)} to {max(row['last_day'] for row in rows)}, "
        f"in bars of {' and '.join(sizes)} minutes"
    )
    if any_synthetic(rows):
        return (
            f"The data is synthetic: a random stand-in for {scope}. It is not market data and not the paper's data, "
            "so the fits below show how the study works and say nothing about these stocks."
        )
    return f"The data is {source}: {scope}."


def _of_fit(tables: Tables, name: str, heading: str) -> Finding:
    verdicts = {row["statistic"]: row for row in tables["verdicts"] if row["fit_name"] == name}
    if not verdicts:
        return heading, "It gave no usable model for the chosen pairs; its table says why."
    checks = [row for row in tables["checks"] if row["fit_name"] == name and "statistic" in row]
    spread = median(row["model"] / row["data"] for row in checks if row["statistic"] == "spread of trades")
    correlation, risk = verdicts["correlation of returns"], verdicts["portfolio beyond the 99% quantile"]
    premises = ("intraday", "autocorrelation", "kurtosis of returns in trade")
    missed = [key for key, row in verdicts.items() if row["verdict"] == "misses" and not key.startswith(premises)]
    advice = f"Do not trust it for: {'; '.join(missed)}" if missed else "It mostly matches what is checked"
    return heading, (
        f"Its trades vary {spread:.1f} times as much as the data's. "
        f"Its returns correlate at {round(correlation['model'], 2) + 0:.2f}, against "
        f"{correlation['data']:.2f} in the data. "
        f"A two-stock portfolio passes its 99% quantile in {risk['data']:.1%} of bars, where 1% is right. {advice}."
    )


def _beyond_the_model(tables: Tables) -> list[Finding]:
    seen = {row["statistic"]: row["data"] for row in reversed(tables["verdicts"])}
    parts = []
    if "intraday pattern of trades (R²)" in seen:
        parts.append(
            f"The time of day explains {max(seen['intraday pattern of trades (R²)'], 0):.0%} "
            "of the variation in trading."
        )
    if "autocorrelation of trades" in seen:
        parts.append(f"One bar's trades correlate with the next one's at {seen['autocorrelation of trades']:.2f}.")
        parts.append("A Lévy model has no such patterns, so neither fit can tell a busy hour from a quiet one.")
    if shares := [
        row[key] for row in tables["increments"] for key in ("overnight_share1", "overnight_share2") if key in row
    ]:
        parts.append(
            f"Bars that follow a closure hold {median(shares):.0%} of the returns' variance, and the fit to "
            "increments leaves them out."
        )
    return [("What neither fit has.", " ".join(parts))] if parts else []


def _flags(tables: Tables) -> list[Finding]:
    flagged = [
        f"{row_name(row)} at {row['bar_minutes']} minutes ({name} table: {row['status']})"
        for name in ("copula", "increments")
        for row in tables[name]
        if row["status"] != "ok"
    ]
    return (
        [("Fits to doubt.", f"{_listed(flagged, 4)}. The notes under each table give the reasons.")] if flagged else []
    )


def findings(tables: Tables) -> list[Finding]:
    """Each is a heading and a few sentences. Figures are medians over the chosen pairs."""
    lines = []
    if strengths := [row["dependence"] for row in tables["copula"] if "dependence" in row]:
        extent = f"{min(strengths):.2f} to {max(strengths):.2f}" if len(strengths) > 1 else f"{strengths[0]:.2f}"
        lines.append(
            (
                "The clocks.",
                f"The paper's method puts their dependence at {extent}, where 0 is independent and 1 is moving as one.",
            )
        )
    lines += [_of_fit(tables, "paper", "The paper's fit."), _of_fit(tables, "increments", "The fit to increments.")]
    audit = tables["audit_brownian"]
    lost = [row["lost_share"] for row in tables["audit_clock"]]
    paper = (
        "Its data is not public, so it cannot be replicated from the print. "
        f"{sum(row['verdict'] == 'follows' for row in audit)} of the "
        f"{len(audit)} values in its Table 2 follow from its other tables, once a slip in one formula and its "
        "unit of time are allowed for. "
        f"Its series, cut at r = λ₁, loses {min(lost):.0%} to {max(lost):.0%} of the second stock's jumps."
    )
    caution = (
        "Every check is on the days that were fitted. Volatility shifts, "
        "so a later period can pass these quantiles far more often."
    )
    lines.append(("These are not forecasts.", caution))
    return [*lines, *_beyond_the_model(tables), *_flags(tables), ("The paper itself.", paper)]
