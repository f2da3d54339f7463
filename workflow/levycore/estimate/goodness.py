"""A parametric bootstrap test of a fitted clock against its jumps."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from levycore.estimate import samples
from levycore.estimate.fit import Fit, FitWarning
from levycore.estimate.jump_fits import fit_common_jumps, fit_jumps
from levycore.model.numerics import Array, Seed, require_count

QUANTILES = np.arange(1, 16) / 16


@dataclass(frozen=True)
class GoodnessOfFit:
    """A small `p_value` rejects the model. It rests on `replicates` refits; `failed` more did not converge."""

    statistic: float
    p_value: float
    replicates: int
    failed: int


def _distance(fit: Fit, x: Array, y: Array) -> float:
    """An Anderson–Darling distance between observed and fitted tail shares, on a grid of quantiles."""
    clock = fit.model
    grids = [np.append(0, np.quantile(sizes[sizes > 0], QUANTILES)) for sizes in (x, y)]
    beyond = [(sizes > grid[:, None]).astype(float) for sizes, grid in zip((x, y), grids)]
    levels = [margin.tail(grid) for margin, grid in zip(clock.margins, grids)]
    seen, rates = (beyond[0] @ beyond[1].T).ravel(), clock.copula(levels[0][:, None], levels[1]).ravel()
    total = clock.common_rate
    if fit.method == "jumps":
        seen, rates = (
            np.concatenate([seen, *(part.sum(axis=1) for part in beyond)]),
            np.concatenate([rates, *levels]),
        )
        total = levels[0][0] + levels[1][0] - total
    shares = rates / total
    return float(x.size * np.mean((seen / x.size - shares) ** 2 / (shares * (1 - shares) + 1 / x.size)))


def goodness_of_fit(fit: Fit, x: ArrayLike, y: ArrayLike, *, replicates: int = 199, rng: Seed = None) -> GoodnessOfFit:
    """Test whether x and y, the sample of a jump fit, could have come from the fitted model.

    Margins and copula are tested together, and the jumps are taken to be independent.
    """
    x, y = samples.paired(x, y)
    if fit.method not in ("jumps", "common_jumps") or not fit.converged:
        raise ValueError("the test needs a converged fit from fit_jumps or fit_common_jumps")
    if x.size != fit.n:
        raise ValueError(f"the fit was made on {fit.n} jumps, and x and y have {x.size}: pass the same sample")
    singles, horizon, stream = fit.method == "jumps", fit.info["horizon"], np.random.default_rng(rng)
    refit = fit_jumps if singles else fit_common_jumps
    laws = [type(margin.jumps) for margin in fit.model.margins]
    distances = []
    for _ in range(require_count("replicates", replicates)):
        # The first pass of the series already holds every common jump.
        cut = None if singles else fit.model.margins[0].rate
        sizes = fit.model.simulate_jumps(horizon, stream, cut=cut).clock
        first, second = (sizes if singles else sizes[sizes.all(axis=1)]).T
        with warnings.catch_warnings(action="ignore", category=FitWarning):
            try:
                again = refit(first, second, horizon, jumps=laws, copula=fit.model.copula)
            except ValueError:
                continue
        if again.converged:
            distances.append(_distance(again, first, second))
    failed = replicates - len(distances)
    if failed > replicates / 10:
        warnings.warn(f"{failed} of {replicates} refits failed, so the p-value is unreliable", FitWarning, stacklevel=2)
    statistic = _distance(fit, x, y)
    p_value = (1 + sum(distance >= statistic for distance in distances)) / (1 + len(distances))
    return GoodnessOfFit(statistic, p_value if distances else np.nan, len(distances), failed)
