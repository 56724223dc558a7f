"""Kills, full disks, two assessments at once, and files that have lost data."""

import errno
import json
import os
import resource
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from pathlib import Path
from shutil import copytree, rmtree

import pandas as pd
import producing
import pytest
from assessing import ONE_VARIABLE, assessor, statuses
from support import geodask, small_study, write_csv

from geodask.store.history import History
from tests.fields.flat import flat_study, logs

pytestmark = pytest.mark.slow


def watched(folder, webhook, porosity=0.2):
    keys = {"variables": {"porosity": None, "thickness": None}, "data": None, "realizations": 2}
    keys["reserves"] = {"porosity": porosity, "thickness": 10, "recovery_factor": None}
    return small_study(folder, assessment={"alert_percent": 5, "webhook": webhook.url}, **keys)


def told(webhook):
    return ["failed" if alert["status"] == "failed" else "moved" for alert in webhook.taken]


def assert_tidy(history):
    assert {path.name for path in history.glob("2*.zarr")} == {run["store"] for run in History(history).runs()}
    assert all(path.with_suffix(".html").exists() for path in history.glob("2*.zarr"))
    assert not [*history.glob(".*"), *history.glob("undelivered/*")]


def test_a_night_that_is_killed_in_its_report_is_finished_and_told_of(tmp_path, webhook):
    assessor(tmp_path).assess(watched(tmp_path, webhook))
    script = (
        "import os, sys; from pathlib import Path; from assessing import assessor; folder = Path(sys.argv[1]); "
        "assessor(folder, report=lambda *_: os.kill(os.getpid(), 9)).assess(folder / 'study.toml')"
    )
    study, environment = watched(tmp_path, webhook, 0.3), os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    assert subprocess.run([sys.executable, "-c", script, tmp_path], env=environment).returncode == -signal.SIGKILL
    written = (tmp_path / "history/.running.zarr/zarr.json").stat().st_mtime_ns
    assert Path(assessor(tmp_path).assess(study)["store"], "zarr.json").stat().st_mtime_ns == written
    assert (statuses(tmp_path), told(webhook)) == (["changed", "failed", "changed"], ["failed", "moved"])
    assert "killed" in webhook.taken[0]["text"] and "reserves.porosity was 0.2 and is 0.3" in webhook.taken[1]["text"]
    assert_tidy(tmp_path / "history")


class Disk:
    """From its n-th change on, it takes no more. Python tells of each change before it is made."""

    changes_left = None

    @classmethod
    def audit(cls, event, arguments):
        is_change = event in ("os.rename", "os.symlink") or (
            event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        )
        is_watched = is_change and cls.changes_left is not None and cls.folder in str(arguments[:2])
        if is_watched and ".running.zarr/" not in str(arguments[0]) and ".night-" not in str(arguments[0]):
            cls.changes_left -= 1
            if cls.changes_left < 0:
                raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("is_up", [True, False])
def test_a_disk_that_fills_at_any_moment_loses_no_night_and_no_alert(tmp_path, webhook, is_up):
    if not hasattr(Disk, "folder"):
        sys.addaudithook(Disk.audit)
    assessor(tmp_path).assess(watched(tmp_path, webhook))
    copytree(history := tmp_path / "history", tmp_path / "first", symlinks=True)
    study, Disk.folder = watched(tmp_path, webhook, 0.3), str(history)
    for changes in count():
        rmtree(history)
        copytree(tmp_path / "first", history, symlinks=True)
        webhook.taken.clear()
        webhook.answers[:], Disk.changes_left = [503] * 9 * (not is_up), changes
        with suppress(OSError, RuntimeError):
            assessor(tmp_path).assess(study)
        has_failed, Disk.changes_left, webhook.answers[:] = Disk.changes_left < 0, None, []
        assert webhook.taken or not is_up
        assessor(tmp_path).assess(study)
        assert statuses(tmp_path) in (["changed", "failed", "changed"], ["changed", "changed", "unchanged"])
        assert (
            told(webhook).count("moved") == 1
            and statuses(tmp_path).count("failed") <= told(webhook).count("failed") <= 1
        )
        assert_tidy(history)
        if not has_failed:
            break
    assert changes > 15


def test_a_history_that_takes_nothing_is_told_of_tonight_and_recorded_later(tmp_path, webhook):
    assessor(tmp_path).assess(watched(tmp_path, webhook))
    study, full = watched(tmp_path, webhook, 0.3), lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
    geodask("assess", study, "--history", tmp_path / "history", expect=1, preexec_fn=full)
    assert (told(webhook), statuses(tmp_path)) == (["failed"], ["changed"])
    assessor(tmp_path).assess(study)
    assert (told(webhook), statuses(tmp_path)) == (["failed", "moved"], ["changed", "failed", "changed"])


def test_a_history_that_cannot_be_reached_is_told_of_later_if_the_webhook_is_down_too(tmp_path, webhook):
    (tmp_path / "history").touch()
    webhook.answers.extend([503] * 3)
    with pytest.raises(ValueError, match="Give a folder"):
        assessor(tmp_path).assess(study := watched(tmp_path, webhook))
    (tmp_path / "history").unlink()
    assessor(tmp_path).assess(study)
    assert statuses(tmp_path) == ["failed", "changed"] and "Give a folder" in webhook.taken[0]["text"]


def test_of_two_at_once_the_second_waits_and_nothing_is_posted_twice(tmp_path, webhook):
    assessor(tmp_path).assess(watched(tmp_path, webhook))
    webhook.answers.extend([503] * 3)
    assessor(tmp_path).assess(watched(tmp_path, webhook, 0.3))
    study = watched(tmp_path, webhook, 0.4)
    with ThreadPoolExecutor() as pool:
        outcomes = list(pool.map(lambda _: assessor(tmp_path).assess(study), range(2)))
    assert sorted(outcome["changed"] for outcome in outcomes) == [False, True]
    assert (told(webhook), statuses(tmp_path)) == (["moved"] * 2, ["changed"] * 3 + ["unchanged"])


