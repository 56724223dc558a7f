"""What SLURM and PBS say of their jobs: whether each has ended, and how long it may still run."""

import asyncio
import os
import re
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

_ANSWER_SECONDS = 30
_SLURM_ENDS = "BOOT_FAIL CANCELLED COMPLETED COMPLETING DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED TIMEOUT"
_PBS_ENDS = ("C", "E", "F")


class JobState(NamedTuple):
    has_ended: bool
    limit: float | None = None  # in seconds; both are known only of a job that runs and has a limit
    left: float | None = None


# From the ids of jobs to their states. A job is left out if the queue did not answer.
AskQueue = Callable[[Sequence[str]], Awaitable[dict[str, JobState]]]


def seconds_of(time: str) -> int | None:
    """Read a duration as the queues print it.

    >>> seconds_of("1-02:00:30"), seconds_of("100:00:00"), seconds_of("0:45"), seconds_of("UNLIMITED")
    (93630, 360000, 45, None)
    """
    if not (parts := re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):(\d+)", time)):
        return None
    return sum(int(part or 0) * unit for part, unit in zip(parts.groups(), (86400, 3600, 60, 1), strict=True))


async def ask_slurm(ids: Sequence[str]) -> dict[str, JobState]:
    """All of the user's jobs are asked for, since `squeue` refuses an id that it has forgotten."""
    code, text = await _output("squeue", "--noheader", "--all", f"--user={os.getuid()}", "--format=%i %T %l %L")
    if code:
        return {}
    states = dict.fromkeys(ids, JobState(has_ended=True))
    for job, state, limit, left in re.findall(r"^(\d+) (\S+) (\S+) (\S+)$", text, re.MULTILINE):
        times = (seconds_of(limit), seconds_of(left) or 0) if state == "RUNNING" else ()
        states[job] = JobState(state in _SLURM_ENDS.split(), *times)
    return states


async def ask_pbs(ids: Sequence[str]) -> dict[str, JobState]:
    """`qstat` tells of the jobs that it knows, and complains of each of the others."""
    _, text = await _output("qstat", "-f", *ids)
    gone = re.findall(r"Unknown Job Id\D*(\d+)", text) + re.findall(r"(\d+)\S* Job has finished", text)
    states = dict.fromkeys(gone, JobState(has_ended=True))
    for job, lines in re.findall(r"^Job Id: (\d+)(.*?)(?=^Job Id: |\Z)", text, re.MULTILINE | re.DOTALL):
        said = dict(re.findall(r"^\s+(\S+) = (\S+)", lines, re.MULTILINE))
        limit = seconds_of(said.get("Resource_List.walltime", "")) if said.get("job_state") == "R" else None
        used = seconds_of(said.get("resources_used.walltime", "")) or 0
        states[job] = JobState(said.get("job_state") in _PBS_ENDS, limit, limit and limit - used)
    return states


async def _output(*command: str) -> tuple[int, str]:
    # A user's defaults for `squeue` could hide a job, which would then seem to have ended.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    try:
        process = await asyncio.create_subprocess_exec(
            *command, stdout=asyncio.subprocess.PIPE, stderr=asyncio.subprocess.STDOUT, env=environment
        )
    except OSError:
        return 1, ""
    try:
        said, _ = await asyncio.wait_for(process.communicate(), _ANSWER_SECONDS)
    except TimeoutError:
        process.kill()
        said = b""
    return await process.wait(), said.decode(errors="replace")
