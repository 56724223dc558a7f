"""Faults: their seals and leak points, their errors, their blocks and their files."""

import numpy as np
import pytest
from scipy import stats

import geodask as gd
from geodask.io.maps.irap import write_irap
from geodask.store.location import Location
from geodask.store.summary import summarize
from tests.fields.faulted import ACROSS, FULL, LENGTH, STEP, X, Y, half_cone, in_a_half_cone, picks, run, study

pytestmark = pytest.mark.slow
MAP = {"path": "top.gri"}
EDGE = 0.1 * np.hypot(STEP / 2, 500 - STEP / 2)  # the depth below the crest of the last column's centre


def rock(result):
    return result["totals/bulk"].to_numpy()


def top_of(result):
    return result["horizons/Top"].to_numpy().astype(float)


def at(**contacts):
    points = {"west": [500, 500], "east": [1500, 500]}
    return {
        "porosity": 1,
        "compartments": {name: {"at": points[name], "contact": own} for name, own in contacts.items()},
    }


@pytest.mark.parametrize("x", [1000, 1007, 1012.5, 1020])
def test_a_tilted_block_fills_against_a_sealing_fault_wherever_that_cuts_the_cells(tmp_path, x):
    top = np.where(x > X, 2000 + 0.1 * (x - X), 2060 - 0.02 * (X - x))
    result = run(tmp_path, top, faults={"F": {"trace": [[x, 0], [x, LENGTH]]}}, reserves=at(west=2030, east=2000))
    assert rock(result) == pytest.approx(LENGTH * 30 * 300 / 2, rel=0.01)


@pytest.mark.parametrize(("x", "edge"), [(1007, 1007), (1007, 1000), (1018, 1030), (1018, 1072)])
def test_a_mask_that_ends_beside_a_fault_keeps_the_rock_on_its_own_side(tmp_path, x, edge):
    keys = {
        "faults": {"F": {"trace": [[x, -10], [x, LENGTH + 10]]}},
        "grid": {"mask": [[-50, -50], [edge, -50], [edge, LENGTH + 50], [-50, LENGTH + 50]]},
    }
    top = np.where(x > X, 2000 + 0.05 * (x - X), 2060)
    result = run(tmp_path, top, reserves={"contact": 2030}, realizations=1, **keys)
    assert rock(result) == pytest.approx(LENGTH * 0.05 * (600 - max(x - edge, 0)) ** 2 / 2, rel=0.002)


@pytest.mark.parametrize(
    ("seals", "throw", "thickness", "height"), [(1, 20, 100, EDGE), (0, 30, 100, 30), (0, 45, 20, EDGE)]
)
def test_a_fill_ends_at_the_leak_point_unless_the_fault_seals_or_no_reservoir_lies_across_it(
    tmp_path, seals, throw, thickness, height
):
    result = run(tmp_path, half_cone(throw, beyond=-0.06), thickness, faults={"F": {"seals": seals}}, reserves=FULL)
    # The rows of cells pass half a step from the crest.
    spill = float(result["reserves/spill_point"][0]) - 2000
    assert spill == pytest.approx(height + 0.1 * STEP / 2 * (height == throw), abs=0.05)
    assert rock(result) == pytest.approx(in_a_half_cone(spill, thickness), rel=0.01)


@pytest.mark.parametrize(("smear", "throw"), [(1e-6, 4), (30, 15)])
def test_a_map_that_blurs_the_step_does_not_raise_the_leak_point_on_the_default_grid(tmp_path, smear, throw):
    x, y = np.meshgrid(np.arange(0, 1601.0, 40), np.arange(0, 1601.0, 40))
    across, along = 0.9 * (x - 1110) + 0.19**0.5 * (y - 800), 0.9 * (y - 800) - 0.19**0.5 * (x - 1110)
    west, east, share = -across / 600 + (along / 600) ** 2, 1 - across / 400, stats.norm.cdf(across / smear)
    write_irap(tmp_path / "map.gri", 2000 + throw * ((1 - share) * west + share * east), (0, 0), (40, 40), 0)
    fault = {"trace": [[1110 + 0.19**0.5 * step, 800 - 0.9 * step] for step in (-1000, 1000)], "seals": 0}
    reserves = FULL | {"top": {"path": "map.gri"}, "thickness": 60}
    result = run(
        tmp_path, 0, horizons=None, zones=None, grid=None, faults={"F": fault}, reserves=reserves, realizations=1
    )
    assert rock(result) == pytest.approx(
        8 / 15 * throw * 600**2, rel=0.01 if smear < 1 else 0.025
    )  # 1 % is 5 cm of leak