def test_a_report_that_is_gone_is_made_again(tmp_path):
    study = small_study(tmp_path, **ONE_VARIABLE)
    Path(assessor(tmp_path).assess(study)["report"]).unlink()
    assert "made again" in geodask("assess", study, "--history", tmp_path / "history").stderr
    assert "SHA-256" in (tmp_path / "history/latest.html").read_text()


def cut(file, lines):
    file.write_text("".join(file.read_text().splitlines(keepends=True)[:-lines]))


@pytest.mark.parametrize("loss", ["cut", "removed"])
def test_a_well_that_loses_data_holds_the_night_until_it_is_accepted(tmp_path, webhook, loss):
    study = flat_study(tmp_path, wells={"path": "wells"}, assessment={"webhook": webhook.url})
    (tmp_path / "wells").mkdir()
    for number, (_, rows) in enumerate(table := pd.read_csv(tmp_path / "logs.csv").groupby("well")):
        rows.to_csv(tmp_path / f"wells/{number}.csv", index=False)
    first, file, well = assessor(tmp_path).assess(study), tmp_path / "wells/0.csv", min(table.groups)
    cut(file, 20) if loss == "cut" else file.unlink()
    held = json.loads(geodask("assess", study, "--history", tmp_path / "history", "--json", expect=3).stdout)
    assert (held["changed"], held["store"], held["totals"]) == (False, first["store"], first["totals"])
    assert f"the well {well} " in webhook.taken[0]["text"] and file.name in webhook.taken[0]["text"]
    assert assessor(tmp_path).assess(study)["status"] == "held"
    geodask("assess", study, "--history", tmp_path / "history", "--accept")
    assert not assessor(tmp_path).assess(study)["changed"]
    assert statuses(tmp_path) == ["changed", "held", "held", "changed", "unchanged"]
    assert History(tmp_path / "history").runs()[-1]["accepted"] == held["losses"]


def test_a_table_that_gains_rows_and_loses_a_well_is_held(tmp_path):
    assessor(tmp_path).assess(study := flat_study(tmp_path))
    finer = pd.read_csv(write_csv(tmp_path / "logs.csv", **logs(step=0.25)))
    finer[finer["well"] != (well := finer["well"][0])].to_csv(tmp_path / "logs.csv", index=False)
    assert assessor(tmp_path).assess(study)["losses"] == [f"the well {well} is gone"]


def test_production_that_is_cut_is_held_and_one_that_is_corrected_or_ended_on_purpose_is_not(tmp_path):
    producing.write_history(tmp_path)
    assessor(tmp_path).assess(study := producing.study(tmp_path, has_grid=False))
    producing.write_history(tmp_path, months=49)
    cut(file := tmp_path / "production.csv", 6)
    assert assessor(tmp_path).assess(study)["losses"] == [
        "the well B-2 has lost its production of 2023-08, 2023-09, 2023-10, 2023-11 and 1 more",
        "production.csv has 93 rows, and had 97",
    ]
    producing.write_history(tmp_path, rate=90)
    assert assessor(tmp_path).assess(study)["changed"]
    file.write_text(file.read_text() + "\n\n")
    assert assessor(tmp_path).assess(producing.study(tmp_path, has_grid=False, production={"until": "2022-12-31"}))[
        "changed"
    ]


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_month_that_goes_while_others_come_is_held_also_when_the_effective_date_moves(tmp_path, kind):
    def assess(months, until, without=""):
        producing.write_history(tmp_path, months)
        rows = pd.read_csv(tmp_path / "production.csv").replace(producing.WELLS[0], "A-1").query("date != @without")
        getattr(rows, {"csv": "to_csv", "xlsx": "to_excel"}[kind])(tmp_path / f"a.{kind}", index=False)
        study = producing.study(tmp_path, has_grid=False, production={"path": f"a.{kind}", "until": until})
        return assessor(tmp_path).assess(study)

    assess(48, "2023-12-31")
    assert assess(50, "2024-02-29", "2020-03")["losses"][0] == "the well A-1 has lost its production of 2020-03"


def test_a_pick_that_is_corrected_is_no_loss_and_a_log_that_is_blanked_is(tmp_path):
    study = flat_study(tmp_path, variables={"phi": {}}, reserves={"porosity": "phi"})
    assessor(tmp_path).assess(study)
    rows = pd.read_csv(tmp_path / "logs.csv")
    rows.loc[rows.query("well == 'A-1' and zone == 2").index[-5:], "zone"] = 3
    rows.to_csv(tmp_path / "logs.csv", index=False)
    assert assessor(tmp_path).assess(study)["changed"]
    rows.loc[rows["well"] == "C 3", "phi"] = None
    rows.to_csv(tmp_path / "logs.csv", index=False)
    assert assessor(tmp_path).assess(study)["losses"] == ["the well C 3 has lost readings of phi"]


@pytest.mark.parametrize(
    "line",
    ['webhook = "chat.example/SECRET"', "webhook = https://chat.example/SECRET", 'webhook = ["http://a/SECRET"]'],
)
def test_a_mistyped_webhook_is_not_repeated(tmp_path, line):
    (study := tmp_path / "study.toml").write_text(f"[assessment]\n{line}\n")
    with pytest.raises(ValueError, match="webhook"):
        assessor(tmp_path).assess(study)
    assert not [x for x in (tmp_path / "history").rglob("*") if x.is_file() and "SECRET" in x.read_text()]
