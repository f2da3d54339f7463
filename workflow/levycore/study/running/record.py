"""The record of what each of the study's jobs read and wrote, and with which software.

It shows a result that was edited or swapped, and the manifest is drawn from it. Snakemake trusts
any file that has the right name, and deletes a job's outputs before the job starts.
"""

import hashlib
import json
import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from levycore.files import checksum, write_text

FOLDER = Path(".snakemake/levycore")
ASIDE = "earlier_results"
# These are relative to results/, like all names in the record.
MANIFEST = "manifest.json"
SUMS = "SHA256SUMS"
FOR_READERS = ("tables", "figures", "forecasts", "fits", "report.html")


def _digest(content: Any) -> str:
    text = json.dumps(content, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def is_result(name: str) -> bool:
    """Whether a file is for readers, and not an input or a file between rules."""
    return name.partition("/")[0] in FOR_READERS


def _is_work(name: str) -> bool:
    return name.partition("/")[0] == "work"


def params_of(job: Any) -> str:
    """A hash of a job's parameters.

    The job is Snakemake's own, or the object `snakemake` in a script.
    """
    return _digest(list(job.params))


@dataclass(frozen=True)
class Entry:
    """The record of a job that succeeded.

    Attributes:
        inputs: The checksums of the files that it had from other jobs, by name.
        outputs: Those of the files that it wrote.
        read: For a job that reads data, those files' checksums and whether they are synthetic.
        software: None if the outputs came from Snakemake's cache.
    """

    key: str
    params: str
    inputs: dict[str, str]
    outputs: dict[str, str]
    read: dict[str, Any] | None
    software: dict[str, Any] | None
    ended: float


class Record:
    """The record of the jobs behind one folder of results.

    Each module of a workflow has its own.
    """

    def __init__(self, results: Path) -> None:
        self.results = results
        self.folder = FOLDER / _digest(results.as_posix())
        self.token = self.folder / "token"

    def name_of(self, path: str | Path) -> str:
        """A file's path relative to the folder of results, or "" if it is not in there."""
        if Path(path).is_relative_to(self.results):
            return Path(path).relative_to(self.results).as_posix()
        return ""

    def key_of(self, job: Any) -> str:
        return _digest(self.name_of(job.output[0]))

    def _entry_file(self, job: Any) -> Path:
        return self.folder / f"jobs/{self.key_of(job)}.json"

    def _checksums(self, paths: Iterable[str | Path]) -> dict[str, str]:
        names = [self.name_of(path) for path in paths if Path(path).is_file()]
        return {name: checksum(self.results / name) for name in names if name}

    def inputs_of(self, job: Any) -> dict[str, str]:
        """The checksums of a job's inputs from other jobs. The data's are in `Entry.read`."""
        names = map(self.name_of, job.input)
        made = [name for name in names if _is_work(name) or is_result(name)]
        return self._checksums(self.results / name for name in made)

    def forget(self, job: Any) -> None:
        """Delete the entry of a job that starts, and the manifest if the job writes a result.

        A manifest must not outlast a result that it lists.
        """
        self._entry_file(job).unlink(missing_ok=True)
        if any(is_result(self.name_of(path)) for path in job.output):
            (self.results / MANIFEST).unlink(missing_ok=True)
            (self.results / SUMS).unlink(missing_ok=True)

    def remember(
        self,
        job: Any,
        inputs: dict[str, str],
        software: dict[str, Any] | None,
        in_folders: Iterable[Path] = (),
    ) -> None:
        """Write the entry of a job that has succeeded.

        `in_folders` are the files that the job wrote into an output that is a folder.
        """
        if self.name_of(job.output[0]) == MANIFEST:
            return
        read = job.output.get("read")
        entry = Entry(
            key=self.key_of(job),
            params=params_of(job),
            inputs=inputs,
            outputs=self._checksums([*job.output, *in_folders]),
            read=json.loads(Path(read).read_bytes()) if read else None,
            software=software,
            ended=time.time(),
        )
        write_text(self._entry_file(job), json.dumps(asdict(entry)))

    def remember_cached(self, jobs: Iterable[Any], since: float) -> None:
        """Write entries for the finished jobs that did not run, but came from the cache.

        Their outputs are links into Snakemake's cache.
        """
        ran = {entry.key for entry in self.entries() if entry.ended >= since}
        for job in jobs:
            if self.key_of(job) not in ran and Path(job.output[0]).is_symlink():
                self.remember(job, self.inputs_of(job), software=None)

    def entries(self) -> list[Entry]:
        """The entries, latest first, less those that a later job has overwritten a file of."""
        found = []
        for path in self.folder.glob("jobs/*.json"):
            # A job of another run may be starting.
            with suppress(FileNotFoundError):
                found.append(Entry(**json.loads(path.read_bytes())))
        latest = []
        written: set[str] = set()
        for entry in sorted(found, key=lambda entry: entry.ended, reverse=True):
            if written.isdisjoint(entry.outputs):
                latest.append(entry)
            written.update(entry.outputs)
        return latest

    def _plan_file(self, settings: Mapping[str, Any]) -> Path:
        return self.folder / f"plans/{_digest(settings)}.json"

    def _planned(self, settings: Mapping[str, Any]) -> dict[str, str]:
        path = self._plan_file(settings)
        return json.loads(path.read_bytes()) if path.exists() else {}

    def plan(self, settings: Mapping[str, Any], jobs: Iterable[Any]) -> None:
        """Note the parameters that these settings give these jobs. Earlier runs noted others'."""
        params = {self.key_of(job): params_of(job) for job in jobs}
        write_text(self._plan_file(settings), json.dumps(self._planned(settings) | params))

    def entries_under(self, settings: Mapping[str, Any]) -> list[Entry]:
        """The entries whose parameters are what these settings give."""
        planned = self._planned(settings)
        return [entry for entry in self.entries() if planned.get(entry.key) == entry.params]

    def results_on_disk(self) -> list[str]:
        paths = [path for top in FOR_READERS for path in self.results.glob(f"{top}/**/[!.]*")]
        paths += [self.results / top for top in FOR_READERS]
        return sorted(self.name_of(path) for path in paths if path.is_file())

    def changed(self, checksums: Mapping[str, str]) -> Iterator[str]:
        """The names of those of these files that exist, and no longer match their checksums."""
        for name, recorded in checksums.items():
            path = self.results / name
            if path.is_file() and checksum(path) != recorded:
                yield name

    def _keep_a_copy(self, name: str) -> Path | None:
        """Copy a result aside, and return the copy's path, or None if there was one already."""
        path = self.results / name
        copy = self.results.parent / ASIDE / "kept" / name
        copy = copy.with_stem(f"{path.stem}_{checksum(path)[:8]}")
        if copy.exists():
            return None
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(path, copy)
        return copy

    def check(self, say: Callable[[str], None]) -> None:
        """Keep a copy of each edited result, and renew the token if the others cannot be trusted.

        That is so if there is no record, or if the files between rules are another study's. The
        token of a new folder is empty, since Snakemake's cache goes by its content.
        """
        on_record = self.token.exists()
        if on_record:
            changed = [name for entry in self.entries() for name in self.changed(entry.outputs)]
        else:
            changed = self.results_on_disk()
            changed += [name for name in (MANIFEST, SUMS) if (self.results / name).is_file()]
        kept = [self._keep_a_copy(name) for name in changed if not _is_work(name)]
        copies = [copy for copy in kept if copy]
        if copies:
            say(
                f"Results that were edited, or are not on record, are copied first: {len(copies)}, "
                f"such as {copies[0]}."
            )
        if not on_record or any(map(_is_work, changed)):
            shutil.rmtree(self.folder / "jobs", ignore_errors=True)
            is_new = not changed and not (self.results / "work").exists()
            write_text(self.token, "" if is_new else uuid.uuid4().hex)


def record_of(job: Any) -> Record | None:
    """The record of a job's folder of results, or None if a user's rule writes elsewhere."""
    above, found, _ = f"/{job.output[0]}".rpartition("/results/")
    return Record(Path(above[1:], "results")) if found else None
