"""Clusters that refuse, lack geodask or die, and runs that meet on one store."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import pytest
from distributed import Client, Security
from support import assert_same_results, geodask, small_study

import geodask as gd
from benchmarks.processes import LoopbackCluster, batches_done, wait_until
from geodask.engine import filling
from geodask.engine import run as running

pytestmark = pytest.mark.slow

WITHOUT_GEODASK = (
    "import sys; sys.modules.update(dict.fromkeys([n for n in [*sys.modules, 'geodask'] if n.startswith('geodask')]))"
)


def test_a_missing_geodask_and_a_dead_scheduler_give_messages(tmp_path):
    # With nothing to infer, the store is begun before any worker comes.
    textbook = {name: {"histogram_uncertainty": "none"} for name in ("thickness", "porosity")}
    study, store = small_study(tmp_path, realizations=100_000, keep=0, variables=textbook), tmp_path / "run.zarr"

    def ending(process, code):
        errors = process.communicate(timeout=90)[1]
        assert (process.returncode in code, "Traceback" in errors) == (True, False), errors
        return errors

    with LoopbackCluster(tmp_path, 0) as cluster:
        waiting = cluster.run(study, store)
        wait_until(store.exists)
        cluster.add_worker("--preload", WITHOUT_GEODASK.replace("; ", "\n"))
        assert "geodask" in ending(waiting, (1, 2))
        cluster.kill_worker()
        with Client(scheduler_file=cluster.file) as client:
            client.run_on_scheduler(exec, f"import sys; sys.before = dict(sys.modules); {WITHOUT_GEODASK}", {})
            with pytest.raises(gd.InputError, match="the scheduler cannot load this geodask"):
                gd.run(study, store)
            client.run_on_scheduler(exec, "import sys; sys.modules.update(sys.before)", {})
        cluster.add_worker()
        working = cluster.run(study, store)
        wait_until(lambda: batches_done(store))
        cluster.scheduler.kill()
        assert "connection to the scheduler was lost" in ending(working, (1,))


def test_a_cluster_over_tls(tmp_path, monkeypatch):
    made = Security.temporary()
    (tmp_path / "key.pem").write_text(made.tls_client_key)
    (tmp_path / "certificate.pem").write_text(made.tls_client_cert)
    settings = {"TLS__CA_FILE": tmp_path / "certificate.pem", "REQUIRE_ENCRYPTION": True, "DEFAULT_SCHEME": "tls"}
    for role in ("SCHEDULER", "WORKER", "CLIENT"):
        settings |= {f"TLS__{role}__KEY": tmp_path / "key.pem", f"TLS__{role}__CERT": tmp_path / "certificate.pem"}
    study, stranger = small_study(tmp_path), dict(os.environ)
    for name, value in settings.items():
        monkeypatch.setenv(f"DASK_DISTRIBUTED__COMM__{name}", str(value))
    with LoopbackCluster(tmp_path, 1) as cluster:
        assert json.loads(cluster.file.read_text())["address"].startswith("tls://127.0.0.1:")
        geodask("run", study, "--scheduler", cluster.file, "--out", tmp_path / "tls.zarr")
        refused = geodask("run", study, "--scheduler", cluster.file, cwd=tmp_path, env=stranger, expect=2)
    assert "cannot connect" in refused.stderr
    assert_same_results(gd.open(tmp_path / "tls.zarr"), gd.run(study, tmp_path / "plain.zarr"))


def test_of_two_runs_that_no_lock_keeps_apart_one_finishes(tmp_path, monkeypatch):
    monkeypatch.setattr(running, "locked", lambda _: nullcontext())
    study, store = small_study(tmp_path, realizations=640), tmp_path / "run.zarr"
    started, draw_and_map = [], filling.draw_and_map

    def draw_and_wait_for_the_other(job, runner):
        started.append(job)
        draw_and_map(job, runner)
        wait_until(lambda: len(started) == 2)  # or the first might finish before the second begins

    monkeypatch.setattr(filling, "draw_and_map", draw_and_wait_for_the_other)
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(gd.run, study, store)
        wait_until(lambda: batches_done(store))
        second = pool.submit(gd.run, study, store)
    assert "another run has taken over" in str(first.exception())
    assert second.result().attrs["status"] == "complete" and "intact" in geodask("verify", store).stdout


def test_a_run_that_was_killed_in_its_first_write_leaves_nothing_behind(tmp_path):
    (store := tmp_path / "run.zarr").mkdir()
    (store / "zarr.json.9d1d16432887.partial").write_text("{")
    gd.run(small_study(tmp_path), store)
    assert not list(store.glob("*.partial"))
