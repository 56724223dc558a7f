"""A half cone against a fault that moves and may seal, with another across it, 30 m deeper."""

import numpy as np
import pytest
from geodask.dashboards import Run, figures
from geodask.dashboards.field import Field
from geodask.dashboards.figures.scene import _faults as panes
from geodask.dashboards.juxtaposition import juxtaposition
from geodask.dashboards.reporting.glyphs import describe_figure

from tests.fields import blocks, faulted, test_moving_grids
from tests.fields.faulted import ACROSS, X, Y

pytestmark = pytest.mark.slow
FAULT = "<b>F $$a$$"
POINTS = {"west": [500, 500], "east": [1500, 500]}


@pytest.fixture(scope="module")
def trap(runs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trap")
    faults = {"F": None, FAULT: {"trace": ACROSS, "throw_std": 0, "position_std": 30, "seals": 0.5}}
    compartments = {"west": {"contact": {"fill": 1}}, "east": {"contact": 2036}}
    reserves = {"compartments": {name: own | {"at": POINTS[name]} for name, own in compartments.items()}}
    top = 2000 + 0.1 * abs(Y - 500) + np.where(X < 1000, 0.1 * (1000 - X), 30 - 0.05 * (X - 1000))
    faulted.run(folder, top, 40, faults=faults, reserves=reserves, keep=16)
    return Run((folder / "run.zarr").rename(runs / "trap.zarr"))


def drawn(run, seals):
    """Give a realization whose fault lies well off its mapped line, and how far east."""
    east_by = -run["faults"]["position"].values[:, 0]
    number = int(np.argmax((run["faults"]["seals"].values[:, 0] == seals) * -east_by))
    assert east_by[number] < -15
    return number, east_by[number]


@pytest.mark.parametrize("seals", [0, 1])
def test_a_section_steps_at_the_realization_s_own_fault_and_so_do_its_contacts(trap, seals):
    number, east_by = drawn(trap, seals)
    field = Field(trap, number)
    route = field.traverse(np.array([[0, 512.5], [2000, 512.5]]))
    assert route.faults == [(FAULT, pytest.approx(1000 + east_by))]
    steps = np.diff(field.layer_depths(route)[0, 0])
    before = int(steps.argmax())
    assert route.distances[before : before + 2] == pytest.approx(1000 + east_by, abs=0.3)
    assert steps[before] == pytest.approx(30 + 0.05 * east_by, abs=2.5)
    contacts = field.contact("contact")[1, route.rows, route.columns]
    west = trap["reserves"]["contact_by_compartment"].sel(compartment="west").values[number]
    assert contacts[before : before + 2] == pytest.approx([west, 2036])
    assert np.isnan(contacts[0])


def test_the_diagram_s_leak_point_is_where_an_open_fault_spills(trap):
    number, east_by = drawn(trap, 0)
    found = juxtaposition(trap, FAULT, number)
    along, depth = found.leak_point
    assert along == pytest.approx(found.along[[0, -1]].mean(), abs=13)
    assert depth == pytest.approx(2031.25 - 0.05 * east_by, abs=0.1)
    assert np.nanmax(found.contacts[0, 0]) == pytest.approx(depth, abs=0.01)
    labels = [layer["label"] for layer in describe_figure(figures.allan_diagram(trap, FAULT, number))["layers"]]
    assert {"Sand, west (up)", "Sand, east (down)", "leak point"} <= set(labels)


def test_the_mean_diagram_keeps_the_throw_of_a_fault_that_moves(trap):
    west, east = juxtaposition(trap, FAULT).zones[0, 0]
    assert east - west == pytest.approx(30, abs=0.5)


def test_in_3d_a_fault_stands_where_the_realization_has_it_and_its_name_stays_text(trap):
    number, east_by = drawn(trap, 0)
    pane, label = panes(trap, number, 2200, 5)
    assert (pane["type"], label["text"]) == ("mesh3d", ["&lt;b&gt;F $$a$$"])
    assert label["x"] == pytest.approx([1000 + east_by])


def test_the_diagram_of_a_corner_point_grid_has_the_grid_s_throw(tmp_path):
    test_moving_grids.run(tmp_path, None, faults={"F": {"trace": test_moving_grids.TRACE, "throw_std": 0}})
    zones = juxtaposition(Run(tmp_path / "run.zarr"), "F").zones
    assert abs(zones[:, :, 1] - zones[:, :, 0]) == pytest.approx(blocks.THROW, abs=0.1)


def test_the_page_has_the_maps_the_tables_and_a_diagram(trap, visit):
    tab = visit("trap", "Structure")
    assert tab.drawn() == 3
    tab.shows(f"Juxtaposition across {FAULT}")
    assert {row[0]: float(row[2]) for row in tab.download("Download CSV", 1)[1:]} == {"west": 100, "east": 100}
    tab.choose("across", "mean")
    tab.shows("It seals in 50% of all")


def test_the_trap_s_levels_download_in_full(trap, visit):
    found = {row[0]: float(row[-1]) for row in visit("trap", "Reserves").download("Download CSV")[1:]}
    assert found["west: spill point"] == trap.summary["traps"]["west"]["spill_point"]["mean"]
