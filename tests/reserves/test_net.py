"""The wells' oil survives blocking, whatever the layers, the net flags, the cut-offs and the keys."""

import numpy as np
import pandas as pd
import pytest
import xtgeo
from fields import flat
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reserves.logged import AREA, SITES, STEP, THICKNESS, assert_holds, beds, failed, run, write_wells
from reserves.shapes import brooks_corey
from support import geodask, write_toml

import geodask as gd
from geodask.reserves.scatter import NODES, passing_table

pytestmark = pytest.mark.slow

NET_SAND = {"facies": "facies", "net": ["sand"]}
ROCK = {"porosity": "phi", "water_saturation": "sw", "contact": 2033}


def thin_beds(random, depths, x):
    is_sand, noise = beds(random, len(depths)), random.standard_normal((2, len(depths)))
    entry = np.where(is_sand, 0.7, 6) * np.exp(0.5 * noise[1])
    return {
        "facies": np.where(is_sand, "sand", "silt"),
        "ntg": np.where(is_sand, 0.95, 0.1) + 0.01 * noise[1],
        "phi": np.where(is_sand, 0.25, 0.1) + 0.015 * noise[0],
        "sw": brooks_corey(2033 - depths, 0.15, entry, 0.7),
    }


CASES = {
    "facies": ({"facies": {}}, {"net_to_gross": NET_SAND}, lambda t: t["facies"] == "sand"),
    "facies, not within": (
        {"facies": {}, "phi": {"within": False}, "sw": {"within": False}},
        {"net_to_gross": NET_SAND},
        lambda t: t["facies"] == "sand",
    ),
    "a log": ({"ntg": {}}, {"net_to_gross": "ntg"}, lambda t: t["ntg"]),
    "a cut-off": ({}, {"porosity_cutoff": 0.17, "net_to_gross": 0.8}, lambda t: 0.8 * (t["phi"] >= 0.17)),
    "a cut-off of Sw": ({}, {"water_saturation_cutoff": 0.4}, lambda t: t["sw"] <= 0.4),
    "a Gaussian Sw, cut": ({"sw": {"method": "spectral"}}, {"water_saturation_cutoff": 0.4}, lambda t: t["sw"] <= 0.4),
    "all": (
        {"facies": {}, "ntg": {}},
        {"net_to_gross": "ntg", "porosity_cutoff": 0.1, "water_saturation_cutoff": 0.6},
        lambda t: t["ntg"] * (t["phi"] >= 0.1) * (t["sw"] <= 0.6),
    ),
}


@pytest.mark.parametrize(("case", "layers"), [*((case, 8) for case in CASES), ("facies", 2), ("a cut-off", 16)])
def test_each_well_and_the_field_hold_the_oil_of_the_raw_logs(tmp_path, case, layers):
    table, (variables, reserves, net_of) = write_wells(tmp_path, thin_beds), CASES[case]
    result = run(tmp_path, {"phi": {}, "sw": {}} | variables, ROCK | reserves, layers)
    net = net_of(table) * (table["tvdss"] < 2033) * STEP
    columns = (net * table["phi"] * (1 - table["sw"])).groupby(table["well"]).sum()
    found = [float(result["maps/oil_column/mean"].sel(x=x, y=y)) for x, y in SITES]
    assert_allclose(found, columns, rtol=2e-3 if "Gaussian" not in case else 0.03)
    assert_holds(result, "hydrocarbon_pore", AREA * columns.mean(), 0.03)
    assert_holds(result, "net", AREA * net.sum() / len(SITES), 0.04)
    assert not failed(result)
    if case == "facies":
        sand, silt = result["reserves/in_place_by_facies"].values.T
        assert_allclose(sand, result["totals/in_place"])
        assert not silt.any() and "net_to_gross" not in result.attrs["findings"]["taken_as_known"]["value"]


