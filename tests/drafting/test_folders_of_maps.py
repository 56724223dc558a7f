"""First studies of folders with no wells."""

import tomllib

import numpy as np
import pytest
import xtgeo

import geodask as gd
from geodask.drafting.sources import draft_study

X, Y = (each.ravel() for each in np.meshgrid(500_000 + 100.0 * np.arange(5), 6_000_000 + 100.0 * np.arange(5)))


def points(path, level, kept=slice(None)):
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, np.c_[X, Y, level + (X - 500_000) / 70][kept])


def drafted(folder):
    return tomllib.loads(draft_study(folder, folder).text)


def test_points_are_horizons_unless_they_are_times(tmp_path):
    for name, level in {"Top.poi": 2000, "Base.dat": 2040, "time/Middle.poi": 1900}.items():
        points(tmp_path / name, level)
    assert list(drafted(tmp_path)["horizons"]) == ["Top", "Base"]
    assert "Middle.poi, which seem to hold seismic times" in draft_study(tmp_path, tmp_path).text
    with pytest.raises(gd.InputError, match="seismic times"):
        drafted(tmp_path / "time")


@pytest.mark.parametrize(("top", "base", "holds"), [(-50, -10, "depth"), (300, 260, "elevation"), (-300, -340, None)])
def test_a_reservoir_above_sea_level_keeps_its_order(tmp_path, top, base, holds):
    points(tmp_path / "top.xyz", top)
    points(tmp_path / "base.xyz", base)
    horizons = drafted(tmp_path)["horizons"]
    assert [(name, keys.get("holds")) for name, keys in horizons.items()] == [("top", holds), ("base", holds)]


def test_one_map_with_a_gap_runs_as_it_is(tmp_path):
    points(tmp_path / "top.xyz", -2000, slice(1, None))
    text = draft_study(tmp_path, tmp_path).text
    (tmp_path / "study.toml").write_text(text.replace("realizations = 160", "realizations = 16"))
    bulk = gd.run(tmp_path / "study.toml", tmp_path / "a.zarr")["totals"]["bulk"]
    assert float(bulk[0]) == pytest.approx(10 * (400**2 - 50**2), rel=0.01)


def test_a_folder_of_roff_files_gives_the_grid_and_its_properties(tmp_path):
    (grid := xtgeo.create_box_grid((3, 2, 2))).to_file(tmp_path / "grid.roff")
    xtgeo.GridProperty(grid, name="PHIT", values=20.0).to_file(tmp_path / "a.roff", name="PHIT")
    study = drafted(tmp_path)
    assert study["grid"]["path"] == "grid.roff"
    assert study["reserves"]["porosity"] == {"path": "a.roff", "column": "PHIT", "unit": "%"}
    (tmp_path / "grid.roff").unlink()
    with pytest.raises(gd.InputError, match="no geometry"):
        drafted(tmp_path)
