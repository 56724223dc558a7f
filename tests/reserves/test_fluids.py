import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reserves.shapes import CREST, DOME, EAST, WEST, X, Y, dome_above, run, study
from scipy import stats
from support import SPHERICAL, geodask, write_csv

import geodask as gd
from geodask.io.maps.irap import write_irap

GAS = {"gas_formation_volume_factor": 0.005, "condensate_ratio": 2e-4, "gas_recovery_factor": 0.7}
UNIFORM = {"distribution": "uniform", "min": 2040, "max": 2070}


@pytest.mark.parametrize("as_field", [False, True])
def test_the_chain_of_a_dome_with_a_gas_cap(tmp_path, as_field):
    reserves = {"contact": UNIFORM, "gas_oil_contact": 2035, "net_to_gross": 0.8, "solution_gas_ratio": 120, **GAS}
    result = run(tmp_path, as_field=as_field, reserves=reserves | {"recovery_factor": 0.4, "regions": {"west": WEST}})
    cap = dome_above(2035, 30)
    leg = np.array([dome_above(contact, 30) for contact in result["reserves/contact"].values]) - cap
    oil, gas = leg * 0.8 * 0.2 * 0.75 / 1.25, cap * 0.8 * 0.2 * 0.75 / 0.005
    expected = {"bulk": leg, "net": 0.8 * leg, "pore": 0.16 * leg, "hydrocarbon_pore": 0.12 * leg, "in_place": oil}
    expected |= {"recoverable": 0.4 * oil, "solution_gas": 120 * oil, "gas_bulk": cap, "free_gas": gas}
    for name, values in (expected | {"condensate": 2e-4 * gas, "recoverable_gas": 0.7 * gas}).items():
        assert_allclose(result["totals"][name], values, rtol=2e-3, err_msg=name)
        assert_allclose(result["reserves"][f"{name}_by_region"][:, 0], result["totals"][name] / 2, rtol=1e-6)
    assert_allclose(result["derived/gas_column"].sum(["x", "y"]) * 400, gas * 0.005, rtol=2e-3)


def test_a_gas_field_is_reported_as_gas(tmp_path):
    printed = geodask("run", study(tmp_path, reserves={"contact": UNIFORM, "fluid": "gas", **GAS}), cwd=tmp_path)
    summary, result = (
        json.loads(geodask("show", "study.zarr", "--json", cwd=tmp_path).stdout),
        gd.open(tmp_path / "study.zarr"),
    )
    gas = [dome_above(contact, 30) * 0.15 / 0.005 for contact in result["reserves/contact"].values]
    assert summary["totals"]["free_gas"]["Bscf"]["mean"] == pytest.approx(np.mean(gas) * 35.3147e-9, rel=2e-3)
    assert summary["totals"]["gas_bulk"]["acre-ft"]["mean"] == pytest.approx(np.mean(gas) / 30 / 1233.48, rel=2e-3)
    assert not result["totals/in_place"].any() and summary["drivers"]["free_gas"]["contacts"]["share"] > 0.99
    assert "Oil in place" not in printed.stdout and "no oil" not in printed.stderr


@pytest.mark.parametrize("levels", ["depth", "elevation"])
def test_tilted_fault_blocks_have_their_own_contacts_and_fluids(tmp_path, levels):
    """Each block is a wedge that dips east by 1 in 20, so it holds 10 h² for each metre along the strike."""
    sign, top = 1 if levels == "depth" else -1, 2000 + 0.05 * (X % 1000)
    write_irap(tmp_path / "blocks.gri", np.where(Y > 500, 9, 1.0 + (X > 0)), (X.min(), Y.min()), (20, 20), 0)
    blocks = {
        "west": {"code": 1, "contact": sign * 2020},
        "east": {
            "code": 2,
            "contact": sign * 2028,
            "gas_oil_contact": sign * 2010,
            "formation_volume_factor": 1.5,
            "porosity": 0.3,
        },
    }
    reserves = {"levels": levels, "compartment_map": {"path": "blocks.gri"}, "compartments": blocks, **GAS}
    booked = run(tmp_path, sign * top, reserves=reserves, grid={"tile": [40, 64]})["reserves"].isel(realization=0)
    rock = 1500 * 10 * np.array([20**2, 28**2 - 10**2])
    assert_allclose(booked["bulk_by_compartment"], rock, rtol=1e-5)
    assert_allclose(booked["in_place_by_compartment"], rock * [0.15 / 1.25, 0.225 / 1.5], rtol=1e-5)
    assert_allclose(booked["free_gas_by_compartment"], [0, 1500 * 10 * 100 * 0.225 / 0.005], rtol=1e-5)


# The second dome is lower, and lies beyond a saddle. Both are cut by the map's edge well below that.
TWINS = np.minimum(
    CREST + 4e-4 * ((X + 410) ** 2 + (Y - 10) ** 2), CREST + 10 + 4e-4 * ((X - 410) ** 2 + (Y - 10) ** 2)
)


