"""The result of a fit."""

import json
import math
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy import special

from levycore.estimate.serialise import decode, encode
from levycore.estimate.status import CONVERGED, Status
from levycore.files import write_text
from levycore.model.family import Domain
from levycore.model.numerics import Array

FORMAT = "levycore-fit"
FORMAT_VERSION = 1

TITLES = {
    "common_jumps": "Maximum likelihood, common jumps only",
    "jumps": "Maximum likelihood, common and single jumps",
    "increments": "Moments of the increments (the likelihood is that of the returns, given the trades)",
}


class FitWarning(UserWarning):
    """A fit ran, but there is a reason to doubt it."""


class ConvergenceWarning(FitWarning):
    """A fit failed or ended on a boundary: its numbers are not estimates."""


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model.

    model:      a `Subordinator`, or a `TimeChangedBrownian` from `fit_increments`.
    covariance: of `params`, in their order. NaN where there is no valid standard error.
    status:     ok; doubtful (read `notes`); boundary or failed (the numbers are not estimates).
    info:       facts about the sample, such as the horizon.
    """

    method: str
    model: Any
    params: dict[str, float]
    covariance: Array
    loglik: float
    n: int
    status: Status
    notes: tuple[str, ...]
    info: dict[str, float]
    error_method: str
    _ranges: dict[str, tuple[float, float]] = field(kw_only=True)
    _error_degrees: float = field(kw_only=True)
    _likelihood_params: int = field(kw_only=True)

    @property
    def converged(self) -> bool:
        return self.status in CONVERGED

    @property
    def std_err(self) -> dict[str, float]:
        return dict(zip(self.params, np.sqrt(np.diag(self.covariance)).tolist()))

    @property
    def aic(self) -> float:
        return 2 * self._likelihood_params - 2 * self.loglik

    @property
    def bic(self) -> float:
        return math.log(self.n) * self._likelihood_params - 2 * self.loglik

    def conf_int(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """Wald intervals, on a scale (such as the log) that keeps them inside each domain."""
        if not 0 < level < 1:
            raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
        quantile = special.stdtrit(min(self._error_degrees, 1e9), (1 + level) / 2)
        intervals = dict.fromkeys(self.params, (math.nan, math.nan))
        for name, error in self.std_err.items():
            if math.isfinite(error):
                domain, value = Domain(*self._ranges[name]), self.params[name]
                centre, half = domain.to_line(value), float(quantile * error / domain.slope(value))
                intervals[name] = domain.from_line(centre - half), domain.from_line(centre + half)
        return intervals

    def summary(self) -> str:
        verdict = "converged" if self.converged else f"NOT CONVERGED ({self.status}): these are not estimates"
        lines = [
            TITLES[self.method],
            f"n = {self.n}, ln L = {self.loglik:.3f}, AIC = {self.aic:.2f}, BIC = {self.bic:.2f}, {verdict}",
            f"{'':<14}{'value':>12}{'std err':>12}{'95% interval':>25}",
        ]
        errors = self.std_err
        for name, (low, high) in self.conf_int().items():
            spread = (
                f"{errors[name]:>12.3g}{low:>13.5g}{high:>12.5g}" if math.isfinite(errors[name]) else f"{'none':>12}"
            )
            lines.append(f"{name:<14}{self.params[name]:>12.5g}{spread}")
        return "\n".join([*lines, f"Standard errors: {self.error_method}.", *(f"Note: {n}" for n in self.notes)])

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.5g}" for name, value in self.params.items())
        return f"<Fit {self.method}, {self.status}: {values}>"

    def to_dict(self) -> dict[str, Any]:
        """The fit as plain JSON values, with its format version."""
        content = {item.name.lstrip("_"): encode(getattr(self, item.name)) for item in fields(self)}
        return {"format": FORMAT, "version": FORMAT_VERSION, **content}

    @classmethod
    def from_dict(cls, saved: dict[str, Any], functions: Sequence[Callable[..., Array]] = ()) -> Self:
        if not isinstance(saved, dict) or saved.get("format") != FORMAT:
            raise ValueError("this is not a fit saved by levycore")
        if saved["version"] != FORMAT_VERSION:
            raise ValueError(
                f"it has format version {saved['version']}, and this levycore reads up to "
                f"{FORMAT_VERSION}: upgrade levycore"
            )
        content = {item.name: decode(saved[item.name.lstrip("_")], functions) for item in fields(cls)}
        content["covariance"] = np.array(content["covariance"], float)
        return cls(**content)

    def save(self, path: str | os.PathLike[str]) -> None:
        write_text(path, json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n")


def load_fit(path: str | os.PathLike[str], functions: Sequence[Callable[..., Array]] = ()) -> Fit:
    """Open a saved fit. A file holds no code, so pass the `functions` of any `HomogeneousCopula`."""
    try:
        return Fit.from_dict(json.loads(Path(path).read_bytes()), functions)
    except (KeyError, TypeError, json.JSONDecodeError) as error:
        raise ValueError(f"{path} is damaged or incomplete ({error!r}); save the fit again") from error
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def announce(fit: Fit) -> Fit:
    """Warn the caller of a public fitting function about anything in the notes."""
    if fit.status != "ok":
        warnings.warn(" ".join(fit.notes), FitWarning if fit.converged else ConvergenceWarning, stacklevel=3)
    return fit
