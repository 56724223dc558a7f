"""What is read from a queue's answers, and what goes into its jobs. tests/slurm has the runs on a real one."""

import asyncio
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import dask.config
import dask_jobqueue.config  # noqa: F401  # its defaults must be there before a test sets any
import pytest
from support import write_toml

from geodask.engine.cluster_files import ClusterFile, guarded, load_cluster_file, start_cluster
from geodask.engine.queues import JobState, ask_pbs, ask_slurm
from geodask.errors import InputError

QSTAT = """Job Id: 11.head
    Job_Name = dask-worker
    resources_used.walltime = 00:10:00
    job_state = R
    Resource_List.walltime = 04:00:00

Job Id: 12.head
    job_state = Q
    Resource_List.walltime = 04:00:00

Job Id: 13.head
    job_state = C

qstat: 14.head2 Job has finished, use -x or -H to obtain historical job information
qstat: Unknown Job Id 15.head
"""


def answer_to(question):
    # In a thread, since the browser of other tests may hold this one's event loop.
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, question).result()


@pytest.fixture
def answering(tmp_path, monkeypatch):
    def stand_in(command, text, code):
        (tmp_path / "answer").write_text(text)
        (tmp_path / command).write_text(f"#!/bin/sh\ncat '{tmp_path}/answer'\nexit {code}\n")
        (tmp_path / command).chmod(0o755)

    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    return stand_in


def test_pbs_tells_which_jobs_have_ended_and_what_time_is_left(answering):
    answering("qstat", QSTAT, 35)
    ended = dict.fromkeys(["13", "14", "15"], JobState(True))
    expected = {"11": JobState(False, 14400, 13800), "12": JobState(False)} | ended
    assert answer_to(ask_pbs(list(expected))) == expected


@pytest.mark.parametrize(("command", "ask"), [("qstat", ask_pbs), ("squeue", ask_slurm)])
def test_a_queue_that_is_down_says_of_no_job_that_it_has_ended(answering, command, ask):
    answering(command, "cannot connect to the server", 1)
    assert answer_to(ask(["11"])) == {}


def job_script(folder, **options):
    file = ClusterFile(kind="pbs", options={"cores": 1, "memory": "2GB"} | options)
    with guarded(file, folder) as keys, start_cluster(file, keys) as cluster:
        return cluster.job_script()


def test_a_prologue_comes_from_the_file_or_else_from_the_site(tmp_path):
    with dask.config.set({"jobqueue.pbs.job-script-prologue": ["module load site"]}):
        assert "\nmodule load site\n" in job_script(tmp_path)
        assert "\nmodule load mine\n" in job_script(tmp_path, job_script_prologue=["module load mine"])
    with pytest.raises(InputError, match=r"options\.job_script_prologue: expected a list"):
        job_script(tmp_path, job_script_prologue="module load mine")


def test_a_job_starts_a_python_whose_path_has_a_blank(tmp_path, monkeypatch):
    (python := tmp_path / "my python").write_text("#!/bin/sh\necho $1 $2\n")
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    assert subprocess.check_output(["bash", "-c", job_script(tmp_path)]) == b"-m distributed.cli.dask_worker\n"


def test_a_minimum_above_the_maximum_is_refused(tmp_path):
    with pytest.raises(InputError, match="adapt: the minimum is above the maximum"):
        load_cluster_file(write_toml(tmp_path / "c.toml", {"kind": "local", "adapt": {"minimum": 3, "maximum": 2}}))