@pytest.mark.parametrize("as_field", [False, True])
def test_only_the_closure_of_the_crest_is_filled(tmp_path, as_field):
    reserves = {"contact": {"fill": {"distribution": "uniform", "min": 0.1, "max": 1}}, "regions": {"east": EAST}}
    result = run(tmp_path, TWINS, as_field=as_field, reserves=reserves, grid={"tile": [64, 40]})
    booked, spill, saddle = result["reserves"], CREST + 4e-4 * 580**2, TWINS[50, 40:60].max()
    assert_allclose([booked["crest"], booked["spill_point"]], [[CREST] * 16, [spill] * 16], atol=1e-3)
    contacts, apart = booked["contact"].values, booked["contact"].values < saddle - 10
    assert 2 < apart.sum() < 14 and contacts[apart].max() > CREST + 20
    assert_allclose(result["totals/bulk"][apart], [dome_above(depth, 30) / 4 for depth in contacts[apart]], rtol=5e-3)
    assert not booked["bulk_by_region"][apart].any()
    joined = [np.clip(depth - TWINS, 0, 30).sum() * 400 for depth in contacts[contacts > saddle]]
    assert_allclose(result["totals/bulk"][contacts > saddle], joined, rtol=1e-5)


def spill_by_relaxation(top):
    """Water rises from the map's edge, a column at a time."""
    level = np.pad(np.full(np.subtract(top.shape, 2), np.inf), 1, constant_values=-np.inf).clip(top)
    while True:
        around = np.pad(level, 1, constant_values=np.inf)
        lowered = np.minimum.reduce(
            [level, around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:]]
        ).clip(top)
        if np.array_equal(lowered, level):
            return level.flat[top.argmin()]
        level = lowered


@pytest.mark.slow
def test_each_realization_spills_at_its_own_depth_whatever_the_mask(tmp_path):
    keys = {"horizons": {"Top": {"std": 8, "range": 900}}, "reserves": {"contact": {"fill": 1}}, "as_field": True}
    grid = {"shape": [25, 25], "origin": [-960, -960], "spacing": [80, 80], "tile": 8}
    result = run(tmp_path, grid=grid, **keys)
    spills = [spill_by_relaxation(top.astype(float)) for top in result["horizons/Top"].values]
    assert_allclose(result["reserves/contact"], spills, atol=1e-3)
    assert np.std(spills) > 2 and next(iter(result.attrs["findings"]["drivers"]["in_place"])) == "structure"
    mask = [[-300, -300], [300, -300], [300, 300], [-300, 300]]
    assert_allclose(run(tmp_path, grid=grid | {"mask": mask}, **keys)["reserves/contact"], spills, atol=1e-3)


@pytest.mark.slow
def test_a_dome_on_a_regional_dip_and_a_dip_with_none(tmp_path):
    bump = np.minimum(DOME, CREST + 40 - 0.2 * (X - 700).clip(0))
    assert run(tmp_path, bump + 0 * Y, reserves={"contact": {"fill": 1}})["reserves/spill_point"][0] == pytest.approx(
        2040
    )
    result = run(tmp_path, 2000 + 0.05 * X, reserves={"contact": {"fill": 1}})
    assert not result["totals/bulk"].any() and any("no closure" in warning for warning in result.attrs["warnings"])


def test_parameters_are_shared_and_rank_correlated(tmp_path):
    parameters = {
        "level": {"distribution": "discrete", "values": [2060, 2040, 2050], "weights": [1, 2, 1]},
        "pores": {"distribution": "lognormal", "P90": 0.15, "P10": 0.25},
        "water": {
            "distribution": "triangular",
            "p90": 0.2,
            "mode": 0.25,
            "p10": 0.4,
            "rank_correlation": {"pores": -0.7},
        },
        "bo": {"distribution": "normal", "p90": 1.2, "p10": 1.3},
        "share": {"distribution": "uniform", "p90": 0.3, "p10": 0.5},
    }
    halves = {"a": {"polygon": WEST, "contact": "level"}, "b": {"polygon": EAST, "contact": "level"}}
    reserves = {
        "porosity": "pores",
        "water_saturation": "water",
        "formation_volume_factor": "bo",
        "recovery_factor": "share",
    }
    grid, count = {"shape": [2, 1], "origin": [-10, 0], "spacing": [20, 20]}, 2000
    result = run(
        tmp_path,
        parameters=parameters,
        reserves=reserves | {"compartments": halves},
        grid=grid,
        realizations=count,
        keep=0,
    )
    drawn, parts = result["parameters"], result["reserves/in_place_by_compartment"].values
    assert_allclose(parts[:, 0], parts[:, 1])
    assert_allclose(parts[:, 0], 400 * 30 * drawn["pores"] * (1 - drawn["water"]) / drawn["bo"], rtol=1e-9)
    for name, (low, high) in {
        "pores": (0.15, 0.25),
        "water": (0.2, 0.4),
        "bo": (1.2, 1.3),
        "share": (0.3, 0.5),
    }.items():
        assert_allclose([np.mean(drawn[name] < low), np.mean(drawn[name] > high)], 0.1, atol=3.5 * 0.3 / count**0.5)
    assert_allclose(
        np.unique(drawn["level"], return_counts=True)[1] / count, [0.5, 0.25, 0.25], atol=3.5 * 0.5 / count**0.5
    )
    assert stats.spearmanr(drawn["pores"], drawn["water"])[0] == pytest.approx(-0.7, abs=3.5 * 0.55 / count**0.5)
    assert stats.spearmanr(drawn["pores"], drawn["bo"])[1] > 0.001


