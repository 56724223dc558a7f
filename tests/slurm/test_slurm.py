"""Runs on a real SLURM. They mostly wait, since its shortest time limit is a minute."""

import shlex
import subprocess
from contextlib import contextmanager

import pytest
from guarded_clusters import assert_serves_its_owner_alone
from support import geodask, small_study, write_toml

import geodask as gd
from benchmarks.processes import GEODASK, chunk_bytes
from geodask.engine import batch_jobs
from geodask.engine.clusters import scheduler_for
from geodask.engine.scheduling import Task
from geodask.store.location import Location

pytestmark = pytest.mark.slow

# Each worker loads this. It draws slowly while the file `slow` is there, and not at all while its job is held.
SLOW_WORKER = """
import os, pathlib, time
from geodask.engine.tiles import realizations

folder, job, draw = pathlib.Path(os.environ["SITE_FOLDER"]), os.environ["SLURM_JOB_ID"], realizations.draw_batch

def draw_slowly(*arguments):
    (folder / f"drawing-{job}").touch()
    time.sleep(2.5 * (folder / "slow").exists())
    while (folder / f"held-{job}").exists():
        time.sleep(0.2)
    return draw(*arguments)

def dask_setup(worker):
    realizations.draw_batch = draw_slowly
"""


def cluster_file(folder, keys, **options):
    options = {"cores": 1, "memory": "2GB", "local_directory": str(folder), "log_directory": str(folder)} | options
    return write_toml(folder / "slurm.toml", {"kind": "slurm", "listen": "127.0.0.1", **keys, "options": options})


def light_study(folder):
    return small_study(folder, realizations=1024, variables={"porosity": {"method": None, "neighbours": None}})


@contextmanager
def running(*arguments):
    command = [*GEODASK, "run", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def test_a_run_outlasts_jobs_that_are_cancelled_retire_or_pass_their_limit(tmp_path, slurm, monkeypatch):
    (tmp_path / "slow").touch()
    (preload := tmp_path / "slow_worker.py").write_text(SLOW_WORKER)
    # A site gives its prologue in Dask's configuration. No worker could start without this one.
    monkeypatch.setenv("DASK_JOBQUEUE__SLURM__JOB_SCRIPT_PROLOGUE", repr([f"export SITE_FOLDER={tmp_path}"]))
    file = cluster_file(tmp_path, {"workers": 2}, walltime="1", worker_extra_args=["--preload", str(preload)])
    gd.run(study := light_study(tmp_path), tmp_path / "threads.zarr")  # first, so that no job waits for the compiler

    def drawing():
        return sorted(path.name.removeprefix("drawing-") for path in tmp_path.glob("drawing-*"))

    with running(study, "--cluster", file, "--out", tmp_path / "slurm.zarr") as run:
        slurm.wait_until(lambda: len(drawing()) >= 2 or run.poll())
        assert run.poll() is None, run.stderr.read()
        stuck, cancelled = drawing()[-2:]
        (tmp_path / f"held-{stuck}").touch()
        slurm.cancel(cancelled)
        slurm.wait_until(lambda: stuck in slurm.jobs("TIMEOUT"))
        # geodask itself ends a job that has finished its tasks in time.
        slurm.wait_until(lambda: set(slurm.jobs("CANCELLED", "COMPLETED")) - {cancelled})
        retired = set(slurm.jobs("CANCELLED", "COMPLETED")) - {cancelled}
        (tmp_path / "slow").unlink()
        errors = run.communicate(timeout=180)[1]
    assert (run.returncode, "Traceback" in errors) == (0, False), errors
    assert all(slurm.seconds_run(job) >= 38 for job in retired)
    assert 5 <= len(slurm.jobs()) <= 12 and len(drawing()) >= 4
    slurm.wait_until_empty()
    assert chunk_bytes(tmp_path / "slurm.zarr") == chunk_bytes(tmp_path / "threads.zarr")


def test_jobs_follow_the_work_up_and_down(tmp_path, slurm, monkeypatch):
    monkeypatch.setattr(batch_jobs, "_SURPLUS", 5)
    prologue = [f"echo $OPENBLAS_NUM_THREADS > {shlex.quote(str(tmp_path))}/prologue-$SLURM_JOB_ID"]
    sizes, results = {"adapt": {"minimum": 0, "maximum": 5}}, []
    file = cluster_file(tmp_path, sizes, cores=2, processes=2, job_script_prologue=prologue)

    def wait_for_the_replacement(folder, number):
        import time

        time.sleep(0 if (folder / "enough").exists() else 2)
        return number

    def cancel_one_of_two(_, number):
        results.append(number)
        if len(cluster.client.nthreads()) == 4:
            if len(slurm.jobs()) == 2:
                slurm.cancel(slurm.jobs()[0])
            elif len(slurm.jobs("RUNNING")) == 2:
                (tmp_path / "enough").touch()

    with scheduler_for(cluster=file, store=Location.of(tmp_path / "run.zarr")) as cluster:
        assert not slurm.jobs()
        cluster.run(tmp_path, [Task(wait_for_the_replacement, (n,)) for n in range(200)], cancel_one_of_two)
        assert sorted(results) == list(range(200)) and (tmp_path / "enough").exists()
        assert len(slurm.jobs()) == 3  # two whole jobs stay within the maximum, and one was replaced
        slurm.wait_until_empty()
    assert [path.read_text() for path in tmp_path.glob("prologue-*")] == ["1\n"] * 3


def test_a_job_cancelled_in_the_queue_is_replaced_by_one_that_turns_strangers_away(tmp_path, slurm):
    (shared := tmp_path / "with a blank").mkdir()
    file = cluster_file(tmp_path, {}, job_extra_directives=["--begin=now+5"])
    with scheduler_for(cluster=file, store=Location.of(shared / "run.zarr")) as cluster:
        slurm.wait_until(slurm.jobs)
        slurm.cancel(*slurm.jobs())
        assert_serves_its_owner_alone(cluster.client)
        assert len(slurm.jobs()) == 2
    assert not list(shared.iterdir())
    slurm.wait_until_empty()


@pytest.mark.parametrize(
    ("keys", "options", "code", "message", "jobs"),
    [
        ({"adapt": {"maximum": 2}}, {"queue": "gone"}, 2, "invalid partition", 0),
        ({"workers": 2}, {"job_script_prologue": ["exit 1"]}, 1, "keep ending as soon as they start", 6),
        ({"wait_minutes": 0.02}, {"job_extra_directives": ["--hold"]}, 1, "no worker came in 0.02 minutes", 1),
    ],
)
def test_a_queue_that_gives_no_worker_ends_the_run(tmp_path, slurm, keys, options, code, message, jobs):
    file = cluster_file(tmp_path, keys, **options)
    assert message in geodask("run", light_study(tmp_path), "--cluster", file, cwd=tmp_path, expect=code).stderr
    assert len(slurm.jobs()) <= jobs and bool(slurm.jobs()) == bool(jobs)
    assert not slurm.jobs("PENDING", "RUNNING") and not list(tmp_path.glob(".*.lock"))
