"""A cluster that geodask starts serves its owner alone. Each is started here, on loopback."""

import os

import pytest
from guarded_clusters import assert_serves_its_owner_alone
from support import geodask, small_study, write_toml

from geodask.engine.clusters import scheduler_for
from geodask.store.location import Location


@pytest.fixture
def pbs(tmp_path, monkeypatch):
    """Stand-ins for PBS's commands, which run the job's script on this machine."""
    (tools := tmp_path / "bin").mkdir()
    submit = f'cp "$1" {tmp_path}/job.sh; setsid bash {tmp_path}/job.sh > {tmp_path}/job.log 2>&1 & echo $!'
    for name, script in {"qsub": submit, "qdel": "kill -- -$1", "qstat": "exit 1"}.items():
        (tools / name).write_text(f"#!/bin/bash\n{script}\n")
        (tools / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tools}:{os.environ['PATH']}")
    return {"listen": "127.0.0.1", "options": {"cores": 1, "memory": "2GB", "local_directory": str(tmp_path)}}


def test_local_workers_turn_a_stranger_away():
    with scheduler_for(workers=1) as cluster:
        assert_serves_its_owner_alone(cluster.client)


def test_a_cluster_over_ssh_turns_a_stranger_away(tmp_path, ssh_cluster):
    with scheduler_for(cluster=write_toml(tmp_path / "ssh.toml", ssh_cluster)) as cluster:
        assert_serves_its_owner_alone(cluster.client)


@pytest.mark.slow
def test_a_queue_s_workers_turn_a_stranger_away_and_their_keys_are_private(tmp_path, pbs):
    (shared := tmp_path / "with a blank").mkdir()
    file = write_toml(tmp_path / "queue.toml", {"kind": "pbs", **pbs})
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
