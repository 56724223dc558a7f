"""What surfaces and picks give with no option set: ties, shifts, thin zones, partial maps, and what cannot be meant."""

import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import framework_of, geodask, write_csv, write_toml

import geodask as gd
from geodask.framework.horizons.errors import smooth_model
from geodask.framework.horizons.misties import Level, common_level
from geodask.io.maps.irap import write_irap
from geodask.simulation.pinching import lowering
from tests.fields.flat import X, Y, at_picks, flat_study, run, surface, top

pytestmark = pytest.mark.slow

NAMES, AREA = ("Top", "Mid", "Base"), 1000 * 800
PLACES = np.array([[225, 275], [625, 525], [825, 175], [125, 675], [475, 125], [925, 725]])


def picked(folder, misses, below=(0, 10, 30), depths=top):
    """Write the picks of as many wells as there are misses, and give the keys that read them."""
    rows = [
        (f"W{number}", x, y, name, depths(x) + miss + down)
        for number, ((x, y), miss) in enumerate(zip(PLACES, misses, strict=False))
        for name, down in zip(NAMES, below, strict=True)
        if down is not None
    ]
    write_csv(
        folder / "picks.csv", **dict(zip(("well", "x", "y", "surface", "z"), zip(*rows, strict=True), strict=True))
    )
    return {"path": None, "zone_log": None, "picks": "picks.csv"}


def errors(*stds):
    return {name: {"std": std} for name, std in zip(NAMES, stds, strict=True)}


def horizons_of(folder, **changes):
    return framework_of(flat_study(folder, **changes)).horizons


def above_the_map(horizons):
    return horizons.mean_depths[0] - top(horizons.mean_grid.axis(0))


def test_a_tied_surface_has_half_a_per_cent_of_its_depth_as_its_error(tmp_path):
    result = run(tmp_path, wells=picked(tmp_path, [0, 0, 0]), horizons=errors(None, None, None), realizations=320)
    far = result["horizons/Top"].sel(x=975, y=775).values
    low, high = np.quantile(far, [0.1, 0.9])
    assert (high - low) / 2.563 == pytest.approx(0.005 * 1025, rel=0.25)
    assert abs(far.mean() - top(975)) < 4 * stats.sem(far) and np.abs(at_picks(result)).max() < 0.02
    assert any("a usual error is assumed: Top ± 5.1, Mid ± 1.5, Base ± 3" in each for each in result.attrs["warnings"])


def test_new_wells_tell_the_error_of_a_surface_that_was_tied_to_the_old(tmp_path):
    scales = [
        horizons_of(tmp_path, wells=picked(tmp_path, [0, 0, 0, miss, -miss]), horizons=errors(None, 0, 0))
        .structure.increments[0]
        .scales(None)[0]
        for miss in (2, 25)
    ]
    assert scales[0] < 5 and 12 < scales[1] < 25


@pytest.mark.parametrize("stds", [(None, None, None), (0, 0, 0), (5, 0, None)], ids=str)
@pytest.mark.parametrize("misses", [[15], [0, 0, 0, 15, 12]], ids=["one well", "old and new"])
def test_every_pick_is_met_whatever_the_keys(tmp_path, stds, misses):
    result = run(tmp_path, wells=picked(tmp_path, misses), horizons=errors(*stds))
    for pick in result["picks"].to_dataset().to_dataframe().itertuples():
        depths = result["horizons"][pick.horizon].sel(x=pick.easting, y=pick.northing)
        np.testing.assert_allclose(depths, pick.depth, atol=0.02)
    assert (np.ptp(result["totals/in_place"].values) == 0) or stds != (0, 0, 0)


@pytest.mark.parametrize("std", [None, 0, 5])
@pytest.mark.parametrize("misses", [[20, 20.2, 19.9, 20], [18, 23, 20, 19], [200] * 3], ids=["tied", "loose", "far"])
def test_a_bulk_shift_moves_the_whole_surface(tmp_path, std, misses):
    horizons = horizons_of(tmp_path, wells=picked(tmp_path, misses), horizons=errors(std, 1, 1))
    assert above_the_map(horizons)[-1, -1] == pytest.approx(np.mean(misses), abs=1)
    np.testing.assert_allclose(np.diff(horizons.mean_depths, axis=0).mean(axis=(1, 2)), [10, 20], atol=0.01)


