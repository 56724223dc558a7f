"""What a cluster that geodask starts must keep from strangers."""

import os
import urllib.error
import urllib.request

import psutil
import pytest
from distributed import Client, Security

from geodask.engine.cluster_keys import make_keys


def assert_serves_its_owner_alone(client):
    client.wait_for_workers(1, timeout=120)
    assert client.submit(abs, -2).result() == 2
    address, [worker] = client.scheduler.address, client.nthreads()
    [nanny] = client.run(lambda dask_worker: dask_worker.nanny).values()
    assert all(each.startswith("tls://127.0.0.1:") for each in (address, worker, nanny))
    with pytest.raises(OSError):
        Client(address.replace("tls://", "tcp://"), timeout=0.3, set_as_default=False)
    # This client trusts the cluster, so it is the cluster that refuses.
    other_keys = Security(**make_keys().settings() | {"tls_ca_file": client.security.tls_ca_file})
    with pytest.raises(OSError):
        Client(address, security=other_keys, timeout=0.3, set_as_default=False)
    assert client.submit(abs, -3).result() == 3

    pages = [
        client.run_on_scheduler(
            lambda dask_scheduler: (dask_scheduler.http_server.address, dask_scheduler.http_server.port)
        )
    ]
    pages += client.run(lambda dask_worker: (dask_worker.http_server.address, dask_worker.http_server.port)).values()
    for host, port in pages:
        assert host == "127.0.0.1"
        for path in ("health", "metrics", "status", "info/main/logs.html"):
            with pytest.raises(urllib.error.HTTPError, match="404"):
                urllib.request.urlopen(f"http://{host}:{port}/{path}")
    numbers = [client.run_on_scheduler(os.getpid), *client.run(os.getpid).values(), *client.run(os.getppid).values()]
    for process in map(psutil.Process, numbers):
        assert {c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"} == {"127.0.0.1"}
        assert "PRIVATE KEY" not in " ".join(process.cmdline())
