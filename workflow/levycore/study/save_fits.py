"""The study's fits, as files that `levycore.load_fit` opens."""

from dataclasses import replace
from pathlib import Path

from levycore.origins import SYNTHETIC
from levycore.study.fit_copula import PairFit
from levycore.study.plan import fit_file


def save_fit(result: PairFit, kind: str, folder: str) -> Path:
    """Save a fit in the folder, and return its path. A fit that failed leaves no file there."""
    label = result.label
    fit = result.fit
    path = Path(folder) / fit_file(label.symbols, label.bar_minutes, kind)
    if fit is None:
        # An earlier run's fit must not pass for this one's.
        path.unlink(missing_ok=True)
        return path
    if label.data_origin == SYNTHETIC:
        fit = replace(fit, notes=(*fit.notes, "Fitted to synthetic stand-in data."))
    if label.clock.notice:
        info = fit.info | {"clock_unit": label.clock.unit}
        fit = replace(fit, notes=(*fit.notes, label.clock.notice), info=info)
    fit.save(path)
    return path