@pytest.mark.parametrize("std", [None, 5])
def test_a_shift_that_only_a_deeper_horizon_s_picks_show_adds_no_rock(tmp_path, std):
    wells = picked(tmp_path, [20] * 4, below=(None, None, 30))
    horizons = horizons_of(tmp_path, wells=wells, horizons=errors(std, None, None))
    np.testing.assert_allclose(above_the_map(horizons), 20, atol=0.05)
    np.testing.assert_allclose(horizons.mean_depths[2] - horizons.mean_depths[0], 30, atol=0.05)


def test_honest_misties_are_seldom_taken_for_a_shift():
    points = np.pad(PLACES, ((0, 0), (0, 1))).astype(float)
    covariance = 64 * smooth_model(400).covariance_matrix(points, points)
    misties = np.random.default_rng(1).multivariate_normal(np.zeros(6), covariance, 1000)
    assert np.mean([common_level(each, covariance, 0.75) != Level() for each in misties]) < 0.04 + 3 * 0.006
    assert np.mean([common_level(each + 20, covariance, 0.75) != Level() for each in misties]) > 0.99
    assert common_level(np.array([0, 0, 0, 0, 40, 40.0]), covariance, 0.75) == Level()


def test_picks_that_scatter_far_beyond_std_widen_it(tmp_path):
    horizons = horizons_of(tmp_path, wells=picked(tmp_path, [9, -12, 4, -7, 13, -2]), horizons=errors(1, 0, 0))
    assert 7 < horizons.structure.increments[0].std.mean() < 14


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(-3, 12), st.floats(0.1, 8))
def test_a_lowered_thickness_keeps_its_mean_when_cut_off(mean, deviation):
    deviates = stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    lowered = mean - lowering(np.array(mean), np.array(deviation))
    assert np.maximum(lowered + deviation * deviates, 0).mean() == pytest.approx(max(mean, 0), abs=1e-3 * deviation)


@pytest.mark.parametrize("case", ["no wells", "wells", "no surface", "thin below"])
def test_a_thin_zone_keeps_its_mean_thickness_and_its_picks(tmp_path, case):
    middle = 28 if case == "thin below" else 2
    surface(tmp_path, "mid", top(X) + middle)
    wells = None if case == "no wells" else picked(tmp_path, [0] * 6, below=(0, middle, 30))
    mid = {"std": 4, "range": 200} | ({"path": None} if case in ("no surface", "thin below") else {})
    result = run(tmp_path, wells=wells, horizons={"Mid": mid}, realizations=320, grid={"tile": [12, 16]})
    thin = result["reserves/bulk_by_zone"].values[:, int(case == "thin below")] / AREA
    assert abs(thin.mean() - 2) < 4 * stats.sem(thin) < 0.25
    assert wells is None or np.abs(at_picks(result)).max() < 0.02


def test_a_zone_stays_absent_where_it_is_mapped_so(tmp_path):
    surface(tmp_path, "mid", top(X) + np.maximum(0.05 * (X - 400), 0))
    write_csv(tmp_path / "picks.csv", well=["A"], x=[825], y=[175], surface=["Mid"], z=[top(825) + 30])
    wells = {"path": None, "zone_log": None, "picks": "picks.csv"}
    result = run(tmp_path, wells=wells, horizons={"Mid": {"std": 4}})
    assert float((result["horizons/Mid"] - result["horizons/Top"]).sel(x=slice(0, 400)).max()) < 1e-3
    assert np.abs(at_picks(result)).max() < 0.02


