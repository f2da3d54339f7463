"""The manifest and the checksums: which results a study has, and what made them.

Both are drawn from what each job recorded as it ran, and not from what is there when the run ends.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from levycore.files import write_text
from levycore.settings import Settings
from levycore.study.running.record import MANIFEST, SUMS, Entry, Record, is_result
from levycore.study.running.software import software_in_use


def _with_all_their_inputs(entries: Sequence[Entry]) -> Sequence[Entry]:
    """The jobs that read no file but what the others wrote, all the way back to the data."""
    while True:
        written = {file for entry in entries for file in entry.outputs.items()}
        whole = [entry for entry in entries if entry.inputs.items() <= written]
        if len(whole) == len(entries):
            return entries
        entries = whole


def _behind(names: set[str], entries: Sequence[Entry]) -> list[Entry]:
    """The jobs that wrote these files, or any file that went into them."""
    while True:
        behind = [entry for entry in entries if not names.isdisjoint(entry.outputs)]
        needed = names.union(*(entry.inputs for entry in behind))
        if needed == names:
            return behind
        names = needed


def _files_read(readings: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """The input files, each listed once unless it changed between two jobs' readings."""
    files = {}
    for read in readings:
        for one in read["files"]:
            files[one["file"], one["sha256"] or ""] = one
    return [files[key] for key in sorted(files)]


def _other_software(entries: Sequence[Entry], latest: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The results that other software than the `latest` made, grouped by what differs.

    A job is not run again for a change that does not concern it, such as a new commit.
    """
    files: dict[str, list[str]] = {}
    for entry in entries:
        if entry.software is None:
            differences = {"from_the_cache": True}
        else:
            differences = {key: own for key, own in entry.software.items() if own != latest[key]}
        if differences:
            files.setdefault(json.dumps(differences), []).extend(entry.outputs)
    return [json.loads(text) | {"files": sorted(names)} for text, names in sorted(files.items())]


def _write_if_new(path: Path, text: str) -> None:
    """Write the file only if its text has changed.

    A new time would make a rule run again that has this file as its input.
    """
    if not path.exists() or path.read_bytes() != text.encode():
        write_text(path, text)


def write_manifest(record: Record, settings: Settings) -> dict[str, str]:
    """Write the manifest and SHA256SUMS, and return the checksums of the results listed."""
    entries = _with_all_their_inputs(record.entries_under(settings))
    written = {name: digest for entry in entries for name, digest in entry.outputs.items()}
    on_disk = record.results_on_disk()
    listed = {name: written[name] for name in on_disk if name in written}
    behind = _behind(set(listed), entries)
    readings = [entry.read for entry in behind if entry.read]
    software = [entry.software for entry in behind if entry.software]
    latest = software[0] if software else software_in_use()
    content = {
        "synthetic": any(read["synthetic"] for read in readings),
        "settings": settings,
        "inputs": _files_read(readings),
        **latest,
        "other_software": _other_software(behind, latest),
        "results": [{"file": name, "sha256": digest} for name, digest in listed.items()],
        "other_files": [name for name in on_disk if name not in listed],
    }
    sums = "".join(f"{digest}  {name}\n" for name, digest in listed.items())
    _write_if_new(record.results / SUMS, sums)
    text = json.dumps(content, indent=1, ensure_ascii=False)
    _write_if_new(record.results / MANIFEST, text + "\n")
    return listed


def _still_holds(results: Path) -> bool:
    """Whether the manifest, the checksums and all the results that they list are there.

    A job removes both files before it writes a result, but may fail before it starts.
    """
    if not ((results / MANIFEST).exists() and (results / SUMS).exists()):
        return False
    lines = (results / SUMS).read_text(encoding="utf-8").splitlines()
    return all((results / line.partition("  ")[2]).exists() for line in lines)


def end_with_a_manifest(
    record: Record, settings: Settings, jobs: Sequence[Any], succeeded: bool
) -> list[str]:
    """Write the manifest at the end of any run, and return warnings about it.

    `jobs` are all of the study's behind the run's targets, whether or not they had to run.
    """
    names = (record.name_of(path) for job in jobs for path in job.output)
    asked = {name for name in names if is_result(name) and (record.results / name).is_file()}
    # A run that was stopped by bad data, say, must not cost the earlier results their manifest.
    if not (succeeded and asked) and _still_holds(record.results):
        return []
    listed = write_manifest(record, settings)
    warnings = []
    if succeeded and (left_out := sorted(asked - set(listed))):
        warnings.append(
            f"The manifest leaves out results that are not from these settings and files: "
            f"{len(left_out)}, such as {left_out[0]}. Unless a rule of yours went into them, "
            "--forceall makes them again."
        )
    if edited := list(record.changed(listed)):
        warnings.append(
            f"Results that were edited fail the check of {SUMS}: {len(edited)}, such as "
            f"{edited[0]}. Delete them, and run again."
        )
    return warnings