@pytest.mark.slow
def test_the_cases_are_stored_whatever_keep_is(tmp_path):
    keys = {"variables": {"pores": {"variogram": SPHERICAL, "transform": "log", "mean": -4}}, "realizations": 40}
    keys |= {"reserves": {"porosity": "pores", "contact": {"fill": {"distribution": "uniform", "min": 0.5, "max": 1}}}}
    keys |= {"grid": {"shape": [20, 20], "origin": [-950, -950], "spacing": [100, 100], "tile": 8, "mask": WEST}}
    everything = run(tmp_path, **keys)["realizations/pores"].load()
    run(tmp_path, keep=1, **keys | {"realizations": 20})
    grown = gd.run(study(tmp_path, keep=1, **keys), tmp_path / "run.zarr")
    cases = grown.attrs["findings"]["cases"]["in_place"]
    assert grown["cases/realization"].values.tolist() == sorted(set(cases.values()) - {0})
    np.testing.assert_array_equal(grown["cases/pores"], everything.sel(realization=grown["cases/realization"]))
    geodask("verify", "run.zarr", cwd=tmp_path)
    geodask("export", "run.zarr", "--realization", "P10", "-o", "case.csv", cwd=tmp_path)
    exported = gd.read_table(tmp_path / "case.csv")["pores"]
    assert exported.mean() == pytest.approx(float(everything[cases["P10"]].mean()))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reserves": {"gas_oil_contact": 2020}}, "needs gas_formation_volume_factor"),
        ({"reserves": {"gas_formation_volume_factor": 200}}, "from 0.001 to 1.5"),
        ({"reserves": {"contact": "owc"}, "parameters": {"OWC": 2050}}, "Did you mean 'OWC'"),
        ({"reserves": {"contact": {"fill": 80}}}, "Write 0.8"),
        ({"reserves": {"contact": {"distribution": "normal", "p90": 2050, "p10": 2040}}}, "p90 is the smaller"),
        (
            {"reserves": {"compartments": {"a": {"polygon": WEST}, "b": {"polygon": WEST}}}},
            "b: it shares 5,000 cells with a",
        ),
        ({"reserves": {"compartments": {"a": {"code": 1}}}}, "needs reserves.compartment_map"),
        ({"reserves": {"compartment_map": {"path": "top.gri"}}}, "whole numbers"),
        (
            {"reserves": {"compartments": {"a": {"polygon": [[0, 0], [300, 0], [0, 300]], "contact": {"fill": 1}}}}},
            "cannot spill",
        ),
        (
            {"parameters": {name: UNIFORM | {"rank_correlation": {"c": 0.9}} for name in "ab"} | {"c": UNIFORM}},
            "cannot all hold",
        ),
    ],
)
def test_bad_fluids_are_refused(tmp_path, changes, message):
    with pytest.raises(gd.InputError, match=message):
        run(tmp_path, **changes)


def test_readings_below_the_contact_stay_out_of_a_plain_3d_study(tmp_path):
    x, z = np.repeat([50, 250, 450], 20), np.tile(np.arange(2001, 2040, 2), 3)
    write_csv(tmp_path / "logs.csv", x=x, y=x, z=z, sw=np.where(z > 2020, 1, 0.3 + 0.01 * np.sin(z + x)))
    grid = {"shape": [5, 5, 20], "origin": [50, 50, 2001], "spacing": [100, 100, 2]}
    reserves = {"top": None, "thickness": None, "contact": 2020, "water_saturation": "sw"}
    result = run(
        tmp_path,
        grid=grid,
        data={"path": "logs.csv", "z": "z"},
        variables={"sw": {"variogram": SPHERICAL, "histogram_uncertainty": "none"}},
        reserves=reserves,
    )
    assert_allclose(result["totals/in_place"], 500 * 500 * 20 * 0.2 * 0.7 / 1.25, rtol=0.01)
    assert any("below the shallowest contact" in note for note in result.attrs["notes"])
