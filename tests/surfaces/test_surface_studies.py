import numpy as np
import pytest
from support import small_study, wells, write_csv

import geodask as gd
from geodask.contouring.stored import contour_features
from geodask.contouring.summary import surface_remarks
from geodask.pipeline import prepare_study

ALONE = {"variables": None, "reserves": None}


@pytest.mark.parametrize("grid", [{}, {"grid": None}], ids=["on a grid", "without"])
def test_the_store_holds_what_the_api_gives(tmp_path, grid):
    keys, line = {"two_stage": True, "correlation_distance": 12}, [[20, 20], [100, 150], [200, 100]]
    section = {"column": "thickness", "unit": "m", "levels": [12, 15], "sections": {"A": line}} | keys
    gd.run(small_study(tmp_path, surfaces={"sand": section}, **ALONE, **grid), tmp_path / "run.zarr")
    result, table = gd.open(tmp_path / "run.zarr"), wells()
    group = result["surfaces/sand"].to_dataset()
    surface = gd.fit_surface(np.column_stack([table["x"], table["y"]]), table["thickness"], **keys)
    cells = np.stack(np.meshgrid(group["x"], group["y"]), axis=-1)
    if not grid:
        np.testing.assert_allclose(group["x"], 5 + 10 * np.arange(24))
    np.testing.assert_allclose(group["value"], surface(cells))
    np.testing.assert_allclose(group["std"] ** 2, surface.variance(cells), atol=1e-9)
    np.testing.assert_allclose(group["trend"], surface.trend(cells))
    np.testing.assert_allclose(gd.Surface.load(group.attrs["model"])(cells), group["value"])
    expected = [*surface.contours([12, 15], bounds=group.attrs["bounds"])["features"], surface.section(line)]
    for stored, fresh in zip(contour_features(group, "sand"), expected, strict=True):
        assert stored["geometry"] == fresh["geometry"]
        assert stored["properties"].items() >= (fresh["properties"] | {"surface": "sand", "unit": "m"}).items()
    findings = result.attrs["findings"]["surfaces"]
    assert findings["sand"]["map_mean"] == pytest.approx(float(group["value"].mean()), rel=1e-3)
    assert "12.00, trend" in surface_remarks({"surfaces": findings})[0].rows[0][6]


def test_a_flat_surface_from_a_table_of_its_own(tmp_path):
    write_csv(tmp_path / "tops.csv", e=[1, 5, 9], n=[2, 2, 2], top=[7, 7, ""])
    top = {"data": {"path": "tops.csv", "x": "e", "y": "n"}}
    gd.run(small_study(tmp_path, surfaces={"top": top}, data=None, grid=None, **ALONE), tmp_path / "run.zarr")
    group = gd.open(tmp_path / "run.zarr")["surfaces/top"].to_dataset()
    assert np.all(group["value"] == 7)
    assert [feature["properties"]["name"] for feature in contour_features(group, "top")] == ["SW–NE", "NW–SE"]


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"column": "thicknes"}, r"surfaces\.thickness: column.*'thickness'"),
        ({"sections": {"A": [[1, 1], [1, 1]]}}, r"sections\.A: the line has no length"),
        ({"level": [1]}, "levels"),
        ({"tolerance": 1e-12}, "tolerance: the finest"),
        ({"data": {"path": "wells.csv", "z": "porosity"}}, r"data\.z is given"),
        ({"anisotropy": "axes", "correlation_distance": 9}, "anisotropy: .*Remove one"),
    ],
)
def test_a_bad_table_names_its_key(tmp_path, section, words):
    with pytest.raises(gd.InputError, match=words):
        prepare_study(small_study(tmp_path, surfaces={"thickness": section}, **ALONE))
