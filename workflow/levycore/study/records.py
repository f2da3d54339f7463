"""What the record of every pair's fit has in common."""

from levycore.estimate.status import CONVERGED
from levycore.origins import Record

NOT_FITTED = "not fitted"


def usable(record: Record) -> bool:
    return record["status"] in CONVERGED


def label_of(record: Record) -> Record:
    """Whose fit it is, and how it went: this travels with everything that is derived from the fit."""
    return {key: record[key] for key in ("symbol1", "symbol2", "bar_minutes", "data_origin", "status", "note")}


def data_warnings(series: list[Record]) -> list[str]:
    return list(dict.fromkeys(f"{row['symbol']}: {warning}" for row in series for warning in row["warnings"]))
