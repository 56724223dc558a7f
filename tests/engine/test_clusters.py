"""Real processes on loopback: schedulers, workers, signals and SSH."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from distributed import Client
from support import geodask, small_study, write_toml

import geodask as gd
from benchmarks.processes import LoopbackCluster, batches_done, chunk_bytes, wait_until
from geodask.engine import scheduling
from geodask.engine.cluster_files import guarded, load_cluster_file, start_cluster
from geodask.engine.clusters import scheduler_for

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "configs/clusters"


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    gd.run(small_study(folder, realizations=320, grid={"tile": [12, 10]}), folder / "whole.zarr")
    return folder / "study.toml", folder / "whole.zarr"


def test_killed_clients_and_workers_end_in_the_same_bytes(tmp_path, whole):
    study, store = whole[0], tmp_path / "run.zarr"
    with LoopbackCluster(tmp_path, 2) as cluster:
        for moment in (store.exists, lambda: batches_done(store) > 10):
            client = cluster.run(study, store)
            wait_until(moment)
            client.kill()
            client.communicate()
        done, client = batches_done(store), cluster.run(study, store)
        wait_until(lambda: batches_done(store) > done + 6)
        cluster.kill_worker()
        cluster.add_worker()
        assert (client.communicate()[1].count("Traceback"), client.returncode) == (0, 0)
        assert chunk_bytes(store) == chunk_bytes(whole[1])

        with Client(scheduler_file=cluster.file) as connected:
            with pytest.raises(gd.InputError, match="does not see this run's store"):
                gd.run(study, "memory://private/run.zarr")
            connected.run(exec, "import geodask.engine.claim as claim; claim.VERSION = '9.9'", {})
            with pytest.raises(gd.InputError, match=r"has geodask 9\.9"):
                gd.run(study, tmp_path / "other.zarr")


@pytest.mark.parametrize(("number", "options"), [(signal.SIGINT, ["--workers", "1"]), (signal.SIGTERM, [])])
def test_a_signal_stops_the_run_and_its_workers(tmp_path, number, options):
    study, store = small_study(tmp_path, realizations=200_000, keep=0), tmp_path / "run.zarr"
    command = [sys.executable, "-m", "geodask", "run", study, "--out", store, *options]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
    try:
        wait_until(lambda: batches_done(store))
        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
        listening = {c.laddr.ip for member in family for c in member.net_connections() if c.status == "LISTEN"}
        assert listening == ({"127.0.0.1"} if options else set())
        os.killpg(process.pid, number)  # as a terminal does
        errors = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert (process.returncode, "Traceback" in errors, "Stopped" in errors) == (128 + number, False, True)
    wait_until(lambda: not any(member.is_running() and member.status() != "zombie" for member in family), 30)


def test_a_million_tasks_are_made_a_window_at_a_time():
    made = []

    def stop(*_):
        raise StopIteration(len(made))

    with pytest.raises(StopIteration) as stopped:
        scheduling.Threads(2).run(0, (made.append(1) or scheduling.Task(abs) for _ in range(10**6)), stop)
    assert stopped.value.value <= 200


def test_a_worker_holds_two_tasks_at_most_and_takes_them_in_order():
    """It could not retire in time with more. Dask's own rule for this stops holding after a few stages."""
    held, finished = [], []

    def count(_, number):
        held.append(max(len(worker.processing) for worker in cluster.client.cluster.scheduler.workers.values()))
        finished.append(number)

    with scheduler_for(workers=1) as cluster:
        for tasks in (1, 1, 1, 1, 1, 100):
            finished.clear()
            cluster.run(0, [scheduling.Task(max, (number,)) for number in range(tasks)], count)
    assert max(held) <= 2 and sorted(finished) == list(range(100))
    assert all(abs(place - number) <= 4 for place, number in enumerate(finished))


def test_a_local_cluster_file_adapts(tmp_path):
    file = write_toml(tmp_path / "cluster.toml", {"kind": "local", "adapt": {"minimum": 1, "maximum": 2}})
    assert "P90" in geodask("run", small_study(tmp_path), "--cluster", file, cwd=tmp_path).stdout
    assert load_cluster_file(EXAMPLES / "local.toml").adapt.maximum == 4


@pytest.mark.parametrize(("kind", "directive"), [("slurm", "#SBATCH -p batch"), ("pbs", "#PBS -q batch")])
def test_the_queue_examples_make_job_scripts(tmp_path, kind, directive):
    file = load_cluster_file(EXAMPLES / f"{kind}.toml").model_copy(update={"listen": "127.0.0.1"})
    with guarded(file, tmp_path) as keys, start_cluster(file, keys) as cluster:
        script = cluster.job_script()
    assert all(
        text in script for text in (directive, "export OPENBLAS_NUM_THREADS=1", "tls://127.0.0.1:", "--nthreads 1")
    )


def test_workers_start_over_ssh(tmp_path, ssh_cluster):
    file = write_toml(tmp_path / "ssh.toml", ssh_cluster)
    assert "P90" in geodask("run", small_study(tmp_path), "--cluster", file, cwd=tmp_path).stdout
    assert load_cluster_file(EXAMPLES / "ssh.toml").kind == "ssh"


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--scheduler", "gone.json"], "no file gone.json"), (["--workers", 1, "--cluster", "c.toml"], "only one of")],
)
def test_a_bad_cluster_is_bad_input(tmp_path, options, message):
    assert message in geodask("run", small_study(tmp_path), *options, cwd=tmp_path, expect=2).stderr