def test_each_realization_draws_its_seal_and_the_blocks_tell_their_chance(tmp_path):
    top = np.where(X < 1000, half_cone(0), 1990 - 0.02 * (X - 1000))
    result = run(tmp_path, top, faults={"F": {"seals": 0.25}}, reserves=FULL, realizations=32)
    seals = result["faults/seals"].to_numpy()[:, 0]
    assert seals.mean() == 0.25
    assert rock(result) == pytest.approx(seals * in_a_half_cone(EDGE), rel=0.01, abs=1e3)
    found = summarize(Location.of(tmp_path / "run.zarr"))
    assert sorted(block["in_place"]["chance"] for block in found["blocks"].values()) == [0, 0.25]
    assert result["blocks/in_place"].sum("block").to_numpy() == pytest.approx(result["totals/in_place"].to_numpy())
    assert found["drivers"]["in_place"]["structure"]["share"] > 0.95


@pytest.mark.parametrize("reserves", [FULL, at(west={"fill": 1}, east={"fill": 1})], ids=["whole", "named"])
@pytest.mark.parametrize("seals", [0, 1])
def test_the_halves_of_a_dome_have_their_own_contacts_or_share_one(tmp_path, reserves, seals):
    top = 2000 + 0.1 * np.hypot(X - 1000, Y - 500) + 10 * (X > 1000)
    result = run(tmp_path, top, faults={"F": {"seals": seals}}, reserves=reserves)
    assert rock(result) == pytest.approx(in_a_half_cone(EDGE) + in_a_half_cone(EDGE - 10 * (1 - seals)), rel=0.01)


def test_a_sealing_fault_along_the_edge_of_the_map_closes_it(tmp_path):
    result = run(tmp_path, half_cone(0, at=2000), faults={"F": {"trace": [[2000, 0], [2000, LENGTH]]}}, reserves=FULL)
    assert rock(result) == pytest.approx(in_a_half_cone(EDGE), rel=0.01)


def test_a_prospect_from_one_map_may_have_faults(tmp_path):
    thickness = {"distribution": "discrete", "values": [10, 20]}
    reserves = FULL | {"top": {"path": "top.gri"}, "thickness": thickness}
    result = run(tmp_path, half_cone(20, beyond=-0.06), horizons=None, zones=None, reserves=reserves)
    assert np.unique(rock(result)) == pytest.approx([in_a_half_cone(EDGE, each) for each in (10, 20)], rel=0.01)


def test_an_error_of_throw_is_largest_in_the_middle_and_dies_out_at_the_tips(tmp_path):
    fault = {"trace": [[1000, 200], [1000, 800]], "throw_std": 5}
    result = run(tmp_path, 2000 + 0 * X, faults={"F": fault}, realizations=256)
    steps = np.diff(top_of(result)[:, :, 39:41])[..., 0].std(axis=0) / (1 - STEP / 2 / 300) ** 2
    expected = 5 * np.sqrt(np.maximum(1 - ((Y[:, 0] - 500) / 300) ** 2, 0))
    assert steps == pytest.approx(expected, rel=3 / np.sqrt(2 * 256), abs=0.15)
    assert result["faults/throw_error"].std() == pytest.approx(5, rel=3 / np.sqrt(2 * 256))
    assert (result["horizons/Base"] - result["horizons/Top"]).to_numpy() == pytest.approx(100, abs=1e-3)


