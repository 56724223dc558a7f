import numpy as np
import pytest
from support import geodask, write_csv

import geodask as gd
from geodask.model.units import in_million_barrels
from tests.provinces.studies import small_province

HOSTILE = "<img src=x onerror=alert(1)>$$x$$"


def test_the_page_shows_the_store_and_follows_its_controls(runs, visit, tmp_path):
    write_csv(tmp_path / "wells.csv", x=[2.0, 2.3], y=[58.0, 58.1], success=[1, 0])
    fields = {"name": [HOSTILE, "Birch", "", "Damson"], "x": [2.0, 2.2, 2.6, 2.9], "y": [58.0, 58.3, 58.1, 58.4]}
    study = small_province(tmp_path, fields, coordinates="degrees", outline=None, wells={"path": "wells.csv"})
    gd.run(study, runs / "basin.zarr")
    tab, result = visit("basin", unit="MMSTB"), gd.open(runs / "basin.zarr")
    assert tab.drawn() == 6
    assert tab.titles() == ["Province"]
    left = result["totals"]["yet_to_find"].values
    assert tab.cards()["P90"] == pytest.approx(in_million_barrels(np.quantile(left, 0.1)))
    np.testing.assert_allclose(np.array(tab.image()[0], dtype=float), 100 * result["province/map"]["chance"])
    tab.shows(HOSTILE)
    tab.shows("line 4")
    tab.choose("layer", "Threshold ε")
    np.testing.assert_allclose(np.array(tab.image()[0], dtype=float), result["province/map"]["threshold"])
    tab.choose("unit", "m³")
    assert tab.cards()["mean"] == pytest.approx(left.mean())
    assert float(tab.download("Download CSV")[2][-1]) == pytest.approx(left.mean() + 165e6)
    tab.lacks("MMSTB/km")
    _, unit, _, sigma = next(row for row in tab.download("Download CSV", 2) if row[0] == "sigma")
    assert (unit, float(sigma)) == (
        "m³/km²",
        pytest.approx(result.attrs["findings"]["province"]["parameters"]["sigma"]),
    )


def test_the_report_of_a_province_with_no_discovery_and_no_oil(tab, tmp_path):
    given = {"sigma": 2, "sigma_s": 0.5, "threshold": {"mean": 8, "range": None}, "discoveries": None}
    gd.run(small_province(tmp_path, top={"realizations": 2}, **given), tmp_path / "bare.zarr")
    geodask("report", tmp_path / "bare.zarr", "-o", tmp_path / "bare.html")
    tab.page.goto((tmp_path / "bare.html").as_uri())
    assert tab.read_through() == 6
    assert set(tab.cards().values()) == {0}


def test_drawn_parameters_are_shown(runs, visit, tmp_path):
    gd.run(small_province(tmp_path), runs / "drawn-basin.zarr")
    tab = visit("drawn-basin")
    assert tab.drawn() == 6
    tab.shows("mean ε at the discoveries")
    tab.shows("takes the parameters that are not drawn as known")
