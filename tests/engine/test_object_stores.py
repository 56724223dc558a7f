"""Stores and their leases in S3, on loopback."""

import json
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import geodask, small_study

import geodask as gd
from benchmarks.processes import GEODASK, wait_until
from geodask.store import locking
from geodask.store.location import Location
from geodask.store.locking import _lease, locked

ALONE = {"variables": {"porosity": None}, "reserves": None}


def contents(store):
    """Every file but the root's attributes, which hold times."""
    store = Location.of(store)
    keys = sorted(set(store.keys()) - {"zarr.json"})
    return dict(zip(keys, store.files.cat_ranges([(store / key).address for key in keys], None, None), strict=True))


def lease_from_elsewhere(lock, renewed):
    lock.write(json.dumps({"host": "elsewhere", "pid": 1, "token": "old", "renewed": renewed}).encode())


def winners_of(lock):
    start, end = threading.Barrier(4), threading.Barrier(4)

    def contend(_):
        start.wait()
        try:
            with _lease(lock, gd.InputError("busy")):
                end.wait(30)
                return True
        except gd.InputError:
            end.wait(30)
            return False

    with ThreadPoolExecutor(4) as pool:
        return sum(pool.map(contend, range(4)))


def assert_one_contender_wins(folder):
    lock = Location.of(f"{folder}/lock")
    for _ in range(6):
        assert winners_of(lock) == 1
        lease_from_elsewhere(lock, 0)
        assert winners_of(lock) == 1
    assert not Location.of(folder).keys()


def test_one_contender_takes_a_free_or_stale_lease_in_a_folder(tmp_path):
    assert_one_contender_wins(tmp_path)


def test_one_contender_takes_a_free_or_stale_lease(bucket):
    assert_one_contender_wins(bucket)


def test_a_lease_holds_while_it_is_renewed(bucket, monkeypatch):
    monkeypatch.setattr(locking, "_RENEWAL_SECONDS", 0.05)
    lock = (store := Location.of(f"{bucket}/run.zarr")).sibling("lock")
    lease_from_elsewhere(lock, time.time() - locking.LEASE_SECONDS + 30)
    with pytest.raises(gd.InputError, match="another run is writing"), locked(store):
        pass
    lease_from_elsewhere(lock, time.time() - locking.LEASE_SECONDS - 1)
    with locked(store):
        taken = lock.read_json()["renewed"]
        wait_until(lambda: lock.read_json()["renewed"] > taken)
    assert not lock.exists()


def test_a_killed_run_resumes_to_the_same_bytes(tmp_path, bucket):
    study, store = small_study(tmp_path, realizations=96, keep=3, **ALONE), Location.of(f"{bucket}/run.zarr")
    ledger = store / "ledger/sums/c"
    with subprocess.Popen([*GEODASK, "run", study, "--out", store.address], stderr=subprocess.DEVNULL) as first:
        try:
            wait_until(ledger.keys, pause=0.05)
            first.send_signal(signal.SIGSTOP)
            with pytest.raises(gd.InputError, match="another run is writing"):
                gd.run(study, store.address)
        finally:
            first.kill()
    assert (store / "zarr.json").read_json()["attributes"]["status"] == "running" and store.sibling("lock").exists()
    gd.run(study, store.address)
    gd.run(study, tmp_path / "local.zarr")
    assert contents(store) == contents(tmp_path / "local.zarr")
    assert Location.of(bucket).children() == ["run.zarr"]


@pytest.mark.parametrize("bucket", ["minio"], indirect=True)
def test_a_store_is_replaced_from_a_cluster_and_mended(tmp_path, bucket):
    gd.run(small_study(tmp_path, seed=1, realizations=40, **ALONE), f"{bucket}/run.zarr")
    study = small_study(tmp_path, **ALONE)
    geodask("run", study, "--out", f"{bucket}/run.zarr", "--overwrite", "--workers", 1)
    Location.of(f"{bucket}/run.zarr/maps/thickness/mean/c/0/0").write(b"damaged")
    gd.run(study, f"{bucket}/run.zarr")
    gd.run(study, tmp_path / "local.zarr")
    assert contents(f"{bucket}/run.zarr") == contents(tmp_path / "local.zarr")
    assert Location.of(bucket).children() == ["run.zarr"]


@pytest.mark.parametrize("bucket", ["minio"], indirect=True)
def test_a_wrong_key_or_bucket_is_bad_input(tmp_path, bucket, monkeypatch):
    study = small_study(tmp_path, **ALONE)
    with pytest.raises(gd.InputError, match="bucket does not exist"):
        gd.run(study, f"{bucket}-gone/run.zarr")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "another-dummy")
    assert "credentials" in geodask("run", study, "--out", f"{bucket}/run.zarr", expect=2).stderr