def test_an_error_of_throw_is_no_error_of_the_top_between_the_faults(tmp_path):
    with pytest.warns(gd.GeodaskWarning) as told:
        keys = {"horizons": {"Top": {"std": None}}, "faults": {"F": {"throw_std": 5}}, "reserves": {"contact": 2030}}
        gd.run(study(tmp_path, half_cone(20), **keys), tmp_path / "run.zarr")
    for words in ("there is no std and no pick for Top", "any uncertainty in the horizons Top, Base"):
        assert any(words in str(each.message) for each in told)
    found = summarize(Location.of(tmp_path / "run.zarr"))
    assert "The range has no error for Top, Base, taken as mapped away from the faults." in found["caveats"]
    assert found["drivers"]["in_place"]["structure"]["share"] > 0.95


def test_a_pick_says_less_about_the_other_side(tmp_path):
    keys = {
        "horizons": {"Top": {"std": 4, "range": 3000}},
        "wells": picks(tmp_path, [("A", "Top", 962.5, 512.5, 2000)]),
    }
    top = top_of(run(tmp_path, 2000 + 0 * X, faults={"F": {"throw_std": 6}}, realizations=128, **keys))[:, 20]
    assert top[:, 38] == pytest.approx(2000, abs=0.01)
    assert top[:, 35].std() < 1.5 < 4 < top[:, 41].std() < 6


def test_a_fault_that_moves_takes_its_step_and_its_blocks_along(tmp_path):
    top = np.where(X < 1000, 2000 + 0.05 * (1000 - X), 2100.0)
    result = run(tmp_path, top, faults={"F": {"position_std": 50}}, reserves=at(west=2030, east=2110), realizations=32)
    east_by = -result["faults/position"].to_numpy()[:, 0]
    assert east_by.std() == pytest.approx(50, rel=0.1)
    west, east = result["reserves/in_place_by_compartment"].to_numpy().T
    assert west == pytest.approx(LENGTH * 0.05 * (600 + east_by) ** 2 / 2, rel=0.005)
    assert east == pytest.approx(LENGTH * 10 * (1000 - east_by), rel=0.005)


def test_the_leak_point_follows_a_fault_that_moves_where_its_throw_dies_out(tmp_path):
    top = np.where(X < 1000, 2000 + 2e-4 * (Y - 500) ** 2 + 0.05 * (1000 - X), 2020 - 0.05 * (X - 1000))
    result = run(tmp_path, top, faults={"F": {"position_std": 40, "seals": 0}}, reserves=FULL)
    west_by = result["faults/position"].to_numpy()[:, 0]
    assert result["reserves/spill_point"].to_numpy() == pytest.approx(2020 + 0.05 * west_by, abs=0.3)


def test_a_pick_on_the_other_side_moves_the_fault_and_not_the_surface(tmp_path):
    wells = picks(
        tmp_path, [("A", "Top", 1030, 510, 2000), ("B", "Top", 300, 200, 2001), ("C", "Top", 1700, 800, 2059)]
    )
    keys = {"faults": {"F": {"position_std": 40}}, "horizons": {"Top": {"std": 2}}, "wells": wells, "realizations": 128}
    result = run(tmp_path, np.where(X < 1000, 2000, 2060.0), **keys)
    east_by = -result["faults/position"].to_numpy()[:, 0]
    assert stats.kstest(east_by, stats.truncnorm(30 / 40, 3.5, scale=40).cdf).pvalue > 0.01
    assert np.abs(top_of(result)[:, :, 48:].mean(axis=0) - 2060).max() < 3


def leaning(depth, y):
    """The plane dips at 45° to the east, and passes x = 1000 at 2030."""
    return [1000 + depth - 2030, y, depth]


def sticks(sign=1):
    lines = [[leaning(depth, y) for depth in (1900, 2050, 2200)] for y in (-50, 700, 1050, 300)]
    return "".join("".join(f"{x} {y} {sign * z}\n" for x, y, z in line) + "999.0 999.0 999.0\n" for line in lines)


