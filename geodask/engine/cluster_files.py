"""A cluster from a file: local, over SSH, or through SLURM or PBS."""

import logging
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

import dask.config
from dask.system import CPU_COUNT

from geodask.engine.cluster_keys import Keys, make_keys, written_to
from geodask.engine.memory import memory_of_this_machine
from geodask.errors import InputError
from geodask.inputs.keys import Count, Positive, Section, Whole, key
from geodask.inputs.toml_files import read_toml

# Dask's HTTP servers know nothing of the keys, and cannot be turned off. So they keep to loopback, and have no pages.
_LOOPBACK = "127.0.0.1:0"
_NO_PAGE: dict[str, Any] = {"dashboard": False, "dashboard_address": _LOOPBACK}
# Dask watches its processes a hundred times a second, for a dashboard that is not there.
_UNWATCHED = {"worker.profile.enabled": False, "admin.tick.interval": "500ms", "admin.system-monitor.interval": "2s"}
_NESTED_OPTIONS = ("scheduler_options", "scheduler_kwargs", "worker_options")
_FORMER_NAMES = {"job_script_prologue": "env_extra", "worker_extra_args": "extra"}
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
    keys_folder: str | None = key("For a queue: where its workers find the run's keys. Left out: by the store.", None)
    options: dict[str, Any] = key("Passed to Dask's cluster class, such as `queue`, `cores` and `memory`.", {})


def load_cluster_file(path: Path) -> ClusterFile:
    cluster = read_toml(path, ClusterFile)
    if cluster.kind == "ssh" and (len(cluster.hosts) < 2 or cluster.adapt):
        raise InputError(
            f"{path}: ssh needs hosts, the scheduler's and then one or more for workers; and cannot adapt."
        )
    if cluster.adapt and cluster.adapt.minimum > cluster.adapt.maximum:
        raise InputError(f"{path}: adapt: the minimum is above the maximum. Lower it.")
    if cluster.kind != "local" and "listen" not in cluster.model_fields_set:
        raise InputError(
            f"{path}: listen: give the scheduler's address on the cluster's own network. Workers connect to it."
        )
    if "://" in cluster.listen:
        raise InputError(f"{path}: listen: give a name or an address alone. The protocol is always TLS.")
    tables = {"options": cluster.options} | {
        f"options.{name}": cluster.options.get(name, {}) for name in _NESTED_OPTIONS
    }
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise InputError(f"{path}: {name}: expected a table.")
        if given := sorted(table.keys() & {"security", "protocol"}):
            raise InputError(f"{path}: {name}.{given[0]}: the cluster uses TLS, with keys made for the run. Remove it.")
    return cluster


@contextmanager
def guarded(file: ClusterFile, shared: Path) -> Iterator[Keys]:
    """Give the keys for a cluster that lives within this block. `shared` is a folder that its workers see."""
    with dask.config.set(_settings(file)):
        if file.kind in ("local", "ssh"):  # they reach the workers through a pipe, or the SSH connection
            yield make_keys()
        else:
            with written_to(make_keys(), Path(file.keys_folder or shared).expanduser()) as keys:
                yield keys


def _settings(file: ClusterFile) -> dict[str, Any]:
    """Give Dask's configuration, for the scheduler and the workers."""
    settings: dict[str, Any] = {"worker.http.routes": []}
    if not _asks_for_dashboard(file):
        settings |= {"scheduler.http.routes": []} | _UNWATCHED
    return {f"distributed.{name}": value for name, value in settings.items()}


def _scheduler_options(file: ClusterFile) -> dict[str, Any]:
    if file.kind != "local":
        return dict(file.options.get("scheduler_options", {}))
    address = {name: value for name, value in file.options.items() if name == "dashboard_address"}
    return address | dict(file.options.get("scheduler_kwargs", {}))


def _asks_for_dashboard(file: ClusterFile) -> bool:
    given = _scheduler_options(file)
    return bool(given.get("dashboard", given.get("dashboard_address")))


