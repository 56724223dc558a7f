"""Features of a booking, two at a time."""

import numpy as np
import pytest
from fields.blocks import write_grdecl
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reserves.shapes import CREST, DOME, EAST, STEP, WEST, X, Y, brooks_corey, dome_above, run, write_logs
from support import merged, write_toml

import geodask as gd
from geodask.export.source import Source
from geodask.geometry.closures import area_above, find_closure, open_edge
from geodask.geometry.corner_points import CornerPoints
from geodask.restoring.reservoir import reservoir_of

pytestmark = pytest.mark.slow

HALVES = {"West": {"polygon": WEST}, "East": {"polygon": EAST}}
CURVE = {"irreducible": 0.15, "entry_height": 4, "exponent": 0.7}
BY_HEIGHT = {"sw": {"method": "saturation_height", "curve": CURVE}}
DEPTHS = DOME[::5, ::5, None] + np.arange(0.025, 30, 0.05)
COARSE = {"shape": [20, 20], "origin": [X.min(), Y.min()], "spacing": [5 * STEP, 5 * STEP]}


def uniform(low, high):
    return {"distribution": "uniform", "min": low, "max": high}


def median(result, total="in_place"):
    return float(result[f"totals/{total}"].median())


def told(result):
    return " ".join(result.attrs["warnings"])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32 - 1))
def test_the_trap_is_the_largest_that_flooding_level_by_level_finds(seed):
    top = np.random.default_rng(seed).uniform(size=(6, 7))
    edge, rooms = open_edge(np.ones(top.shape, dtype=bool)), {}
    for crest in np.ndindex(top.shape):
        spill = min(level for level in top.ravel() if area_above(top, np.array([crest]), level)[edge].any())
        rooms[crest] = ((spill - top[area_above(top, np.array([crest]), spill - 1e-12)]).sum(), spill)
    found = find_closure(top, edge, np.ones(top.shape, dtype=bool), np.empty((0, 2), dtype=int))
    assert rooms[found.crest] == (pytest.approx(max(rooms.values())[0]), found.spill_depth)


def test_a_bump_on_a_regional_dip_does_not_displace_the_trap(tmp_path):
    top = 2030 + 0.02 * X - 24 * np.exp(-((X - 400) ** 2 + Y**2) / 2 / 220**2)
    smooth = median(run(tmp_path, top, reserves={"contact": {"fill": 1}}))
    top[20, 1] = top.min() - 0.1
    assert median(run(tmp_path, top, reserves={"contact": {"fill": 1}})) == smooth > 1e5


def test_neither_overburden_nor_an_inactive_column_moves_the_spill_point(tmp_path):
    nodes = np.arange(-1000.0, 1001, 100)
    pillars = np.stack(np.broadcast_arrays(nodes[:, None], nodes[:, None, None], [1000.0, 3000]), -1)
    k, j, i, lower, north, east = np.indices((2, 20, 20, 2, 2, 2))
    depths = CREST + 1e-4 * (nodes[i + east] ** 2 + nodes[j + north] ** 2) + np.array([-40, 0, 30])[k + lower]
    active = np.ones((2, 20, 20), dtype=bool)
    active[:, 10, 11] = False
    write_grdecl(tmp_path / "grid.grdecl", CornerPoints(pillars, depths.astype("f4"), active))
    keys = {"grid": {"path": "grid.grdecl"}, "zones": {"Main": {"layers": [2, 2]}}, "realizations": 16}
    keys["reserves"] = {"porosity": 0.2, "contact": {"fill": 1}}
    result = gd.run(write_toml(tmp_path / "study.toml", keys), tmp_path / "run.zarr")
    assert_allclose(result["reserves/spill_point"], 2091, atol=0.01)
    # Flat faces lie a third of a metre below the dome, and one column is missing.
    assert median(result, "bulk") == pytest.approx(dome_above(2091 - 1 / 3, 30) - 3e5, rel=0.01)


def test_a_shared_fill_is_refused_under_a_compartment_s_own_top(tmp_path):
    compartments = merged(HALVES, {"East": {"top": 2020}})
    with pytest.raises(gd.InputError, match=r"East\.top: the fill of \[reserves\] follows its own top"):
        run(tmp_path, reserves={"contact": {"fill": 1}, "compartments": compartments})


def test_a_compartment_of_a_gas_field_may_have_an_oil_rim(tmp_path):
    reserves = {"contact": 2060, "fluid": "gas", "gas_formation_volume_factor": 0.005}
    result = run(tmp_path, reserves=reserves | {"compartments": merged(HALVES, {"East": {"gas_oil_contact": 2040}})})
    assert median(result, "bulk") == pytest.approx((dome_above(2060, 30) - dome_above(2040, 30)) / 2, rel=2e-3)


def test_a_cutoff_cuts_through_cells_at_the_height_of_the_curve(tmp_path):
    reserves = {"contact": 2040, "water_saturation": "sw", "water_saturation_cutoff": 0.5}
    reserves["zones"] = {"upper": {"base": 2022}, "lower": {"top": 2022}}
    result = run(tmp_path, grid=COARSE, variables=BY_HEIGHT, reserves=reserves)
    water = brooks_corey(2040 - DEPTHS, *CURVE.values())
    expected = ((1 - water) * (water <= 0.5)).sum() * 0.05 * 1e4 * 0.2
    assert median(result, "hydrocarbon_pore") == pytest.approx(expected, rel=3e-3)
    assert_allclose(result["reserves/in_place_by_zone"].sum("zone"), result["totals/in_place"], rtol=1e-5)
    cells = reservoir_of(Source(str(tmp_path / "run.zarr")), 0)
    assert (cells.rock * cells.porosity * cells.oil).sum() == pytest.approx(expected, rel=3e-3)


