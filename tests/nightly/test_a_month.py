"""Thirty nights of the synthetic field, on a coarse grid."""

import os
import re
import resource
import subprocess
import sys
import time
from datetime import date, timedelta

import numpy as np
import pytest
from assessing import assert_adds_up, assessor, statuses, steps_of
from geodask.configs import write_files
from geodask.configs.field_files import well_log, write_well
from geodask.configs.synthetic_field import FRAME, SIZE, SyntheticField
from support import geodask

import geodask as gd
from geodask.io.maps.irap import write_irap
from geodask.store.history import History

NEW_WELL, NEW_SURFACE, BAD_FILE, KILLED, FULL_DISK, WEBHOOK_DOWN = 5, 10, 15, 20, 25, (10, 11, 20)


def write_production(file, night):
    days = [date(2023, 1, 1) + timedelta(day) for day in range(3 * 365 + night)]
    rates = 2500 * np.exp(-np.arange(len(days)) / 2000) * np.random.default_rng(0).lognormal(0, 0.05, len(days))
    file.write_text("date,oil (m3)\n" + "".join(f"{day},{rate:.0f}\n" for day, rate in zip(days, rates, strict=True)))
    return days[-1]


def kill_in_its_run(study, history):
    with subprocess.Popen([sys.executable, "-m", "geodask", "assess", study, "--history", history]) as process:
        while not (history / ".running.zarr/zarr.json").exists():
            assert process.poll() is None
            time.sleep(0.01)
        os.kill(process.pid, 9)


@pytest.mark.slow
def test_every_night_is_recorded_once_and_no_alert_is_lost(tmp_path, webhook):
    study, history = write_files("producing", work := tmp_path / "field", overwrite=False), tmp_path / "history"
    text = (
        study.read_text()
        .replace("= 160", "= 16")
        .replace("[100, 100]", "[500, 500]")
        .replace("layers = 10", "layers = 3")
    )
    text = (
        text.replace('facies = { column = "Facies" }', "").replace('sw = { column = "SW" }', "").replace('"sw"', "0.4")
    )
    study.write_text(f'{text}\n[assessment]\nalert_percent = 1.5\nkeep_runs = 5\nwebhook = "{webhook.url}"\n')
    outcomes = {}
    for night in range(30):
        day = write_production(work / "production.csv", night)
        webhook.answers[:] = [503] * 30 * (night in WEBHOOK_DOWN)
        if night == NEW_WELL:
            write_well("SYN-8", well_log(SyntheticField(), (2900, 2700, 0, 0)), work / "wells/SYN-8.rmswell", FRAME)
        if night == NEW_SURFACE:
            nodes = np.stack(np.meshgrid(*(np.arange(0, size + 1, 50.0) for size in SIZE)), axis=-1)
            depths = SyntheticField().interpreted(nodes)[0] - 15 * np.sin(nodes[..., 0] / 700) ** 2
            write_irap(work / "surfaces/TopUpper.gri", depths, FRAME.anchor, (50, 50), FRAME.rotation)
        if night == BAD_FILE:
            (work / "production.csv").write_text("date,oil (m3)\n2023-01-01,much\n")
            with pytest.raises(gd.InputError):
                assessor(tmp_path).assess(study)
        elif night == KILLED:
            kill_in_its_run(study, history)
        elif night == FULL_DISK:
            full = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))}
            geodask("assess", study, "--history", history, expect=1, **full)
        else:
            outcomes[night] = assessor(tmp_path).assess(study)
            assert outcomes[night]["forecast"]["effective_date"] == str(day)

    assert statuses(tmp_path) == ["changed" if night in outcomes else "failed" for night in range(30)]
    raised = [entry.get("alerts", "failed") for entry in History(history).entries() if entry.get("alerts") != []]
    assert ["failed" if alert["status"] == "failed" else alert["alerts"] for alert in webhook.taken] == raised
    assert any(re.search("structure.*: surfaces/TopUpper.gri changed", alert["text"]) for alert in webhook.taken)
    for night, outcome in list(outcomes.items())[1:]:
        assert_adds_up(outcome["comparison"])
        others = {NEW_WELL: {"wells"}, NEW_SURFACE: {"structure"}}.get(night, set())
        assert {name for name, step in steps_of(outcome).items() if step["remaining"]} == {"production", *others}
    assert len(list(history.glob("*.zarr"))) == 5
    work.rename(tmp_path / "gone")
    assert "The totals agree" in geodask("reproduce", outcomes[0]["store"]).stdout
