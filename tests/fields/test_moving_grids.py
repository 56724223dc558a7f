"""A corner-point grid with horizons and faults."""

import json
import warnings

import numpy as np
import pytest
from fields.blocks import DIP, LEAN, THROW, blocks, frame_of, rock_above, study, write_grdecl, write_wells
from fields.faulted import lateral, picks
from numpy.testing import assert_allclose, assert_array_equal
from support import flow_in_place, geodask, merged

import geodask as gd
from geodask.geometry import hexahedra
from geodask.store.run import StoredRun

pytestmark = pytest.mark.slow
ZONES = {"Upper": {"top": "Top", "base": "Mid"}, "Lower": {"top": "Mid", "base": "Base"}}
WHOLE = {"compartments": None, "compartment_map": None}
CURVE = {"method": "saturation_height", "curve": {"irreducible": 0.12, "entry_height": 1, "exponent": 0.8}}


def on_map(along, across, depth=1025):
    return frame_of(False).to_map(np.stack(np.broadcast_arrays(along + LEAN * (depth - 1000), across, depth), axis=-1))


TRACE = on_map(np.array([560, 450]), np.array([-20, 620]))[:, :2].tolist()  # drawn roughly


def run(folder, stds=(0, 0, 0), reach=600, **changes):
    horizons = {name: {"std": x, "range": reach} for name, x in zip(("Top", "Mid", "Base"), stds or (), strict=False)}
    keys = merged({"horizons": horizons, "zones": ZONES} if stds else {}, changes)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gd.GeodaskWarning)
        return gd.run(study(folder, **keys), folder / "run.zarr", overwrite=True)


def moved(folder):
    framework = StoredRun(folder / "run.zarr").framework
    return [framework.cells(number) for number in range(16)]


def depths_at(cells, points, layer, side):
    return cells.faces(*cells.locate(points), slice(layer, layer + 1))[0, :, side]


def test_with_no_error_the_volumes_are_those_without_horizons_whatever_the_wells_say(tmp_path):
    write_wells(tmp_path, shift=4)
    variogram = {"structures": [{"model": "spherical", "sill": 1, "range": [300, 300, 3]}]}
    keys = {
        "wells": {"path": "logs.csv", "zone_log": "zone"},
        "variables": {"phi": {"variogram": variogram, "histogram_uncertainty": "none"}, "sw": CURVE},
        "reserves": {"porosity": "phi", "water_saturation": "sw"},
    }
    plain = run(tmp_path, None, **keys)["totals/in_place"].to_numpy()
    assert_array_equal(run(tmp_path, **keys)["totals/in_place"], plain)


def test_tilted_blocks_that_are_shifted_and_stretched_have_their_closed_form(tmp_path):
    result = run(tmp_path, (5, 2, 3), 1e8, reserves={"compartments": {"down": {"gas_oil_contact": None}}})
    top, mid, base = (result[f"horizons/{x}"].mean(["y", "x"]).to_numpy() for x in ("Top", "Mid", "Base"))
    usual = 1000 + DIP * 300 + THROW * 4 / 9
    assert (top - usual).std() > 3 and (mid - top).std() > 1
    for number, (contact, throw) in enumerate([(1027, 0), (1051, THROW)]):
        expected = [rock_above(contact, (own - usual, low - usual), throw) for own, low in zip(top, base, strict=True)]
        assert_allclose(result["reserves/bulk_by_compartment"][:, number], expected, rtol=1e-3)
    upper = [
        rock_above(1027, ends) + rock_above(1051, ends, THROW) for ends in zip(top - usual, mid - usual, strict=True)
    ]
    assert_allclose(result["reserves/bulk_by_zone"][:, 0], upper, rtol=1e-3)


