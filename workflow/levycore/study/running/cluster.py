"""For a cluster: settings that reach its jobs unchanged, and Slurm's failures in plain words."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

from levycore.settings import Settings

# Snakemake passes a job's command through two shells, and its quoting does not keep these from
# them.
CHANGED_BY_A_SHELL = re.compile(r"""[$`'"\\\x00-\x1f]""")
ENCODED = "url-encoded-json:"

REJECTED = re.compile(r"sbatch failed\. The error message was '(.*?)'\.\n", re.DOTALL)
ENDED = re.compile(r"SLURM-job '(\S+)' failed.*?status is: '(\w+)")
# A controller that is busy or away may well take the same job later.
PASSING_TROUBLE = re.compile(r"timed out|Unable to contact|temporarily|try again", re.IGNORECASE)


def for_a_shell(arguments: Sequence[str], settings: Settings) -> list[str]:
    """The arguments of --config, with each setting that a shell would change encoded."""
    safe = []
    for argument in arguments:
        key = argument.partition("=")[0]
        if key in settings and CHANGED_BY_A_SHELL.search(argument):
            safe.append(f"{key}={ENCODED}{quote(json.dumps(settings[key]), safe='')}")
        else:
            safe.append(argument)
    return safe


def from_a_shell(config: Mapping[str, Any]) -> dict[str, Any]:
    """A job's config, with what `for_a_shell` encoded as it was."""
    decoded = dict(config)
    for key, value in config.items():
        if isinstance(value, str) and value.startswith(ENCODED):
            decoded[key] = json.loads(unquote(value.removeprefix(ENCODED)))
    return decoded


class SchedulerFailure(NamedTuple):
    cause: str
    # Whether another attempt would only repeat it.
    final: bool = False
    # Whether the job ended by itself, so that its log may have a better account.
    job_exited: bool = False


def scheduler_failure(
    message: str, rules: Sequence[str], minutes: int, megabytes: int
) -> SchedulerFailure | None:
    """Why a job for these rules failed, from the message of Snakemake's Slurm plugin.

    None for any other message.
    """
    work = rules[0] if len(rules) == 1 else f"{rules[0]} and the rest of its group"
    if rejected := REJECTED.search(message):
        reason = " ".join(rejected[1].replace("sbatch: error: ", "").split())
        return SchedulerFailure(
            f"sbatch rejected the job for {work}, which asks for {minutes} minutes and "
            f'{megabytes} MB: "{reason}". Name an account or a partition that allows it, in the '
            "Slurm profile, and repeat the command.",
            final=not PASSING_TROUBLE.search(reason),
        )
    ended = ENDED.search(message)
    if not ended:
        return None
    number, status = ended.groups()
    job = f"job {number}, for {work},"
    if status == "TIMEOUT":
        return SchedulerFailure(
            f"Slurm stopped {job} at its limit of {minutes} minutes (TIMEOUT). Repeat the command "
            f"with more, as in --set-resources {rules[0]}:runtime={2 * minutes}"
        )
    if status == "OUT_OF_MEMORY":
        return SchedulerFailure(
            f"Slurm stopped {job} at its limit of {megabytes} MB (OUT_OF_MEMORY). Repeat the "
            f"command with more, as in --set-resources {rules[0]}:mem_mb={2 * megabytes}"
        )
    cause = (
        f"Slurm's {job} ended as {status}. Its output is in .snakemake/slurm_logs/, as "
        f"{number}.log."
    )
    return SchedulerFailure(cause, job_exited=status == "FAILED")