def test_a_partly_mapped_horizon_in_the_water_takes_no_rock_picks_or_logs(tmp_path):
    keys = {"reserves": {"contact": 1028}, "horizons": errors(3, 1, 0), "variables": {"phi": {}}}
    whole = run(tmp_path, "whole.zarr", **keys)
    surface(tmp_path, "base", np.where(X > 500, np.nan, top(X) + 30))
    part = run(tmp_path, **keys)
    np.testing.assert_allclose(part["reserves/bulk_by_zone"], whole["reserves/bulk_by_zone"], rtol=1e-4)
    np.testing.assert_array_equal(part["picks/taken_as"], whole["picks/taken_as"])
    np.testing.assert_allclose(part["data/phi/value"], whole["data/phi/value"], atol=1e-5)


@pytest.mark.parametrize(
    ("name", "below", "absent"), [("Top", 0, [5, 20]), ("Mid", 10, [5, 25]), ("Base", 30, [10, 10])]
)
def test_a_partly_mapped_horizon_above_the_contact_is_asked_about(tmp_path, name, below, absent):
    surface(tmp_path, name.lower(), np.where(Y > 400, np.nan, top(X) + below))
    keys = {"wells": None, "grid": {"spacing": [50, 20]}}
    with pytest.raises(gd.InputError, match=f'horizons.{name}: it is undefined in .*beyond = "parallel"'):
        run(tmp_path, **keys)
    for beyond, thicknesses, slack in (("parallel", [10, 20], 1e-3), ("absent", absent, 0.6)):
        result = run(tmp_path, horizons={name: {"beyond": beyond}}, **keys)
        np.testing.assert_allclose(result["reserves/bulk_by_zone"][0] / AREA, thicknesses, atol=slack)


def test_init_drafts_a_study_that_runs_with_a_partly_mapped_horizon(tmp_path):
    surface(tmp_path, "base", np.where(Y > 400, np.nan, top(X) + 30))
    flat_study(tmp_path)
    geodask("init", tmp_path, "-o", tmp_path / "first.toml")
    study = tomllib.loads((tmp_path / "first.toml").read_text())
    assert [horizon.get("beyond") for horizon in study["horizons"].values()] == [None, None, "parallel"]
    assert np.isfinite(framework_of(tmp_path / "first.toml").horizons.mean_depths).all()


@pytest.mark.parametrize("size", [70, 150, 300])
def test_a_grid_that_is_fitted_to_the_surfaces_has_their_area(tmp_path, size):
    result = run(tmp_path, wells=None, grid={"spacing": [size, size]})
    np.testing.assert_allclose(result["totals/bulk"], 30 * AREA, rtol=1e-4)


@pytest.mark.parametrize(
    ("to_depth", "wells"),
    [(lambda t: 1025 + 1.2 * (t - 1025), 5), (lambda t: 1.3 * t, 2), (lambda t: 0.3048 * t, 1)],
    ids=["times near the depths", "times", "feet"],
)
def test_times_are_not_read_as_depths(tmp_path, to_depth, wells):
    below = to_depth(np.array([0, 10, 30])) - to_depth(0)
    keys = {"wells": picked(tmp_path, [0] * wells, below, lambda x: to_depth(top(x)))}
    with pytest.raises(gd.InputError, match=r"horizons\.Top: .* seismic times.*holds = \"depth\""):
        horizons_of(tmp_path, horizons=errors(5, None, None), **keys)
    assert not horizons_of(tmp_path, horizons={name: {"std": 99, "holds": "depth"} for name in NAMES}, **keys).exact


def test_with_no_wells_a_file_s_name_tells_of_times(tmp_path):
    surface(tmp_path, "TopTWT", top(X))
    with pytest.raises(gd.InputError, match=r"by its name, TopTWT\.gri holds seismic times"):
        horizons_of(tmp_path, wells=None, horizons={"Top": {"path": "TopTWT.gri"}})


