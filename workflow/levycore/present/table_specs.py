"""Each table's title, note and columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from levycore.origins import Record

GREEK = {"theta": "θ", "delta": "δ", "lambda": "λ", "mu": "μ", "sigma": "σ", "eta": "η", "alpha": "α"}
GREEK |= {"exponent": "γ", "correlation": "ρ", "drift": "b"}


@dataclass(frozen=True)
class Column:
    key: str
    header: str
    form: str = ""
    wraps: bool = False


def symbol_of(parameter: str) -> str:
    stem = re.sub(r"[12]$", "", parameter)
    return GREEK.get(stem, stem) + {"": "", "1": "₁", "2": "₂"}[parameter[len(stem) :]]


@dataclass(frozen=True)
class Spec:
    """`csv_columns` are always in the CSV file, first. ESTIMATES stands for whatever was fitted."""

    title: str
    note: str
    columns: Sequence[Column]
    csv_columns: Sequence[str] = ()

    def shown(self, rows: Sequence[Record]) -> list[Column]:
        fitted = dict.fromkeys(key[:-3] for row in rows for key in row if key.endswith("_se"))
        estimates = [Column(key, symbol_of(key)) for key in fitted]
        return [shown for column in self.columns for shown in (estimates if column is ESTIMATES else [column])]


def _columns(*headers: str) -> list[Column]:
    """From "key:header" or "key:header:format"."""
    return [Column(*header.split(":")[:3]) for header in headers]  # type: ignore[arg-type]


ESTIMATES = Column("", "")
PAIR, SYMBOL = _columns("name:Pair", "bar_minutes:Min"), _columns("name:Symbol", "bar_minutes:Min")
STATUS = Column("status", "Status")
PAIR_KEYS, SYMBOL_KEYS = ["symbol1", "symbol2", "bar_minutes"], ["symbol", "bar_minutes"]
MOMENTS = _columns("n:n", "mean:mean", "stdev:stdev", "min:min", "max:max", "median:median", "m2:m₂", "m3:m₃", "m4:m₄")
MOMENT_KEYS = [*SYMBOL_KEYS, *(column.key for column in MOMENTS)]
DIVISORS = "Min is the bar size in minutes. stdev divides by n − 1, and the central moments m₂, m₃ and m₄ by n."
ERRORS = "Standard errors, in brackets, allow for dependence within blocks of days."

SPECS = {
    "copula": Spec(
        "Lévy copula and margins of the clock (the paper's Table 1)",
        "Each bar counts as one common jump. λ is in jumps a trading day, and sizes are in "
        f"thousands of trades. {ERRORS}",
        [*PAIR, Column("n", "n"), ESTIMATES, Column("loglik", "ln L", ".1f"), STATUS],
        [*PAIR_KEYS, "n", "theta1", "theta2", "delta", "lambda1", "lambda2", "loglik"],
    ),
    "brownian": Spec(
        "Drift and variance of the Brownian motions (the paper's Table 2)",
        "Log return for a thousand trades. Starred columns are on the paper's scale, t = T, which makes them n times "
        f"too small: use them only to compare with the print. {ERRORS}",
        [
            *PAIR,
            *_columns("mu1:μ₁", "mu2:μ₂", "variance1:σ₁²", "variance2:σ₂²"),
            *_columns("mu1_paper:μ₁*", "mu2_paper:μ₂*", "variance1_paper:σ₁²*", "variance2_paper:σ₂²*"),
            STATUS,
        ],
        [*PAIR_KEYS, "mu1", "mu2", "variance1", "variance2"],
    ),
    "trades": Spec("Trades a bar, in thousands (the paper's Table 3)", DIVISORS, [*SYMBOL, *MOMENTS], MOMENT_KEYS),
    "returns": Spec("Log returns, close to close (the paper's Table 4)", DIVISORS, [*SYMBOL, *MOMENTS], MOMENT_KEYS),
    "inputs": Spec(
        "The files, and how they were read",
        "A file whose bars do not divide a bar size is not used for that size.",
        [*SYMBOL, Column("file", "File", wraps=True), Column("rows", "Rows"), Column("read_as", "Read as", wraps=True)],
    ),
    "cleaning": Spec(
        "What was dropped or kept, and why",
        "Times are the exchange's. A bar that is dropped also takes away the next bar's return.",
        [
            *SYMBOL,
            *_columns("action:Action", "count:Count", "unit:Unit"),
            Column("reason", "Reason", wraps=True),
            Column("first", "First"),
        ],
    ),
    "dependence": Spec(
        "Pairs ranked by the dependence of their clocks",
        "Dependence is F(u, u)/u at u = (λ₁λ₂)^(1/2): the chance that one stock's large jump comes with an equally "
        "rare jump in the other. It is 0 for independent clocks and 1 for clocks that move as one.",
        [Column("rank", "Rank"), *PAIR, Column("dependence", "Dependence", ".3f"), STATUS],
    ),
    "candidates": Spec(
        "Copulas and jump laws, ranked by AIC",
        "Serial dependence inflates the gaps, so trust large ones only. The best candidate need not fit well.",
        [
            *PAIR,
            *_columns(
                "rank:Rank", "copula:Copula", "jumps:Jumps", "loglik:ln L:.1f", "aic_gap:ΔAIC:.1f", "bic:BIC:.1f"
            ),
            STATUS,
        ],
    ),
    "simulation": Spec(
        "Jumps that the simulation loses",
        "The exact form loses none. The last two columns say what the paper's series loses when it is cut at r.",
        [
            *PAIR,
            *_columns("simulation:Form", "lost1:Lost₁:.1%", "lost2:Lost₂:.1%", "cut:r"),
            *_columns("series_loses1:Series₁:.1%", "series_loses2:Series₂:.1%"),
            STATUS,
        ],
    ),
    "nonparametric": Spec(
        "Lévy copulas on the diagonal, F(u, u)",
        "Levels and values are in jumps a day. T is the clock and X the returns: exact for the fitted model, and "
        "estimated from its simulation and from the data. Bars are coarse steps, which "
        "biases the last estimate upward.",
        [
            *PAIR,
            *_columns("level:u", "clock_exact:T exact", "clock_simulated:T sim.", "clock_observed:T data"),
            *_columns("returns_exact:X exact", "returns_simulated:X sim.", "returns_observed:X data"),
            STATUS,
        ],
    ),
    "increments": Spec(
        "The fit to increments",
        "A bar's clock is its thousands of trades to the power γ. b is the clock's drift a day, and ρ the correlation "
        f"of the two price moves at a common jump. Bars that follow a closure are left out. {ERRORS}",
        [*PAIR, Column("n", "n"), ESTIMATES, STATUS],
        [*PAIR_KEYS, "n"],
    ),
    "checks": Spec(
        "Each fitted model against its data",
        "The model's values come from simulated bars. Each model is checked, in sample, on the "
        "bars that it was fitted to.",
        [
            *PAIR,
            Column("fit_name", "Fit"),
            Column("statistic", "Statistic", wraps=True),
            *_columns("series:Of", "data:Data", "model:Model", "verdict:Verdict"),
            STATUS,
        ],
    ),
    "verdicts": Spec(
        "The checks at a glance",
        "Data and Model are medians over the chosen pairs, bar sizes and stocks. Matches counts "
        "those that pass the check.",
        [
            Column("statistic", "Statistic", wraps=True),
            *_columns("fit_name:Fit", "data:Data", "model:Model", "matches:Matches", "verdict:Verdict"),
        ],
    ),
    "audit_clock": Spec(
        "What the printed Table 1 implies",
        "F is the rate of common jumps, which should equal the bars a day. Jump is the mean common jump, and Mean is "
        "Table 3's mean, in thousands of trades. Lost is the share of the second stock's jumps beyond r = λ₁.",
        [
            *PAIR,
            *_columns("common_rate:F(λ₁, λ₂):.2f", "bars_a_day:Bars", "common_jump1:Jump₁", "printed_mean1:Mean₁"),
            *_columns("common_jump2:Jump₂", "printed_mean2:Mean₂", "lost_share:Lost:.0%"),
        ],
    ),
    "audit_brownian": Spec(
        "The printed Table 2, derived from Tables 1 and 4",
        "Derived takes t = 64 days and keeps θ in the variance. The rounding of θ explains differences up to 4%. "
        "Per bar takes t to be one bar, and is the value to simulate with.",
        [
            *PAIR,
            *_columns(
                "quantity:Quantity",
                "printed:Printed",
                "derived:Derived",
                "difference:Difference:.1%",
                "per_bar:Per bar",
                "verdict:Verdict",
            ),
        ],
    ),
    "comparison": Spec(
        "This run beside the printed tables",
        "There are rows only when the run has the paper's symbols and dates. On the synthetic stand-in any agreement "
        "is by construction, and is no replication. The printed log-likelihood is on another scale.",
        _columns(
            "table:Table",
            "name:Row",
            "bar_minutes:Min",
            "quantity:Quantity",
            "printed:Printed",
            "ours:Ours",
            "difference:Difference:.1%",
            "status:Status",
        ),
        ["table", "row", "bar_minutes", "quantity", "printed", "ours", "difference"],
    ),
}
