"""Starting or joining the cluster that a command asks for."""

import json
import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from geodask.engine.batch_jobs import BatchJobs
from geodask.engine.cluster_files import ClusterFile, guarded, load_cluster_file, start_cluster
from geodask.engine.cluster_keys import Keys
from geodask.engine.queues import ask_pbs, ask_slurm
from geodask.engine.remote import Cluster, Waiting
from geodask.engine.scheduling import Scheduler, Threads
from geodask.errors import InputError, concerning
from geodask.numerics.compiling import start_compiler
from geodask.store.location import Location

_CONNECTION_SECONDS = 10
_LOUD = ("distributed", "dask_jobqueue", "tornado", "asyncio")
_QUEUES = {"slurm": ask_slurm, "pbs": ask_pbs}


@contextmanager
def scheduler_for(
    workers: int | None = None, address: str | None = None, cluster: Path | None = None, store: Location | None = None
) -> Iterator[Scheduler]:
    """Threads, unless one of the three is given. `address` may name a scheduler file."""
    if sum(choice is not None for choice in (workers, address, cluster)) > 1:
        raise InputError("give only one of --workers, --scheduler and --cluster.")
    if workers is None and address is None and cluster is None:
        yield Threads()
        return
    from distributed import Client

    # Failures reach the user as one message, not as Dask's tracebacks.
    for name in (*_LOUD, *logging.root.manager.loggerDict):
        if name.startswith(_LOUD):
            logging.getLogger(name).setLevel(logging.CRITICAL)
    with ExitStack() as guards, ExitStack() as stack:
        if address is not None:
            yield Cluster(stack.enter_context(_connect(address)))
            return
        file = load_cluster_file(cluster) if cluster else ClusterFile(kind="local", workers=workers or 1)
        waiting = Waiting(file.wait_minutes)
        if file.kind == "local":
            start_compiler()  # while the workers' libraries load
        earlier = set(psutil.Process().children(recursive=True))
        with concerning(str(cluster or "--workers")):
            keys = guards.enter_context(guarded(file, _shared_folder(store)))
            started = stack.enter_context(closing(_start(file, keys)))
        if file.kind in _QUEUES:
            sizes = (file.adapt.minimum, file.adapt.maximum) if file.adapt else (file.workers, file.workers)
            stack.enter_context(BatchJobs(started, _QUEUES[file.kind], *sizes, waiting.failures.append).kept())
        elif file.adapt:
            started.adapt(minimum=file.adapt.minimum, maximum=file.adapt.maximum)
        client = stack.enter_context(Client(started, set_as_default=False))
        try:
            yield Cluster(client, waiting)
        except KeyboardInterrupt:
            if file.kind == "local":  # closing would wait for their tasks
                stack.pop_all()
                for worker in set(psutil.Process().children(recursive=True)) - earlier:
                    with suppress(psutil.Error):
                        worker.kill()
            raise


def _shared_folder(store: Location | None) -> Path:
    """Workers must see the store, so they see the folder that it is made in."""
    if store is None or not store.is_local:
        return Path.home()
    return next(folder for folder in Path(store.address).absolute().parents if folder.is_dir())


def _start(file: ClusterFile, keys: Keys) -> Any:
    # Workers inherit the mask, so that Ctrl-C in the terminal reaches this process alone.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT}) if hasattr(signal, "pthread_sigmask") else None
    try:
        return start_cluster(file, keys)
    except InputError:
        raise
    except (TypeError, ValueError, OSError, RuntimeError) as error:
        raise InputError(f"the cluster did not start: {error}") from None
    finally:
        if mask is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _connect(address: str) -> Any:
    """TLS comes from Dask's own configuration."""
    from distributed import Client, Security

    is_file = address.endswith(".json") or Path(address).is_file()
    if is_file and not Path(address).is_file():
        raise InputError(f"--scheduler: there is no file {address}. Start `dask scheduler --scheduler-file` first.")
    try:
        target = json.loads(Path(address).read_text())["address"] if is_file else address
        if target.startswith("tls://") and not Security().get_connection_args("client")["ssl_context"]:
            raise InputError(
                f"--scheduler: cannot connect to {target} without a certificate. Set distributed.comm.tls in Dask's "
                "configuration."
            )
        return Client(
            **{"scheduler_file" if is_file else "address": address}, timeout=_CONNECTION_SECONDS, set_as_default=False
        )
    except InputError:
        raise
    except (OSError, ValueError, TypeError, RuntimeError, KeyError) as error:
        raise InputError(
            f"--scheduler: cannot connect to {address} ({error}). Give the address that `dask scheduler` prints."
        ) from None
