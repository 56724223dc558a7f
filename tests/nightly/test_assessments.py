import json
import re
import shlex
import subprocess
import sys
import zoneinfo

import numpy as np
import pytest
import yaml
from assessing import ONE_VARIABLE, assessor
from support import geodask, small_study, wells, write_csv

import geodask as gd
from geodask.cli.scheduling import DEFAULT_TIME
from geodask.nightly.scheduling import day_without, parse_time
from geodask.store.history import History
from tests.fields.flat import flat_study, logs


@pytest.mark.slow
def test_a_week_of_nights_from_a_cron_line(tmp_path, webhook):
    folder = tmp_path / "field 100% it's $HOME"
    folder.mkdir()
    history, settings = folder / "small-history", {"alert_percent": 5, "webhook": webhook.url, "keep_runs": 1}
    study = small_study(folder, realizations=100, assessment=settings, **ONE_VARIABLE)
    times, command = re.fullmatch(r"((?:\S+ ){5})(.*)\n", geodask("schedule", study, "--at", "02:05").stdout).groups()
    assert (times, re.search(r"(?<!\\)%", command)) == ("5 2 * * * ", None)
    subprocess.run(["/bin/sh", "-c", command.replace("\\%", "%")], env={}, cwd="/", check=True, capture_output=True)
    first = (history / "latest").resolve()
    assert "Reserves" in (history / "latest.html").read_text()

    def assess(expect=0):
        return geodask("assess", study, "--history", history, "--json", expect=expect).stdout

    unchanged = json.loads(assess())
    assert (unchanged["changed"], unchanged["store"]) == (False, str(first))
    assert unchanged["totals"] == json.loads(geodask("show", history / "latest", "--json").stdout)["totals"]

    (folder / "wells.csv").write_text("x,y,thickness\n1,2,3\n4,5,six\n")
    assess(expect=2)
    assert (history / "latest").resolve() == first

    data = wells()
    write_csv(folder / "wells.csv", **data | {"thickness": data["thickness"] * 1.5})
    moved = json.loads(assess(expect=3))
    assert moved["changed"]
    assert moved["comparison"]["totals"]["in_place"]["P50"]["percent"] == pytest.approx(50, abs=0.01)
    failure, alert = webhook.taken
    assert "six" in failure["text"] and alert["alerts"] == moved["alerts"]
    assert [entry["status"] for entry in History(history).entries()] == ["changed", "unchanged", "failed", "changed"]
    assert list(history.glob("2*.zarr")) == [(history / "latest").resolve()] != [first]
    assert not [file for file in history.rglob("*") if file.is_file() and b"/secret" in file.read_bytes()]
    assert "The totals agree" in geodask("reproduce", first).stdout  # whose store is gone


def test_compare_tells_noise_from_change_and_names_wells_and_settings(tmp_path):
    before = gd.run(small_study(tmp_path, realizations=200, **ONE_VARIABLE), tmp_path / "a.zarr")
    gd.run(small_study(tmp_path, realizations=200, seed=8, **ONE_VARIABLE), tmp_path / "b.zarr")
    data = wells()
    data["thickness"][3] += 60
    write_csv(tmp_path / "wells.csv", **{name: np.r_[column[1:], 15] for name, column in data.items()})
    after = gd.run(small_study(tmp_path, realizations=200, **ONE_VARIABLE), tmp_path / "c.zarr")
    reseeded, drilled = (
        json.loads(geodask("compare", tmp_path / "a.zarr", tmp_path / other, "--json").stdout)
        for other in ("b.zarr", "c.zarr")
    )
    assert (reseeded["settings"], reseeded["wells"]) == ({"seed": {"before": 7, "after": 8}}, {})
    assert [found["totals"]["in_place"]["P50"]["exceeds_noise"] for found in (reseeded, drilled)] == [False, True]
    places = np.c_[data["x"], data["y"]].tolist()
    assert drilled["wells"]["thickness"] == {"added": [[15, 15]], "removed": [places[0]], "changed": [places[3]]}
    change = after["maps/thickness/mean"] - before["maps/thickness/mean"]
    assert drilled["maps"]["thickness"]["rms"] == pytest.approx(float(np.sqrt((change**2).mean())), rel=1e-5)
    assert drilled["maps"]["thickness"]["at"] == places[3]


def test_every_format_keeps_an_awkward_path_as_one_word(tmp_path):
    folder = tmp_path / 'a "b" 5% $(c)'
    folder.mkdir()
    study = small_study(folder, name="x; rm -rf\n*")
    printed = {
        kind: geodask("schedule", study.name, "--format", kind, cwd=folder).stdout
        for kind in ("systemd", "slurm", "kubernetes")
    }
    unit = re.search(r"ExecStart=(.*)", printed["systemd"])[1]
    assert shlex.split(unit)[4].replace("%%", "%").replace("$$", "$") == str(study)
    assert shlex.split(printed["slurm"].splitlines()[-1])[9] == str(study)
    job = yaml.safe_load(printed["kubernetes"])
    container = job["spec"]["jobTemplate"]["spec"]["template"]["spec"]["containers"][0]
    assert (job["metadata"]["name"], container["command"][2].replace("$$", "$")) == ("geodask-x-rm-rf", str(study))
    assert "HH:MM" in geodask("schedule", study, "--at", "25:00", expect=2).stderr


def test_a_record_cut_short_by_a_crash_loses_one_line(tmp_path):
    (tmp_path / "history.jsonl").write_text('{"status": "unchanged"}\n{"stat')
    History(tmp_path).append({"status": "failed"})
    assert History(tmp_path).entries() == [{"status": "unchanged"}, {"status": "failed"}]


@pytest.mark.slow
@pytest.mark.parametrize("path", ["logs.csv", "log*.csv"])
def test_a_field_is_run_again_only_when_its_logs_change(tmp_path, path):
    study = flat_study(tmp_path, wells={"path": path})
    assert [assessor(tmp_path).assess(study)["changed"] for _ in range(2)] == [True, False]
    write_csv(tmp_path / "logs.csv", **logs(step=0.25))
    assert assessor(tmp_path).assess(study)["changed"]


def test_no_clock_skips_the_default_time(tmp_path):
    hour, minute = parse_time(DEFAULT_TIME)
    assert not [zone for zone in zoneinfo.available_timezones() if day_without(hour, minute, zone)]
    assert (day := day_without(2, 0, "Europe/Oslo")).month == 3 and day.weekday() == 6
    done = geodask("schedule", small_study(tmp_path), "--at", "02:30", "--time-zone", "America/Chicago")
    assert "summer time skips 02:30" in done.stderr
    assert geodask("schedule", tmp_path).stdout.startswith(f"30 4 * * * {sys.executable} -m geodask assess {tmp_path} ")