def triangles():
    corners = "".join(
        f"VRTX {n} {x} {y} {z}\n"
        for n, (x, y, z) in enumerate(leaning(z, y) for y in (-50, 1050) for z in (1900, 2200))
    )
    return f"GOCAD TSurf 1\nHEADER {{\nname:F\n}}\nTFACE\n{corners}TRGL 0 1 2\nTRGL 1 2 3\nEND\n"


POLYGON = "x,y\n980,-50\n980,1050\n1000,3000\n1020,1050\n1020,-50\n1000,-2000\n980,-50\n"


@pytest.mark.parametrize(
    "text", [sticks(), sticks(-1), triangles(), POLYGON], ids=["sticks", "elevations", "triangles", "polygon"]
)
@pytest.mark.parametrize("mapped", ["blank", "smeared"])
def test_a_dipping_fault_loses_its_heave_and_no_more_however_it_is_mapped(tmp_path, text, mapped):
    (tmp_path / "f.txt").write_text(text)
    top = 2000 + 40 * np.clip((X - 920) / 160, 0, 1)
    top = np.where((abs(X - 1000) < 110) & (mapped == "blank"), np.nan, top)
    fault = {"path": "f.txt", "trace": None}
    result = run(tmp_path, top, 20, faults={"F": fault}, reserves=at(west=2100, east=2050))
    expected = LENGTH * 980 * np.array([20, 10])
    assert result["reserves/in_place_by_compartment"].to_numpy()[0] == pytest.approx(expected, rel=0.004)


def test_faults_that_end_at_each_other_leave_no_gap_wherever_they_move(tmp_path):
    faults = {"F": {"position_std": 40}, "G": {"trace": [[-5, 400], [985, 600]], "position_std": 40, "throw_std": 0}}
    points = {"a": [400, 100], "b": [400, 900], "c": [1500, 500]}
    reserves = {"porosity": 1, "compartments": {name: {"at": point} for name, point in points.items()}}
    result = run(tmp_path, 2000 + 0 * X, 10, faults=faults, reserves=reserves)
    a, b, c = result["reserves/in_place_by_compartment"].to_numpy().T / 10
    east_by = -result["faults/position"].to_numpy()[:, 0]
    assert c == pytest.approx(LENGTH * (1000 - east_by), rel=0.003)
    assert a + b + c == pytest.approx(2e6, rel=0.002)
    assert min(a.min(), b.min()) > 3e5


def test_tiles_give_the_same_volumes(tmp_path):
    keys = {
        "faults": {"F": {"position_std": 30, "throw_std": 4, "seals": 0.5}},
        "reserves": at(west={"fill": 0.8}, east=2040),
    }
    whole = rock(run(tmp_path, half_cone(30), **keys))
    assert rock(run(tmp_path, half_cone(30), grid={"tile": 20}, **keys)) == pytest.approx(whole, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"faults": {"F": {"seals": None}}, "reserves": FULL}, r"Give faults\.F\.seals"),
        ({"faults": {"F": {"trace": None}}}, "either the path of its file, or its trace"),
        ({"faults": {"F": {"trace": [[9000, 0], [9000, 500]]}}}, "does not reach the grid"),
        ({"faults": {"F": {"trace": [[5, 5], [5, 5]]}}}, "less than a cell"),
        (
            {"faults": {"F": {"trace": [ACROSS[0], [1000, 700]]}}, "reserves": at(west=1, east=2)},
            "no fault parts it from west",
        ),
        ({"reserves": {"contact": -2030}}, "Give the contacts as positive depths"),
        *(
            ({"horizons": None, "zones": None, "grid": None, "reserves": {"top": MAP} | keys}, "cut a field's horizons")
            for keys in ({"thickness": MAP}, {"thickness": 9, "levels": "elevation"})
        ),
        ({"faults": None, "reserves": at(west=2000)}, r"no \[faults\]"),
        ({"reserves": {"compartments": {"far": {"at": [5000, 0]}}}}, "lies off the maps"),
    ],
)
def test_what_cannot_be_meant_is_refused(tmp_path, changes, message):
    with pytest.raises(gd.InputError, match=message):
        gd.run(study(tmp_path, half_cone(30), **changes), tmp_path / "run.zarr")
