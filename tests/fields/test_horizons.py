import numpy as np
import pytest
from scipy import stats
from support import framework_of, write_csv

import geodask as gd
from geodask.framework.horizons.errors import smooth_model
from tests.fields.flat import HEADS, X, at_picks, run, surface, top

ERRORS = {"Top": {"std": 6, "range": 500}, "Mid": {"std": 2, "range": 400}, "Base": {"std": 3, "range": 300}}


def test_a_wedge_above_the_contact_has_its_closed_form_by_zone(tmp_path):
    result = run(tmp_path, reserves={"contact": 1040})
    # The top, the middle and the base meet the contact at x = 800, 600 and 200.
    wedges = 0.5 * 0.05 * np.array([800, 600, 200]) ** 2 * 800
    np.testing.assert_allclose(result["reserves/in_place_by_zone"][0], -np.diff(wedges), rtol=1e-5)
    np.testing.assert_allclose(result["totals/in_place"], wedges[0] - wedges[2], rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("tile", [None, [8, 8]])
def test_the_horizons_are_those_of_dense_kriging_on_all_the_picks_together(tmp_path, tile):
    """One well has a pick of the base alone, which must move the top too."""
    rows = [
        ("P", 225, 275, "Top", 4),
        ("P", 225, 275, "Mid", 15),
        ("P", 275, 275, "Base", 33),
        ("Q", 725, 525, "Base", 22),
    ]
    well, x, y, name, below = map(np.array, zip(*rows, strict=True))
    write_csv(tmp_path / "picks.csv", well=well, x=x, y=y, surface=name, z=-top(x) - below)
    wells = {"path": None, "zone_log": None, "picks": "picks.csv"}
    horizons = ERRORS | {"Mid": {"std": 1.5, "range": 400}}
    result = run(tmp_path, realizations=480, wells=wells, horizons=horizons, grid={"tile": tile})
    assert np.abs(at_picks(result)).max() < 2e-3
    targets = [(0, 725, 525), (0, 425, 375), (1, 675, 475), (2, 125, 725), (2, 325, 275)]
    points = np.array([*zip([0, 1, 2, 2], x, y, strict=True), *targets])
    covariance = sum(
        keys["std"] ** 2
        * smooth_model(keys["range"]).covariance(points[:, None, 1:] - points[:, 1:])
        * np.outer(*[points[:, 0] >= k] * 2)
        for k, keys in enumerate(horizons.values())
    )
    weights = np.linalg.solve(covariance[:4, :4], covariance[:4, 4:])
    means, variances = (below - [0, 10, 30, 30]) @ weights, np.diag(covariance[4:, 4:] - covariance[4:, :4] @ weights)
    for (k, east, north), mean, variance in zip(targets, means, variances, strict=True):
        found = result["horizons"][list(horizons)[k]].sel(x=east, y=north).values - top(east) - [0, 10, 30][k]
        assert abs(found.mean() - mean) < 4 * stats.sem(found)
        assert found.var() == pytest.approx(variance, rel=4 * np.sqrt(2 / 480))


@pytest.mark.slow
@pytest.mark.parametrize(
    "horizons",
    [
        {"Top": {"std": 6}, "Mid": {"std": 12}, "Base": {"std": 25}},
        {"Top": {"std": None}, "Mid": {"std": 4}, "Base": {"std": 4}},
        {"Top": {"std": 6}, "Mid": {"path": None, "std": 15}, "Base": {"std": 4}},
        {"Top": {"path": None, "std": None}, "Mid": {"std": 6}, "Base": {"path": None, "std": None}},
        {name: {"path": None, "std": None} for name in ERRORS},
    ],
    ids=["pinching", "inferred", "between", "around", "picks alone"],
)
def test_every_realization_passes_through_the_picks_and_none_crosses(tmp_path, horizons):
    grid = {"shape": [20, 16], "origin": [25, 25]}
    result = run(tmp_path, shifts=(5, -3, 8), realizations=32, horizons=horizons, grid=grid)
    misses, depths = at_picks(result), result["horizons"].to_dataset()[list(ERRORS)].to_dataarray().values
    assert misses.shape == (9, 32) and np.abs(misses).max() < 0.02
    assert np.diff(depths, axis=0).min() >= 0
    assert depths[:, :, -1, 0].std(axis=1).min() > 1
    np.testing.assert_allclose(result["totals/in_place"], 2500 * (depths[2] - depths[0]).sum(axis=(1, 2)), rtol=1e-5)


def test_a_well_that_skips_a_zone_pinches_it_out(tmp_path):
    run(tmp_path)
    lines = (tmp_path / "logs.csv").read_text().splitlines()
    (tmp_path / "logs.csv").write_text(
        "\n".join(line.replace(",1,", ",2,") if "B/2" in line else line for line in lines)
    )
    result = run(tmp_path, horizons=ERRORS | {"Mid": {"std": 5}})
    thickness = (result["horizons/Mid"] - result["horizons/Top"]).interp(dict(zip("xy", HEADS["B/2"], strict=True)))
    assert float(abs(thickness).max()) < 0.02 and np.abs(at_picks(result)).max() < 0.02
    assert any("2 picks of B/2: a zone is missing here" in note for note in result.attrs["notes"])


def test_surfaces_with_no_std_and_no_picks_are_warned_of_and_give_no_range(tmp_path):
    result = run(tmp_path, wells=None, horizons={name: {"std": None} for name in ERRORS})
    assert any("there is no std and no pick for Top, Mid, Base" in each for each in result.attrs["warnings"])
    assert framework_of(tmp_path / "study.toml").horizons.exact == list(ERRORS)
    assert np.ptp(result["totals/in_place"].values) == 0


def test_surfaces_that_cross_pinch_a_zone_out_and_leave_the_next_where_it_is(tmp_path):
    surface(tmp_path, "mid", top(X) + 10 - 0.02 * X)
    result = run(tmp_path, wells=None)
    np.testing.assert_allclose(result["reserves/in_place_by_zone"][0], [2e6, 22e6], rtol=1e-5)
    assert any("Mid lies above Top in 50% of the cells" in each for each in result.attrs["warnings"])


def test_elevations_undefined_nodes_and_a_map_of_std(tmp_path):
    for name, depths in (("top", -top(X)), ("base", top(X) + 30)):
        surface(tmp_path, name, np.where(X > 760, np.nan, depths))
    surface(tmp_path, "std", np.where(X < 400, 0, 5.5))
    horizons, grid = {"Top": {"std": {"path": "std.gri"}, "range": 150}}, {"shape": [20, 16], "origin": [25, 25]}
    result = run(tmp_path, wells=None, realizations=160, horizons=horizons, grid=grid)
    spread = result["maps/Top/std"].mean("y").values
    assert np.isnan(spread[16:]).all() and spread[:7].max() == 0
    np.testing.assert_allclose(spread[8:15], 5.5, rtol=0.1)
    np.testing.assert_allclose(result["maps/Top/mean"][0, :7], top(np.arange(25, 350, 50)), atol=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"horizons": {"Top": {"path": "base.gri"}}}, "Mid lies above Top in 100%"),
        ({"zones": {"Sand": {"top": "Tpo"}}}, "zones.Sand.top: there is no horizon 'Tpo'. Did you mean 'Top'"),
        ({"zones": {"Lime": {"top": "Top"}}}, "Sand and Lime overlap"),
        ({"zones": {"Lime": {"code": None}}}, "zones.Lime: give its code"),
        (
            {"wells": None, "horizons": {"Mid": {"path": None, "std": None}}},
            "horizons.Mid: it has no surface and 0 usable",
        ),
        ({"grid": {"shape": [5, 5], "origin": [9000, 0]}}, "no cell in common with the grid"),
        ({"grid": {"spacing": [50, 50, 1]}}, "two numbers each"),
        ({"reserves": {"thickness": 10}}, "a field has its geometry"),
        ({"wells": {"zone_log": "zones"}}, "no well has a log 'zones'. Did you mean 'zone'"),
        ({"variables": {"phi": {"zones": {"Snad": {}}}}}, "there is no zone 'Snad'"),
        ({"variables": {"phi": {"zones": {"Sand": {"metod": "sgs"}}}}}, r"zones.Sand: metod: .* Did you mean 'method'"),
        ({"variables": {"tvdss": {}}, "reserves": {"porosity": "tvdss"}}, r"logs.csv, line 12: tvdss is .* in A-1"),
    ],
)
def test_bad_fields_are_refused_with_the_place_and_the_mend(tmp_path, changes, message):
    with pytest.raises(gd.InputError, match=message):
        run(tmp_path, **changes)
