"""How much memory this machine gives a process, and how a worker gives it back."""

import ctypes
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

_DASKS_TRIM_THRESHOLD = "65536"
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_GLIBCS_OWN = {_M_MMAP_THRESHOLD: 32 * 2**20, _M_TRIM_THRESHOLD: 64 * 2**20}  # the values that it settles on


def memory_of_this_machine() -> int:
    """Give the least of what is installed, what the process's control groups allow and what `ulimit` allows."""
    limits = [psutil.virtual_memory().total, *control_group_limits(Path("/"))]
    if hasattr(psutil, "RLIMIT_AS"):
        limits += [limit for limit in psutil.Process().rlimit(psutil.RLIMIT_AS) if limit > 0]
    return min(limits)


def control_group_limits(root: Path) -> list[int]:
    """A container's limit stands at the top of the tree. SLURM's stands on the job, above the process's own group."""
    groups, limits = {"": "/", "memory": "/"}, []
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), group)
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):  # versions 2 and 1
        own = Path(groups[controller].lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):
                limits.append(int((root / "sys/fs/cgroup" / controller / folder / name).read_text()))
    return limits


@cache
def stop_eager_trimming() -> None:
    """Undo Dask's default for its workers, under which glibc hands every freed array back to the system.

    Fetching those pages again doubles the time of a run. A threshold that the user chose is left alone.
    """
    if os.environ.get("MALLOC_TRIM_THRESHOLD_") == _DASKS_TRIM_THRESHOLD:
        _tell_malloc(_GLIBCS_OWN)


def reuse_freed_memory() -> None:
    """Let each batch have the last one's pages, which are slow to fetch again. This is for geodask's own process."""
    if not any(name.startswith("MALLOC_") for name in os.environ):
        _tell_malloc(_GLIBCS_OWN | {_M_ARENA_MAX: 1})
        # A batch of a default tile is smaller than the first. An old glibc refuses so much, and keeps its own.
        _tell_malloc({_M_MMAP_THRESHOLD: 96 * 2**20, _M_TRIM_THRESHOLD: 2**30})


def _tell_malloc(settings: dict[int, int]) -> None:
    with suppress(OSError, AttributeError, TypeError):  # only glibc has mallopt
        for parameter, value in settings.items():
            ctypes.CDLL(None).mallopt(parameter, value)
