"""What a study gets when it leaves a key out, and what then stands beside its figure."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reserves.logged import AREA, THICKNESS, assert_holds, beds, failed, run, study, write_wells
from reserves.shapes import brooks_corey
from support import write_csv, write_toml

import geodask as gd

PLAN = {"shape": [10, 10], "origin": [50, 50], "spacing": [100, 100]}


def plain(folder, reserves, **keys):
    study = {"realizations": 32, "grid": PLAN, "reserves": {"porosity": 0.2} | reserves} | keys
    return gd.run(write_toml(folder / "study.toml", study), folder / "run.zarr", overwrite=True)


def tilted(x, y):
    return 2000 + 0.05 * x


def by_height(random, depths, x):
    return {"sw": brooks_corey(2050 - depths, 0.1, 2, 0.7) + random.normal(0, 0.01, len(depths))}


@pytest.mark.slow
def test_sw_follows_height_down_the_flank_unless_a_method_is_given(tmp_path):
    write_wells(tmp_path, by_height, [(50, 150), (150, 550), (250, 850), (350, 250)], tilted)
    depths = tilted(np.linspace(1, 999, 500), 0)[:, None] + np.linspace(0.05, 39.95, 400)
    wanted = AREA * THICKNESS * 0.2 * np.mean(1 - brooks_corey(2050 - depths, 0.1, 2, 0.7))
    reserves = {"porosity": 0.2, "water_saturation": "sw", "contact": 2050}
    result = run(tmp_path, {"sw": {}}, reserves)
    assert_holds(result, "in_place", wanted)
    assert result.attrs["implied"]["variables"]["sw"]["method"] == "saturation_height" and not failed(result)
    with pytest.raises(gd.InputError, match='method was not set and is "spectral"'):
        gd.run(study(tmp_path, {"sw": {"method": "spectral"}}, reserves), tmp_path / "run.zarr")
    assert "saturation" not in run(tmp_path, {"sw": {"method": "spectral"}}, reserves).children


def test_sw_by_height_follows_the_wells_from_one_side_of_the_field_to_the_other(tmp_path):
    def wetter_eastward(random, depths, x):
        return {"sw": brooks_corey(2060 - depths, 0.15 + 0.0002 * x, 1, 0.7) + random.normal(0, 0.01, len(depths))}

    table = write_wells(tmp_path, wetter_eastward, [(x, y) for x in range(50, 1000, 300) for y in range(50, 1000, 300)])
    regions = {"west": [[0, 0], [400, 0], [400, 1000], [0, 1000]]}
    result = run(tmp_path, {"sw": {}}, {"porosity": 1, "water_saturation": "sw", "contact": 2060, "regions": regions})
    found = float(result["reserves/hydrocarbon_pore_by_region"].mean()) / (0.4 * AREA * THICKNESS)
    assert found == pytest.approx(1 - table["sw"][table["x"] < 400].mean(), abs=0.015)


def two_rocks(random, depths, x):
    is_sand, noise = beds(random, len(depths) + 6, readings=10)[6:], random.standard_normal(len(depths))
    return {"facies": 1 * is_sand, "phi": 0.1 + 0.15 * is_sand + 0.01 * noise, "sw": 0.9 - 0.7 * is_sand - 0.03 * noise}


@pytest.mark.slow
@pytest.mark.parametrize("variables", [{"facies": {}}, {}])
def test_properties_keep_their_joint_behaviour_with_facies_or_without(tmp_path, variables):
    table = write_wells(tmp_path, two_rocks)
    result = run(tmp_path, {"phi": {}, "sw": {}} | variables, {"porosity": "phi", "water_saturation": "sw"})
    porosity, water = (result[f"realizations/{name}"].values.ravel() for name in ("phi", "sw"))
    assert np.corrcoef(porosity, water)[0, 1] < -0.95
    assert_holds(result, "in_place", AREA * THICKNESS * (table["phi"] * (1 - table["sw"])).mean(), 0.04)


@pytest.mark.slow
def test_the_check_against_the_logs_fails_beside_the_figure_when_the_study_parts_them(tmp_path):
    write_wells(tmp_path, two_rocks)
    apart = {"phi": {}, "sw": {"correlate_with": False}}
    [caveat] = failed(run(tmp_path, apart, {"porosity": "phi", "water_saturation": "sw"}))
    assert "the field holds 7" in caveat or "the field holds 8" in caveat
    curve = {"irreducible": 0.05, "entry_height": 0.1, "exponent": 2}
    result = run(tmp_path, {"sw": {"curve": curve}}, {"porosity": 0.2, "water_saturation": "sw", "contact": 2100})
    assert any("in their logs" in caveat or "and its logs" in caveat for caveat in failed(result))


def test_a_volume_without_a_contact_sw_or_bo_says_so(tmp_path):
    caveats = " ".join(plain(tmp_path, {"thickness": 10}).attrs["findings"]["caveats"])
    assert "No contact" in caveats and "Sw is taken as 0" in caveats and "Bo is taken as 1" in caveats
    whole = {"top": -2000, "thickness": 10, "contact": -2005, "water_saturation": 0, "formation_volume_factor": 1}
    assert plain(tmp_path, whole).attrs["findings"]["caveats"] == []


@pytest.mark.parametrize(
    ("reserves", "column"),
    [
        ({"top": 2000, "thickness": 40, "contact": 2030}, 30),
        ({"top": 200, "thickness": 40, "contact": 230}, 30),
        ({"base": 2040, "thickness": 40, "contact": 2030}, 30),
        ({"top": 800, "base": 840, "contact": 830}, 30),
        ({"top": 840, "base": 800, "contact": 830}, 10),
        ({"top": 840, "thickness": 40, "contact": 830}, 10),
        ({"top": -2000, "thickness": 40, "contact": -2030}, 30),
    ],
)
def test_levels_are_depths_or_elevations_as_they_show(tmp_path, reserves, column):
    assert_allclose(plain(tmp_path, reserves)["totals/bulk"], AREA * column)


@pytest.mark.parametrize("down", [1, -1])
def test_a_fill_takes_the_levels_in_which_its_top_is_a_trap(tmp_path, down):
    relief = np.hypot(*np.meshgrid(*[np.arange(10) - 4.0] * 2)).ravel() * 10
    write_csv(tmp_path / "top.csv", top=800 + down * relief)
    result = plain(tmp_path, {"top": {"path": "top.csv"}, "thickness": 100, "contact": {"fill": 0.5}})
    assert_allclose(result["totals/bulk"], 1e4 * np.maximum(20 - relief, 0).sum())


@pytest.mark.parametrize("reserves", [{"top": 2000, "contact": 1990}, {"top": {"path": "top.csv"}, "contact": 830}])
def test_levels_that_could_be_either_are_refused(tmp_path, reserves):
    write_csv(tmp_path / "top.csv", top=np.linspace(800, 860, 100))
    with pytest.raises(gd.InputError, match=r'reserves.levels: .* Set levels = "depth" or "elevation"'):
        plain(tmp_path, reserves | {"thickness": 40})


@pytest.mark.parametrize("as_picks", [False, True])
def test_a_base_hangs_on_its_top_and_both_meet_their_wells(tmp_path, as_picks):
    random = np.random.default_rng(0)
    y, x = 50 + 100 * np.array(np.divmod(random.choice(100, 15, replace=False), 10))
    top = 2000 + 25 * np.sin(x / 170) * np.cos(y / 230)
    base = top + 20 + random.standard_normal(15)
    wanted, top[0], base[1] = AREA * np.mean(base - top), np.nan, np.nan
    write_csv(tmp_path / "wells.csv", x=x, y=y, top=top, base=base)
    write_csv(tmp_path / "picks.csv", x=[*x, *x], y=[*y, *y], surface=["top"] * 15 + ["base"] * 15, level=[*top, *base])
    keys = {"data": {"path": "wells.csv"}, "variables": {"top": {}, "base": {}}}
    if as_picks:
        own = {
            name: {"column": "level", "data": {"path": "picks.csv", "where": {"surface": name}}}
            for name in ("top", "base")
        }
        keys = {"variables": own}
    result = plain(tmp_path, {"top": "top", "base": "base"}, **keys)
    assert_holds(result, "bulk", wanted, 0.01)
    assert np.ptp(result["totals/bulk"].values) < 0.15 * wanted
    for name, picks in (("top", top), ("base", base)):
        drawn = result[f"realizations/{name}"].values[:, (y - 50) // 100, (x - 50) // 100]
        assert np.nanmax(np.abs(drawn - picks)) < 1e-3


@pytest.mark.slow
def test_a_field_s_means_are_by_volume_and_sw_is_that_of_the_oil_leg(tmp_path):
    def logs_of(random, depths, x):
        is_low = depths > 2036
        return {"phi": 0.1 + 0.2 * is_low + random.normal(0, 0.002, len(depths)), "facies": 1 * is_low}

    write_wells(tmp_path, logs_of)
    write_csv(tmp_path / "mid.csv", x=[0, 1000, 0, 1000], y=[0, 0, 1000, 1000], z=[2036] * 4)
    horizons = {name: {"path": f"{name.lower()}.csv", "std": 0} for name in ("Top", "Mid", "Base")}
    study = {
        "realizations": 16,
        "wells": {"path": "logs.csv"},
        "grid": {"spacing": [100, 100]},
        "horizons": horizons,
        "zones": {"Thick": {"top": "Top", "base": "Mid"}, "Thin": {"top": "Mid", "base": "Base"}},
        "variables": {"facies": {}, "phi": {}, "sw": {"curve": {"irreducible": 0.2, "entry_height": 1, "exponent": 1}}},
        "reserves": {"porosity": "phi", "water_saturation": "sw", "contact": 2020},
    }
    totals = gd.run(write_toml(tmp_path / "study.toml", study), tmp_path / "run.zarr")["totals"]
    assert_allclose(totals["phi_mean"], 0.12, atol=0.003)
    assert_allclose(totals["facies_1_share"], 0.1, atol=1e-6)
    assert_allclose(totals["sw_mean"], 0.2 + 0.8 * (1 + np.log(20)) / 20, atol=0.003)


def test_the_logs_above_and_below_a_plain_grid_s_reservoir_do_not_count(tmp_path):
    def logs_of(random, depths, x):
        return {"phi": np.where((depths > 2010) & (depths < 2040), 0.25, 0.05) + random.normal(0, 0.01, len(depths))}

    write_wells(tmp_path, logs_of)
    grid = {"shape": [10, 10, 8], "origin": [50, 50, 2002.5], "spacing": [100, 100, 5]}
    keys = {"grid": grid, "data": {"path": "logs.csv", "z": "tvdss"}, "variables": {"phi": {}}}
    result = plain(tmp_path, {"porosity": "phi", "top": 2010}, **keys)
    assert_holds(result, "pore", AREA * 30 * 0.25, 0.01)
    assert not failed(result)


def test_a_recovery_factor_that_only_some_compartments_have_is_refused(tmp_path):
    west, east = ([[x, 0], [x + 500, 0], [x + 500, 1000], [x, 1000]] for x in (0, 500))
    halves = {"west": {"polygon": west, "recovery_factor": 0.3}, "east": {"polygon": east}}
    with pytest.raises(gd.InputError, match="there is no recovery_factor for east"):
        plain(tmp_path, {"thickness": 10, "compartments": halves})


def test_a_volume_is_not_worked_out_in_degrees(tmp_path):
    write_csv(tmp_path / "wells.csv", lon=[2.1, 2.2, 2.3], lat=[58.1, 58.3, 58.2], h=[10, 12, 11])
    keys = {"data": {"path": "wells.csv", "x": "lon", "y": "lat"}, "variables": {"h": {}}}
    with pytest.raises(gd.InputError, match="data: x and y are degrees"):
        plain(tmp_path, {"thickness": "h"}, **keys)
