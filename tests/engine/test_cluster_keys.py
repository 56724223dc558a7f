"""A cluster that geodask starts serves its owner alone. Each is started here, on loopback."""

import os
import urllib.error
import urllib.request

import psutil
import pytest
from distributed import Client, Security
from support import geodask, small_study, write_toml

from geodask.engine.cluster_keys import make_keys
from geodask.engine.clusters import scheduler_for
from geodask.store.location import Location


@pytest.fixture
def queue(tmp_path, monkeypatch):
    """Stand-ins for a queue's commands, which run the job's script on this machine."""
    (tools := tmp_path / "bin").mkdir()
    submit = f'cp "$1" {tmp_path}/job.sh; setsid bash {tmp_path}/job.sh > {tmp_path}/job.log 2>&1 & echo $!'
    for name, script in {"sbatch": submit, "qsub": submit, "scancel": "kill -- -$1", "qdel": "kill -- -$1"}.items():
        (tools / name).write_text(f"#!/bin/bash\n{script}\n")
        (tools / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tools}:{os.environ['PATH']}")
    return {"listen": "127.0.0.1", "options": {"cores": 1, "memory": "2GB", "local_directory": str(tmp_path)}}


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


def test_local_workers_turn_a_stranger_away():
    with scheduler_for(workers=1) as cluster:
        assert_serves_its_owner_alone(cluster.client)


def test_a_cluster_over_ssh_turns_a_stranger_away(tmp_path, ssh_cluster):
    with scheduler_for(cluster=write_toml(tmp_path / "ssh.toml", ssh_cluster)) as cluster:
        assert_serves_its_owner_alone(cluster.client)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["slurm", "pbs"])
def test_a_queue_s_workers_turn_a_stranger_away_and_their_keys_are_private(tmp_path, queue, kind):
    (shared := tmp_path / "with a blank").mkdir()
    file = write_toml(tmp_path / "queue.toml", {"kind": kind, **queue})
    with scheduler_for(cluster=file, store=Location.of(shared / "new/run.zarr")) as cluster:
        assert_serves_its_owner_alone(cluster.client)
        assert sorted(path.stat().st_mode & 0o777 for path in shared.rglob("*")) == [0o600, 0o600, 0o700]
        assert "PRIVATE KEY" not in (tmp_path / "job.sh").read_text()
    assert not list(shared.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"options": {"protocol": "tcp://"}}, "options.protocol: the cluster uses TLS"),
        ({"options": {"scheduler_kwargs": {"security": False}}}, "options.scheduler_kwargs.security"),
        ({"listen": "tcp://127.0.0.1"}, "always TLS"),
        ({"kind": "slurm", "listen": "127.0.0.1", "keys_folder": "gone"}, "Give keys_folder"),
    ],
)
def test_a_cluster_that_could_not_be_guarded_is_refused(tmp_path, keys, message):
    file = write_toml(tmp_path / "cluster.toml", {"kind": "local"} | keys)
    assert message in geodask("run", small_study(tmp_path), "--cluster", file, cwd=tmp_path, expect=2).stderr
