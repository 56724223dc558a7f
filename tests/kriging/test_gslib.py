"""Against what GSLIB wrote. A tie at the edge of a neighbourhood may break either way, so those cells are left out."""

import numpy as np
import pytest
from support import centres

import geodask as gd

GRID, MODEL = gd.Grid((50, 50), (0.5, 0.5), (1, 1)), gd.Variogram(0.2, [gd.Spherical(0.8, 10)])


@pytest.fixture
def cluster(reference):
    table = np.loadtxt(reference / "gslib/data/cluster.dat", skiprows=7)
    return table[:, :2], table[:, 2]


def untied(targets, coords, count=8):
    distances = np.sort(np.linalg.norm(targets[:, None] - coords, axis=2), axis=1)
    clear = distances[:, count] - distances[:, count - 1] > 1e-6
    assert clear.mean() > 0.6
    return clear


@pytest.mark.parametrize(("file", "keys"), [("kt3d_ok", {}), ("kt3d_sk", {"type": "simple", "mean": 2.302})])
def test_kt3d_on_a_grid(reference, cluster, file, keys):
    found, clear = gd.krige(GRID, MODEL, *cluster, neighbours=8, radius=20, **keys), untied(centres(GRID), cluster[0])
    expected = np.loadtxt(reference / f"gslib/runs/{file}.out", skiprows=4)
    np.testing.assert_allclose(found.to_dataarray().values.reshape(2, -1).T[clear], expected[clear], atol=1e-3)


def test_kt3d_s_cross_validation(reference, cluster):
    found, clear = gd.cross_validate(MODEL, *cluster, neighbours=8, radius=20), untied(cluster[0], cluster[0], 9)
    expected = np.loadtxt(reference / "gslib/runs/kt3d_ok_xval.out", skiprows=9)
    np.testing.assert_allclose(np.c_[found["estimate"], found["variance"]][clear], expected[clear, 4:6], atol=1e-3)


@pytest.mark.parametrize("keys", [{}, {"radius": 999}])
def test_kt3d_with_a_rotated_model(reference, keys):
    points, expected = (
        np.loadtxt(reference / f"gslib/rotated/{f}", skiprows=n) for f, n in (("points.dat", 6), ("kt3d.out", 4))
    )
    model = gd.Variogram(10, [gd.Spherical(50, (60, 30, 12), (30, 20, 10)), gd.Exponential(40, (90, 45, 20), (120,))])
    found = gd.krige(gd.Grid((10, 8, 3), (5, 5, 5), (10, 10, 10)), model, points[:, :3], points[:, 3], **keys)
    np.testing.assert_allclose(found.to_dataarray().values.reshape(2, -1).T, expected, atol=2e-3)


def test_ik3d(reference, cluster):
    model = gd.Variogram(0.1, [gd.Spherical(0.9, 10)])
    found = gd.krige(GRID, model, *cluster, type="indicator", thresholds=[0.5, 1, 2.5, 5, 10], neighbours=8, radius=20)
    expected, clear = np.loadtxt(reference / "gslib/runs/ik3d.out", skiprows=7), untied(centres(GRID), cluster[0])
    np.testing.assert_allclose(1 - found["exceedance"].values.reshape(5, -1).T[clear], expected[clear], atol=1e-3)