def test_net_is_taken_from_a_table_of_logs_on_a_plain_grid_too(tmp_path):
    table = write_wells(tmp_path, thin_beds)
    table.to_csv(tmp_path / "inside.csv", index=False)
    study = {
        "realizations": 32,
        "data": {"path": "inside.csv", "z": "tvdss"},
        "grid": {"shape": [10, 10, 8], "origin": [50, 50, 2002.5], "spacing": [100, 100, 5]},
        "variables": {"phi": {}, "sw": {}},
        "reserves": ROCK | {"porosity_cutoff": 0.17},
    }
    result = gd.run(write_toml(tmp_path / "study.toml", study), tmp_path / "run.zarr")
    oil = (table["phi"] >= 0.17) * table["phi"] * (1 - table["sw"])
    assert_holds(result, "hydrocarbon_pore", AREA * THICKNESS * oil.mean(), 0.03)
    assert not failed(result)


def test_compartments_that_count_other_rock_as_net_each_get_its_porosity(tmp_path):
    table = write_wells(tmp_path, thin_beds)
    west, east = ([[x, 0], [x + 500, 0], [x + 500, 1000], [x, 1000]] for x in (0, 500))
    halves = {"west": {"polygon": west, "net_to_gross": NET_SAND}, "east": {"polygon": east}}
    result = run(tmp_path, {"facies": {}, "phi": {}}, {"porosity": "phi", "compartments": halves})
    wanted = [((table["facies"] == "sand") * table["phi"]).mean(), table["phi"].mean()]
    assert_allclose(
        result["reserves/pore_by_compartment"].mean("realization") / (AREA * THICKNESS / 2), wanted, rtol=0.06
    )


def test_a_well_without_the_facies_log_keeps_its_pores_and_an_unseen_facies_its_net(tmp_path):
    table = write_wells(tmp_path, thin_beds)
    logs = pd.read_csv(tmp_path / "logs.csv")
    logs.assign(facies=logs["facies"].where(logs["well"] != "W4")).to_csv(tmp_path / "logs.csv", index=False)
    facies = {
        "names": {"0": "sand", "1": "silt", "2": "gravel"},
        "categories": [0, 1, 2],
        "proportions": [0.3, 0.3, 0.4],
    }
    reserves = {"porosity": "phi", "net_to_gross": {"facies": "facies", "net": ["sand", "gravel"]}}
    result = run(tmp_path, {"facies": facies, "phi": {}}, reserves)
    own = table[table["well"] == "W4"]
    found = float(result["maps/oil_column/mean"].sel(x=450, y=550))
    assert found == pytest.approx(STEP * own["phi"][own["facies"] == "sand"].sum(), rel=0.03)
    is_gravel = result["realizations/facies"].values == 2
    assert is_gravel.any() and np.all(result["realizations/net_share"].values[is_gravel] == 1)


def test_wells_without_the_porosity_log_do_not_lower_the_net(tmp_path):
    table = write_wells(tmp_path, thin_beds)
    logs = pd.read_csv(tmp_path / "logs.csv")
    logs.assign(phi=logs["phi"].where(logs["x"] > 200)).to_csv(tmp_path / "logs.csv", index=False)
    reserves = {"porosity": "phi", "net_to_gross": NET_SAND, "porosity_cutoff": 0.24}
    wanted = ((table["facies"] == "sand") & (table["phi"] >= 0.24))[table["x"] > 200].mean()
    assert_holds(run(tmp_path, {"facies": {}, "phi": {}}, reserves, 4), "net", AREA * THICKNESS * wanted, 0.05)


def test_a_zone_of_shale_needs_no_porosity(tmp_path):
    table = pd.DataFrame(flat.logs())
    is_lime = table["zone"] == 2
    table.assign(phi=table["phi"].mask(is_lime)).to_csv(tmp_path / "logs.csv", index=False)
    reserves = {"porosity": "phi", "net_to_gross": NET_SAND}
    pores = flat.run(tmp_path, variables={"facies": {}, "phi": {}}, reserves=reserves)["reserves/pore_by_zone"]
    assert pores.sel(zone="Sand").min() > 0 and not pores.sel(zone="Lime").any()


