"""Older stores serve every reader. That of 0.1.0 is real; that of 0.2.0 is today's, less what it lacked."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from geodask.dashboards import Run, figures
from reserves import shapes
from support import geodask

import geodask as gd
from geodask.store.upgrade import upgrade

FIRST = Path(__file__).parent / "format_1/run.zarr"


def written(store):
    return json.loads((store / "zarr.json").read_text(encoding="utf-8"))["attributes"]


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    folder = tmp_path_factory.mktemp("field")
    gd.run(shapes.study(folder, as_field=True, reserves={"contact": 2050}), folder / "run.zarr")
    return folder / "run.zarr"


def test_a_store_of_today_needs_nothing(field):
    assert json.dumps(upgrade(written(field))) == json.dumps(written(field))


def test_it_only_adds_and_leaves_the_study_as_it_was_written():
    stored, read = written(FIRST), gd.open(FIRST).attrs
    assert all(read[key] == value for key, value in stored.items() if key not in ("findings", "versions"))
    assert read["findings"].items() >= stored["findings"].items()
    assert read["findings"]["drivers"] == stored["findings"]["sensitivity"]
    assert upgrade(read) == read


def test_the_first_release_s_store_is_shown_drawn_exported_and_compared(tmp_path):
    cause, effect = next(iter(written(FIRST)["findings"]["sensitivity"]["in_place"].items()))
    assert f"{effect['share']:.0%}" in geodask("show", FIRST).stdout.partition("share of the variance")[2]
    assert cause.replace("_", " ") in figures.tornado(Run(FIRST)).opts.get().kwargs["yticks"][0][1]
    geodask("report", FIRST, "-o", tmp_path / "report.html")
    assert "Shares of the variance." in (tmp_path / "report.html").read_text(encoding="utf-8")
    for ending in ("csv", "grdecl"):
        geodask("export", FIRST, "--realization", "P50", "-o", tmp_path / f"case.{ending}")
    table, case = pd.read_csv(tmp_path / "case.csv"), written(FIRST)["findings"]["cases"]["in_place"]["P50"]
    np.testing.assert_allclose(table.iloc[:, -1], gd.open(FIRST)["realizations/thickness"][case].values.ravel())
    assert "SPECGRID\n4 3 1 " in (tmp_path / "case.grdecl").read_text()
    copy = shutil.copytree(FIRST, tmp_path / "copy.zarr")
    assert json.loads(geodask("compare", FIRST, copy, "--json").stdout)["totals"]["in_place"]["P50"]["change"] == 0


def test_a_field_of_the_second_release_is_shown_and_exported(field, tmp_path):
    store = shutil.copytree(field, tmp_path / "old.zarr")
    root = json.loads((store / "zarr.json").read_text(encoding="utf-8"))
    del root["attributes"]["implied"], root["attributes"]["findings"]["caveats"]
    root["attributes"]["study"]["reserves"]["levels"] = "depth"
    for horizon in root["attributes"]["findings"]["horizons"].values():
        del horizon["assumed"]
    (store / "zarr.json").write_text(json.dumps(root), encoding="utf-8")
    shown = json.loads(geodask("show", store, "--json").stdout)
    assert shown["caveats"] == [] and not any(horizon["assumed"] for horizon in shown["horizons"].values())
    for each, name in ((store, "old"), (field, "new")):
        geodask("export", each, "--format", "eclipse", "--realization", "P50", "-o", tmp_path / name)
    assert (tmp_path / "old/GRID.inc").read_text() == (tmp_path / "new/GRID.inc").read_text()
