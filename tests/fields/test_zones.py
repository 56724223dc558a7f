import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import xtgeo
from geodask.configs.field_files import write_field
from geodask.configs.synthetic_field import HORIZONS, ZONES, SyntheticField
from support import assert_same_results, geodask, write_csv, write_toml

import geodask as gd
from geodask.model.frame import Frame
from tests.fields.flat import X, flat_study, logs, run, surface, top

pytestmark = pytest.mark.slow

VARIABLES = {"facies": {}, "phi": {"within": "facies"}}
MODEL = {"nugget": 0.05, "structures": [{"model": "spherical", "sill": 0.95, "range": [600, 150, 5], "angles": [70]}]}


@pytest.fixture(scope="module")
def zoned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zoned")
    changes = {"variables": VARIABLES, "horizons": {"Top": {"std": 5}, "Base": {"std": 3}}, "grid": {"tile": [12, 16]}}
    return folder, run(folder, shifts=(2, -1, 3), reserves={"porosity": "phi", "contact": 1040}, **changes)


def test_each_zone_has_its_own_facies_and_histogram_and_the_wells_are_honoured(zoned):
    fields, data = zoned[1]["realizations"].to_dataset().load(), zoned[1]["data/phi"].to_dataset()
    assert zoned[1]["maps/facies"].attrs["category_names"] == ["lime", "sand", "shale"]
    assert [np.unique(fields["facies"][:, layers]).tolist() for layers in (slice(0, 5), slice(5, 9))] == [[1, 2], [0]]
    assert float(fields["phi"][:, 5:].mean()) == pytest.approx(0.12, abs=0.005)
    np.testing.assert_allclose(
        fields["phi"].sel(x=data["x"], y=data["y"], z=data["z"]), [data["value"]] * 16, rtol=1e-6
    )


def test_the_volume_is_that_of_the_stored_horizons_and_porosity(zoned):
    result = zoned[1]
    upper, middle, lower = (result["horizons"][name].values[:, None].astype(float) for name in ("Top", "Mid", "Base"))
    faces = np.hstack([np.linspace(upper, middle, 5, False, axis=1), np.linspace(middle, lower, 5, axis=1)])[:, :, 0]
    pores = 2500 * np.diff(np.minimum(faces, 1040), axis=1) * result["realizations/phi"].values
    np.testing.assert_allclose(result["totals/in_place"], pores.sum(axis=(1, 2, 3)), rtol=1e-4)
    np.testing.assert_allclose(result["reserves/in_place_by_zone"][:, 0], pores[:, :5].sum(axis=(1, 2, 3)), rtol=1e-4)


def test_workers_and_an_extended_store_give_the_same_bits_and_the_result_fits_a_screen(zoned, tmp_path):
    study = zoned[0] / "study.toml"
    (fewer := zoned[0] / "fewer.toml").write_text(
        'name = "study"\n' + study.read_text().replace("realizations = 16", "realizations = 5")
    )
    gd.run(fewer, tmp_path / "run.zarr")
    fewer.write_text('name = "study"\n' + study.read_text())
    printed = geodask("run", fewer, "--out", tmp_path / "run.zarr", "--workers", 2).stdout
    assert_same_results(gd.open(tmp_path / "run.zarr"), zoned[1])
    assert len(printed.splitlines()) < 36 and "data honoured" not in printed
    assert "data honoured" in geodask("show", tmp_path / "run.zarr", "--all").stdout


@pytest.mark.parametrize("step", [0.15, 0.5, 5.0])
def test_blocking_keeps_each_well_s_pore_thickness_and_its_oil(tmp_path, step):
    table = pd.DataFrame(logs(step=step)).assign(sw=lambda t: (0.9 - 2.5 * t["phi"]).round(4))
    table.to_csv(tmp_path / "logs.csv", index=False)
    keys = {"variogram": MODEL, "histogram_uncertainty": "none"}
    result = run(tmp_path, variables={"phi": keys, "sw": keys}, reserves={"porosity": "phi", "water_saturation": "sw"})
    cells = result["data/phi"].to_dataset().to_dataframe().assign(sw=result["data/sw/value"].values)
    inside = table[table["zone"].isin([1, 2])]
    for blocked, logged in ((1, 1), (1 - cells["sw"], 1 - inside["sw"])):
        found = (cells["value"] * cells["height"] * blocked).groupby(cells["well"]).sum()
        np.testing.assert_allclose(found, (inside["phi"] * step * logged).groupby(inside["well"]).sum(), rtol=0.004)


