"""What goes wrong at night, with nobody there: webhooks, time limits, changed code and full disks."""

import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import rasterio
import yaml
from assessing import ONE_VARIABLE, assessor
from support import geodask, small_study, write_toml

import geodask as gd
from geodask.engine.memory import control_group_limits
from geodask.nightly.scheduling import Schedule
from geodask.store import replacing
from geodask.store.history import History
from geodask.store.location import Location

pytestmark = pytest.mark.slow


def test_no_alert_is_lost(tmp_path, webhook):
    url, answers, taken = webhook

    def assess(porosity):
        keys = {"variables": {"porosity": None}, "reserves": {"porosity": porosity}}
        return assessor(tmp_path).assess(small_study(tmp_path, assessment={"alert_percent": 5, "webhook": url}, **keys))

    assess(0.2)
    answers += [503, 301]
    assess(0.3)
    assert [message["path"] for message in taken] == ["/moved"]
    answers += [503] * 3
    assess(0.1)
    assert len(taken) == 1 and not answers
    assert not assess(0.1)["changed"] and len(taken) == 2 and "Oil in place P50 moved" in taken[1]["text"]
    (study := tmp_path / "study.toml").write_text(study.read_text() + "\nnot toml\n")
    with pytest.raises(gd.InputError):
        assessor(tmp_path).assess(study)
    assert len(taken) == 3 and "the assessment failed" in taken[2]["text"] and "not valid TOML" in taken[2]["text"]
    assert not list((tmp_path / "history/undelivered").iterdir())


def test_an_assessment_ends_at_its_time_limit(tmp_path, webhook):
    study = small_study(
        tmp_path, realizations=500_000, keep=0, assessment={"max_minutes": 0.03, "webhook": webhook.url}
    )
    assert "max_minutes" in geodask("assess", study, "--history", tmp_path / "history", expect=1).stderr
    assert [entry["status"] for entry in History(tmp_path / "history").entries()] == ["failed"]
    assert "took over 0.03 minutes" in webhook.taken[0]["text"]


def test_changed_code_is_noticed(tmp_path):
    study = small_study(tmp_path, **ONE_VARIABLE)
    store = assessor(tmp_path).assess(study)["store"]
    shutil.copytree(Path(gd.__file__).parent, copy := tmp_path / "other/geodask", symlinks=True)

    def digest():
        script = "from geodask.version import code_digest; print(code_digest())"
        return subprocess.run(
            [sys.executable, "-c", script], cwd=copy.parent, capture_output=True, text=True
        ).stdout.strip()

    assert digest() == gd.open(store).attrs["versions"]["code"]
    (copy / "reserves/legs.py").write_text(
        (copy / "reserves/legs.py").read_text().replace("1 - leg.water", "leg.water")
    )
    root = Path(store, "zarr.json")
    root.write_text(root.read_text().replace(gd.open(store).attrs["versions"]["code"], other := digest()))
    assert f"made by geodask {gd.__version__} (code {other})" in geodask("verify", store).stdout
    with pytest.raises(gd.InputError, match="may draw other numbers"):
        gd.run(small_study(tmp_path, "more.toml", realizations=40, **ONE_VARIABLE), store)
    steps = assessor(tmp_path).assess(study)["comparison"]["reconciliation"]
    assert [step["changes"] for step in steps[:-1]] == [[]] * 7 and other in steps[-1]["changes"][0]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("store")
    gd.run(small_study(folder, grid={"crs": "EPSG:32631"}), folder / "run.zarr")
    return folder / "run.zarr"


@pytest.mark.parametrize("name", ["all.tif", "all.nc"])
def test_a_full_disk_leaves_the_good_export(tmp_path, store, name):
    """A limit on the size of files fails a write as a full disk does."""
    geodask("export", store, "--realization", "all", "-o", tmp_path / name)
    good = (tmp_path / name).read_bytes()
    options = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (len(good) * 3 // 4,) * 2)}
    failed = geodask("export", store, "--realization", "all", "-o", tmp_path / name, "--overwrite", expect=1, **options)
    assert "was not written" in failed.stderr and [path.read_bytes() for path in tmp_path.iterdir()] == [good]


def test_gdal_finds_the_coordinate_system_of_netcdf(tmp_path, store):
    geodask("export", store, "-o", tmp_path / "maps.nc")
    with rasterio.open(f"netcdf:{tmp_path / 'maps.nc'}:thickness_mean") as file:
        assert (file.crs.to_epsg(), tuple(file.bounds)) == (32631, (0, 0, 240, 200))


def test_a_new_store_is_on_the_disk_before_the_old_one_goes(tmp_path, store, monkeypatch):
    old, new, synced = shutil.copytree(store, tmp_path / "run.zarr"), shutil.copytree(store, tmp_path / "new"), set()
    wanted, sync = {path.stat().st_ino for path in new.rglob("*")}, os.fsync
    monkeypatch.setattr(os, "fsync", lambda file: sync(file) or (new.exists() and synced.add(os.fstat(file).st_ino)))
    replacing.replace_store(Location.of(old), Location.of(new))
    assert synced >= wanted


@pytest.mark.parametrize(
    ("out", "message"), [("s3://bucket", "whole bucket"), ("http://127.0.0.1:9/run.zarr", "only be read")]
)
def test_a_place_that_cannot_hold_a_store(tmp_path, out, message, monkeypatch):
    for name, value in {
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ENDPOINT_URL": "http://127.0.0.1:9",
    }.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(gd.InputError, match=message):
        gd.run(small_study(tmp_path), out)


@pytest.mark.parametrize(
    ("listed", "limited"),
    [
        ("0::/slurm/job_7/step_0/task_0", "slurm/job_7/memory.max"),
        ("5:cpu:/x\n4:memory:/slurm/job_7/step_0", "memory/slurm/job_7/memory.limit_in_bytes"),
    ],
)
def test_a_job_s_memory_limit_is_found_above_the_process(tmp_path, listed, limited):
    for name, text in {
        "proc/self/cgroup": listed,
        f"sys/fs/cgroup/{limited}": "2000\n",
        "sys/fs/cgroup/memory.max": "max",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert control_group_limits(tmp_path) == [2000]


def test_schedules_have_their_own_names_their_zone_and_all_their_files(tmp_path):
    plans = [
        Schedule(name, tmp_path / "s.toml", tmp_path / "history", 2, 0, []) for name in ("Ромашкино", "大庆", "Brent")
    ]
    assert len({plan.label for plan in plans}) == 3 and plans[2].label == "geodask-brent"
    assert "loginctl enable-linger" in plans[0].systemd()
    (tmp_path / "studies").mkdir()
    small_study(tmp_path)
    study = write_toml(tmp_path / "studies/s.toml", {"data": {"path": "../wells.csv"}, "variables": {"thickness": {}}})
    printed = geodask("schedule", study, "--format", "kubernetes", "--time-zone", "Europe/Oslo").stdout
    job = yaml.safe_load(printed)["spec"]
    [container] = job["jobTemplate"]["spec"]["template"]["spec"]["containers"]
    assert (job["timeZone"], container["volumeMounts"][0]["mountPath"]) == ("Europe/Oslo", str(tmp_path))