@pytest.mark.parametrize(
    ("empty", "variables", "where"),
    [("phi", {"facies": {}}, "all of facies silt"), ("sw", {}, "porosity is low"), ("phi", {}, "many separate beds")],
)
def test_logs_that_are_empty_in_the_shale_are_refused_until_the_study_says_why(tmp_path, empty, variables, where):
    table = write_wells(tmp_path, thin_beds)
    logs = pd.read_csv(tmp_path / "logs.csv")
    logs.assign(**{empty: logs[empty].where(logs["facies"] == "sand")}).to_csv(tmp_path / "logs.csv", index=False)
    variables = variables | {"phi": {}, "sw": {}}
    with pytest.raises(gd.InputError, match=rf"variables.{empty}.gaps: .* {where}"):
        run(tmp_path, variables, ROCK, 4)
    result = run(tmp_path, variables | {empty: {"gaps": "not_net"}}, ROCK, 4)
    oil = (table["facies"] == "sand") * table["phi"] * (1 - table["sw"])
    assert_holds(result, "in_place", AREA * THICKNESS * oil.mean(), 0.03)
    assert not failed(result)


def test_exports_carry_the_net_share(tmp_path):
    write_wells(tmp_path, thin_beds)
    result = run(tmp_path, {"phi": {}, "sw": {}}, ROCK | {"contact": 2100, "porosity_cutoff": 0.17}, realizations=16)
    for name, options in (("one.grdecl", ()), ("deck", ("--format", "eclipse"))):
        geodask("export", tmp_path / "run.zarr", "--realization", 3, "-o", tmp_path / name, *options)
        path = tmp_path / name / "GRID.inc" if options else tmp_path / name
        grid = xtgeo.grid_from_file(path, fformat="grdecl")
        net, porosity = (
            xtgeo.gridproperty_from_file(path, "grdecl", name=key, grid=grid).values for key in ("NTG", "PORO")
        )
        assert (grid.get_bulk_volume().values * net * porosity).sum() == pytest.approx(
            float(result["totals/pore"][3]), rel=1e-4
        )


@given(st.integers(0, 2**32 - 1), st.floats(0.2, 0.9))
def test_with_no_scatter_the_table_is_the_cut_off_itself(seed, cutoff):
    water = np.random.default_rng(seed).uniform(0.05, 0.95, 200)
    table = passing_table(water, water, np.ones(200), np.ones(200), cutoff)
    assert_allclose(table, np.tile(cutoff >= NODES, (3, 1)), atol=1.0 * (np.abs(NODES - cutoff) < 1e-9).max())


@pytest.mark.parametrize("cutoff", [0.45, 0.6])
def test_a_cut_off_sees_the_scatter_about_the_curve_on_flanks_that_no_well_met(tmp_path, cutoff):
    def water_of(random, depths):
        return brooks_corey(2045 - depths, 0.2, 3 * np.exp(0.8 * random.standard_normal(depths.shape)), 0.5)

    sites = [(x, y) for x in (50, 250, 450) for y in range(50, 1000, 200)]
    write_wells(
        tmp_path, lambda random, depths, x: {"sw": water_of(random, depths)}, sites, lambda x, y: 2000 + 0.04 * x
    )
    reserves = {"porosity": 0.2, "water_saturation": "sw", "contact": 2045, "water_saturation_cutoff": cutoff}
    random = np.random.default_rng(1)
    water = water_of(random, 2000 + random.uniform(0, 40, (2, 10**6)).sum(axis=0))
    wanted = AREA * THICKNESS * 0.2 * np.mean((1 - water) * (water <= cutoff))
    assert_holds(run(tmp_path, {"sw": {}}, reserves, 4), "hydrocarbon_pore", wanted, 0.06)
