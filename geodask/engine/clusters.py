"""Starting the cluster that a command asks for."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from dask.system import CPU_COUNT

from geodask.engine.resources import memory_of_this_machine
from geodask.engine.scheduling import Cluster, Scheduler, Threads
from geodask.errors import InputError


@contextmanager
def scheduler_for(workers: int | None = None) -> Iterator[Scheduler]:
    if workers is None:
        yield Threads()
        return
    if not 1 <= workers <= 8 * CPU_COUNT:
        raise InputError(f"--workers {workers}: give 1 to {8 * CPU_COUNT} on this machine of {CPU_COUNT} cores.")
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=memory_of_this_machine() // workers,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield Cluster(client)