def test_the_water_leg_stays_out_of_the_oil(tmp_path):
    table = pd.DataFrame(logs()).assign(sw=lambda t: np.where(t["tvdss"] > 1036, 1, 0.2 + t["phi"] / 10))
    table.to_csv(tmp_path / "logs.csv", index=False)
    result = run(
        tmp_path, variables={"sw": {"method": "spectral"}}, reserves={"water_saturation": "sw", "contact": 1036}
    )
    np.testing.assert_allclose(result["totals/sw_mean"], 0.215, atol=0.01)


def test_a_zone_takes_its_own_keys_and_a_horizontal_well_its_own_layers(tmp_path):
    x = np.arange(300, 700, 2.0)
    below = 5 - 7 * np.cos((x - 300) / 400 * 2 * np.pi) ** 3 * (np.abs(x - 500) > 100)  # in and out through the top
    flat = {
        "well": "H",
        "x": x,
        "y": 410,
        "tvdss": top(x) + below,
        "zone": 1 * (below > 0),
        "facies": "sand",
        "phi": 0.3,
    }
    pd.concat([pd.DataFrame(logs()).assign(phi=lambda t: t["phi"].where(t["zone"] < 2)), pd.DataFrame(flat)]).to_csv(
        tmp_path / "logs.csv", index=False
    )
    lime = {"histogram_uncertainty": "none", "transform": "none", "mean": 0.1, "variogram": {"nugget": 1e-8}}
    result = run(tmp_path, variables={"phi": {"zones": {"Lime": lime}}}, horizons={"Top": {"std": 3}})
    cells = result["data/phi"].to_dataset().to_dataframe().query("well == 'H' and 400 < x < 600")
    assert (cells["z"].tolist(), cells["x"].tolist()) == ([3] * 4, [425, 475, 525, 575])
    assert result["picks/horizon"].values[result["picks/well"].values == "H"].tolist() == ["Top", "Top"]
    np.testing.assert_allclose(result["realizations/phi"][:, 5:], 0.1, atol=1e-3)


def turned_field(folder, rotation):
    write_field(SyntheticField(), folder, frame=Frame(rotation, (520_000.0, 6_710_000.0)))
    model = MODEL | {"structures": [MODEL["structures"][0] | {"range": [2500, 500, 5], "angles": [70 - rotation]}]}
    study = {
        "realizations": 16,
        "wells": {"path": "wells", "zone_log": "Zone"},
        "grid": {"spacing": [200, 200], "mask": "licence.pol"},
        "horizons": {name: {"path": f"surfaces/{name}.gri", "std": 4} for name in HORIZONS},
        "zones": {zone: {"top": HORIZONS[n], "base": HORIZONS[n + 1], "layers": 3} for n, zone in enumerate(ZONES)},
        "variables": {"PHIE": {"variogram": model}},
        "reserves": {"porosity": "PHIE", "contact": 2065},
    }
    return gd.run(write_toml(folder / "study.toml", study), folder / "run.zarr")


@pytest.fixture(scope="module")
def turned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("turned")
    return folder / "run.zarr", turned_field(folder, 30)


def test_a_field_that_is_turned_files_and_all_has_the_same_volumes(turned, tmp_path):
    np.testing.assert_allclose(turned[1]["totals/in_place"], turned_field(tmp_path, 0)["totals/in_place"], rtol=1e-3)
    assert turned[1]["variograms/PHIE in Upper"].attrs["model"]["structures"][0]["angles"] == pytest.approx([40])