def test_corners_keep_their_faults_and_pinch_outs_and_hold_the_reported_rock(tmp_path):
    cells = blocks()
    cells.depths[:3, 4:] = cells.depths[3, 4:, :, None, 0]  # the upper zone is eroded in the north
    cells.depths[:3, 3, :, :, 1] = cells.depths[3, 3, :, None, 0, 1]
    cells.pillars[:, :, 1, :2] += 0.3 * (cells.pillars[:, :, 0, :2] - cells.pillars[0, 0, 0, :2])  # they spread
    write_grdecl(tmp_path / "grid.grdecl", cells)
    result = run(tmp_path, (10, 6, 3), 3000, reserves=WHOLE | {"contact": 1050})
    found = []
    for own in moved(tmp_path):
        assert np.diff(own.depths.transpose(0, 3, 1, 2, 4, 5).reshape(10, -1), axis=0).min() >= 0
        assert_allclose(own.depths[0, 4:, :, 0], own.depths[2, 4:, :, 1])
        steps = own.depths[0, :, 1:, 0, :, 0] - own.depths[0, :, :-1, 0, :, 1]
        assert_allclose(steps, np.broadcast_to(THROW * (np.arange(8) == 4)[:, None], steps.shape), atol=1e-3)
        corners = own.corners(np.flatnonzero(own.active))
        found.append(hexahedra.volumes_above(corners, np.full(len(corners), 1050)).sum())
    # Volumes move each column as a whole, and these are few and wide.
    assert_allclose(found, result["totals/bulk"], rtol=0.02)
    assert np.mean(found) == pytest.approx(float(result["totals/bulk"].mean()), rel=0.003)
    tiled = run(tmp_path, (10, 6, 3), 3000, reserves=WHOLE | {"contact": 1050}, grid={"tile": 9})
    assert_allclose(tiled["totals/bulk"], result["totals/bulk"], rtol=1e-6)


def test_the_grid_passes_through_its_picks_even_beside_a_fault(tmp_path):
    places = {"A": (470, 130, 3), "B": (530, 420, -2), "C": (180, 380, 1), "in the fault": (490, 560, 14)}
    points = np.array([on_map(x, y, 1000 + DIP * y + THROW * (x > 500) + z) for x, y, z in places.values()])
    rows = [(name, "Top", *point) for name, point in zip(places, points.tolist(), strict=True)]
    result = run(tmp_path, (4, 1, 1), 1500, wells=picks(tmp_path, rows))
    assert_allclose(result["picks/misfit"], [3, -2, 1, 14], atol=1e-3)
    assert_allclose(result["picks/easting"], points[:, 0], atol=0.01, rtol=0)
    assert "at a fault" in str(result["picks/taken_as"].values[3])
    misses = np.array([depths_at(own, points[:3], 0, 0) - points[:3, 2] for own in moved(tmp_path)])
    assert np.abs(misses).max() < 0.05


def test_a_lateral_keeps_the_top_above_it(tmp_path):
    along = np.arange(40, 420, 5.0)
    points = on_map(along, 250, 1000 + DIP * 250 + 1 + 0 * along)
    run(tmp_path, (5, 0, 0), 1500, wells=lateral(tmp_path, points, np.ones(len(along), dtype=int)))
    tops = np.array([depths_at(own, points, 0, 0) - points[:, 2] for own in moved(tmp_path)])
    assert tops.min() < -4 and tops.max() < 0.5


@pytest.mark.parametrize("stds", [None, (0, 0, 0)])
def test_a_rough_trace_names_the_grid_s_own_fault(tmp_path, stds):
    named = {"up": {"code": None, "at": on_map(200, 300)[:2].tolist()}, "down": {"code": None}}
    named["down"] |= {"at": on_map(800, 300)[:2].tolist(), "gas_oil_contact": None}
    faults = {"F": {"trace": TRACE, "throw_std": 0}}
    result = run(tmp_path, stds, faults=faults, reserves={"compartment_map": None, "compartments": named})
    expected = [rock_above(1027), rock_above(1051, throw=THROW)]
    assert_allclose(result["reserves/bulk_by_compartment"][0], expected, rtol=1e-5)
    assert result.attrs["findings"]["faults"]["F"]["throw"] == pytest.approx(THROW, abs=0.01)


