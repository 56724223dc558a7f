import numpy as np
import pytest
import xarray as xr
from support import SPHERICAL, small_study, wells, write_csv

import geodask as gd
from geodask.reserves.effects import INTERACTIONS, effects

pytestmark = pytest.mark.slow

WEST, EAST = [[0, 0], [100, 0], [100, 200], [0, 200]], [[100, 0], [240, 0], [240, 200], [100, 200]]
CONTACT = {"distribution": "uniform", "min": 2008, "max": 2020}


def test_a_tilted_reservoir_with_contact_cutoff_regions_and_zones(tmp_path):
    top = 2000 + np.tile(np.arange(24), (20, 1)) * 0.9
    write_csv(tmp_path / "top.csv", top=top.ravel())
    zones = {"upper": {"base": 2010}, "lower": {"top": 2010}}
    reserves = {"top": {"path": "top.csv"}, "levels": "depth", "contact": CONTACT, "porosity_cutoff": 0.15}
    reserves |= {"regions": {"west": WEST, "<east>": EAST}, "zones": zones}
    result = gd.run(small_study(tmp_path, reserves=reserves, grid={"tile": [16, 8]}), tmp_path / "run.zarr")
    fields, booked = result["realizations"].to_dataset().astype(float).load(), result["reserves"]

    def pay(shallowest, deepest):
        bottom = np.minimum(np.minimum(fields["thickness"] + top, booked["contact"]), deepest)
        return (bottom - np.maximum(top, shallowest)).clip(0) * (fields["porosity"] >= 15)

    def volume(net):
        return (net * fields["porosity"] / 100 * 0.75 * 100 / 1.2).sum(["x", "y"])

    whole = pay(0, np.inf)
    np.testing.assert_allclose(result["totals/in_place"], volume(whole), rtol=1e-6)
    np.testing.assert_allclose(
        booked["in_place_by_region"].sel(region="<east>"), volume(whole.where(whole.x > 100)), rtol=1e-6
    )
    np.testing.assert_allclose(booked["in_place_by_zone"].sel(zone="upper"), volume(pay(0, 2010)), rtol=1e-6)
    for parts, total in (("in_place_by_zone", "in_place"), ("recoverable_by_region", "recoverable")):
        np.testing.assert_allclose(booked[parts].values.sum(axis=1), result["totals"][total], rtol=1e-6)
    np.testing.assert_allclose(result["maps/net_pay/mean"], whole.mean("realization"), atol=1e-5)
    assert float(result["maps/oil_column/mean"].sum()) * 100 / 1.2 == pytest.approx(
        float(volume(whole).mean()), rel=1e-5
    )
    findings, totals = result.attrs["findings"], result["totals/in_place"].values
    assert next(iter(findings["drivers"]["in_place"])) == "contacts"
    assert findings["cases"]["in_place"]["P90"] == np.abs(totals - np.quantile(totals, 0.1)).argmin()


@pytest.mark.parametrize("tile", [None, [16, 8, 4]])
def test_simulated_surfaces_cut_the_cells_of_a_3d_grid(tmp_path, tile):
    data = wells()
    write_csv(
        tmp_path / "tops.csv", x=data["x"], y=data["y"], top=np.linspace(12, 19, 25), thickness=data["thickness"] / 2
    )
    write_csv(tmp_path / "wells.csv", **data, z=np.arange(25) % 10 * 2 + 1, sw=1 - data["porosity"] / 30)
    surface = {"data": {"path": "tops.csv"}, "variogram": SPHERICAL}
    study = small_study(
        tmp_path,
        data={"z": "z"},
        grid={"shape": [24, 20, 10], "origin": [5, 5, 1], "spacing": [10, 10, 2], "tile": tile, "mask": WEST},
        variables={"top": surface, "thickness": surface, "sw": {"variogram": SPHERICAL}},
        reserves={"top": "top", "contact": 9.5, "water_saturation": "sw", "water_saturation_cutoff": 0.5},
    )
    result = gd.run(study, tmp_path / "run.zarr")
    fields = result["realizations"].to_dataset().astype(float).load()
    assert fields["top"].dims == ("realization", "y", "x")
    floor = np.maximum(np.maximum(fields["top"] - fields["thickness"], 9.5), fields.z - 1)
    oil = (np.minimum(fields["top"], fields.z + 1) - floor).clip(0) * fields["porosity"] / 100 * (1 - fields["sw"])
    np.testing.assert_allclose(
        result["totals/in_place"], oil.where(fields["sw"] <= 0.5 + 1e-6).sum(["x", "y", "z"]) * 100 / 1.2, rtol=1e-5
    )
    np.testing.assert_allclose(result["totals/top_mean"], fields["top"].mean(["x", "y"]))
    xr.testing.assert_allclose(result["maps/top/mean"], fields["top"].mean("realization"), rtol=1e-6)


def test_shares_of_the_variance_are_those_of_a_known_sum():
    a, b, c, noise = np.random.default_rng(0).normal(size=(4, 4000))
    found = effects(100 + 3 * a - 2 * b + c**2 + noise, {"a": a, "b": b, "c": c, "fixed": a * 0}, {})
    assert {name: effect.share for name, effect in found.items()} == pytest.approx(
        {"a": 9 / 16, "b": 4 / 16, "c": 2 / 16, INTERACTIONS: 1 / 16}, abs=0.025
    )
    assert (found["b"].low, found["b"].high) == pytest.approx((101 + 2.563, 101 - 2.563), abs=0.25)


@pytest.mark.parametrize(
    ("reserves", "message"),
    [
        ({"contact": 5}, "Add top or base"),
        ({"top": 1, "base": 0}, "one too many"),
        ({"thickness": None, "top": 2000, "base": 2050, "levels": "elevation"}, 'set levels = "depth"'),
        ({"porosity_cutoff": 12}, "Write 0.12"),
        ({"top": {"path": "wells.csv", "column": "thickness"}}, r"no value for \d+ active cells"),
        ({"top": {"path": "wells.csv"}}, "Say which with column"),
    ],
)
def test_impossible_geometry_is_refused(tmp_path, reserves, message):
    with pytest.raises(gd.InputError, match=message):
        gd.run(small_study(tmp_path, reserves=reserves), tmp_path / "run.zarr")
