"""Wells and surfaces that could be read in two ways, of which one gives a wrong volume."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from fields.flat import X, flat_study, logs, run, surface, top
from support import geodask, write_csv

import geodask as gd

pytestmark = pytest.mark.slow

TIED = {name: {"std": 2} for name in ("Top", "Mid", "Base")}
KNOWN = {
    "variogram": {"structures": [{"model": "spherical", "sill": 1, "range": 300}]},
    "histogram_uncertainty": "none",
}


def lateral(xs, belows):
    x = np.arange(xs[0], xs[-1], 0.5) + 0.13
    below = np.interp(x, xs, belows)
    zone, depths = np.digitize(below, [0, 10, 30]), top(x) + below
    along = 1000 + np.r_[0, np.cumsum(np.hypot(np.diff(x), np.diff(depths)))]
    return pd.DataFrame(
        {"well": "H", "x": x, "y": 400, "tvdss": depths, "md": along, "zone": zone, "phi": 0.1 + 0.05 * zone}
    )


def vertical():
    return pd.DataFrame(logs()).assign(
        md=lambda wells: wells["tvdss"], phi=lambda wells: 0.1 + 0.05 * wells["zone"] + wells["phi"] / 100
    )


def test_a_surface_that_fits_its_picks_stays_on_them_when_the_one_above_is_tied(tmp_path):
    surface(tmp_path, "top", top(X) - 6)
    result = run(tmp_path, horizons={name: {"std": None} for name in TIED}, realizations=320)
    np.testing.assert_allclose(result["reserves/bulk_by_zone"].mean("realization"), [8e6, 16e6], rtol=0.02)


def test_a_blank_inside_a_zone_is_no_pick_and_a_lateral_leaves_by_the_nearer_side(tmp_path):
    wells = pd.concat([vertical(), lateral([50, 200, 400, 600], [-3, 15, 29, 36])], ignore_index=True)
    wells["zone"] = wells["zone"].where(wells["zone"].isin([1, 2]) & (wells.index != 40))
    wells.to_csv(tmp_path / "logs.csv", index=False)
    picks = run(tmp_path, horizons=TIED)["picks"]
    assert picks.sizes["pick"] == 12 and np.abs(picks["misfit"]).max() < 0.3


def test_a_lateral_whose_first_pick_is_on_its_way_up(tmp_path):
    wells = pd.concat([vertical(), lateral([50, 300, 600, 950], [15, 5, 4, 3])], ignore_index=True)
    changes = wells[(wells["zone"].diff() != 0) & (wells["well"] == wells["well"].shift())]
    names = np.array(list(TIED))[np.minimum(wells["zone"], wells["zone"].shift(fill_value=0))[changes.index]]
    write_csv(tmp_path / "picks.csv", well=changes["well"], surface=names, md=changes["md"] - 0.25)
    wells.to_csv(tmp_path / "logs.csv", index=False)
    data = run(tmp_path, wells={"zone_log": None, "picks": "picks.csv"}, variables={"phi": KNOWN})["data/phi"]
    np.testing.assert_allclose(data["value"], np.where(data["zone"] == "Sand", 0.15, 0.2), atol=0.005)


def test_depth_beside_a_datum_is_not_guessed(tmp_path):
    pd.DataFrame(logs()).rename(columns={"tvdss": "depth"}).to_csv(tmp_path / "logs.csv", index=False)
    with pytest.raises(gd.InputError, match="Call the column md or tvdss"):
        run(tmp_path, wells={"datum": 25})


@pytest.mark.parametrize("contact", [{"path": "owc.gri"}, "owc", "level"])
def test_the_water_leg_stays_out_whatever_gives_the_contact(tmp_path, contact):
    wells = pd.DataFrame(logs())
    wells.assign(sw=np.where(wells["tvdss"] > 1040, 1, 0.3 + wells["phi"] / 100)).to_csv(
        tmp_path / "logs.csv", index=False
    )
    surface(tmp_path, "owc", 1040)
    write_csv(tmp_path / "owc.csv", x=[100, 500, 900], y=[100, 700, 100], owc=[1039.99, 1040, 1040.01])
    variables = {"sw": KNOWN, "owc": KNOWN | {"data": {"path": "owc.csv"}}}
    result = run(
        tmp_path,
        variables=variables,
        parameters={"level": 1040},
        reserves={"contact": contact, "water_saturation": "sw"},
    )
    np.testing.assert_allclose(result["totals/in_place"], 12e6 * 0.698, rtol=0.005)


def test_a_trimmed_contact_does_not_let_the_water_leg_in(tmp_path):
    wells, volumes = pd.DataFrame(logs()), []
    wells["sw"] = np.where(wells["tvdss"] > 1040, 1, 0.3 + wells["phi"] / 100)
    wells.to_csv(tmp_path / "logs.csv", index=False)
    variables = {"sw": KNOWN, "owc": KNOWN | {"data": {"path": "owc.csv"}, "trim": [0, 2000]}}
    for odd in (9000, ""):  # at the well that has the most water
        write_csv(tmp_path / "owc.csv", x=[100, 500, 900, 840], y=[100, 700, 100, 170], owc=[1039.9, 1040, 1040.1, odd])
        result = run(tmp_path, variables=variables, reserves={"contact": "owc", "water_saturation": "sw"})
        volumes.append(result["totals/in_place"].values)
    np.testing.assert_array_equal(*volumes)
    np.testing.assert_allclose(volumes[0], 12e6 * 0.698, rtol=0.01)


def test_a_std_map_that_vanishes_at_the_wells_does_not_blow_their_misfits_up(tmp_path):
    surface(tmp_path, "std", np.where(np.isin(X, [200, 250, 600, 650, 800, 850]), 0.02, 10))
    result = run(tmp_path, shifts=(0.5, 0.5, 0.5), horizons={"Top": {"std": {"path": "std.gri"}}}, realizations=64)
    assert np.abs(result["maps/Top/mean"] - top(result["maps/Top/x"])).max() < 0.5 * 10 + 4 * 10 / 8


def test_init_keeps_the_zones_between_two_surfaces(tmp_path):
    flat_study(tmp_path)
    (tmp_path / "mid.gri").unlink()
    surface(tmp_path, "OWC", 1040)
    geodask("init", tmp_path, "-o", tmp_path / "first.toml")
    study = tomllib.loads((tmp_path / "first.toml").read_text())
    assert [zone["code"] for zone in study["zones"].values()] == [1, 2]
    assert [horizon.get("path") for horizon in study["horizons"].values()] == ["top.gri", None, "base.gri"]


def test_a_lateral_enters_by_the_top_although_the_maps_miss_by_most_of_the_zone(tmp_path):
    wells = pd.concat([vertical(), lateral([50, 200, 400, 600], [-3, 15, 29, 36])], ignore_index=True)
    wells.assign(tvdss=wells["tvdss"] + 8).to_csv(tmp_path / "logs.csv", index=False)
    picks = run(tmp_path, horizons=TIED)["picks"]
    assert picks.sizes["pick"] == 12 and np.abs(picks["misfit"] - 8).max() < 0.3