def test_an_export_has_gas_only_in_the_culmination_that_holds_it(tmp_path):
    top = np.minimum(2000 + 2e-4 * ((X + 400) ** 2 + Y**2), 2005 + 2e-4 * ((X - 400) ** 2 + Y**2))
    reserves = {"contact": {"fill": 1}, "gas_oil_contact": {"fill": 0.35}, "gas_formation_volume_factor": 0.005}
    result = run(tmp_path, top, grid=COARSE, reserves=reserves)
    cells = reservoir_of(Source(str(tmp_path / "run.zarr")), 0)
    assert not cells.gas[..., 10:].any()
    for share, total in ((cells.oil, "hydrocarbon_pore"), (cells.gas, "gas_hydrocarbon_pore")):
        assert (cells.rock * cells.porosity * share).sum() == pytest.approx(median(result, total), rel=1e-5)


def with_logs(folder, water_of, variables, **reserves):
    keys = merged(write_logs(folder, water_of), {"zones": {"Main": {"layers": 3}}})
    reserves = {"water_saturation": "sw", "contact": 2065} | reserves
    return run(folder, as_field=True, grid=COARSE, variables=variables, reserves=reserves, **keys)


def oil_share(result):
    return median(result, "hydrocarbon_pore") / median(result, "pore")


@pytest.mark.parametrize("sw", [{}, {"method": "saturation_height"}])
def test_a_compartment_s_own_porosity_weights_the_saturation(tmp_path, sw):
    def water_of(x, depths, is_sand, porosity):
        return np.where(is_sand & (depths < 2065), 0.25, 1)

    own = merged(HALVES, {name: {"porosity": "phi"} for name in HALVES})
    shared = median(with_logs(tmp_path, water_of, {"phi": {}, "sw": sw}, porosity="phi", compartments=HALVES))
    assert median(with_logs(tmp_path, water_of, {"phi": {}, "sw": sw}, compartments=own)) == pytest.approx(shared)


def test_wells_of_a_compartment_with_another_saturation_do_not_shape_the_curve(tmp_path):
    def volume(in_the_east):
        def water_of(x, depths, *_):
            return np.where(depths < 2065, 0.2 if x < 0 else in_the_east, 1)

        compartments = merged(HALVES, {"East": {"water_saturation": 0.7}})
        return median(with_logs(tmp_path, water_of, {"sw": {"method": "saturation_height"}}, compartments=compartments))

    assert volume(0.7) == pytest.approx(volume(0.2))


def test_the_water_leg_stays_out_of_an_ordinary_saturation_or_fails_the_check(tmp_path):
    def water_of(x, depths, is_sand, porosity):
        return np.where(depths < 2048, 0.25 + 0.01 * np.sin(depths), 1)

    ordinary = {"sw": {"method": "spectral"}}
    assert oil_share(with_logs(tmp_path, water_of, ordinary, contact={"fill": 0.5})) == pytest.approx(0.75, abs=0.01)
    caveats = with_logs(tmp_path, water_of, ordinary, contact=2053).attrs["findings"]["caveats"]
    assert "found water in good rock up to 2048, and the contact lies below that" in caveats[0]


def test_a_dry_well_is_warned_of_without_a_porosity_log(tmp_path):
    def water_of(x, depths, *_):
        return np.where((depths < 2065) & (x != 500), 0.2, 1)

    assert "W2 found water" in told(with_logs(tmp_path, water_of, {"sw": {"method": "saturation_height"}}))


def normal(mean, std, **keys):
    return {"distribution": "normal", "mean": mean, "std": std, **keys}


def shares(folder, realizations, reserves, **keys):
    keys |= {
        "realizations": realizations,
        "keep": 0,
        "grid": {"shape": [2, 2], "origin": [0, 0], "spacing": [100, 100]},
    }
    keys["reserves"] = {"levels": "depth", "porosity": 0.2, "top": 2000, "thickness": 20} | reserves
    result = gd.run(write_toml(folder / "study.toml", keys), folder / "run.zarr")
    return {name: effect["share"] for name, effect in result.attrs["findings"]["drivers"]["in_place"].items()}


def test_the_bend_in_a_contact_s_effect_is_not_put_down_to_structure(tmp_path):
    found = shares(tmp_path, 48, {"top": normal(2000, 0.1), "thickness": 30, "contact": uniform(2005, 2070)})
    assert found["contacts"] > 0.97


@pytest.mark.parametrize("correlation", [0.8, -0.8])
def test_a_top_and_a_contact_that_are_correlated_share_alike(tmp_path, correlation):
    parameters = {"t": normal(2000, 4), "c": normal(2040, 4, rank_correlation={"t": correlation})}
    found = shares(tmp_path, 400, {"top": "t", "thickness": 80, "contact": "c"}, parameters=parameters)
    assert found["structure"] == pytest.approx(0.5, abs=0.2)


def test_a_cutoff_counts_for_what_it_cuts(tmp_path):
    reserves = {"porosity": uniform(0.08, 0.2), "porosity_cutoff": 0.12, "net_to_gross": uniform(0.79, 0.81)}
    assert shares(tmp_path, 192, reserves)["porosity"] > 0.9


def test_a_contact_below_the_base_counts_through_the_saturation(tmp_path):
    reserves = {"contact": uniform(2025, 2060), "water_saturation": "sw"}
    assert shares(tmp_path, 96, reserves, variables=BY_HEIGHT)["contacts"] > 0.99
