"""A run is made again from its history alone."""

import hashlib
import json
import shutil
from dataclasses import replace
from datetime import date
from unittest.mock import patch

import numpy as np
import producing
import pytest
from assessing import ONE_VARIABLE, assessor
from support import assert_same_results, geodask, small_study, wells, write_csv, write_toml

import geodask as gd
from geodask.nightly.launching import Launcher
from geodask.study.file import load_study
from tests.fields.flat import flat_study

pytestmark = pytest.mark.slow

DECK = """SPECGRID
1 1 1 /
COORD
0 0 0 0 0 1 100 0 0 100 0 1 0 100 0 0 100 1 100 100 0 100 100 1 /
INCLUDE
'{}' /
INCLUDE
'../common/poro.inc' /
"""


def with_a_deck(folder):
    for name, text in {"z.inc": "ZCORN\n4*2000 4*2010 /\n", "common/poro.inc": "PORO\n0.2 /\n"}.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    (deck := folder / "deck/a.grdecl").parent.mkdir()
    deck.write_text(DECK.format(folder / "z.inc"))
    keys = {"grid": {"path": "deck\\a.grdecl"}, "reserves": {"porosity": {"path": "deck/a.grdecl", "column": "PORO"}}}
    return write_toml(folder / "study.toml", keys | {"realizations": 2})


def with_paths_elsewhere(folder):
    write_csv(folder / "wells.csv", **wells())
    (folder / "area.csv").write_text("x,y\n0,0\n200,0\n200,150\n0,200\n")
    (folder / "studies").mkdir()
    keys = {"data": {"path": str(folder / "wells.csv")}, "grid": {"mask": "../area.csv"}}
    return small_study(
        folder / "studies",
        scenarios={"a": {"weight": 1}, "b": {"weight": 1, "data": {"path": "~/wells.csv"}}},
        **keys,
        **ONE_VARIABLE,
    )


def with_a_pattern(folder):
    return flat_study(folder, wells={"path": "log*.csv"})


@pytest.mark.parametrize("make", [with_a_deck, with_paths_elsewhere, with_a_pattern])
def test_the_originals_may_go_and_the_history_may_move(tmp_path, make, monkeypatch):
    (work := tmp_path / "work").mkdir()
    monkeypatch.setenv("HOME", str(work))
    study = make(work)
    assert [assessor(tmp_path).assess(study)["changed"] for _ in range(2)] == [True, False]
    shutil.rmtree(work)
    (tmp_path / "history").rename(history := tmp_path / "moved")
    options = ["--json", "--out", tmp_path / "again.zarr", "--inputs", tmp_path / "files"]
    found = json.loads(geodask("reproduce", history / "latest", *options).stdout)
    assert found["agrees"] and found["totals"]["in_place"]["difference"] == 0
    assert_same_results(gd.open(history / "latest"), gd.open(tmp_path / "again.zarr"))
    geodask("check", found["study"])


def test_a_file_is_kept_once_and_damage_is_named(tmp_path):
    for porosity in (0.2, 0.3):
        assessor(tmp_path).assess(small_study(tmp_path, **ONE_VARIABLE | {"reserves": {"porosity": porosity}}))
    kept = list((tmp_path / "history/inputs").glob("*/*"))
    assert len(kept) == 3 and all(hashlib.sha256(file.read_bytes()).hexdigest() == file.name for file in kept)
    [copy] = [file for file in kept if file.read_bytes() == (tmp_path / "wells.csv").read_bytes()]
    copy.write_text(copy.read_text().replace("5", "6"))
    assert "the kept copy of wells.csv" in geodask("reproduce", tmp_path / "history", expect=2).stderr
    assessor(tmp_path).assess(small_study(tmp_path, **ONE_VARIABLE))  # mends it from the original
    geodask("reproduce", tmp_path / "history")
    assert "no run of a history" in geodask("reproduce", tmp_path, expect=2).stderr


def test_a_file_that_changes_while_it_is_read_is_not_published(tmp_path):
    class Overtaken(Launcher):
        def run(self, source, store, *, on_read, **options):
            super().run(source, store, on_read=lambda x: write_csv(tmp_path / "wells.csv", **wells(30)) and on_read(x))

    with pytest.raises(gd.RunError, match="changed while it was read"):
        assessor(tmp_path, Overtaken()).assess(small_study(tmp_path, **ONE_VARIABLE))


def test_flow_runs_of_an_earlier_night_are_reproduced_with_their_own_schedule(tmp_path, simulator):
    study = producing.flow_study(tmp_path)
    study.write_text(study.read_text().replace("realizations = 16", "realizations = 4").partition("[options]")[0])
    assessor(tmp_path).assess(study)
    study.write_text(study.read_text().replace("2020-12-31", "2021-03-31") + '[booking]\nclass = "reserves"\n')
    later = assessor(tmp_path).assess(study)
    assert (later["flow"]["made"], later["forecast"]["driven_until"]) == (0, "2020-12-31")
    geodask("reproduce", later["store"], "--out", tmp_path / "again.zarr")
    assert gd.open(tmp_path / "again.zarr").attrs["findings"]["flow"]["made"] == 4


def test_a_year_that_was_not_over_is_left_out_again_in_a_later_one(tmp_path):
    years = np.arange(2000, 2021)
    write_csv(tmp_path / "production.csv", year=years, **{"oil (m3)": (1e5 * 0.88 ** (years - 2000)).round()})
    source = replace(load_study(producing.study(tmp_path, has_grid=False)), today=date(2020, 6, 1))
    with patch("geodask.nightly.assessing.load_study", lambda _: source):
        assert assessor(tmp_path).assess(source.path)["forecast"]["effective_date"] == "2019-12-31"
    geodask("reproduce", tmp_path / "history")


def test_a_linked_deck_with_a_full_path_is_kept(tmp_path):
    (tmp_path / "far/away").mkdir(parents=True)
    study = with_a_deck(tmp_path / "far/away")
    (tmp_path / "deck").symlink_to(study.parent / "deck")
    assessor(tmp_path).assess(study.rename(tmp_path / "study.toml"))
    shutil.rmtree(tmp_path / "far")
    assert json.loads(geodask("reproduce", tmp_path / "history", "--json").stdout)["agrees"]
