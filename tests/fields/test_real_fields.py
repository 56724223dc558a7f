"""Drogon and Volve, from their files as they come."""

import tomllib

import numpy as np
import pytest
from support import framework_of, geodask, merged, write_toml

import geodask as gd
from geodask.io.tables.reading import load_table

pytestmark = pytest.mark.slow


def first_study(folder, tmp_path):
    printed = geodask("init", folder, "-o", tmp_path / "first.toml").stdout
    assert "Only you can give:" in printed
    return tomllib.loads((tmp_path / "first.toml").read_text())


@pytest.fixture(scope="module")
def drogon(reference, tmp_path_factory):
    return first_study(reference / "drogon", tmp_path_factory.mktemp("drogon"))


def test_init_finds_drogon_s_horizons_zones_and_logs(drogon):
    assert list(drogon["horizons"]) == ["topvolantis", "toptherys", "topvolon", "basevolantis"]
    assert {name: zone["code"] for name, zone in drogon["zones"].items()} == {"Valysar": 1, "Therys": 2, "Volon": 3}
    assert [variable["column"] for variable in drogon["variables"].values()] == ["Facies", "PHIT", "Sw"]


def drogon_s_fluids(reference, path, column=None):
    fluids = gd.read_table(reference / "drogon/fluids.csv")
    compartments = {
        row.compartment: {"code": int(row.code), "contact": row.oil_water_contact} for row in fluids.itertuples()
    }
    compartments["NorthHorst"]["gas_oil_contact"] = 1640
    codes = {"path": str(reference / "drogon" / path)} | ({"column": column} if column else {})
    return {
        "porosity": 1,
        "gas_formation_volume_factor": 0.0043,
        "compartment_map": codes,
        "compartments": compartments,
    }


@pytest.mark.parametrize("on_nodes", [False, True])
def test_drogon_s_rock_volumes_are_xtgeo_s(drogon, reference, tmp_path, on_nodes):
    """xtgeo adds up the maps' nodes. A larger cell counts for each compartment by the nodes in it.

    It knows no faults, whose heaves would hold no rock.
    """
    nodes = {"shape": [175, 275], "origin": [461500, 5926500], "spacing": [40.11494, 40.07299], "rotation": 30}
    study = drogon | {"variables": {}, "grid": nodes if on_nodes else {"spacing": [80, 80]}, "realizations": 1}
    del study["faults"]
    study["horizons"] = {name: keys | {"std": 0} for name, keys in drogon["horizons"].items()}
    study["zones"] = {name: keys | {"layers": 1} for name, keys in drogon["zones"].items()}
    study["reserves"] = drogon_s_fluids(reference, "compartments.gri")
    booked = gd.run(write_toml(tmp_path / "study.toml", study), tmp_path / "run.zarr")["reserves"].isel(realization=0)
    assert booked["bulk_by_zone"].values / 1e6 == pytest.approx([196.3, 78.7, 120.5], rel=0.01)
    assert booked["gas_bulk_by_zone"].values.sum() / 1e6 == pytest.approx(44.9, rel=0.01)
    by_compartment = [8.0, 97.7, 55.8, 15.5, 30.9, 186.2, 1.3]
    assert booked["bulk_by_compartment"].values / 1e6 == pytest.approx(
        by_compartment, rel=0.004, abs=0.06 if on_nodes else 0.25
    )


def test_drogon_s_corner_point_grid_has_xtgeo_s_volumes(reference, tmp_path):
    study = {"realizations": 1, "grid": {"path": str(reference / "drogon/simgrid.roff")}}
    study["reserves"] = drogon_s_fluids(reference, "simgrid.roff", "Region")
    totals = gd.run(write_toml(tmp_path / "study.toml", study), tmp_path / "run.zarr")["totals"]
    assert [totals["bulk"][0] / 1e6, totals["gas_bulk"][0] / 1e6] == pytest.approx([394.9, 45.7], rel=0.001)


def test_drogon_passes_through_its_picks_and_keeps_each_facies_in_its_zones(drogon, tmp_path):
    study = merged(
        drogon,
        {"realizations": 16, "grid": {"spacing": [200, 200]}, "horizons": {n: {"std": 3} for n in drogon["horizons"]}},
    )
    study |= {"variables": {"facies": drogon["variables"]["facies"]}, "reserves": {"porosity": 0.2}}
    del study["faults"]  # the maps are interpolated below, which must not reach across one
    result = gd.run(write_toml(tmp_path / "study.toml", study), tmp_path / "run.zarr")
    picks, horizons = result["picks"].to_dataset().to_dataframe(), result["horizons"].to_dataset().load()
    turn = np.exp(-1j * np.radians(30))
    corner = complex(horizons["easting"][0, 0], horizons["northing"][0, 0])
    for pick in picks[picks["taken_as"].str.endswith("used")].itertuples():
        place = (complex(pick.easting, pick.northing) - corner) * turn
        np.testing.assert_allclose(horizons[pick.horizon].interp(x=place.real, y=place.imag), pick.depth, atol=0.05)
    logged = [{0, 1, 2, 5}, {6, 10, 11, 12}, {0, 1, 6}]
    for layers, codes in zip(result.attrs["findings"]["layers"].values(), logged, strict=True):
        facies = result["realizations/facies"].sel(z=slice(layers["first"], layers["last"])).values
        assert set(np.unique(facies[np.isfinite(facies)])) == codes


def test_volve_runs_from_init_and_its_paths_meet_its_picks(reference, tmp_path):
    study = first_study(reference / "volve", tmp_path)
    assert study["wells"]["datum"] == 54.9 and len(study["wells"]["aliases"]) == 9
    assert [horizon["pick"] for horizon in study["horizons"].values()] == [
        "Hugin Fm. VOLVE Top",
        "Hugin Fm. VOLVE Base",
    ]
    picks = load_table(reference / "volve/Well_picks_Volve_v1.dat").frame
    path = write_toml(tmp_path / "study.toml", merged(study, {"realizations": 16}))
    for well in [well for well in framework_of(path).wells if well.logs]:
        own = picks[(picks["Well name"] == well.called["picks"]) & (picks["MD"] > 2500)]
        misses = well.path.at(own["MD"].to_numpy()) - own[["Easting", "Northing", "TVDSS"]] * [1, 1, -1]
        assert np.nanmax(np.linalg.norm(misses, axis=1)) < 1.1, well.name
    result = gd.run(path, tmp_path / "run.zarr")
    top, base = (result["horizons"][name] for name in study["horizons"])
    assert float((base - top).min()) >= 0
    assert "15/9-F-1" not in result["data/porosity/well"].values  # its reservoir is faulted out
