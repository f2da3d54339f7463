"""The settings of the study, beyond those for reading and cleaning.

A group's docstring is its heading.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from levycore.settings import setting


@dataclass(frozen=True)
class SourceOptions:
    """Data without files of your own"""

    demo: bool = setting(
        False,
        "true studies the daily bars of the S&P 500 and the Nasdaq Composite that the arch package "
        "ships, and sets `symbols`, `bar_minutes` and `clock` for them; false does not.",
    )
    download: bool = setting(
        False,
        "true fetches the bars from Massive, with the key in MASSIVE_API_KEY; false does not.",
    )
    download_url: str | None = setting(
        None,
        "Another https address (or http on this machine) for that service, which is sent the "
        "key; null for the vendor's.",
        pattern="^(https://[\\w.:/-]+|http://(127\\.0\\.0\\.1|localhost)(:\\d+)?/?)$",
    )


@dataclass(frozen=True)
class ModelOptions:
    """Models"""

    copula: str = setting(
        "clayton", "The Lévy copula: clayton, logistic, husler_reiss or ali_mikhail_haq."
    )
    jumps: str = setting(
        "exponential",
        "The law of jump sizes: exponential, gamma, weibull, lognormal or generalised_pareto.",
    )
    candidate_copulas: Sequence[str] = setting(
        ("clayton", "logistic", "husler_reiss"),
        "One or more copulas to rank for each chosen pair.",
        uniqueItems=True,
    )
    candidate_jumps: Sequence[str] = setting(
        ("exponential", "lognormal"),
        "One or more jump laws to rank with them; gamma and weibull are slow, and on bars often "
        "have no maximum.",
        uniqueItems=True,
    )
    increments_margin: str = setting(
        "compound_poisson",
        "The clock of the fit to increments: compound_poisson, gamma_process, "
        "inverse_gaussian_process or tempered_stable_process.",
    )
    pairs: Sequence[Sequence[str]] | None = setting(
        None,
        'Pairs that get placebos, paths, checks, forecasts and figures, as [["CSCO", "INTC"]]; '
        "null for all of up to four symbols, else the first three. Results name a pair in the "
        "order of `symbols`.",
        items={"minItems": 2, "maxItems": 2, "uniqueItems": True},
    )
    period_days: int | None = setting(
        None,
        "The trading days of a period, 5 or more; null for 64, or 252 of daily bars. The chosen "
        "pairs are fitted in each period, if the sample holds two or more.",
        minimum=5,
    )


@dataclass(frozen=True)
class SimulationOptions:
    """Simulation and figures"""

    seed: int = setting(
        1503, "The seed of every random draw: a whole number, 0 or more.", minimum=0
    )
    simulation: str = setting(
        "exact",
        "exact for the two-pass form, or series for the paper's, which loses jumps.",
        enum=["exact", "series"],
    )
    series_cut: float | None = setting(
        None,
        "Where the paper's series is truncated, r, in jumps a day above 0; null for the rate of "
        "the pair's stock that comes first in `symbols`.",
        exclusiveMinimum=0,
    )
    path_days: float = setting(
        1,
        "The length of the drawn paths, in trading days above 0 and up to 1000.",
        exclusiveMinimum=0,
        maximum=1000,
    )
    simulated_days: int = setting(
        2000, "Days simulated for the nonparametric estimate: 20 or more.", minimum=20
    )
    steps_per_day: int = setting(390, "Steps in each of those days: 1 or more.", minimum=1)


@dataclass(frozen=True)
class ForecastOptions:
    """Forecasts"""

    forecast_weights: Sequence[float] = setting(
        (0.5, 0.5),
        "The portfolio weights of the two stocks of each chosen pair, in the order written in "
        "`pairs`, or else in `symbols`; negative for a short position.",
        minItems=2,
        maxItems=2,
    )
    forecast_levels: Sequence[float] = setting(
        (0.01, 0.99),
        "The levels of the forecast quantiles: distinct numbers between 0 and 1.",
        uniqueItems=True,
        items={"exclusiveMinimum": 0, "exclusiveMaximum": 1},
    )
    forecast_window: int | None = setting(
        None,
        "The trading days that each fit sees, 20 or more; null for 126, or 750 of daily bars, or "
        "two thirds of a shorter sample.",
        minimum=20,
    )
    forecast_refit: int = setting(21, "The trading days between fits: 1 or more.", minimum=1)
    horizon: int = setting(
        1,
        "The bars that each forecast covers, at every bar size: 10 is ten days of daily bars. At "
        "most a quarter of the window.",
        minimum=1,
    )


@dataclass(frozen=True)
class PortfolioOptions:
    """The portfolio"""

    portfolio: Mapping[str, float] | None = setting(
        None,
        'The weight of each symbol, as {"CSCO": 1, "INTC": -0.5}, or CSCO:1,INTC:-0.5 on the '
        "command line; negative for a short position; null for an equally weighted portfolio, if "
        "there are three symbols or more.",
        minProperties=1,
    )


@dataclass(frozen=True)
class OwnOptions:
    """Your own rules"""

    own_keys: Sequence[str] | None = setting(
        None,
        'Keys that your own rules keep in this config, as ["my_threshold"]. Any other key that '
        "is no setting is refused.",
    )
