import errno
import json
import os
import shutil
import time

import pytest
from support import assert_same_results, geodask, small_study, wells, write_csv

import geodask as gd
from geodask.engine.tiles import maps, realizations
from geodask.store import locking
from geodask.store.location import Location

TILED = {"tile": [12, 10]}


def stamps(store, pattern):
    return {path: path.stat().st_mtime_ns for path in store.glob(pattern) if path.is_file()}


@pytest.fixture(scope="module", params=[None, 5], ids=["all kept", "few kept"])
def whole(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    study = small_study(folder, realizations=70, grid=TILED, keep=request.param)
    return study, folder / "whole.zarr", gd.run(study, folder / "whole.zarr")


def fail_after(monkeypatch, module, name, calls, error):
    real, left = getattr(module, name), iter(range(calls))

    def failing(*arguments):
        if next(left, None) is None:
            raise error
        return real(*arguments)

    monkeypatch.setattr(module, name, failing)


@pytest.mark.slow
def test_after_a_full_disk_the_run_does_only_the_missing_work(tmp_path, monkeypatch, whole):
    study, _, expected = whole
    store = tmp_path / "run.zarr"
    with monkeypatch.context() as patch:
        fail_after(patch, realizations, "write_realizations", 12, OSError(errno.ENOSPC, "No space left on device"))
        with pytest.raises(gd.RunError, match="disk is full"):
            gd.run(study, store)
    with pytest.raises(gd.InputError, match="not complete"):
        gd.open(store)
    before = stamps(store, "ledger/sums/c/*/*/0")
    assert_same_results(gd.run(study, store), expected)
    untouched = [path for path, stamp in before.items() if path.stat().st_mtime_ns == stamp]
    assert len(untouched) >= 6
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run.zarr"]


def test_a_complete_store_is_left_alone(whole):
    study, store, _ = whole
    before = stamps(store, "**/*")
    gd.run(study, store)
    assert stamps(store, "**/*") == before


@pytest.mark.slow
def test_raising_realizations_extends_the_store(tmp_path, whole):
    study, _, expected = whole
    shutil.copy(study.parent / "wells.csv", tmp_path)
    (tmp_path / "few.toml").write_text(study.read_text().replace("realizations = 70", "realizations = 20"))
    gd.run(tmp_path / "few.toml", tmp_path / "run.zarr")
    first_batch = stamps(tmp_path / "run.zarr", "realizations/*/c/0/*/*")
    assert_same_results(gd.run(study, tmp_path / "run.zarr"), expected)
    if "keep" not in study.read_text():
        assert stamps(tmp_path / "run.zarr", "realizations/*/c/0/*/*") == first_batch
    with pytest.raises(gd.InputError, match="only grows"):
        gd.run(tmp_path / "few.toml", tmp_path / "run.zarr")


@pytest.mark.slow
def test_damage_is_never_read_as_values_and_is_found_and_mended(tmp_path, whole):
    study, original, expected = whole
    store = shutil.copytree(original, tmp_path / "run.zarr")
    lost, flipped, cut = "realizations/porosity/c/0/1/1", "maps/thickness/mean/c/0/1", "ledger/sums/c/2/3/0"
    (store / lost).unlink()
    content = bytearray((store / flipped).read_bytes())
    content[9] ^= 1
    (store / flipped).write_bytes(content)
    (store / cut).write_bytes(b"")
    for path, problem in (("realizations/porosity", "missing"), ("maps/thickness/mean", "corrupt")):
        with pytest.raises(gd.InputError, match=problem):
            gd.open(store)[path].load()
    shutil.rmtree(store / "totals/in_place")
    with pytest.raises(gd.InputError, match="damaged"):
        gd.open(store)
    found = geodask("verify", store, expect=1).stdout.splitlines()
    assert found == [f"corrupt: {cut}", f"corrupt: {flipped}", f"missing: {lost}", "missing: totals/in_place/zarr.json"]
    sound = stamps(store, "realizations/*/c/0/0/0")
    assert_same_results(gd.run(study, store), expected)
    assert stamps(store, "realizations/*/c/0/0/0") == sound


@pytest.mark.slow
def test_a_change_is_refused_by_name_and_overwrite_keeps_the_old_until_the_new_is_whole(tmp_path, monkeypatch):
    store = tmp_path / "run.zarr"
    old = gd.run(small_study(tmp_path), store).load()
    write_csv(tmp_path / "wells.csv", **wells(26))
    study = small_study(tmp_path, reserves={"water_saturation": 0.3})
    with pytest.raises(gd.InputError, match=r"water_saturation was 0.25 and is 0.3\n.*wells.csv changed"):
        gd.run(study, store)
    with monkeypatch.context() as patch:
        fail_after(patch, maps, "cell_statistics", 0, OSError(errno.EIO, "broken"))
        with pytest.raises(gd.RunError):
            gd.run(study, store, overwrite=True)
    assert_same_results(gd.open(store), old)
    (store / "notes.txt").write_text("mine")
    with pytest.raises(gd.InputError, match=r"also holds notes\.txt"):
        gd.run(study, store, overwrite=True)
    (store / "notes.txt").unlink()
    assert gd.run(study, store, overwrite=True)["data/porosity"].sizes["sample"] == 26
    assert not list(tmp_path.glob(".*"))


def test_a_crash_between_the_two_renames_loses_nothing(tmp_path, whole):
    study, original, expected = whole
    shutil.copytree(original, tmp_path / ".run.zarr.new")
    (tmp_path / ".run.zarr.old").mkdir()
    assert_same_results(gd.run(study, tmp_path / "run.zarr"), expected)
    assert [path.name for path in tmp_path.iterdir()] == ["run.zarr"]


def test_two_runs_cannot_write_one_store(tmp_path):
    with locking.locked(Location.of(tmp_path / "run.zarr")):
        assert "another run" in geodask("run", small_study(tmp_path), "--out", tmp_path / "run.zarr", expect=2).stderr


@pytest.mark.parametrize(("age", "is_free"), [(0, False), (locking.LEASE_SECONDS + 1, True)])
def test_another_machine_s_lease_holds_until_it_runs_out(age, is_free):
    store = Location.of(f"memory://{os.urandom(4).hex()}/run.zarr")
    store.sibling("lock").write(json.dumps({"host": "elsewhere", "pid": 1, "renewed": time.time() - age}).encode())
    if is_free:
        with locking.locked(store):
            assert store.sibling("lock").read_json()["pid"] == os.getpid()
    else:
        with pytest.raises(gd.InputError, match="another run"), locking.locked(store):
            pass
