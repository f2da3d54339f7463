"""A batch of symbols' rows, with the checksums of the files that they came from."""

from collections.abc import Iterator, Sequence
from typing import Any

from levycore.market.bars.series import Rows
from levycore.market.ingest import Files, read_symbols
from levycore.market.options import DataError, ReadOptions
from levycore.progress import Progress
from levycore.study.running.stamps import as_they_were_read, states_of
from levycore.study.running.store import save_each


def read_batch(
    files: Files, symbols: Sequence[str], options: ReadOptions, rows_path: str
) -> dict[str, Any]:
    """Save the rows, and return what the manifest says of the files."""
    found = [one for by_size in files.values() for one in by_size.values()]
    before = states_of({path for one in found for path in (*one.own, *one.shared)})
    synthetic: list[bool] = []

    def noted() -> Iterator[tuple[str, dict[int, Rows] | DataError]]:
        for symbol, read in read_symbols(files, symbols, options, Progress("reading the files")):
            if not isinstance(read, DataError):
                synthetic.extend(rows.synthetic for rows in read.values())
            yield symbol, read

    save_each(rows_path, noted())
    return {"files": as_they_were_read(before), "synthetic": any(synthetic)}