def start_cluster(file: ClusterFile, keys: Keys) -> Any:
    """Start the cluster. One behind a job queue has no workers until its jobs are submitted."""
    from distributed import LocalCluster, Security

    scheduler = _NO_PAGE | {"dashboard": _asks_for_dashboard(file)} | _scheduler_options(file)
    tls = {"protocol": "tls://", "security": Security(**keys.settings())}
    if file.kind == "local":
        share = memory_of_this_machine() // (file.adapt.maximum if file.adapt else file.workers)
        if file.workers > 8 * CPU_COUNT:
            raise InputError(
                f"{file.workers} workers are too many for {CPU_COUNT} cores. Give at most {8 * CPU_COUNT}."
            )
        options: dict[str, Any] = {
            "n_workers": file.workers,
            "threads_per_worker": 1,
            "memory_limit": share,
            "host": file.listen,
        }
        options |= {"silence_logs": logging.CRITICAL} | file.options | tls | {"scheduler_kwargs": scheduler}
        return LocalCluster(**{"worker_class": _nanny_without_pages()} | options)
    scheduler = {"host": file.listen, "protocol": "tls://"} | scheduler
    options = file.options | {"scheduler_options": scheduler}
    if file.kind == "ssh":
        _require("asyncssh", "ssh")
        from geodask.engine.ssh import ssh_cluster

        workers = {"n_workers": file.workers, "nthreads": 1, **_NO_PAGE} | _worker_host(file)
        workers |= file.options.get("worker_options", {})
        options["worker_options"] = workers
        return ssh_cluster(file.hosts, keys.settings(), **options)
    kind = getattr(_require("dask_jobqueue", "jobqueue"), f"{file.kind.upper()}Cluster")
    return kind(**options | tls | _job_options(file) | {"n_workers": 0, "job_cls": _quoting(kind.job_cls, keys)})


def _nanny_without_pages() -> Any:
    """LocalCluster gives its workers a dashboard if they have an HTTP address, and the cluster's host if not."""
    from distributed import Nanny

    class NannyWithoutPages(Nanny):
        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options | _NO_PAGE)

    return NannyWithoutPages


def _worker_host(file: ClusterFile) -> dict[str, str]:
    """Workers of a scheduler on loopback stay there too."""
    return {"host": file.listen} if file.listen in ("127.0.0.1", "localhost") else {}


def _job_options(file: ClusterFile) -> dict[str, list[str]]:
    """What every job needs, and then what the file or Dask's configuration adds."""
    exports = [f"{name}=1" for name in _THREAD_LIMITS]
    for name, value in _settings(file).items():
        exports.append(f"DASK_{name.upper().replace('.', '__').replace('-', '_')}={shlex.quote(str(value))}")
    needed = {
        "job_script_prologue": [f"export {setting}" for setting in exports],
        "worker_extra_args": ["--no-dashboard", "--dashboard-address", _LOOPBACK],
    }
    needed["worker_extra_args"] += [f"--{name}={value}" for name, value in _worker_host(file).items()]
    return {name: own + _sites_own(file, name) for name, own in needed.items()}


def _sites_own(file: ClusterFile, name: str) -> list[str]:
    """As in dask-jobqueue, the file comes before the configuration, and a key before its former name."""
    section = f"jobqueue.{file.options.get('config_name', file.kind)}"
    for each in (name, _FORMER_NAMES[name]):
        lines = file.options[each] if each in file.options else dask.config.get(f"{section}.{each}", None)
        if lines is not None and not (isinstance(lines, list | tuple) and all(isinstance(x, str) for x in lines)):
            raise InputError(f'options.{each}: expected a list of texts, such as ["first", "second"].')
        if lines:
            return list(lines)
    return []


def _quoting(job: Any, keys: Keys) -> Any:
    """Dask quotes no path in a job's script."""

    def job_script(self: Any) -> str:
        script = str(job.job_script(self)).replace(f"\n{sys.executable} -m ", f"\n{shlex.quote(sys.executable)} -m ")
        for path in keys:
            script = script.replace(path, shlex.quote(path))
        return script

    return type(job.__name__, (job,), {"job_script": job_script})


def _require(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        package = module.replace("_", "-")
        raise InputError(f"this cluster needs the extra [{extra}]. Run: pip install {package}") from None