def test_a_fill_leaks_across_the_grid_s_fault_and_flow_finds_the_oil_of_the_moved_grid(tmp_path, flow):
    cells = blocks()
    _, j, i, _, north, east = np.indices(cells.depths.shape)
    along = np.array([0, 150, 250, 300, 400, 500, 600, 650, 800, 1000.0])[i + east]
    relief = np.where(i < 5, 0.15 * (500 - along), -0.05 * (along - 500)) + 0.2 * np.abs(100 * (j + north) - 300)
    cells.depths[:] += relief - DIP * 100 * (j + north)
    write_grdecl(tmp_path / "grid.grdecl", cells)
    keys = {"variables": {"sw": CURVE}, "reserves": WHOLE | {"contact": {"fill": 1}, "water_saturation": "sw"}}
    result = run(tmp_path, (0.5, 0.5, 1), 3000, faults={"F": {"trace": TRACE, "seals": 0.5, "throw_std": 3}}, **keys)
    seals, spills = result["faults/seals"].to_numpy()[:, 0] > 0, result["reserves/spill_point"].to_numpy()
    grids = moved(tmp_path)
    across = np.array([own.depths[0, 2:4, 5, 0, :, 0].mean(axis=1).min() for own in grids])
    throws = [own.depths[0, 3, 5, 0, 0, 0] - own.depths[0, 3, 4, 0, 0, 1] for own in grids]
    assert 1.2 < np.std(throws) < 4
    assert spills[~seals] == pytest.approx(across[~seals], abs=1.5) and spills[seals].min() > 1050
    number = int(seals.argmax())
    geodask("export", tmp_path / "run.zarr", "--format", "eclipse", "--realization", number, "-o", tmp_path / "deck")
    assert flow_in_place(flow, tmp_path / "deck")[0, 0] == pytest.approx(float(result["totals/in_place"][number]), 1e-3)
    faces = "".join(f" 'F' 5 5 {row} {row} 1 5 'X' /\n" for row in range(1, 7))
    assert f"FAULTS\n{faces}/\n\nMULTFLT\n 'F' 0 /" in (tmp_path / "deck/GRID.inc").read_text()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"faults": {"F": {"trace": TRACE, "position_std": 9}}}, r"faults\.F\.position_std"),
        ({"horizons": {"Top": {"path": "top.gri"}}}, r"horizons\.Top\.path: grid\.path gives"),
        ({"horizons": {"Deep": {"std": 1}}}, r"horizons\.Deep: no layer"),
        ({"zones": {"Upper": {"layers": [1, 2]}}}, "layer 3 lies between them"),
        ({"zones": {"Upper": {"layers": [4, 5]}, "Lower": {"layers": [1, 3]}}}, "below it by its layers"),
        ({"zones": {"Upper": {"top": None}}}, "give its top, its base, and layers = "),
    ],
)
def test_what_cannot_be_meant_is_refused(tmp_path, changes, message):
    with pytest.raises(gd.InputError, match=message):
        run(tmp_path, **changes)


def test_the_blind_test_predicts_picks_from_the_moved_grid(tmp_path):
    places = {"A": (200, 130, 3), "B": (730, 420, -2), "C": (180, 380, 1)}
    rows = [
        (name, "Top", *on_map(x, y, 1000 + DIP * y + THROW * (x > 500) + z).tolist())
        for name, (x, y, z) in places.items()
    ]
    run(tmp_path, (4, 1, 1), 100, wells=picks(tmp_path, rows))
    found = json.loads(geodask("validate", tmp_path / "study.toml", "--out", tmp_path / "run.zarr", "--json").stdout)
    tops = {well["name"]: row for well in found["wells"] for row in well["figures"] if row["part"] == "Top"}
    # The wells are out of each other's range, so each is off by its own mistie. The median's standard error is 0.5.
    assert {name: row["truth"] - row["P50"] for name, row in tops.items()} == pytest.approx(
        {name: place[2] for name, place in places.items()}, abs=1.5
    )