def test_drogon_s_time_surfaces_are_refused(reference, tmp_path):
    geodask("init", reference / "drogon", "-o", tmp_path / "first.toml")
    study = tomllib.loads((tmp_path / "first.toml").read_text())
    study["horizons"] = {name: {"std": 5} for name in study["horizons"]}
    for name in ("TopVolantis", "BaseVolantis"):
        study["horizons"][name.lower()]["path"] = str(reference / f"drogon/time/{name}.poi")
    with pytest.raises(gd.InputError, match=r"topvolantis: the picks have 1\.1\d times the relief .* seismic times"):
        framework_of(write_toml(tmp_path / "study.toml", study))


@pytest.mark.parametrize("std", [None, 0, 5])
@pytest.mark.parametrize("misses", [[0, -100, 0], [21, -80, 19, 22], [1, 100]])
def test_a_pick_that_is_far_off_is_refused_by_its_well_s_name(tmp_path, std, misses):
    with pytest.raises(gd.InputError, match=r"horizons\.Top: the pick of W1 lies \d+ (deeper|shallower)"):
        horizons_of(tmp_path, wells=picked(tmp_path, misses), horizons=errors(std, 1, 1))


@pytest.mark.parametrize("wells", [0, 3])
@pytest.mark.parametrize(("raised", "sign"), [(1030, 1), (1055, 1), (1400, 1), (900, -1), (0, -1)])
def test_the_sign_of_depth_is_one_for_a_field_near_or_above_sea_level(tmp_path, raised, sign, wells):
    for name, below in zip(NAMES, (0, 10, 30), strict=True):
        surface(tmp_path, name.lower(), sign * (top(X) + below - raised))
    horizons = horizons_of(tmp_path, wells=picked(tmp_path, [-raised] * wells) if wells else None)
    np.testing.assert_allclose(above_the_map(horizons), -raised, atol=1e-3)
    np.testing.assert_allclose(np.diff(horizons.mean_depths, axis=0).mean(axis=(1, 2)), [10, 20], atol=1e-3)


def test_elevations_about_sea_level_need_holds(tmp_path):
    for name, below in zip(NAMES, (0, 10, 30), strict=True):
        surface(tmp_path, name.lower(), 1030 - top(X) - below)
    with pytest.raises(gd.InputError, match='holds = "elevation"'):
        horizons_of(tmp_path, wells=None)
    horizons = horizons_of(tmp_path, wells=None, horizons={name: {"holds": "elevation"} for name in NAMES})
    np.testing.assert_allclose(above_the_map(horizons), -1030, atol=1e-3)


@pytest.mark.parametrize("misses", [[0.5, -0.5, 0.2], [1.2, 0.1, 0.3, 9]], ids=["tied", "with a new well"])
def test_feet_equal_metres(tmp_path, misses):
    volumes = []
    for unit, size in (("m", 1), ("ft", 1 / 0.3048)):
        (folder := tmp_path / unit).mkdir()
        for name, below in zip(NAMES, (0, 10, 30), strict=True):
            write_irap(folder / f"{name.lower()}.gri", size * (top(X) + below), (0, 0), (50 * size, 50 * size), 0)
        wells = picked(folder, misses)
        picks = gd.read_table(folder / "picks.csv")
        picks.assign(**{axis: size * picks[axis] for axis in "xyz"}).to_csv(folder / "picks.csv", index=False)
        grid = {"unit": unit, "spacing": [50 * size] * 2}
        volumes.append(run(folder, wells=wells, grid=grid, horizons=errors(None, None, 0))["totals/bulk"].values)
    np.testing.assert_allclose(*volumes, rtol=1e-3)


def test_a_lateral_s_far_pick_shows_the_top_s_error_and_is_no_slip_in_thickness(tmp_path):
    x, names = np.array([125, 875, 225, 225]), ["Top", "Mid", "Top", "Mid"]
    depths = top(x) + [0, 35, 0, 10]
    write_csv(tmp_path / "picks.csv", well=list("HHVV"), x=x, y=[425, 425, 125, 125], surface=names, z=depths)
    wells = {"path": None, "zone_log": None, "picks": "picks.csv"}
    horizons = horizons_of(tmp_path, wells=wells, horizons=errors(15, 1, 0))
    assert above_the_map(horizons)[8, 17] == pytest.approx(25, abs=0.5)