def test_exports_of_a_rotated_field_lie_where_it_does(turned, tmp_path):
    store, result = turned
    top_map = result["maps/TopUpper/mean"].load()
    x, y, depth = (float(each[9, 14]) for each in (top_map["easting"], top_map["northing"], top_map))
    assert [x, y] == pytest.approx(
        [520_000 + 2900 * np.cos(np.pi / 6) - 950, 6_710_000 + 1450 + 1900 * np.cos(np.pi / 6)]
    )
    for ending in ("gri", "irap", "zmap", "tif", "csv"):
        geodask("export", store, "--variable", "TopUpper", "--map", "mean", "-o", tmp_path / f"top.{ending}")
    # ZMAP cannot be rotated, so its nodes lie between the map's own.
    between = float(np.abs(top_map[8:11, 13:16] - depth).max()) / 2
    readers = ("gri", "irap_binary", 0.02), ("irap", "irap_ascii", 0.02), ("zmap", "zmap_ascii", between)
    for ending, kind, within in readers:
        read = xtgeo.surface_from_file(tmp_path / f"top.{ending}", fformat=kind)
        assert read.get_value_from_xy((x, y)) == pytest.approx(depth, abs=within)
    with rasterio.open(tmp_path / "top.tif") as file:
        assert next(file.sample([(x, y)]))[0] == pytest.approx(depth)
    rows = pd.read_csv(tmp_path / "top.csv")
    assert rows.iloc[np.hypot(rows["x"] - x, rows["y"] - y).argmin()].tolist() == pytest.approx([x, y, depth], abs=1e-2)
    geodask("export", store, "--realization", 3, "-o", tmp_path / "grid.grdecl")
    grid = xtgeo.grid_from_file(tmp_path / "grid.grdecl", fformat="grdecl")
    rock = 200**2 * float((result["horizons/BaseLower"] - result["horizons/TopUpper"])[3].sum())
    assert grid.get_bulk_volume().values.sum() == pytest.approx(rock, rel=0.003)
    assert [each.values[14, 9, 0] for each in grid.get_xyz()][:2] == pytest.approx([x, y], abs=0.1)


def test_a_rotated_grid_in_plan_keeps_geographic_azimuths_and_places(tmp_path):
    write_csv(tmp_path / "wells.csv", x=[900.0], y=[2300.0], v=[5.0])
    model = {"structures": [{"model": "spherical", "sill": 1, "range": [900, 100]}]}
    study = {
        "data": {"path": "wells.csv"},
        "grid": {"shape": [40, 40], "origin": [1000, 2000], "spacing": [10, 10], "rotation": 60},
        "variables": {"v": {"method": "kriging", "kriging": {"type": "simple", "mean": 0}, "variogram": model}},
    }
    estimate = gd.run(write_toml(tmp_path / "study.toml", study), tmp_path / "run.zarr")["maps/v/estimate"]
    lags = np.stack([estimate["easting"] - 900, estimate["northing"] - 2300], axis=-1)
    np.testing.assert_allclose(estimate, 5 * gd.Variogram(0, [gd.Spherical(1, (900, 100))]).covariance(lags), atol=1e-4)


def test_compare_names_the_wells_and_horizons_that_changed(tmp_path):
    run(tmp_path, "old.zarr", horizons={"Top": {"std": 3}})
    table = pd.DataFrame(logs(shifts=(2, 0, 0)))
    table[table["well"] != "C 3"].to_csv(tmp_path / "logs.csv", index=False)
    surface(tmp_path, "base", top(X) + 31)
    gd.run(flat_study(tmp_path, horizons={"Top": {"std": 3}}), tmp_path / "new.zarr")
    stores = tmp_path / "old.zarr", tmp_path / "new.zarr"
    found = json.loads(geodask("compare", *stores, "--json").stdout)
    assert found["field_wells"] == {"C 3": ["removed"], "A-1": ["logs", "path", "picks"]}
    assert found["horizons"] == {"Top": ["picks"], "Mid": ["picks"], "Base": ["surface", "picks"]}
    assert "well C 3 was removed" in geodask("compare", *stores).stdout
