"""First studies of folders with no wells."""

import tomllib

import numpy as np
import pytest
import xtgeo

import geodask as gd
from geodask.drafting.sources import draft_study
from geodask.pipeline import prepare_study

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


def bulk_of(folder, text):
    (folder / "study.toml").write_text(text.replace("realizations = 160", "realizations = 16"))
    return gd.run(folder / "study.toml", folder / "a.zarr")["totals"]["bulk"].values


def test_a_lone_map_of_times_asks_for_its_velocity(tmp_path):
    points(tmp_path / "top_twt.xyz", 1.9)
    text = draft_study(tmp_path, tmp_path).text
    assert tomllib.loads(text)["horizons"]["top"] == {"time": "top_twt.xyz", "unit": "s"}
    with pytest.raises(gd.InputError, match=r"horizons\.top\.velocity"):
        bulk_of(tmp_path, text)


@pytest.mark.parametrize("has_fault", [False, True])
def test_a_lone_map_with_a_closure_is_a_prospect(tmp_path, has_fault):
    if has_fault:
        np.savetxt(tmp_path / "fault.txt", [[500_030, 6_000_000 + y, 0] for y in (0, 400)])
    np.savetxt(tmp_path / "top.xyz", np.c_[X, Y, 2000 + 0.1 * np.maximum(abs(X - X.mean()), abs(Y - Y.mean()))])
    bulk = bulk_of(tmp_path, draft_study(tmp_path, tmp_path).text)
    assert (tmp_path / "a.zarr/faults").exists() == has_fault
    assert 0.5 * 200**2 * 10 / 3 < bulk.min() < 0.5 * bulk.max() < 0.5 * 400**2 * 10


def test_faults_are_found_by_format_shape_or_name_and_each_is_taken_once(tmp_path):
    def stick(x, y):
        return [(500_000 + x + depth / 50, 6_000_000 + y, depth) for depth in (1900, 2100)]

    points(tmp_path / "top.xyz", 2000)
    rows = [
        (name, point, y)
        for name, x in (("A", 50), ("2/b", 150), ("far", 900))
        for y in (0, 400)
        for point in stick(x, y)
    ]
    (tmp_path / "picked.txt").write_text("".join("INLINE- 1 1 {} {} {} {} {}\n".format(*p, n, y) for n, p, y in rows))
    np.savetxt(tmp_path / "c.pol", [*stick(250, 0), [999] * 3, *stick(250, 400)])
    ends = [[500_000 + x, 6_000_000 + y, 0] for x in (90, 350) for y in (0, 400)]
    np.savetxt(tmp_path / "z_faults.txt", [*ends[:2], [999] * 3, *ends[2:]])
    draft = draft_study(tmp_path, tmp_path)
    assert tomllib.loads(draft.text)["faults"] == {
        "c": {"path": "c.pol"},
        "A": {"path": "picked.txt"},
        "F2b": {"path": "picked.txt", "where": {"fault": "2/b"}},
        "z_faults_2": {"path": "z_faults.txt", "where": {"part": 2}},
    }
    assert "far in picked.txt" in draft.lost[0]
    (tmp_path / "study.toml").write_text(draft.text)
    assert prepare_study(tmp_path / "study.toml").framework.faulting.usual_blocks.max() == 4


@pytest.mark.parametrize(("top", "base", "holds"), [(-50, -10, "depth"), (300, 260, "elevation"), (-300, -340, None)])
def test_a_reservoir_above_sea_level_keeps_its_order(tmp_path, top, base, holds):
    points(tmp_path / "top.xyz", top)
    points(tmp_path / "base.xyz", base)
    horizons = drafted(tmp_path)["horizons"]
    assert [(name, keys.get("holds")) for name, keys in horizons.items()] == [("top", holds), ("base", holds)]


def test_one_map_with_a_gap_runs_as_it_is(tmp_path):
    points(tmp_path / "top.xyz", -2000, slice(1, None))
    bulk = bulk_of(tmp_path, draft_study(tmp_path, tmp_path).text)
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
