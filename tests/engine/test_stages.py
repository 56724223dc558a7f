"""The engine runs whatever is in the list of stages."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import assert_same_results, small_study

import geodask as gd
from geodask.engine.context import Context
from geodask.engine.runner import Runner
from geodask.engine.scheduling import Threads
from geodask.engine.stage import Stage, in_order_of_need
from geodask.pipeline import prepare_study
from geodask.stages import STAGES

WITH_DICE = """
from geodask.cli.main import main
from geodask.engine.stage import Stage
from geodask.stages import STAGES

STAGES.append(Stage("toy_stages.dice"))
main()
"""


def with_dice(*arguments, expect=0, **environment):
    environment = os.environ | environment | {"PYTHONPATH": str(Path(__file__).parent)}
    command = [sys.executable, "-c", WITH_DICE, *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=environment
    ) as process:
        process.printed, process.said = process.communicate(timeout=300)
    assert (process.returncode, "Traceback" in process.said) == (expect, False), process.said
    return process


def dice_study(folder, **dice):
    return small_study(folder, realizations=64, data=None, variables=None, reserves=None, dice=dice)


def test_a_stage_from_outside_runs_resumes_and_prints(tmp_path):
    study, store = dice_study(tmp_path, sides=4), tmp_path / "run.zarr"
    assert (
        "fell off"
        in with_dice("run", study, "--out", store, expect=1, DICE_FALL_OFF_AFTER="3", DASK_NUM_WORKERS="1").said
    )
    done = {path: path.stat().st_mtime_ns for path in store.glob("ledger/sums/c/*/*/0")}
    assert len(done) == 3
    resumed = with_dice("run", study, "--out", store)
    assert {path: path.stat().st_mtime_ns for path in done} == done
    assert "Warning: dice: the dice are loaded." in resumed.said
    assert "The dice have 4 sides." in resumed.printed
    assert "pips_mean" in with_dice("show", store).printed

    on_cluster = with_dice("run", study, "--out", tmp_path / "whole.zarr", "--workers", 1)
    result = gd.open(tmp_path / "whole.zarr")
    assert_same_results(gd.open(store), result)
    assert float(result["totals/pips_mean"].mean()) == pytest.approx(2.5, abs=4 * np.sqrt(1.25 / (64 * 480)))
    assert (
        json.loads(with_dice("show", tmp_path / "whole.zarr", "--json").printed)["dice"]["carved_by"] != on_cluster.pid
    )


@pytest.mark.parametrize(
    ("dice", "words"),
    [({"side": 4}, "dice.side: there is no such key. Did you mean 'sides'?"), ({"sides": 1}, "dice: a die")],
)
def test_its_keys_and_its_tasks_refuse_bad_input(tmp_path, dice, words):
    assert words in with_dice("run", dice_study(tmp_path, **dice), "--out", tmp_path / "run.zarr", expect=2).said


def test_every_stage_comes_after_those_that_it_needs():
    names = [stage.name for stage in in_order_of_need(STAGES)]
    assert sorted(names) == sorted(stage.name for stage in STAGES)
    assert all(names.index(need) < names.index(stage.name) for stage in STAGES for need in stage.needs)
    with pytest.raises(LookupError, match="needs grid"):
        in_order_of_need([Stage("geodask.stages.surfaces")])


def test_a_stage_sees_only_what_it_names():
    seen = Context(None, None, {"grid": 1, "samples": 2}).seen_by(Stage("geodask.stages.surfaces"))
    assert seen["grid"] == 1
    with pytest.raises(LookupError, match="NEEDS"):
        seen["samples"]


def test_heavy_preparation_is_tasks(tmp_path):
    keys = {"variogram": "auto", "histogram_uncertainty": "cfd"}
    runner = Runner(Threads(2))
    prepare_study(small_study(tmp_path, variables={"thickness": keys}, surfaces={"porosity": {}}), runner)
    assert {"Fitting variograms", "Mapping the CFD penalty", "Fitting surfaces"} <= set(runner.seconds)
