"""A compartment's edge that is drawn along a fault goes where the fault goes."""

import numpy as np
import pytest

from geodask.export.source import Source
from geodask.io.maps.irap import write_irap
from geodask.restoring.reservoir import reservoir_of
from tests.fields.faulted import LENGTH, WIDTH, X, Y, run

pytestmark = pytest.mark.slow


def box(west, east, south=-50, north=LENGTH + 50):
    return [[west, south], [east, south], [east, north], [west, north]]


def halves(folder, kind, edge, west, east):
    reserves = {"porosity": 1}
    if kind == "map":
        x = np.arange(1, WIDTH, 2.0) + np.zeros((6, 1))
        write_irap(folder / "codes.gri", 1.0 + (x > edge), (1, 0), (2, LENGTH / 5), 0)
        reserves["compartment_map"], own = {"path": "codes.gri"}, [{"code": 1}, {"code": 2}]
    else:
        own = [{"polygon": box(-50, edge)}, {"polygon": box(edge, WIDTH + 50)}]
        own[1] = {"polygon": box(edge + 45, WIDTH + 50)} if kind == "gap" else own[1]
        own[1] = {"at": [1500, 500]} if kind == "block" else own[1]
    return reserves | {"compartments": {"west": own[0] | {"contact": west}, "east": own[1] | {"contact": east}}}


def tilted(folder, kind, std, edge=1007, realizations=16, **changes):
    """Give the run, and the oil of the west and the east with the compartments' edge on the fault."""
    top = np.where(X < 1007, 2000 + 0.05 * (1007 - X), 2020.0)
    fault = {"trace": [[1007, -10], [1007, LENGTH + 10]], "position_std": std}
    reserves = halves(folder, kind, edge, 2040, 2023) | changes
    result = run(folder, top, faults={"F": fault}, reserves=reserves, realizations=realizations)
    east_by = -result["faults/position"].to_numpy()[:, 0]
    return result, LENGTH * np.column_stack([0.05 * (800 + east_by) ** 2 / 2, 3 * (993 - east_by)])


def oil(result):
    return result["reserves/in_place_by_compartment"].to_numpy()


@pytest.mark.parametrize(
    ("kind", "std", "edge"), [("map", 40, 1007), ("gap", 40, 980), ("block", 40, 1007), ("polygons", 0, 1007)]
)
def test_each_side_keeps_its_contact_wherever_the_fault_is(tmp_path, kind, std, edge):
    result, expected = tilted(tmp_path, kind, std, edge)
    assert oil(result) == pytest.approx(expected, rel=0.002)


def test_an_export_has_the_compartments_of_its_realization_where_a_region_cuts_them_too(tmp_path):
    result, expected = tilted(tmp_path, "polygons", 40, regions={"south": box(-50, 2050, north=510)})
    assert oil(result) == pytest.approx(expected, rel=0.003)
    positions = result["faults/position"].to_numpy()[:, 0]
    for number in (positions.argmin(), positions.argmax()):
        cells = reservoir_of(Source(str(tmp_path / "run.zarr")), number)
        assert np.all(cells.compartments == (1007 - positions[number] < X))
        found = np.bincount(cells.compartments.ravel(), (cells.rock * cells.oil).ravel())
        assert found == pytest.approx(oil(result)[number], rel=1e-4)


def test_an_edge_that_is_far_from_the_fault_or_crosses_it_stays(tmp_path):
    parts = {"a": box(-50, 1210, north=410), "b": box(-50, 1210, south=410), "c": box(1210, 2050)}
    reserves = {"porosity": 1, "compartments": {name: {"polygon": own} for name, own in parts.items()}}
    found = oil(run(tmp_path, 2000 + 0 * X, 1, faults={"F": {"position_std": 40}}, reserves=reserves))
    assert found / [1210 * 410, 1210 * 590, 790 * 1000] == pytest.approx(1, rel=1e-3)


def test_polygons_follow_faults_that_end_at_each_other_as_blocks_do(tmp_path):
    faults = {"F": {"trace": [[-5, 400], [1000, 600]], "position_std": 30}}
    faults["G"] = {"trace": [[1000, -10], [1000, 1010]], "position_std": 30}
    south, north = ([[-50, 391], [1000, 600], [1000, y], [-50, y]] for y in (-50, 1050))
    found = []
    for key, places in {
        "at": [[400, 100], [400, 900], [1500, 500]],
        "polygon": [south, north, box(1000, 2050)],
    }.items():
        reserves = {"porosity": 1, "compartments": {name: {key: own} for name, own in zip("abc", places, strict=True)}}
        found.append(oil(run(tmp_path, 2000 + 0 * X, 10, faults=faults, reserves=reserves, grid={"tile": 48})))
    assert found[1] == pytest.approx(found[0], rel=0.002)


def test_a_compartment_s_own_fill_reaches_the_fault(tmp_path):
    reserves = halves(tmp_path, "polygons", 1000, {"fill": 1}, 1900)
    top = np.where(X < 1000, 2000 + 2e-4 * (Y - 500) ** 2 + 0.05 * (1000 - X), 2020 - 0.05 * (X - 1000))
    keys = {"faults": {"F": {"position_std": 40}}, "reserves": reserves}
    drawn = oil(run(tmp_path, top, **keys))
    reserves["compartments"] = {"west": {"at": [500, 500], "contact": {"fill": 1}}}
    assert drawn[:, 0] == pytest.approx(oil(run(tmp_path, top, **keys))[:, 0], rel=0.002)
