"""The covariance summed over a box."""

import numpy as np
import pytest

import geodask as gd
from geodask.kriging.convolution import sums_from_box
from geodask.model.grid import Box


@pytest.mark.parametrize(
    "target", [Box((0, 0, 0), (7, 6, 4)), Box((-3, 4, 2), (2, 13, 3)), Box((40, 0, 0), (42, 1, 1))]
)
def test_running_sums_equal_the_dense_sums(target):
    grid = gd.Grid(origin=(0, 0, 0), spacing=(1, 2, 0.5), shape=(7, 6, 4))
    model = gd.Variogram(0.1, [gd.Spherical(0.9, (9, 4, 1.5), (30, 20, 10))])
    dense = model.covariance_matrix(target.cells() * grid.steps, grid.box.cells() * grid.steps).sum(axis=1)
    np.testing.assert_allclose(sums_from_box(model, grid, grid.box, target).ravel(), dense, atol=1e-12)
