"""Every kind of stored grid answers the same questions, and its answers agree with one another."""

import numpy as np
import pytest
from fields import blocks
from reserves import shapes

import geodask as gd
from geodask.store.run import StoredRun


def between_horizons(folder):
    grid = {"shape": [7, 5], "origin": [-300, -200], "spacing": [100, 100], "rotation": 20}
    return shapes.study(folder, as_field=True, grid=grid, reserves={"contact": 2050})


def box(folder):
    grid = {"shape": [7, 5, 4], "origin": [0, 0, 2005], "spacing": [100, 100, 10], "rotation": 20}
    return shapes.study(folder, grid=grid, reserves={"top": None, "base": None, "thickness": None, "contact": 2030})


@pytest.fixture(scope="module", params=[box, between_horizons, blocks.study], ids=["box", "horizons", "corner-point"])
def run(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("framework")
    gd.run(request.param(folder), folder / "run.zarr")
    return StoredRun(folder / "run.zarr")


def centres(cells):
    return cells.corners(np.arange(cells.active.size)).mean(axis=(1, 2, 3)).reshape(*cells.active.shape, 3)


def test_the_picture_and_the_simulator_have_the_same_cells_where_the_maps_lie(run):
    drawn, grid = centres(run.framework.outline(None, 1, 1)), run.framework.simulator_grid(None)
    np.testing.assert_allclose(centres(grid.cells), drawn[grid.order], atol=1e-2)
    on_map = np.stack([run["maps/oil_column"][axis] for axis in ("easting", "northing")], axis=-1)
    np.testing.assert_allclose(run.framework.true_frame.centres(run.framework.grid), on_map)
    assert np.abs(drawn[..., :2].mean(axis=0) - on_map).max() < 5
    assert run.framework.height.runs_down and np.all(np.diff(drawn[..., 2], axis=0) > 0)


def test_a_thinned_picture_spans_the_same_rock(run):
    whole, thinned = (run.framework.outline(None, step, step) for step in (1, 3))
    assert thinned.shape == tuple(-(-count // 3) for count in whole.shape)
    np.testing.assert_allclose(thinned.pillars[[0, -1]][:, [0, -1], :, :2], whole.pillars[[0, -1]][:, [0, -1], :, :2])
    for layer, face in ((0, 0), (-1, 1)):
        np.testing.assert_allclose(thinned.depths[layer, 0, 0, face, 0, 0], whole.depths[layer, 0, 0, face, 0, 0])
