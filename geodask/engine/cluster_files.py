"""A cluster from a file: local, over SSH, or through SLURM or PBS."""

import logging
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

from dask.system import CPU_COUNT

from geodask.engine.memory import memory_of_this_machine
from geodask.errors import InputError
from geodask.io.text import read_text
from geodask.study.keys import Count, Positive, Section, Whole, key
from geodask.study.load import parse_toml, place_of
from geodask.study.validation import validate

# Dask's status page would otherwise listen on every interface.
_LOOPBACK_PAGE = {"dashboard_address": "127.0.0.1:0"}
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class AdaptSection(Section):
    minimum: Whole = key("The fewest workers.", 0, ge=0)
    maximum: Count = key("The most workers.")


class ClusterFile(Section):
    kind: Literal["local", "ssh", "slurm", "pbs"] = key("How workers are started.")
    workers: Count = key("How many; for `ssh`, on each host.", 1)
    adapt: AdaptSection | None = key("Scale with the work instead. Not for `ssh`.", None)
    wait_minutes: Positive | None = key("How long to wait while there is no worker. Left out: for ever.", None)
    listen: str = key("The scheduler's address, which workers on other machines must be able to reach.", "127.0.0.1")
    hosts: list[str] = key("For `ssh`: the scheduler's machine, then the workers'.", [])
    options: dict[str, Any] = key("Passed to Dask's cluster class, such as `queue`, `cores` and `memory`.", {})


def load_cluster_file(path: Path) -> ClusterFile:
    text = read_text(path)
    cluster = validate(ClusterFile, parse_toml(path, text), lambda where: place_of(path, text, where))
    if cluster.kind == "ssh" and (len(cluster.hosts) < 2 or cluster.adapt):
        raise InputError(
            f"{path}: ssh needs hosts, the scheduler's and then one or more for workers; and cannot adapt."
        )
    if cluster.kind != "local" and "listen" not in cluster.model_fields_set:
        raise InputError(
            f"{path}: listen: give the scheduler's address on the cluster's own network. Workers connect to it."
        )
    return cluster


def start_cluster(file: ClusterFile, on_refusal: Callable[[str], None] = lambda _: None) -> Any:
    """Start the cluster. One behind a job queue has no workers until it is scaled."""
    if file.kind == "local":
        from distributed import LocalCluster

        share = memory_of_this_machine() // (file.adapt.maximum if file.adapt else file.workers)
        if file.workers > 8 * CPU_COUNT:
            raise InputError(
                f"{file.workers} workers are too many for {CPU_COUNT} cores. Give at most {8 * CPU_COUNT}."
            )
        options = {"n_workers": file.workers, "threads_per_worker": 1, "memory_limit": share, "host": file.listen}
        options |= {"scheduler_kwargs": {"dashboard": False}, "silence_logs": logging.CRITICAL, **_LOOPBACK_PAGE}
        return LocalCluster(**options | file.options)
    scheduler = {"host": file.listen, **_LOOPBACK_PAGE} | file.options.get("scheduler_options", {})
    options = file.options | {"scheduler_options": scheduler}
    if file.kind == "ssh":
        _require("asyncssh", "ssh")
        workers = {"n_workers": file.workers, "nthreads": 1, **_LOOPBACK_PAGE} | file.options.get("worker_options", {})
        return import_module("distributed").SSHCluster(file.hosts, **options | {"worker_options": workers})
    prologue = [f"export {name}=1" for name in _THREAD_LIMITS] + file.options.get("job_script_prologue", [])
    kind = getattr(_require("dask_jobqueue", "jobqueue"), f"{file.kind.upper()}Cluster")
    return kind(**options | {"job_script_prologue": prologue, "job_cls": _watched(kind.job_cls, on_refusal)})


def _watched(job: Any, on_refusal: Callable[[str], None]) -> Any:
    """Dask submits jobs in the background, where a refusal is only logged."""

    async def start(self: Any) -> None:
        try:
            await job.start(self)
        except (OSError, RuntimeError, ValueError) as error:
            said = str(error).rpartition("stderr:")[2].strip() or str(error)
            on_refusal(" ".join(said.split())[:500].rstrip(".") + ".")
            self.status = type(self.status).closed
            raise

    return type(job.__name__, (job,), {"start": start})


def _require(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        package = module.replace("_", "-")
        raise InputError(f"this cluster needs the extra [{extra}]. Run: pip install {package}") from None
